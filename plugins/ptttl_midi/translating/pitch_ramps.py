"""Send a ramp of the player's transposition, as from `set_transpose(-12, fade_ms=800)`.

A ramp moves every note of a channel alike, which is just what pitch bend does. So the transposition
is split in two. The keys carry a whole number of semitones, which is chosen anew whenever a note
starts on a silent channel. The pitch bend carries the rest, the *shift*, on top of the notes' own
bends. Only `SynthState` knows which notes are on, so it makes that split, with `split_ramp`.

Say that a note with no bend of its own is held while the pitch goes from 0 to -12. Its key stays,
the bend range is widened from 2 to 12, and the shift goes to -12. The next note is played on the
key an octave down, with no shift, and with a range of 2 again. If the range may not be widened, the
note moves to another key whenever the bend runs out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import ceil, floor

from ptttl_play import Part, Voice

from .budget import Glide
from .pitch_range import (
    MAX_BEND_RANGE,
    TOLERANCE_SEMITONES,
    bend_range_for,
    room_semitones,
    several_keys_warning,
)
from .routing import DRUMS, Route
from .song_routes import RouteCache
from .steps import RampPoint, Retune, Shift

_OCTAVE = 12  # many synths bend no further, so a wider range is asked for only if it is needed


def is_pitched(voice: Voice, route: Route) -> bool:
    """Return whether a voice's key gives a pitch, which can be transposed, and not a drum."""
    return not voice.instrument.drums and route.setup.channel != DRUMS


def ramp_point(part: Part, route: Route, clock_seconds: float) -> RampPoint | None:
    """Return where the ramp stands at a given time, or None if the pitch was last set at once."""
    ramp = part.transpose_ramp
    if ramp.start == ramp.end:
        return None
    return RampPoint(
        ramp.at(clock_seconds), ramp.new, route.widest_bend, route.bend_range, route.range_rule
    )


def ramp_steps(
    voices: list[Voice], routes: RouteCache, warn: Callable[[str], None]
) -> tuple[list[Retune], list[Glide]]:
    """Return a final step and a glide for each channel on which a ramp bends a held note."""
    steps: dict[int, Retune] = {}
    glides: dict[int, Glide] = {}
    for voice, route in _ramped_voices(voices, routes):
        ramp = voice.part.transpose_ramp
        step_at = partial(_retune, voice.part, route)
        last_step = steps[route.setup.channel] = step_at(ramp.end)
        glides[route.setup.channel] = Glide(ramp.start, ramp.end, step_at)
        if abs(ramp.at(voice.end) - round(ramp.at(voice.start))) > _room(last_step.point):
            warn(several_keys_warning("a ramp of the pitch", route.range_rule))
    return list(steps.values()), list(glides.values())


def split_ramp(point: RampPoint, key_semitones: int) -> tuple[int, Shift | None]:
    """Split a transposition into the semitones for the keys, and the shift for the pitch bend.

    `key_semitones` is what the keys carry so far. It stays for as long as the bend can do the rest.
    """
    if point.semitones == point.goal == key_semitones:
        return key_semitones, None
    room = _room(point)
    if abs(point.semitones - key_semitones) > room:
        lowest, highest = ceil(point.semitones - room), floor(point.semitones + room)
        key_semitones = min(max(round(point.goal), lowest), highest)
    bend_range = point.own_range
    needed = point.own_bend + max(
        abs(point.semitones - key_semitones), abs(point.goal - key_semitones)
    )
    if needed > bend_range:
        bend_range = _OCTAVE if needed <= _OCTAVE else MAX_BEND_RANGE
    shift = Shift(
        semitones=point.semitones - key_semitones,
        own_range=point.own_range,
        bend_range=bend_range_for(point.range_rule, bend_range),
        has_fixed_range=isinstance(point.range_rule, int),
    )
    return key_semitones, shift


def _room(point: RampPoint) -> float:
    """Return the widest shift that still leaves the notes room for their own bends."""
    widest_range = bend_range_for(point.range_rule, MAX_BEND_RANGE)
    return room_semitones(widest_range, point.own_bend) + TOLERANCE_SEMITONES


def _ramped_voices(voices: list[Voice], routes: RouteCache) -> Iterator[tuple[Voice, Route]]:
    for voice in voices:
        ramp = voice.part.transpose_ramp
        if max(voice.start, ramp.start) < min(voice.end, ramp.end):
            route = routes.route(voice)
            if is_pitched(voice, route):
                yield voice, route


def _retune(part: Part, route: Route, clock_seconds: float) -> Retune:
    point = ramp_point(part, route, clock_seconds)
    assert point
    return Retune(clock_seconds, route.setup.channel, point)
