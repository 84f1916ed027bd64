"""Pick the job and the sink that the arguments ask for, and turn errors into an exit status."""

from __future__ import annotations

import logging
import platform
from contextlib import suppress

import click

from .. import __version__
from ..devices.limits import device_named
from ..model.errors import DeviceError
from ..sinks.file import FileSink
from ..sinks.live import LiveSink
from ..sinks.registry import SinkType, all_sinks, sink_for_file, sink_type
from .files import write_file, write_folder, write_temporary_wavs
from .folder import is_folder
from .live import play_all
from .messages import Messages, to_stdout
from .options import Arguments, Command, all_flags
from .playlist import Playlist
from .suggestions import missing_dash_message, unknown_option_message
from .watch import Watcher

_log = logging.getLogger(__name__)

_DEFAULT_SINK = "pygame"
_DONE, _FAILED, _WRONG_USAGE = 0, 1, 2  # exit statuses
_FLAGS_FOR_CHECKING = (
    *("--check", "--device", "--dialect", "--underscore", "--strict"),
    *("--song", "--demo", "--quiet", "--verbose"),
)


def run(words: list[str]) -> int:
    """Do what the words of a command line say, and return the exit status."""
    messages = Messages()
    try:
        _dispatch(words, messages)
    except click.UsageError as error:
        problem = missing_dash_message(words, all_flags()) or error.format_message()
        messages.error(f"{problem}\nptttl-play --help lists the options.")
        return _WRONG_USAGE
    except BrokenPipeError:  # whoever reads our output has had enough, as `head` does
        return _FAILED
    except (ValueError, OSError, DeviceError, MemoryError) as error:
        _log.info("the error below was raised here:", exc_info=error)
        messages.error(error)
    return _FAILED if messages.failed else _DONE


def _dispatch(words: list[str], messages: Messages) -> None:
    # Which options exist depends on the sink, so a first pass skips those that it does not know.
    first_pass = Command().parse(words, skip_unknown=True)
    if first_pass.help:
        to_stdout(Command().get_help(click.Context(Command(), info_name="ptttl-play")))
    elif first_pass.version:
        to_stdout(f"ptttl-play {__version__}")
    elif first_pass.list_sinks:
        _list_sinks()
    else:
        if first_pass.check:
            _refuse_what_check_would_ignore(first_pass)
        sink_name, reason = _choose_sink(first_pass)
        arguments = _parse_for_sink(words, sink_name)
        messages.quiet = arguments.quiet
        if arguments.verbose:
            messages.show_log()
            python = platform.python_version()
            _log.info("ptttl-play %s, Python %s, %s", __version__, python, platform.system())
        if arguments.check:
            Playlist(arguments, messages).check()
        else:
            _log.info("the sink is %s, because %s", sink_name or _DEFAULT_SINK, reason)
            _run_sink(sink_name, arguments, messages)


def _refuse_what_check_would_ignore(first_pass: Arguments) -> None:
    flags = [*first_pass.given_flags(), *filter(_sinks_with, _unknown_flags(first_pass))]
    if ignored := [flag for flag in flags if flag not in _FLAGS_FOR_CHECKING]:
        raise click.UsageError(
            f"--check only reads the songs, and neither plays nor writes them, so it cannot go "
            f"with {ignored[0]}: leave out one of the two"
        )


def _choose_sink(arguments: Arguments) -> tuple[str | None, str]:
    """Return the name of the sink that the arguments ask for, or None, and the reason."""
    output = arguments.output
    if arguments.sink:
        return arguments.sink, "--sink names it"
    if output is not None and output != "-" and not is_folder(output):
        try:
            return sink_for_file(output), "it writes files with the suffix that -o has"
        except ValueError as error:
            raise click.UsageError(str(error)) from None
    live_sink = _live_sink_of_unknown_option(arguments)
    if arguments.device and not arguments.check and not live_sink:
        return "rtttl", "--device asks for RTTTL"
    if output:
        return "wav", "-o has no suffix to go by"
    if live_sink:
        return live_sink, "one of its options was given"
    return None, "no other was asked for"


def _live_sink_of_unknown_option(first_pass: Arguments) -> str | None:
    """Return the live sink that the first unknown option belongs to, such as midi for --port."""
    unknown = _unknown_flags(first_pass)
    if not unknown:
        return None
    owners = [name for name in _sinks_with(unknown[0]) if issubclass(sink_type(name), LiveSink)]
    return owners[0] if len(owners) == 1 else None


def _unknown_flags(first_pass: Arguments) -> list[str]:
    """Return the options that the core lacks, which the first pass leaves among the sources."""
    return [word.partition("=")[0] for word in first_pass.sources if word.startswith("--")]


def _sinks_with(flag: str) -> list[str]:
    """Return the names of the sinks that have this option."""
    return [
        name
        for name, sink in all_sinks().items()
        if any(option.flag == flag for option in getattr(sink, "options", ()))
    ]


