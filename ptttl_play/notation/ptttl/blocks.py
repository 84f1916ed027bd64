"""Record where each block of a song begins and ends, for its meters and for checks of length."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ...model.song import Track
from ...model.ticks import Ticks
from .builder import TrackBuilder
from .tokens import Token


class Block(NamedTuple):
    """A block that has been read, or several that a repeat spans.

    Attributes:
        offset: The offset of its first note.
        end_offset: The offset just after its last note.
        tick: Where it begins, which is where the longest track had got to.
        track_texts: The text of each track in it.
        lengths: The ticks that it adds to each track.
        is_aligned: Whether all tracks begin it together, as they begin a section.
        is_repeat: Whether it stands for several blocks, as no length is known inside a repeat.
    """

    offset: int
    end_offset: int
    tick: Ticks
    track_texts: list[Token]
    lengths: list[Ticks]
    is_aligned: bool
    is_repeat: bool = False


class BlockLog:
    """The blocks of one song. To keep parsing fast, their ticks are worked out only on demand.

    Attributes:
        tracks: The finished tracks, which the parser must set before anything is asked.
    """

    def __init__(self) -> None:
        self.tracks: Sequence[Track] = ()
        self._texts: list[list[Token]] = []
        # After each block, how many notes each track has, and the ticks of its open tie.
        self._places: list[list[tuple[int, Ticks]]] = []
        self._aligned: set[int] = set()  # the blocks in which all tracks begin together
        self._in_repeat: set[int] = set()  # the blocks that begin inside a repeat

    def add(
        self,
        track_texts: list[Token],
        tracks: list[TrackBuilder],
        is_aligned: bool,
        is_in_repeat: bool,
    ) -> None:
        """Record a block that has just been read into `tracks`."""
        if is_aligned:
            self._aligned.add(len(self._texts))
        if is_in_repeat:
            self._in_repeat.add(len(self._texts))
        self._texts.append(track_texts)
        self._places.append([(len(track.notes), track.tied_ticks) for track in tracks])

    def is_before_all(self, offset: int) -> bool:
        """Return whether an offset comes before the first note."""
        return not self._texts or offset < _first_offset(self._texts[0])

    def all_end_on(self, step_ticks: Ticks) -> bool:
        """Return whether each track ends each block at a multiple of so many ticks."""
        starts = [track.starts for track in self.tracks]
        return not any(
            (own_starts[count] + tied_ticks) % step_ticks
            for own_starts, places in zip(starts, zip(*self._places, strict=False), strict=False)
            for count, tied_ticks in places
        )

    @cached_property
    def blocks(self) -> list[Block]:
        """The blocks, in the order of the text."""
        blocks: list[Block] = []
        start_ticks: list[Ticks] = [0] * len(self.tracks)
        for index, (texts, places) in enumerate(zip(self._texts, self._places, strict=True)):
            end_ticks = [
                track.starts[count] + tied_ticks
                for track, (count, tied_ticks) in zip(self.tracks, places, strict=False)
            ]
            tick = max(start_ticks, default=0)
            if index in self._aligned:
                start_ticks = [tick] * len(end_ticks)
            lengths = [end - start for start, end in zip(start_ticks, end_ticks, strict=False)]
            end_offset = texts[-1].offset + len(texts[-1].text.rstrip())
            if index in self._in_repeat:
                first = blocks.pop()
                lengths = [own + more for own, more in zip(first.lengths, lengths, strict=True)]
                blocks.append(
                    first._replace(end_offset=end_offset, lengths=lengths, is_repeat=True)
                )
            else:
                blocks.append(
                    Block(
                        _first_offset(texts),
                        end_offset,
                        tick,
                        texts,
                        lengths,
                        index in self._aligned,
                    )
                )
            start_ticks = end_ticks
        return blocks


def _first_offset(track_texts: list[Token]) -> int:
    """Return the offset of a block's first character that is not white space."""
    return track_texts[0].end - len(track_texts[0].text.lstrip())
