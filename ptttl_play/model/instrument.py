"""Describe how a track sounds: its wave, envelope, tuning, place in the mix and MIDI settings.

A new track setting is a field of `Instrument`. If it is a number, give it a row in `RANGES` too,
from which the parser learns of it. To make it heard, use it in `synth/patch.py` and in the MIDI
plugin's `translating` package.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from .arguments import converted, require_iterable
from .drums import DRUM_CHANNEL, LONGEST_DRUM_SECONDS
from .errors import in_range
from .limits import CUTOFFS_HZ
from .programs import program_number

WAVES = ("sine", "square", "pulse12", "pulse25", "triangle", "sawtooth", "noise", "buzzer", "drums")

# The lowest and highest value of each numeric setting. `Instrument` gives the units.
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
    "gate": (0.01, 1),
    "cutoff": CUTOFFS_HZ,
    "echo": (0, 0.95),
    "echo_beats": (0.05, 16),
}
WHOLE_NUMBERS = ("channel", "program", "velocity")  # the settings that must be an int
SHORTEST_RAMP_MS = 2.0  # a faster attack, decay or release would click

# The defaults of the envelope and the arpeggio. That of the release is `GAP_MS`.
ATTACK_MS = 3
DECAY_MS = 120
SUSTAIN = 0.7
_ARPEGGIO_RATE_HZ = 30
DEFAULT_MIDI_LEVEL = 100 / 127  # of both volume and velocity, in a song with `midi_mix`

_MAX_HARMONICS = 2048
_MAX_ARPEGGIO_STEPS = 16
_ARPEGGIO_SEMITONES = (-48, 48)
_BANK_VALUES = (0, 127)
_MAX_GATE_DENOMINATOR = 10**6  # so that a gate of 0.1 is a tenth, and not the float nearest to it

# A note is released this early, so that a repeat of it is heard as a new note. This is also the
# default release time, so by default a note has faded out just as the next one starts.
GAP_MS = 12.0
_MAX_GAP_FRACTION = 0.25  # of a very short note's length


class Wave(NamedTuple):
    """A custom waveform, which can be used wherever the name of a wave can.

    Make one with `Wave.from_harmonics` or `Wave.from_cycle`.

    Attributes:
        harmonics: The complex amplitude of each harmonic, from the fundamental up. The real part
            is the amplitude of a sine, and the imaginary part that of a cosine.
    """

    harmonics: tuple[complex, ...]

    @classmethod
    def from_harmonics(cls, amplitudes: Iterable[complex]) -> Wave:
        """Make a wave from the amplitudes of its harmonics.

        Args:
            amplitudes: The relative amplitudes, from the fundamental up, such as `[1, 0, 0.5]`. A
                complex number also gives a phase. Only the first 2,048 are used.

        Returns:
            The wave, scaled so that its strongest harmonic has an amplitude of 1.

        Raises:
            ValueError: The amplitudes are all zero, or one of them is not finite.
            TypeError: `amplitudes` is not a list, or another iterable, of numbers.
        """
        require_iterable("amplitudes", amplitudes, "a list of numbers, such as [1, 0, 0.5]")
        numbers = (converted("an amplitude", each, float, complex) for each in amplitudes)
        harmonics = tuple(map(complex, numbers))[:_MAX_HARMONICS]
        if not any(harmonics) or not all(map(cmath.isfinite, harmonics)):
            raise ValueError(
                "a wave's harmonics must all be finite, and at least one must not be zero"
            )
        strongest = max(map(abs, harmonics))
        return cls(tuple(harmonic / strongest for harmonic in harmonics))

    @classmethod
    def from_cycle(cls, samples: Iterable[float]) -> Wave:
        """Make a wave from the samples of one cycle.

        Args:
            samples: Two or more evenly spaced values, such as `[0, 1, 0, -1]`. Their scale and any
                constant offset do not matter.

        Returns:
            The wave with the same harmonics as that cycle, up to the 2,048th.

        Raises:
            ValueError: The samples are fewer than two, all equal, or not finite.
            TypeError: `samples` is not a list, or another iterable, of numbers.
        """
        import numpy as np  # here, so that reading a song does not import numpy

        require_iterable("samples", samples, "a list of numbers, such as [0, 1, 0, -1]")
        cycle = np.array([converted("a sample", each, float) for each in samples])
        # `ptp` is the distance from the lowest sample to the highest.
        if len(cycle) < 2 or not 0 < np.ptp(cycle) < np.inf:
            raise ValueError("a cycle needs two or more finite samples that are not all equal")
        spectrum = np.fft.rfft(cycle)
        if len(cycle) % 2 == 0:
            spectrum[-1] /= 2  # the Nyquist bin has no negative-frequency twin to share with
        # Bin 0 is the constant offset. Multiplying by 1j makes the sines the real parts.
        return cls.from_harmonics(spectrum[1:] * 1j)


@dataclass(frozen=True)
class Instrument:
    """The settings that decide how a track sounds.

    Every setting is optional. None leaves it as the song has it, or else at the default that is
    given below. The argument `wave=` of `play`, `render` and `schedule` also takes a whole
    instrument, which overrides the song's own settings. `a | b` is a new instrument in which the
    settings of `b` win.

    Attributes:
        wave: A `Wave`, or one of "sine", "square", "pulse12", "pulse25", "triangle", "sawtooth",
            "noise", "buzzer" (or "nokia") and "drums". By default the first track is "square", the
            last of three or more is "triangle", and the others are "pulse25".
        attack: The time for a note to rise to its peak: 0 to 10,000 ms (default 3). An attack,
            decay or release under 2 ms counts as 2 ms, to avoid a click.
        decay: The time to fall from the peak to `sustain`: 0 to 10,000 ms (default 120).
        sustain: The level at which a note is held, as a fraction of its peak: 0 to 1 (default 0.7).
        release: The time for a note to fade out at its end: 0 to 10,000 ms (default 12). On a
            very short note, a release of up to 12 ms is shortened to a quarter of the note.
        volume: The track's volume: 0 to 1 (default 1, or 100/127 in a song from a MIDI file).
        pan: The stereo position: -1 (left) to 1 (right) (default 0).
        channel: The MIDI channel: 1 to 16, where 10 is for drums. By default one is chosen.
        program: The MIDI program, which is the synth's sound: 1 to 128. A General MIDI name, such
            as "flute", is stored as its number. By default none is chosen.
        velocity: The MIDI velocity of a note at full level: 1 to 127 (default 100).
        arpeggio: The offsets that each note cycles through, such as `(0, 4, 7)`: 1 to 16 steps, of
            -48 to 48 semitones each. By default there is no arpeggio.
        arpeggio_rate: The speed of the arpeggio: 1 to 120 steps a second (default 30).
        detune: An offset to the pitch: -1,200 to 1,200 cents (default 0).
        vibrato_delay: The time from a note's start until its vibrato begins: 0 to 10,000 ms
            (default 0).
        bank: The MIDI bank in which `program` is chosen: the values, from 0 to 127, of controllers
            0 and 32, such as `(1, 2)`, or of controller 0 alone. By default none is chosen.
        gate: The share of its length for which a note sounds: 0.01 to 1 (default 1).
        cutoff: The frequency above which a low-pass filter dulls the sound: 20 to 20,000 Hz. By
            default there is no filter.
        echo: The level of each echo of a note, as a share of the one before: 0 to 0.95 (default 0,
            for none). The echoes go on until they are 60 dB down.
        echo_beats: The time from one echo to the next: 0.05 to 16 beats (default 0.75).

    Raises:
        ValueError: The wave or the program is unknown, or a setting is out of range.
        TypeError: A setting has the wrong type. `channel`, `program`, `velocity` and `bank` take
            only whole numbers.
    """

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
    arpeggio: tuple[float, ...] | None = None
    arpeggio_rate: float | None = None
    detune: float | None = None
    vibrato_delay: float | None = None
    bank: tuple[int, ...] | None = None
    gate: float | None = None
    cutoff: float | None = None
    echo: float | None = None
    echo_beats: float | None = None

    def __post_init__(self) -> None:
        if self.wave is not None:
            object.__setattr__(self, "wave", _checked_wave(self.wave))
        if isinstance(self.program, str) and self.program[:1].isalpha():
            object.__setattr__(self, "program", program_number(self.program))
        for name, value in settings_that_are_set(self).items():
            if name in RANGES:
                classes = (int,) if name in WHOLE_NUMBERS else (int, float)
                number = in_range(name, converted(name, value, *classes), *RANGES[name])
                object.__setattr__(self, name, number)
        if self.arpeggio is not None:
            # A list is stored as a tuple, because instruments are hashed.
            object.__setattr__(self, "arpeggio", _checked_arpeggio(self.arpeggio))
        if self.bank is not None:
            object.__setattr__(self, "bank", _checked_bank(self.bank))

    def __or__(self, other: Instrument) -> Instrument:
        """Return these settings, overridden by those of `other` that are not None."""
        if not isinstance(other, Instrument):
            return NotImplemented
        return Instrument(**{**vars(self), **settings_that_are_set(other)})

    @property
    def drums(self) -> bool:
        """Whether a note's number picks a drum: the wave is "drums", or the channel is 10.

        A drum is never transposed. When a loop or a seek lands in the middle of its note, it is
        not struck again, as that would be a second hit where the song has only one.
        """
        return self.channel == DRUM_CHANNEL or self.wave == "drums"


class Release(NamedTuple):
    """The timing of the end of a note."""

    gap_seconds: float  # how long before the note's end the fade begins
    fade_seconds: float  # how long the fade takes


def instrument_gain(instrument: Instrument, midi_mix: bool) -> float:
    """Return an instrument's volume as a factor for its samples, from 0 to 1.

    With `midi_mix` the velocity counts too, and both are squared, as on a General MIDI synth.
    """
    if not midi_mix:
        return 1.0 if instrument.volume is None else instrument.volume
    volume = DEFAULT_MIDI_LEVEL if instrument.volume is None else instrument.volume
    velocity = instrument.velocity / 127 if instrument.velocity else DEFAULT_MIDI_LEVEL
    return (volume * velocity) ** 2


def settings_that_are_set(instrument: Instrument) -> dict[str, Any]:
    """Return the settings that are not None, by name."""
    return {name: value for name, value in vars(instrument).items() if value is not None}


def effective_instrument(
    track_settings: Instrument,
    note_settings: Instrument | None,
    caller_settings: Instrument | None = None,
) -> Instrument:
    """Combine the settings that apply to a note: the caller's win, and then the note's own."""
    settings = track_settings if note_settings is None else track_settings | note_settings
    return settings if caller_settings is None else settings | caller_settings


def gated_ticks(ticks: int | Fraction, instrument: Instrument) -> int | Fraction:
    """Return the part of a note's `ticks` that the instrument's gate lets it sound, exactly."""
    if instrument.gate is None:
        return ticks
    return ticks * Fraction(instrument.gate).limit_denominator(_MAX_GATE_DENOMINATOR)


def arpeggio_rate_hz(instrument: Instrument) -> float:
    """Return the instrument's arpeggio rate in steps a second, or the default if it has none."""
    return instrument.arpeggio_rate or _ARPEGGIO_RATE_HZ


