"""Define the waveforms, and store one cycle of each as a band-limited wavetable.

A wave is a sum of harmonics: sines at 1, 2, 3, ... times its frequency. A harmonic above half the
sample rate cannot be represented. It *aliases*, which means that it is heard at a wrong, lower
pitch. So a square wave is not drawn with corners, but built by an inverse FFT from only those
harmonics that fit. That is what *band-limited* means, and why a high note needs a different table
from a low one. A track's `cutoff` is built into the table too, by weakening its harmonics, so the
filter costs nothing while a note plays.

A wave is given by its name, or as a `Wave`, which holds the harmonics of a custom one. To add a
named wave, put it in `WAVES` in `../model/instrument.py`. Then give a pulse's width in
`_DUTY_CYCLES`, or any other wave's harmonics in `_harmonic_amplitudes`.
"""

from __future__ import annotations

from functools import lru_cache
from math import ceil, log2, sqrt
from typing import Any

import numpy as np
from numpy.fft import irfft
from numpy.typing import NDArray

from ..model.wave import Wave
from .lowpass import lowpass_gains

Samples = NDArray[np.float32]
# The real part is a point's value. The imaginary part is the slope from there to the next point,
# per unit of phase, so that one look-up fetches both.
Wavetable = NDArray[np.complex64]

PHASE_PER_CYCLE = 2**32  # a phase is a uint32, which wraps round at the end of the table
MAX_CREST_FACTOR = 3.0  # the highest peak that a table may have at an RMS (root mean square) of 1
MAX_HARMONICS = 1024
NOISE_CYCLES = 4096  # the noise table lasts this many periods of a note, so it seldom repeats

_NOISE_VALUES_PER_CYCLE = 16
_NOISE_BLOCK_LENGTH = 32
_NOISE_INTERPOLATION_GAIN = 0.85  # interpolating between random values loses about 15% of the RMS
_HASH_FACTORS = (0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35)  # the golden ratio, and two of MurmurHash3's

_MAX_EXACT_HARMONICS = 16  # counts up to this are not rounded
_HARMONIC_COUNTS_PER_OCTAVE = 3
_MIN_TABLE_POINTS = 1024
_CUTOFFS_PER_OCTAVE = 12  # a cutoff is rounded to these, so that a moving pitch needs few tables
_HIGHEST_HARMONIC_PER_CUTOFF = 16  # the filter takes 88 dB from that one, so any above are dropped
_MIN_NORMALIZED_RMS = 0.1  # limits the gain, so a wave without its strong harmonics stays quiet

_DUTY_CYCLES = {"square": 0.5, "pulse25": 0.25, "pulse12": 0.125}
_BUZZER_DUTY_CYCLE = 0.3
_BUZZER_RESONANT_HARMONIC = 3.2
_BUZZER_Q = 1.2  # the sharpness of the resonance


def harmonics_below(limit_hz: float, frequency: float) -> int:
    """Return how many harmonics of `frequency` to use, so that none lies above `limit_hz`.

    A large count is rounded down to one of a few values, so that nearby pitches share a table.
    """
    count = min(int(limit_hz / frequency), MAX_HARMONICS)
    if count <= _MAX_EXACT_HARMONICS:
        return count
    step = int(log2(count) * _HARMONIC_COUNTS_PER_OCTAVE)
    return int(2 ** (step / _HARMONIC_COUNTS_PER_OCTAVE))


@lru_cache(maxsize=128)
def wavetable(wave: str | Wave, harmonics: int) -> Wavetable:
    """Return one cycle of a wave, made from no more than its first `harmonics` harmonics.

    Noise has one long table, whatever `harmonics` is.
    """
    if wave == "noise":
        return _with_slopes(white_noise())
    amplitudes = _harmonic_amplitudes(wave)[:harmonics]
    cycle = _cycle_of(amplitudes, _table_size(wave, len(amplitudes)))
    cycle *= _normalizing_gain(amplitudes, cycle)
    return _with_slopes(cycle)


def filtered_wavetable(
    wave: str | Wave, harmonics: int, frequency: float, cutoff_hz: float | None
) -> Wavetable:
    """Return the `wavetable` for a note of `frequency` Hz, as a low-pass filter leaves it.

    Noise has no harmonics to weaken, so it is returned as it is, and `note.py` filters its samples.
    """
    if cutoff_hz is None or wave == "noise":
        return wavetable(wave, harmonics)
    steps = round(log2(cutoff_hz / frequency) * _CUTOFFS_PER_OCTAVE)
    return _filtered_wavetable(wave, harmonics, 2 ** (steps / _CUTOFFS_PER_OCTAVE))


def look_up(table: Wavetable, phase: NDArray[np.uint32]) -> Samples:
    """Return the wave's value at each phase, by linear interpolation. This overwrites `phase`."""
    # The top bits of a phase pick a point, and the rest say how far it is towards the next.
    index_bits = len(table).bit_length() - 1
    fraction_bits = 32 - index_bits
    points = table.take(phase >> np.uint32(fraction_bits), mode="clip")
    phase &= np.uint32((1 << fraction_bits) - 1)
    samples = phase.view(np.int32).astype(np.float32)  # converting a signed int is faster
    samples *= points.imag
    samples += points.real
    return samples


