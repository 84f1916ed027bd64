"""Choose the keys on which a note is played, so that the pitch bend can cover the rest.

Most notes need one key. A slide that is wider than the bend range needs several, each of which is
struck where the pitch bend runs out. With a range of 2, a slide up by 12 is played on the keys 2, 6
and 10 above its note, and each is bent from -2 to 2. A wide arpeggio gets a key for each step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from ptttl_play import SlidePoint, Voice

from .pitch_range import (
    TOLERANCE_SEMITONES,
    PitchRange,
    pitch_range_of,
    ramped_semitones,
    room_semitones,
    several_keys_warning,
    vibrato_semitones,
)
from .routing import Route
from .steps import TOLERANCE_SECONDS

_SHORTEST_KEY_SECONDS = 0.008  # a slide that passes a key more quickly does not strike it


class Strike(NamedTuple):
    """A clock time, and the key to play from then on, in semitones from the written note."""

    seconds: float
    key_offset: int


def strikes_of(
    voice: Voice, route: Route, start: float, end: float, warn: Callable[[str], None]
) -> list[Strike]:
    """Return a voice's strikes in order: at least those that hold from `start` up to `end`."""
    pitches = pitch_range_of(voice.written, voice.instrument)
    room = _room_semitones(voice, pitches, route.bend_range)
    keys = _keys_within(pitches.lowest, pitches.highest, room)
    if 0 in keys:
        return [Strike(voice.start, 0)]
    arpeggio = voice.instrument.arpeggio or (0,)
    if len(set(arpeggio)) > 1:
        if route.range_rule != "usual":  # by default, notes are how an arpeggio is sent
            warn(
                f"an arpeggio that is wider than the bend range of {route.bend_range} semitones "
                "is sent as notes"
            )
        return list(_arpeggio_strikes(voice, start, end))
    if keys:
        return [Strike(voice.start, round((pitches.lowest + pitches.highest) / 2))]
    warn(several_keys_warning("a slide", route.range_rule))
    return _slide_strikes(voice, room, shift=arpeggio[0] + _detune_semitones(voice))


def _detune_semitones(voice: Voice) -> float:
    return (voice.instrument.detune or 0) / 100


def _room_semitones(voice: Voice, pitches: PitchRange, bend_range: int) -> float:
    """Return how far a key can be bent, and still leave room for the voice's vibrato."""
    vibrato = 0.0
    if voice.vibrato:
        lowest_hz = voice.frequency * 2 ** ((pitches.lowest - _detune_semitones(voice)) / 12)
        vibrato = vibrato_semitones(voice.vibrato.depth, lowest_hz)
    return room_semitones(bend_range, vibrato)


def _keys_within(lowest: float, highest: float, room: float) -> range:
    """Return the keys from which both of two pitches are at most `room` semitones away."""
    room += TOLERANCE_SEMITONES
    return range(ceil(highest - room), floor(lowest + room) + 1)


def _arpeggio_strikes(voice: Voice, start: float, end: float) -> Iterator[Strike]:
    step_seconds = voice.arpeggio_step_seconds
    first = max(0, floor((min(start, voice.end) - voice.start) / step_seconds) - 1)
    last = floor((min(end, voice.end) - voice.start) / step_seconds)
    for number in range(first, max(first, last) + 1):
        # A little late, so that a rounding error cannot give the pitch of the step before.
        seconds = voice.start + number * step_seconds + TOLERANCE_SECONDS
        if number == first or seconds < voice.end:
            own_semitones = voice.semitones(seconds) - ramped_semitones(voice, seconds)
            yield Strike(seconds, round(own_semitones + _detune_semitones(voice)))


def _slide_strikes(voice: Voice, room: float, shift: float) -> list[Strike]:
    """Return the strikes of a slide whose every pitch is moved by `shift` semitones."""
    points = [SlidePoint(share, semitones + shift) for share, semitones in voice.written.slide]
    first, *later = (Strike(voice.time_at(share), key) for share, key in _keys_along(points, room))
    lasting = [
        strike
        for strike, following in pairwise(later)
        if following.seconds - strike.seconds >= _SHORTEST_KEY_SECONDS
    ]
    return [first, *lasting, *later[-1:]]


def _keys_along(points: list[SlidePoint], room: float) -> Iterator[tuple[float, int]]:
    """Cover a slide with as few keys as possible. Yield each as its first share and its key.

    Each key is kept for as long as all the pitches since its start are within `room` of it.
    """
    start_share = 0.0
    lowest = highest = points[0].semitones
    for before, after in pairwise(points):
        target = after.semitones
        while not _keys_within(min(lowest, target), max(highest, target), room):
            keys = _keys_within(lowest, highest, room)
            is_rising = target > highest
            key = keys[-1] if is_rising else keys[0]
            yield start_share, key
            lowest = highest = key + room if is_rising else key - room  # where the bend runs out
            fraction = (lowest - before.semitones) / (target - before.semitones)
            start_share = before.share + (after.share - before.share) * fraction
        lowest, highest = min(lowest, target), max(highest, target)
    last_pitch = points[-1].semitones
    yield start_share, min(_keys_within(lowest, highest, room), key=lambda k: abs(k - last_pitch))
