"""Work out when the echoes of a voice are heard.

An echo is not a voice: only the synthesizer plays it, as a quieter copy of its note. Its delay is
in beats, so it follows the player's speed and the tempo that is being heard, also across a loop or
a jump. Once its song has been left for another, it keeps the last tempo.

Arguments and results are in clock time.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import dropwhile, islice
from typing import NamedTuple

from ..model.echo import Echo, echoes_of
from ..model.ticks import TICKS_PER_BEAT
from ..timeline.timeline import ringing_of
from .clip import ROUNDING_MARGIN_SECONDS, Clip
from .parts import Part, Voice
from .plan import Plan


class Sounding(NamedTuple):
    """One time that a voice is heard: number 0 is the note itself, and 1 is its first echo."""

    number: int
    delay_seconds: float
    level: float


_ONLY_THE_NOTE = (Sounding(number=0, delay_seconds=0.0, level=1.0),)


def earliest_echoed(part: Part, clock_seconds: float) -> float:
    """Return how far back to look for notes whose echoes may sound at `clock_seconds`."""
    echo_song_seconds = ringing_of(part.timeline).echo_seconds[part.track]
    if not echo_song_seconds:
        return clock_seconds
    song_seconds = part._clip.song_seconds_at(clock_seconds - part._paused_seconds)
    return part._clip.playing_seconds_at(song_seconds - echo_song_seconds) + part._paused_seconds


def soundings(plan: Plan, voice: Voice, start: float, end: float) -> Sequence[Sounding]:
    """Return the note itself and its echoes, as far as each is held from `start` up to `end`."""
    echoes = echoes_of(voice._timed.instrument)
    if not echoes:
        return _ONLY_THE_NOTE if voice.end > start else ()
    delay_of = _delay_function(plan, voice)
    found = list(_ONLY_THE_NOTE) if voice.end > start else []
    for index in range(bisect_right(echoes, start - voice.end, key=delay_of), len(echoes)):
        delay_seconds = delay_of(echoes[index])
        if voice.start + delay_seconds >= end:
            break
        found.append(Sounding(index + 1, delay_seconds, echoes[index].level))
    return found


def _delay_function(plan: Plan, voice: Voice) -> Callable[[Echo], float]:
    """Return a function that gives the seconds from a voice's start to one of its echoes."""
    clip = voice.part._clip
    timeline = clip.timeline
    note_playing_seconds = voice.start - voice.part._paused_seconds
    last_change = clip.speed_changes[-1]
    if last_change.playing_seconds <= note_playing_seconds and not timeline.song.tempo_changes:
        seconds_per_tick = timeline.seconds(1) / last_change.speed  # the usual case, and quick
        return lambda echo: echo.delay_ticks * seconds_per_tick
    run = clip.repeats.run(voice._repeat)
    position = clip.song_seconds_at(note_playing_seconds) - run.offset.seconds
    beat_count = clip.beat_count_of(run, position)
    later_clips = dropwhile(lambda each: each is not clip, plan._clips)
    clips = [clip, *filter(clip.is_continued_by, islice(later_clips, 1, None))]
    return lambda echo: (
        _time_of_beat(clips, beat_count + echo.delay_ticks / TICKS_PER_BEAT) - note_playing_seconds
    )


def _time_of_beat(clips: list[Clip], beat_count: float) -> float:
    """Return the playing time of a beat count, in the clips that jumps have made of one song."""
    index = bisect_right(
        clips, beat_count, lo=1, key=lambda clip: clip.beat_count_at(clip.start_seconds)
    )
    clip = clips[index - 1]
    playing_seconds = clip.playing_seconds_of_beat(beat_count)
    left_at = clip.notes_off_seconds
    ends_by_itself = clip.end_seconds < clip.handover_seconds
    if playing_seconds <= left_at or ends_by_itself:
        return playing_seconds
    # The rest of the song is never heard, so its changes of tempo must not be.
    timeline = clip.timeline
    last_position = clip.place_at(left_at - ROUNDING_MARGIN_SECONDS).position
    beats_left = beat_count - clip.beat_count_at(left_at)
    song_seconds_left = beats_left * TICKS_PER_BEAT * timeline._tick_seconds_at(last_position)
    return clip.playing_seconds_at(clip.song_seconds_at(left_at) + song_seconds_left)
