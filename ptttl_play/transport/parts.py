"""Present a clip's tracks (`Part`) and notes (`Voice`) to an output, in clock time.

A clip works in playing time, which leaves out pauses. A part adds the length of the pauses so far.

These records are never changed, but they are not frozen, as that would make them several times as
slow to create. A plan makes new ones for each call.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, prod
from typing import NamedTuple

from ..model.arguments import checked_arguments
from ..model.curve import value_at
from ..model.instrument import Instrument, value_of
from ..model.note import Note, Slide, SlidePoint, Vibrato, semitones_at, slide_between
from ..model.ticks import Ticks
from ..timeline.timeline import TimedNote, Timeline, notes_between, retransposed
from .clip import ROUNDING_MARGIN_SECONDS, Clip
from .mix import Transposition
from .ramp import Ramp, delayed, zero_from
from .repeats import INSTANT
from .stingers import Ducking

# While the speed ramps, a slide is a curve in time. Straight pieces of this length stand in for it.
_SLIDE_PIECE_SECONDS = 0.02
_MOST_SLIDE_PIECES = 64


@dataclass(slots=True, unsafe_hash=True)
class Voice:
    """One note as it is to be played, from `Plan.voices` or `Part.voices`.

    Its times are clock times: seconds on the output's clock, with speed, loops and pauses applied.
    A seek, a loop or a stop can cut a note short at either end.

    Attributes:
        part: The track that the note belongs to, which gives its `level`.
        start: When the note begins to sound.
        end: When the note is released. Until then it is *held*, and after that it may *ring* on.
        full_start: When the note would begin if it were not cut short.
        full_end: When the note would be released if it were not cut short.
    """

    part: Part
    start: float
    end: float
    full_start: float
    full_end: float
    _timed: TimedNote  # with the player's transposition as it stands at `start`
    _repeat: int  # how many times the song has looped since its start, or since the last seek

    @property
    def key(self) -> Hashable:
        """A value that identifies this note in the next plan too, so that it can keep sounding.

        A seek, a jump, a new `play` or a sudden transposition to another MIDI note gives a new key.
        A ramp of the transposition does not.
        """
        part, place = self.part, place_of(self)
        if self._timed.instrument.drums:
            return place
        _, last_step, ramps_ended = part._transposition
        return *place, round(part.timeline.transpose + last_step), ramps_ended

    @property
    def note(self) -> int:
        """The MIDI note number, after transposing. It may lie outside 0 to 127."""
        return self._timed.note

    @property
    def frequency(self) -> float:
        """The pitch in Hz, after transposing and detuning, but before any slide or vibrato."""
        return self._timed.frequency

    @property
    def vibrato(self) -> Vibrato | None:
        """The rate and depth of the note's vibrato, or None if it has none."""
        return self._timed.vibrato

    @property
    def legato(self) -> bool:
        """Whether the note runs into the next one without a gap."""
        return self._timed.legato

    @property
    def written(self) -> Note:
        """The note as it is written in the song, before transposing."""
        return self._timed.written

    @property
    def tick(self) -> Ticks:
        """Where in the song the note is written, in ticks from its start."""
        return self.part.timeline.song.tracks[self.part.track].starts[self._timed.number]

    @property
    def instrument(self) -> Instrument:
        """The settings that apply to this note, from both the song and the caller."""
        return self._timed.instrument

    @property
    def arpeggio_step_seconds(self) -> float:
        """How long each step of the note's arpeggio lasts. The first begins at `start`."""
        return 1 / value_of(self.instrument, "arpeggio_rate")

    @checked_arguments
    def share_at(self, time: float) -> float:
        """Return the fraction of the note gone by at `time`: 0 at `full_start`, 1 at `full_end`."""
        if self._has_one_speed:
            return (time - self.full_start) / (self.full_end - self.full_start)
        song_seconds = self.part._clip.song_seconds_at(time - self.part._paused_seconds)
        return (song_seconds - self._start_song_seconds) / self._timed.duration

    @checked_arguments
    def time_at(self, share: float) -> float:
        """Return the clock time by which a fraction of the note has gone by, in seconds.

        Args:
            share: The fraction, from 0 to 1.
        """
        if self._has_one_speed:
            return self.full_start + share * (self.full_end - self.full_start)
        song_seconds = self._start_song_seconds + share * self._timed.duration
        return self.part._clip.playing_seconds_at(song_seconds) + self.part._paused_seconds

    @checked_arguments
    def semitones(self, time: float) -> float:
        """Return how many semitones the note is above `frequency` at a given time.

        That is the sum of its slide, its arpeggio, and any ramp of the player's transposition.

        Args:
            time: A clock time in seconds, from `start` to `end`.
        """
        arpeggio = self.instrument.arpeggio or (0,)
        steps = (time - self.start) * value_of(self.instrument, "arpeggio_rate")
        index = floor(steps) % len(arpeggio)
        semitones = semitones_at(self.written.slide, self.share_at(time)) + arpeggio[index]
        if self.instrument.drums:
            return semitones
        ramp = self.part.transpose_ramp
        return semitones + (ramp.at(time) - ramp.at(self.start))

    @property
    def _has_one_speed(self) -> bool:
        """Whether the player's speed is known not to change during the note."""
        changes = self.part._clip.speed_changes
        changed_at = changes[-1].playing_seconds + self.part._paused_seconds
        return len(changes) == 1 or changed_at <= self.full_start

    @property
    def _start_song_seconds(self) -> float:
        return self._timed.start + self.part._clip.repeats.run(self._repeat).offset.seconds