@lru_cache(maxsize=1)
def white_noise() -> NDArray[np.float64]:
    """Return a long stretch of white noise, which is the same every time.

    It is made by hashing a counter, as numpy.random takes long to import.
    """
    bits = np.arange(1, _NOISE_VALUES_PER_CYCLE * NOISE_CYCLES + 1, dtype=np.uint32)
    for factor in _HASH_FACTORS:
        bits *= np.uint32(factor)
        bits ^= bits >> np.uint32(15)
    blocks = (bits / 2.0**32).reshape(-1, _NOISE_BLOCK_LENGTH)
    blocks -= blocks.mean(axis=1, keepdims=True)  # so that even a short burst has no DC offset
    return np.asarray(blocks.ravel() / (blocks.std() * _NOISE_INTERPOLATION_GAIN))


@lru_cache(maxsize=512)
def _filtered_wavetable(wave: str | Wave, harmonics: int, cutoff_harmonic: float) -> Wavetable:
    """Return a wavetable whose cutoff is `cutoff_harmonic` times its fundamental."""
    count = min(harmonics, ceil(_HIGHEST_HARMONIC_PER_CUTOFF * cutoff_harmonic))
    amplitudes = _harmonic_amplitudes(wave)[:count] * _unfiltered_gain(wave, harmonics)
    amplitudes = amplitudes * lowpass_gains(np.arange(1, len(amplitudes) + 1), cutoff_harmonic)
    # The harmonics above the cutoff are so weak that they need no more points.
    size = _table_size(wave, min(len(amplitudes), ceil(cutoff_harmonic)))
    return _with_slopes(_cycle_of(amplitudes, size))


@lru_cache(maxsize=256)
def _unfiltered_gain(wave: str | Wave, harmonics: int) -> float:
    """Return the gain of the table with no filter. A filter must not change the low harmonics."""
    amplitudes = _harmonic_amplitudes(wave)[:harmonics]
    return _normalizing_gain(amplitudes, _cycle_of(amplitudes, _table_size(wave, len(amplitudes))))


def _cycle_of(amplitudes: NDArray[Any], size: int) -> NDArray[Any]:
    """Return `size` points of one cycle of the wave that has these harmonics."""
    spectrum = np.zeros(len(amplitudes) + 1, np.complex64)
    spectrum[1:] = amplitudes * (-0.5j * size)  # irfft turns this factor into a sine of amplitude 1
    return irfft(spectrum, size)


def _normalizing_gain(amplitudes: NDArray[Any], cycle: NDArray[Any]) -> float:
    """Return the factor that gives a cycle an RMS of 1, or less if it would peak too high."""
    # The RMS counts only the harmonics that are left, so high notes are as loud as low ones.
    rms = sqrt(np.vdot(amplitudes, amplitudes).real / 2)
    peak = max(cycle.max(), -cycle.min())
    return float(1 / max(rms, peak / MAX_CREST_FACTOR, _MIN_NORMALIZED_RMS))


def _table_size(wave: str | Wave, harmonics: int) -> int:
    """Return a power of two that is enough points to keep interpolation errors below -80 dB."""
    # The built-in waves need fewer points, as their high harmonics are weak.
    points = 128 * harmonics if isinstance(wave, Wave) else 140 * harmonics**0.75
    return max(_MIN_TABLE_POINTS, 1 << int(points).bit_length())


@lru_cache(maxsize=16)
def _harmonic_amplitudes(wave: str | Wave) -> NDArray[Any]:
    """Return a wave's Fourier series: the amplitude of each harmonic, from the fundamental up.

    As in `Wave`, a real amplitude is that of a sine, and an imaginary one that of a cosine.
    """
    if isinstance(wave, Wave):
        return np.array(wave.harmonics[:MAX_HARMONICS])
    count = 1 if wave == "sine" else MAX_HARMONICS
    k = np.arange(1, count + 1)  # the number of each harmonic
    amplitudes: NDArray[Any]
    if wave == "triangle":
        amplitudes = np.sin(k * np.pi / 2) / k**2
    elif wave in _DUTY_CYCLES:
        amplitudes = _pulse_amplitudes(k, _DUTY_CYCLES[wave]) / 2
    elif wave == "buzzer":
        # A pulse played through a piezo disc, which has little bass and resonates.
        detuning = k / _BUZZER_RESONANT_HARMONIC - _BUZZER_RESONANT_HARMONIC / k
        resonance = 1 / (1 + 1j * _BUZZER_Q * detuning)
        amplitudes = _pulse_amplitudes(k, _BUZZER_DUTY_CYCLE) * resonance
    else:  # a sawtooth, or a sine, which is a sawtooth's first harmonic
        amplitudes = (-1.0) ** (k + 1) / k
    return amplitudes


def _pulse_amplitudes(k: NDArray[Any], duty_cycle: float) -> NDArray[Any]:
    """Return the harmonics `k` of a wave that is high for the fraction `duty_cycle` of a cycle."""
    angle = 2 * np.pi * k * duty_cycle
    return np.asarray((1 - np.cos(angle) + 1j * np.sin(angle)) / k)


def _with_slopes(cycle: NDArray[Any]) -> Wavetable:
    """Make a wavetable from the values of one cycle, by storing each value's slope beside it."""
    table = np.empty(len(cycle), np.complex64)
    table.real = cycle
    slopes = table.imag  # a view, so writing to it fills the table
    np.subtract(cycle[1:], cycle[:-1], out=slopes[:-1], casting="same_kind")
    slopes[-1] = cycle[0] - cycle[-1]
    slopes *= len(cycle) / PHASE_PER_CYCLE
    return table
