"""One cycle of each wave as a table, holding only the harmonics that a pitch has room for."""

from __future__ import annotations

from functools import lru_cache
from math import log2, sqrt
from typing import Any

import numpy as np
from numpy.fft import irfft
from numpy.typing import NDArray

from ..model.instrument import Wave

Samples = NDArray[np.float32]
Table = NDArray[np.complex64]  # each point's value and, as the imaginary part, its slope

CREST = 3.0  # no table's peak is more than this many times the level that all are set to
NOISE_CYCLES = 4096  # the noise table counts as this many cycles: 16 new values in each

MOST_HARMONICS = 1024
_DUTY = {"square": 0.5, "pulse25": 0.25, "pulse12": 0.125}


def harmonics_below(limit_hz: float, frequency: float) -> int:
    """How many harmonics fit. Above 16 the count moves in steps, so that pitches share tables."""
    count = min(int(limit_hz / frequency), MOST_HARMONICS)
    return count if count <= 16 else int(2 ** (int(log2(count) * 3) / 3))


@lru_cache(maxsize=128)
def table_of(wave: str | Wave, harmonics: int) -> Table:
    if wave == "noise":
        return _with_slopes(noise())
    amplitudes = _amplitudes(wave)[:harmonics]
    # Enough points to keep the error of the lines between them below -80 dB. The built-in waves
    # need fewer, as their high harmonics are weak.
    points = 128 * len(amplitudes) if isinstance(wave, Wave) else 140 * len(amplitudes) ** 0.75
    size = max(1024, 1 << int(points).bit_length())
    spectrum = np.zeros(len(amplitudes) + 1, np.complex64)
    spectrum[1:] = amplitudes * (-0.5j * size)
    cycle = irfft(spectrum, size)
    # Only the harmonics that are left count, but a wave of which little is left stays quiet.
    rms = sqrt(np.vdot(amplitudes, amplitudes).real / 2)
    cycle *= 1 / max(rms, max(cycle.max(), -cycle.min()) / CREST, 0.1)
    return _with_slopes(cycle)


def look_up(table: Table, phase: NDArray[np.uint32]) -> Samples:
    """The wave at each phase, where a cycle is 2**32. Overwrites `phase`."""
    bits = 33 - len(table).bit_length()
    points = table.take(phase >> np.uint32(bits), mode="clip")
    phase &= np.uint32((1 << bits) - 1)
    samples = phase.view(np.int32).astype(np.float32)
    samples *= points.imag
    samples += points.real
    return samples


@lru_cache(maxsize=16)
def _amplitudes(wave: str | Wave) -> NDArray[Any]:
    """As in Wave: a real amplitude is a sine's, an imaginary one a cosine's."""
    if isinstance(wave, Wave):
        return np.array(wave.harmonics[:MOST_HARMONICS])
    k = np.arange(1, 2 if wave == "sine" else MOST_HARMONICS + 1)
    amplitudes: NDArray[Any]
    if wave == "triangle":
        amplitudes = np.sin(k * np.pi / 2) / k**2
    elif wave in _DUTY:
        amplitudes = _pulse(k, _DUTY[wave]) / 2
    elif wave == "buzzer":
        # A 30% pulse through a small disc: little bass, and a ring around the third harmonic.
        ring = 1 / (1 + 1.2j * (k / 3.2 - 3.2 / k))
        amplitudes = _pulse(k, 0.3) * ring
    else:
        amplitudes = (-1.0) ** (k + 1) / k
    return amplitudes


def _pulse(k: NDArray[Any], duty: float) -> NDArray[Any]:
    angle = 2 * np.pi * k * duty
    return np.asarray((1 - np.cos(angle) + 1j * np.sin(angle)) / k)


@lru_cache(maxsize=1)
def noise() -> NDArray[np.float64]:
    """Always the same, and made without numpy.random, which takes long to import."""
    bits = np.arange(1, 16 * NOISE_CYCLES + 1, dtype=np.uint32)
    for factor in (0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35):
        bits *= np.uint32(factor)
        bits ^= bits >> np.uint32(15)
    values = (bits / 2.0**32).reshape(-1, 32)
    values -= values.mean(axis=1, keepdims=True)  # so that even a short burst has no offset
    return np.asarray(values.ravel() / (values.std() * 0.85))  # lines between points lose 15%


def _with_slopes(cycle: NDArray[Any]) -> Table:
    table = np.empty(len(cycle), np.complex64)
    table.real, slopes = cycle, table.imag
    np.subtract(cycle[1:], cycle[:-1], out=slopes[:-1], casting="same_kind")
    slopes[-1] = cycle[0] - cycle[-1]
    slopes *= len(cycle) / 2**32
    return table
