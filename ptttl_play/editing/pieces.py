"""Define `Piece`, a stretch of a song with its place in a new song."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from ..model.song import Song
from ..model.ticks import Span, Ticks, exact

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


class Piece(NamedTuple):
    """A stretch of a song that is to be played in a new song.

    Attributes:
        song: The song that it is cut from.
        span: Its start and end tick there.
        offset: The tick at which it starts in the new song.
        semitones: How far it is transposed.
    """

    song: Song
    span: Span
    offset: Ticks
    semitones: int = 0


def pieces_in_turn(stretches: Iterable[tuple[Song, Span, int]]) -> list[Piece]:
    """Place stretches one after another. Each is a song, a span and a number of semitones."""
    pieces = []
    offset: Ticks = 0
    for song, (start, end), semitones in stretches:
        pieces.append(Piece(song, (start, end), offset, semitones))
        offset = exact(offset + end - start)
    return pieces


def with_neighbours_merged(pieces: Iterable[Piece]) -> list[Piece]:
    """Merge pieces that follow each other in their own song too, so that no note is cut there."""
    merged: list[Piece] = []
    for piece in pieces:
        last = merged[-1] if merged else None
        is_alike = last and last.song is piece.song and last.semitones == piece.semitones
        if last and is_alike and last.span[1] == piece.span[0]:
            merged[-1] = last._replace(span=(last.span[0], piece.span[1]))
        else:
            merged.append(piece)
    return merged


def with_value_of_song(
    pieces: Sequence[Piece], value_of: Callable[[Song], _Value]
) -> list[tuple[Piece, _Value]]:
    """Pair each piece with a value from its song, which is worked out once for each song."""
    values = map_once(lambda songs: map(value_of, songs), [piece.song for piece in pieces])
    return list(zip(pieces, values, strict=True))


def map_once(
    convert: Callable[[list[_Item]], Iterable[_Value]], items: Sequence[_Item]
) -> list[_Value]:
    """Convert a list of items, without converting twice an item that is in it twice.

    `convert` gets a list with each item once, and returns a value for each. Items are told apart by
    identity, as hashing a song would go through all of its notes.
    """
    different = {id(item): item for item in items}
    values = dict(zip(different, convert(list(different.values())), strict=True))
    return [values[id(item)] for item in items]