def _parse_for_sink(words: list[str], sink_name: str | None) -> Arguments:
    """Parse the command line again, with the sink's options, and refuse any unknown one."""
    try:
        sink_options = sink_type(sink_name).options if sink_name else ()
        arguments = Command(sink_options).parse(words)
        if arguments.device is not None:
            if not arguments.check:  # the core's --device is for --check, and this sink has none
                raise click.NoSuchOption("--device")
            device_named(arguments.device)
    except click.NoSuchOption as error:
        raise click.UsageError(_wrong_option_message(error.option_name)) from None
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    return arguments


def _wrong_option_message(flag: str) -> str:
    if owners := _sinks_with(flag):
        sinks = " or ".join(owners)
        return f"{flag} is an option of the sink {sinks}: choose that with --sink or -o"
    return unknown_option_message(flag, all_flags(), all_sinks())


def _run_sink(sink_name: str | None, arguments: Arguments, messages: Messages) -> None:
    """Make the sink, and have it write, play, or run an action such as --list-ports."""
    chosen = arguments.sink_options
    actions = [option.keyword for option in chosen if option.action]
    keywords = {option.keyword: value for option, value in chosen.items() if not option.action}
    sink_class = sink_type(sink_name or _DEFAULT_SINK)
    try:
        sink = sink_class(**keywords)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    try:
        if actions:
            for action in actions:
                for line in getattr(sink, action)():
                    to_stdout(line)
        elif isinstance(sink, FileSink):
            _write(
                sink,
                Playlist(arguments, messages, stdout_is_free=arguments.output not in (None, "-")),
            )
        else:
            _play(sink, sink_name, Playlist(arguments, messages))
    finally:
        messages.sink_warnings(sink)


def _write(sink: FileSink, playlist: Playlist) -> None:
    arguments = playlist.arguments
    if arguments.watch:
        raise click.UsageError("--watch is for live playback: leave it out to write a file")
    if arguments.loops == -1:
        raise click.UsageError(
            "--loops -1 never ends, so it is for live playback: give a file a number of repeats"
        )
    if arguments.output and is_folder(arguments.output):
        write_folder(sink, arguments.output, playlist)
        return
    if arguments.sink and arguments.output:
        _refuse_misleading_suffix(sink, arguments.sink, arguments.output)
    write_file(sink, playlist)


def _refuse_misleading_suffix(sink: FileSink, sink_name: str, path: str) -> None:
    """Refuse to write one format under the suffix of another, as in `--sink wav -o x.mp3`.

    Text may go into any kind of text file, as RTTTL is also valid PTTTL.
    """
    by_suffix: SinkType | None = None
    with suppress(ValueError):
        by_suffix = sink_type(sink_for_file(path))
    if not by_suffix or not issubclass(by_suffix, FileSink) or (by_suffix.text and sink.text):
        return
    if sink.suffixes and set(by_suffix.suffixes).isdisjoint(sink.suffixes):
        raise click.UsageError(
            f"the sink {sink_name} writes .{sink.suffixes[0]}, which {path} is not: "
            "change the name, or leave out --sink"
        )


def _play(sink: LiveSink, sink_name: str | None, playlist: Playlist) -> None:
    """Play the playlist. With no sink asked for and no audio device, write WAV files instead."""
    if playlist.arguments.output is not None:
        raise click.UsageError(
            f"the sink {sink_name} plays live, and writes no file: "
            "leave out --sink to write the file, or -o to play"
        )
    if playlist.arguments.watch and playlist.arguments.loops not in (None, -1):
        raise click.UsageError("--watch loops the song until you quit: leave out --loops")
    watcher = Watcher(playlist) if playlist.arguments.watch else None
    timelines = [watcher.first_good_version()] if watcher else playlist.timelines()
    if not timelines:
        return
    try:
        with playlist.messages.libraries_silenced():
            sink.open()
    except DeviceError as error:
        if sink_name or watcher:
            raise
        _log.info("the sink could not be opened: %s", error)
        playlist.messages.say("no audio device was found, so the sound goes to a WAV file")
        write_temporary_wavs(timelines, playlist)
        return
    play_all(sink, sink_name or _DEFAULT_SINK, timelines, playlist, watcher)


def _list_sinks() -> None:
    sinks = all_sinks()
    width = max(map(len, sinks), default=0)
    for name, sink in sinks.items():
        if isinstance(sink, DeviceError):
            to_stdout(f"{name:{width}}  unavailable: {sink}")
            continue
        summary = (sink.__doc__ or "").strip().partition("\n")[0]
        to_stdout(f"{name:{width}}  {summary}")
        if sink.options:
            to_stdout(f"{'':{width}}    {' '.join(option.flag for option in sink.options)}")
