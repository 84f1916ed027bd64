"""Check that a song's tracks stay in step with each other from block to block.

Each track continues from its own end, so one that is too short in a block plays early from there
on. A new section puts that right. Elsewhere we can only warn.
"""

from __future__ import annotations

from collections import Counter

from ...model.ticks import TICKS_PER_BEAT, Ticks
from ..report import Report, quoted
from .builder import TrackBuilder
from .tokens import Token


def warn_of_unequal_lengths(
    report: Report, track_texts: list[Token], lengths: list[Ticks], is_last_block: bool
) -> None:
    """Warn of each track whose length in this block is not the commonest one.

    Of two lengths that are equally common, the longer is taken to be the one that was meant.
    """
    counts = Counter(length for length in lengths if length)
    meant = max(counts, key=lambda length: (counts[length], length), default=0)
    for number, (track_text, length) in enumerate(zip(track_texts, lengths, strict=True), 1):
        has_ended = is_last_block and length == 0
        if length == meant or has_ended:
            continue
        direction = "shorter" if length < meant else "longer"
        other = lengths.index(meant) + 1
        difference = _beats(length - meant)
        message = f"in this block, track {number} is {difference} {direction} than track {other}"
        report.warn(track_text.offset_of(), message, "each track goes on from its own end")


def align_for_section(report: Report, tracks: list[TrackBuilder], name: str, offset: int) -> Ticks:
    """Bring every track up to the longest, warn of those that were short, and return that tick."""
    tick = max((track.ticks for track in tracks), default=0)
    for number, track in enumerate(tracks, 1):
        if track.repeats.is_open:
            message = f"in track {number}, a repeat is still open where this section begins"
            report.error(offset, message, "close it before the ';', or repeat with //@ order")
        elif track.ticks < tick and not report.failed:
            missing_ticks = tick - track.ticks
            message = (
                f"track {number} is {_beats(missing_ticks)} short at the section {quoted(name)}"
            )
            report.warn(offset, message, "it waits there for the other tracks")
            track.wait(missing_ticks)
        track.close_section()
    return tick


class RepeatWatch:
    """A check for a repeat that spans blocks, and that not every track has: `[c,d|e,f;]2`."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._ticks_before: list[Ticks] = []  # each track's length before the repeat's first block
        self._open_repeat: tuple[int, int] | None = None  # its track's index, and its offset

    def before_block(self, tracks: list[TrackBuilder]) -> None:
        """Note how long the tracks are, unless a repeat is open."""
        if not self._open_repeat:
            self._ticks_before = [track.ticks for track in tracks]

    def after_block(self, tracks: list[TrackBuilder]) -> None:
        """Warn if the last such repeat has just been closed, and the tracks have drifted apart."""
        for index, track in enumerate(tracks):
            if track.repeats.is_open:
                self._open_repeat = self._open_repeat or (index, track.repeats.offset)
                return
        if not self._open_repeat or self._report.failed:
            return
        (index, offset), self._open_repeat = self._open_repeat, None
        lengths = [each.ticks - old for each, old in zip(tracks, self._ticks_before, strict=True)]
        for other, length in enumerate(lengths):
            if length != lengths[index]:
                direction = "longer" if length < lengths[index] else "shorter"
                message = (
                    f"this repeat is for track {index + 1} alone, which ends up "
                    f"{_beats(length - lengths[index])} {direction} than track {other + 1}"
                )
                hint = "give each track its own brackets, as in [c,d]2|[e,f]2, or use //@ order"
                self._report.warn(offset, message, hint)
                return


def _beats(ticks: Ticks) -> str:
    """Describe a difference in length, without its sign."""
    beats = abs(float(ticks / TICKS_PER_BEAT))
    return "1 beat" if beats == 1 else f"{beats:g} beats"
