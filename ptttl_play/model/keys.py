"""Define `KeySignature`, which makes some letters sharp or flat unless a note says otherwise."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from .arguments import checked_arguments

_FIFTHS = "fcgdaeb"  # sharps are added in this order, and flats from its end
_MOST_ACCIDENTALS = len(_FIFTHS)
_MINOR_FIFTHS = 3  # A minor has the signature of C major, which is three fifths below it
# Accepts `a`, `bb`, `f#m` and `dminor`. Refuses `a7` and `ddorian`.
_NAME = re.compile(r"(?P<letter>[a-h])(?P<accidental>[#b]?)(?:(?P<minor>m|min|minor)|maj|major|)")


class KeySignature(NamedTuple):
    """A key, and the place from which it holds. It changes no `Note`, as those have their pitches.

    Attributes:
        tick: The place, in ticks from the start of the song.
        sharps: The number of sharps, or below 0, of flats: -7 to 7.
        is_minor: Whether it is a minor key.
    """

    tick: int | Fraction
    sharps: int
    is_minor: bool = False

    @checked_arguments
    def transposed(self, semitones: int) -> KeySignature:
        """Return the key that is so many `semitones` higher, with at most 5 flats or 6 sharps."""
        if semitones % 12 == 0:
            return self
        return self._replace(sharps=(self.sharps + 7 * semitones + 5) % 12 - 5)


NO_KEY = KeySignature(0, 0)


def key_named(name: str) -> KeySignature:
    """Parse a name in lower case, such as "f#m", or raise a ValueError."""
    match = _NAME.fullmatch(name)
    if not match:
        raise ValueError(f"expected a key such as A, Bb or F#m, not {name!r:.24}")
    fifths = _FIFTHS.index(match["letter"].replace("h", "b")) - 1
    fifths += {"#": 7, "b": -7, "": 0}[match["accidental"]]
    key = KeySignature(0, fifths - (_MINOR_FIFTHS if match["minor"] else 0), bool(match["minor"]))
    if abs(key.sharps) > _MOST_ACCIDENTALS:
        usual = key.transposed(1).transposed(-1)
        raise ValueError(f"it would need double sharps or flats: write {name_of_key(usual)}")
    return key


def name_of_key(key: KeySignature) -> str:
    """Return a key's name, such as "Bb" or "F#m"."""
    sharps, index = divmod(key.sharps + 1 + (_MINOR_FIFTHS if key.is_minor else 0), len(_FIFTHS))
    return _FIFTHS[index].upper() + ("", "#", "b")[sharps] + ("m" if key.is_minor else "")


def accidental_in_key(letter: str, sharps: int) -> int:
    """Return the semitones by which a key moves a letter: 1, -1 or 0."""
    index = _FIFTHS.index("b" if letter == "h" else letter)
    if index < sharps:
        return 1
    return -1 if index >= len(_FIFTHS) + sharps else 0


def key_at(keys: Sequence[KeySignature], tick: int | Fraction) -> KeySignature:
    """Return the key in force at a tick, which is C major before the first of `keys`."""
    begun = bisect_right(keys, tick, key=attrgetter("tick"))
    return keys[begun - 1] if begun else NO_KEY


def tidied_keys(
    keys: Iterable[KeySignature], end_tick: float | Fraction
) -> tuple[KeySignature, ...]:
    """Sort keys, and drop those that change nothing. Of two at one tick, the last counts."""
    by_tick = {key.tick: key for key in keys if key.tick < end_tick}
    kept: list[KeySignature] = []
    for key in sorted(by_tick.values()):
        if not kept or kept[-1][1:] != key[1:]:
            kept.append(key)
    return tuple(kept)
