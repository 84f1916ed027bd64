"""Synthesize drum sounds.

A drum is a mix of up to three ingredients, each of which decays exponentially: a sine tone whose
pitch drops, filtered white noise, and a metallic cluster of sines. `model/drums.py` says how much
of each goes into each drum, so change one drum's sound there.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..model.drums import KIT, Drum
from .lowpass import low_passed, margin_frames
from .note_spec import DrumSpec, longest_seconds
from .wavetable import MAX_CREST_FACTOR, Samples, white_noise

_Floats = NDArray[np.float64]

_ATTACK_SECONDS = 0.0006
_DECAY_EXPONENT = 5.5  # an ingredient decays to exp(-5.5), or -48 dB, by its end
_PITCH_DROP_SECONDS = 0.022  # the time constant of the tone's fall to its final pitch
_OPENING_RMS = 0.7  # of the first tenth of a drum whose gain is 1: about that of a pitched note

_BURST_SECONDS = 0.011  # a clap is several quick hits, or bursts, that come this far apart
_BURST_DECAY_EXPONENT = 3  # a burst decays to exp(-3) by the time of the next
_NOISE_OFFSET_PER_KEY = 997  # in samples, so that two drums do not play the same noise
_METAL_PARTIALS = 24  # the number of sines in the metallic cluster
_GOLDEN_RATIO_FRACTION = 0.6180339887
_MAX_LOW_CUTOFF_FRACTION = 0.3  # of the sample rate: the highest that a drum's band may start


@lru_cache(maxsize=48)
def drum_samples(spec: DrumSpec) -> Samples:
    """Return all the samples of a drum or a chord of them. It is cached, so do not change it."""
    samples = np.zeros(spec.frames, np.float32)
    for note in spec.notes:
        drum = _unfiltered(DrumSpec((note,), spec.sample_rate, cutoff_hz=None))
        samples[: len(drum)] += drum
    if spec.cutoff_hz is None:
        return samples
    margin = margin_frames(spec.cutoff_hz, spec.sample_rate)
    samples = low_passed(np.pad(samples, margin), margin, spec.cutoff_hz, spec.sample_rate)
    samples *= _fades(longest_seconds(spec.notes), spec.sample_rate)  # the filter smears the ends
    return samples


@lru_cache(maxsize=len(KIT))
def _unfiltered(spec: DrumSpec) -> Samples:
    """Synthesize the one drum of a spec."""
    drum = KIT[spec.notes[0]]
    seconds = np.arange(spec.frames) / spec.sample_rate
    sound = np.zeros(spec.frames)
    tone_would_alias = drum.tone_hz * drum.start_ratio >= spec.sample_rate / 2
    if drum.tone and not tone_would_alias:
        decay = np.exp(-_DECAY_EXPONENT * seconds / drum.seconds)
        sound += drum.tone * _tone(drum, seconds) * decay
    if drum.noise or drum.metal:
        rattle = drum.noise * _noise(drum, spec) + drum.metal * _metal(drum, spec)
        sound += rattle * _rattle_envelope(drum, seconds)
    return _normalize(sound * _fades(drum.seconds, spec.sample_rate), drum.gain)


@lru_cache(maxsize=8)
def _fades(length_seconds: float, sample_rate: int) -> _Floats:
    """Return gains that keep a drum's ends from clicking. The fade-out takes the last tenth."""
    seconds = np.arange(round(length_seconds * sample_rate)) / sample_rate
    fade_in = np.minimum(seconds / _ATTACK_SECONDS, 1)
    return np.asarray(fade_in * np.minimum(10 - 10 * seconds / length_seconds, 1))


