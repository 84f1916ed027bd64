"""Put a track's controller changes in order, and cut out those of a span of ticks."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from fractions import Fraction
from itertools import takewhile
from math import inf
from operator import attrgetter

from ..model.controllers import PEDALS, ControllerChange

_PEDAL_DOWN = 64  # and any higher value


def in_order(changes: Iterable[ControllerChange]) -> tuple[ControllerChange, ...]:
    """Sort changes by tick and controller, and make each sweep end by its controller's next change.

    Changes to one controller at one tick keep their order, as in the pedal's `cc64=0, cc64=127`.
    """
    next_ticks: dict[int, int | Fraction] = {}  # by controller
    forwards = sorted(changes, key=lambda change: (change.tick, change.controller))
    backwards = []
    for change in reversed(forwards):
        if change.sweep_to is not None and change.controller in next_ticks:
            room_ticks = next_ticks[change.controller] - change.tick
            change = change._replace(sweep_ticks=min(change.sweep_ticks, room_ticks))
        if change.sweep_to is not None and not change.sweep_ticks:  # it has no time to sweep
            change = ControllerChange(change.tick, change.controller, change.sweep_to)
        next_ticks[change.controller] = change.tick
        backwards.append(change)
    return tuple(reversed(backwards))


def by_controller(changes: Iterable[ControllerChange]) -> dict[int, list[ControllerChange]]:
    """Split changes that are in order into one list for each controller."""
    lists: dict[int, list[ControllerChange]] = {}
    for change in changes:
        lists.setdefault(change.controller, []).append(change)
    return lists


def changes_between(
    changes: list[ControllerChange], start_tick: int | Fraction, end_tick: int | Fraction
) -> list[ControllerChange]:
    """Return one controller's changes in a span, with their ticks counted from its start.

    The first is at tick 0, and has the value that the controller has there, which is None if it is
    first set later. A sweep that crosses an edge is cut.
    """
    first, end = (
        bisect_left(changes, tick, key=attrgetter("tick")) for tick in (start_tick, end_tick)
    )
    inside = changes[first:end]
    if not inside or inside[0].tick > start_tick:
        unset = ControllerChange(start_tick, changes[0].controller, None)
        inside.insert(0, changes[first - 1] if first else unset)
    cut = []
    for change in inside:
        tick = max(change.tick, start_tick)
        sweep_end = min(change.tick + change.sweep_ticks, end_tick)
        sweep = (change.value_at(sweep_end), sweep_end - tick) if sweep_end > tick else (None, 0)
        value = change.value_at(tick)
        closes_section = change.closes_section and tick > start_tick
        cut.append(
            ControllerChange(tick - start_tick, change.controller, value, *sweep, closes_section)
        )
    return cut


def closing_changes(
    changes: list[ControllerChange], tick: int | Fraction, song_ticks: int | Fraction
) -> list[ControllerChange]:
    """Return those of one controller's changes at a tick that belong to the notes before it.

    They stand after the last note of a section or of the song, or they lift a pedal.
    """
    first = bisect_left(changes, tick, key=attrgetter("tick"))
    end = bisect_right(changes, tick, key=attrgetter("tick"))
    is_pedal = changes[0].controller in PEDALS
    pedal_was_down = is_pedal and first > 0 and _is_down(changes[first - 1].value_at(tick))

    def closes(change: ControllerChange) -> bool:
        lifts_pedal = pedal_was_down and change.sweep_to is None and not _is_down(change.value)
        return change.closes_section or tick == song_ticks or lifts_pedal

    return list(takewhile(closes, changes[first:end]))


def pedals_left_down(changes: Iterable[ControllerChange]) -> set[int]:
    """Return the pedals that are down after the last of some changes, which are in order."""
    last_values = {change.controller: change.value_at(inf) for change in changes}
    return {pedal for pedal in PEDALS if _is_down(last_values.get(pedal))}


def _is_down(pedal_value: int | None) -> bool:
    return pedal_value is not None and pedal_value >= _PEDAL_DOWN
