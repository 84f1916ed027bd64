"""From the arguments to the job that they ask for, and from its errors to an exit status."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import click

from .. import __version__
from ..errors import DeviceError
from ..sinks.base import FileSink, LiveSink
from ..sinks.registry import SinkType, all_sinks, sink_for_file, sink_type
from .files import write_files, write_temporary
from .messages import Messages, output, quiet_libraries
from .options import Command, keyword
from .playlist import Playlist
from .watch import Watcher

_DEFAULT_SINK = "pygame"


def run(arguments: list[str]) -> int:
    messages = Messages()
    try:
        _run(arguments, messages)
    except click.UsageError as error:
        messages.error(f"{error.format_message()}\nptttl-play --help lists the options.")
        return 2
    except BrokenPipeError:  # the reader has had enough, as `head` does
        return 1
    except (ValueError, OSError, DeviceError, MemoryError) as error:
        messages.error(error)
    return int(messages.failed)


def _run(arguments: list[str], messages: Messages) -> None:
    if arguments.count("-o") == 1 and "--" not in arguments:
        # click takes a short option by way of an error message, which loads gettext and difflib.
        arguments = ["--output" if word == "-o" else word for word in arguments]
    # Which options exist depends on the sink, so a first reading looks only for that.
    first = _parse(Command(), arguments, ignore_unknown_options=True)
    if first.help:
        return output(Command().get_help(click.Context(Command(), info_name="ptttl-play")))
    if first.version:
        return output(f"ptttl-play {__version__}")
    if first.list_sinks:
        return _list_sinks()
    name = _sink_name(first)
    kind = _sink_type(name) if name else None
    try:
        given = _parse(Command(kind.options if kind else ()), arguments)
    except click.NoSuchOption as error:
        if owners := _owners(error.option_name):
            owned = f"{error.option_name} is an option of the sink {' or '.join(owners)}"
            raise click.UsageError(f"{owned}: choose that with --sink or -o") from None
        raise
    messages.quiet = given.quiet
    if given.check:
        return Playlist(given, messages).check()
    sink, action = _make_sink(kind or sink_type(_DEFAULT_SINK), given)
    try:
        if action:
            for line in getattr(sink, action)():
                output(line)
        elif isinstance(sink, FileSink):
            write_files(sink, Playlist(given, messages))
        else:
            _play(sink, name, Playlist(given, messages))
    finally:
        messages.sink_warnings(sink)
    return None


def _parse(command: Command, arguments: list[str], **settings: Any) -> SimpleNamespace:
    return SimpleNamespace(**command.make_context("ptttl-play", [*arguments], **settings).params)


def _sink_name(first: SimpleNamespace) -> str | None:
    """The sink that is named, or implied by the output file or by an option such as --port."""
    if first.sink or first.output == "-":
        return str(first.sink or "wav")
    if first.output is not None:
        try:
            return sink_for_file(first.output)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
    flag = next((word.partition("=")[0] for word in first.sources if word[:2] == "--"), None)
    live = [name for name in _owners(flag) if issubclass(sink_type(name), LiveSink)] if flag else []
    return live[0] if len(live) == 1 else None


def _sink_type(name: str) -> SinkType:
    try:
        return sink_type(name)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _owners(flag: str) -> list[str]:
    return [
        name
        for name, sink in all_sinks().items()
        if any(option.flag == flag for option in getattr(sink, "options", ()))
    ]


def _make_sink(kind: SinkType, given: SimpleNamespace) -> tuple[FileSink | LiveSink, str | None]:
    values = {each: getattr(given, f"sink_{keyword(each)}", None) for each in kind.options}
    chosen = {each: value for each, value in values.items() if value is not None}
    action = next((keyword(each) for each in chosen if each.action), None)
    try:
        return kind(**{keyword(each): chosen[each] for each in chosen if not each.action}), action
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _play(sink: LiveSink, name: str | None, playlist: Playlist) -> None:
    if playlist.given.output is not None:
        raise click.UsageError(f"the sink {name} plays live, and writes no file: leave out -o")
    watcher = Watcher(playlist) if playlist.given.watch else None  # first, to miss no save
    timelines = playlist.timelines()
    if not timelines:
        return
    try:
        with quiet_libraries():
            sink.open()
    except DeviceError:
        if name or watcher:
            raise
        playlist.messages.say("no audio device was found, so the sound goes to a WAV file")
        write_temporary(timelines, playlist)
        return
    from .live import play_all

    play_all(sink, name or _DEFAULT_SINK, timelines, playlist, watcher)


def _list_sinks() -> None:
    sinks = all_sinks()
    width = max(map(len, sinks), default=0)
    for name, sink in sinks.items():
        if isinstance(sink, DeviceError):
            output(f"{name:{width}}  unavailable: {sink}")
            continue
        about = (sink.__doc__ or "").strip().partition("\n")[0]
        output(f"{name:{width}}  {about}")
        if sink.options:
            output(f"{'':{width}}    {' '.join(option.flag for option in sink.options)}")
