"""Choose each track's MIDI channel, and the patch, volume, pan and bend range to set on it.

That choice is a *route*. A track's settings can change between its notes, even its channel. So a
route is not for a track, but for a `NoteGroup`. Most tracks are one group.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle, repeat
from typing import Any, NamedTuple

from ptttl_play import DRUM_CHANNEL, Curves, Instrument, Timeline, checked_arguments, schedule

from ..protocol import CHANNELS, DEFAULT_BEND_RANGE, DEFAULT_VOLUME, MAX_DATA, MODULATION
from .as_written import Aspects, aspects_of, port_and_channel_of, without_split_master_volume
from .curves import pan_value, volume_value
from .pitch_range import (
    MAX_BEND_RANGE,
    RangeRule,
    bend_range_for,
    bends_only_for_vibrato,
    widest_bend,
)
from .steps import Patch, Setup

_Value = float | str  # a program can be a name, and a bend range can be "auto"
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
        volume_share: The group's volume as a fraction of the channel's, which its velocities have
            to make up for. It is 1 unless a louder track shares the channel.
        bend_range: The channel's bend range in semitones, whether or not `setup` sends it.
        shared: Whether another track uses the same channel.
        bends: Whether any note of the track needs pitch bend.
        widest_bend: The most semitones by which any note on the channel is bent.
        range_rule: What is known of the synth's bend range.
        curves: The track's curves that become controllers of the channel.
        velocity_curves: The track's moving volume as a fraction of the channel's, if the channel is
            shared, so that the velocities have to follow it.
        as_written: What the messages of a MIDI file decide on the channel, and not the notes.
        has_wheel: Whether the track's vibrato stands for a modulation wheel, which is sent instead.
    """

    setup: Setup
    velocity: int
    volume_share: float
    bend_range: int
    shared: bool
    bends: bool
    widest_bend: float
    range_rule: RangeRule
    curves: Curves
    velocity_curves: Curves
    as_written: Aspects
    has_wheel: bool


