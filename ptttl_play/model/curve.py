"""Define `Curve`, the one form of every value that moves: a slide, a sweep, a fade or a duck.

A curve is one or more points, each a pair of a time and a value, in order of time. It runs in a
straight line from each point to the next, and is steady before the first and after the last. Two
points at one time are a *step*, and at that very time the curve has the second's value.

The unit of time is the caller's. With `in_octaves`, the lines are straight on a logarithmic scale,
which is how a sweep of a frequency sounds even.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from math import ceil
from operator import itemgetter
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Time = TypeVar("_Time", bound=float | Fraction)

Curve = Sequence[tuple[float | Fraction, float]]

_time_of = itemgetter(0)


def value_at(curve: Curve, time: float | Fraction, in_octaves: bool = False) -> float:
    """Return a curve's value at a time."""
    return _on_line(curve, bisect_right(curve, time, key=_time_of), time, in_octaves)


def value_before(curve: Curve, time: float | Fraction, in_octaves: bool = False) -> float:
    """Return the value with which a curve arrives at a time, before any step there."""
    return _on_line(curve, bisect_left(curve, time, key=_time_of), time, in_octaves)


def between(
    curve: Sequence[tuple[_Time, float]], start: _Time, end: _Time, in_octaves: bool = False
) -> list[tuple[_Time, float]]:
    """Return the part of a curve from `start` to a later `end`, without any step at either."""
    inside = curve[bisect_right(curve, start, key=_time_of) : bisect_left(curve, end, key=_time_of)]
    first, last = value_at(curve, start, in_octaves), value_before(curve, end, in_octaves)
    return [(start, first), *inside, (end, last)]


def tidied(points: Iterable[tuple[_Time, float]]) -> tuple[tuple[_Time, float], ...]:
    """Return a curve without its repeated points, and those that only continue a steady value.

    It keeps its first time, but has no step there.
    """
    kept: list[tuple[_Time, float]] = []
    for _, together in groupby(points, key=_time_of):
        first, *others = together
        last = others[-1] if others else first
        for point in (first, last) if kept and first != last else (last,):
            if len(kept) > 1 and kept[-2][1] == kept[-1][1] == point[1]:
                kept.pop()
            kept.append(point)
    if len(kept) > 1 and kept[-2][1] == kept[-1][1]:
        kept.pop()
    return tuple(kept)


def step_times(curve: Sequence[tuple[_Time, float]]) -> list[_Time]:
    """Return the times of a curve's steps."""
    return [time for (time, _), (next_time, _) in pairwise(curve) if time == next_time]


def sampled(curve: Curve, first: int, frames: int) -> NDArray[np.float32]:
    """Return the values, at `frames` whole times from `first` on, of a curve that is in frames.

    If the curve is steady there, the result is that one value, as an array of no dimensions. A
    frame gets exactly the same value whichever others are asked for with it.
    """
    import numpy as np  # here, as parsing must not import it

    index = bisect_right(curve, first, key=_time_of)
    points = curve[max(0, index - 1) : bisect_right(curve, first + frames - 1, key=_time_of) + 1]
    if all(value == points[0][1] for _, value in points):
        return np.asarray(points[0][1], np.float32)

    def index_of(time: Any) -> int:
        return int(min(max(ceil(time) - first, 0), frames))

    out = np.empty(frames, np.float32)
    out[: index_of(points[0][0])] = points[0][1]
    out[index_of(points[-1][0]) :] = points[-1][1]
    for (start, old), (end, new) in pairwise(points):
        low, high = index_of(start), index_of(end)
        if low < high:
            slope = (new - old) / (end - start)
            # Counted from the line's own first frame, as a float32 cannot hold a large number.
            origin = ceil(start)
            counts = np.arange(first + low - origin, first + high - origin, dtype=np.float32)
            line = np.multiply(counts, np.float32(slope), out=out[low:high])
            line += np.float32(old + slope * (origin - start))
    return out


def _on_line(curve: Curve, index: int, time: float | Fraction, in_octaves: bool) -> float:
    """Return the value at a time on the line that ends with the point at `index`."""
    if index == len(curve):
        return curve[-1][1]
    end, new = curve[index]
    if index == 0 or time == end:
        return new
    start, old = curve[index - 1]
    share = float((time - start) / (end - start))
    return float(old * (new / old) ** share) if in_octaves else old + (new - old) * share
