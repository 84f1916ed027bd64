"""Define the live sink `midi` and the file sink `mid`, with their options.

The code that sends and writes is imported only when it is needed, so that `--help` stays quick.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, BinaryIO

from ptttl_play import FileSink, LiveSink, Option, Output, Timeline, checked_arguments

from .sending.requests import Connect, Done, Listing, ListPorts, Opened, Panic, is_open_port
from .translating.routing import PerTrack, Routing

if TYPE_CHECKING:
    from .sending.link import Link


def _per_track(
    number: Callable[[str], float | str], what: str, example: str
) -> Callable[[str], PerTrack]:
    """Make the converter for an option that takes one number, or one for each track.

    In a list such as `1,,10`, an empty item leaves that track with the song's own setting.
    """

    def convert(text: str) -> PerTrack:
        try:
            if "," not in text:
                return number(text)
            return [number(part) if part.strip() else None for part in text.split(",")]
        except ValueError:
            raise ValueError(
                f"expected {what}, or one for each track as in {example}, not {text!r}"
            ) from None

    return convert


def _number_or_name(text: str) -> int | str:
    """Convert a program or a bend range. A name is checked later, by `Routing`."""
    return text.strip() if text.strip()[:1].isalpha() else int(text)


def _track_and_port(text: str) -> tuple[int | str, str]:
    """Convert `bass=volca` to ("bass", "volca"), and `2=volca` to (1, "volca"), with an index."""
    track, _, port = (part.strip() for part in text.partition("="))
    if not (track and port):
        raise ValueError(
            f"expected a track and its port, as in bass=volca or 2=volca, not {text!r}"
        )
    if not track.isdecimal():
        return track, port
    if int(track) == 0:
        raise ValueError(f"tracks count from 1, so the first is 1={port}, not {text!r}")
    return int(track) - 1, port


_TRACK_OPTIONS = (
    Option(
        "--channel",
        "1-16, for all tracks or for each (1,2,10).",
        _per_track(int, "a channel's number from 1 to 16", example="1,2,10"),
        metavar="N",
    ),
    Option(
        "--program",
        "1-128 or a name (flute), for all tracks or for each.",
        _per_track(_number_or_name, "a number from 1 to 128 or a name", example="flute,34"),
        metavar="N",
    ),
    Option(
        "--velocity",
        "1-127 (default 100), for all or for each.",
        _per_track(int, "a whole number from 1 to 127", example="100,80"),
        metavar="N",
    ),
    Option(
        "--track-volume",
        "0 to 1, for all tracks or for each.",
        _per_track(float, "a number from 0 to 1", example="1,0.5"),
        metavar="X",
    ),
    Option(
        "--pan",
        "-1 (left) to 1, sent as controller 10.",
        _per_track(float, "a number from -1 (left) to 1 (right)", example="0.5,-0.5"),
        metavar="X",
    ),
    Option(
        "--bend-range",
        "The synth's bend range, or auto to set it; for all or for each.",
        _per_track(_number_or_name, "a number from 0 to 24 or auto", example="12,auto"),
        metavar="N",
    ),
)


def _checked_port(port: Any) -> Any:
    """Return an open mido port as it is, and any other as a plain number, a name or None."""
    return port if is_open_port(port) else _number_or_name_of(port)


@checked_arguments
def _number_or_name_of(port: int | str | None) -> int | str | None:
    return port


def _checked_track_ports(track_port: Any) -> dict[int | str, Any]:
    """Return `track_port` as a dict. The command line gives a list of pairs."""
    if not isinstance(track_port, Mapping | list | None):
        raise TypeError(
            f'track_port must be a dict, such as {{"bass": "volca"}}, not {track_port!r}'
        )
    pairs = track_port.items() if isinstance(track_port, Mapping) else track_port or []
    ports: dict[int | str, Any] = {}
    for track, given in pairs:
        port = _checked_port(given)
        if port is not None and ports.setdefault(track, port) != port:
            raise ValueError(
                f"a track is given two ports, {ports[track]!r} and {port!r}, and can go to only one"
            )
    return ports


def _routing(per_track: dict[str, Any], is_live: bool) -> Routing:
    if unknown := per_track.keys() - {option.keyword for option in _TRACK_OPTIONS}:
        raise TypeError(f"this MIDI sink has no option {min(unknown)!r}: see docs/midi.md")
    return Routing(**per_track, is_live=is_live)


class MidiSink(LiveSink):
    """Live notes and pitch bends for a synth, through rtmidi.

    Args:
        port: The output: its number from 1, part of its name, or an open mido port, which is
            left open. The default is the only output, as chosen by `ports.finding.choose`.
        virtual: Instead, the name of a new port for a DAW to connect to. Windows has none.
        midi_api: "alsa", "jack", "coremidi", "winmm" or "portmidi". The default is the one in
            `MIDO_BACKEND`, or else all that RtMidi has.
        clock: Whether to send MIDI clock, Start, Stop and Song Position.
        latency: Milliseconds by which to send later, from -1000 to 1000.
        wait: Seconds to wait before the first note, up to 3600.
        follow: An input whose MIDI clock sets the tempo, given in the same ways as `port`.
        track_port: A dict of the tracks that go to other outputs, such as `{"bass": "volca"}`.
            A track is an index from 0 or a name, and an output is given in the same ways as `port`.
        **per_track: `channel`, `program`, `velocity`, `track_volume`, `pan` and `bend_range`,
            as for `MidiFileSink`. Without `bend_range`, held pitches are right on any synth whose
            range is the usual 2 semitones.

    Raises:
        ValueError: If an option is out of range, or two of them cannot go together.
    """

    options = (
        Option("--port", "An output's number, or part of its name.", str, "NAME", repeats=True),
        Option(
            "--track-port",
            "Send one track to another output (bass=volca). May be repeated.",
            _track_and_port,
            "TRACK=PORT",
            repeats=True,
        ),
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
        Option("--panic", "Turn off every note on the ports.", action=True),
    )

    @checked_arguments
    def __init__(
        self,
        port: Any = None,
        virtual: str | None = None,
        midi_api: str | None = None,
        clock: bool = False,
        latency: float = 0,
        wait: float = 0,
        follow: Any = None,
        track_port: Mapping[int | str, Any] | None = None,
        **per_track: Any,
    ) -> None:
        if isinstance(port, list):  # the command line gives one, with an item for each --port
            port = self._last_of_the_ports(port)
        port, follow = _checked_port(port), _checked_port(follow)
        if port is not None and virtual is not None:
            raise ValueError("give either a port to send to or a virtual port to open, not both")
        if not -1000 <= latency <= 1000:
            raise ValueError(f"latency must be from -1000 to 1000 ms, not {latency}")
        if not 0 <= wait <= 3600:
            raise ValueError(f"wait must be from 0 to 3600 seconds, not {wait}")
        if wait and follow is not None:
            raise ValueError("wait cannot go with follow, as the leader's Start begins the song")
        self._track_ports = _checked_track_ports(track_port)
        self._greeting = Connect(
            port=port,
            virtual=virtual,
            api=midi_api,
            follow=follow,
            latency_seconds=latency / 1000,
            track_ports=tuple(self._track_ports.values()),
        )
        self._sends_clock = clock
        self._wait_seconds = wait
        self._routing = _routing(per_track, is_live=True)
        self._link: Link | None = None

    def open(self) -> None:
        """Start the sender and open the ports. Raises a DeviceError if one is missing."""
        self._running_link()

    @checked_arguments
    def prepare(self, timeline: Timeline) -> None:
        """Check that `timeline` can be sent as the options say.

        Raises:
            ValueError: An option names a track that the song lacks.
            DeviceError: A track has no port.
        """
        self._routing.check(timeline)
        self._running_link()
        self._destinations.check(timeline)

    def connect(self) -> Output:
        """Return the output for a new playback."""
        from .sending.output import FollowingOutput, TimedOutput
        from .translating.translator import PortTranslators, Translator

        link = self._running_link()
        translators = PortTranslators(
            [
                Translator(self._routing, self.warn, port, self._sends_clock)
                for port in self._destinations.ports
            ],
            virtual_port=None if self._greeting.virtual is None else 0,
        )
        latency_seconds = self._greeting.latency_seconds
        if self._greeting.follow is not None:
            return FollowingOutput(link, translators, latency_seconds)
        wait_seconds, self._wait_seconds = self._wait_seconds, 0  # only the first song waits
        return TimedOutput(link, translators, latency_seconds, wait_seconds, self._sends_clock)

    def close(self) -> None:
        """End the sender, and close the ports that it opened."""
        if self._link:
            self._link.close()

    def list_ports(self) -> Iterator[str]:
        """Yield a line for each MIDI output and input. With no output, also give a warning."""
        from .sending.link import Link

        link = Link(ListPorts(self._greeting.api))
        listing = link.answer(Listing)
        link.close()
        if listing.advice:
            self.warn(listing.advice)
        yield from listing.lines

    def panic(self) -> Iterator[str]:
        """Turn off every note on the ports, in about 3 s each, and yield a line that says so."""
        try:
            link = self._running_link()
            link.tell(Panic())
            link.answer(Done)
        finally:
            self.close()
        yield f"silenced {self.description}"

    def _running_link(self) -> Link:
        """Return the link to the sender, after starting one if none is running."""
        from .sending.destinations import Destinations
        from .sending.link import Link

        if not (self._link and self._link.running):
            self.close()
            self._link = Link(self._greeting)
            opened = self._link.answer(Opened)
            self.description = ", ".join(port.name for port in opened.ports)
            self._destinations = Destinations(self._greeting, opened, self._track_ports, self.warn)
        return self._link

    def _last_of_the_ports(self, ports: list[Any]) -> Any:
        if len(ports) > 1:
            self.warn(
                f"only the last --port, {ports[-1]!r}, is used: to send a track to a second port, "
                f"write --track-port 2={ports[0]}"
            )
        return ports[-1] if ports else None


class MidiFileSink(FileSink):
    """A standard MIDI file, type 1.

    Args:
        **per_track: Any of `channel` (1 to 16), `program` (1 to 128, or a General MIDI name),
            `velocity` (1 to 127), `track_volume` (0 to 1), `pan` (-1 to 1) and `bend_range` (the
            synth's fixed range from 0 to 24 semitones, or "auto", the default, to have us set it).
            Each is one value for all tracks, or a list or dict by track, and wins over the song's
            own setting.

    Raises:
        ValueError: If an option is out of range.
    """

    suffixes = ("mid", "midi")
    options = _TRACK_OPTIONS

    @checked_arguments
    def __init__(self, **per_track: Any) -> None:
        self._routing = _routing(per_track, is_live=False)

    @checked_arguments
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Write `timeline` to `file`, and call `progress` with the fraction that is done."""
        from .files.writer import midi_file

        self._routing.check(timeline)
        midi_file(timeline, self._routing, self.warn, progress).save(file=file)
