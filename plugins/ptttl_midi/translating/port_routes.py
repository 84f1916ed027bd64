"""Keep the routes that are in use on one port, and tell the user of them.

`routing.py` chooses a song's routes. Here they are cached for a playback, and their channels are
claimed, so that two playbacks do not take the same one. What MIDI cannot do gets a warning, and the
log says where each track is sent, for a user who wonders why one is not heard.
"""

from __future__ import annotations

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

from ptttl_play import ControllerChange, Curves, Part, Timeline, Voice

from ..protocol import BANK_CONTROLLERS, scaled
from .as_written import DRUM_PARTS, NOTHING_AS_WRITTEN, Aspects, AsWritten, as_written
from .channel_state import Leftovers
from .curves import changes_for
from .routing import DEFAULT_VELOCITY, DRUMS, NoteGroup, Route, Routing, tracks_by_channel
from .steps import Patch

_log = logging.getLogger(__name__)

_CACHED_ROUTINGS = 8  # each is for one song at one transposition
_CACHED_CHANNELS = 64  # sixteen for each of a few songs


class ChannelUse:
    """The channels of one port that each playback holds.

    A *holder* is the object that stands for a playback, which is its RouteCache. Its channels
    become free when it releases them, or, failing that, when it is garbage-collected.

    Attributes:
        lock: Take this around `held_by_others` and `claim`, or two playbacks could collide.
        leftovers: The programs, banks and controllers that finished playbacks left off their
            defaults. The next song on that channel resets them, unless it sets them itself.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.leftovers: Leftovers = frozenset()
        self._channels: WeakKeyDictionary[object, set[int]] = WeakKeyDictionary()

    def held_by_others(self, holder: object) -> set[int]:
        """Return the channels that are held by any playback other than `holder`."""
        others = (held for each, held in self._channels.items() if each is not holder)
        return set().union(*others)

    def claim(self, holder: object, channels: Iterable[int]) -> None:
        """Add `channels` to those that `holder` holds."""
        self._channels.setdefault(holder, set()).update(channels)

    def release(self, holder: object, leftovers: Leftovers) -> None:
        """Free the channels of `holder`, and record the `leftovers` that it leaves on them."""
        with self.lock:
            held = self._channels.pop(holder, set())
            others = {each for each in self.leftovers if each[0] not in held}
            self.leftovers = frozenset(others | {each for each in leftovers if each[0] in held})


_by_identity: dict[str, ChannelUse] = {}
_by_open_port: WeakKeyDictionary[Any, ChannelUse] = WeakKeyDictionary()


def channel_use_of_named_port(identity: str) -> ChannelUse:
    """Return the shared record for a port that we opened, by its `identity` in ports/finding.py."""
    return _by_identity.setdefault(identity, ChannelUse())


def channel_use_of_open_port(port: Any) -> ChannelUse:
    """Return the shared record for a mido port that the caller has opened.

    A port that cannot be a weak key gets a record of its own, so its players may share a channel.
    """
    try:
        return _by_open_port.setdefault(port, ChannelUse())
    except TypeError:  # any object with a `send` method will do as a port
        return ChannelUse()


class Destination(NamedTuple):
    """A port, as far as translating needs to know it.

    Attributes:
        channel_use: The record of its channels.
        tracks: A function that returns the indexes of those of a song's tracks that go there.
            None means all.
        name: Its name for the log, if a playback has several ports.
        file_port: For a song from a MIDI file, the port of that file which this one stands for.
    """

    channel_use: ChannelUse
    tracks: Callable[[Timeline], Collection[int]] | None = None
    name: str = ""
    file_port: int = 0


class SongRoutes(NamedTuple):
    """How one song is sent to one port.

    Attributes:
        by_group: The route of each group of notes that is sent.
        tracks_on: The indexes of the tracks that play on each channel.
        controllers: For each channel that is used, and each of its controllers, the changes in
            order.
        as_written: The messages of a MIDI file that are sent as they are.
    """

    by_group: dict[NoteGroup, Route]
    tracks_on: dict[int, tuple[int, ...]]
    controllers: dict[int, dict[int, list[ControllerChange]]]
    as_written: AsWritten


class RouteCache:
    """The routes of a playback's songs on one port.

    It claims the channels that it uses, with itself as the holder. The caller releases them.

    Attributes:
        uses_patches: Whether any song so far has chosen a program or a bank.
        passes_messages: Whether any song so far has messages from a MIDI file.
        is_live: Whether the port is a real one, and not a file.
    """

    def __init__(self, routing: Routing, port: Destination, warn: Callable[[str], None]) -> None:
        self._routing = routing
        self._port = port
        self._warn = warn
        self._logged_songs: WeakSet[Timeline] = WeakSet()
        self._cached_routes = lru_cache(_CACHED_ROUTINGS)(self._find_routes)
        self._cached_controllers = lru_cache(_CACHED_CHANNELS)(_controllers_of)
        self._music_channels: set[int] = set()  # a stinger keeps off these if it can
        self._cached_messages = lru_cache(_CACHED_ROUTINGS)(self._find_messages)
        self.uses_patches = False
        self.passes_messages = False
        self.is_live = routing.is_live

    def of(self, part: Part) -> SongRoutes:
        """Return the routes of the whole song that a part belongs to."""
        return self._cached_routes(part.timeline, part.transpose, part.is_stinger)

    def route(self, voice: Voice) -> Route:
        """Return the route of a voice that is sent."""
        return self.of(voice.part).by_group[_note_group(voice)]

    def velocity(self, voice: Voice) -> float:
        """Return the velocity of a voice that is sent, before the controls turn it down."""
        route = self.route(voice)
        amplitude = voice.written.level * route.volume_share * voice.part.timeline.volume
        if route.velocity_curves.volume:
            half_ticks = (voice.written.held_ticks or voice.written.ticks) / 2
            tick = voice.tick + (0 if voice.instrument.drums else half_ticks)
            amplitude *= route.velocity_curves.value_at("volume", tick) or 0
        return scaled(route.velocity, amplitude)

    def sends(self, voice: Voice) -> bool:
        """Return whether a voice goes to this port."""
        return _note_group(voice) in self.of(voice.part).by_group

    def _find_routes(self, timeline: Timeline, transpose: float, is_stinger: bool) -> SongRoutes:
        """Work out a song's routes, and claim their channels."""
        channel_use, choose_tracks, *_ = self._port
        tracks = choose_tracks(timeline) if choose_tracks else range(len(timeline.song.tracks))
        if not is_stinger:  # the options are meant for the music
            try:
                self._routing.check(timeline)
            except ValueError as error:  # too late to refuse, as the song was queued
                self._warn(str(error))
        if self._routing.unwanted_drums(timeline, tracks):
            self._warn(
                "the drums are left out, as one melodic channel is given for all tracks; "
                "give each track a channel to send them"
            )
        with channel_use.lock:
            taken = channel_use.held_by_others(self)
            if is_stinger:
                taken |= self._music_channels
            # A reset would disturb whatever else is playing.
            file_port = None if taken or is_stinger else self._port.file_port
            routes = self._routing.routes(timeline, tracks, transpose, taken, is_stinger, file_port)
            channel_use.claim(self, (route.setup.channel for route in routes.values()))
        self._log_once(timeline, tracks, routes)

        tracks_on = tracks_by_channel(routes)
        curves = {
            (route.setup.channel, group.track): route.curves for group, route in routes.items()
        }
        written = NOTHING_AS_WRITTEN
        song_tracks = timeline.song.tracks
        if not is_stinger and (timeline.song.messages or any(t.messages for t in song_tracks)):
            aspects = {route.setup.channel: route.as_written for route in routes.values()}
            channels = tuple((each, (tracks_on[each], aspects[each])) for each in tracks_on)
            written = self._cached_messages(timeline, file_port, channels)
        controllers = {
            channel: self._cached_controllers(
                timeline,
                (on_channel := tracks_on.get(channel, ())),
                tuple(curves[channel, each] for each in on_channel),
                tuple(written.controllers.get(channel, ())),
            )
            for channel in tracks_on | written.controllers
        }
        if is_stinger:
            self._leave_shared_channels_to_the_music(controllers)
        else:
            self._music_channels.update(controllers)
        song = SongRoutes(routes, tracks_on, controllers, written)
        self.uses_patches |= any(route.setup.patch != Patch() for route in routes.values())
        for problem in (*_problems_with_patches(song), *_effects_left_out(timeline, song)):
            self._warn(problem)
        return song

    def _find_messages(
        self,
        timeline: Timeline,
        file_port: int | None,
        channels: tuple[tuple[int, tuple[tuple[int, ...], Aspects]], ...],
    ) -> AsWritten:
        """Gather the messages of a MIDI file. `channels` has the items that `as_written` needs."""
        of_song = [each for each in timeline.song.messages if each.port == file_port]
        if self._routing.moves_tracks(timeline):  # its drums are then on channel 10
            of_song = [each for each in of_song if each.kind != DRUM_PARTS]
        if file_port is None and any(each.kind == "SysEx" for each in timeline.song.messages):
            self._warn("the song's SysEx is left out, as another player is using the port")
        elif self.is_live and any(m.kind == "SysEx" and m.port for m in timeline.song.messages):
            self._warn("the SysEx for the file's other ports is left out, as all go to one synth")
        written = as_written(timeline, of_song, dict(channels), self.is_live)
        self.passes_messages = True
        self.uses_patches |= bool(written.indexes)
        return written

    def _log_once(
        self, timeline: Timeline, tracks: Collection[int], routes: dict[NoteGroup, Route]
    ) -> None:
        """Log a line for each of `tracks`, unless logging is off or the song is logged already.

        A song's routes are worked out again whenever the transposition changes, which a game may
        do in every frame.
        """
        if not _log.isEnabledFor(logging.INFO) or timeline in self._logged_songs:
            return
        self._logged_songs.add(timeline)
        prefix = f"on {self._port.name!r}, " if self._port.name else ""
        for line in _describe_song(timeline, tracks, routes):
            _log.info("%s%s", prefix, line)

    def _leave_shared_channels_to_the_music(
        self, controllers: dict[int, dict[int, list[ControllerChange]]]
    ) -> None:
        """Drop a stinger's controllers on the music's channels, or they would undo the music's."""
        for channel in sorted(self._music_channels & controllers.keys()):
            if controllers.pop(channel) or channel != DRUMS:
                self._warn(shared_channel_warning(channel))


