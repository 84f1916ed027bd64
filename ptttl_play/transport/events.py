"""What a listener can be told of, and when it happens."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..model.song import TICKS_PER_BEAT
from .clip import INSTANT, Clip
from .metronome import song_clicks

EVENTS = ("end", "loop", "bar", "beat", "note")  # in their order at one instant


class Event(NamedTuple):
    """Something that is heard now. `number` counts beats, bars or repeats, or is a MIDI note."""

    kind: str
    position: float
    beat: float
    number: int
    track: int | None = None


class TimedEvent(NamedTuple):
    time: float
    event: Event


def events_of(
    clip: Clip, start: float, end: float, kinds: Collection[str], transpose: float = 0
) -> Iterator[TimedEvent]:
    """Those from `start` up to `end`, in no order."""
    for kind, beats in (("beat", 1), ("bar", clip.timeline.song.meter)):
        for click in song_clicks(clip, start, end, beats) if kind in kinds else ():
            yield _event(clip, click.time, kind, click.number)
    if "loop" in kinds:
        for each in clip.passes(start, min(end, clip.end_seconds)):
            time = clip.time_if_played(each.entry_seconds + each.offset_seconds, start, end)
            if each.repeat and time is not None:
                yield _event(clip, time, "loop", clip.earlier_repeats + each.repeat)
    if "note" in kinds:
        yield from _notes(clip, start, end, transpose)
    if "end" in kinds and clip.announces_end and start <= clip.end_seconds < end:
        repeats = clip.earlier_repeats + clip.position_at(clip.end_seconds).repeat
        yield _event(clip, clip.end_seconds, "end", repeats)


def _notes(clip: Clip, start: float, end: float, transpose: float) -> Iterator[TimedEvent]:
    for each in clip.passes(start, min(end, clip.end_seconds)):
        for track, ramps in enumerate(clip.levels):
            silent_from = min(ramp.silent_from for ramp in ramps)
            for note in clip.timeline.between(track, each.from_seconds, each.to_seconds, transpose):
                begun_earlier = note.start < each.entry_seconds - INSTANT
                if begun_earlier and note.instrument.drums:
                    continue
                song_seconds = max(note.start, each.entry_seconds) + each.offset_seconds
                time = clip.time_if_played(song_seconds, start, end)
                if time is not None and time < silent_from:
                    yield _event(clip, time, "note", note.note, track)


def _event(clip: Clip, time: float, kind: str, number: int, track: int | None = None) -> TimedEvent:
    position = clip.position_at(time).seconds
    beat = round(clip.timeline.ticks(position) / TICKS_PER_BEAT, 6)
    return TimedEvent(time, Event(kind, position, beat, number, track))
