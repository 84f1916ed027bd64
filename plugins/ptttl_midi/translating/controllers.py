"""Turn the controller changes of a plan's tracks into steps.

A controller belongs to a channel. So a track's changes go to each channel that the track plays on,
and where tracks share a channel, the latest change wins.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from math import inf

from ptttl_play import ControllerChange, Passage, Plan

from .budget import Glide
from .port_routes import RouteCache
from .steps import TOLERANCE_SECONDS, AllControllers, SetController, SweepController

_Tick = float | Fraction

_TOLERANCE_TICKS = 0.001  # more than the error of converting a tick to seconds and back


def controller_states(
    plan: Plan, routes: RouteCache, start: float, end: float
) -> list[AllControllers]:
    """Return the values of each channel's controllers at `start`, and at each loop or new song.

    `start` and `end` are clock times, and a loop at `end` is not included.
    """
    states = []
    for passage in passages_of(plan, start, end):
        time = max(start, passage.start)
        if time < min(end, passage.end) - TOLERANCE_SECONDS:
            tick = passage.tick_at(time) + _TOLERANCE_TICKS
            for channel, changes in routes.of(passage.part).controllers.items():
                states.append(AllControllers(time, channel, _values_at(changes, tick)))
    return states


def controller_changes(
    plan: Plan, routes: RouteCache, start: float, end: float
) -> tuple[list[SetController], list[Glide]]:
    """Return the steps and the sweeps from `start` up to `end`, and perhaps a few just outside."""
    steps = []
    glides = []
    for passage in passages_of(plan, start, end):
        first_tick = passage.tick_at(max(start, passage.start)) - _TOLERANCE_TICKS
        last_tick = passage.tick_at(min(end, passage.end)) + _TOLERANCE_TICKS
        # If a repeat or a jump ends the passage, the changes at that tick belong to the next
        # section, which is not played. At the song's own end there is no next section.
        unplayed_tick = passage.tick_at(passage.end) - _TOLERANCE_TICKS
        if unplayed_tick + 2 * _TOLERANCE_TICKS > passage.part.timeline.song.ticks:
            unplayed_tick = inf
        for channel, by_controller in routes.of(passage.part).controllers.items():
            for changes in by_controller.values():
                for change, next_tick in _changes_in_force(changes, first_tick, last_tick):
                    if change.tick >= unplayed_tick and not change.closes_section:
                        continue
                    values: list[tuple[_Tick, int | None]] = [(change.tick, change.value)]
                    if change.sweep_to is not None:
                        end_tick = min(change.tick + change.sweep_ticks, next_tick)
                        values.append((end_tick, change.value_at(end_tick)))
                        if end_tick > first_tick:
                            glides.append(_sweep(passage, channel, change, end_tick))
                    steps += [
                        SetController(passage.time_at(tick), channel, change.controller, value)
                        for tick, value in values
                        if first_tick <= tick <= last_tick
                    ]
    return steps, glides


def passages_of(plan: Plan, start: float, end: float) -> Iterator[Passage]:
    """Yield each song's passages once, as they are the same for all of its tracks."""
    for part in plan.parts(start, end):
        if part.track == part.timeline.tracks[0]:
            yield from part.passages(start, end)


def _values_at(by_controller: dict[int, list[ControllerChange]], tick: float) -> dict[int, int]:
    values = {}
    for controller, changes in by_controller.items():
        made = _count_until(changes, tick)
        value = changes[made - 1].value_at(tick) if made else None
        if value is not None:
            values[controller] = value
    return values


def _count_until(changes: list[ControllerChange], tick: _Tick) -> int:
    return bisect_right(changes, tick, key=lambda change: change.tick)


def _changes_in_force(
    changes: list[ControllerChange], first_tick: float, last_tick: float
) -> Iterator[tuple[ControllerChange, _Tick]]:
    """Yield one controller's changes that hold between two ticks, each with the next's tick."""
    first = max(0, _count_until(changes, first_tick) - 1)
    for index in range(first, _count_until(changes, last_tick)):
        is_last = index + 1 == len(changes)
        yield changes[index], inf if is_last else changes[index + 1].tick


def _sweep(passage: Passage, channel: int, change: ControllerChange, end_tick: _Tick) -> Glide:
    def step_at(time: float) -> SweepController:
        value = change.value_at(passage.tick_at(time))
        return SweepController(time, channel, change.controller, value)

    def steady_until(time: float) -> float:
        """Return the time at which the sweep reaches its next whole value."""
        value = change.value_at(passage.tick_at(time))
        assert value is not None and change.value is not None and change.sweep_to is not None
        if value == change.sweep_to:
            return inf
        fraction = (abs(value - change.value) + 0.5) / abs(change.sweep_to - change.value)
        return passage.time_at(change.tick + fraction * change.sweep_ticks) - TOLERANCE_SECONDS

    start = max(passage.time_at(change.tick), passage.start)
    return Glide(start, min(passage.time_at(end_tick), passage.end), step_at, steady_until)
