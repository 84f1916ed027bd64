"""Choose each track's MIDI channel, and the patch, volume, pan and bend range to set on it.

A track's settings can change between its notes, even its channel. So a route is not for a track,
but for a `NoteGroup`: those of its notes that have the same settings. Most tracks are one group.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from math import ceil
from typing import Any, NamedTuple

from ptttl_play import DRUM_CHANNEL, Instrument, Timeline, checked_arguments, schedule

from ..protocol import CHANNELS, DATA_CENTRE, DEFAULT_BEND_RANGE, MAX_DATA
from .pitch_range import MAX_BEND_RANGE, TOLERANCE_SEMITONES, widest_bend
from .steps import Patch, Setup

_Value = float | str  # only a program can be given by name
# One value for all tracks, a list in the order of the tracks, or a dict by track index or name.
PerTrack = _Value | Sequence[_Value | None] | Mapping[int | str, _Value] | None

DRUMS = DRUM_CHANNEL - 1  # the drum channel as it is sent, counted from 0
DEFAULT_VELOCITY = 100


class NoteGroup(NamedTuple):
    """The notes of one track that have the same settings.

    Attributes:
        track: The track's index.
        changes: The notes' `Note.instrument`: what has changed since the track began, if anything.
    """

    track: int
    changes: Instrument | None


class Route(NamedTuple):
    """Where and how a group of notes is sent.

    Attributes:
        setup: The channel, and the settings to send on it.
        velocity: The velocity of a note at full level.
        bend_range: The channel's bend range in semitones, whether or not `setup` sends it.
        shared: Whether another track uses the same channel.
        bends: Whether any note of the track needs pitch bend.
        widest_bend: The most semitones by which any note on the channel is bent.
        has_fixed_range: Whether the caller has said that the synth's bend range is fixed.
    """

    setup: Setup
    velocity: int
    bend_range: int
    shared: bool
    bends: bool
    widest_bend: float
    has_fixed_range: bool


class Routing:
    """The caller's MIDI options, from which the routes of any song are worked out.

    The options win over the song's own settings. All but `bend_range` are `PerTrack` values.

    Args:
        channel: From 1 to 16.
        program: From 1 to 128, or a General MIDI name.
        velocity: From 1 to 127.
        track_volume: From 0 to 1, sent as controller 7.
        pan: From -1 (left) to 1, sent as controller 10.
        bend_range: The synth's fixed bend range, from 0 to 24 semitones. If it is None, each
            channel that bends is set by RPN to the range that it needs.

    Raises:
        ValueError: If a value is out of range.
    """

    @checked_arguments
    def __init__(
        self,
        channel: PerTrack = None,
        program: PerTrack = None,
        velocity: PerTrack = None,
        track_volume: PerTrack = None,
        pan: PerTrack = None,
        bend_range: int | None = None,
    ) -> None:
        if bend_range is not None and bend_range not in range(MAX_BEND_RANGE + 1):
            raise ValueError(
                f"bend range must be from 0 to {MAX_BEND_RANGE} whole semitones, not {bend_range}"
            )
        self._fixed_bend_range = bend_range
        # On the drum channel a program chooses a kit, so a name such as "flute" is not for it.
        self._melodic_program = (
            _as_instruments("program", program) if isinstance(program, str) else None
        )
        self._overrides = {
            "channel": _as_instruments("channel", channel),
            "program": None if self._melodic_program else _as_instruments("program", program),
            "velocity": _as_instruments("velocity", velocity),
            "track volume": _as_instruments("volume", track_volume),
            "pan": _as_instruments("pan", pan),
        }
        for_all = self._overrides["channel"]
        self._one_melodic_channel = isinstance(for_all, Instrument) and not for_all.drums

    def check(self, timeline: Timeline) -> None:
        """Raise a ValueError if an option has a value for a track that a song lacks."""
        count = len(timeline.song.tracks)
        for option, override in self._overrides.items():
            if isinstance(override, list) and any(override[count:]):
                raise ValueError(
                    f"{option} has {len(override)} items, one for each track, "
                    f"but the song has only {count}"
                )
            if isinstance(override, dict):
                schedule(timeline, wave=override)  # raises the error, which lists the tracks

    def unwanted_drums(self, timeline: Timeline, tracks: Collection[int]) -> set[NoteGroup]:
        """Return the drums to leave out because all tracks are sent on one melodic channel.

        There they would sound as low notes among the others. If `tracks`, which are those of one
        port, are drums alone, they are sent whole.
        """
        groups = _note_groups(timeline, tracks)
        drums = {group for group, instrument in groups.items() if instrument.drums}
        has_melody = len(drums) < len(groups)
        return drums if self._one_melodic_channel and has_melody else set()

    def routes(
        self,
        timeline: Timeline,
        tracks: Collection[int],
        transpose: float = 0,
        taken: Collection[int] = (),
        is_stinger: bool = False,
    ) -> dict[NoteGroup, Route]:
        """Return a route for each group of notes that is to be sent.

        Args:
            timeline: The song.
            tracks: The indexes of the tracks that share a port, and so its sixteen channels.
            transpose: The player's transposition in semitones. A vibrato's depth is in Hz, so
                lower notes need a wider bend range.
            taken: The channels that other playbacks hold. One is used only if a track asks for
                it, or if they are all taken.
            is_stinger: Whether the song is a stinger. If it is from a MIDI file, it does not keep
                the file's channels.
        """
        left_out = self.unwanted_drums(timeline, tracks)
        if is_stinger and timeline.song.midi_mix:
            timeline = _without_melodic_channels(timeline)
        names = [track.name for track in timeline.song.tracks]
        for override in self._overrides.values():
            # Values for tracks that the song lacks are left out. `check` reports them.
            if isinstance(override, list):
                override = override[: len(names)]
            elif isinstance(override, dict):
                known = {*names, *range(len(names))}
                override = {track: each for track, each in override.items() if track in known}
            timeline = schedule(timeline, wave=override)  # `wave` also takes whole Instruments
        widest_bends = {track: widest_bend(timeline, track, transpose) for track in sorted(tracks)}
        # From the top, so that a song which begins under the stinger finds its own channels free.
        assigned = _assign_channels(timeline, widest_bends, taken, is_stinger and bool(taken))

        by_channel: dict[int, dict[NoteGroup, Instrument]] = {}
        for group, instrument in _note_groups(timeline, tracks).items():
            if self._melodic_program and not instrument.drums:
                instrument |= self._melodic_program
            if group not in left_out:
                requested = _requested_channel(instrument)
                channel = assigned[group.track] if requested is None else requested
                by_channel.setdefault(channel, {})[group] = instrument

        routes: dict[NoteGroup, Route] = {}
        for channel, groups in by_channel.items():
            routes |= self._routes_on(channel, groups, timeline, widest_bends)
        return routes

    def _routes_on(
        self,
        channel: int,
        groups: dict[NoteGroup, Instrument],
        timeline: Timeline,
        widest_bends: dict[int, float],
    ) -> dict[NoteGroup, Route]:
        """Return the routes of all the groups on one channel, which have one bend range."""
        tracks = sorted({group.track for group in groups})
        needed = max(widest_bends[track] for track in tracks)
        if self._fixed_bend_range is None:
            whole_semitones = ceil(needed - TOLERANCE_SEMITONES)
            bend_range = min(max(DEFAULT_BEND_RANGE, whole_semitones), MAX_BEND_RANGE)
            range_to_send = bend_range if needed else None
        else:
            bend_range = self._fixed_bend_range
            range_to_send = None

        # Merge the tracks' settings, or a track that leaves one unset would reset it for the rest.
        common = Instrument()
        for track in tracks:
            common |= timeline.instruments[track]
        return {
            group: Route(
                setup=_setup(channel, common | instrument, range_to_send),
                velocity=instrument.velocity or DEFAULT_VELOCITY,
                bend_range=bend_range,
                shared=len(tracks) > 1,
                bends=widest_bends[group.track] > 0,
                widest_bend=needed,
                has_fixed_range=self._fixed_bend_range is not None,
            )
            for group, instrument in groups.items()
        }


def tracks_by_channel(routes: dict[NoteGroup, Route]) -> dict[int, tuple[int, ...]]:
    """Return the tracks that play on each channel. Both are in the order of the song's tracks."""
    by_channel: dict[int, list[int]] = {}
    pairs = {(group.track, route.setup.channel) for group, route in routes.items()}
    for track, channel in sorted(pairs):
        by_channel.setdefault(channel, []).append(track)
    return {channel: tuple(tracks) for channel, tracks in by_channel.items()}


