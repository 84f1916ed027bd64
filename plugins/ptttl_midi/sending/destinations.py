"""Decide which of a song's tracks go to which of the ports that a sender has opened."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from ptttl_play import DeviceError, Timeline

from ..translating.port_routes import (
    ChannelUse,
    Destination,
    channel_use_of_named_port,
    channel_use_of_open_port,
)
from .requests import Connect, Opened, is_open_port


class Destinations:
    """The opened ports of a sink, and the tracks that each is for.

    Args:
        greeting: The ports that were asked for.
        opened: The sender's answer.
        tracks: The track that each of `greeting.track_ports` is for, as an index from 0 or a name.
        warn: Called with the problems of a song that was not checked, such as a queued one.

    Attributes:
        ports: A `Destination` for each of `opened.ports`.
    """

    def __init__(
        self,
        greeting: Connect,
        opened: Opened,
        tracks: Iterable[int | str],
        warn: Callable[[str], None],
    ) -> None:
        self._no_main_port = opened.no_main_port
        self._track_ports = dict(zip(tracks, opened.track_ports, strict=True))
        self._warn = warn
        choices = {0: greeting.port} | dict(
            zip(opened.track_ports, greeting.track_ports, strict=True)
        )
        self.ports = []
        for index, (name, identity) in enumerate(opened.ports):
            if identity:
                channel_use = channel_use_of_named_port(identity)
            elif is_open_port(choices[index]):
                channel_use = channel_use_of_open_port(choices[index])
            else:  # a virtual port, which no other sink can reach
                channel_use = ChannelUse()
            if self._track_ports:
                self.ports.append(Destination(channel_use, partial(self._tracks_on, index), name))
            else:
                self.ports.append(Destination(channel_use))

    def check(self, timeline: Timeline) -> None:
        """Raise a ValueError for a wrong track, or a DeviceError for a track with no port."""
        mistakes: list[str] = []
        ports = self._ports_of_tracks(timeline, mistakes.append)
        if mistakes:
            raise ValueError(mistakes[0])
        if problems := _tracks_without_a_port(timeline, ports):
            raise DeviceError(f"{problems[0]}, and {self._no_main_port}")

    def _tracks_on(self, index: int, timeline: Timeline) -> list[int]:
        ports = self._ports_of_tracks(timeline, self._warn)
        for problem in _tracks_without_a_port(timeline, ports):
            self._warn(f"{problem}, so it is left out")
        return [track for track, port in enumerate(ports) if port == index]

    def _ports_of_tracks(
        self, timeline: Timeline, on_mistake: Callable[[str], None]
    ) -> list[int | None]:
        """Return the index of each track's port, or None for a track that has none."""
        own_ports: dict[int, int] = {}
        for track, port in self._track_ports.items():
            try:
                index = timeline.track_index(track)
            except ValueError:
                on_mistake(_missing_track_message(timeline, track))
                continue
            if own_ports.setdefault(index, port) != port:
                on_mistake(f"track {index + 1} is given two ports, by its name and its number")
        main_port = None if self._no_main_port else 0
        return [own_ports.get(index, main_port) for index in range(len(timeline.song.tracks))]


def _missing_track_message(timeline: Timeline, wanted: int | str) -> str:
    """Count the tracks from 1, as the command line does, and give the index too, for Python."""
    asked = f"{wanted + 1} (index {wanted})" if isinstance(wanted, int) else repr(wanted)
    tracks = ", ".join(
        f"{number} ({track.name})" if track.name else str(number)
        for number, track in enumerate(timeline.song.tracks, 1)
    )
    return (
        f"a port is given for the track {asked}, but {timeline.song.name!r} "
        f"has only the tracks {tracks}"
    )


def _tracks_without_a_port(timeline: Timeline, ports: list[int | None]) -> list[str]:
    song = timeline.song
    return [
        f"track {track + 1} of {song.name!r} has no port of its own"
        for track in timeline.tracks
        if ports[track] is None and song.tracks[track].distinct
    ]
