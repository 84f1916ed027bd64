"""Remove high frequencies with a low-pass filter, for `cutoff=` and `Player.set_lowpass`.

The filter is 3 dB down at its cutoff, and then falls by 24 dB an octave. It is *zero-phase*: it
weakens each frequency without delaying it. So notes stay on their beat, and the results of two
cutoffs can be crossfaded without cancelling each other.

It works by FFT, and keeps no state from one block to the next. Instead it needs a *margin* of extra
samples on both sides of the stretch that it filters.
"""

from __future__ import annotations

from math import ceil, floor, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..transport.mix import hertz_of
from ..transport.ramp import Ramp

Samples = NDArray[np.float32]

_KNEE = sqrt(2) - 1  # makes the gain at the cutoff 1 / sqrt(2), which is -3 dB
_MARGIN_CYCLES = 2  # of the cutoff frequency: the response to a click is down 95 dB by then
_SHORTEST_MARGIN_FRAMES = 128
_FILTERS_PER_OCTAVE = 3  # a sweep crossfades through fixed filters, this close together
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


def sweep_margin_frames(octaves: Ramp, sample_rate: int) -> int:
    """Return the margin that `swept` needs, or 0 if the filter stays open from frame 0 on."""
    lowest_hz = hertz_of(min(octaves.at(0), octaves.new))
    # A sweep also uses the fixed filter just beyond where it stands.
    return (
        0
        if lowest_hz is None
        else margin_frames(lowest_hz / 2 ** (1 / _FILTERS_PER_OCTAVE), sample_rate)
    )


def swept(samples: Samples, margin: int, octaves: Ramp, sample_rate: int) -> Samples:
    """Filter samples as `low_passed` does, but with a cutoff that may move.

    `octaves` is the course of the cutoff, as log2 of its Hz, where `OPEN_OCTAVES` means no filter.
    Its times are frames, counted from the end of the first margin.
    """

    def filtered(first: int, end: int, at_octaves: float) -> Samples:
        hz = hertz_of(at_octaves)
        if hz is None:
            return samples[..., margin + first : margin + end]
        own_margin = min(margin, margin_frames(hz, sample_rate))
        piece = samples[..., margin + first - own_margin : margin + end + own_margin]
        return low_passed(piece, own_margin, hz, sample_rate)

    frames = samples.shape[-1] - 2 * margin
    if octaves.at(0) == octaves.at(frames):
        return filtered(0, frames, octaves.at(0))
    steps = ceil(abs(octaves.new - octaves.old) * _FILTERS_PER_OCTAVE)
    fixed_octaves = np.linspace(octaves.old, octaves.new, steps + 1)
    # For each frame, a fractional index into `fixed_octaves`. It is a blend of the two nearest.
    places = np.interp(np.arange(frames), (octaves.start, octaves.end), (0, steps))
    out = np.zeros((*samples.shape[:-1], frames), np.float32)
    for index in range(floor(places[0]), ceil(places[-1]) + 1):
        first = int(np.searchsorted(places, index - 1, "right"))
        end = int(np.searchsorted(places, index + 1, "left"))
        weights = (1 - np.abs(places[first:end] - index)).astype(np.float32)
        out[..., first:end] += weights * filtered(first, end, float(fixed_octaves[index]))
    return out


def _fft_size(frames: int) -> int:
    """Return a fast size for the FFT: the next power of two, or three quarters of it if enough."""
    size = 1 << (frames - 1).bit_length()
    return size * 3 // 4 if size * 3 // 4 >= frames else size
