"""The options: the core's, and those that sinks bring."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import click

from ..model.errors import DeviceError, in_range
from ..model.instrument import WAVES, Instrument
from ..model.limits import SPEEDS, TRANSPOSITIONS
from ..notation.reader import DIALECTS, UNDERSCORES
from ..sinks.base import Option
from ..sinks.registry import all_sinks

_ABOUT = """Play RTTTL and PTTTL songs, Flipper and Composer tunes, and MIDI files.

A SOURCE is a file, a folder, notation, or - for standard input, which is also read when there is
no SOURCE. Several songs make a playlist."""

_EXAMPLES = (
    ("--demo", "hear the demo"),
    ("'hi:d=8,o=5,b=140:c,e,g,4c6'", "play pasted notation"),
    ("--sink midi --port korg song.ptttl", "drive a synth"),
    ("-o song.wav -w triangle song.ptttl", "write a file"),
    ("tunes.h --sink wav -o out/", "convert every song in a file"),
    ("--device esphome song.rtttl", "fit a song to a device"),
    ("--watch song.ptttl", "hear each save"),
    ("--check ringtones/", "find every mistake"),
)
_KEYS = (
    "space pauses, arrows seek, digits mute tracks, tab moves them to the next ten, "
    "+ and - change speed, n skips, q quits."
)


@dataclass(frozen=True)
class Given:
    """What the command line says."""

    sources: tuple[str, ...] = ()
    sink: str | None = None
    output: str | None = None
    wave: tuple[list[str | None], ...] = ()
    speed: float = 1.0
    transpose: float = 0
    volume: float = 1.0
    loops: int | None = None
    track: str | None = None
    song: str | None = None
    together: bool = False
    watch: bool = False
    demo: bool = False
    dialect: str = "auto"
    underscore: str = "auto"
    strict: bool = False
    check: bool = False
    device: str | None = None
    list_sinks: bool = False
    quiet: bool = False
    version: bool = False
    help: bool = False
    sink_options: Mapping[Option, object] = field(default_factory=dict)


class Command(click.Command):
    def __init__(self, sink_options: Iterable[Option] = ()) -> None:
        self._sink_options = list(sink_options)
        # A sink keeps its flag, even if the command has gained one of that name.
        taken = {option.flag for option in self._sink_options}
        params: list[click.Parameter] = [
            click.Argument(["sources"], nargs=-1, metavar="[SOURCE]...")
        ]
        params += [
            each for group in _core().values() for each in group if taken.isdisjoint(each.opts)
        ]
        params += map(_sink_option, self._sink_options)
        super().__init__("ptttl-play", params=params, help=_ABOUT, add_help_option=False)

    def read(self, arguments: list[str], leniently: bool = False) -> Given:
        """Read `leniently`, an unknown option is left among the sources."""
        context = self.make_context("ptttl-play", [*arguments], ignore_unknown_options=leniently)
        values = {name: value for name, value in context.params.items() if value is not None}
        names = {option: f"sink_{option.keyword}" for option in self._sink_options}
        chosen = {option: values.pop(name) for option, name in names.items() if name in values}
        given = Given(**values, sink_options=chosen)
        device = next((str(v) for each, v in chosen.items() if each.flag == "--device"), None)
        return replace(given, device=device) if given.check and device else given

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups, by_options = _core(), dict[tuple[Option, ...], list[str]]()
        for name, sink in all_sinks().items():
            if not isinstance(sink, DeviceError) and sink.options:
                by_options.setdefault(tuple(sink.options), []).append(name)
        for options, names in by_options.items():
            groups[f"Sink {', '.join(names)}"] = [*map(_sink_option, options)]
        for title, group in groups.items():
            with formatter.section(title):
                formatter.write_dl([row for each in group if (row := each.get_help_record(ctx))])
        with formatter.section("Keys"):
            formatter.write_text(_KEYS)
        with formatter.section("Examples"):
            formatter.write_dl([(f"ptttl-play {line}", what) for line, what in _EXAMPLES], 46)


def _sink_option(option: Option) -> click.Option:
    names = [option.flag, f"sink_{option.keyword}"]
    if option.convert is None:
        return click.Option(names, is_flag=True, default=None, help=option.help)
    return click.Option(names, type=option.convert, metavar=option.metavar, help=option.help)


def _ranged(name: str, low: float, high: float) -> Callable[[str], float]:
    return lambda text: in_range(name, float(text), low, high)


def _waves(text: str) -> list[str | None]:
    names = [name.strip().lower() or None for name in text.split(",")]
    for name in names:
        Instrument(name)  # for its error
    return names


def _core() -> dict[str, list[click.Option]]:
    def option(names: str, help: str, **more: Any) -> click.Option:
        switch = {} if more else {"is_flag": True}
        return click.Option(names.split(), help=help, **more, **switch)

    def choice(name: str, values: tuple[str, ...], help: str) -> click.Option:
        return option(name, help, type=click.Choice(values, case_sensitive=False), default="auto")

    return {
        "Playing": [
            option("--sink", "Where the song goes (default: pygame).", metavar="NAME"),
            option(
                "-o -f --output --output-file --output-filename output",
                "A file of the kind its suffix names, a folder/, or - for standard output.",
                metavar="FILE",
            ),
            option(
                "-w --wave --wave-type wave",
                f"One wave, or one for each track (a,b,c): {', '.join(WAVES)}.",
                type=_waves,
                multiple=True,
                metavar="WAVE",
            ),
            option("--speed", "2 is twice as fast.", type=_ranged("speed", *SPEEDS), metavar="X"),
            option(
                "--transpose",
                "Semitones up; below 0, down.",
                type=_ranged("transpose", *TRANSPOSITIONS),
                metavar="N",
            ),
            option("--volume", "From 0 to 1.", type=_ranged("volume", 0, 1), metavar="X"),
            option("--loops", "Repeats; -1 is forever.", type=click.IntRange(-1), metavar="N"),
            option("--track", "Only these tracks: numbers from 1, or names (1,bass).", metavar="N"),
            option("--song", "Only this song of a playlist.", metavar="NAME_OR_NUMBER"),
            option("--together", "Make the songs the tracks of one, each at its own tempo."),
            option("--watch", "Loop the song, and swap in each save on the next bar."),
            option("--demo", "Play the demo song."),
        ],
        "Reading": [
            choice("--dialect", DIALECTS, "Whose defaults apply."),
            choice("--underscore", UNDERSCORES, "What _ after a note means."),
            option("--strict", "Accept only what the specifications define."),
            option("--check", "Report every problem, and play nothing."),
            option("--device", "With --check: also what would not play there.", metavar="NAME"),
        ],
        "Other": [
            option("--list-sinks", "List the sinks and their options."),
            option("-q --quiet", "No display and no warnings."),
            option("--version", "Show the version."),
            option("-h --help", "Show this help."),
        ],
    }
