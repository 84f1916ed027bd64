"""How a track sounds: its wave, envelope, pitch and position in the mix, and its MIDI settings."""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .drums import DRUM_CHANNEL, LONGEST_DRUM_SECONDS
from .errors import in_range

WAVES = ("sine", "square", "pulse12", "pulse25", "triangle", "sawtooth", "noise", "buzzer", "drums")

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
    "arpeggio_rate": (1, 120),
    "detune": (-1200, 1200),
    "vibrato_delay": (0, 10_000),
}
WHOLE_NUMBERS = ("channel", "program", "velocity")
SHORTEST_RAMP_MS = 2.0  # anything faster clicks
ATTACK_MS, DECAY_MS, SUSTAIN = 3, 120, 0.7  # where an instrument sets none

_MAX_HARMONICS = 2048
_MAX_ARPEGGIO_STEPS = 16
_ARPEGGIO_RATE_HZ = 30
_GAP_MS = 12.0  # a note is let go this early, so that a repeat of it is heard as a new note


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
    arpeggio: tuple[float, ...] | None = None  # semitones, gone through again and again
    arpeggio_rate: float | None = None  # steps a second
    detune: float | None = None  # cents
    vibrato_delay: float | None = None

    def __post_init__(self) -> None:
        if not (self.wave is None or isinstance(self.wave, Wave) or self.wave in WAVES):
            raise ValueError(f"unknown wave {self.wave!r:.40}: expected {', '.join(WAVES)}")
        for name, value in settings_that_are_set(self).items():
            if name in RANGES:
                in_range(name, value, *RANGES[name])
            if name in WHOLE_NUMBERS and not isinstance(value, int):
                raise ValueError(f"{name} must be a whole number, not {value}")
        if self.arpeggio is not None:
            steps = tuple(in_range("an arpeggio's step", step, -48, 48) for step in self.arpeggio)
            in_range("the number of an arpeggio's steps", len(steps), 1, _MAX_ARPEGGIO_STEPS)
            object.__setattr__(self, "arpeggio", steps)  # a list could not be hashed

    def __or__(self, other: Instrument) -> Instrument:
        """These settings, overridden by those that `other` sets."""
        return Instrument(**{**vars(self), **settings_that_are_set(other)})

    @property
    def drums(self) -> bool:
        """Whether a note's number picks a drum.

        A drum is not transposed. Nor is it struck when a loop or a seek lands in the middle of its
        note, as that would be a second hit where the song has none.
        """
        return self.channel == DRUM_CHANNEL or self.wave == "drums"


class Release(NamedTuple):
    """How early a note is let go, and how long it then takes to fade."""

    gap_seconds: float
    fade_seconds: float


def settings_that_are_set(instrument: Instrument) -> dict[str, Any]:
    """The settings that are set."""
    return {name: value for name, value in vars(instrument).items() if value is not None}


def arpeggio_rate_hz(instrument: Instrument) -> float:
    return instrument.arpeggio_rate or _ARPEGGIO_RATE_HZ


def release_of(release_ms: float | None, note_seconds: float, legato: bool) -> Release:
    fade_ms = _GAP_MS if release_ms is None else max(release_ms, SHORTEST_RAMP_MS)
    gap_ms = 0.0 if legato else min(_GAP_MS, note_seconds * 250)
    if gap_ms and fade_ms <= _GAP_MS:
        fade_ms = min(fade_ms, gap_ms)
    return Release(gap_ms / 1000, fade_ms / 1000)


def ring_seconds(instrument: Instrument) -> float:
    """The longest that one of its notes is heard after its end."""
    if instrument.wave == "drums":
        return LONGEST_DRUM_SECONDS
    return release_of(instrument.release, 1, legato=True).fade_seconds