@dataclass(slots=True, unsafe_hash=True)
class Passage:
    """One unbroken run through a song, from `Part.passages`. A loop or a seek begins a new one.

    It converts between places in the song and clock times, for whatever is not a note.

    Attributes:
        part: The track that is being played.
        start: The clock time at which the passage begins.
        end: The clock time at which the song ends, loops, or gives way to another.
    """

    part: Part
    start: float
    end: float
    _offset_song_seconds: float  # the length of the repeats before this one

    @checked_arguments
    def tick_at(self, time: float) -> float:
        """Return the place in the song that is played at a given time, in ticks.

        Args:
            time: A clock time in seconds, from `start` to `end`.
        """
        song_seconds = self.part._clip.song_seconds_at(time - self.part._paused_seconds)
        return self.part.timeline.ticks(song_seconds - self._offset_song_seconds)

    @checked_arguments
    def time_at(self, tick: Ticks | float) -> float:
        """Return the clock time at which a place in the song is played, in seconds.

        Args:
            tick: The place, in ticks from the start of the song.
        """
        song_seconds = self.part.timeline.seconds(tick) + self._offset_song_seconds
        return self.part._clip.playing_seconds_at(song_seconds) + self.part._paused_seconds


class Fading(NamedTuple):
    """All that the player multiplies a part's level by, in playing time."""

    ramps: tuple[Ramp, ...]  # the volumes, mutes and fades
    ducking: Ducking


