"""Declare the command's options, parse them, and lay out `--help`.

A new option needs a line in `_core_options` and a field in `Arguments`. A sink's own options are
declared by that sink, in its `options`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from types import FunctionType

import click

from ..model.errors import DeviceError, in_range
from ..model.instrument import Instrument
from ..model.limits import SPEEDS, TRANSPOSITIONS
from ..model.wave import WAVES
from ..notation.effects import RECIPES, effect
from ..search.reader import DIALECTS, UNDERSCORES
from ..sinks.base import Option
from ..sinks.registry import all_sinks

_Converter = Callable[[str], object]  # from the text of an option to its value

_ABOUT = """Play RTTTL and PTTTL songs, Flipper and Composer tunes, and MIDI files. A SOURCE is a
file, a folder, notation, or - for standard input (the default). Several songs make a playlist."""

# The flags of PTTTL's own tools. They work, so that a command line can be reused, but would only
# crowd the help.
_UNLISTED_FLAGS = ("-f", "--output-file", "--output-filename", "--wave-type")

# Each example is a whole song, or can stand in the place of a song's notes.
_NOTATION = {
    "Notation": (
        ("hi:d=4,o=5,b=120:c,e,g", "name : default length, octave, and tempo : notes"),
        ("8c#6.,4eb,2p", "length, letter (p rests), # or b, octave, dot"),
        ("cv,cv7-10", "vibrato, or with its rate and depth in Hz"),
        ("c,e|2c3;g,e|2g3", "| starts the next track, ; goes back to the first"),
        ("c,e // text", "a comment"),
    ),
    "Notation that only ptttl-play reads": (
        ("c+e+g,[c,e]3", "a chord, and a repeat"),
        ("2c~,8c,a5>a4,a@50", "a tie, a slide, and a level in percent"),
        ("c,b=90,pan=-1,e", "a change of tempo, and of a track's setting"),
        ("volume=0>1,c,b=90>60(2),e", "a sweep over a note, or over beats; also pan, cutoff"),
        ("wave=drums,kick,hat", "drums by name"),
        (
            "//@ track 1 wave=sine",
            "a directive; also meter, pickup, section, order, loop, stay, swing",
        ),
    ),
}

_EXAMPLES = (
    ("'hi:d=8,o=5,b=140:c,e,g,4c6'", "play pasted notation"),
    ("--sink midi --port korg song.ptttl", "drive a synth"),
    ("-o song.wav -w triangle song.ptttl", "write a file"),
    ("-o song.svg song.ptttl", "draw a piano roll"),
    ("tunes.h --sink wav -o out/", "convert every song in a file"),
    ("song.mid --device esphome --trim", "get a tune for a buzzer"),
)
_KEYS = (
    "space pauses, arrows seek, digits mute tracks, tab moves them to the next ten, "
    "+ and - change speed, < and > volume, [ and ] section, n skips, q quits."
)


@dataclass(frozen=True)
class Arguments:
    """A parsed command line, with a field for each option in `_core_options`.

    `sink_options` holds the values of those of the sink's own options that were given.
    """

    sources: tuple[str, ...] = ()
    sink: str | None = None
    output: str | None = None
    wave: tuple[list[str | None], ...] = ()
    speed: float = 1.0
    transpose: float = 0
    volume: float = 1.0
    loops: int | None = None
    start: str | None = None
    end: str | None = None
    trim: bool = False
    track: str | None = None
    song: str | None = None
    together: bool = False
    watch: bool = False
    demo: bool = False
    effect: str | None = None
    seed: int | None = None
    dialect: str = "auto"
    underscore: str = "auto"
    strict: bool = False
    check: bool = False
    device: str | None = None
    list_sinks: bool = False
    quiet: bool = False
    verbose: bool = False
    version: bool = False
    help: bool = False
    sink_options: Mapping[Option, object] = field(default_factory=dict)

    def given_flags(self) -> list[str]:
        """Return the core's options that do not have their default value, such as `--trim`."""
        defaults = Arguments()
        names = (each.name for each in fields(self) if each.name not in ("sources", "sink_options"))
        core = [name for name in names if getattr(self, name) != getattr(defaults, name)]
        return [f"--{name.replace('_', '-')}" for name in core]


