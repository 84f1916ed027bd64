"""Cut, join and move the curves of a track, along with its notes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..model.controllers import ControllerChange
from ..model.curve import between, tidied
from ..model.song import Track
from ..model.sweeps import (
    OPEN_HZ,
    Change,
    Curves,
    TickCurve,
    curves_that_are_set,
    is_in_octaves,
    rounded,
)
from ..model.ticks import Ticks, exact
from ..model.unchecked import unchecked_replace
from .pieces import Piece

_Change = TypeVar("_Change", Change, ControllerChange)


def spliced_curves(pieces: Sequence[Piece], index: int) -> Curves:
    """Apply `spliced_curve` to each curve of the track at `index`."""
    new = {}
    for key in curves_that_are_set(pieces[0].song.tracks[index].curves):
        curves = [(each, getattr(each.song.tracks[index].curves, key)) for each in pieces]
        new[key] = spliced_curve(curves, is_in_octaves(key))
    if new.get("cutoff") == ((0, OPEN_HZ),):  # no part with a filter is left
        del new["cutoff"]
    return Curves(**new)


def spliced_curve(pieces: Sequence[tuple[Piece, TickCurve]], in_octaves: bool = False) -> TickCurve:
    """Join the parts of curves. Each piece is paired with the curve of its own song."""
    different = {id(curve): curve for _, curve in pieces}
    own = {value for curve in different.values() for _, value in curve}
    points: list[tuple[Ticks, float]] = []
    for (_, (start, end), offset, _), curve in pieces:
        for tick, value in between(curve, start, end, in_octaves):
            points.append((exact(offset + tick - start), value if value in own else rounded(value)))
    return tidied(points)


def with_changes_moved(track: Track, move: Callable[[Ticks], Ticks]) -> Track:
    """Return a track in which `move` has converted the ticks of the controllers and the curves."""
    controllers = tuple(moved_change(change, move) for change in track.controllers)
    curves = (tuple((move(tick), value) for tick, value in curve) for curve in track.curves)
    return unchecked_replace(track, controllers=controllers, curves=Curves(*curves))


def moved_change(change: _Change, move: Callable[[Ticks], Ticks]) -> _Change:
    """Return a change whose start and end `move` has converted."""
    tick = move(change.tick)
    end_tick = move(change.tick + change.sweep_ticks) if change.sweep_ticks else tick
    return change._replace(tick=tick, sweep_ticks=exact(end_tick - tick))
