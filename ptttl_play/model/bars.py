"""Define `Meter`, and the `BarMap` that says where a song's bars and beats begin.

Whatever counts bars or beats asks the song's map, from `bars_of`. A *beat* in this file is a
quarter note, except in 6/8, 9/8 and the like, where it is three eighths. Elsewhere, as in a tempo
or in `TICKS_PER_BEAT`, it is always a quarter note.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from .ticks import TICKS_PER_BEAT, WHOLE_NOTE_TICKS, Ticks, exact, from_float

_COMPOUND_BEAT_NOTES = 3  # eighth notes, or shorter ones, to a beat


class Meter(NamedTuple):
    """A time signature, and the place from which it holds.

    It begins a new bar there, unless it has a pickup.

    Attributes:
        tick: The place, in ticks from the start of the song.
        numerator: The upper number of the signature. `//@ meter 3.5` has 3.5 over 4.
        denominator: The lower number.
        pickup_ticks: The ticks from `tick` to the first bar line. They are the end of a bar.
    """

    tick: Ticks
    numerator: float
    denominator: int = 4
    pickup_ticks: Ticks = 0

    @property
    def bar_ticks(self) -> Ticks:
        """The length of a bar, in ticks."""
        return from_float(self.numerator * WHOLE_NOTE_TICKS / self.denominator)


def beat_ticks(meter: Meter) -> Ticks:
    """Return the length of a beat: three notes in a compound meter like 6/8, or a quarter note."""
    if meter.denominator >= 8 and meter.numerator % _COMPOUND_BEAT_NOTES == 0:
        return from_float(_COMPOUND_BEAT_NOTES * WHOLE_NOTE_TICKS / meter.denominator)
    return TICKS_PER_BEAT


def continued(meter: Meter, tick: Ticks) -> Meter:
    """Return the meter that goes on from a later tick with the same bar lines."""
    pickup_ticks = (meter.tick + meter.pickup_ticks - tick) % meter.bar_ticks
    return meter._replace(tick=tick, pickup_ticks=exact(pickup_ticks))


class _Stretch(NamedTuple):
    """The lines of one meter, counted from the start of the bar that holds its first tick."""

    bar_start_tick: Ticks
    bar_ticks: Ticks
    step_ticks: Ticks  # from one line to the next, except that a bar's last step may be shorter
    lines_per_bar: int
    first_number: int  # of the line at `bar_start_tick`

    def number_from(self, tick: Ticks | float) -> int:
        bars, into_bar = divmod(tick - self.bar_start_tick, self.bar_ticks)
        return int(self.first_number + bars * self.lines_per_bar - (-into_bar // self.step_ticks))


class Lines:
    """A song's bar lines, or the starts of its beats. They go on beyond both of its ends.

    The first line at or after tick 0 has the number 0.
    """

    def __init__(self, meters: Sequence[Meter], of_beats: bool) -> None:
        self._stretches: list[_Stretch] = []
        # These leave out the first meter, so that bisecting them gives a stretch's index.
        self._change_ticks = [meter.tick for meter in meters[1:]]
        self._change_numbers: list[int] = []
        number = 0
        for meter in meters:
            if self._stretches:
                number = self._stretches[-1].number_from(meter.tick)
                self._change_numbers.append(number)
            bar_ticks = meter.bar_ticks
            step_ticks = beat_ticks(meter) if of_beats else bar_ticks
            start_tick = meter.tick - (-meter.pickup_ticks % bar_ticks)
            stretch = _Stretch(start_tick, bar_ticks, step_ticks, -(-bar_ticks // step_ticks), 0)
            first_number = number - stretch.number_from(meter.tick)
            self._stretches.append(stretch._replace(first_number=first_number))

    def number_from(self, tick: Ticks | float) -> int:
        """Return the number of the first line at or after a tick."""
        return self._stretches[bisect_right(self._change_ticks, tick)].number_from(tick)

    def number_at(self, tick: Ticks | float) -> int:
        """Return the number of the last line at or before a tick, which is -1 in a pickup."""
        number = self.number_from(tick)
        return number if self.tick_of(number) <= tick else number - 1

    def tick_of(self, number: int) -> Ticks:
        """Return the tick of the line with this number."""
        stretch = self._stretches[bisect_right(self._change_numbers, number)]
        bars, steps = divmod(number - stretch.first_number, stretch.lines_per_bar)
        return exact(stretch.bar_start_tick + bars * stretch.bar_ticks + steps * stretch.step_ticks)

    def tick_from(self, tick: Ticks | float) -> Ticks:
        """Return the tick of the first line at or after a tick."""
        return self.tick_of(self.number_from(tick))

    def tick_after(self, tick: Ticks | float) -> Ticks:
        """Return the tick of the first line after a tick."""
        return self.tick_of(self.number_at(tick) + 1)


class BarMap:
    """The places of a song's bars and beats.

    Args:
        meters: The song's meters in order, with the first at tick 0.

    Attributes:
        meters: Those of the meters that change something.
    """

    def __init__(self, meters: Sequence[Meter]) -> None:
        first, *later = meters
        # A MIDI file gives a pickup a time signature of its own, as in 2/8 and then 4/4.
        if later and first.bar_ticks == first.pickup_ticks == later[0].tick:
            first = later[0]._replace(tick=0, pickup_ticks=first.pickup_ticks)
        self.meters = [continued(first, 0)]
        for meter in later:
            if meter != continued(self.meters[-1], meter.tick):
                self.meters.append(meter)
        self._ticks = [meter.tick for meter in self.meters]

    @cached_property
    def bar_lines(self) -> Lines:
        """The starts of the bars. Number 0 is the start of what a musician calls bar 1."""
        return Lines(self.meters, of_beats=False)

    @cached_property
    def beat_lines(self) -> Lines:
        """The starts of the beats, which are counted from each bar line."""
        return Lines(self.meters, of_beats=True)

    def lines(self, kind: str) -> Lines:
        """Return the lines of a kind of event or boundary, which is "bar" or "beat"."""
        return self.bar_lines if kind == "bar" else self.beat_lines

    @property
    def pickup_ticks(self) -> Ticks:
        """The ticks that come before bar 1."""
        return self.bar_lines.tick_of(0)

    @cached_property
    def has_pickups(self) -> bool:
        """Whether the song, or any of its meters, begins inside a bar."""
        return any(meter.pickup_ticks for meter in self.meters)

    @property
    def is_regular(self) -> bool:
        """Whether there is one meter, and no pickup."""
        return len(self.meters) == 1 and not self.has_pickups

    @cached_property
    def opening(self) -> Meter:
        """The meter of the first full bar."""
        for meter, following in pairwise(self.meters):
            if meter.tick + meter.pickup_ticks + meter.bar_ticks <= following.tick:
                return meter
        return self.meters[-1]

    def meter_at(self, tick: Ticks | float) -> Meter:
        """Return the meter that holds at a tick."""
        return self.meters[max(0, bisect_right(self._ticks, tick) - 1)]

    def beat_in_bar(self, tick: Ticks | float) -> int:
        """Return which beat of its bar a tick is in, from 0. A pickup has a bar's last beats."""
        meter = self.meter_at(tick)
        into_bar = (tick - meter.tick - meter.pickup_ticks) % meter.bar_ticks
        return int(into_bar // beat_ticks(meter))

    def meters_between(self, start_tick: Ticks, end_tick: Ticks, new_tick: Ticks) -> list[Meter]:
        """Return the meters with which a span keeps its bar lines, if it is moved to `new_tick`."""
        after_start = bisect_right(self._ticks, start_tick)
        meters = [
            continued(self.meters[after_start - 1], start_tick),
            *self.meters[after_start : bisect_left(self._ticks, end_tick)],
        ]
        return [each._replace(tick=exact(each.tick - start_tick + new_tick)) for each in meters]
