"""Present a clip's tracks (`Part`) and notes (`Voice`) to an output, in clock time.

A clip works in playing time, which leaves out pauses. A part adds the length of the pauses so far.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import pairwise
from math import floor, prod
from typing import NamedTuple

from ..model.arguments import checked_arguments
from ..model.instrument import Instrument, arpeggio_rate_hz
from ..model.song import Note, Ticks, Vibrato, semitones_at
from ..timeline.timeline import TimedNote, Timeline, notes_between, retransposed
from .clip import ROUNDING_MARGIN_SECONDS, Clip
from .mix import UNTRANSPOSED, Transposition
from .ramp import Ramp, delayed, zero_from
from .repeats import INSTANT
from .stingers import Ducking


class Voice(NamedTuple):
    """One note as it is to be played, from `Plan.voices` or `Part.voices`.

    Its times are clock times: seconds on the output's clock, with speed, loops and pauses applied.
    A seek, a loop or a stop can cut a note short at either end.

    Attributes:
        part: The track that the note belongs to, which gives its `level`.
        timed: The note as the timeline has it, but with the player's transposition as it stands
            at `start`. Its times are positions in the song, and not clock times.
        repeat: How many times the song has looped since it was started, or since the last seek.
        start: When the note begins to sound.
        end: When the note is released. It may ring on after that.
        full_start: When the note would begin if it were not cut short.
        full_end: When the note would be released if it were not cut short.
    """

    part: Part
    timed: TimedNote
    repeat: int
    start: float
    end: float
    full_start: float
    full_end: float

    @property
    def key(self) -> Hashable:
        """A value that identifies this note in the next plan too, so that it can keep sounding.

        A seek, a jump, a new `play` or a sudden transposition to another MIDI note gives a new key.
        A ramp of the transposition does not.
        """
        part, note = self.part, self.timed
        place = part.clip.key, self.repeat, note.track, note.number
        if note.instrument.drums:
            return place
        _, last_step, ramps_ended = part.transposition
        return *place, round(part.timeline.transpose + last_step), ramps_ended

    @property
    def note(self) -> int:
        """The MIDI note number, after transposing. It may lie outside 0 to 127."""
        return self.timed.note

    @property
    def frequency(self) -> float:
        """The pitch in Hz, after transposing and detuning, but before any slide or vibrato."""
        return self.timed.frequency

    @property
    def vibrato(self) -> Vibrato | None:
        """The rate and depth of the note's vibrato, or None if it has none."""
        return self.timed.vibrato

    @property
    def legato(self) -> bool:
        """Whether the note runs into the next one without a gap."""
        return self.timed.legato

    @property
    def written(self) -> Note:
        """The note as it is written in the song, before transposing."""
        return self.timed.written

    @property
    def instrument(self) -> Instrument:
        """The settings that apply to this note, from both the song and the caller."""
        return self.timed.instrument

    @property
    def arpeggio_step_seconds(self) -> float:
        """How long each step of the note's arpeggio lasts. The first begins at `start`."""
        return 1 / arpeggio_rate_hz(self.instrument)

    @checked_arguments
    def share_at(self, time: float) -> float:
        """Return the fraction of the note that has gone by: 0 at `full_start`, 1 at `full_end`.

        Args:
            time: A clock time, in seconds.
        """
        if self._has_one_speed:
            return (time - self.full_start) / (self.full_end - self.full_start)
        song_seconds = self.part.clip.song_seconds_at(time - self.part.paused_seconds)
        return (song_seconds - self._start_song_seconds) / self.timed.duration

    @checked_arguments
    def time_at(self, share: float) -> float:
        """Return the clock time by which a fraction of the note has gone by, in seconds.

        Args:
            share: The fraction, from 0 to 1.
        """
        if self._has_one_speed:
            return self.full_start + share * (self.full_end - self.full_start)
        song_seconds = self._start_song_seconds + share * self.timed.duration
        return self.part.clip.playing_seconds_at(song_seconds) + self.part.paused_seconds

    @checked_arguments
    def semitones(self, time: float) -> float:
        """Return how many semitones the note is above `frequency` at a given time.

        That is the sum of its slide, its arpeggio, and any ramp of the player's transposition.

        Args:
            time: A clock time in seconds, from `start` to `end`.
        """
        arpeggio = self.instrument.arpeggio or (0,)
        index = floor((time - self.start) * arpeggio_rate_hz(self.instrument)) % len(arpeggio)
        semitones = semitones_at(self.written.slide, self.share_at(time)) + arpeggio[index]
        if self.instrument.drums:
            return semitones
        ramp = self.part.transpose_ramp
        return semitones + (ramp.at(time) - ramp.at(self.start))

    @property
    def _has_one_speed(self) -> bool:
        """Whether the player's speed is known not to change during the note."""
        changes = self.part.clip.speed_changes
        changed_at = changes[-1].playing_seconds + self.part.paused_seconds
        return len(changes) == 1 or changed_at <= self.full_start

    @property
    def _start_song_seconds(self) -> float:
        return self.timed.start + self.part.clip.repeats.run(self.repeat).offset.seconds


