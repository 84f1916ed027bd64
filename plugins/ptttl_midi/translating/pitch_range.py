"""Measure how far notes move from their written pitch, which pitch bend has to cover."""

from __future__ import annotations

from math import log2
from typing import NamedTuple

from ptttl_play import Instrument, Note, Timeline

MAX_BEND_RANGE = 24  # semitones: few synths allow more
TOLERANCE_SEMITONES = 1e-9  # so that a rounding error does not count as leaving the bend range

_A4_NOTE = 69
_A4_HZ = 440
_LOWEST_FREQUENCY_RATIO = 0.01  # however deep a vibrato is, the frequency stays above 0 Hz


class PitchRange(NamedTuple):
    """The extremes of a note's pitch, in semitones from the written note. Vibrato is left out."""

    lowest: float
    highest: float

    @property
    def moves(self) -> bool:
        """Whether the pitch changes during the note. One that is only detuned does not."""
        return self.lowest != self.highest

    def note_offset(self, bend_range: int) -> int:
        """Return the semitones to add to the note number, to make the most of the bend range.

        This is 0 if the range fits. Otherwise the note in its middle is sent, and bent both ways:
        with a bend range of 24, a slide up by 36 is sent 18 higher, and bent from -18 to 18.
        """
        fits = max(-self.lowest, self.highest) <= bend_range + TOLERANCE_SEMITONES
        return 0 if fits else round((self.lowest + self.highest) / 2)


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
            vibrato = _vibrato_semitones(note.vibrato.depth, lowest_pitch)
        widest = max(widest, vibrato - lowest, vibrato + highest)
    return widest


def _vibrato_semitones(depth_hz: float, pitch: float) -> float:
    """Convert a depth to semitones below a MIDI pitch. The same Hz above it are fewer semitones."""
    fraction = depth_hz / (_A4_HZ * 2 ** ((pitch - _A4_NOTE) / 12))
    return -12 * log2(max(1 - fraction, _LOWEST_FREQUENCY_RATIO))
