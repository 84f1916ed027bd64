"""Check that a song's tracks stay in step with each other, and with its bars, block by block.

Each track continues from its own end, so one that is too short in a block plays early from there
on. A new section puts that right. Elsewhere we can only warn.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate

from ...model.song import Song, bars_of
from ...model.ticks import TICKS_PER_BEAT, Ticks
from ..report import Report, quoted
from .blocks import Block, BlockLog
from .builder import TrackBuilder


def warn_of_unequal_lengths(report: Report, blocks: list[Block], is_brief: bool) -> None:
    """Warn of each track whose length in a block is not the commonest one.

    With `is_brief`, there is one warning of one line for them all.
    """
    problems = _unequal_lengths(report, blocks)
    if not is_brief:
        for offset, message in problems:
            report.warn(offset, message, "each track goes on from its own end")
    elif first := next(problems, None):
        offset, message = first
        more = sum(1 for _ in problems)
        report.warn_briefly(offset, f"{message} (--check shows {more} more)" if more else message)


def _unequal_lengths(report: Report, blocks: list[Block]) -> Iterator[tuple[int, str]]:
    """Yield the offset and the text of a warning for each block whose tracks differ in length.

    Of two lengths that are equally common, the longer is taken to be the right one.
    """
    section_numbers = list(accumulate(block.is_aligned for block in blocks))
    playing = {
        (section, index)
        for section, block in zip(section_numbers, blocks, strict=True)
        for index, length in enumerate(block.lengths)
        if length
    }
    for section, block in zip(section_numbers, blocks, strict=True):
        lengths = block.lengths
        counts = Counter(length for length in lengths if length)
        meant = max(counts, key=lambda length: (counts[length], length), default=0)
        for index, (text, length) in enumerate(zip(block.track_texts, lengths, strict=False)):
            has_ended = block is blocks[-1] and length == 0
            if length == meant or has_ended or block.is_repeat or (section, index) not in playing:
                continue
            if report.has_problem_at(text.offset_of()):  # such as that it is not whole bars
                continue
            difference = f"{_beats(length - meant)} {'shorter' if length < meant else 'longer'}"
            other = lengths.index(meant) + 1
            yield (
                text.offset_of(),
                f"in this block, track {index + 1} is {difference} than track {other}",
            )


def warn_of_broken_bars(report: Report, log: BlockLog, song: Song) -> None:
    """Warn of each block that is not whole bars, and say by how much.

    A block may also run from a pickup to a bar line, or leave room for a pickup that can follow it.
    A track that ends before the others may end anywhere.
    """
    bars = bars_of(song)
    if bars.is_regular and log.all_end_on(bars.opening.bar_ticks):  # the usual case, and quick
        return
    blocks = log.blocks
    pickups = {meter.tick: meter.pickup_ticks for meter in song.meters}  # 0 for a plain meter
    ends_of_parts = {*pickups, *(section.tick for section in song.sections), song.ticks}
    last_blocks = {i: block for block in blocks for i, ticks in enumerate(block.lengths) if ticks}
    # This counts on as if a bad block had the nearest good length, so a mistake is reported once.
    to_bar_line: Ticks = 0
    latest_pickup: Ticks = 0
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        bar_ticks, longest = bars.meter_at(block.tick).bar_ticks, max(block.lengths)
        to_bar_line = pickups.get(block.tick, to_bar_line)
        latest_pickup = pickups.get(block.tick) or latest_pickup
        end_tick = block.tick + longest
        # By how much the block may end before a bar line.
        shortfalls = [pickups.get(end_tick, 0) if following else bars.pickup_ticks]
        if end_tick in ends_of_parts:  # the part may be repeated
            shortfalls.append(latest_pickup)
        if following and end_tick not in pickups and (latest_pickup or end_tick in ends_of_parts):
            shortfalls.append(max(following.lengths))  # the next block completes the bar
        # What may be left over after the whole bars, with the likeliest first.
        remainders = [
            to_bar_line,
            0,
            *((to_bar_line - shortfall) % bar_ticks for shortfall in shortfalls),
        ]
        for index, length in enumerate(block.lengths):
            has_ended = length < longest and block is last_blocks.get(index)
            if length % bar_ticks in remainders or has_ended:
                continue
            tracks_differ = block.lengths.count(length) < len(block.lengths)
            excess = _excess(length, remainders, bar_ticks)
            what = f"in this block, track {index + 1}" if tracks_differ else "this block"
            message = f"{what} is {_beats(excess)} too {'long' if excess > 0 else 'short'}"
            hint = f"counted in quarter notes, a bar has {_number(bar_ticks)}"
            if to_bar_line:
                hint += f" and the pickup {_number(to_bar_line)}"
            elif block.tick in pickups and length < bar_ticks:
                hint += f"; for a pickup, write //@ pickup {_number(length)}"
            offset = block.track_texts[index].offset_of() if tracks_differ else block.offset
            report.warn(offset, f"{message} for whole bars", hint)
        if longest:
            meant_ticks = longest - _excess(longest, remainders, bar_ticks)
            to_bar_line = (to_bar_line - meant_ticks) % bar_ticks


def _excess(length: Ticks, remainders: Iterable[Ticks], bar_ticks: Ticks) -> Ticks:
    """Return how far a length is over the nearest good one. That is negative if it is short."""
    overs = [(length - remainder) % bar_ticks for remainder in remainders]
    excesses = (each for over in overs for each in (over - bar_ticks, over) if each < length)
    return min(excesses, key=lambda excess: max(excess, -excess))


def align_for_section(
    report: Report, tracks: list[TrackBuilder], name: str, offset: int, last_tick: Ticks
) -> Ticks:
    """Bring every track up to the longest, warn of those that were short, and return that tick.

    `last_tick` is where the section before began. A track that has had nothing since then rests.
    """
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
            if track.ticks > last_tick or track.tied_ticks:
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

    @property
    def is_open(self) -> bool:
        """Whether a repeat goes on from the last block into the next."""
        return self._open_repeat is not None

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
    return "1 beat" if abs(ticks) == TICKS_PER_BEAT else f"{_number(ticks)} beats"


def _number(ticks: Ticks) -> str:
    return f"{abs(float(ticks / TICKS_PER_BEAT)):g}"
