"""Generate a wave of one pitch, with or without vibrato.

There are two oscillators here. The general one is a *phase accumulator*. The phase is the place
in the wave's cycle, it advances by a fixed step in each frame, and the sample is read from a
wavetable at that place. The phase is a uint32 in which 2**32 is one cycle, so it wraps round by
overflowing. It is computed from the frame's index, and not carried from one block to the next.

The other oscillator is a shortcut for plain notes, which most are. It computes a short *loop* of
whole cycles once, and then copies it. This has nothing to do with a song's loop. `note.py` picks
the oscillator.
"""

from __future__ import annotations

from functools import lru_cache
from math import ceil, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.wave import Wave
from .note_spec import PitchedSpec
from .wavetable import (
    NOISE_CYCLES,
    PHASE_PER_CYCLE,
    Samples,
    filtered_wavetable,
    harmonics_below,
    look_up,
)

MIN_FREQUENCY_HZ = 4.0  # a steady tone below this is silent, and a glide goes no lower
# The highest pitch of noise. Its table has 16 values to a cycle, so at this pitch none is skipped.
MAX_NOISE_CYCLES_PER_FRAME = 1 / 16.1

# An oscillator makes this many frames at once, so that its arrays fit the processor's cache.
CHUNK_FRAMES = 1 << 14

_BANDWIDTH_FRACTION = 0.4995  # of the sample rate, which harmonics may fill: just under half
_MAX_TUNING_ERROR = 4.6e-5  # of a loop, as a fraction of the frequency: 0.08 cent
_MIN_LOOP_FRAMES = 512  # a shorter loop is slow to copy
_MAX_VIBRATO_RATE_HZ = 200.0


class LimitedVibrato(NamedTuple):
    """A vibrato whose rate and depth are limited to what can be synthesized."""

    rate_hz: float
    depth_hz: float  # how far the pitch moves each way; 0 for no vibrato
    delay_frames: int  # from the start of the note


NO_VIBRATO = LimitedVibrato(rate_hz=0.0, depth_hz=0.0, delay_frames=0)


def fill_with_loop(out: Samples, first: int, loop: Samples) -> None:
    """Fill `out` with `loop` repeated endlessly, from frame `first` of that repetition on."""
    loop_frames = len(loop)
    head = loop[first % loop_frames :][: len(out)]
    out[: len(head)] = head
    rest = out[len(head) :]
    whole_loops_end = len(rest) // loop_frames * loop_frames
    rest[:whole_loops_end].reshape(-1, loop_frames)[:] = loop
    rest[whole_loops_end:] = loop[: len(rest) - whole_loops_end]


@lru_cache(maxsize=256)
def loop_samples(
    wave: str | Wave, frequency: float, cutoff_hz: float | None, sample_rate: int
) -> Samples:
    """Return whole cycles of a wave, to be repeated for as long as the note lasts."""
    cycles, frames = loop_size(frequency, sample_rate)
    copies = ceil(_MIN_LOOP_FRAMES / frames)
    phase = np.arange(frames * copies, dtype=np.uint32)
    phase *= np.uint32(round(cycles / frames * PHASE_PER_CYCLE))
    harmonics = _harmonic_count(wave, frequency, sample_rate)
    return look_up(filtered_wavetable(wave, harmonics, frequency, cutoff_hz), phase)


def loop_size(frequency: float, sample_rate: int) -> tuple[int, int]:
    """Return the number of cycles, and of frames, in a short loop that is still in tune.

    A cycle is seldom a whole number of frames, so a loop needs several cycles. For 440 Hz at a
    sample rate of 44,100 it has 13 cycles in 1,303 frames.
    """
    cycles_per_frame = frequency / sample_rate
    # Each term of the ratio's continued fraction gives a closer fraction, cycles / frames.
    remainder = cycles_per_frame
    cycles, frames = 0, 1
    previous_cycles, previous_frames = 1, 0
    while abs(cycles / frames - cycles_per_frame) > cycles_per_frame * _MAX_TUNING_ERROR:
        term, remainder = divmod(1 / remainder, 1)
        cycles, previous_cycles = int(term) * cycles + previous_cycles, cycles
        frames, previous_frames = int(term) * frames + previous_frames, frames
    return cycles, frames


