"""Share a MIDI cable out among the pitch bends, sweeps and fades that run at the same time.

The *cable* is the 5-pin DIN cable of MIDI hardware. We keep to its speed on any port, and in files.

Time is divided into *slots* of a tenth of a second, and each slot has a budget of bytes. Notes,
clock pulses and single controller changes are counted first, and what they leave is divided among
the *glides*. Slots are counted from time 0, so the steps are the same however the song is cut into
batches.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from math import ceil, floor
from typing import NamedTuple

from ..protocol import CABLE_BYTES_PER_SECOND, MESSAGE_BYTES
from .steps import TOLERANCE_SECONDS, Step

SLOT_SECONDS = 0.1

_CABLE_LOAD = 0.62  # the fraction of a cable that we plan to fill, so as to stay under 70%
_SLOT_BYTES = round(_CABLE_LOAD * CABLE_BYTES_PER_SECOND * SLOT_SECONDS)
_TOLERANCE_SLOTS = 1e-6  # for rounding errors
_MAX_STEPS_PER_SLOT = 20  # for one glide, which makes 200 a second
_MIN_STEPS_PER_SLOT = 2  # fewer get a warning


class Glide(NamedTuple):
    """A pitch or a controller that moves smoothly between two clock times.

    `step_at` returns the step that sets its value at a given time. `steady_until` is optional.
    Given a time, it returns when the value next changes, so that the steps between can be skipped.
    """

    start: float
    end: float
    step_at: Callable[[float], Step]
    steady_until: Callable[[float], float] | None = None


def slot_of(clock_seconds: float) -> int:
    """Return the number of the slot in which a time falls."""
    return floor(clock_seconds / SLOT_SECONDS + _TOLERANCE_SLOTS)


def most_steps_per_second(glide_count: int) -> float:
    """Return the rate at which each of so many glides is sent, if nothing else is on the cable."""
    return min(_MAX_STEPS_PER_SLOT, _SLOT_BYTES / MESSAGE_BYTES / glide_count) / SLOT_SECONDS


def glide_steps(
    glides: list[Glide],
    used_bytes: Counter[int],
    start: float,
    end: float,
    pace: float,
    warn: Callable[[str], None],
) -> Iterator[Step]:
    """Yield the glides' steps for every slot in or next to the clock time from `start` up to `end`.

    `used_bytes` holds what is taken of each slot already. `pace` is how many times faster than
    real time the slots go by. The steps are not sorted, nor trimmed to the span.
    """

    @cache
    def share_of(slot: int) -> tuple[list[int], int]:
        """Return the indexes of the glides that move in a slot, and the steps that each gets."""
        moving = [index for index, own in enumerate(slots) if slot in own]
        slot_start, slot_end = slot * SLOT_SECONDS, (slot + 1) * SLOT_SECONDS
        spans = [(max(glides[i].start, slot_start), min(glides[i].end, slot_end)) for i in moving]
        count = _steps_per_glide(spans, used_bytes[slot], pace)
        if count < _MIN_STEPS_PER_SLOT:
            warn(
                "in places the notes leave too little of the MIDI cable "
                "for vibrato, slides, sweeps and fades"
            )
        return moving, count

    slots = [_slots_of(glide, start, end) for glide in glides]
    for index, glide in enumerate(glides):
        slot = slots[index].start
        steady_until = glide.start + TOLERANCE_SECONDS
        while slot in slots[index]:
            moving, count = share_of(slot)
            # Spread the glides' steps out in time, so that a note never queues behind many.
            stagger = (bisect_left(moving, index) + 0.5) / len(moving)
            for nth in range(count):
                time = slot * SLOT_SECONDS + (nth + stagger) * SLOT_SECONDS / count
                if steady_until < time < glide.end - TOLERANCE_SECONDS:
                    yield glide.step_at(time)
                    if glide.steady_until:
                        steady_until = min(glide.steady_until(time), glide.end)
            slot = max(slot + 1, floor(steady_until / SLOT_SECONDS))


def _slots_of(glide: Glide, start: float, end: float) -> range:
    """Return the slots in or next to a span of clock time in which a glide moves."""
    first = max(glide.start, start - SLOT_SECONDS)
    last = min(glide.end, end + SLOT_SECONDS)
    return range(floor(first / SLOT_SECONDS), ceil(last / SLOT_SECONDS))


def _steps_per_glide(spans: list[tuple[float, float]], used_bytes: int, pace: float) -> int:
    """Return how many steps a glide gets if it lasts for the whole of a slot.

    `spans` holds the start and the end, within the slot, of each glide in it.
    """
    mean_glides = sum(last - first for first, last in spans) / SLOT_SECONDS
    spare_messages = (_SLOT_BYTES / pace - used_bytes) // MESSAGE_BYTES
    if mean_glides < len(spans) - _TOLERANCE_SLOTS:
        # A glide that fills only part of the slot may get one step more than its portion.
        spare_messages -= len(spans)
    affordable = floor(spare_messages / max(mean_glides, _TOLERANCE_SLOTS))
    return min(ceil(_MAX_STEPS_PER_SLOT / pace), affordable)
