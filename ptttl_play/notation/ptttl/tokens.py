"""What notes and settings have in common: their place in the text, their faults, their numbers."""

from __future__ import annotations

import re
from itertools import islice
from typing import NamedTuple

from ..report import quoted

STANDARD_LENGTHS = (1, 2, 4, 8, 16, 32)
NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,20})?"

_TRIPLETS = (3, 6, 12, 24, 48)
_SHORTEST = 128
_MAX_VIBRATO = 65_535


class Token(NamedTuple):
    """What stands between two commas, as it is written, and its offset."""

    text: str
    offset: int

    @property
    def bare(self) -> str:
        return "".join(self.text.split()).lower()

    @property
    def end(self) -> int:
        return self.offset + len(self.text)

    def offset_of(self, index: int = 0) -> int:
        """Of a character of `bare`."""
        spot = next(islice(re.finditer(r"\S", self.text), index, None), None)
        return self.offset + (spot.start() if spot else len(self.text.rstrip()))


class Mistake(Exception):
    """A bad token. `index` counts its characters, white space aside."""

    def __init__(self, index: int, message: str, hint: str = "") -> None:
        self.index, self.message, self.hint = index, message, hint


class Quirk(NamedTuple):
    """A spelling that no specification defines; with a `reading`, one that earns a warning."""

    what: str
    hint: str = ""
    reading: str = ""


def split(text: str, offset: int) -> list[Token]:
    tokens = []
    for piece in text.split(","):
        tokens.append(Token(piece, offset))
        offset += len(piece) + 1
    return tokens


def read_length(text: str, index: int, quirks: list[Quirk], hint: str = "") -> int:
    numeric = text.isascii() and text.isdigit() and len(text) < 4
    if numeric and text[:-1] in ("1", "2", "4", "8", "16", "32") and text[-1] in "1248":
        hint = hint or f"two lengths may have run together: keep {text[:-1]} or {text[-1]}"
    if not (numeric and 1 <= int(text) <= _SHORTEST):
        raise Mistake(index, f"expected a length from 1 to {_SHORTEST}, not {quoted(text)}", hint)
    length = int(text)
    if length in _TRIPLETS:
        quirks.append(Quirk(f"the length {length}", reading="read as a triplet"))
    elif length in (64, 128):
        quirks.append(Quirk(f"the length {length}"))
    elif length not in STANDARD_LENGTHS:
        hint = hint or f"did you mean {min(STANDARD_LENGTHS, key=lambda n: abs(n - length))}?"
        quirks.append(Quirk(f"the unusual length {length}", hint, "read as written"))
    return length


def read_hertz(text: str, index: int, hint: str = "") -> float:
    if not re.fullmatch(r"[0-9]+(?:\.[0-9]+)?", text) or float(text) > _MAX_VIBRATO:
        expected = f"expected a vibrato rate or depth from 0 to {_MAX_VIBRATO:,} Hz"
        raise Mistake(index, f"{expected}, not {quoted(text)}", hint)
    return number_of(text)


def number_of(text: str) -> float:
    """A whole number stays one."""
    value = float(text)
    return int(value) if value.is_integer() else value
