"""Generate a wave whose pitch moves: in a slide, an arpeggio, or both.

The pitch runs in straight lines between breakpoints. As the lines are straight in semitones, the
frequency changes exponentially along each. The phase is the integral of the frequency, which has
an exact formula. So the wave has no breaks, and any frame can be computed without those before it.

The number of harmonics that fit changes with the pitch, so the oscillator crossfades between
wavetables as it goes. `oscillator.py` explains the phase, and `wavetable.py` the tables.
"""

from __future__ import annotations

from functools import lru_cache
from math import log, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .note_spec import PitchedSpec
from .oscillator import (
    MAX_NOISE_CYCLES_PER_FRAME,
    MIN_FREQUENCY_HZ,
    NO_VIBRATO,
    LimitedVibrato,
    cycles_to_phase,
    limit_vibrato,
    vibrato_phase,
)
from .wavetable import MAX_HARMONICS, NOISE_CYCLES, Samples, filtered_wavetable, look_up, wavetable

_Floats = NDArray[np.float64]

# An arpeggio slides to its next note in this time, as a sudden step would be heard as a click.
_ARPEGGIO_SLIDE_SECONDS = 0.003
_BANDWIDTH_FRACTION = 0.47  # of the sample rate, which harmonics may fill: a little under half
_TABLES_PER_OCTAVE = 2  # the wavetables for each doubling of the number of harmonics
_MAX_CYCLES_PER_FRAME = 4  # far above what is heard; it keeps the phase small enough to be precise
# A note fades to silence as its pitch rises through the top ninth of the bandwidth.
_FADE_OUT_STEEPNESS = 8


class _PitchCurve(NamedTuple):
    """A note's pitch over time. Each array has one value for each breakpoint."""

    frames: _Floats  # where the breakpoint is, from the start of the note
    cycles_per_frame: _Floats  # the frequency there
    growth: _Floats  # the change per frame in the frequency's logarithm, up to the next breakpoint
    cycles: _Floats  # the number of cycles since the start of the note


def glide_samples(spec: PitchedSpec, first: int, count: int) -> Samples:
    """Return `count` samples of a note's wave from frame `first` on, without the envelope."""
    phase = glide_phase(spec, first, count)
    if spec.timbre.wave == "noise":
        return look_up(wavetable("noise", 1), phase)
    frames = np.arange(first, first + count, dtype=float)
    vibrato = _vibrato_of(spec)
    semitones = _slide_semitones(spec, frames)
    if spec.timbre.cutoff_hz is None:
        # The table is chosen for the arpeggio's top note, so that it does not change at each step.
        semitones += max(spec.timbre.arpeggio, default=0)
    elif spec.timbre.arpeggio:  # the table holds the filter, which differs for each step
        semitones += np.interp(frames, *_arpeggio_breakpoints(spec))
    highest_hz = spec.frequency * 2 ** (semitones / 12) + vibrato.depth_hz + vibrato.rate_hz
    harmonic_limit = _BANDWIDTH_FRACTION * spec.sample_rate / highest_hz
    return _look_up_band_limited(spec, phase, harmonic_limit)


def glide_phase(spec: PitchedSpec, first: int, count: int) -> NDArray[np.uint32]:
    """Return the phase of a note's wave at each of `count` frames from `first` on."""
    cycles = _cycles_at(_pitch_curve(spec), first, count)
    cycles_per_table = NOISE_CYCLES if spec.timbre.wave == "noise" else 1
    phase = cycles_to_phase(cycles / cycles_per_table)
    if spec.phase_offset:
        phase += np.uint32(spec.phase_offset)
    vibrato = _vibrato_of(spec)
    if vibrato.depth_hz:
        vibrato = vibrato._replace(depth_hz=vibrato.depth_hz / cycles_per_table)
        phase += vibrato_phase(vibrato, spec.sample_rate, first, count)
    return phase


def _cycles_at(curve: _PitchCurve, first: int, count: int) -> _Floats:
    """Return the number of cycles since the note's start, at each of `count` frames."""
    frames = np.arange(first, first + count, dtype=float)
    # Each frame's latest breakpoint. Often one serves for all, which saves looking each one up.
    point, last_point = curve.frames.searchsorted((first, first + count - 1), "right") - 1
    if point != last_point:
        point = curve.frames.searchsorted(frames, "right") - 1
    integral = _integrate_exp(curve.growth[point], frames - curve.frames[point])
    return np.asarray(curve.cycles[point] + curve.cycles_per_frame[point] * integral)


def _vibrato_of(spec: PitchedSpec) -> LimitedVibrato:
    """Return the note's vibrato, limited so that it fits at every pitch that the note passes."""
    if not spec.vibrato:
        return NO_VIBRATO
    cycles_per_frame = _pitch_curve(spec).cycles_per_frame
    return limit_vibrato(
        spec,
        lowest_hz=cycles_per_frame.min() * spec.sample_rate,
        highest_hz=cycles_per_frame.max() * spec.sample_rate,
    )


