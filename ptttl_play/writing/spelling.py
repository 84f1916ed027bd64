"""Provide what all writers need for note lengths, numbers, vibratos, pitches and song names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeVar

from ..model.errors import ParseError, printable
from ..model.keys import accidental_in_key
from ..model.limits import MAX_NAME_LENGTH
from ..model.note import Vibrato
from ..model.pitch import NAMED_NOTES, letter_of, moved_into_range, octave_of
from ..model.ticks import WHOLE_NOTE_TICKS, Ticks, exact
from ..notation.ptttl.tokens import format_number
from ..notation.text import Options
from ..search.reader import parse_one

_T = TypeVar("_T")

# Takes the text of a warning. `dumps` drops repeats, so a writer may call it for every note.
Warn = Callable[[str], None]

# The default length (`d=`) and octave (`o=`) of a song that has no notes to choose them from.
FALLBACK_LENGTH = 4
FALLBACK_OCTAVE = 5

# A run of letters and digits in any script. It matches all of "Für2", and nothing in "_#:".
_LETTERS_AND_DIGITS = re.compile(r"[^\W_]+")


class Length(NamedTuple):
    """A note length as it is written: `Length(8, dots=1)` is the dotted eighth in `8c.`."""

    value: int  # the number by which a whole note is divided
    dots: int = 0


def lengths_by_ticks(values: Iterable[int], dot_factors: Sequence[Fraction]) -> dict[Ticks, Length]:
    """Build a table from a number of ticks to the way in which that length is written.

    `dot_factors[n]` is the factor by which n dots multiply a length. If two spellings have the same
    length, such as a quarter and a dotted sixth, the one that comes first in `values` is used.
    """
    table: dict[Ticks, Length] = {}
    for value in values:
        for dots, factor in enumerate(dot_factors):
            table.setdefault(exact(WHOLE_NOTE_TICKS * factor / value), Length(value, dots))
    return table


def format_unless_default(value: int, default: int) -> str:
    """Format a note's length or octave, or return "" if the song's settings already give it."""
    return "" if value == default else str(value)


def format_vibrato(vibrato: Vibrato | None, default: Vibrato | None) -> str:
    """Format a note's vibrato: "" for none, "v" for the default, or "v<rate>-<depth>" in Hz."""
    if vibrato is None:
        return ""
    if vibrato == default:
        return "v"
    return f"v{format_number(vibrato.rate)}-{format_number(vibrato.depth)}"


def most_common(values: Iterable[_T], default: _T) -> _T:
    """Return the commonest value, or `default` if there is none. It makes the best `d=` or `o=`."""
    counts = Counter(values)
    if not counts:
        return default
    value, _count = counts.most_common(1)[0]
    return value


@lru_cache(maxsize=1024)
def spelled(pitch: int, sharps: int) -> tuple[str, int]:
    """Return the letter, with any accidental, and the octave of a MIDI note in a key."""
    for letter in "cdefgab":
        natural = pitch - accidental_in_key(letter, sharps)
        if letter_of(natural) == letter and natural in NAMED_NOTES:
            return letter, octave_of(natural)
    if len(letter_of(pitch)) == 1:
        return f"{letter_of(pitch)}n", octave_of(pitch)
    return f"{letter_of(pitch + 1)}b" if sharps < 0 else letter_of(pitch), octave_of(pitch)


def writable_pitch(note: int, warn: Warn) -> int:
    """Move a MIDI note into the octaves that notation has, with a warning if it was outside."""
    if note not in NAMED_NOTES:
        warn("notes outside octaves 0 to 8 are moved into them")
    return moved_into_range(note, NAMED_NOTES)


def writable_name(
    name: str,
    warn: Warn,
    *,
    followed_by: str,
    clean: Callable[[str], str] = str,
    max_bytes: int | None = None,
) -> str:
    """Return the closest version of a song's name that can be written, and warn if it differs.

    The name must read back as itself, and no parser may take it for a comment. So "Left/Right"
    stays as it is, but "#1 Hit" becomes "1 Hit". `followed_by` is the text between the name and
    the settings, such as ":". `clean` removes whatever else the name must not have, and by default
    changes nothing.
    """
    wanted = clean(name)
    # A colon would end the name, and "#", "!" or "/" at its start would begin a comment.
    without_syntax = printable(wanted).replace(":", " ").lstrip("#!/ ")
    without_syntax = " ".join(without_syntax.split())
    only_words = " ".join(_LETTERS_AND_DIGITS.findall(wanted))[:MAX_NAME_LENGTH]
    for candidate in (wanted, without_syntax, only_words, "song"):  # the last always reads back
        if max_bytes:  # a character that the limit cuts in two is dropped
            candidate = candidate.encode()[:max_bytes].decode(errors="ignore")
        candidate = candidate.strip()
        if _reads_back(candidate, followed_by):
            break
    if candidate != name:
        warn(f"the name is written as {candidate!r}")
    return candidate


def _reads_back(name: str, followed_by: str) -> bool:
    """Tell whether a song that is written with this name would be read with the same name."""
    if not name.isprintable() or name.startswith(("#", "!")):  # those begin a comment in PTTTL
        return False
    sample = f"{name}{followed_by}d=4,o=5,b=90:c"
    try:
        return parse_one(sample, Options(strict=True, logs_dialect=False), path=None).name == name
    except ParseError:
        return False
