"""The samples of the drums."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..model.drums import Drum, drum_for_key
from .note_spec import Hit
from .wavetable import CREST, Samples, noise

_Numbers = NDArray[np.float64]

_DIES_AWAY = 5.5  # to e to the minus this, by its end
_DROP_SECONDS = 0.022
_ATTACK_SECONDS = 0.0006
_STRIKE_SECONDS = 0.011
_METAL_PARTIALS = 24


@lru_cache(maxsize=48)
def drum_samples(hit: Hit) -> Samples:
    drum, seconds = drum_for_key(hit.note), np.arange(hit.frames) / hit.rate
    dying = np.exp(-_DIES_AWAY * seconds / drum.seconds)
    sound = np.zeros(hit.frames)
    if drum.tone and drum.tone_hz * drum.drop < hit.rate / 2:
        sound += drum.tone * _tone(drum, seconds) * dying
    if drum.noise or drum.metal:
        rattle = drum.noise * _noise(drum, hit) + drum.metal * _metal(drum, hit)
        sound += rattle * _strikes(drum, seconds)
    sound *= np.minimum(seconds / _ATTACK_SECONDS, 1) * np.minimum(
        10 - 10 * seconds / drum.seconds, 1
    )
    # As loud at first as a note of that gain, but with no higher a peak than a wave may have.
    opening = sound[: max(hit.frames // 10, 1)]
    sound *= drum.gain * 0.7 / max(np.sqrt(np.mean(opening**2)), 1e-9)
    return np.asarray(sound * min(1, CREST / max(np.abs(sound).max(), 1e-9)), np.float32)


def _tone(drum: Drum, seconds: _Numbers) -> _Numbers:
    extra = (drum.drop - 1) * _DROP_SECONDS * -np.expm1(-seconds / _DROP_SECONDS)
    return np.asarray(np.sqrt(2) * np.sin(2 * np.pi * drum.tone_hz * (seconds + extra)))


def _noise(drum: Drum, hit: Hit) -> _Numbers:
    size = _fast_size(hit)
    white = np.resize(np.roll(noise(), 997 * hit.note), size)
    return _in_band(np.fft.rfft(white), drum, hit)


def _metal(drum: Drum, hit: Hit) -> _Numbers:
    """Partials that are no harmonics of each other, spread over the band by the golden ratio."""
    size, (low, high) = _fast_size(hit), drum.band_hz
    spread = (np.arange(1, _METAL_PARTIALS + 1) * 0.6180339887 + hit.note / 7) % 1
    bins = (low * (high / low) ** spread * size / hit.rate).astype(int)
    spectrum = np.zeros(size // 2 + 1, complex)
    angles = 1000 * spread[bins < size // 2]
    spectrum[bins[bins < size // 2]] = np.cos(angles) + 1j * np.sin(angles)
    return _in_band(spectrum, drum, hit)


def _in_band(spectrum: NDArray[np.complex128], drum: Drum, hit: Hit) -> _Numbers:
    """With an RMS of 1. At a low sample rate the band moves down, so that a hat is still heard."""
    hertz = np.linspace(0, hit.rate / 2, len(spectrum))
    low, high = min(drum.band_hz[0], hit.rate * 0.3), drum.band_hz[1]
    weights = (hertz / low) ** 3 / np.sqrt((1 + (hertz / low) ** 6) * (1 + (hertz / high) ** 6))
    sound = np.fft.irfft(spectrum * weights)[: hit.frames]
    return np.asarray(sound / max(sound.std(), 1e-12))


def _strikes(drum: Drum, seconds: _Numbers) -> _Numbers:
    """The envelope of the noise and the metal: quick strikes, and then the last one's decay."""
    last = (drum.strikes - 1) * _STRIKE_SECONDS
    quick = np.exp(-3 * (seconds % _STRIKE_SECONDS) / _STRIKE_SECONDS)
    decay = np.exp(
        -_DIES_AWAY * np.maximum(seconds - last, 0) / (drum.seconds * drum.noise_share - last)
    )
    return np.where(seconds < last, quick, decay)


def _fast_size(hit: Hit) -> int:
    return 1 << hit.frames.bit_length()
