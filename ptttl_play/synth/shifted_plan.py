"""Define the plan that `Synth.in_phase` returns, which also says how its waves are shifted.

The shift travels with the plan, and is not kept in the `Synth`, so that a block's samples depend on
nothing but the plan that is rendered.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import NamedTuple

from ..transport.plan import Plan, pitch_and_timing
from ..transport.ramp import Ramp


class Shift(NamedTuple):
    """How the synthesizer departs from a plan, to join its waves to those of the plan before."""

    phase_offsets: Mapping[Hashable, int] = {}  # by `PlacedNote.key`
    late_pitch_ramp: Ramp | None = None  # replaces the plan's own, if that was taken up late


NO_SHIFT = Shift()

_plan_arguments = attrgetter(*(field.name for field in fields(Plan)))  # from which to make a copy


@dataclass(frozen=True, eq=False, kw_only=True)
class _ShiftedPlan(Plan):
    """A plan with a shift, which copies such as `at_full_volume()` keep.

    It equals the plan that it was made from, as an output compares plans to see what has changed.
    """

    shift: Shift

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        return bool(_plan_arguments(self) == _plan_arguments(other))

    __hash__ = Plan.__hash__


def shifted(plan: Plan, shift: Shift) -> Plan:
    """Return a copy of a plan that has `shift`, in place of any other."""
    return _ShiftedPlan(*_plan_arguments(plan), shift=shift)


def shift_of(plan: Plan) -> Shift:
    """Return the shift of any plan."""
    return plan.shift if isinstance(plan, _ShiftedPlan) else NO_SHIFT


def heard_pitch_ramp(plan: Plan) -> Ramp:
    """Return the transposition that the synthesizer plays, in playing time."""
    return shift_of(plan).late_pitch_ramp or pitch_and_timing(plan).transposition.semitones


def late_pitch_ramp(plan: Plan, previous: Plan, clock_seconds: float) -> Ramp | None:
    """Return a ramp from the pitch that is being heard to the plan's goal, to avoid a step.

    It is needed when the plan takes over after its own ramp has begun. Otherwise return None.
    """
    new, paused_seconds, _ = pitch_and_timing(plan)
    old = pitch_and_timing(previous).transposition
    ramp = new.semitones
    now = clock_seconds - paused_seconds
    was_set_at_once = (new.last_step, new.ramps_ended) != (old.last_step, old.ramps_ended)
    if was_set_at_once or previous.paused or now >= ramp.end:
        return None
    heard = heard_pitch_ramp(previous).at(now)
    return None if heard == ramp.at(now) else ramp._replace(old=heard, start=now)
