"""Remove high frequencies with a low-pass filter, for `cutoff=` and `Player.set_lowpass`.

The filter is 3 dB down at its cutoff, and then falls by 24 dB an octave. It is *zero-phase*: it
weakens each frequency without delaying it. So notes stay on their beat, and the results of two
cutoffs can be crossfaded without cancelling each other.

It works by FFT, and keeps no state from one block to the next. Instead it needs a *margin* of extra
samples on both sides of the stretch that it filters.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.curve import Curve, value_at
from ..transport.mix import OPEN_OCTAVES, hertz_of

Samples = NDArray[np.float32]

_KNEE = sqrt(2) - 1  # makes the gain at the cutoff 1 / sqrt(2), which is -3 dB
_MARGIN_CYCLES = 2  # of the cutoff frequency: the response to a click is down 95 dB by then
_SHORTEST_MARGIN_FRAMES = 128
_FILTERS_PER_OCTAVE = 12  # a sweep crossfades through them. With fewer, each adds a faint tick.
_LEAST_PIECE_FRAMES = 64  # of a crossfade from one to the next, however fast the sweep
_SWEEP_CHUNK_FRAMES = 3584  # with the margins of most cutoffs, this fills an FFT of 4,096
_FFTS_AT_ONCE = 4
_BATCH_JOBS = 16  # more would not fit the processor's cache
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


def sweep_margin_frames(octaves: Iterable[float], sample_rate: int) -> int:
    """Return the margin that `swept` needs for some cutoffs, or 0 if they are all open."""
    lowest_hz = hertz_of(min(octaves, default=OPEN_OCTAVES))
    return 0 if lowest_hz is None else margin_frames(lowest_hz, sample_rate)


def whole_chunks(first: int, end: int) -> range:
    """Widen a span of frames to whole chunks of `swept`, which are counted from frame 0.

    An FFT's rounding errors depend on where it begins. With whole chunks, they never differ.
    """
    return range(first - first % _SWEEP_CHUNK_FRAMES, end + -end % _SWEEP_CHUNK_FRAMES)


class _Piece(NamedTuple):
    """Some frames over which one fixed filter is crossfaded to another."""

    first: int
    end: int
    cutoffs: tuple[float, ...]  # in octaves: the first and the last, or only one if they are equal


class _Job(NamedTuple):
    """A piece's samples with their margins, its cutoffs, its crossfade, and where it goes."""

    padded: Samples
    cutoffs: tuple[float, ...]
    weights: Samples
    out: Samples


def swept(samples: Samples, margin: int, octaves: Curve, first: int, sample_rate: int) -> Samples:
    """Filter mono samples as `low_passed` does, but with a cutoff that may move.

    `octaves` is the course of the cutoff, as log2 of its Hz, where `OPEN_OCTAVES` means no filter.
    Its times are frames, and `first` is the frame at the end of the first margin.
    """
    frames = len(samples) - 2 * margin
    out = np.empty(frames, np.float32)
    batches = defaultdict[tuple[int, bool], list[_Job]](list)
    for piece in _pieces(octaves, whole_chunks(first, first + frames)):
        low, high = max(piece.first - first, 0), min(piece.end - first, frames)
        if low >= high:
            continue
        own_margin = min(margin, sweep_margin_frames(piece.cutoffs, sample_rate))
        padded = samples[margin + low - own_margin : margin + high + own_margin]
        if not own_margin or not (padded[len(padded) // 2] or padded.any()):  # open, or silent
            out[low:high] = samples[margin + low : margin + high]
            continue
        weights = _crossfade(piece.end - piece.first)[first + low - piece.first :][: high - low]
        job = _Job(padded, piece.cutoffs, weights, out[low:high])
        batches[_fft_size(len(padded)), len(piece.cutoffs) > 1].append(job)
    for (size, _), jobs in batches.items():
        for index in range(0, len(jobs), _BATCH_JOBS):
            _filter(jobs[index : index + _BATCH_JOBS], size, sample_rate)
    return out


def _pieces(octaves: Curve, chunks: range) -> Iterator[_Piece]:
    """Divide chunks at the curve's points, and wherever else the cutoff has moved far enough."""
    corners = (ceil(frame) for frame, _ in octaves if chunks.start < frame < chunks.stop)
    frames = sorted({*chunks[::_SWEEP_CHUNK_FRAMES], chunks.stop, *corners})
    for (first, old), (end, new) in pairwise((frame, value_at(octaves, frame)) for frame in frames):
        count = min(
            ceil(abs(new - old) * _FILTERS_PER_OCTAVE), (end - first) // _LEAST_PIECE_FRAMES
        )
        inner = [
            (first + (end - first) * n // count, old + (new - old) * n / count)
            for n in range(1, count)
        ]
        for (low, low_octaves), (high, high_octaves) in pairwise(
            [(first, old), *inner, (end, new)]
        ):
            yield _Piece(low, high, (old,) if old == new else (low_octaves, high_octaves))


def _filter(jobs: list[_Job], size: int, sample_rate: int) -> None:
    """Do some jobs that have one size of FFT."""
    # The rows are padded to a multiple of four, as four FFTs cost numpy little more than one.
    rows = np.zeros((len(jobs) + -len(jobs) % _FFTS_AT_ONCE, size), np.float32)
    for row, job in zip(rows, jobs, strict=False):
        row[: len(job.padded)] = job.padded
    # With the default `norm`, numpy would work in double precision.
    spectrum = np.asarray(np.fft.rfft(rows, norm="ortho")[: len(jobs)], np.complex64)
    octaves = np.array([job.cutoffs for job in jobs])
    factors = np.where(octaves < OPEN_OCTAVES, _KNEE * (sample_rate / 2**octaves) ** 4, 0)
    # This is `lowpass_gains`, on the real and imaginary parts alike, as real numbers are faster.
    spectra = factors.astype(np.float32)[..., None] * _fourth_powers(size)
    spectra += 1
    np.divide(spectrum.view(np.float32)[:, None], spectra, out=spectra)
    filtered = np.fft.irfft(spectra.view(np.complex64), size, norm="ortho")
    for versions, (padded, cutoffs, weights, out) in zip(filtered, jobs, strict=True):
        margin = (len(padded) - len(out)) // 2
        inside = versions[:, margin : margin + len(out)]
        if len(cutoffs) == 1:
            out[:] = inside[0]
        else:
            np.subtract(inside[1], inside[0], out=out, casting="same_kind")
            out *= weights
            out += inside[0]


@lru_cache(maxsize=32)
def _fourth_powers(size: int) -> Samples:
    """Return, twice for each bin of an FFT, the fourth power of its cycles per frame."""
    return np.asarray(np.fft.rfftfreq(size).repeat(2) ** 4, np.float32)


@lru_cache(maxsize=32)
def _crossfade(frames: int) -> Samples:
    return np.arange(frames, dtype=np.float32) / np.float32(frames)


def _fft_size(frames: int) -> int:
    """Return a fast size for the FFT: the next power of two, or three quarters of it if enough."""
    size = 1 << (frames - 1).bit_length()
    return size * 3 // 4 if size * 3 // 4 >= frames else size
