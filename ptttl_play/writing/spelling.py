"""How lengths, numbers and names are written."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeVar

from ..model.errors import ParseError, printable
from ..model.limits import MAX_NAME
from ..model.pitch import NAMED_NOTES, moved_into_range
from ..model.song import TICKS_PER_BEAT, Ticks, Vibrato, exact
from ..notation.reader import parse

_T = TypeVar("_T")
Warn = Callable[[str], None]


class Length(NamedTuple):
    """A whole note divided by `value`, with its dots."""

    value: int
    dots: int = 0


def lengths_by_ticks(values: Iterable[int], dots: Iterable[Fraction]) -> dict[Ticks, Length]:
    """`dots` is what none, one, two... multiply by. Of two equal lengths the earlier is taken."""
    factors, table = list(dots), dict[Ticks, Length]()
    for value in values:
        for count, factor in enumerate(factors):
            table.setdefault(exact(4 * TICKS_PER_BEAT * factor / value), Length(value, count))
    return table


def format_number(value: float) -> str:
    """A number as notation writes it: every digit, and never an exponent."""
    return f"{Decimal(repr(float(value))):f}".removesuffix(".0")


def format_vibrato(vibrato: Vibrato | None, usual: Vibrato | None) -> str:
    if vibrato is None or vibrato == usual:
        return "v" * bool(vibrato)
    return f"v{format_number(vibrato.rate)}-{format_number(vibrato.depth)}"


def most_common(values: Iterable[_T], default: _T) -> _T:
    return next((value for value, _ in Counter(values).most_common(1)), default)


def writable_pitch(note: int, warn: Warn) -> int:
    if note not in NAMED_NOTES:
        warn("notes outside octaves 0 to 8 are moved into them")
    return moved_into_range(note, NAMED_NOTES)


def writable_name(name: str, end: str, warn: Warn, most_bytes: int | None = None) -> str:
    """The nearest name that reads back as itself, and that no parser takes for a comment."""
    plainer = " ".join(printable(name).replace(":", " ").lstrip("#!/ ").split())
    for each in (name, plainer, " ".join(re.findall(r"[^\W_]+", name))[:MAX_NAME], "song"):
        if most_bytes:
            each = each.encode(errors="replace")[:most_bytes].decode(errors="ignore")
        if _reads_back(each := each.strip(), end):
            break
    if each != name:
        warn(f"the name is written as {each!r}")
    return each


def _reads_back(name: str, end: str) -> bool:
    with suppress(ParseError):
        if name.isprintable() and not name.startswith(("#", "!")):
            return parse(f"{name}{end}d=4,o=5,b=90:c", strict=True).name == name
    return False