def release_of(release_ms: float | None, note_seconds: float, legato: bool) -> Release:
    """Work out when a note begins to fade, and for how long, from its instrument's `release`.

    A legato note is held to its very end. Any other is released a little early.
    """
    fade_ms = GAP_MS if release_ms is None else max(release_ms, SHORTEST_RAMP_MS)
    gap_ms = 0.0 if legato else min(GAP_MS, note_seconds * (1000 * _MAX_GAP_FRACTION))
    if gap_ms and fade_ms <= GAP_MS:
        # A fade that fits in the usual gap must also fit in the smaller gap of a very short note.
        fade_ms = min(fade_ms, gap_ms)
    return Release(gap_ms / 1000, fade_ms / 1000)


def ring_seconds(instrument: Instrument) -> float:
    """Return the longest time for which a note rings after its end, not counting its echoes."""
    # Not `instrument.drums`: any other wave on channel 10 has the track's own envelope.
    if instrument.wave == "drums":
        return LONGEST_DRUM_SECONDS
    # A legato note rings longest, and its length makes no difference.
    return release_of(instrument.release, note_seconds=1, legato=True).fade_seconds


def _checked_wave(given: object) -> str | Wave:
    wave: str | Wave = converted("wave", given, str, Wave)
    if wave == "nokia":  # the name that PTTTL's own C tools have for this wave
        return "buzzer"
    if isinstance(wave, str) and wave not in WAVES:
        raise ValueError(f"unknown wave {wave!r:.40}: expected {', '.join(WAVES)}")
    return wave


