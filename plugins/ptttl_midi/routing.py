"""Which channel each track gets, and how that channel is set up."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from math import ceil, log2
from typing import Any, NamedTuple

from ptttl_play import DRUM_CHANNEL, Instrument, Timeline, schedule

from .protocol import CHANNELS, USUAL_BEND_RANGE
from .steps import Setup

PerTrack = float | Sequence[float | None] | Mapping[int | str, float] | None

DRUMS = DRUM_CHANNEL - 1  # on the cable, channels count from 0
WIDEST_BEND = 24

_VELOCITY = 100


class Route(NamedTuple):
    setup: Setup
    velocity: int
    bend_range: int
    shared: bool  # another track has the same channel
    bends: bool


class Routing:
    """The caller's settings, which win over the song's: one value, a list by track, or a dict."""

    def __init__(
        self,
        channel: PerTrack = None,
        program: PerTrack = None,
        velocity: PerTrack = None,
        track_volume: PerTrack = None,
        pan: PerTrack = None,
        bend_range: int | None = None,
    ) -> None:
        if bend_range is not None and bend_range not in range(WIDEST_BEND + 1):
            raise ValueError(f"bend range must be from 0 to {WIDEST_BEND}, not {bend_range}")
        self._bend_range = bend_range
        self._one_melodic_channel = isinstance(channel, int) and channel != DRUM_CHANNEL
        self._overrides = [
            _instruments("channel", channel),
            _instruments("program", program),
            _instruments("velocity", velocity),
            _instruments("volume", track_volume),
            _instruments("pan", pan),
        ]

    def unwanted_drums(self, timeline: Timeline) -> list[int]:
        """Drum tracks that would come out as low notes among the others."""
        sounding = [i for i in timeline.tracks if timeline.song.tracks[i].distinct]
        drums = [i for i in sounding if timeline.instruments[i].channel == DRUM_CHANNEL]
        return drums if self._one_melodic_channel and drums != sounding else []

    def routes(
        self, timeline: Timeline, transpose: float = 0, taken: Collection[int] = ()
    ) -> dict[int, Route]:
        """A route for each track that is sent. Channels in `taken` are used only if asked for."""
        left_out = self.unwanted_drums(timeline)
        for override in self._overrides:
            timeline = schedule(timeline, wave=override)
        needs = [_semitones(timeline, i, transpose) for i in range(len(timeline.instruments))]
        channels = _channels(timeline, needs, taken)
        sent = [track for track in timeline.tracks if track not in left_out]
        routes = {}
        for track in sent:
            mates = [other for other in sent if channels[other] == channels[track]]
            need = max(needs[mate] for mate in mates)
            widest = min(max(USUAL_BEND_RANGE, ceil(need - 1e-9)), WIDEST_BEND)
            instrument = Instrument()
            for each in (*mates, track):  # on a shared channel, what a track leaves unset stays
                instrument |= timeline.instruments[each]
            announced = widest if need and self._bend_range is None else None
            routes[track] = Route(
                _setup(channels[track], instrument, announced),
                timeline.instruments[track].velocity or _VELOCITY,
                widest if self._bend_range is None else self._bend_range,
                shared=len(mates) > 1,
                bends=needs[track] > 0,
            )
        return routes


def folded(note: int) -> int:
    """The nearest octave of a note that MIDI has."""
    return note % 12 if note < 0 else note - 12 * ceil(max(0, note - 127) / 12)


def _setup(channel: int, instrument: Instrument, bend_range: int | None) -> Setup:
    return Setup(
        channel,
        None if instrument.program is None else instrument.program - 1,
        None if instrument.volume is None else round(instrument.volume * 127),
        None if instrument.pan is None else min(127, round(64 + instrument.pan * 64)),
        bend_range,
    )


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


def _channels(timeline: Timeline, needs: list[float], taken: Collection[int]) -> list[int]:
    chosen = {
        track: instrument.channel - 1
        for track, instrument in enumerate(timeline.instruments)
        if instrument.channel
    }
    melodic = [channel for channel in CHANNELS if channel != DRUMS]
    ours = [channel for channel in melodic if channel not in taken] or melodic
    free = [channel for channel in ours if channel not in chosen.values()]
    waiting = [track for track in range(len(needs)) if track not in chosen]
    if len(waiting) > len(free):  # some must share: those with vibrato have most to lose
        waiting.sort(key=lambda track: not needs[track])
    chosen.update(zip(waiting, free, strict=False))
    plain = [at for track, at in chosen.items() if at in free and not needs[track]]
    chosen.update(zip(waiting[len(free) :], cycle(plain or free or ours)))
    return [chosen[track] for track in range(len(needs))]
