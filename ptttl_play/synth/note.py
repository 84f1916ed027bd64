"""Render one note: pick the oscillator that it needs, and apply its envelope.

The ADSR envelope is the note's level over time. It rises to 1 (attack), falls to a steady level
(decay), stays there while the note is held (sustain), and then fades to 0 (release).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import pi

import numpy as np

from .drums import drum_samples
from .glide import glide_phase, glide_samples
from .lowpass import low_passed, margin_frames
from .note_spec import CHOKE_SECONDS, DrumSpec, NoteSpec, PitchedSpec
from .oscillator import (
    CHUNK_FRAMES,
    MIN_FREQUENCY_HZ,
    accumulator_phase,
    accumulator_samples,
    fill_with_loop,
    loop_samples,
    loop_size,
)
from .wavetable import PHASE_PER_CYCLE, Samples


def render_note(spec: NoteSpec, gain: float, first: int, end: int) -> Samples:
    """Return a note's samples from frame `first` up to `end`, counted from the note's start.

    The range must lie within the note: `0 <= first <= end <= spec.frames`.
    """
    if isinstance(spec, DrumSpec):
        return _drum(spec, first, end) * np.float32(gain)
    if spec.timbre.wave == "noise" and spec.timbre.cutoff_hz is not None:
        out = _filtered_noise(spec, spec.timbre.cutoff_hz, first, end)
    else:
        out = _wave_samples(spec, first, end)
    _apply_envelope(out, spec, first)
    out *= np.float32(gain)
    return out


def phase_at(spec: PitchedSpec, index: int) -> int:
    """Return the phase of a note's wave at one of its frames, from 0 up to PHASE_PER_CYCLE.

    This must pick the same oscillator as `_wave_samples`.
    """
    if _glides(spec):
        return int(glide_phase(spec, index, count=1)[0])
    if _is_inaudible(spec):
        return 0
    if _can_loop(spec):
        cycles, frames = loop_size(spec.frequency, spec.sample_rate)
        return (index * cycles % frames) * PHASE_PER_CYCLE // frames
    return int(accumulator_phase(spec, index, count=1)[0])


def _drum(spec: DrumSpec, first: int, end: int) -> Samples:
    if spec.choked_frames is None:
        return drum_samples(spec)[first:end]
    samples = drum_samples(spec._replace(choked_frames=None))[: spec.frames].copy()
    fade = _cosine_fade_out(int(CHOKE_SECONDS * spec.sample_rate))
    samples[-len(fade) :] *= fade
    return samples[first:end]


def _wave_samples(spec: PitchedSpec, first: int, end: int) -> Samples:
    """Return a note's wave from frame `first` up to `end`, without the envelope."""
    out = np.empty(end - first, np.float32)
    if _glides(spec):
        _fill_in_chunks(out, glide_samples, spec, first)
    elif _is_inaudible(spec):
        out[:] = 0
    elif _can_loop(spec):
        timbre = spec.timbre
        loop = loop_samples(timbre.wave, spec.frequency, timbre.cutoff_hz, spec.sample_rate)
        fill_with_loop(out, first, loop)
    else:
        _fill_in_chunks(out, accumulator_samples, spec, first)
    return out


def _filtered_noise(spec: PitchedSpec, cutoff_hz: float, first: int, end: int) -> Samples:
    """Return noise through the low-pass filter. Any other wave has that in its wavetable."""
    margin = margin_frames(cutoff_hz, spec.sample_rate)
    silent_frames = max(0, margin - first)  # of the margin, before the note's start
    noise = _wave_samples(spec, first - margin + silent_frames, end + margin)
    return low_passed(np.pad(noise, (silent_frames, 0)), margin, cutoff_hz, spec.sample_rate)


def _glides(spec: PitchedSpec) -> bool:
    return bool(spec.slide or spec.timbre.arpeggio)


def _is_inaudible(spec: PitchedSpec) -> bool:
    """Return whether the pitch is too low to hear, or too high for the sample rate."""
    is_in_range = MIN_FREQUENCY_HZ <= spec.frequency < spec.sample_rate / 2
    return spec.timbre.wave != "noise" and not is_in_range


def _can_loop(spec: PitchedSpec) -> bool:
    """Return whether the wave can be made by repeating a short loop, which is the fastest way."""
    return not spec.vibrato and spec.timbre.wave != "noise" and spec.phase_offset is None


def _fill_in_chunks(
    out: Samples,
    oscillator: Callable[[PitchedSpec, int, int], Samples],
    spec: PitchedSpec,
    first: int,
) -> None:
    for start in range(0, len(out), CHUNK_FRAMES):
        chunk = out[start : start + CHUNK_FRAMES]
        chunk[:] = oscillator(spec, first + start, len(chunk))


def _apply_envelope(out: Samples, spec: PitchedSpec, first: int) -> None:
    """Multiply `out`, which holds the note from frame `first` on, by the envelope."""
    timbre = spec.timbre
    end = first + len(out)
    onset = _attack_and_decay(timbre.attack_frames, timbre.decay_frames, timbre.sustain)[first:end]
    out[: len(onset)] *= onset
    out[len(onset) :] *= timbre.sustain
    # The release is applied on top, so a short note fades from whatever level it has come to.
    held = spec.held_frames
    if end > held:
        release = _cosine_fade_out(spec.release_frames)
        out[max(0, held - first) :] *= release[max(0, first - held) : end - held]


@lru_cache(maxsize=32)
def _attack_and_decay(attack_frames: int, decay_frames: int, sustain: float) -> Samples:
    """Return the start of the envelope, which rises from 0 to 1 and then falls to `sustain`."""
    attack = 1 - _cosine_fade_out(attack_frames)
    decay = sustain + (1 - sustain) * np.linspace(1, 0, decay_frames, endpoint=False) ** 2
    return np.concatenate((attack, decay), dtype=np.float32)


@lru_cache(maxsize=32)
def _cosine_fade_out(frames: int) -> Samples:
    """Return a curve from 1 to 0 that is flat at both ends, as a corner would click."""
    return np.asarray(0.5 + 0.5 * np.cos(np.arange(frames) * (pi / frames)), np.float32)