def _normalize(sound: _Floats, gain: float) -> Samples:
    """Scale a drum to start as loud as a note at `gain`, but to peak no higher than a wave can."""
    opening = sound[: max(len(sound) // 10, 1)]
    opening_rms = max(np.sqrt(np.mean(opening**2)), 1e-9)  # never 0, as it is a divisor
    sound = sound * (gain * _OPENING_RMS / opening_rms)
    peak = max(np.abs(sound).max(), 1e-9)
    return np.asarray(sound * min(1, MAX_CREST_FACTOR / peak), np.float32)


def _tone(drum: Drum, seconds: _Floats) -> _Floats:
    """Return a sine with an RMS of 1, whose pitch starts high and falls to `drum.tone_hz`."""
    # The integral of the extra frequency, which is how far the wave has run ahead of a steady one.
    lead_seconds = (
        (drum.start_ratio - 1) * _PITCH_DROP_SECONDS * -np.expm1(-seconds / _PITCH_DROP_SECONDS)
    )
    return np.asarray(np.sqrt(2) * np.sin(2 * np.pi * drum.tone_hz * (seconds + lead_seconds)))


def _noise(drum: Drum, spec: DrumSpec) -> _Floats:
    """Return white noise, filtered to the drum's band."""
    noise = np.roll(white_noise(), _NOISE_OFFSET_PER_KEY * spec.notes[0])
    return _band_pass(np.fft.rfft(np.resize(noise, _fft_size(spec))), drum, spec)


def _metal(drum: Drum, spec: DrumSpec) -> _Floats:
    """Return a sum of sines that are not harmonics of each other, which sounds like metal."""
    size = _fft_size(spec)
    low_hz, high_hz = drum.band_hz
    # Steps of the golden ratio spread the sines evenly over the band (0 to 1), with no pattern.
    # The key shifts them all, so that drums with the same band differ.
    shift = spec.notes[0] / 7
    places = (np.arange(1, _METAL_PARTIALS + 1) * _GOLDEN_RATIO_FRACTION + shift) % 1
    bins = (low_hz * (high_hz / low_hz) ** places * size / spec.sample_rate).astype(int)
    fits = bins < size // 2
    angles = 1000 * places[fits]  # scattered phases, so that the sines do not all peak together
    spectrum = np.zeros(size // 2 + 1, complex)
    spectrum[bins[fits]] = np.cos(angles) + 1j * np.sin(angles)
    return _band_pass(spectrum, drum, spec)


def _band_pass(spectrum: NDArray[np.complex128], drum: Drum, spec: DrumSpec) -> _Floats:
    """Filter a spectrum to the drum's band, and return it as samples with an RMS of 1."""
    hertz = np.linspace(0, spec.sample_rate / 2, len(spectrum))
    low_hz, high_hz = drum.band_hz
    # At a low sample rate the band starts lower, so that a hi-hat is still heard.
    low_hz = min(low_hz, spec.sample_rate * _MAX_LOW_CUTOFF_FRACTION)
    # The gain of a high-pass and a low-pass filter, both third-order Butterworth.
    gains = (hertz / low_hz) ** 3 / np.sqrt(
        (1 + (hertz / low_hz) ** 6) * (1 + (hertz / high_hz) ** 6)
    )
    sound = np.fft.irfft(spectrum * gains)[: spec.frames]
    return np.asarray(sound / max(sound.std(), 1e-12))


def _rattle_envelope(drum: Drum, seconds: _Floats) -> _Floats:
    """Return the envelope of the noise and the metal.

    Most drums are struck once, and simply decay. A clap has a few short bursts before that decay.
    """
    decay_start_seconds = (drum.strikes - 1) * _BURST_SECONDS
    decay_seconds = drum.seconds * drum.noise_fraction - decay_start_seconds
    bursts = np.exp(-_BURST_DECAY_EXPONENT * (seconds % _BURST_SECONDS) / _BURST_SECONDS)
    decay = np.exp(-_DECAY_EXPONENT * np.maximum(seconds - decay_start_seconds, 0) / decay_seconds)
    return np.where(seconds < decay_start_seconds, bursts, decay)


def _fft_size(spec: DrumSpec) -> int:
    """Return the first power of two above the drum's length, a size at which the FFT is fast."""
    return 1 << spec.frames.bit_length()
