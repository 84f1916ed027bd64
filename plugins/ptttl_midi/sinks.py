"""The sinks `midi` and `mid`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

from ptttl_play import FileSink, LiveSink, Option, Output, Timeline

from .routing import PerTrack, Routing

if TYPE_CHECKING:
    from .link import Link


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


def _routing(
    channel: PerTrack = None,
    program: PerTrack = None,
    velocity: PerTrack = None,
    track_volume: PerTrack = None,
    pan: PerTrack = None,
    bend_range: int | None = None,
) -> Routing:
    return Routing(
        bend_range,
        channel=channel,
        program=program,
        velocity=velocity,
        volume=track_volume,
        pan=pan,
    )


class MidiSink(LiveSink):
    """Live notes and pitch-bend vibrato for a synth, through rtmidi."""

    options = (
        Option("--port", "An output's number, or part of its name.", str, "NAME"),
        Option("--virtual", "Open a port of this name for a DAW.", str, "NAME"),
        Option("--midi-api", "alsa, jack, coremidi, winmm or portmidi.", str, "NAME"),
        *_TRACK_OPTIONS,
        Option("--clock", "Send clock, start, stop and song position."),
        Option("--latency", "Send this much later; below 0, earlier.", float, "MS"),
        Option("--list-ports", "List the MIDI outputs.", action=True),
        Option("--panic", "Turn off every note on the port.", action=True),
    )

    def __init__(
        self,
        port: Any = None,
        virtual: str | None = None,
        midi_api: str | None = None,
        clock: bool = False,
        latency: float = 0,
        **per_track: Any,
    ) -> None:
        if port is not None and virtual is not None:
            raise ValueError("give a port or a virtual port, not both")
        if not -1000 <= latency <= 1000:
            raise ValueError(f"latency must be from -1000 to 1000 ms, not {latency}")
        self._target = ("use", port) if hasattr(port, "send") else ("open", port, virtual, midi_api)
        self._api, self._clock, self._latency = midi_api, clock, latency / 1000
        self._routing = _routing(**per_track)
        self._link: Link | None = None

    def open(self) -> None:
        self._linked()

    def prepare(self, timeline: Timeline) -> None:
        self._routing.routes(timeline, 0)  # so that load refuses a track that the song lacks

    def connect(self) -> Output:
        from .output import MidiOutput
        from .translate import Translator

        translator = Translator(self._routing, self.warn, self._clock)
        return MidiOutput(self._linked(), translator, self._latency)

    def close(self) -> None:
        if self._link:
            self._link.close()

    def list_ports(self) -> Iterator[str]:
        from .link import Link

        link = Link("list", self._api)
        link.close()
        lines, advice = link.greeting
        if not lines:
            self.warn(advice)
        yield from lines

    def panic(self) -> Iterator[str]:
        try:
            self._linked().ask("panic")
        finally:
            self.close()
        yield f"silenced {self.description}"

    def _linked(self) -> Link:
        from .link import Link

        if not (self._link and self._link.running):
            self.close()
            self._link = Link(*self._target)
            self.description = self._link.greeting
        return self._link


class MidiFileSink(FileSink):
    """A standard MIDI file, type 1."""

    suffixes = ("mid", "midi")
    options = _TRACK_OPTIONS

    def __init__(self, **per_track: Any) -> None:
        self._routing = _routing(**per_track)

    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        from .writer import midi_file

        midi_file(timeline, self._routing, self.warn, progress).save(file=file)
