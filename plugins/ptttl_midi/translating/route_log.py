"""Log where each track of a song is sent, for a user who wonders why one is not heard."""

from __future__ import annotations

import logging
from collections.abc import Collection
from weakref import WeakSet

from ptttl_play import Timeline

from .routing import DEFAULT_VELOCITY, NoteGroup, Route, tracks_by_channel

_log = logging.getLogger(__name__)


class RouteLog:
    """The log of one playback or one file, in which each song is described once.

    A song's routes are worked out again whenever the transposition changes, which a game may do
    in every frame. `port_name` is put before each line, unless it is empty.
    """

    def __init__(self, port_name: str) -> None:
        self._prefix = f"on {port_name!r}, " if port_name else ""
        self._described: WeakSet[Timeline] = WeakSet()

    def describe(
        self, timeline: Timeline, tracks: Collection[int], routes: dict[NoteGroup, Route]
    ) -> None:
        """Log a line for each of `tracks`, unless logging is off or the song is logged already."""
        if not _log.isEnabledFor(logging.INFO) or timeline in self._described:
            return
        self._described.add(timeline)
        tracks_on = tracks_by_channel(routes)
        for track in sorted(tracks):
            _log.info(
                "%s%s %s",
                self._prefix,
                _label(timeline, track),
                _describe_track(timeline, track, routes, tracks_on),
            )


def _label(timeline: Timeline, track: int) -> str:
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
    text = f"is on {_channel(first_channel, track, tracks_on)}"
    if settings := _settings(sent[0]):
        text += f": {', '.join(settings)}"
    for channel in later_channels:
        text += f"; later on {_channel(channel, track, tracks_on)}"
    if len(sent) < len(groups):
        text += "; its drums are left out"
    return text


def _channel(channel: int, track: int, tracks_on: dict[int, tuple[int, ...]]) -> str:
    others = [str(other + 1) for other in tracks_on[channel] if other != track]
    if not others:
        return f"channel {channel + 1}"
    noun = "track" if len(others) == 1 else "tracks"
    return f"channel {channel + 1}, shared with {noun} {', '.join(others)}"


def _settings(route: Route) -> list[str]:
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
    if setup.bend_range is not None:
        settings.append(f"bend range {setup.bend_range}")
    elif route.bends:
        settings.append(f"fixed bend range {route.bend_range}")
    return settings
