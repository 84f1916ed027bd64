"""The samples of one note. Each depends only on its index, so any slice matches the whole."""

from __future__ import annotations

from functools import lru_cache
from math import pi

import numpy as np
from numpy.typing import NDArray

from ..instrument import Wave, release_of
from ..song import Vibrato
from .patch import Tone
from .waves import NOISE_CYCLES, Samples, harmonics_below, look_up, table_of

_PAGE = 1 << 14  # samples worked on at once: the steps between stay in the processor's cache
_TUNING = 4.6e-5  # 0.08 cent
_LOWEST_HZ = 4.0
_FASTEST_VIBRATO_HZ = 200.0
_COUNT = np.arange(_PAGE, dtype=np.uint32)


# All that decides a note's samples: its tone, frequency, vibrato, length in samples, whether it
# is legato, and the sample rate. A plain tuple, as one is made for every note played.
Shape = tuple[Tone, float, Vibrato | None, int, bool, int]


def stages(shape: Shape) -> tuple[int, int]:
    """For how many samples a note is held, and how many it then takes to fade."""
    return _stages(shape[0].release, *shape[3:])


@lru_cache(maxsize=256)
def _stages(release: float | None, length: int, legato: bool, rate: int) -> tuple[int, int]:
    gap, fade = release_of(release, length / rate, legato)
    return length - round(gap * rate), max(1, round(fade * rate))


def fill(out: Samples, shape: Shape, first: int) -> Samples:
    """Fill `out` with the note's samples from `first` on."""
    tone, frequency, vibrato, _, _, rate = shape
    hold, release = stages(shape)
    last, settled = first + len(out), max(0, tone.attack + tone.decay - first)
    if tone.wave != "noise" and not _LOWEST_HZ <= frequency < rate / 2:
        out[:] = 0
        return out
    if vibrato or tone.wave == "noise":
        _swept(out, first, tone.wave, frequency, vibrato, rate)
        out[:settled] *= _onset(tone)[first:last]
        out[settled:] *= tone.gain * tone.sustain
    else:
        opening, loop = _steady(tone, frequency, rate)
        out[:settled] = opening[first:last]
        _repeat(out[settled:], first + settled, loop)
    if last > hold:
        out[max(0, hold - first) :] *= _fall(release)[max(0, first - hold) : last - hold]
    return out


def _repeat(out: Samples, first: int, loop: Samples) -> None:
    size = len(loop)
    head = loop[first % size :][: len(out)]
    out[: len(head)] = head
    if len(rest := out[len(head) :]):
        whole = len(rest) // size * size
        rest[:whole].reshape(-1, size)[:] = loop
        rest[whole:] = loop[: len(rest) - whole]


def _steady(tone: Tone, frequency: float, rate: int) -> tuple[Samples, Samples]:
    """A plain note's attack and decay, and the loop that sustains it."""
    short = tone.attack + tone.decay <= _PAGE
    return (_remembered_steady if short else _make_steady)(tone, frequency, rate)


def _make_steady(tone: Tone, frequency: float, rate: int) -> tuple[Samples, Samples]:
    loop, onset = _loop(tone.wave, frequency, rate), _onset(tone)
    opening = np.empty_like(onset)
    _repeat(opening, 0, loop)
    opening *= onset
    loop *= tone.gain * tone.sustain
    return opening, loop


_remembered_steady = lru_cache(maxsize=192)(_make_steady)


def _loop(wave: str | Wave, frequency: float, rate: int) -> Samples:
    """The fewest whole cycles that fill a whole number of samples and are still in tune."""
    ratio = rest = frequency / rate
    cycles, size, last_cycles, last_size = 0, 1, 1, 0
    while abs(cycles / size - ratio) > ratio * _TUNING:  # the continued fraction of the ratio
        term, rest = divmod(1 / rest, 1)
        cycles, last_cycles = int(term) * cycles + last_cycles, cycles
        size, last_size = int(term) * size + last_size, size
    size *= (times := -(-512 // size))  # a very short loop is slow to copy
    phase = np.arange(size, dtype=np.uint32)
    phase *= np.uint32(round(cycles * times / size * 2**32))
    return look_up(table_of(wave, _harmonics(wave, frequency, rate)), phase)


def _harmonics(wave: str | Wave, frequency: float, rate: int) -> int:
    return 1 if wave in ("sine", "noise") else max(1, harmonics_below(rate * 0.4995, frequency))


def _swept(
    out: Samples, first: int, wave: str | Wave, frequency: float, vibrato: Vibrato | None, rate: int
) -> None:
    cycles = 1
    if wave == "noise":
        cycles, frequency = NOISE_CYCLES, min(frequency, rate / 16.1)
    speed = depth = 0.0
    if vibrato:
        # The swing stays above 0 Hz and below half the sample rate, or it would fold back.
        speed = min(vibrato.rate, _FASTEST_VIBRATO_HZ)
        depth = max(0.0, min(vibrato.depth, frequency, rate / 2 - frequency - 2 * speed))
    table = table_of(wave, _harmonics(wave, frequency + depth + speed, rate))
    step = round(frequency / cycles / rate * 2**32)
    at, last = first, first + len(out)
    while at < last:
        page, start = divmod(at, _PAGE)
        count = min(_PAGE - start, last - at)
        phase = _COUNT[:count] * np.uint32(step)
        if at:
            phase += np.uint32(at * step % 2**32)
        if depth:
            phase += _swing(speed, depth / cycles, rate, page)[start : start + count]
        out[at - first : at - first + count] = look_up(table, phase)
        at += count


@lru_cache(maxsize=64)
def _swing(speed: float, depth: float, rate: int, page: int) -> NDArray[np.uint32]:
    """The phase that a vibrato adds. As its depth is in Hz, that is the same at every pitch.

    The integral of depth * sin(2 pi speed t) is depth / (pi speed) * sin(pi speed t)^2.
    """
    turn = pi * max(speed, 1e-6) / rate
    rows = (page * _PAGE + np.arange(0, _PAGE, 128)) * turn
    columns = np.arange(128) * turn
    scale = (depth / (turn * rate) * 2**32) ** 0.5
    # sin(a + b) from 512 sines and cosines, as a sine for each sample costs more than the note.
    sine = np.sin(rows)[:, None] * (np.cos(columns) * scale)
    sine += np.cos(rows)[:, None] * (np.sin(columns) * scale)
    sine *= sine
    if scale > 2**31:
        sine %= 2**32
    return np.asarray(sine.ravel().astype(np.int64), np.uint32)


@lru_cache(maxsize=32)
def _onset(tone: Tone) -> Samples:
    _, attack, decay, sustain, _, gain = tone
    rise = 1 - _fall(attack)
    sink = sustain + (1 - sustain) * np.linspace(1, 0, decay, endpoint=False) ** 2
    return np.concatenate((rise * gain, sink * gain), dtype=np.float32)


@lru_cache(maxsize=32)
def _fall(length: int) -> Samples:
    """From 1 to 0 with no corner at either end."""
    return np.asarray(0.5 + 0.5 * np.cos(np.arange(length) * (pi / length)), np.float32)