class Routing:
    """The caller's MIDI options, from which the routes of any song are worked out.

    The options win over the song's own settings. All but `is_live` are `PerTrack` values.

    Args:
        channel: From 1 to 16.
        program: From 1 to 128, or a General MIDI name.
        velocity: From 1 to 127.
        track_volume: From 0 to 1, as a track's `volume`.
        pan: From -1 (left) to 1, sent as controller 10.
        bend_range: The synth's fixed bend range, from 0 to 24 semitones, or "auto".
        is_live: Whether the messages go to a port. A file can count on a General MIDI synth.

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
        bend_range: PerTrack = None,
        is_live: bool = False,
    ) -> None:
        self.is_live = is_live
        self._range_rules = _converted(bend_range, _range_rule)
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
        for option, values in {**self._overrides, "bend range": self._range_rules}.items():
            if isinstance(values, list) and any(each is not None for each in values[count:]):
                raise ValueError(
                    f"{option} has {len(values)} items, one for each track, "
                    f"but the song has only {count}"
                )
            if isinstance(values, dict):
                for track in values:
                    timeline.track_index(track)  # raises the error, which lists the tracks

    def moves_tracks(self, timeline: Timeline) -> bool:
        """Return whether the caller has chosen a channel for any of a song's tracks."""
        tracks = zip(timeline.song.tracks, timeline.instruments, strict=True)
        is_moved = any(track.instrument.channel != played.channel for track, played in tracks)
        return is_moved or bool(_by_track(self._overrides["channel"], timeline))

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
        file_port: int | None = 0,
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
            file_port: The port of a MIDI file whose `Song.messages` are sent along, if any. Its
                tracks can then stay where they were, even as drums on another channel than 10.
        """
        left_out = self.unwanted_drums(timeline, tracks)
        if is_stinger and timeline.song.midi_mix:
            timeline = _without_melodic_channels(timeline)
        if not self.moves_tracks(timeline):
            timeline = schedule(timeline, wave=_channels_in_file(timeline, file_port) or None)
        for override in self._overrides.values():
            # `wave` also takes whole Instruments.
            timeline = schedule(timeline, wave=_by_track(override, timeline))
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

        aspects = {each: aspects_of(timeline, by_channel[each].items()) for each in by_channel}
        aspects = without_split_master_volume(timeline, aspects)
        routes: dict[NoteGroup, Route] = {}
        for channel, groups in by_channel.items():
            routes |= self._routes_on(channel, groups, aspects[channel], timeline, widest_bends)
        return routes

    def _routes_on(
        self,
        channel: int,
        groups: dict[NoteGroup, Instrument],
        as_written: Aspects,
        timeline: Timeline,
        widest_bends: dict[int, float],
    ) -> dict[NoteGroup, Route]:
        """Return the routes of all the groups on one channel, which have one bend range."""
        tracks = sorted({group.track for group in groups})
        needed = max(widest_bends[track] for track in tracks)
        rule = self._range_rule_of(tracks, timeline)
        # A synth that stays at 2 only makes a deep vibrato shallower, and its notes are in tune.
        is_too_narrow = rule == "usual" and needed > DEFAULT_BEND_RANGE
        may_widen = is_too_narrow and all(bends_only_for_vibrato(timeline, t) for t in tracks)
        bend_range = bend_range_for("auto" if may_widen else rule, needed)
        range_to_send = bend_range if needed and not isinstance(rule, int) else None
        if isinstance(rule, int):
            as_written &= ~Aspects.PITCH
        if Aspects.PITCH in as_written and range_to_send:  # until the file sets a range of its own
            range_to_send = DEFAULT_BEND_RANGE

        # Merge the tracks' settings, or a track that leaves one unset would reset it for the rest.
        common = Instrument()
        for track in tracks:
            common |= timeline.instruments[track]
        midi_mix = timeline.song.midi_mix
        # A channel has one volume at a time, so tracks that share it get that of the loudest.
        curves = {track: _without(timeline.curves[track], as_written) for track in tracks}
        unset = DEFAULT_VOLUME / MAX_DATA if midi_mix else 1
        volumes = {
            group: unset if each.volume is None else each.volume for group, each in groups.items()
        }
        power = 2 if midi_mix else 1  # which turns a volume into an amplitude
        steady = [volume for group, volume in volumes.items() if not curves[group.track].volume]
        all_volumes = steady + [volume for each in curves.values() for _, volume in each.volume]
        loudest = max(all_volumes)
        is_shared = len(tracks) > 1 and Aspects.VOLUME not in as_written
        shares_volume = is_shared and min(all_volumes) < loudest
        velocity_curves = {
            track: Curves(
                tuple((tick, (volume / loudest) ** power) for tick, volume in each.volume)
            )
            for track, each in curves.items()
            if shares_volume and each.volume
        }
        for track in velocity_curves:
            curves[track] = curves[track]._replace(volume=())
        volumes |= {group: loudest for group in groups if group.track in velocity_curves}
        with_wheel = {track for track in tracks if _has_wheel(timeline, track)}
        channel_volume = Instrument(volume=loudest if shares_volume else None)
        return {
            group: Route(
                setup=_setup(
                    channel,
                    common | instrument | channel_volume,
                    range_to_send,
                    midi_mix,
                    as_written,
                )._replace(sends_patch=self.is_live or Aspects.PATCH not in as_written),
                velocity=instrument.velocity or DEFAULT_VELOCITY,
                volume_share=(volumes[group] / loudest) ** power if shares_volume else 1,
                bend_range=bend_range,
                shared=len(tracks) > 1,
                bends=widest_bends[group.track] > 0,
                widest_bend=needed,
                range_rule=rule,
                curves=curves[group.track],
                velocity_curves=velocity_curves.get(group.track, Curves()),
                as_written=as_written,
                has_wheel=group.track in with_wheel,
            )
            for group, instrument in groups.items()
        }

    def _range_rule_of(self, tracks: list[int], timeline: Timeline) -> RangeRule:
        """Return the rule for the channel of some tracks. The first that was given one decides."""
        given: dict[int | str, RangeRule] = _by_track(self._range_rules, timeline)
        default: RangeRule = "usual" if self.is_live and not timeline.song.midi_mix else "auto"
        return next((given[track] for track in tracks if track in given), default)


def tracks_by_channel(routes: dict[NoteGroup, Route]) -> dict[int, tuple[int, ...]]:
    """Return the tracks that play on each channel. Both are in the order of the song's tracks."""
    by_channel: dict[int, list[int]] = {}
    pairs = {(group.track, route.setup.channel) for group, route in routes.items()}
    for track, channel in sorted(pairs):
        by_channel.setdefault(channel, []).append(track)
    return {channel: tuple(tracks) for channel, tracks in by_channel.items()}


