"""How far from its key a note's pitch goes, which the wheel has to cover."""

from __future__ import annotations

from math import log2
from typing import NamedTuple

from ptttl_play import Instrument, Note, Timeline

WIDEST_BEND = 24  # semitones: no more is common among synths


class Reach(NamedTuple):
    """In semitones, vibrato aside."""

    lowest: float
    highest: float

    @property
    def moves(self) -> bool:
        return self.lowest != self.highest

    def key_offset(self, bend_range: int) -> int:
        """A note that would leave the range is struck on the key in the middle of its way."""
        fits = max(-self.lowest, self.highest) <= bend_range + 1e-9
        return 0 if fits else round((self.lowest + self.highest) / 2)


def reach_of(note: Note, instrument: Instrument) -> Reach:
    if instrument.wave == "drums":
        return Reach(0, 0)
    slide, steps = [point.semitones for point in note.slide] or [0], instrument.arpeggio or (0,)
    detune = (instrument.detune or 0) / 100
    return Reach(min(slide) + min(steps) + detune, max(slide) + max(steps) + detune)


def widest_reach(timeline: Timeline, track: int, transpose: float) -> float:
    """Of a whole track, with its vibratos. As their depth is in Hz, down is further than up."""
    widest = 0.0
    for note in timeline.song.tracks[track].distinct:
        assert note.note is not None
        reach, swing = reach_of(note, timeline.instrument_of(track, note)), 0.0
        if note.vibrato:
            pitch = note.note + timeline.transpose + transpose + reach.lowest
            share = note.vibrato.depth / (440 * 2 ** ((pitch - 69) / 12))
            swing = -12 * log2(max(1 - share, 0.01))
        widest = max(widest, swing - reach.lowest, swing + reach.highest)
    return widest
