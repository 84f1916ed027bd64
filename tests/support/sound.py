"""Measuring sound."""

import numpy as np


def hertz(note):
    return 440 * 2 ** ((note - 69) / 12)


def cents(frequency, reference):
    return abs(1200 * np.log2(frequency / reference))


def rms(samples):
    return float(np.sqrt(np.mean(np.square(samples, dtype=float))))


def trimmed(samples, floor=0.0):
    """Without the silence at each end."""
    loud = np.flatnonzero(np.abs(samples.reshape(len(samples), -1)).max(axis=1) > floor)
    return samples[loud[0] : loud[-1] + 1]


def pitch(samples, rate, near=None):
    """The strongest frequency, of all or of those within a semitone of `near`."""
    size = 1 << (8 * len(samples)).bit_length()
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size))
    low, high = (round(near * k * size / rate) for k in (0.95, 1.05)) if near else (1, size // 2)
    peak = low + np.argmax(spectrum[low:high])
    a, b, c = np.log(spectrum[peak - 1 : peak + 2] + 1e-30)
    return (peak + (a - c) / (2 * (a - 2 * b + c))) * rate / size


def frequency_track(samples, rate, low, high):
    """The frequency from moment to moment of the one partial between `low` and `high` Hz."""
    spectrum = np.fft.fft(samples)
    bins = np.fft.fftfreq(len(samples), 1 / rate)
    edge = np.clip(np.minimum(bins - low, high - bins) / (0.1 * (high - low)), 0, 1)
    phase = np.unwrap(np.angle(np.fft.ifft(spectrum * edge)))
    return (np.diff(phase) * rate / (2 * np.pi))[len(samples) // 8 : -len(samples) // 8]


def vibrato(samples, rate, low, high, times=None):
    """The centre, rate and depth of a vibrato, all in Hz.

    `times` has the time of each sample in seconds, for a recording whose clock was not steady.
    """
    track = frequency_track(samples, rate, low, high)
    if times is None:
        times = np.arange(len(samples)) / rate
    times = times[len(samples) // 8 :][: len(track)]
    evenly_timed = np.interp(np.arange(times[0], times[-1], 1 / rate), times, track)
    speed = pitch(evenly_timed - evenly_timed.mean(), rate)
    angle = 2 * np.pi * speed * times
    basis = np.stack([np.ones(len(track)), np.sin(angle), np.cos(angle)], axis=1)
    centre, a, b = np.linalg.lstsq(basis, track, rcond=None)[0]
    return centre, speed, np.hypot(a, b)


def dirt_db(samples, rate, frequency):
    """All that is not a harmonic, against all that is."""
    power = np.abs(np.fft.rfft(samples * np.kaiser(len(samples), 16))) ** 2
    bins = np.fft.rfftfreq(len(samples), 1 / rate)
    nearest = np.round(bins / frequency) * frequency
    width = 7 * rate / len(samples) + nearest * 2.5e-5
    harmonic = (np.abs(bins - nearest) < width) & (nearest > 0)
    return 10 * np.log10(power[~harmonic].sum() / power[harmonic].sum())


def sharpest_bend(samples):
    """The largest second difference: tiny all along low sines, and large at a click."""
    return float(np.abs(np.diff(samples.astype(float), 2)).max())


def assert_is(heard, expected):
    """What 16-bit sound was heard is a rendering, sample for sample, from first sound to last."""
    heard, expected = trimmed(heard), trimmed(np.rint(expected * 32767) / 32767)
    assert len(heard) == len(expected)
    assert abs(heard - expected).max() <= 1.01 / 32767


def band_db(samples, rate, low_hz, high_hz):
    """The power between two frequencies. Fade the ends of a cut-out stretch first."""
    power = np.abs(np.fft.rfft(samples)) ** 2
    bins = np.fft.rfftfreq(len(samples), 1 / rate)
    return 10 * np.log10(power[(bins >= low_hz) & (bins < high_hz)].sum())
