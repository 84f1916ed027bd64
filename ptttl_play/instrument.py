"""How a track sounds: its wave, envelope and place in the mix, and its MIDI settings."""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .errors import in_range

WAVES = ("sine", "square", "pulse12", "pulse25", "triangle", "sawtooth", "noise", "buzzer")
DRUM_CHANNEL = 10

RANGES = {
    "attack": (0, 10_000),
    "decay": (0, 10_000),
    "sustain": (0, 1),
    "release": (0, 10_000),
    "volume": (0, 1),
    "pan": (-1, 1),
    "channel": (1, 16),
    "program": (1, 128),
    "velocity": (1, 127),
}
WHOLE_NUMBERS = ("channel", "program", "velocity")

_MAX_HARMONICS = 2048
_GAP_MS = 12.0  # a note is let go this early, so that a repeat of it is heard as a new note
SHORTEST_RAMP_MS = 2.0  # anything faster clicks


class Wave(NamedTuple):
    """A wave of your own. Make one with `from_harmonics` or `from_cycle`."""

    harmonics: tuple[complex, ...]  # a real amplitude is a sine, an imaginary one a cosine

    @classmethod
    def from_harmonics(cls, amplitudes: Iterable[complex]) -> Wave:
        """The wave whose harmonics, from the fundamental up, have these relative amplitudes."""
        harmonics = tuple(map(complex, amplitudes))[:_MAX_HARMONICS]
        if not any(harmonics) or not all(map(cmath.isfinite, harmonics)):
            raise ValueError("a wave needs finite harmonics, and one that is not zero")
        strongest = max(map(abs, harmonics))
        return cls(tuple(h / strongest for h in harmonics))

    @classmethod
    def from_cycle(cls, samples: Iterable[float]) -> Wave:
        """The wave of which `samples` are one cycle."""
        import numpy as np

        cycle = np.array(list(samples), float)
        if cycle.ndim != 1 or len(cycle) < 2 or not 0 < np.ptp(cycle) < np.inf:
            raise ValueError("a cycle needs two or more finite samples that are not all equal")
        spectrum = np.fft.rfft(cycle)
        if len(cycle) % 2 == 0:
            spectrum[-1] /= 2  # the top bin has no mirror image to share its amplitude with
        return cls.from_harmonics(spectrum[1:] * 1j)


@dataclass(frozen=True)
class Instrument:
    """A track's sound. Times are in milliseconds; None leaves a setting as it was."""

    wave: str | Wave | None = None
    attack: float | None = None
    decay: float | None = None
    sustain: float | None = None
    release: float | None = None
    volume: float | None = None
    pan: float | None = None
    channel: int | None = None
    program: int | None = None
    velocity: int | None = None

    def __post_init__(self) -> None:
        if not (self.wave is None or isinstance(self.wave, Wave) or self.wave in WAVES):
            raise ValueError(f"unknown wave {self.wave!r:.40}: expected {', '.join(WAVES)}")
        for name, value in settings_of(self).items():
            if name in RANGES:
                in_range(name, getattr(self, name), *RANGES[name])
            if name in WHOLE_NUMBERS and not isinstance(value, int):
                raise ValueError(f"{name} must be a whole number, not {value}")

    def __or__(self, other: Instrument) -> Instrument:
        """These settings, overridden by those that `other` sets."""
        return Instrument(**{**vars(self), **settings_of(other)})


def settings_of(instrument: Instrument) -> dict[str, object]:
    """The settings that are set."""
    return {name: value for name, value in vars(instrument).items() if value is not None}


def release_of(release_ms: float | None, seconds: float, legato: bool) -> tuple[float, float]:
    """For a note of this length: how early it is let go, and how long it then takes to fade."""
    release = _GAP_MS if release_ms is None else max(release_ms, SHORTEST_RAMP_MS)
    gap = 0.0 if legato else min(_GAP_MS, seconds * 250)
    if gap and release <= _GAP_MS:
        release = min(release, gap)
    return gap / 1000, release / 1000
