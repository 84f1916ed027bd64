"""Which channel each track gets, and how that channel is set up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from math import ceil, log2
from typing import Any, NamedTuple

from ptttl_play import Instrument, Timeline, schedule

from .wire import USUAL_BEND_RANGE, Setup

PerTrack = float | Sequence[float | None] | Mapping[int | str, float] | None

DRUMS = 9  # channel 10
WIDEST_BEND = 24

_VELOCITY = 100


class Route(NamedTuple):
    setup: Setup
    velocity: int
    bend_range: int
    shared: bool
    vibrato: bool


class Routing:
    """The caller's settings, which win over the song's: one value, a list by track, or a dict."""

    def __init__(self, bend_range: int | None, **settings: PerTrack) -> None:
        if bend_range is not None and bend_range not in range(WIDEST_BEND + 1):
            raise ValueError(f"bend range must be from 0 to {WIDEST_BEND}, not {bend_range}")
        self._bend_range = bend_range
        self._overrides = [_instruments(name, value) for name, value in settings.items()]

    def routes(self, timeline: Timeline, transpose: float) -> list[Route]:
        for override in self._overrides:
            timeline = schedule(timeline, wave=override)
        needs = [
            _semitones(timeline, track, transpose) for track in range(len(timeline.instruments))
        ]
        channels = _channels(timeline, needs)
        routes = []
        for channel, instrument, need in zip(channels, timeline.instruments, needs, strict=True):
            mates = [other for other, at in zip(needs, channels, strict=True) if at == channel]
            widest = min(max(USUAL_BEND_RANGE, ceil(max(mates) - 1e-9)), WIDEST_BEND)
            setup = Setup(
                channel,
                None if instrument.program is None else instrument.program - 1,
                None if instrument.volume is None else round(instrument.volume * 127),
                None if instrument.pan is None else min(127, round(64 + instrument.pan * 64)),
                widest if max(mates) and self._bend_range is None else None,
            )
            bend_range = widest if self._bend_range is None else self._bend_range
            velocity = instrument.velocity or _VELOCITY
            routes.append(Route(setup, velocity, bend_range, len(mates) > 1, need > 0))
        return routes


def folded(note: int) -> int:
    """The nearest octave of a note that MIDI has."""
    return note % 12 if note < 0 else note - 12 * ceil(max(0, note - 127) / 12)


def _instruments(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {track: Instrument(**{name: each}) for track, each in value.items()}
    if isinstance(value, Sequence):
        return [Instrument(**{name: each}) for each in value]
    return None if value is None else Instrument(**{name: value})


def _semitones(timeline: Timeline, track: int, transpose: float) -> float:
    """The widest swing of a track's vibratos. As depth is in Hz, down is further than up."""
    shift = timeline.transpose + transpose - 69
    lowest = min(
        (
            1 - note.vibrato.depth / (440 * 2 ** ((note.note + shift) / 12))
            for note in timeline.song.tracks[track].distinct
            if note.vibrato and note.note is not None
        ),
        default=1.0,
    )
    return -12 * log2(max(lowest, 0.01))


def _channels(timeline: Timeline, needs: list[float]) -> list[int]:
    chosen = {
        track: instrument.channel - 1
        for track, instrument in enumerate(timeline.instruments)
        if instrument.channel
    }
    melodic = [channel for channel in range(16) if channel != DRUMS]
    free = [channel for channel in melodic if channel not in chosen.values()]
    waiting = [track for track in range(len(needs)) if track not in chosen]
    if len(waiting) > len(free):  # some must share: those with vibrato have most to lose
        waiting.sort(key=lambda track: not needs[track])
    chosen.update(zip(waiting, free, strict=False))
    plain = [at for track, at in chosen.items() if at in free and not needs[track]]
    chosen.update(zip(waiting[len(free) :], cycle(plain or free or melodic)))
    return [chosen[track] for track in range(len(needs))]
