"""Apply a track's curves to a bus of its notes: the swells, the pans and the filter sweeps.

The notes themselves are made without these settings, so they are still cached, and a chord costs no
more to filter than one note.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from ..model.curve import Curve, sampled
from ..transport.movement import Movement, heard_span
from ..transport.ramp import in_frames
from .lowpass import swept, whole_chunks
from .patch import patches_of, stereo_gains
from .wavetable import Samples

# The filter smears a note a little in both directions. The song's ends get a fade this long.
_EDGE_SECONDS = 0.002


class MovingBus:
    """The curves of one bus, over those frames of a block in which its notes are heard.

    Args:
        movement: The stretch of the track's curves that the notes follow.
        block: The frames that are being rendered.
        notes: The frames from the start of the first note to the end of the last.
        sample_rate: Frames per second.

    Attributes:
        frames: The frames of the block in which the bus can be heard. It may be empty.
    """

    def __init__(self, movement: Movement, block: range, notes: range, sample_rate: int) -> None:
        self._movement = movement
        self._part = movement.passage.part
        self._sample_rate = sample_rate
        self._margin = patches_of(self._part.timeline, sample_rate)[self._part.track].sweep_margin
        if self._margin:
            notes = whole_chunks(notes.start - self._margin, notes.stop + self._margin)
        self.frames = range(max(block.start, notes.start), min(block.stop, notes.stop))

    def samples(self, mix: Callable[[range], Samples]) -> Samples:
        """Return the bus's samples at its cutoff and volume. `mix` adds up its notes in a span."""
        samples = self._filtered(mix) if self._margin else mix(self.frames)
        if volume := self._curve("volume", self.frames):
            gain = sampled(volume, self.frames.start, len(self.frames))
            # As on a General MIDI synth, the volume of a MIDI file is squared.
            samples *= gain * gain if self._part.timeline.song.midi_mix else gain
        return samples

    def pan(self) -> tuple[Samples, Samples] | None:
        """Return the gains of the left and the right speaker, or None if the pan has no curve."""
        if not (pan := self._curve("pan", self.frames)):
            return None
        values = sampled(pan, self.frames.start, len(self.frames))
        return stereo_gains(values, constant_power=self._part.timeline.song.midi_mix)

    def _filtered(self, mix: Callable[[range], Samples]) -> Samples:
        margin, frames = self._margin, self.frames
        chunks = whole_chunks(frames.start, frames.stop)
        unfiltered = mix(range(chunks.start - margin, chunks.stop + margin))
        cutoff = self._curve("cutoff", chunks)
        samples = swept(unfiltered, margin, cutoff, chunks.start, self._sample_rate)
        samples = samples[frames.start - chunks.start : frames.stop - chunks.start]
        start, end = heard_span(self._part, frames.stop / self._sample_rate + _EDGE_SECONDS)
        fades = [[(start, 0.0), (start + _EDGE_SECONDS, 1.0)]]
        if end < inf:
            fades.append([(end - _EDGE_SECONDS, 1.0), (end, 0.0)])
        for fade in fades:
            multiply(samples, in_frames(fade, self._sample_rate), frames.start)
        return samples

    def _curve(self, key: str, frames: range) -> Curve:
        start, end = (frame / self._sample_rate for frame in (frames.start - 1, frames.stop + 1))
        return in_frames(self._movement.curve(key, start, end), self._sample_rate)


def multiply(samples: Samples, gain: Curve, first: int) -> None:
    """Multiply samples that begin at the frame `first` by a curve in frames, in place."""
    values = sampled(gain, first, len(samples))
    if values.ndim or values != 1:
        samples *= values
