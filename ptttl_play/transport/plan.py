"""Define `Plan`, which tells an output what is to be heard, and when.

A `Plan` is the outputs' view of the clips. It takes and returns clock time. The clips use
playing time, which is clock time minus the length of the pauses so far.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from ..model.arguments import checked_arguments
from ..timeline.timeline import Timeline
from .clip import Clip, SpeedChange
from .events import events_of
from .metronome import click_times_in_pause, continuous_clicks, song_clicks
from .mix import OPEN, UNTRANSPOSED, Transposition, hertz_of
from .parts import Fading, Part, Voice
from .ramp import FULL, SILENT, Ramp, delayed
from .repeats import INSTANT, Repeats
from .stingers import NO_DUCKING, ducking_of


class Pulse(NamedTuple):
    """One pulse of a metronome, from `Plan.pulses` or `Plan.clock`.

    Attributes:
        time: When the pulse comes, in seconds on the output's clock.
        key: Equal for pulses that are numbered one after another. A new key means that the count
            may be discontinuous.
        number: The count of pulses at this one. It is 0 at bar 1, and negative in a pickup.
    """

    time: float
    key: Hashable
    number: int


@dataclass(frozen=True)
class Plan:
    """What is to be heard and when, with the loops, queue, speed and mutes worked out into notes.

    A plan never changes. After each control the player passes a new one to `Output.follow`. Notes
    are worked out only for the span that is asked for, so a plan can be endless.

    All times are clock times: seconds on the output's clock (`Output.now`), which starts at 0 and
    runs on through a pause. A span includes its `start` but not its `end`, and must be finite.

    The constructor is private. To make a plan without a player, use `Plan.once`.
    """

    _clips: tuple[Clip, ...]
    _stingers: tuple[Clip, ...] = ()
    _volume: Ramp = FULL  # in playing time
    _transposition: Transposition = UNTRANSPOSED
    _lowpass: Ramp = OPEN  # in octaves, and in playing time
    _paused_seconds: float = 0.0  # the total length of the pauses that are over
    _paused_at: float | None = None  # the playing time at which the current pause began, if any

    @classmethod
    @checked_arguments
    def once(cls, timeline: Timeline, track: int | str | None = None) -> Plan:
        """Return a plan that plays a song through once, from time 0.

        Args:
            timeline: The song, from `schedule`. Its `l=` setting is ignored.
            track: The only track to be heard, as an index from 0 or a name. None means all.

        Raises:
            ValueError: The song has no such track.
        """
        only = None if track is None else timeline.track_index(track)
        levels = tuple(
            (FULL,) if only is None or index == only else (SILENT,)
            for index in range(len(timeline.song.tracks))
        )
        clip = Clip(
            key=0,
            timeline=timeline,
            repeats=Repeats.of(timeline, loops=0),
            start_seconds=0.0,
            speed_changes=(SpeedChange(playing_seconds=0.0, song_seconds=0.0, speed=1.0),),
            levels=levels,
        )
        return cls((clip,))

    @property
    def paused(self) -> bool:
        """Whether the music is paused. A paused plan has no parts and no voices."""
        return self._paused_at is not None

    @property
    def end(self) -> float:
        """The clock time by which the last note has died away.

        It is infinity while the music is paused, or if it loops forever.
        """
        if self.paused:
            return inf
        return max(clip.silent_from for clip in self._clips + self._stingers) + self._paused_seconds

    @property
    def volume(self) -> Ramp:
        """The player's volume, as a `Ramp` in clock time. `Part.level` already includes it."""
        return delayed(self._volume, self._paused_seconds)

    @checked_arguments
    def lowpass_at(self, time: float) -> float | None:
        """Return the cutoff of the player's low-pass at `time` in Hz, or None if it is open.

        `Synth.render` applies this filter itself.
        """
        playing_seconds = (
            time - self._paused_seconds if self._paused_at is None else self._paused_at
        )
        return hertz_of(self._lowpass.at(playing_seconds))

    def at_full_volume(self) -> Plan:
        """Return this plan without the player's volume, for an output that applies that itself.

        If two plans differ only in `volume`, the results are equal, so nothing needs redoing.
        """
        return replace(self, _volume=FULL)

    @checked_arguments
    def parts(self, start: float, end: float) -> Iterator[Part]:
        """Yield a `Part` for each track of each song that sounds between `start` and `end`.

        Muted tracks are included, with a level of 0. The tracks of stingers come last.
        """
        music_ducking = ducking_of(self._stingers)
        for clip in self._clips_between(start, end, with_stingers=True):
            ducking = NO_DUCKING if clip.is_stinger else music_ducking
            fades = clip.fade_in, clip.earlier_fade_out, clip.fade_out
            for track in clip.timeline.tracks:
                fading = Fading((self._volume, *fades, *clip.levels[track]), ducking)
                yield Part(track, clip, self._paused_seconds, fading, self._transposition)

    @checked_arguments
    def voices(self, start: float, end: float) -> list[Voice]:
        """Return a `Voice` for each note that is held between `start` and `end`, in order.

        Notes that began before the span are included. A note ends early where a mute or a fade has
        silenced its track.
        """
        found = []
        for part in self.parts(start, end):
            silent_from = part.silent_from
            if silent_from > start:
                found += [
                    replace(voice, end=silent_from) if voice.end > silent_from else voice
                    for voice in part.voices(start, end)
                ]
        return sorted(found, key=lambda voice: voice.start)

    @checked_arguments
    def loops(self, start: float, end: float) -> list[float]:
        """Return the times from `start` up to `end` at which a song goes back to a loop's start."""
        paused = self._paused_seconds
        return [
            event.playing_seconds + paused
            for clip in self._clips_between(start, end)
            for event in events_of(clip, start - paused, end - paused, kinds=["loop"])
        ]

    @checked_arguments
    def pulses(self, start: float, end: float, per_beat: int) -> list[Pulse]:
        """Return a metronome's pulses from `start` up to `end`, in order, `per_beat` to a beat.

        Each has a `time`, a `key` and a `number`, which counts from bar 1 of the song as
        written. The numbers go back at each loop, and each repeat has a key of its own. There are
        no pulses in a pause. `per_beat` is at least 1. See `clock` for a count that runs on.
        """
        paused = self._paused_seconds
        return [
            Pulse(click.playing_seconds + paused, (clip.key, click.repeat), click.number)
            for clip in self._clips_between(start, end)
            for click in song_clicks(clip, start - paused, end - paused, 1 / per_beat)
        ]

    @checked_arguments
    def clock(self, start: float, end: float, per_beat: int) -> list[Pulse]:
        """Return pulses as `pulses(start, end, per_beat)` does, but with a count that runs on.

        It runs through loops and changes of song, as a MIDI clock (24 to a beat) needs. The key
        changes only at a seek or a new `play`. In a pause the pulses continue at the same tempo,
        with the key None and the number 0.
        """
        paused = self._paused_seconds
        beats_apart = 1 / per_beat
        if self._paused_at is not None:
            paused_at = self._paused_at
            begun = [clip for clip in self._clips if clip.start_seconds <= paused_at + INSTANT]
            clip = (begun or self._clips)[-1]
            times = click_times_in_pause(clip, paused_at, start - paused, end - paused, beats_apart)
            return [Pulse(time + paused, key=None, number=0) for time in times]
        return [
            Pulse(click.playing_seconds + paused, clip.beat_count_key, click.number)
            for clip in self._clips_between(start, end)
            for click in continuous_clicks(clip, start - paused, end - paused, beats_apart)
        ]

    def _clips_between(self, start: float, end: float, with_stingers: bool = False) -> list[Clip]:
        """Return the clips that sound at some time in a span of clock time."""
        if self.paused:
            return []
        playing_start = start - self._paused_seconds
        playing_end = end - self._paused_seconds
        return [
            clip
            for clip in (self._clips + self._stingers if with_stingers else self._clips)
            if clip.start_seconds < playing_end and clip.sounds_after(playing_start)
        ]


class PitchAndTiming(NamedTuple):
    """What the controls have done to the pitch and the time of a plan's notes.

    If it is equal for two plans, then no note has moved from the one to the other.
    """

    transposition: Transposition  # in playing time
    paused_seconds: float  # clock time minus playing time
    speeds: list[tuple[int, SpeedChange]]  # each clip's key, and its latest change of speed


def pitch_and_timing(plan: Plan) -> PitchAndTiming:
    """Return what the controls have done to the pitch and the time of a plan's notes."""
    speeds = [(clip.key, clip.speed_changes[-1]) for clip in plan._clips]
    return PitchAndTiming(plan._transposition, plan._paused_seconds, speeds)


def lowpass_ramp(plan: Plan) -> Ramp:
    """Return the player's low-pass, as a ramp of octaves (see `mix.py`) in clock time."""
    return delayed(plan._lowpass, plan._paused_seconds)