def _without_melodic_channels(timeline: Timeline) -> Timeline:
    tracks = tuple(
        track
        if track.instrument.drums
        else replace(track, instrument=replace(track.instrument, channel=None))
        for track in timeline.song.tracks
    )
    return replace(timeline, song=replace(timeline.song, tracks=tracks))


def _note_groups(timeline: Timeline, tracks: Collection[int]) -> dict[NoteGroup, Instrument]:
    """Return the groups of those of `tracks` that are played, each with all of its settings."""
    groups = {}
    for index in timeline.tracks:
        track = timeline.song.tracks[index]
        if index in tracks:
            # A track that has controllers needs a channel, even if it has no notes.
            for changes in track.changes or ([None] if track.controllers else []):
                groups[NoteGroup(index, changes)] = timeline.instruments_by_change[index][changes]
    return groups


def _setup(channel: int, instrument: Instrument, bend_range: int | None) -> Setup:
    """Convert an instrument's patch, volume and pan to the values that MIDI sends."""
    program = volume = pan = None
    if instrument.program is not None:
        program = instrument.program - 1
    if instrument.volume is not None:
        volume = round(instrument.volume * MAX_DATA)
    if instrument.pan is not None:
        pan = min(MAX_DATA, round(DATA_CENTRE + instrument.pan * DATA_CENTRE))
    return Setup(channel, Patch(instrument.bank or (), program), volume, pan, bend_range)


