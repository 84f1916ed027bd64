"""The sinks `midi` and `mid`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

from ptttl_play import FileSink, LiveSink, Option, Output, Timeline

from .sending.requests import Connect, Done, Listing, ListPorts, Opened, Panic, is_open_port
from .translating.channel_use import ChannelUse, channel_use_of_named_port, channel_use_of_open_port
from .translating.routing import PerTrack, Routing

if TYPE_CHECKING:
    from .sending.link import Link


def _per_track(number: type[float]) -> Callable[[str], PerTrack]:
    def convert(text: str) -> PerTrack:
        if "," not in text:
            return number(text)
        return [number(part) if part.strip() else None for part in text.split(",")]

    return convert


_TRACK_OPTIONS = (
    Option("--channel", "1-16, for all tracks or for each (1,2,10).", _per_track(int), "N"),
    Option("--program", "Patch 1-128, for all tracks or for each.", _per_track(int), "N"),
    Option("--velocity", "1-127 (default 100), for all or for each.", _per_track(int), "N"),
    Option("--track-volume", "0 to 1, sent as controller 7.", _per_track(float), "X"),
    Option("--pan", "-1 (left) to 1, sent as controller 10.", _per_track(float), "X"),
    Option("--bend-range", "The synth's fixed bend range; no RPN is sent.", int, "N"),
)


class MidiSink(LiveSink):
    """Live notes and pitch bends for a synth, through rtmidi."""

    options = (
        Option("--port", "An output's number, or part of its name.", str, "NAME"),
        Option("--virtual", "Open a port of this name for a DAW.", str, "NAME"),
        Option("--wait", "Wait this long before the first note.", float, "SECONDS"),
        Option("--midi-api", "alsa, jack, coremidi, winmm or portmidi.", str, "NAME"),
        *_TRACK_OPTIONS,
        Option("--clock", "Send clock, start, stop and song position."),
        Option(
            "--follow", "Play to this input's clock: a number, or part of its name.", str, "PORT"
        ),
        Option("--latency", "Send this much later; below 0, earlier.", float, "MS"),
        Option("--list-ports", "List the MIDI outputs and inputs.", action=True),
        Option("--panic", "Turn off every note on the port.", action=True),
    )

    def __init__(
        self,
        port: Any = None,
        virtual: str | None = None,
        midi_api: str | None = None,
        clock: bool = False,
        latency: float = 0,
        wait: float = 0,
        follow: Any = None,
        **per_track: Any,
    ) -> None:
        if port is not None and virtual is not None:
            raise ValueError("give a port or a virtual port, not both")
        if not -1000 <= latency <= 1000:
            raise ValueError(f"latency must be from -1000 to 1000 ms, not {latency}")
        if not 0 <= wait <= 3600:
            raise ValueError(f"wait must be from 0 to 3600 seconds, not {wait}")
        if wait and follow is not None:
            raise ValueError("a follower waits for the leader's Start: leave out wait")
        self._greeting = Connect(port, virtual, midi_api, follow, latency / 1000)
        self._use = channel_use_of_open_port(port) if is_open_port(port) else ChannelUse()
        self._api, self._clock = midi_api, clock
        self._latency_seconds, self._wait_seconds = latency / 1000, wait
        self._routing = Routing(**per_track)
        self._link: Link | None = None

    def open(self) -> None:
        self._linked()

    def prepare(self, timeline: Timeline) -> None:
        self._routing.routes(timeline)  # so that load refuses a track that the song lacks

    def connect(self) -> Output:
        from .sending.output import FollowingOutput, TimedOutput
        from .translating.translator import Translator

        link = self._linked()
        translator = Translator(self._routing, self.warn, self._use, self._clock)
        if self._greeting.follow is not None:
            return FollowingOutput(link, self._use, translator, self._latency_seconds)
        wait_seconds, self._wait_seconds = self._wait_seconds, 0  # not between songs
        return TimedOutput(link, self._use, translator, self._latency_seconds, wait_seconds)

    def close(self) -> None:
        if self._link:
            self._link.close()

    def list_ports(self) -> Iterator[str]:
        from .sending.link import Link

        link = Link(ListPorts(self._api))
        listing = link.answer(Listing)
        link.close()
        if listing.advice:
            self.warn(listing.advice)
        yield from listing.lines

    def panic(self) -> Iterator[str]:
        try:
            link = self._linked()
            link.tell(Panic())
            link.answer(Done)
        finally:
            self.close()
        yield f"silenced {self.description}"

    def _linked(self) -> Link:
        from .sending.link import Link

        if not (self._link and self._link.running):
            self.close()
            self._link = Link(self._greeting)
            opened = self._link.answer(Opened)
            self.description = opened.name
            if opened.identity:
                self._use = channel_use_of_named_port(opened.identity)
        return self._link


class MidiFileSink(FileSink):
    """A standard MIDI file, type 1."""

    suffixes = ("mid", "midi")
    options = _TRACK_OPTIONS

    def __init__(self, **per_track: Any) -> None:
        self._routing = Routing(**per_track)

    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        from .files.writer import midi_file

        midi_file(timeline, self._routing, self.warn, progress).save(file=file)
