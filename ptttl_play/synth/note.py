"""The samples of one note. Each depends only on its index, so any slice matches the whole."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import pi

import numpy as np

from .drums import drum_samples
from .glide import gliding, gliding_phase
from .note_spec import Hit, Pitched
from .oscillator import (
    LOWEST_HZ,
    PAGE_FRAMES,
    loop_size,
    repeat,
    steady_loop,
    swinging,
    swinging_phase,
)
from .wavetable import Samples


def samples_of(shape: Pitched | Hit, gain: float, first: int, last: int) -> Samples:
    """The frames from `first` up to `last`."""
    if isinstance(shape, Hit):
        return drum_samples(shape)[first:last] * np.float32(gain)
    out = np.empty(last - first, np.float32)
    if _glides(shape):
        _in_pages(out, gliding, shape, first)
    elif _is_inaudible(shape):
        out[:] = 0
    elif _is_a_loop(shape):
        repeat(out, first, steady_loop(shape.tone.wave, shape.frequency, shape.rate))
    else:
        _in_pages(out, swinging, shape, first)
    _apply_envelope(out, shape, first)
    out *= np.float32(gain)
    return out


def phase_at(shape: Pitched, index: int) -> int:
    """Return the phase of the note's wave at one of its frames. A cycle is 2**32."""
    if _glides(shape):
        return int(gliding_phase(shape, index, 1)[0])
    if _is_inaudible(shape):
        return 0
    if _is_a_loop(shape):
        cycles, size = loop_size(shape.frequency, shape.rate)
        return index * cycles % size * 2**32 // size
    return int(swinging_phase(shape, index, 1)[0])


def _glides(shape: Pitched) -> bool:
    return bool(shape.slide or shape.tone.arpeggio)


def _is_inaudible(shape: Pitched) -> bool:
    return shape.tone.wave != "noise" and not LOWEST_HZ <= shape.frequency < shape.rate / 2


def _is_a_loop(shape: Pitched) -> bool:
    return not shape.vibrato and shape.tone.wave != "noise" and shape.phase is None


def _in_pages(
    out: Samples, oscillator: Callable[[Pitched, int, int], Samples], shape: Pitched, first: int
) -> None:
    for at in range(0, len(out), PAGE_FRAMES):
        page = out[at : at + PAGE_FRAMES]
        page[:] = oscillator(shape, first + at, len(page))


def _apply_envelope(out: Samples, shape: Pitched, first: int) -> None:
    tone, last = shape.tone, first + len(out)
    onset = _onset(tone.attack_frames, tone.decay_frames, tone.sustain)[first:last]
    out[: len(onset)] *= onset
    out[len(onset) :] *= tone.sustain
    if last > (held := shape.held_frames):
        out[max(0, held - first) :] *= _fall(shape.release_frames)[
            max(0, first - held) : last - held
        ]


@lru_cache(maxsize=32)
def _onset(attack_frames: int, decay_frames: int, sustain: float) -> Samples:
    decay = sustain + (1 - sustain) * np.linspace(1, 0, decay_frames, endpoint=False) ** 2
    return np.concatenate((1 - _fall(attack_frames), decay), dtype=np.float32)


@lru_cache(maxsize=32)
def _fall(frames: int) -> Samples:
    """From 1 to 0 with no corner at either end."""
    return np.asarray(0.5 + 0.5 * np.cos(np.arange(frames) * (pi / frames)), np.float32)
