"""Define the low-pass filter, which serves a track's `cutoff` and `Player.set_lowpass` alike.

The filter is 3 dB down at its cutoff, and then falls by 24 dB an octave. It is *zero-phase*: it
weakens each frequency without delaying it. So notes stay on their beat, and the results of two
cutoffs can be crossfaded without cancelling each other.

It works by FFT, and keeps no state from one block to the next. Instead it needs a *margin* of extra
samples on both sides of the stretch that it filters.
"""

from __future__ import annotations

from math import ceil, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

_KNEE = sqrt(2) - 1  # makes the gain at the cutoff 1 / sqrt(2), which is -3 dB
_MARGIN_CYCLES = 2  # of the cutoff frequency: the response to a click is down 95 dB by then
_SHORTEST_MARGIN_FRAMES = 128
_CHUNK_FRAMES = 30_000  # filtered at once, so that the FFT fits the processor's cache


def lowpass_gains(frequencies: NDArray[Any], cutoff: float) -> NDArray[Any]:
    """Return the filter's gain at each frequency. Both arguments must be in the same unit."""
    return np.asarray(1 / (1 + _KNEE * np.square(np.square(frequencies / cutoff))))


def margin_frames(cutoff_hz: float, sample_rate: int) -> int:
    """Return the margin that `low_passed` needs on each side."""
    return max(_SHORTEST_MARGIN_FRAMES, ceil(_MARGIN_CYCLES * sample_rate / cutoff_hz))


def low_passed(samples: Samples, margin: int, cutoff_hz: float, sample_rate: int) -> Samples:
    """Filter samples along their last axis, and return them without the margin at each end."""
    frames = samples.shape[-1] - 2 * margin
    out = np.empty((*samples.shape[:-1], frames), np.float32)
    for first in range(0, frames, _CHUNK_FRAMES):
        end = min(first + _CHUNK_FRAMES, frames)
        size = _fft_size(end - first + 2 * margin)
        spectrum = np.fft.rfft(samples[..., first : end + 2 * margin], size)
        bins = np.arange(spectrum.shape[-1], dtype=np.float32)
        spectrum *= lowpass_gains(bins, cutoff_hz * size / sample_rate)
        out[..., first:end] = np.fft.irfft(spectrum, size)[..., margin : margin + end - first]
    return out


def _fft_size(frames: int) -> int:
    """Return a fast size for the FFT: the next power of two, or three quarters of it if enough."""
    size = 1 << (frames - 1).bit_length()
    return size * 3 // 4 if size * 3 // 4 >= frames else size
