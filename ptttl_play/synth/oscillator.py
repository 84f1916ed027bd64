"""A wave at one pitch, with or without vibrato. A cycle of phase is 2**32."""

from __future__ import annotations

from functools import lru_cache
from math import pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.instrument import Wave
from .note_spec import Pitched
from .wavetable import NOISE_CYCLES, Samples, harmonics_below, look_up, table_of

PAGE_FRAMES = 1 << 14  # worked on at once: the steps between stay in the processor's cache
LOWEST_HZ = 4.0
BRIGHTEST_NOISE = 1 / 16.1  # of the sample rate

_TUNING = 4.6e-5  # 0.08 cent
_FASTEST_VIBRATO_HZ = 200.0
_SHORTEST_LOOP_FRAMES = 512  # a shorter one is slow to copy


class Swing(NamedTuple):
    """A vibrato as it is synthesized."""

    rate_hz: float
    depth_hz: float
    delay_frames: int


def repeat(out: Samples, first: int, loop: Samples) -> None:
    """Fill `out` with the frames of an endless `loop`, from `first` on."""
    size = len(loop)
    head = loop[first % size :][: len(out)]
    out[: len(head)] = head
    rest = out[len(head) :]
    whole = len(rest) // size * size
    rest[:whole].reshape(-1, size)[:] = loop
    rest[whole:] = loop[: len(rest) - whole]


@lru_cache(maxsize=256)
def steady_loop(wave: str | Wave, frequency: float, rate: int) -> Samples:
    """Return whole cycles of a wave, to be repeated for as long as the note lasts."""
    cycles, size = loop_size(frequency, rate)
    phase = np.arange(size * -(-_SHORTEST_LOOP_FRAMES // size), dtype=np.uint32)
    phase *= np.uint32(round(cycles / size * 2**32))
    return look_up(table_of(wave, _harmonics(wave, frequency, rate)), phase)


def loop_size(frequency: float, rate: int) -> tuple[int, int]:
    """Return the number of cycles, and of frames, in the shortest loop that is still in tune."""
    ratio = rest = frequency / rate
    cycles, size, last_cycles, last_size = 0, 1, 1, 0
    while abs(cycles / size - ratio) > ratio * _TUNING:  # the continued fraction of the ratio
        term, rest = divmod(1 / rest, 1)
        cycles, last_cycles = int(term) * cycles + last_cycles, cycles
        size, last_size = int(term) * size + last_size, size
    return cycles, size


def swinging(shape: Pitched, first: int, count: int) -> Samples:
    """Return the samples of a note that cannot be looped: vibrato, noise or a shifted phase."""
    frequency = _frequency(shape)
    swing = swing_of(shape, frequency, frequency)
    harmonics = _harmonics(shape.tone.wave, frequency + swing.depth_hz + swing.rate_hz, shape.rate)
    return look_up(table_of(shape.tone.wave, harmonics), swinging_phase(shape, first, count))


def swinging_phase(shape: Pitched, first: int, count: int) -> NDArray[np.uint32]:
    frequency, rate = _frequency(shape), shape.rate
    cycles = NOISE_CYCLES if shape.tone.wave == "noise" else 1
    step, swing = round(frequency / cycles / rate * 2**32), swing_of(shape, frequency, frequency)
    phase = np.arange(count, dtype=np.uint32) * np.uint32(step)
    phase += np.uint32((first * step + (shape.phase or 0)) % 2**32)
    if swing.depth_hz:
        phase += swing_phase(swing._replace(depth_hz=swing.depth_hz / cycles), rate, first, count)
    return phase


def swing_of(shape: Pitched, lowest_hz: float, highest_hz: float) -> Swing:
    """It stays above 0 Hz and below half the sample rate, or it would fold back."""
    if not shape.vibrato:
        return Swing(0.0, 0.0, 0)
    rate_hz = min(shape.vibrato.rate, _FASTEST_VIBRATO_HZ)
    room_above = shape.rate / 2 - highest_hz - 2 * rate_hz
    depth_hz = max(0.0, min(shape.vibrato.depth, lowest_hz, room_above))
    return Swing(rate_hz, depth_hz, shape.tone.vibrato_delay_frames)


@lru_cache(maxsize=64)
def swing_phase(swing: Swing, rate: int, first: int, count: int) -> NDArray[np.uint32]:
    """The phase that a vibrato adds. As its depth is in Hz, that is the same at every pitch.

    The integral of depth * sin(2 pi rate t) is depth / (pi rate) * sin(pi rate t)^2.
    """
    speed = pi * max(swing.rate_hz, 1e-6)
    seconds = np.maximum(np.arange(first, first + count) - swing.delay_frames, 0) / rate
    return as_phase(swing.depth_hz / speed * np.sin(speed * seconds) ** 2)


def as_phase(cycles: NDArray[np.float64]) -> NDArray[np.uint32]:
    return np.asarray((cycles - np.floor(cycles)) * 2**32, np.int64).astype(np.uint32)


def _frequency(shape: Pitched) -> float:
    is_noise = shape.tone.wave == "noise"
    return min(shape.frequency, shape.rate * BRIGHTEST_NOISE) if is_noise else shape.frequency


def _harmonics(wave: str | Wave, frequency: float, rate: int) -> int:
    return 1 if wave in ("sine", "noise") else max(1, harmonics_below(rate * 0.4995, frequency))