def _without_melodic_channels(timeline: Timeline) -> Timeline:
    tracks = tuple(
        replace(track)  # which drops its messages
        if track.instrument.drums
        else replace(track, instrument=replace(track.instrument, channel=None))
        for track in timeline.song.tracks
    )
    return replace(timeline, song=replace(timeline.song, tracks=tracks))


def _channels_in_file(timeline: Timeline, file_port: int | None) -> dict[int | str, Instrument]:
    """Return the channel of each track that was on a given port of a MIDI file."""
    found: dict[int | str, Instrument] = {}
    for index, track in enumerate(timeline.song.tracks):
        port, channel = port_and_channel_of(track)
        # We would not transpose a melody on the drum channel.
        is_possible = channel != DRUMS or track.instrument.drums
        if port == file_port and channel is not None and is_possible:
            found[index] = Instrument(channel=channel + 1)
    return found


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


def _has_wheel(timeline: Timeline, track: int) -> bool:
    changes = timeline.song.tracks[track].controllers
    return timeline.song.midi_mix and any(
        each.controller == MODULATION and each.value for each in changes
    )


def _without(curves: Curves, as_written: Aspects) -> Curves:
    return curves._replace(
        volume=() if Aspects.VOLUME in as_written else curves.volume,
        pan=() if Aspects.PAN in as_written else curves.pan,
    )


def _setup(
    channel: int,
    instrument: Instrument,
    bend_range: int | None,
    midi_mix: bool,
    as_written: Aspects,
) -> Setup:
    """Convert an instrument's patch, volume and pan to the values that MIDI sends."""
    patch = Patch(instrument.bank or (), instrument.program and instrument.program - 1)
    if patch.program is None and Aspects.PATCH in as_written:  # its bank waits for a program
        patch = Patch()
    volume = pan = None
    if instrument.volume is not None and Aspects.VOLUME not in as_written:
        volume = volume_value(instrument.volume, midi_mix)
    if instrument.pan is not None and Aspects.PAN not in as_written:
        pan = pan_value(instrument.pan)
    return Setup(channel, patch, volume, pan, bend_range)


def _converted(option: Any, convert: Callable[[Any], object]) -> Any:
    """Convert each value in a `PerTrack` option, which stays one value, a list or a dict."""
    if isinstance(option, Mapping):
        return {track: convert(each) for track, each in option.items() if each is not None}
    if isinstance(option, Iterable) and not isinstance(option, str | bytes):
        return [None if each is None else convert(each) for each in option]
    return None if option is None else convert(option)


def _by_track(option: Any, timeline: Timeline) -> dict[int | str, Any]:
    """Return a converted option's values by track index.

    Values for tracks that the song lacks are left out. `Routing.check` reports them.
    """
    indexes = range(len(timeline.song.tracks))
    if isinstance(option, dict):
        known = {*indexes, *(track.name for track in timeline.song.tracks)}
        return {timeline.track_index(key): each for key, each in option.items() if key in known}
    values = option if isinstance(option, list) else repeat(option)
    return {index: each for index, each in zip(indexes, values, strict=False) if each is not None}


def _as_instruments(setting: str, option: PerTrack) -> Any:
    """Wrap each value of an option in an Instrument that sets only `setting`."""
    return _converted(option, lambda value: Instrument(**{setting: value}))


@checked_arguments
def _range_rule(bend_range: int | str) -> int | str:
    if bend_range != "auto" and bend_range not in range(MAX_BEND_RANGE + 1):
        raise ValueError(
            f"bend range must be from 0 to {MAX_BEND_RANGE} whole semitones, or auto, "
            f"not {bend_range!r}"
        )
    return bend_range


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
