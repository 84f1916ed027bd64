"""Parse controller settings, such as `cc74=20>100`, and work out what they mean in their track.

A sweep lasts as long as the note after it, and `cc74=default` refers to a directive, which is read
last. So a track first collects its changes as they are written, and `resolved` then completes them.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import replace

from ...editing.controllers import in_order
from ...model.controllers import ControllerChange, check_controller
from ...model.song import Track
from ..report import quoted
from .grammar import CONTROLLER_KEY

# The tick of a change in the header or in a directive, until it is resolved. It comes before any
# change between notes, which can therefore override it.
OPENING_TICK = -1

_MAX_VALUE = 127
# Accepts `20` and `20>100`. Refuses `-1`, `0.5` and `>100`.
_VALUE = re.compile(r"(?P<value>[0-9]{1,3})(?:>(?P<sweep_to>[0-9]{1,3}))?")


def is_controller_key(key: str) -> bool:
    """Return whether a setting's key, in lower case, is "cc" and a number."""
    return bool(re.fullmatch(CONTROLLER_KEY, key))


def read_controller(key: str, text: str) -> ControllerChange:
    """Return the change that `key=text` makes, at OPENING_TICK, or raise a ValueError."""
    controller = int(key.removeprefix("cc"))
    check_controller(controller)
    if text == "default":
        return ControllerChange(OPENING_TICK, controller, None)
    match = _VALUE.fullmatch(text)
    if not match or any(int(number) > _MAX_VALUE for number in match.groups("0")):
        raise ValueError(
            f"expected a value from 0 to {_MAX_VALUE}, or a sweep such as 20>100, "
            f"not {quoted(text)}"
        )
    sweep_to = int(match["sweep_to"]) if match["sweep_to"] else None
    return ControllerChange(OPENING_TICK, controller, int(match["value"]), sweep_to)


def resolved(track: Track) -> Track:
    """Return a track whose changes are in order, with their sweeps' lengths and their defaults.

    Resolving a track a second time changes nothing.
    """
    if not track.controllers:
        return track
    opening = {each.controller: each for each in track.controllers if each.tick == OPENING_TICK}
    overridden = {change.controller for change in track.controllers if change.tick == 0}
    changes = [
        each._replace(tick=0) for each in opening.values() if each.controller not in overridden
    ]
    for change in track.controllers:
        if change.tick == OPENING_TICK:
            continue
        if change.value is None and change.controller in opening:
            change = change._replace(value=opening[change.controller].value)
        changes.append(change)
    return replace(track, controllers=in_order(_with_length(each, track) for each in changes))


def _with_length(change: ControllerChange, track: Track) -> ControllerChange:
    """Make a sweep last until the end of the note or rest in which it begins."""
    if change.sweep_to is None or change.sweep_ticks:
        return change
    next_note = bisect_right(track.starts, change.tick)
    if next_note == len(track.starts):  # the track has ended
        return change
    return change._replace(sweep_ticks=track.starts[next_note] - change.tick)
