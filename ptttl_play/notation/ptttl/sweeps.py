"""Parse sweeps and controller settings, and work out what they mean in their track.

A sweep such as `volume=0.2>1` lasts as long as the note after it, and `cc74=default` refers to a
directive, which is read last. So a track first collects its `Change`s as they are written, and
`with_changes` then completes them.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from ...editing.controllers import in_order
from ...model.controllers import ControllerChange, check_controller
from ...model.errors import in_range
from ...model.instrument import without_settings
from ...model.limits import MAX_BEATS
from ...model.song import Track, with_notes_changed
from ...model.sweeps import Change, Curves, curve_of, cut_short, steady_value
from ...model.ticks import TICKS_PER_BEAT, from_float
from ...model.unchecked import unchecked_replace
from ..report import quoted
from .grammar import CONTROLLER_KEY
from .tokens import read_number
from .track_settings import read_track_setting

# The tick of a change in the header or in a directive, until it is resolved. It comes before any
# change between notes, which can therefore override it.
OPENING_TICK = -1

_MAX_VALUE = 127
# Accepts `0.2>1` and `20>100(8)`. Refuses `>100`, `1->2` and `1>2(8`.
_SWEEP = re.compile(r"(?P<first>[^>()]+)(?<!-)>(?P<last>[^>()]+)(?:\((?P<beats>[^()]*)\))?")


class Written(NamedTuple):
    """A change as it is written, and the track whose notes give a sweep its length."""

    change: Change
    track: Track


def is_controller_key(key: str) -> bool:
    """Return whether a setting's key, in lower case, is "cc" and a number."""
    return bool(re.fullmatch(CONTROLLER_KEY, key))


def is_sweep(text: str) -> bool:
    """Return whether a setting's value is meant as a sweep, even if it is malformed."""
    return any(sign in text for sign in (">", "(", "<", "..", "\u2192"))


def read_change(key: str, text: str) -> Change:
    """Parse a controller's setting, or a track setting's sweep, or raise a ValueError.

    The change is at OPENING_TICK. A sweep has a length only if it states one.
    """
    if key in Curves._fields:
        return read_sweep(key, text, lambda end: getattr(read_track_setting(key, end), key))
    if not is_controller_key(key):
        raise ValueError(f"only b, {', '.join(Curves._fields)} and controllers can sweep")
    controller = int(key.removeprefix("cc"))
    check_controller(controller)
    if is_sweep(text):
        return read_sweep(controller, text, _read_controller_value)
    value = None if text == "default" else _read_controller_value(text)
    return Change(OPENING_TICK, controller, value)


def read_sweep(key: str | int, text: str, read_value: Callable[[str], float]) -> Change:
    """Parse a sweep whose two values `read_value` reads, or raise a ValueError."""
    sweep = _SWEEP.fullmatch(text)
    if not sweep:
        raise ValueError(f"expected a sweep as FROM>TO or FROM>TO(BEATS), not {quoted(text)}")
    change = Change(OPENING_TICK, key, read_value(sweep["first"]), read_value(sweep["last"]))
    if sweep["beats"] is None:
        return change
    beats = in_range("a sweep's beats", read_number("beats", sweep["beats"]), 0, MAX_BEATS)
    if not (ticks := from_float(beats * TICKS_PER_BEAT)):
        raise ValueError("a sweep must last more than 0 beats")
    return change._replace(sweep_ticks=ticks)


def _read_controller_value(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 3 and int(text) <= _MAX_VALUE):
        expected = f"a value from 0 to {_MAX_VALUE}, or a sweep such as 20>100"
        raise ValueError(f"expected {expected}, not {quoted(text)}")
    return int(text)


def with_changes(
    track: Track, written: Iterable[Written], moving: set[str], midi_mix: bool
) -> Track:
    """Return a track with its controllers, and with a curve for each of the `moving` settings."""
    by_key: dict[str | int, list[Written]] = {}
    for each in written:
        by_key.setdefault(each.change.key, []).append(each)
    controllers = in_order(
        ControllerChange._make(change)
        for key, own in by_key.items()
        if isinstance(key, int)
        for change in resolved(own)
    )
    curves = {}
    for key in moving:
        # After the last note a sweep still moves its tail, but a step does not.
        changes = (c for c in resolved(by_key[key]) if c.tick < track.starts[-1] or c.sweep_ticks)
        curves[key] = curve_of(changes, steady_value(track.instrument, key, midi_mix))
    if moving and track.changes - {None}:  # the curves replace those settings of the notes
        others = {each: without_settings(each, moving) for each in track.changes}
        track = with_notes_changed(
            track, lambda note: note._replace(instrument=others[note.instrument])
        )
    return unchecked_replace(track, controllers=controllers, curves=Curves(**curves))


def resolved(written: Sequence[Written]) -> Iterator[Change]:
    """Yield one setting's changes in order, with their defaults, and with no overlap.

    If the next change comes too soon, a sweep over a note hurries to its last value, and one with a
    stated length stops where it has got to.
    """
    openings = [each for each in written if each.change.tick == OPENING_TICK]
    default = openings[-1].change.value if openings else None
    timed = sorted(written, key=attrgetter("change.tick"))[len(openings) :]
    if openings and not (timed and timed[0].change.tick == 0):
        change, track = openings[-1]
        timed.insert(0, Written(change._replace(tick=0), track))
    for index, (change, track) in enumerate(timed):
        if change.value is None:
            change = change._replace(value=default)
        if change.sweep_to is None:
            yield change
            continue
        end_ticks = [each.change.tick for each in timed[index + 1 : index + 2]]
        if not change.sweep_ticks:
            next_note = min(bisect_right(track.starts, change.tick), len(track))
            end_tick = max(change.tick, min([track.starts[next_note], *end_ticks]))
            change = change._replace(sweep_ticks=end_tick - change.tick)
        elif end_ticks and end_ticks[0] < change.tick + change.sweep_ticks:
            change = cut_short(change, end_ticks[0])
        yield change if change.sweep_ticks else Change(change.tick, change.key, change.sweep_to)