def _checked_arpeggio(arpeggio: Iterable[float]) -> tuple[float, ...]:
    expected = "a list of semitones, such as (0, 4, 7)"
    if isinstance(arpeggio, str) and arpeggio:
        raise TypeError(f"arpeggio must be {expected}, not {arpeggio!r:.40}")
    require_iterable("arpeggio", arpeggio, expected)
    name = "an arpeggio's step"
    numbers = (converted(name, step, int, float) for step in arpeggio)
    steps = tuple(in_range(name, step, *_ARPEGGIO_SEMITONES) for step in numbers)
    if not 1 <= len(steps) <= _MAX_ARPEGGIO_STEPS:
        raise ValueError(
            f"an arpeggio must have 1 to {_MAX_ARPEGGIO_STEPS} steps, not {len(steps)}"
        )
    return steps


def _checked_bank(bank: int | Iterable[int]) -> tuple[int, ...]:
    items = bank if isinstance(bank, Iterable) and not isinstance(bank, str | bytes) else (bank,)
    values = tuple(converted("a bank's number", value, int) for value in items)
    if not 1 <= len(values) <= 2:
        raise ValueError("a bank must be one or two whole numbers, for controllers 0 and 32")
    for value in values:
        in_range("a bank's number", value, *_BANK_VALUES)
    return values