def _as_instruments(setting: str, value: Any) -> Any:
    """Wrap each item of a `PerTrack` value in an Instrument that sets only `setting`."""
    if isinstance(value, Mapping):
        return {track: Instrument(**{setting: each}) for track, each in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [None if each is None else Instrument(**{setting: each}) for each in value]
    return None if value is None else Instrument(**{setting: value})


def _requested_channel(instrument: Instrument) -> int | None:
    """Return the channel, from 0, that an instrument must be on, or None if any will do."""
    if instrument.channel:
        return instrument.channel - 1
    return DRUMS if instrument.drums else None


def _assign_channels(
    timeline: Timeline, widest_bends: dict[int, float], taken: Collection[int], from_top: bool
) -> dict[int, int]:
    """Return a channel, by track index, for each track with notes that request no channel.

    `widest_bends` has an entry for each track of the port.
    """
    requests_by_track = {
        track: set(map(_requested_channel, timeline.instruments_by_change[track].values()))
        for track in widest_bends
    }
    requested = set().union(*requests_by_track.values())
    melodic = [channel for channel in CHANNELS if channel != DRUMS]
    if from_top:
        melodic.reverse()
    available = [channel for channel in melodic if channel not in taken] or melodic
    free = [channel for channel in available if channel not in requested]

    tracks = [track for track, requests in requests_by_track.items() if None in requests]
    if len(tracks) > len(free):
        # Some must share. A bend moves a whole channel, so the tracks that bend choose first.
        tracks.sort(key=lambda track: not widest_bends[track])
    assigned = dict(zip(tracks, free, strict=False))

    left_over = tracks[len(free) :]
    unbent = [channel for track, channel in assigned.items() if not widest_bends[track]]
    assigned.update(zip(left_over, cycle(unbent or free or available)))
    return assigned