class Command(click.Command):
    """The click command, with the core's options and those of one sink."""

    def __init__(self, sink_options: Iterable[Option] = ()) -> None:
        self._sink_options = list(sink_options)
        # A sink keeps its flag, even if a later release of the command has one of that name.
        sink_flags = {option.flag for option in self._sink_options}
        core_options = [option for group in _core_options().values() for option in group]
        params = [
            click.Argument(["sources"], nargs=-1, metavar="[SOURCE]..."),
            *(option for option in core_options if sink_flags.isdisjoint(option.opts)),
            *map(_click_option, self._sink_options),
        ]
        super().__init__("ptttl-play", params=params, help=_ABOUT, add_help_option=False)

    def parse(self, words: list[str], skip_unknown: bool = False) -> Arguments:
        """Parse a command line. With `skip_unknown`, unknown options end up among the sources."""
        context = self.make_context("ptttl-play", list(words), ignore_unknown_options=skip_unknown)
        values = {name: value for name, value in context.params.items() if value is not None}
        sink_values = {}
        for option in self._sink_options:
            value = values.pop(_parameter_name(option), None)
            if option.repeats:
                value = list(value) if value else None
            if value is not None:
                sink_values[option] = value
        return Arguments(**values, sink_options=sink_values)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the options of the core and of every sink in groups, then the other sections."""
        for title, group in (_core_options() | _options_of_all_sinks()).items():
            rows = [option.get_help_record(ctx) for option in group]
            with formatter.section(title):
                formatter.write_dl([row for row in rows if row])
        for title, notation in _NOTATION.items():
            with formatter.section(title):
                formatter.write_dl(notation)
        with formatter.section("Keys"):
            formatter.write_text(_KEYS)
        with formatter.section("Examples"):
            examples = [(f"ptttl-play {words}", purpose) for words, purpose in _EXAMPLES]
            formatter.write_dl(examples, col_max=46)


class _CoreOption(click.Option):
    """An option of the core, whose row in `--help` leaves out any `_UNLISTED_FLAGS`."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        flags = ", ".join(flag for flag in self.opts if flag not in _UNLISTED_FLAGS)
        return f"{flags} {self.metavar}", self.help or ""


def all_flags() -> list[str]:
    """Return the flags of the core and of every installed sink."""
    groups = _core_options() | _options_of_all_sinks()
    return [flag for group in groups.values() for option in group for flag in option.opts]


def _core_options() -> dict[str, list[click.Option]]:
    """Return the options that every sink has, under their headings in `--help`."""
    return {
        "Playing": [
            _value("--sink", "NAME", "Where the song goes (default: pygame)."),
            _value(
                "-o -f --output --output-file --output-filename output",
                "FILE",
                "A file (its suffix sets the kind), a folder/, or - for standard output.",
            ),
            _value(
                "-w --wave --wave-type wave",
                "WAVE",
                f"For all tracks, or for each (a,b,c): {', '.join(WAVES)}.",
                convert=_wave_names,
                multiple=True,
            ),
            _value("--speed", "X", "2 is twice as fast.", convert=_number_in("speed", *SPEEDS)),
            _value(
                "--transpose",
                "N",
                "Semitones up; below 0, down.",
                convert=_number_in("transpose", *TRANSPOSITIONS),
            ),
            _value("--volume", "X", "From 0 to 1.", convert=_number_in("volume", 0, 1)),
            _value("--loops", "N", "Repeats; -1 is forever.", convert=_repeats),
            _value("--start", "PLACE", "Begin at 12.5 (seconds), 1:30, bar9 or a section."),
            _value("--end", "PLACE", "Stop where this place begins."),
            _switch("--trim", "Drop the silence at both ends."),
            _value("--track", "N", "Only these tracks, by number or name (1,bass)."),
            _value("--song", "NAME", "Only this song of a playlist, by name or number."),
            _switch("--together", "Play the songs at once, each at its own tempo."),
            _switch("--watch", "Loop the song, and reload it at each save."),
            _switch("--demo", "Play the demo song."),
            _value(
                "--effect",
                "KIND",
                f"Make one up, and print it: {', '.join(RECIPES)}.",
                _effect_kind,
            ),
            _value("--seed", "N", "Make the same --effect every time.", convert=int),
        ],
        "Reading": [
            _choice("--dialect", DIALECTS, "One of"),
            _choice("--underscore", UNDERSCORES, "What _ after a note means"),
            _switch("--strict", "Accept only what the specifications define."),
            _switch("--check", "Only report problems, or what a --device would not play."),
            # This one serves --check. The help lists it with the sinks that write for a device.
            click.Option(["--device"], metavar="NAME", hidden=True),
        ],
        "Other": [
            _switch("--list-sinks", "List the sinks and their options."),
            _switch("-q --quiet", "No display and no warnings."),
            _switch("-v --verbose", "Print a log, in place of the display and its keys."),
            _switch("--version", "Show the version."),
            _switch("-h --help", "Show this help."),
        ],
    }