def shared_channel_warning(channel: int) -> str:
    """Return the message for a channel, from 0, on which both a stinger and the music play."""
    return f"a stinger shares channel {channel + 1} with the music, so they disturb each other"


def _problems_with_patches(song: SongRoutes) -> Iterator[str]:
    patches = defaultdict[int, dict[int, set[Patch]]](dict)  # by channel, and then by track
    for group, route in song.by_group.items():
        channel, patch = route.setup.channel, route.setup.patch
        patches[channel].setdefault(group.track, set()).add(patch)
        if patch.bank and patch.program is None:
            yield "a bank is sent without a program, so most synths will not change to it"
        if patch.program is not None and set(BANK_CONTROLLERS).intersection(
            song.controllers.get(channel, ())
        ):
            yield "cc0 and cc32 are sent after the program: to choose its bank, write bank=1+2"
    for channel, by_track in sorted(patches.items()):
        first, *others = by_track.values()
        if any(first.isdisjoint(other) for other in others):
            yield f"tracks with different programs share channel {channel + 1}, so they take turns"


def _effects_left_out(timeline: Timeline, song: SongRoutes) -> Iterator[str]:
    for (track, changes), route in song.by_group.items():
        if route.velocity_curves.volume and route.setup.channel != DRUMS:
            yield f"a swell cannot move a held note on the shared channel {route.setup.channel + 1}"
        instrument = timeline.instruments_by_change[track][changes]
        if instrument.echo:
            yield "on MIDI, echo is left out: use the synth's own delay effect"
        # The cutoffs of a MIDI file are our own, and only stand in for its programs.
        if route.curves.cutoff or (instrument.cutoff and not timeline.song.midi_mix):
            yield "on MIDI, cutoff is left out: set the synth's filter with a controller (cc74)"


