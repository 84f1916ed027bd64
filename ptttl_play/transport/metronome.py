"""Find evenly spaced clicks in a clip, for a metronome or the MIDI clock.

A click makes no sound: `plan.py` turns it into a `Pulse`. Click 0 is at the start of bar 1, so a
pickup has negative numbers. All moments here are in playing time. `beats_apart` is the distance
from one click to the next, such as 1/24 for MIDI clock pulses.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, floor
from typing import NamedTuple

from ..model.song import bars_of
from ..model.ticks import TICKS_PER_BEAT
from .clip import Clip

_ROUNDING_MARGIN_CLICKS = 1e-6  # of the gap between clicks: one this near an edge is on it


class Click(NamedTuple):
    """One click of a metronome: its time, the repeat of the song that it is in, and its number."""

    playing_seconds: float
    repeat: int
    number: int


def song_clicks(clip: Clip, start: float, end: float, beats_apart: float) -> Iterator[Click]:
    """Yield the clicks from `start` up to `end`, counted from bar 1 of the song as written.

    Their numbers go back at each loop.
    """
    return _clicks(clip, start, end, beats_apart, continuous=False)


def continuous_clicks(clip: Clip, start: float, end: float, beats_apart: float) -> Iterator[Click]:
    """Yield the clicks from `start` up to `end`, by the beat count that `Clip` describes.

    They stay evenly spaced, and their numbers keep rising, through loops and changes of song.
    """
    return _clicks(clip, start, end, beats_apart, continuous=True)


def click_times_in_pause(
    clip: Clip, paused_at: float, start: float, end: float, beats_apart: float
) -> list[float]:
    """Return the times of the continuous clicks in a pause, at the tempo of `paused_at`."""
    timeline = clip.timeline
    tick = timeline.ticks(clip.place_at(paused_at).position)
    # The tempo is measured over half a tick, so as not to reach into the next change of tempo.
    seconds_per_tick = (timeline.seconds(tick + 0.5) - timeline.seconds(tick)) * 2
    period = seconds_per_tick * TICKS_PER_BEAT * beats_apart / clip.speed_at(paused_at)
    clicks_at_pause = clip.beat_count_at(paused_at) / beats_apart

    def first_number_from(playing_seconds: float) -> int:
        clicks_since_pause = max(0, playing_seconds - paused_at) / period
        return ceil(clicks_at_pause + clicks_since_pause - _ROUNDING_MARGIN_CLICKS)

    numbers = range(first_number_from(start), first_number_from(end))
    return [paused_at + (number - clicks_at_pause) * period for number in numbers]


def _clicks(
    clip: Clip, start: float, end: float, beats_apart: float, *, continuous: bool
) -> Iterator[Click]:
    timeline = clip.timeline
    ticks_apart = beats_apart * TICKS_PER_BEAT
    for run, from_position, to_position in clip.run_spans(start, min(end, clip.end_seconds)):
        # The count at the song's tick 0, which need not be a whole number.
        earlier_clicks = -float(bars_of(timeline.song).pickup_ticks) / ticks_apart
        if continuous:
            earlier_clicks = clip.beat_count_of(run, position=0.0) / beats_apart
        # Try the clicks around the span, but only those that belong to this run.
        first = max(
            floor(earlier_clicks + timeline.ticks(from_position) / ticks_apart),
            ceil(earlier_clicks + run.entry.ticks / ticks_apart - _ROUNDING_MARGIN_CLICKS),
        )
        after_last = min(
            ceil(earlier_clicks + timeline.ticks(to_position) / ticks_apart) + 1,
            ceil(earlier_clicks + run.exit.ticks / ticks_apart - _ROUNDING_MARGIN_CLICKS),
        )
        for number in range(first, after_last):
            position = timeline.seconds((number - earlier_clicks) * ticks_apart)
            playing_seconds = clip.playing_seconds_if_within(run, position, start, end)
            if playing_seconds is not None:
                yield Click(playing_seconds, run.repeat, number)
