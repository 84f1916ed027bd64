"""Define the settings that can move while a note sounds, and convert between their two forms.

In text, such a setting is a series of `Change`s, such as `volume=0.2>1(8)`. In a track it is a
`Curve`, which is easier to cut and to look up.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from .arguments import checked_arguments
from .curve import tidied, value_at
from .instrument import DEFAULT_MIDI_LEVEL, Instrument, value_of
from .ticks import TICKS_PER_BEAT, Ticks, exact

TEMPO = "b"  # the key of a change of tempo
OPEN_HZ = 24_000  # lies above every cutoff, and stands for no filter

_DECIMALS = 6  # of a value at which a sweep is cut, so that it can be written
_TEMPO_STEP_TICKS = TICKS_PER_BEAT // 24  # one pulse of a MIDI clock
_MOST_TEMPO_STEPS = 200_000  # in a song. If it would have more, they are made longer.

TickCurve = tuple[tuple[Ticks, float], ...]


class Curves(NamedTuple):
    """The settings that move in a track, whatever its notes do.

    Each is a tuple of (tick, value) points from tick 0 on, or is empty. The value goes evenly from
    each point to the next, and stays at the last. Two points at one tick are a step. A curve takes
    the place of that setting in the track's instruments.

    Attributes:
        volume: From 0 to 1.
        pan: From -1 (left) to 1.
        cutoff: In Hz, where 24,000 is no filter. It moves evenly in octaves.
    """

    volume: TickCurve = ()
    pan: TickCurve = ()
    cutoff: TickCurve = ()

    @checked_arguments
    def value_at(self, setting: str, tick: float | Fraction) -> float | None:
        """Return the value of a `setting`, such as "pan", at a `tick`, or None with no curve."""
        if setting not in self._fields:
            raise ValueError(
                f"setting must be one of {', '.join(self._fields)}, not {setting!r:.40}"
            )
        curve = getattr(self, setting)
        return value_at(curve, tick, is_in_octaves(setting)) if curve else None


NO_CURVES = Curves()


class Change(NamedTuple):
    """A new value for a setting, or a sweep. Its fields are those of a `ControllerChange`.

    `key` is a field of `Curves`, `TEMPO`, or a controller's number. A `value` of None stands for
    the keyword in `pan=default`.
    """

    tick: Ticks
    key: str | int
    value: float | None
    sweep_to: float | None = None
    sweep_ticks: Ticks = 0
    closes_section: bool = False


def curves_that_are_set(curves: Curves) -> dict[str, TickCurve]:
    """Return the curves that are not empty, by their setting's name."""
    return {key: curve for key, curve in zip(Curves._fields, curves, strict=True) if curve}


def is_in_octaves(key: str | int) -> bool:
    """Return whether a setting's curve is straight on a logarithmic scale."""
    return key == "cutoff"


def steady_value(instrument: Instrument, key: str, midi_mix: bool) -> float:
    """Return the value on a curve that is the same as an instrument's setting, or its default."""
    if key == "cutoff":
        return instrument.cutoff or OPEN_HZ
    if key == "volume" and instrument.volume is None and midi_mix:
        return DEFAULT_MIDI_LEVEL
    return value_of(instrument, key)


def rounded(value: float) -> float:
    """Round a value that was read off a curve."""
    return round(value, _DECIMALS)


def cut_short(change: Change, tick: Ticks) -> Change:
    """Return a sweep that ends at a tick, with the value that it has reached there."""
    value = rounded(value_at(curve_of([change], 0), tick, is_in_octaves(change.key)))
    sweep_to = round(value) if isinstance(change.key, int) else value
    return change._replace(sweep_to=sweep_to, sweep_ticks=exact(tick - change.tick))


def curve_of(changes: Iterable[Change], default: float) -> TickCurve:
    """Return the curve of one setting's changes, which are in order and do not overlap."""
    points: list[tuple[Ticks, float]] = [(0, default)]
    for tick, _, value, sweep_to, sweep_ticks, _ in changes:
        points += (tick, points[-1][1]), (tick, default if value is None else value)
        if sweep_to is not None:
            points.append((exact(tick + sweep_ticks), sweep_to))
    return tidied(points)


def changes_of(curve: TickCurve, key: str) -> list[Change]:
    """Undo `curve_of`. The first change is at tick 0."""
    by_tick: dict[Ticks, Change] = {0: Change(0, key, curve[0][1])}
    for (tick, old), (end_tick, new) in pairwise(curve):
        if tick == end_tick:
            by_tick[tick] = Change(tick, key, new)
        elif old != new:
            by_tick[tick] = Change(tick, key, old, new, exact(end_tick - tick))
    return list(by_tick.values())


def tempo_steps(changes: Sequence[Change], end_tick: Ticks) -> dict[Ticks, float]:
    """Return, by tick, the steady tempos that stand for some changes of tempo before `end_tick`.

    A MIDI file holds only steady tempos, and so does everything of ours that works out a time. So
    a sweep is divided into stretches that are too short to hear. Each has the sweep's tempo at its
    midpoint, so that their errors nearly cancel.
    """
    swept_ticks = sum(min(each.sweep_ticks, max(0, end_tick - each.tick)) for each in changes)
    step_ticks = max(_TEMPO_STEP_TICKS, swept_ticks / _MOST_TEMPO_STEPS)
    steps: dict[Ticks, float] = {}
    for tick, _, bpm, sweep_to, sweep_ticks, _ in changes:
        assert bpm is not None
        if tick < end_tick or tick == 0:
            steps[tick] = bpm
        count = ceil(sweep_ticks / step_ticks)
        for number in range(1, count + 1):
            assert sweep_to is not None
            step_tick = exact(tick + sweep_ticks * (2 * number - 1) // (2 * count))
            if step_tick >= end_tick:
                break
            steps[step_tick] = rounded(bpm + (sweep_to - bpm) * number / count)
    return steps
