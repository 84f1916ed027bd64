"""Find the events of a clip: the notes, beats, bars, sections, loops and end for `Player.on`.

The parameters `start` and `end` are in playing time, and `end` is exclusive. A *run* is one
unbroken stretch of the song: see `repeats.py`.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection, Iterator
from operator import attrgetter
from typing import NamedTuple

from ..model.song import bars_of
from ..model.ticks import TICKS_PER_BEAT
from ..timeline.timeline import notes_between, retransposed
from .clip import ROUNDING_MARGIN_TICKS, Clip
from .mix import UNTRANSPOSED
from .ramp import Ramp, zero_from
from .repeats import INSTANT

# The kinds of event. `State.events` sorts simultaneous events into this order.
EVENTS = ("end", "loop", "section", "bar", "beat", "note")

_BEAT_DECIMALS = 6  # so that a callback sees beat 3.0, and not 2.9999999999


class Event(NamedTuple):
    """Something that has just been heard, as passed to a callback of `Player.on`.

    Attributes:
        kind: "note", "beat", "bar", "section", "loop" or "end".
        position: Seconds into the song as it is written. This goes back at each loop, and the
            player's speed does not affect it.
        beat: The same position in quarter notes, from 0.
        number: For a "note", its MIDI note number after transposing. For a "beat" or a "bar", its
            number in the song as written, from 0. A pickup has beats, but is no bar. For a "loop"
            or an "end", how many times the song has gone back to a loop's start, so the first
            "loop" has 1. For a "section", its index in `Song.sections`.
        track: For a "note", the index of its track, from 0. Otherwise None.
        name: For a "section", its name. Otherwise None.
    """

    kind: str
    position: float
    beat: float
    number: int
    track: int | None = None
    name: str | None = None


class TimedEvent(NamedTuple):
    """An event, and the playing time at which it is heard."""

    playing_seconds: float
    event: Event


def events_of(
    clip: Clip,
    start: float,
    end: float,
    kinds: Collection[str],
    transpose: Ramp = UNTRANSPOSED.semitones,
) -> Iterator[TimedEvent]:
    """Yield a clip's events of the given kinds from `start` up to `end`, unsorted."""
    for kind in ("beat", "bar"):
        if kind in kinds:
            yield from _line_events(clip, start, end, kind)
    if "loop" in kinds:
        yield from _loop_events(clip, start, end)
    if "section" in kinds:
        yield from _section_events(clip, start, end)
    if "note" in kinds:
        yield from _note_events(clip, start, end, transpose)
    if "end" in kinds and clip.announces_end and start <= clip.end_seconds < end:
        # A seek makes a new clip, so the repeats before it are counted apart.
        repeats = clip.earlier_repeats + clip.place_at(clip.end_seconds).run.repeat
        yield _event(clip, clip.end_seconds, "end", repeats)


def _line_events(clip: Clip, start: float, end: float, kind: str) -> Iterator[TimedEvent]:
    """Yield the events of the kind "bar" or "beat"."""
    timeline = clip.timeline
    lines = bars_of(timeline.song).lines(kind)
    for run, from_position, to_position in clip.run_spans(start, min(end, clip.end_seconds)):
        from_tick = max(0.0, timeline.ticks(from_position) - ROUNDING_MARGIN_TICKS)
        to_tick = min(timeline.ticks(to_position) + 1, run.exit.ticks - ROUNDING_MARGIN_TICKS)
        for number in range(lines.number_from(from_tick), lines.number_from(to_tick)):
            position = timeline.seconds(lines.tick_of(number))
            playing_seconds = clip.playing_seconds_if_within(run, position, start, end)
            if playing_seconds is not None:
                yield _event(clip, playing_seconds, kind, number)


def _loop_events(clip: Clip, start: float, end: float) -> Iterator[TimedEvent]:
    for run, _, _ in clip.run_spans(start, min(end, clip.end_seconds)):
        playing_seconds = clip.playing_seconds_if_within(run, run.entry.seconds, start, end)
        if run.repeat > 0 and playing_seconds is not None:
            yield _event(clip, playing_seconds, "loop", clip.earlier_repeats + run.repeat)


def _section_events(clip: Clip, start: float, end: float) -> Iterator[TimedEvent]:
    timeline = clip.timeline
    sections = timeline.song.sections
    for run, from_position, to_position in clip.run_spans(start, min(end, clip.end_seconds)):
        # Half a tick early, so that rounding cannot lose a section at the loop's start.
        from_tick = timeline.ticks(from_position) - 0.5
        first = bisect_left(sections, from_tick, key=attrgetter("tick"))
        for number in range(first, len(sections)):
            name, tick = sections[number]
            position = timeline.seconds(tick)
            if position > to_position:
                break
            playing_seconds = clip.playing_seconds_if_within(run, position, start, end)
            if playing_seconds is not None:
                yield _event(clip, playing_seconds, "section", number, name=name)


def _note_events(clip: Clip, start: float, end: float, transpose: Ramp) -> Iterator[TimedEvent]:
    """Yield an event for each note that starts, except on tracks that have been silenced.

    A note that is held across a loop's start sounds again there, unless it is a drum.
    """
    for run, from_position, to_position in clip.run_spans(start, min(end, clip.end_seconds)):
        for track, ramps in enumerate(clip.levels):
            # The track's volume, mute and solo are multiplied, so any one of them silences it.
            silent_from = min(map(zero_from, ramps))
            notes = notes_between(clip.timeline, track, from_position, to_position, transpose.new)
            for note in notes:  # these include notes that began earlier, and are still held
                began_before_loop = note.start < run.entry.seconds - INSTANT
                if began_before_loop and note.instrument.drums:
                    continue
                position = max(note.start, run.entry.seconds)
                playing_seconds = clip.playing_seconds_if_within(run, position, start, end)
                if playing_seconds is not None and playing_seconds < silent_from:
                    if playing_seconds < transpose.end:
                        note = retransposed(note, clip.timeline, transpose.at(playing_seconds))
                    yield _event(clip, playing_seconds, "note", note.note, track)


def _event(
    clip: Clip,
    playing_seconds: float,
    kind: str,
    number: int,
    track: int | None = None,
    name: str | None = None,
) -> TimedEvent:
    position = clip.place_at(playing_seconds).position
    beat = round(clip.timeline.ticks(position) / TICKS_PER_BEAT, _BEAT_DECIMALS)
    return TimedEvent(playing_seconds, Event(kind, position, beat, number, track, name))
