"""Define tokens and their problems, and parse the numbers that notes and settings share.

A token is the text between two commas: one note or one setting. notes.py and settings.py parse a
token without knowing where it stands, so that their results can be cached. They describe problems
with `TokenError` and `Nonstandard`, and token_reader.py reports those at the token's place.
The words of a directive are tokens too, and a problem with one of those is a `BadValue`.
"""

from __future__ import annotations

import re
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from ...model.errors import in_range
from ...model.limits import MAX_VIBRATO_HZ
from ..report import quoted
from .grammar import HERTZ, STANDARD_LENGTHS, TRIPLET_LENGTHS

READ_AS_TRIPLET = "read as a triplet"  # the outcome of such a length, which warns only in RTTTL
_MAX_LENGTH = 128


# Two standard lengths with nothing between them. Accepts `168` and `84`. Refuses `12x` and `96`.
_TWO_LENGTHS = re.compile(r"(1|2|4|8|16|32)([1248])")
# Accepts `-0.5`, `.5` and `3`. Refuses `1e3` and `nan`.
_DECIMAL = re.compile(r"[-+]?(?:\d{1,9}\.?\d{0,20}|\.\d{1,20})")


class Token(NamedTuple):
    """A piece of a song exactly as it is written, and the offset at which it begins.

    It is usually a note or a setting, but may be a track's part of a block, or a directive's word.
    """

    text: str
    offset: int

    @property
    def normalized(self) -> str:
        """The text in lower case, without any white space."""
        return "".join(self.text.split()).lower()

    @property
    def end(self) -> int:
        """The offset just after the token."""
        return self.offset + len(self.text)

    def offset_of(self, index: int = 0) -> int:
        """Return the offset in the song of `normalized[index]`.

        An index past the end gives the offset just after the last visible character.
        """
        character = next(islice(re.finditer(r"\S", self.text), index, None), None)
        return self.offset + (character.start() if character else len(self.text.rstrip()))


class TokenError(Exception):
    """A token that cannot be read. `index` is the place of the mistake in `Token.normalized`."""

    def __init__(self, index: int, message: str, hint: str = "") -> None:
        self.index = index
        self.message = message
        self.hint = hint


class BadValue(ValueError):
    """A word of a directive that makes no sense, so that the directive is ignored."""

    def __init__(self, word: Token, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.offset = word.offset
        self.hint = hint


class Nonstandard(NamedTuple):
    """Something that we can read but no specification defines. It is an error in strict mode.

    Attributes:
        what: A noun phrase for the message, such as "a second dot".
        hint: What the author could do about it.
        outcome: How it is read, such as "ignored". Outside strict mode, there is a warning only if
            this is given.
    """

    what: str
    hint: str = ""
    outcome: str = ""


def split_tokens(text: str, offset: int) -> list[Token]:
    """Split `text`, which begins at `offset` in the song, at its commas. Blank tokens stay in."""
    tokens = []
    for piece in text.split(","):
        tokens.append(Token(piece, offset))
        offset += len(piece) + 1
    return tokens


def read_length(text: str, index: int, nonstandard: list[Nonstandard], hint: str = "") -> int:
    """Parse a length from 1 to 128, and add to `nonstandard` if it is not a standard one.

    A bad length raises a TokenError at `index`, the place of `text` in its token. A `hint`
    replaces the hint that this function would give.
    """
    if not hint and (two := _TWO_LENGTHS.fullmatch(text)):
        hint = f"two lengths may have run together: keep {two[1]} or {two[2]}"
    is_number = text.isascii() and text.isdigit() and len(text) <= 3
    if not (is_number and 1 <= int(text) <= _MAX_LENGTH):
        message = f"expected a length from 1 to {_MAX_LENGTH}, not {quoted(text)}"
        raise TokenError(index, message, hint)
    length = int(text)
    if length in TRIPLET_LENGTHS:
        nonstandard.append(Nonstandard(f"the length {length}", outcome=READ_AS_TRIPLET))
    elif length in (64, 128):
        nonstandard.append(Nonstandard(f"the length {length}"))
    elif length not in STANDARD_LENGTHS:
        nearest = min(STANDARD_LENGTHS, key=lambda standard: abs(standard - length))
        hint = hint or f"did you mean {nearest}?"
        nonstandard.append(Nonstandard(f"the unusual length {length}", hint, "read as written"))
    return length


def read_hertz(text: str, index: int, hint: str = "") -> float:
    """Parse a vibrato's rate or depth in Hz, or raise a TokenError at `index`."""
    if not re.fullmatch(HERTZ, text) or float(text) > MAX_VIBRATO_HZ:
        expected = f"expected a vibrato rate or depth from 0 to {MAX_VIBRATO_HZ:,} Hz"
        raise TokenError(index, f"{expected}, not {quoted(text)}", hint)
    return int_or_float(text)


def is_number(text: str) -> bool:
    """Return whether `read_number` would accept a text."""
    return bool(_DECIMAL.fullmatch(text))


def read_number(what: str, text: str, whole: bool = False) -> float:
    """Parse a decimal or a `whole` number, or raise a ValueError that names it as `what`."""
    if not is_number(text) or (whole and float(text) % 1):
        expected = "a whole number" if whole else "a number"
        raise ValueError(f"expected {expected} for {what}, not {quoted(text)}")
    return int_or_float(text)


def number_in_word(
    word: Token, what: str, limits: tuple[float, float], whole: bool = False, hint: str = ""
) -> float:
    """Parse a directive's word as a number within `limits`, or raise a BadValue."""
    try:
        return in_range(what, read_number(what, word.text, whole), *limits)
    except ValueError as error:
        raise BadValue(word, str(error), hint) from None


def int_or_float(text: str) -> float:
    """Convert text to an int if its value is whole, and otherwise to a float."""
    value = float(text)
    return int(value) if value.is_integer() else value


def format_number(value: float) -> str:
    """Format a number with all its digits and no exponent: 1e-05 is "0.00001", and 2.0 is "2"."""
    return f"{Decimal(repr(float(value))):f}".removesuffix(".0")
