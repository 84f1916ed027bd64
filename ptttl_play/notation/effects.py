"""Make up a sound effect of a given kind, as one line of notation."""

from __future__ import annotations

import re
from random import Random

from ..model.arguments import checked_arguments
from ..model.pitch import NAMED_NOTES, name_of

# Each recipe is a song without its name. `{a|b}` is one of these, and `{1..9}` or `{c4..c5}` is a
# number or a note in that range. `{+4..7}` is a note so many semitones above the note before it.
# The volumes make all kinds about equally loud. A sound dies away by its envelope, and not by a
# sweep of the volume, so that a note or an echo which someone adds to the line is heard too.
RECIPES = {
    "coin": "d=16,b={170..280},wave={square|pulse25},decay={300..600},sustain=0,volume=0.62"
    ":{16|32}{g5..f6},4{+4..9}",
    "laser": "d={4|8},b={130..230},wave={sawtooth|square|pulse25},decay={350..600},sustain=0,"
    "volume=0.72:cutoff={7000..12000}>{900..2500},{c7..c8}>{c3..c5}",
    "explosion": "d=2,b={95..130},wave=noise,decay={900..1150},sustain=0,volume=0.88"
    ":cutoff={2000..3800}>{90..220},{a3..f4}>{c2..c3}",
    "powerup": "d=16,b={150..260},wave={square|pulse25|triangle},decay={350..550},sustain=0,"
    "volume=0.68:{g3..g4},{+3..5},{+3..5},{+3..5},{+3..5},4{+2..5}>{+2..12}",
    "hurt": "d=8,b={130..240},wave={sawtooth|pulse12|noise},decay={220..340},sustain=0,volume=0.9"
    ":cutoff={3000..6000}>{400..900},{e4..e5}>{c2..a2}",
    "jump": "d=8,b={100..190},wave={square|pulse25|pulse12},decay={300..550},sustain=0,volume=0.82,"
    "cutoff={3500..9000}:{g3..g4}>{+9..17}",
    "blip": "d=32,b={90..190},wave={square|pulse25|triangle|sine},decay={60..200},sustain=0.5,"
    "volume=0.72:{c5..c7}",
}

# Finds `{1..9}`, `{+4..7}` and `{a|b}`.
_CHOICE = re.compile(r"\{(?:(?P<up>\+?)(?P<low>[\w#]+)\.\.(?P<high>[\w#]+)|(?P<words>[^}]+))\}")
_NOTES_BY_NAME = {name_of(note): note for note in NAMED_NOTES}


@checked_arguments
def effect(kind: str, seed: int | None = None) -> str:
    """Make up a sound effect, and return it as a line of notation to play, keep or edit.

    Args:
        kind: "coin", "laser", "explosion", "powerup", "hurt", "jump" or "blip".
        seed: A whole number, which gives the same line on every machine. None gives a new line.

    Raises:
        ValueError: The kind is unknown.
    """
    if kind not in RECIPES:
        raise ValueError(
            f"the kind of effect must be one of {', '.join(RECIPES)}, not {kind!r:.40}"
        )
    # A generator of our own, so that the game's random numbers are left alone.
    generator = Random(None if seed is None else f"{kind} {seed}")
    last_note = 0

    def between(low: int, high: int) -> int:
        # Python promises the same numbers in every version only of `random()`.
        return low + int(generator.random() * (high - low + 1))

    def chosen(choice: re.Match[str]) -> str:
        nonlocal last_note
        if choice["words"]:
            words = choice["words"].split("|")
            return words[between(0, len(words) - 1)]
        low, high = choice["low"], choice["high"]
        if choice["up"]:
            last_note += between(int(low), int(high))
        elif low in _NOTES_BY_NAME:
            last_note = between(_NOTES_BY_NAME[low], _NOTES_BY_NAME[high])
        else:
            return str(between(int(low), int(high)))
        return name_of(last_note)

    return f"{kind}:{_CHOICE.sub(chosen, RECIPES[kind])}"
