"""The samples of one note. Each depends only on its index, so any slice matches the whole."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import pi

import numpy as np

from .glide import gliding
from .kit import drum_samples
from .oscillator import LOWEST_HZ, PAGE_FRAMES, repeat, steady_loop, swinging
from .shape import Hit, Pitched
from .waves import Samples


def samples_of(shape: Pitched | Hit, gain: float, first: int, last: int) -> Samples:
    """The frames from `first` up to `last`."""
    if isinstance(shape, Hit):
        return drum_samples(shape)[first:last] * np.float32(gain)
    out, tone = np.empty(last - first, np.float32), shape.tone
    if shape.slide or tone.arpeggio:
        _in_pages(out, gliding, shape, first)
    elif tone.wave != "noise" and not LOWEST_HZ <= shape.frequency < shape.rate / 2:
        out[:] = 0
    elif shape.vibrato or tone.wave == "noise":
        _in_pages(out, swinging, shape, first)
    else:
        repeat(out, first, steady_loop(tone.wave, shape.frequency, shape.rate))
    _apply_envelope(out, shape, first)
    out *= np.float32(gain)
    return out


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
