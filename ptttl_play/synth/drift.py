"""Generate a wave whose pitch *drifts*: it moves a few semitones with the player's transposition.

`glide.py` could do this too. But in a ramp every note of the song moves, and each numpy call hands
the GIL to a busy game for 5 ms. This oscillator needs far fewer calls, as one wavetable
serves for the whole note. Also, every pitch grows by the same factor in each frame, so all notes
share one cached curve (`_integral`). `ramped_spec` in `note_spec.py` decides which notes drift.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise
from math import ceil, expm1, log

import numpy as np
from numpy.typing import NDArray

from .note_spec import Drift, PitchedSpec
from .oscillator import CHUNK_FRAMES, limit_vibrato, vibrato_phase, wavetable_for
from .wavetable import PHASE_PER_CYCLE, Samples, look_up


def drift_samples(spec: PitchedSpec, first: int, count: int) -> Samples:
    """Return `count` samples of a note's wave from frame `first` on, without the envelope."""
    return look_up(wavetable_for(spec, *_pitch_range(spec)), drift_phase(spec, first, count))


def drift_phase(spec: PitchedSpec, first: int, count: int) -> NDArray[np.uint32]:
    """Return the phase at each of `count` frames from `first` on, for up to `CHUNK_FRAMES`."""
    drift = spec.drift
    assert drift
    growth = _growth(drift)
    step = spec.frequency / spec.sample_rate * PHASE_PER_CYCLE
    corners = (min(max(ceil(frame), first), first + count) for frame in (drift.start, drift.end))
    wide_phase = np.empty(count, np.int64)
    # There are three stretches: before, during and after the drift. Any of them may be empty.
    edges = pairwise((first, *corners, first + count))
    for (start, end), stretch_growth in zip(edges, (0.0, growth, 0.0), strict=True):
        if end > start:
            drifted = min(max(start - drift.start, 0), drift.end - drift.start)
            ratio = 1 + expm1(growth * drifted)
            # The frames that the wave would have needed to come this far at its first pitch.
            steady_frames = min(start, drift.start) + expm1(growth * drifted) / growth
            steady_frames += max(start - drift.end, 0) * ratio
            out = wide_phase[start - first : end - first]
            np.multiply(
                _integral(stretch_growth)[: end - start], step * ratio, out, casting="unsafe"
            )
            out += round(steady_frames * step + (spec.phase_offset or 0)) % PHASE_PER_CYCLE
    phase = wide_phase.astype(np.uint32)  # this drops the whole cycles
    vibrato = limit_vibrato(spec, *_pitch_range(spec))
    if vibrato.depth_hz:
        phase += vibrato_phase(vibrato, spec.sample_rate, first, count)
    return phase


def _growth(drift: Drift) -> float:
    """Return the change per frame in the frequency's logarithm.

    It is rounded to ten digits, so that all the notes in one ramp have the very same value.
    """
    return float(f"{drift.semitones * log(2) / 12 / (drift.end - drift.start):.9e}")


@lru_cache(maxsize=4)
def _integral(growth: float) -> NDArray[np.float64]:
    """Return the integral of exp(growth * t) from 0 to each frame of a chunk."""
    frames = np.arange(CHUNK_FRAMES, dtype=float)
    # An exponent of 1 is 17 semitones, beyond any drift. The limit keeps a steep one finite.
    return np.expm1(np.minimum(growth * frames, 1)) / growth if growth else frames


def _pitch_range(spec: PitchedSpec) -> list[float]:
    assert spec.drift
    return sorted((spec.frequency, spec.frequency * 2 ** (spec.drift.semitones / 12)))
