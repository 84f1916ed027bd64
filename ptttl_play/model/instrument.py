"""Describe how a track sounds: its wave, envelope, tuning, place in the mix and MIDI settings.

The fields of `Instrument` are the one table of track settings. Its checks, its `help()`, the parser
and the writers all work from that table, so a new setting is one more field. To make it heard, use
it in `synth/patch.py` and in the MIDI plugin's `translating` package.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import lru_cache
from inspect import cleandoc
from typing import Any, NamedTuple

from .arguments import converted
from .drums import DRUM_CHANNEL, LONGEST_DRUM_SECONDS
from .errors import in_range
from .limits import CUTOFFS_HZ
from .programs import program_number
from .wave import WAVES, Wave, checked_wave

SHORTEST_RAMP_MS = 2.0  # a faster attack, decay or release would click

DEFAULT_MIDI_LEVEL = 100 / 127  # of both volume and velocity, in a song with `midi_mix`

_MAX_GATE_DENOMINATOR = 10**6  # so that a gate of 0.1 is a tenth, and not the float nearest to it

# A note is released this early, so that a repeat of it is heard as a new note. This is also the
# default release time, so by default a note has faded out just as the next one starts.
GAP_MS = 12.0
_MAX_GAP_FRACTION = 0.25  # of a very short note's length


class Setting(NamedTuple):
    """What one track setting means, and which values it takes.

    Attributes:
        meaning: A description for `help()`.
        type: `float`, `int` or `Wave`.
        range: The lowest and the highest number.
        default: The value that is used if nothing sets it, or None if there is no one such value.
        unit: The unit of its numbers.
        most_items: For a list of numbers, how many it may have. It is 0 for a single number.
        from_name: A function from a name to a number, if a name may stand for one.
    """

    meaning: str
    type: type = float
    range: tuple[float, float] = (0, 1)
    default: float | None = None
    unit: str = ""
    most_items: int = 0
    from_name: Callable[[str], int] | None = None

    def checked(self, name: str, value: Any) -> Any:
        """Return a value as it is stored, or raise a TypeError or ValueError about `name`."""
        if self.type is Wave:
            return checked_wave(value)
        if self.from_name and isinstance(value, str) and value[:1].isalpha():
            return self.from_name(value)
        if not self.most_items:
            return self._checked_number(name, value)
        is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        if not is_list and self.type is not int:  # a bank is often one whole number
            raise TypeError(f"{name} must be a list of {self.unit or 'numbers'}, not {value!r:.40}")
        items = value if is_list else [value]
        # A tuple, because instruments are hashed.
        numbers = tuple(self._checked_number(f"each number of {name}", item) for item in items)
        if not 1 <= len(numbers) <= self.most_items:
            raise ValueError(f"{name} must have 1 to {self.most_items} numbers, not {len(numbers)}")
        return numbers

    def __str__(self) -> str:
        if self.type is Wave:
            return self.meaning
        values = f"{self.range[0]:,} to {self.range[1]:,} {self.unit}".strip()
        if self.most_items:
            values = f"up to {self.most_items} numbers of {values}"
        default = "" if self.default is None else f" (default {self.default:g})"
        return f"{self.meaning}: {values}{default}."

    def _checked_number(self, name: str, value: Any) -> float:
        classes = (int,) if self.type is int else (int, float)
        return in_range(name, converted(name, value, *classes), *self.range)


def _setting(meaning: str, **limits: Any) -> Any:
    """Declare a field of `Instrument`. `limits` are the other attributes of its `Setting`."""
    return field(default=None, metadata={"setting": Setting(meaning, **limits)})


@dataclass(frozen=True)
class Instrument:
    """The settings that decide how a track sounds.

    Every setting is optional. None leaves it as the song has it, or else at its default. The
    argument `wave=` of `play`, `render` and `schedule` also takes a whole instrument, which
    overrides the song's own settings. `a | b` is a new instrument in which the settings of `b` win.

    Raises:
        ValueError: The wave or the program is unknown, or a setting is out of range.
        TypeError: A setting has the wrong type.
    """

    wave: str | Wave | None = _setting(f"A Wave, or one of {', '.join(WAVES)}.", type=Wave)
    attack: float | None = _setting(
        "The time for a note to rise to its peak", range=(0, 10_000), unit="ms", default=3
    )
    decay: float | None = _setting(
        "The time to fall from the peak to sustain", range=(0, 10_000), unit="ms", default=120
    )
    sustain: float | None = _setting(
        "The level at which a note is held, as a fraction of its peak", range=(0, 1), default=0.7
    )
    release: float | None = _setting(
        "The time for a note to fade out at its end", range=(0, 10_000), unit="ms", default=GAP_MS
    )
    volume: float | None = _setting("The track's volume", range=(0, 1), default=1)
    pan: float | None = _setting("The position from left to right", range=(-1, 1), default=0)
    channel: int | None = _setting("The MIDI channel, where 10 is drums", type=int, range=(1, 16))
    program: int | None = _setting(
        'The MIDI program, or a General MIDI name such as "flute"',
        type=int,
        range=(1, 128),
        from_name=program_number,
    )
    velocity: int | None = _setting(
        "The MIDI velocity of a note at full level", type=int, range=(1, 127), default=100
    )
    arpeggio: tuple[float, ...] | None = _setting(
        "The offsets that each note cycles through, such as (0, 4, 7)",
        range=(-48, 48),
        unit="semitones",
        most_items=16,
    )
    arpeggio_rate: float | None = _setting(
        "The speed of the arpeggio", range=(1, 120), unit="steps a second", default=30
    )
    detune: float | None = _setting(
        "An offset to the pitch", range=(-1200, 1200), unit="cents", default=0
    )
    vibrato_delay: float | None = _setting(
        "The time from a note's start to its vibrato's", range=(0, 10_000), unit="ms", default=0
    )
    bank: tuple[int, ...] | None = _setting(
        "The MIDI bank of the program, as the values of controllers 0 and 32",
        type=int,
        range=(0, 127),
        most_items=2,
    )
    gate: float | None = _setting(
        "The share of its length for which a note sounds", range=(0.01, 1), default=1
    )
    cutoff: float | None = _setting(
        "The frequency above which a low-pass filter dulls the sound", range=CUTOFFS_HZ, unit="Hz"
    )
    echo: float | None = _setting(
        "The level of each echo, as a share of the one before", range=(0, 0.95), default=0
    )
    echo_beats: float | None = _setting(
        "The time from one echo to the next", range=(0.05, 16), unit="beats", default=0.75
    )

    def __post_init__(self) -> None:
        for name, value in settings_that_are_set(self).items():
            object.__setattr__(self, name, SETTINGS[name].checked(name, value))  # it is frozen

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in settings_that_are_set(self).items())
        return f"Instrument({', '.join(settings)})"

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


SETTINGS: dict[str, Setting] = {each.name: each.metadata["setting"] for each in fields(Instrument)}

# `help(Instrument)` lists the settings from the table, so that it cannot fall out of date.
Instrument.__doc__ = f"{cleandoc(Instrument.__doc__ or '')}\n\nAttributes:\n" + "\n".join(
    f"    {name}: {setting}" for name, setting in SETTINGS.items()
)


class Release(NamedTuple):
    """The timing of the end of a note."""

    gap_seconds: float  # how long before the note's end the fade begins
    fade_seconds: float  # how long the fade takes


def value_of(instrument: Instrument, name: str) -> float:
    """Return the value of a numeric setting, or its default if it is not set."""
    value: float | None = getattr(instrument, name)
    if value is None:
        value = SETTINGS[name].default
    assert value is not None, f"{name} has no default"
    return value


def instrument_gain(instrument: Instrument, midi_mix: bool, volume: float | None = None) -> float:
    """Return an instrument's volume, or `volume` in its place, as a factor from 0 to 1 for samples.

    With `midi_mix` the velocity counts too, and both are squared, as on a General MIDI synth.
    """
    if volume is None:
        volume = instrument.volume
    if not midi_mix:
        return 1 if volume is None else volume
    volume = DEFAULT_MIDI_LEVEL if volume is None else volume
    velocity = instrument.velocity / 127 if instrument.velocity else DEFAULT_MIDI_LEVEL
    return (volume * velocity) ** 2


def settings_that_are_set(instrument: Instrument) -> dict[str, Any]:
    """Return the settings that are not None, by name."""
    return {name: value for name, value in vars(instrument).items() if value is not None}


def without_settings(settings: Instrument | None, keys: Iterable[str]) -> Instrument | None:
    """Return a note's settings without those named by `keys`, or None if none is left."""
    others = replace(settings or Instrument(), **dict.fromkeys(keys))
    return others if settings_that_are_set(others) else None


def effective_instrument(
    track_settings: Instrument,
    note_settings: Instrument | None,
    caller_settings: Instrument | None = None,
) -> Instrument:
    """Combine the settings that apply to a note: the caller's win, and then the note's own."""
    settings = track_settings if note_settings is None else track_settings | note_settings
    return settings if caller_settings is None else settings | caller_settings


@lru_cache(maxsize=256)
def plays_drums(
    track_settings: Instrument,
    note_settings: Instrument | None,
    caller_settings: Instrument | None = None,
) -> bool:
    """Return whether a note is a drum. It takes the arguments of `effective_instrument`."""
    return effective_instrument(track_settings, note_settings, caller_settings).drums


def gated_ticks(ticks: int | Fraction, instrument: Instrument) -> int | Fraction:
    """Return the part of a note's `ticks` that the instrument's gate lets it sound, exactly."""
    if instrument.gate is None:
        return ticks
    return ticks * Fraction(instrument.gate).limit_denominator(_MAX_GATE_DENOMINATOR)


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