@dataclass(slots=True, unsafe_hash=True)
class Part:
    """One track of a song that is being played, from `Plan.parts` or `Voice.part`.

    Its methods take and return clock times: seconds on the output's clock.

    Attributes:
        track: The index of the track in its song, from 0.
    """

    track: int
    _clip: Clip
    _paused_seconds: float  # clock time minus playing time
    _fading: Fading
    _transposition: Transposition

    @property
    def key(self) -> Hashable:
        """A value that identifies this part in the next plan too, until a seek or a new `play`."""
        return self._clip.key, self.track

    @property
    def timeline(self) -> Timeline:
        """The song that the track belongs to."""
        return self._clip.timeline

    @property
    def instrument(self) -> Instrument:
        """The track's settings at its start. `Voice.instrument` has any later changes."""
        return self.timeline.instruments[self.track]

    @property
    def is_stinger(self) -> bool:
        """Whether the track belongs to a stinger, which is played over the music."""
        return self._clip.is_stinger

    @property
    def transpose(self) -> float:
        """The player's transposition in semitones, or the goal of its ramp. Voices include it."""
        return self._transposition.semitones.new

    @property
    def transpose_ramp(self) -> Ramp:
        """The player's transposition, as a `Ramp` of semitones in clock time.

        Its `start` equals its `end`, unless the latest `set_transpose` had a `fade_ms`.
        """
        return delayed(self._transposition.semitones, self._paused_seconds)

    @property
    def silent_from(self) -> float:
        """The clock time from which a fade or a mute has silenced the track, or infinity."""
        return min(map(zero_from, self._fading.ramps)) + self._paused_seconds

    @property
    def fades(self) -> list[tuple[float, float]]:
        """The start and the end, in clock time, of each span in which `level` changes.

        They may overlap, and may be past. A sudden change starts and ends at the same time.
        """
        ramps, ducking = self._fading
        spans = [(ramp.start, ramp.end) for ramp in ramps if ramp.old != ramp.new]
        spans += [(start, end) for (start, old), (end, new) in pairwise(ducking) if old != new]
        return [(start + self._paused_seconds, end + self._paused_seconds) for start, end in spans]

    @checked_arguments
    def level(self, time: float) -> float:
        """Return the product of the volumes, mutes, fades and any ducking at `time`, from 0 to 1.

        The timeline's volume is included. The instrument's volume and the notes' own levels are
        not.
        """
        ramps, ducking = self._fading
        playing_seconds = time - self._paused_seconds
        levels = (ramp.at(playing_seconds) for ramp in ramps)
        return self.timeline.volume * prod(levels) * value_at(ducking, playing_seconds)

    @checked_arguments
    def passages(self, start: float, end: float) -> Iterator[Passage]:
        """Yield each `Passage` that overlaps or touches `start` to `end`, whole and in order."""
        clip = self._clip
        paused = self._paused_seconds
        for run, _, _ in clip.run_spans(start - paused, min(end - paused, clip.end_seconds)):
            entry = max(clip.start_seconds, clip.playing_seconds_of(run, run.entry.seconds))
            leave = min(clip.end_seconds, clip.playing_seconds_of(run, run.exit.seconds))
            if leave - entry > INSTANT:
                yield Passage(self, entry + paused, leave + paused, run.offset.seconds)

    @checked_arguments
    def voices(self, start: float, end: float) -> Iterator[Voice]:
        """Yield the track's notes that are held at some time from `start` up to `end`.

        Unlike `Plan.voices`, this does not shorten a note that lasts beyond `silent_from`.
        """
        clip = self._clip
        paused = self._paused_seconds
        # From here on, times are in playing time, until `paused` is added back.
        ramp = self._transposition.semitones
        span_start = start - paused
        span_end = min(end, self.silent_from) - paused
        spans = clip.run_spans(span_start, min(span_end, clip.notes_off_seconds))
        for run, from_position, to_position in spans:
            entry = max(clip.start_seconds, clip.playing_seconds_of(run, run.entry.seconds))
            offset = run.offset.seconds
            for note in notes_between(
                clip.timeline, self.track, from_position, to_position, ramp.new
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
                    yield Voice(self, *clock_times, note, run.repeat)


def fading_of(part: Part) -> Fading:
    """Return the factors of `Part.level`, from which a level for each sample can be worked out."""
    return part._fading


def place_of(voice: Voice) -> tuple[int, int, int, int]:
    """Identify a voice from one plan to the next. Unlike `Voice.key`, this ignores its pitch."""
    return voice.part._clip.key, voice._repeat, voice.part.track, voice._timed.number


def played_slide(voice: Voice) -> Slide:
    """Return the part of a voice's written slide that is played, at the speeds that it has.

    A seek or a stop cuts the slide short, and a change of speed stretches the rest of it. In the
    result, a point's share is 0 at the voice's `start` and 1 at its `end`. It is right only from
    the latest change of speed on, as whatever came before that has been heard already.
    """
    slide = voice._timed.written.slide
    if not slide:
        return slide
    if voice._has_one_speed:
        if (voice.start, voice.end) == (voice.full_start, voice.full_end):
            return slide
        return slide_between(slide, voice.share_at(voice.start), voice.share_at(voice.end))
    times = {voice.time_at(point.share) for point in slide}.union(_speed_corners(voice))
    inner_times = sorted(time for time in times if voice.start < time < voice.end)
    length_seconds = voice.end - voice.start
    return tuple(
        SlidePoint((time - voice.start) / length_seconds, semitones_at(slide, voice.share_at(time)))
        for time in (voice.start, *inner_times, voice.end)
    )


def _speed_corners(voice: Voice) -> list[float]:
    """Return the clock times of the latest change of speed, and some on the way if it is a ramp."""
    paused = voice.part._paused_seconds
    before, last = voice.part._clip.speed_changes[-2:]  # the caller has ruled out one speed
    end = min(last.playing_seconds + paused, voice.end)
    if not before.acceleration:
        return [end]
    start = max(before.playing_seconds + paused, voice.start)
    pieces = min(max(ceil((end - start) / _SLIDE_PIECE_SECONDS), 1), _MOST_SLIDE_PIECES)
    return [start + (end - start) * number / pieces for number in range(pieces + 1)]
