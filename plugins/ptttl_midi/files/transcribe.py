"""One channel's performance as a track."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ptttl_play import TICKS_PER_BEAT, Instrument, Note, SlidePoint, Track, track_of

from ..translating.routing import DRUMS
from .general_midi import DRUM_KIT, Family, family_of
from .performance import Performance, Point, Struck

_HIT_TICKS = TICKS_PER_BEAT // 4  # a drum's written length means nothing
_SHORTEST_TICKS = TICKS_PER_BEAT // 32  # for a note that ends as it starts
_GLIDE_TICKS = TICKS_PER_BEAT // 16  # bends that are further apart are steps
_STEP_TICKS = 12
_SAME_SEMITONES = 0.005
_QUIETEST = 0.000001  # a note is kept, however far it is turned down


def family_playing(struck: Struck) -> Family:
    return DRUM_KIT if struck.is_drum else family_of(struck.program or 1)


def transcribe(played: Performance, part: list[Struck], last_tick: int, name: str) -> Track:
    """Make a track of `part`, which is either a channel's drums or its other notes.

    The track's velocity is that of its loudest note, and each note's level is against that.
    """
    loudest = max(struck.velocity for struck in part)
    is_detuned = any(struck.cents for struck in part)
    opening: dict[str, Any] = {}
    changed: dict[str, Any] = {}
    notes = []
    for struck in part:
        start, end = struck.start_tick, _end_tick(struck, last_tick)
        volumes = played.volume.during(start, end)
        volume = max(point.value for point in volumes)
        settings = _settings(struck, played, volume if played.volume.is_set_by(end - 1) else None)
        if is_detuned:
            settings["detune"] = struck.cents
        opening = opening or settings
        changed |= {
            key: value
            for key, value in settings.items()
            if key in changed or value != opening.get(key)
        }
        level = (struck.velocity / loudest) ** 2 * _mean_square(volumes, end) / (volume**2 or 1)
        level *= _mean_square(played.expression.during(start, end), end) / 127**2
        note = Note(
            struck.note,
            end - start,
            level=min(max(round(level * 100, 4) / 100, _QUIETEST), 1.0),
            slide=() if struck.is_drum else _slide(played.semitones.during(start, end), end),
            instrument=_instrument(*changed.items()) if changed else None,
        )
        notes.append((start, note))
    channel = _channel_to_play_on(played.channel, part[0].is_drum)
    instrument = replace(Instrument(**opening), channel=channel, velocity=loudest)
    return track_of(notes, last_tick, name, instrument)


def _channel_to_play_on(channel: int, is_drum: bool) -> int | None:
    """Return the channel, from 1, on which to send the track. None means any free one.

    We send no SysEx, so drums have to be on channel 10, and a melody cannot be.
    """
    if is_drum:
        return DRUMS + 1
    return None if channel == DRUMS else channel + 1


@lru_cache(maxsize=256)
def _instrument(*settings: tuple[str, Any]) -> Instrument:
    return Instrument(**dict(settings))


def _end_tick(struck: Struck, last_tick: int) -> int:
    end = last_tick if struck.end_tick is None else struck.end_tick
    if struck.is_drum:
        end = min(end, struck.start_tick + _HIT_TICKS)
    return end if end > struck.start_tick else struck.start_tick + _SHORTEST_TICKS


def _settings(struck: Struck, played: Performance, volume: float | None) -> dict[str, Any]:
    tick = struck.start_tick
    pan = played.pan.during(tick, tick)[0].value if played.pan.is_set_by(tick) else None
    settings = {
        **vars(family_playing(struck).instrument),
        "program": struck.program,
        "volume": None if volume is None else round(volume / 127, 3),
        "pan": None if pan is None else round((pan - 64) / 64, 3),
    }
    return {key: value for key, value in settings.items() if value is not None}


def _mean_square(points: list[Point], end_tick: int) -> float:
    """A note has one level, so a swell counts as its mean."""
    spans = pairwise([*points, Point(end_tick, 0)])
    return sum(a.value**2 * (b.tick - a.tick) for a, b in spans) / (end_tick - points[0].tick)


def _slide(bends: list[Point], end_tick: int) -> tuple[SlidePoint, ...]:
    if not any(bend.value for bend in bends):
        return ()
    points = [bends[0]]
    for bend in [*bends[1:], Point(end_tick, bends[-1].value)]:
        if bend.tick - points[-1].tick > _GLIDE_TICKS and bend.value != points[-1].value:
            points.append(Point(bend.tick - _STEP_TICKS, points[-1].value))
        if len(points) > 1 and _is_on_line(points[-2], points[-1], bend):
            points.pop()
        points.append(bend)
    start_tick = bends[0].tick
    return tuple(
        SlidePoint((p.tick - start_tick) / (end_tick - start_tick), p.value) for p in points
    )


def _is_on_line(first: Point, middle: Point, last: Point) -> bool:
    share = (middle.tick - first.tick) / (last.tick - first.tick)
    return abs(first.value + (last.value - first.value) * share - middle.value) < _SAME_SEMITONES
