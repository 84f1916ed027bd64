"""Measure how far notes move from their written pitch, and choose a bend range to cover that.

The *bend range* is the semitones by which a full pitch bend moves every note of a channel.
"""

from __future__ import annotations

from math import ceil, log2
from typing import Literal, NamedTuple

from ptttl_play import Instrument, Note, Timeline

from ..protocol import DEFAULT_BEND_RANGE, hertz_of

# What is known of a synth's bend range. A number is its fixed range, which we do not try to set.
# With "auto" it takes whatever range we set. With "usual" it may ignore us and stay at 2, as much
# hardware does, so every held pitch has to be right at that range.
RangeRule = int | Literal["auto", "usual"]

MAX_BEND_RANGE = 24  # semitones: few synths allow more
TOLERANCE_SEMITONES = 1e-6  # so that a rounding error does not count as leaving the bend range

_LOWEST_FREQUENCY_RATIO = 0.01  # however deep a vibrato is, the frequency stays above 0 Hz


class PitchRange(NamedTuple):
    """The extremes of a note's pitch, in semitones from the written note. Vibrato is left out."""

    lowest: float
    highest: float

    @property
    def moves(self) -> bool:
        """Whether the pitch changes during the note. One that is only detuned does not."""
        return self.lowest != self.highest


UNBENT = PitchRange(0, 0)


def pitch_range_of(note: Note, instrument: Instrument) -> PitchRange:
    """Return the range that a note's slide, arpeggio and detuning can cover together."""
    if instrument.wave == "drums":
        return UNBENT
    slide = [point.semitones for point in note.slide] or [0]
    arpeggio = instrument.arpeggio or (0,)
    detune = (instrument.detune or 0) / 100  # from cents
    return PitchRange(min(slide) + min(arpeggio) + detune, max(slide) + max(arpeggio) + detune)


def widest_bend(timeline: Timeline, track: int, transpose: float) -> float:
    """Return the most semitones by which any note of a track is bent, vibrato included."""
    widest = 0.0
    for note in timeline.song.tracks[track].distinct:
        assert note.note is not None
        lowest, highest = pitch_range_of(note, timeline.instrument_of(track, note))
        vibrato = 0.0
        if note.vibrato:
            lowest_pitch = note.note + timeline.transpose + transpose + lowest
            vibrato = vibrato_semitones(note.vibrato.depth, hertz_of(lowest_pitch))
        widest = max(widest, vibrato - lowest, vibrato + highest)
    return widest


def vibrato_semitones(depth_hz: float, frequency: float) -> float:
    """Convert a depth to semitones below a frequency. The same Hz above it are fewer semitones."""
    return -12 * log2(max(1 - depth_hz / frequency, _LOWEST_FREQUENCY_RATIO))


def bends_only_for_vibrato(timeline: Timeline, track: int) -> bool:
    """Return whether a track has no slide, arpeggio or detuning."""
    return all(
        pitch_range_of(note, timeline.instrument_of(track, note)) == UNBENT
        for note in timeline.song.tracks[track].distinct
    )


def bend_range_for(rule: RangeRule, needed_semitones: float) -> int:
    """Return the bend range that a rule allows to a channel whose notes bend by so much."""
    if rule == "auto":
        whole_semitones = ceil(needed_semitones - TOLERANCE_SEMITONES)
        return min(max(DEFAULT_BEND_RANGE, whole_semitones), MAX_BEND_RANGE)
    return DEFAULT_BEND_RANGE if rule == "usual" else rule
