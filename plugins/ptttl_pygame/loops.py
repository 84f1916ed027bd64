"""Render a song's loop as samples that join up with themselves, for `loop=True`.

The tails of the last notes belong at the start of the next repeat. So the loop is written out until
even the longest tail has reached the last repeat, and only that one is rendered.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ptttl_play import MAX_SECONDS_IN_MEMORY, Plan, Synth, Timeline, schedule

_MOST_REPEATS = 10_000
_SLOWEST, _FASTEST = 0.01, 100  # the speeds that a timeline can have


def render_loop(
    timeline: Timeline, sample_rate: int, channels: int, *, track: int | None = None
) -> NDArray[np.float32]:
    """Return the samples of a song's loop, without its intro, for all tracks or for one.

    Raises:
        ValueError: The loop lasts more than an hour, or is far shorter than its notes ring.
    """
    seconds = timeline.seconds(timeline.song.loop_spans[0][1]) - timeline.loop_start
    if seconds > MAX_SECONDS_IN_MEMORY:
        raise ValueError(f"the loop lasts {seconds:,.0f} s, past the limit of one hour for a Sound")
    frames = round(seconds * sample_rate)
    # One more, so that the tails of the intro have died away too.
    repeats = 1 + ceil(timeline.ring_seconds / seconds)
    if not frames or repeats > _MOST_REPEATS:
        raise ValueError(f"the loop lasts {seconds * 1000:.3g} ms, which is too short for a Sound")
    # A Sound has a whole number of frames. The tempo is fitted to that, by under half a frame in
    # all, so that all repeats are alike and a note that crosses the seam does not click.
    speed = timeline.speed * seconds * sample_rate / frames
    fitted = replace(timeline, speed=min(max(speed, _SLOWEST), _FASTEST))
    first = round(fitted.loop_start * sample_rate) + repeats * frames
    plan = Plan.once(schedule(fitted, loops=repeats), track)
    return Synth(sample_rate, channels).render(plan, first, frames)
