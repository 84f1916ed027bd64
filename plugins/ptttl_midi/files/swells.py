"""Turn the many small steps of a MIDI controller into a curve of a few straight lines."""

from __future__ import annotations

from itertools import pairwise
from math import inf

from ptttl_play import TICKS_PER_BEAT

from .performance import Point

# Changes that are this near and this small are one movement. Any other is a step.
_LONGEST_GAP_TICKS = TICKS_PER_BEAT // 8
_LARGEST_CHANGE = 0.1  # of the controller's whole span
_TOLERANCE = 0.006  # of that span, which is under one of its 128 values


def curve_through(points: list[Point], span: float) -> tuple[tuple[int, float], ...]:
    """Return a curve for a controller's values, which can lie up to `span` apart."""
    curve = points[:1]
    tolerance = _TOLERANCE * span
    # The slopes with which a line from the last point but one passes near all the values since.
    lowest, highest = inf, -inf
    for old, new in pairwise(points):
        if new.value == old.value:
            continue
        is_near = new.tick - old.tick <= _LONGEST_GAP_TICKS and curve[-1] == old
        if not is_near or abs(new.value - old.value) > _LARGEST_CHANGE * span:
            curve += Point(new.tick, old.value), new
            lowest, highest = inf, -inf
            continue
        if lowest <= highest and lowest <= _slope(curve[-2], new) <= highest:
            curve.pop()
        else:
            lowest, highest = -inf, inf
        slope, slack = _slope(curve[-1], new), tolerance / (new.tick - curve[-1].tick)
        lowest, highest = max(lowest, slope - slack), min(highest, slope + slack)
        curve.append(new)
    return tuple((tick, value) for tick, value in curve)


def _slope(start: Point, end: Point) -> float:
    return (end.value - start.value) / (end.tick - start.tick)
