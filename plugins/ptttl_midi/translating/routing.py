"""Which channel each track gets, and how that channel is set up."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from math import ceil
from typing import Any, NamedTuple

from ptttl_play import DRUM_CHANNEL, Instrument, Timeline, schedule

from ..protocol import CHANNELS, USUAL_BEND_RANGE
from .pitch_range import WIDEST_BEND, widest_reach
from .steps import Setup

PerTrack = float | Sequence[float | None] | Mapping[int | str, float] | None

DRUMS = DRUM_CHANNEL - 1  # on the cable, channels count from 0

_VELOCITY = 100


class Section(NamedTuple):
    """The notes of a track that have the same settings."""

    track: int
    changes: Instrument | None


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

    def unwanted_drums(self, timeline: Timeline) -> set[Section]:
        """Drums that would come out as low notes among the others."""
        sections = _sections(timeline, timeline.tracks)
        drums = {section for section, instrument in sections.items() if instrument.drums}
        return drums if self._one_melodic_channel and len(drums) < len(sections) else set()

    def routes(
        self, timeline: Timeline, transpose: float = 0, taken: Collection[int] = ()
    ) -> dict[Section, Route]:
        """A route for all that is sent. Channels in `taken` are used only if asked for."""
        left_out = self.unwanted_drums(timeline)
        for override in self._overrides:
            timeline = schedule(timeline, wave=override)
        needs = [widest_reach(timeline, i, transpose) for i in range(len(timeline.instruments))]
        own_channels = _channels(timeline, needs, taken)
        by_channel: dict[int, dict[Section, Instrument]] = {}
        for section, instrument in _sections(timeline, timeline.tracks).items():
            if section not in left_out:
                asked = _channel_asked_for(instrument)
                channel = own_channels[section.track] if asked is None else asked
                by_channel.setdefault(channel, {})[section] = instrument
        routes: dict[Section, Route] = {}
        for channel, sections in by_channel.items():
            routes |= self._routes_on(channel, sections, timeline, needs)
        return routes

    def _routes_on(
        self,
        channel: int,
        sections: dict[Section, Instrument],
        timeline: Timeline,
        needs: list[float],
    ) -> dict[Section, Route]:
        tracks = sorted({section.track for section in sections})
        need = max(needs[track] for track in tracks)
        widest = min(max(USUAL_BEND_RANGE, ceil(need - 1e-9)), WIDEST_BEND)
        announced = widest if need and self._bend_range is None else None
        common = Instrument()  # what one track leaves unset stays as another has set it
        for track in tracks:
            common |= timeline.instruments[track]
        return {
            section: Route(
                _setup(channel, common | instrument, announced),
                instrument.velocity or _VELOCITY,
                widest if self._bend_range is None else self._bend_range,
                shared=len(tracks) > 1,
                bends=needs[section.track] > 0,
            )
            for section, instrument in sections.items()
        }


def _sections(timeline: Timeline, tracks: Collection[int]) -> dict[Section, Instrument]:
    return {
        Section(track, changes): timeline.instruments_by_change[track][changes]
        for track in tracks
        for changes in timeline.song.tracks[track].changes
    }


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


def _channel_asked_for(instrument: Instrument) -> int | None:
    if instrument.channel:
        return instrument.channel - 1
    return DRUMS if instrument.drums else None


def _channels(timeline: Timeline, needs: list[float], taken: Collection[int]) -> dict[int, int]:
    """For each track that does not say which it wants."""
    asked = [
        {_channel_asked_for(instrument) for instrument in by_change.values()}
        for by_change in timeline.instruments_by_change
    ]
    melodic = [channel for channel in CHANNELS if channel != DRUMS]
    ours = [channel for channel in melodic if channel not in taken] or melodic
    free = [channel for channel in ours if not any(channel in each for each in asked)]
    waiting = [track for track, each in enumerate(asked) if None in each]
    if len(waiting) > len(free):  # some must share: those that bend have most to lose
        waiting.sort(key=lambda track: not needs[track])
    chosen = dict(zip(waiting, free, strict=False))
    plain = [channel for track, channel in chosen.items() if not needs[track]]
    chosen.update(zip(waiting[len(free) :], cycle(plain or free or ours)))
    return chosen
