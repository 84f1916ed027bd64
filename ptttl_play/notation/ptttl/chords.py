"""Parse a chord, such as `2c+e+g5.`, and the names of drums, such as `8kick+hat@50`.

A chord's length comes first. Its dots and modifiers come last, and hold for all of its pitches. So
its length and its last pitch make an ordinary note, which notes.py parses, and the other pitches
only add to that.
"""

from __future__ import annotations

import re
from collections import Counter
from functools import lru_cache

from ...model.drums import DRUM_NAMES, DRUM_PATTERN
from ...model.note import Note
from ...model.pitch import name_of
from ..report import quoted
from .grammar import MODIFIER_SIGNS, PITCH
from .notes import ParsedNote, read_note
from .settings import NoteDefaults
from .tokens import Nonstandard, TokenError

# A normalized token that needs this module. Accepts `c+e` and `8hat`. Refuses `a^+25` and `8h`.
CHORD_OR_DRUM = re.compile(rf"(?<!\^)\+|^[%\d.]*(?:{DRUM_PATTERN})")

# Matches the `8` of `8c+e`, and the `%250` of `%250kick`.
_LENGTH = re.compile(r"%[\d.]*|\d*")
# Splits `c+e`, but not the cents of `a^+25`.
_PLUS = re.compile(r"(?<!\^)\+")
# A drum's name, and any dots and modifiers after it. Accepts `hat` and `hat.@50`. Refuses `hat5`.
_DRUM_AND_MODIFIERS = re.compile(rf"(?P<name>{DRUM_PATTERN})(?P<modifiers>[.{MODIFIER_SIGNS}].*)?")

_CHORD_HINT = "a chord is like 2c+e+g5.: the length comes first, and a dot or modifier last"
DRUM_NAMES_HINT = f"the drums are {', '.join(DRUM_NAMES)}"


@lru_cache(maxsize=1024)
def read_chord(token: str, defaults: NoteDefaults) -> ParsedNote:
    """Parse a chord or a drum's name, from a normalized token that CHORD_OR_DRUM matches.

    It raises the same errors as `read_note`.
    """
    match = _LENGTH.match(token)
    assert match  # the length is optional
    length = match[0]
    pitches_text, slides, target_text = token[len(length) :].partition(">")
    *other_texts, last_text = _PLUS.split(pitches_text)
    *other_targets, last_target = _PLUS.split(target_text)

    others = []
    index = len(length)
    for text in other_texts:
        others.append(_read_pitch(text, index, defaults))
        index += len(text) + len("+")
    parsed = _read_last(length, last_text + slides + last_target, index, defaults)
    last = parsed.note.note
    if last is None:
        raise TokenError(index, "a chord cannot have a rest in it", "remove it")
    pitches = [*others, last]
    if len(set(pitches)) < len(pitches):
        message = f"this chord has {name_of(Counter(pitches).most_common(1)[0][0])} twice"
        raise TokenError(len(length), message, "give each pitch its octave, as in c+g+c5")
    if other_targets:
        _check_parallel(others, other_targets, parsed.note, token.index(">"), defaults)

    has_drum_name = any(map(_DRUM_AND_MODIFIERS.fullmatch, (*other_texts, last_text)))
    extensions = [Nonstandard("a chord")] if others else []
    if has_drum_name:
        extensions.append(Nonstandard("a drum's name"))
    highest, *lower = sorted(pitches, reverse=True)
    return parsed._replace(
        note=parsed.note._replace(note=highest),
        nonstandard=(*extensions, *parsed.nonstandard),
        intervals=tuple(pitch - highest for pitch in lower),
        has_drum_name=has_drum_name,
    )


def pitch_count(text: str) -> int:
    """Count the pitches of a note or a chord without parsing it. `c+e>d+f#` has two."""
    return len(_PLUS.split(text.partition(">")[0]))


def _read_pitch(text: str, index: int, defaults: NoteDefaults) -> int:
    """Return the MIDI note of a pitch that is not a chord's last. `index` is its place."""
    if text in DRUM_NAMES:
        return DRUM_NAMES[text]
    if not re.fullmatch(PITCH, text):
        raise _not_a_pitch(text, index)
    try:
        pitch = read_note(f"4{text}", defaults).note.note
    except TokenError as error:  # it is transposed too far
        raise TokenError(index, error.message) from None
    assert pitch is not None
    return pitch


def _read_last(length: str, text: str, index: int, defaults: NoteDefaults) -> ParsedNote:
    """Parse the chord's length with its last pitch and its modifiers, which begin at `index`."""
    shift = index - len(length)  # from a place in what is parsed to the place in the token
    if drum := _DRUM_AND_MODIFIERS.fullmatch(text):
        pitch_text = name_of(DRUM_NAMES[drum["name"]])
        shift += len(drum["name"]) - len(pitch_text)
        text = pitch_text + (drum["modifiers"] or "")
    elif not text[:1].isalpha() or re.match(DRUM_PATTERN, text):
        raise _not_a_pitch(text, index)
    try:
        return read_note(length + text, defaults)
    except TokenError as error:
        is_in_length = error.index < len(length)
        raise TokenError(
            error.index + (0 if is_in_length else shift), error.message, error.hint
        ) from None


def _not_a_pitch(text: str, index: int) -> TokenError:
    if re.search(DRUM_PATTERN, text):
        hint = "a drum is like 8snare.@50: the length comes first, and it has no octave"
        return TokenError(index, f"expected a drum's name, not {quoted(text)}", hint)
    found = f", not {quoted(text)}" if text else " on both sides of the '+'"
    return TokenError(index, f"expected a pitch or a drum's name{found}", _CHORD_HINT)


def _check_parallel(
    others: list[int], targets: list[str], last: Note, index: int, defaults: NoteDefaults
) -> None:
    """Refuse a slide to a chord, as in `c+e>d+f#`, unless all the pitches move alike."""
    semitones = round(last.slide[-1].semitones) if last.slide else 0
    pitches = [_read_pitch(target, index + 1, defaults) for target in targets]
    if pitches != [pitch + semitones for pitch in others]:
        hint = "give only the target of the last pitch, as in c+e+g>a"
        raise TokenError(index, "a chord slides as a whole, so it must keep its shape", hint)