def _look_up_band_limited(
    spec: PitchedSpec, phase: NDArray[np.uint32], harmonic_limit: _Floats
) -> Samples:
    """Return the wave at each phase, with no more harmonics than that frame's `harmonic_limit`.

    Table number n has 2 ** (n / _TABLES_PER_OCTAVE) harmonics. Each frame is a blend of the two
    richest tables that fit, so that the sound does not change suddenly from one to the next.
    """
    wave = spec.timbre.wave
    cutoff_hz = spec.timbre.cutoff_hz
    tables_are_alike = wave == "sine" and cutoff_hz is None
    max_harmonics = 2 if tables_are_alike else MAX_HARMONICS
    # A fractional table number for each frame. Subtracting 1 makes the table above it fit too.
    ideal = np.clip(np.log2(harmonic_limit), -1, log2(max_harmonics)) * _TABLES_PER_OCTAVE - 1
    lowest_table = max(-1, int(np.floor(ideal.min())))
    highest_table = int(np.floor(ideal.max())) + 1
    bandwidth_hz = _BANDWIDTH_FRACTION * spec.sample_rate
    samples = np.zeros(len(phase), np.float32)
    for number in range(lowest_table, highest_table + 1):
        weight = 1 - np.abs(ideal - number)
        is_used = weight > 0
        if is_used.any():
            used = slice(None) if is_used.all() else np.flatnonzero(is_used)
            harmonics = max(1, int(2 ** (number / _TABLES_PER_OCTAVE)))
            # The pitch at which this table has all the weight.
            frequency = bandwidth_hz / 2 ** ((number + 1) / _TABLES_PER_OCTAVE)
            table = filtered_wavetable(wave, harmonics, frequency, cutoff_hz)
            samples[used] += look_up(table, phase[used].copy()) * weight[used].astype(np.float32)
    if harmonic_limit.min() >= 1 + 1 / _FADE_OUT_STEEPNESS:
        return samples
    # Where not even the fundamental fits, the note is silent.
    fade = np.clip((harmonic_limit - 1) * _FADE_OUT_STEEPNESS, 0, 1)
    return samples * fade.astype(np.float32)


def _slide_semitones(spec: PitchedSpec, frames: _Floats) -> _Floats:
    """Return how far the slide has moved the pitch at each of `frames`."""
    if not spec.slide:
        return np.zeros(len(frames))
    return np.interp(frames, _slide_frames(spec), [point.semitones for point in spec.slide])


def _slide_frames(spec: PitchedSpec) -> list[float]:
    """Return the frame of each point of the slide."""
    return [point.share * spec.voice_frames for point in spec.slide]


def _arpeggio_breakpoints(spec: PitchedSpec) -> tuple[_Floats, _Floats]:
    """Return the frames at which each step of the arpeggio starts and ends, and their semitones."""
    timbre = spec.timbre
    if not timbre.arpeggio:
        return np.zeros(1), np.zeros(1)
    steps = np.arange(spec.frames // timbre.arpeggio_step_frames + 1)
    steady_frames = timbre.arpeggio_step_frames - _ARPEGGIO_SLIDE_SECONDS * spec.sample_rate
    frames = (steps[:, None] * timbre.arpeggio_step_frames + [0, steady_frames]).ravel()
    semitones = np.resize(np.array(timbre.arpeggio, float), len(steps)).repeat(2)
    return frames, semitones


def _pitch_curve(spec: PitchedSpec) -> _PitchCurve:
    """Combine a note's slide and arpeggio into one curve."""
    # `Synth.in_phase` tries several offsets on one note. They all share its cached curve.
    return _cached_pitch_curve(spec._replace(phase_offset=None))


@lru_cache(maxsize=128)
def _cached_pitch_curve(spec: PitchedSpec) -> _PitchCurve:
    slide_frames = np.array([0, spec.frames, *_slide_frames(spec)], float)
    arpeggio_frames, arpeggio_semitones = _arpeggio_breakpoints(spec)
    frames = np.array(sorted({*slide_frames.tolist(), *arpeggio_frames.tolist()}))
    semitones = _slide_semitones(spec, frames)
    semitones = semitones + np.interp(frames, arpeggio_frames, arpeggio_semitones)

    # These frequencies are in cycles per frame.
    lowest = MIN_FREQUENCY_HZ / spec.sample_rate
    highest = MAX_NOISE_CYCLES_PER_FRAME if spec.timbre.wave == "noise" else _MAX_CYCLES_PER_FRAME
    log_frequency = log(spec.frequency / spec.sample_rate) + semitones * log(2) / 12
    log_frequency = np.clip(log_frequency, log(lowest), log(highest))
    cycles_per_frame = np.exp(log_frequency)

    segment_frames = np.diff(frames)
    growth = np.diff(log_frequency) / segment_frames
    cycles = np.cumsum(cycles_per_frame[:-1] * _integrate_exp(growth, segment_frames))
    return _PitchCurve(
        frames=frames,
        cycles_per_frame=cycles_per_frame,
        growth=np.concatenate((growth, [0])),
        cycles=np.concatenate(([0], cycles)),
    )


def _integrate_exp(growth: _Floats, frames: _Floats) -> _Floats:
    """Return the integral of exp(growth * t), for t from 0 to `frames`."""
    is_steady = np.abs(growth) < 1e-15  # the general formula would divide by zero
    if not is_steady.any():
        return np.asarray(np.expm1(growth * frames) / growth)
    return np.where(is_steady, frames, np.expm1(growth * frames) / np.where(is_steady, 1, growth))