def _note_group(voice: Voice) -> NoteGroup:
    return NoteGroup(voice.part.track, voice.written.instrument)


def _controllers_of(
    timeline: Timeline,
    tracks: tuple[int, ...],
    curves: tuple[Curves, ...],
    as_written: tuple[ControllerChange, ...],
) -> dict[int, list[ControllerChange]]:
    """Merge the controller changes and the `curves` of some tracks, and return them by controller.

    A song's own `cc7` or `cc10` takes the place of a curve.
    """
    changes = _merged_changes([timeline.song.tracks[track].controllers for track in tracks])
    changes += as_written
    own = {change.controller for change in changes}
    for track, each in zip(tracks, curves, strict=True):
        moving = changes_for(each, timeline.song.tracks[track], timeline.song.midi_mix)
        changes += (change for change in moving if change.controller not in own)
    by_controller = defaultdict(list)
    for change in sorted(changes, key=lambda change: change.tick):
        by_controller[change.controller].append(change)
    return dict(sorted(by_controller.items()))


def _merged_changes(by_track: list[tuple[ControllerChange, ...]]) -> list[ControllerChange]:
    """List the controller changes of tracks that share a channel.

    A track's reset is left out if another track sets that controller on the same tick.
    """
    if len(by_track) == 1:
        return list(by_track[0])
    last_values = [{(each.tick, each.controller): each.value for each in own} for own in by_track]
    set_places = {place for own in last_values for place, value in own.items() if value is not None}
    return [
        change
        for changes, own in zip(by_track, last_values, strict=True)
        for change in changes
        if own[place := (change.tick, change.controller)] is not None or place not in set_places
    ]