def accumulator_samples(spec: PitchedSpec, first: int, count: int) -> Samples:
    """Return `count` samples of a note's wave from frame `first` on, without the envelope.

    This is for the notes that cannot be looped: those with vibrato, noise or a phase offset.
    """
    frequency = _frequency_of(spec)
    wave = spec.timbre.wave
    vibrato = limit_vibrato(spec, lowest_hz=frequency, highest_hz=frequency)
    top_hz = frequency + vibrato.depth_hz + vibrato.rate_hz  # the rate is for the sidebands
    harmonics = _harmonic_count(wave, top_hz, spec.sample_rate)
    table = filtered_wavetable(wave, harmonics, frequency, spec.timbre.cutoff_hz)
    return look_up(table, accumulator_phase(spec, first, count))


def accumulator_phase(spec: PitchedSpec, first: int, count: int) -> NDArray[np.uint32]:
    """Return the phase of a note's wave at each of `count` frames from `first` on."""
    frequency = _frequency_of(spec)
    cycles_per_table = NOISE_CYCLES if spec.timbre.wave == "noise" else 1
    step = round(frequency / cycles_per_table / spec.sample_rate * PHASE_PER_CYCLE)
    phase = np.arange(count, dtype=np.uint32) * np.uint32(step)
    phase += np.uint32((first * step + (spec.phase_offset or 0)) % PHASE_PER_CYCLE)
    vibrato = limit_vibrato(spec, lowest_hz=frequency, highest_hz=frequency)
    if vibrato.depth_hz:
        vibrato = vibrato._replace(depth_hz=vibrato.depth_hz / cycles_per_table)
        phase += vibrato_phase(vibrato, spec.sample_rate, first, count)
    return phase


def limit_vibrato(spec: PitchedSpec, lowest_hz: float, highest_hz: float) -> LimitedVibrato:
    """Return the vibrato of a note whose pitch lies between `lowest_hz` and `highest_hz`.

    The depth is reduced to keep the pitch above 0 Hz and below half the sample rate. Beyond
    either it would alias, and be heard as a wrong pitch.
    """
    if not spec.vibrato:
        return NO_VIBRATO
    rate_hz = min(spec.vibrato.rate, _MAX_VIBRATO_RATE_HZ)
    # A vibrato also makes sidebands: tones at multiples of its rate beyond the pitch. Two must fit.
    room_above_hz = spec.sample_rate / 2 - highest_hz - 2 * rate_hz
    depth_hz = max(0.0, min(spec.vibrato.depth, lowest_hz, room_above_hz))
    return LimitedVibrato(rate_hz, depth_hz, spec.timbre.vibrato_delay_frames)


@lru_cache(maxsize=64)
def vibrato_phase(
    vibrato: LimitedVibrato, sample_rate: int, first: int, count: int
) -> NDArray[np.uint32]:
    """Return the phase that a vibrato adds to each of `count` frames from `first` on.

    As the depth is in Hz, the result is the same at every pitch, and is worth caching. Phase is
    the integral of frequency, and the integral of depth * sin(2 pi rate t) is
    depth / (pi rate) * sin(pi rate t)^2.
    """
    pi_rate = pi * max(vibrato.rate_hz, 1e-6)  # never 0, as it is a divisor
    seconds = np.maximum(np.arange(first, first + count) - vibrato.delay_frames, 0) / sample_rate
    return cycles_to_phase(vibrato.depth_hz / pi_rate * np.sin(pi_rate * seconds) ** 2)


def cycles_to_phase(cycles: NDArray[np.float64]) -> NDArray[np.uint32]:
    """Convert numbers of cycles to phases, dropping the whole cycles."""
    return np.asarray((cycles - np.floor(cycles)) * PHASE_PER_CYCLE, np.int64).astype(np.uint32)


def _frequency_of(spec: PitchedSpec) -> float:
    """Return the note's frequency in Hz, which for noise is limited by the sample rate."""
    if spec.timbre.wave == "noise":
        return min(spec.frequency, spec.sample_rate * MAX_NOISE_CYCLES_PER_FRAME)
    return spec.frequency


def _harmonic_count(wave: str | Wave, frequency: float, sample_rate: int) -> int:
    """Return how many harmonics the wavetable for this pitch should have."""
    if wave in ("sine", "noise"):  # one table serves every pitch
        return 1
    return max(1, harmonics_below(sample_rate * _BANDWIDTH_FRACTION, frequency))