class Passage(NamedTuple):
    """One unbroken run through a song, from `Part.passages`. A loop or a seek begins a new one.

    It converts between places in the song and clock times, for whatever is not a note.

    Attributes:
        part: The track that is being played.
        offset_song_seconds: The length of the repeats before this one, at the song's own speed.
        start: The clock time at which the passage begins.
        end: The clock time at which the song ends, loops, or gives way to another.
    """

    part: Part
    offset_song_seconds: float
    start: float
    end: float

    @checked_arguments
    def tick_at(self, time: float) -> float:
        """Return the place in the song that is played at a given time, in ticks.

        Args:
            time: A clock time in seconds, from `start` to `end`.
        """
        song_seconds = self.part.clip.song_seconds_at(time - self.part.paused_seconds)
        return self.part.timeline.ticks(song_seconds - self.offset_song_seconds)

    @checked_arguments
    def time_at(self, tick: Ticks | float) -> float:
        """Return the clock time at which a place in the song is played, in seconds.

        Args:
            tick: The place, in ticks from the start of the song.
        """
        song_seconds = self.part.timeline.seconds(tick) + self.offset_song_seconds
        return self.part.clip.playing_seconds_at(song_seconds) + self.part.paused_seconds


class Part(NamedTuple):
    """One track of a song that is being played, from `Plan.parts` or `Voice.part`.

    Its methods take and return clock times: seconds on the output's clock.

    Attributes:
        clip: The player's internal record of the song. Use `timeline` and `key` instead.
        track: The index of the track in its song, from 0.
        ramps: The volumes, mutes and fades that `level` multiplies. Their times are playing times,
            which leave out pauses.
        transpose: The player's transposition in semitones, or the goal of its ramp. The voices
            already include it.
        paused_seconds: The length of all pauses so far. Add it to a playing time for a clock time.
        transposition: The player's internal record of it. Use `transpose_ramp` instead.
        ducking: The player's internal record of how stingers turn it down. `level` includes it.
    """

    clip: Clip
    track: int
    ramps: tuple[Ramp, ...]
    transpose: float
    paused_seconds: float
    transposition: Transposition = UNTRANSPOSED
    ducking: Ducking = Ducking()

    @property
    def key(self) -> Hashable:
        """A value that identifies this part in the next plan too, until a seek or a new `play`."""
        return self.clip.key, self.track

    @property
    def timeline(self) -> Timeline:
        """The song that the track belongs to."""
        return self.clip.timeline

    @property
    def instrument(self) -> Instrument:
        """The track's settings at its start. `Voice.instrument` has any later changes."""
        return self.timeline.instruments[self.track]

    @property
    def is_stinger(self) -> bool:
        """Whether the track belongs to a stinger, which is played over the music."""
        return self.clip.is_stinger

    @property
    def transpose_ramp(self) -> Ramp:
        """The player's transposition, as a `Ramp` of semitones in clock time.

        Its `start` equals its `end`, unless the latest `set_transpose` had a `fade_ms`.
        """
        return delayed(self.transposition.semitones, self.paused_seconds)

    @property
    def silent_from(self) -> float:
        """The clock time from which a fade or a mute has silenced the track, or infinity."""
        return min(map(zero_from, self.ramps)) + self.paused_seconds

    @property
    def fades(self) -> list[tuple[float, float]]:
        """The start and the end, in clock time, of each span in which `level` changes.

        They may overlap, and may be past. A sudden change starts and ends at the same time.
        """
        spans = [(ramp.start, ramp.end) for ramp in self.ramps if ramp.old != ramp.new]
        points = pairwise(zip(self.ducking.times, self.ducking.levels, strict=True))
        spans += [(start, end) for (start, old), (end, new) in points if old != new]
        return [(start + self.paused_seconds, end + self.paused_seconds) for start, end in spans]

    @checked_arguments
    def level(self, time: float) -> float:
        """Return the product of the volume controls, mutes, fades and any ducking, from 0 to 1.

        The timeline's volume is included. The instrument's volume and the notes' own levels are
        not.

        Args:
            time: A clock time, in seconds.
        """
        playing_seconds = time - self.paused_seconds
        levels = (ramp.at(playing_seconds) for ramp in self.ramps)
        return self.timeline.volume * prod(levels) * self.ducking.at(playing_seconds)

    @checked_arguments
    def passages(self, start: float, end: float) -> Iterator[Passage]:
        """Yield each `Passage` that overlaps or touches a span of time, whole and in order.

        Args:
            start: The beginning of the span, in seconds of clock time.
            end: The end of the span.
        """
        clip = self.clip
        paused = self.paused_seconds
        for run, _, _ in clip.run_spans(start - paused, min(end - paused, clip.end_seconds)):
            entry = max(clip.start_seconds, clip.playing_seconds_of(run, run.entry.seconds))
            leave = min(clip.end_seconds, clip.playing_seconds_of(run, run.exit.seconds))
            if leave - entry > INSTANT:
                yield Passage(self, run.offset.seconds, entry + paused, leave + paused)

    @checked_arguments
    def voices(self, start: float, end: float) -> Iterator[Voice]:
        """Yield the track's notes that are held at some time from `start` up to `end`.

        Unlike `Plan.voices`, this does not shorten a note that lasts beyond `silent_from`.

        Args:
            start: The beginning of the span, in seconds of clock time.
            end: The end of the span, which is not included.
        """
        clip = self.clip
        paused = self.paused_seconds
        # From here on, times are in playing time, until `paused` is added back.
        ramp = self.transposition.semitones
        span_start = start - paused
        span_end = min(end, self.silent_from) - paused
        spans = clip.run_spans(span_start, min(span_end, clip.notes_off_seconds))
        for run, from_position, to_position in spans:
            entry = max(clip.start_seconds, clip.playing_seconds_of(run, run.entry.seconds))
            offset = run.offset.seconds
            for note in notes_between(
                clip.timeline, self.track, from_position, to_position, self.transpose
            ):
                full_on = clip.playing_seconds_at(note.start + offset)
                full_off = clip.playing_seconds_at(note.start + note.duration + offset)
                on = max(full_on, entry)
                off = min(full_off, clip.notes_off_seconds)
                if note.start + note.duration > run.exit.seconds + INSTANT:  # tied out of a loop
                    off = min(off, clip.playing_seconds_of(run, run.exit.seconds))
                # A seek or a loop that lands inside a note plays the rest of it, but skips a drum.
                is_missed_drum = on > full_on + ROUNDING_MARGIN_SECONDS and note.instrument.drums
                is_in_span = off > span_start and on < span_end
                if off - on > INSTANT and is_in_span and not is_missed_drum:
                    if on < ramp.end:
                        note = retransposed(note, self.timeline, ramp.at(on))
                    clock_times = on + paused, off + paused, full_on + paused, full_off + paused
                    yield Voice(self, note, run.repeat, *clock_times)