# The log


def _describe_song(
    timeline: Timeline, tracks: Collection[int], routes: dict[NoteGroup, Route]
) -> Iterator[str]:
    tracks_on = tracks_by_channel(routes)
    for track in sorted(tracks):
        label = _track_label(timeline, track)
        yield f"{label} {_describe_track(timeline, track, routes, tracks_on)}"


def _track_label(timeline: Timeline, track: int) -> str:
    # A name from a MIDI file can hold line breaks and terminal escapes.
    name = timeline.song.tracks[track].name or ""
    name = "".join(character if character.isprintable() else " " for character in name)
    return f"track {track + 1} ({name})" if name else f"track {track + 1}"


def _describe_track(
    timeline: Timeline,
    track: int,
    routes: dict[NoteGroup, Route],
    tracks_on: dict[int, tuple[int, ...]],
) -> str:
    """Say where a track goes, with the settings of the first of its notes that is sent."""
    if track not in timeline.tracks:
        return "is left out: it is not among the tracks to play"
    notes = (note for note in timeline.song.tracks[track] if note.note is not None)
    groups = dict.fromkeys(NoteGroup(track, note.instrument) for note in notes)  # in order
    if not groups and timeline.song.tracks[track].controllers:
        groups = {NoteGroup(track, None): None}
    if not groups:
        return "is left out: it has no notes"
    sent = [routes[group] for group in groups if group in routes]
    if not sent:
        return "is left out: it is drums, and one melodic channel is given for all tracks"

    first_channel, *later_channels = dict.fromkeys(route.setup.channel for route in sent)
    text = f"is on {_describe_channel(first_channel, track, tracks_on)}"
    if settings := _describe_settings(sent[0]):
        text += f": {', '.join(settings)}"
    for channel in later_channels:
        text += f"; later on {_describe_channel(channel, track, tracks_on)}"
    if len(sent) < len(groups):
        text += "; its drums are left out"
    return text


def _describe_channel(channel: int, track: int, tracks_on: dict[int, tuple[int, ...]]) -> str:
    others = [str(other + 1) for other in tracks_on[channel] if other != track]
    if not others:
        return f"channel {channel + 1}"
    noun = "track" if len(others) == 1 else "tracks"
    return f"channel {channel + 1}, shared with {noun} {', '.join(others)}"


def _describe_settings(route: Route) -> list[str]:
    """List what a route sets. Volume and pan are given as they are sent, from 0 to 127."""
    setup = route.setup
    settings = []
    if setup.patch.bank:
        settings.append(f"bank {'+'.join(map(str, setup.patch.bank))}")
    if setup.patch.program is not None:
        settings.append(f"program {setup.patch.program + 1}")
    if route.velocity != DEFAULT_VELOCITY:
        settings.append(f"velocity {route.velocity}")
    if setup.volume is not None:
        settings.append(f"volume {setup.volume}/127")
    if setup.pan is not None:
        settings.append(f"pan {setup.pan}/127")
    if route.as_written:
        settings.append("with the file's own messages")
    elif setup.bend_range is not None:
        settings.append(f"bend range {setup.bend_range}")
    elif route.bends:
        settings.append(f"fixed bend range {route.bend_range}")
    return settings