def _options_of_all_sinks() -> dict[str, list[click.Option]]:
    """Return each option of the sinks once, under a heading that names the sinks that have it.

    Sinks share an option if they describe it alike. If they only use the same flag, each has an
    option of its own, since one description would be wrong for the other.
    """
    sinks_by_option: dict[Option, list[str]] = {}
    for name, sink in all_sinks().items():
        if not isinstance(sink, DeviceError):
            for option in sink.options:
                # Each sink may have its own converter, which the help does not show.
                as_shown = option._replace(convert=None if option.convert is None else str)
                sinks_by_option.setdefault(as_shown, []).append(name)
    groups: dict[str, list[click.Option]] = {}
    for option, names in sinks_by_option.items():
        heading = f"{'Sinks' if len(names) > 1 else 'Sink'} {', '.join(names)}"
        groups.setdefault(heading, []).append(_click_option(option))
    return groups


def _value(
    flags: str, metavar: str, help: str, convert: _Converter = str, multiple: bool = False
) -> click.Option:
    """Make an option that takes a value. A word in `flags` with no dash names its field."""
    value_type = _with_plain_errors(convert)
    return _CoreOption(
        flags.split(), metavar=metavar, help=help, type=value_type, multiple=multiple
    )


def _switch(flags: str, help: str) -> click.Option:
    return click.Option(flags.split(), is_flag=True, help=help)


def _choice(flag: str, values: tuple[str, ...], help: str) -> click.Option:
    choice = click.Choice(values, case_sensitive=False)
    help = f"{help}: {', '.join(values)}."
    return click.Option([flag], type=choice, default="auto", metavar="NAME", help=help)


def _click_option(option: Option) -> click.Option:
    """Convert a sink's option to click's form."""
    names = [option.flag, _parameter_name(option)]
    if option.convert is None:
        return click.Option(names, is_flag=True, default=None, help=option.help)
    value_type = _with_plain_errors(option.convert)
    return click.Option(
        names, type=value_type, metavar=option.metavar, help=option.help, multiple=option.repeats
    )


def _parameter_name(option: Option) -> str:
    """Return click's name for a sink's option, which cannot clash with one of the core's."""
    return f"sink_{option.keyword}"


def _with_plain_errors(convert: _Converter) -> _Converter:
    """Wrap a converter so that click shows the text of its ValueError, as click 8.1 would not."""
    if convert is int:
        convert = _whole_number
    elif convert is float:
        convert = _number
    if not isinstance(convert, FunctionType):  # a type such as str, which click knows
        return convert

    def convert_or_explain(text: str) -> object:
        try:
            return convert(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return convert_or_explain


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"expected a number, such as 1 or 0.5, not {text!r}") from None


def _whole_number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise ValueError(f"expected a whole number, not {text!r}") from None


def _number_in(name: str, low: float, high: float) -> Callable[[str], float]:
    return lambda text: in_range(name, _number(text), low, high)


def _repeats(text: str) -> int:
    with suppress(ValueError):
        if int(text) >= -1:
            return int(text)
    raise ValueError(f"expected a number of repeats, or -1 for forever, not {text!r}")


def _effect_kind(text: str) -> str:
    effect(text.lower())  # raises the error for an unknown kind
    return text.lower()


def _wave_names(text: str) -> list[str | None]:
    """Split a list such as `sine,,noise`, in which a gap leaves that track's wave as it is."""
    names = [name.strip().lower() or None for name in text.split(",")]
    for name in names:
        Instrument(wave=name)  # raises the error for an unknown wave
    return names
