"""Express a track's volume and pan as the controllers 7 and 10, whether they are steady or move."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from operator import itemgetter

from ptttl_play import ControllerChange, Curves, Track

from ..protocol import DATA_CENTRE, DEFAULT_VOLUME, MAX_DATA, PAN, VOLUME, scaled

_Points = Sequence[tuple[int | Fraction, float]]

# A synth squares the volume, so an even swell is a bent line of controller values. It is sent as
# straight pieces, each of which spans this many of them.
_PIECE_VALUES = 4


def volume_value(volume: float, midi_mix: bool) -> int:
    """Return the value of controller 7 for a track's volume."""
    if midi_mix:  # it is the file's own controller 7
        return round(volume * MAX_DATA)
    return round(scaled(DEFAULT_VOLUME, volume))  # an amplitude, where 1 is the same as no setting


def pan_value(pan: float) -> int:
    """Return the value of controller 10 for a track's pan."""
    return min(MAX_DATA, round(DATA_CENTRE + pan * DATA_CENTRE))


def changes_for(curves: Curves, track: Track, midi_mix: bool) -> Iterator[ControllerChange]:
    """Yield the controller changes that follow a track's `curves` of volume and pan."""
    volume, pan = (_with_steps_at_notes(curves, setting, track) for setting in ("volume", "pan"))
    volume = volume if midi_mix else _in_pieces(volume)
    yield from _changes(VOLUME, [(tick, volume_value(value, midi_mix)) for tick, value in volume])
    yield from _changes(PAN, [(tick, pan_value(value)) for tick, value in pan])


def _with_steps_at_notes(curves: Curves, setting: str, track: Track) -> _Points:
    """Make each step in a rest wait for the next note, or it would alter the last one's tail."""
    curve: _Points = getattr(curves, setting)
    if not curve:
        return curve
    timed = zip(track.starts, track.notes, strict=False)
    spans = [
        (tick, tick + (note.held_ticks or note.ticks))
        for tick, note in timed
        if note.note is not None
    ]
    latest_ends = [0, *accumulate((end for _, end in spans), max)]
    points = list(curve[:1])
    for tick, value in curve[1:]:
        last_tick, last_value = points[-1]
        if tick < last_tick:  # it was passed while a step waited
            continue
        begun = bisect_right(spans, tick, key=itemgetter(0))
        if tick > last_tick or tick < latest_ends[begun]:
            points.append((tick, value))
        elif begun == len(spans):
            break
        else:
            next_tick, _ = spans[begun]
            points += (next_tick, last_value), (next_tick, curves.value_at(setting, next_tick) or 0)
    return points


def _in_pieces(volume: _Points) -> _Points:
    points = list(volume[:1])
    for (start, old), (end, new) in pairwise(volume):
        first, last = volume_value(old, midi_mix=False), volume_value(new, midi_mix=False)
        values = range(first, last, _PIECE_VALUES if last > first else -_PIECE_VALUES)
        for value in values[1:] if start < end else ():
            amplitude = (value / DEFAULT_VOLUME) ** 2
            tick = start + round((end - start) * (amplitude - old) / (new - old))
            if points[-1][0] < tick < end:
                points.append((tick, amplitude))
        points.append((end, new))
    return points


def _changes(
    controller: int, points: list[tuple[int | Fraction, int]]
) -> Iterator[ControllerChange]:
    for (start, old), (end, new) in pairwise(points):
        if start < end and old != new:
            yield ControllerChange(start, controller, old, new, end - start)
        elif start < end:
            yield ControllerChange(start, controller, old)
    for tick, value in points[-1:]:
        yield ControllerChange(tick, controller, value)
