"""A wave whose pitch moves: a slide, an arpeggio, or both.

The pitch is a line through points, in octaves over frames. Its phase is the exact integral, so it
has no jump, and each frame still depends only on its index.
"""

from __future__ import annotations

from functools import lru_cache
from math import log, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .note_spec import Pitched
from .oscillator import BRIGHTEST_NOISE, LOWEST_HZ, Swing, as_phase, swing_of, swing_phase
from .wavetable import MOST_HARMONICS, NOISE_CYCLES, Samples, look_up, table_of

_Numbers = NDArray[np.float64]

_STEP_SECONDS = (
    0.003  # from one note of an arpeggio to the next, as a jump would be heard as a tick
)
_BAND = 0.47  # of the sample rate: what the harmonics may fill
_TABLES_PER_OCTAVE = 2


class _Course(NamedTuple):
    """At each point of the line: where it is, and how it goes on."""

    frames: _Numbers
    speed: _Numbers  # cycles a frame
    growth: _Numbers  # of the speed's logarithm, a frame
    cycles: _Numbers  # gone through so far


def gliding(shape: Pitched, first: int, count: int) -> Samples:
    phase = gliding_phase(shape, first, count)
    if shape.tone.wave == "noise":
        return look_up(table_of("noise", 1), phase)
    frames, swing = np.arange(first, first + count, dtype=float), _swing(shape)
    # The table goes by the arpeggio's top note, so that it does not change at each step.
    semitones = _slide_at(shape, frames) + max(shape.tone.arpeggio, default=0)
    highest_hz = shape.frequency * 2 ** (semitones / 12) + swing.depth_hz + swing.rate_hz
    return _band_limited(shape, phase, _BAND * shape.rate / highest_hz)


def gliding_phase(shape: Pitched, first: int, count: int) -> NDArray[np.uint32]:
    course, frames = _course(shape), np.arange(first, first + count, dtype=float)
    index = np.searchsorted(course.frames, frames, "right") - 1
    gone = frames - course.frames[index]
    cycles = course.cycles[index] + course.speed[index] * _integral(course.growth[index], gone)
    per_cycle = NOISE_CYCLES if shape.tone.wave == "noise" else 1
    phase, swing = as_phase(cycles / per_cycle), _swing(shape)
    if shape.phase:
        phase += np.uint32(shape.phase)
    if swing.depth_hz:
        phase += swing_phase(
            swing._replace(depth_hz=swing.depth_hz / per_cycle), shape.rate, first, count
        )
    return phase


def _swing(shape: Pitched) -> Swing:
    speed = _course(shape).speed
    return swing_of(shape, speed.min() * shape.rate, speed.max() * shape.rate)


def _band_limited(shape: Pitched, phase: NDArray[np.uint32], room: _Numbers) -> Samples:
    """Each frame blends the two fullest tables whose harmonics number no more than its `room`."""
    wave = shape.tone.wave
    most = 2 if wave == "sine" else MOST_HARMONICS
    rung = np.clip(np.log2(room), -1, log2(most)) * _TABLES_PER_OCTAVE - 1
    out = np.zeros(len(phase), np.float32)
    for each in range(max(-1, int(np.floor(rung.min()))), int(np.floor(rung.max())) + 2):
        weight = 1 - np.abs(rung - each)
        if len(near := np.flatnonzero(weight > 0)):
            table = table_of(wave, max(1, int(2 ** (each / _TABLES_PER_OCTAVE))))
            out[near] += look_up(table, phase[near]) * weight[near].astype(np.float32)
    # What is too high for even its fundamental fades out.
    return out * np.clip((room - 1) * 8, 0, 1).astype(np.float32)


def _slide_at(shape: Pitched, frames: _Numbers) -> _Numbers:
    if not shape.slide:
        return np.zeros(len(frames))
    corners = [point.share * shape.written_frames for point in shape.slide]
    return np.interp(frames, corners, [point.semitones for point in shape.slide])


@lru_cache(maxsize=16)
def _course(shape: Pitched) -> _Course:
    tone = shape.tone
    corners = np.array(
        [0, shape.frames, *(p.share * shape.written_frames for p in shape.slide)], float
    )
    step_frames, step_semitones = np.zeros(1), np.zeros(1)
    if tone.arpeggio:
        numbers = np.arange(shape.frames // tone.arpeggio_frames + 1)
        held = tone.arpeggio_frames - _STEP_SECONDS * shape.rate
        step_frames = (numbers[:, None] * tone.arpeggio_frames + [0, held]).ravel()
        step_semitones = np.resize(np.array(tone.arpeggio, float), len(numbers)).repeat(2)
    frames = np.array(sorted({*corners.tolist(), *step_frames.tolist()}))
    semitones = _slide_at(shape, frames) + np.interp(frames, step_frames, step_semitones)
    top = BRIGHTEST_NOISE if tone.wave == "noise" else 4
    log_speed = log(shape.frequency / shape.rate) + semitones * log(2) / 12
    log_speed = np.clip(log_speed, log(LOWEST_HZ / shape.rate), log(top))
    speed, lengths = np.exp(log_speed), np.diff(frames)
    growth = np.diff(log_speed) / lengths
    cycles = np.cumsum(speed[:-1] * _integral(growth, lengths))
    return _Course(frames, speed, np.append(growth, 0), np.insert(cycles, 0, 0))


def _integral(growth: _Numbers, frames: _Numbers) -> _Numbers:
    """Of exp(growth * t), from 0 to `frames`."""
    steady = np.abs(growth) < 1e-15
    return np.where(steady, frames, np.expm1(growth * frames) / np.where(steady, 1, growth))
