"""The options: the core's, and those that sinks bring."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import click

from ..errors import DeviceError, in_range
from ..instrument import WAVES, Instrument
from ..notation.parser import DIALECTS, UNDERSCORES
from ..sinks.base import Option
from ..sinks.registry import all_sinks
from ..timeline import SPEEDS, TRANSPOSITIONS

_ABOUT = """Play RTTTL and PTTTL ringtones and chiptunes, and MIDI files.

A SOURCE is a file, a folder, notation, or - for standard input, which is also read when there is
no SOURCE. Several songs make a playlist."""

_EXAMPLES = (
    ("--demo", "hear the demo"),
    ("'hi:d=8,o=5,b=140:c,e,g,4c6'", "play pasted notation"),
    ("--sink midi --port korg song.ptttl", "drive a synth"),
    ("-o song.wav -w triangle song.ptttl", "write a file"),
    ("--watch song.ptttl", "hear each save"),
    ("--check ringtones/", "find every mistake"),
)
_KEYS = "space pauses, arrows seek, digits mute tracks, + and - change speed, n skips, q quits."


class Command(click.Command):
    def __init__(self, extra: Iterable[Option] = ()) -> None:
        params: list[click.Parameter] = [
            click.Argument(["sources"], nargs=-1, metavar="[SOURCE]...")
        ]
        params += [option for group in _core().values() for option in group]
        params += map(_sink_option, extra)  # last, so that a sink keeps a flag that we gain later
        super().__init__("ptttl-play", params=params, help=_ABOUT, add_help_option=False)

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


def keyword(option: Option) -> str:
    return option.flag.lstrip("-").replace("-", "_")


def _sink_option(option: Option) -> click.Option:
    names = [option.flag, f"sink_{keyword(option)}"]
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
                "Write a file of the kind its suffix names; - is standard output.",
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
            option("--watch", "Loop the song, and swap in each save on the next bar."),
            option("--demo", "Play the demo song."),
        ],
        "Reading": [
            choice("--dialect", DIALECTS, "Whose defaults apply."),
            choice("--underscore", UNDERSCORES, "What _ after a note means."),
            option("--strict", "Accept only what the specifications define."),
            option("--check", "Report every problem, and play nothing."),
        ],
        "Other": [
            option("--list-sinks", "List the sinks and their options."),
            option("-q --quiet", "No display and no warnings."),
            option("--version", "Show the version."),
            option("-h --help", "Show this help."),
        ],
    }
