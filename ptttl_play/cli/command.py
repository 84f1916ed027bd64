"""From the arguments to the job that they ask for, and from its errors to an exit status."""

from __future__ import annotations

from contextlib import suppress

import click

from .. import __version__
from ..model.devices import device_named
from ..model.errors import DeviceError
from ..sinks.file import FileSink
from ..sinks.live import LiveSink
from ..sinks.registry import SinkType, all_sinks, sink_for_file, sink_type
from .files import write_file, write_temporary
from .folder import is_folder, write_folder
from .live import play_all
from .messages import Messages, output, quiet_libraries
from .options import Command, Given
from .playlist import Playlist
from .watch import Watcher

_DEFAULT_SINK = "pygame"


def run(arguments: list[str]) -> int:
    messages = Messages()
    try:
        _dispatch(arguments, messages)
    except click.UsageError as error:
        messages.error(f"{error.format_message()}\nptttl-play --help lists the options.")
        return 2
    except BrokenPipeError:  # the reader has had enough, as `head` does
        return 1
    except (ValueError, OSError, DeviceError, MemoryError) as error:
        messages.error(error)
    return int(messages.failed)


def _dispatch(arguments: list[str], messages: Messages) -> None:
    # Which options exist depends on the sink, so a first reading looks only for that.
    first = Command().read(arguments, leniently=True)
    if first.help:
        return output(Command().get_help(click.Context(Command(), info_name="ptttl-play")))
    if first.version:
        return output(f"ptttl-play {__version__}")
    if first.list_sinks:
        return _list_sinks()
    name = _sink_name(first)
    kind = _sink_type(name) if name else None
    given = _read_for(kind, arguments)
    messages.quiet = given.quiet
    if given.check:
        return Playlist(given, messages).check()
    sink, action = _make_sink(kind or sink_type(_DEFAULT_SINK), given)
    try:
        if action:
            for line in getattr(sink, action)():
                output(line)
        elif isinstance(sink, FileSink):
            _write(sink, Playlist(given, messages))
        else:
            _play(sink, name, Playlist(given, messages))
    finally:
        messages.sink_warnings(sink)
    return None


def _sink_name(first: Given) -> str | None:
    """The sink that is named, or implied by the output or by an option such as --port."""
    if first.sink:
        return first.sink
    if first.output is not None and first.output != "-" and not is_folder(first.output):
        try:
            return sink_for_file(first.output)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
    if first.device and not first.check and not _live_owner(first):
        return "rtttl"
    return "wav" if first.output else _live_owner(first)


def _live_owner(first: Given) -> str | None:
    flag = next((word.partition("=")[0] for word in first.sources if word[:2] == "--"), None)
    live = [name for name in _owners(flag) if issubclass(sink_type(name), LiveSink)] if flag else []
    return live[0] if len(live) == 1 else None


def _read_for(kind: SinkType | None, arguments: list[str]) -> Given:
    try:
        given = Command(kind.options if kind else ()).read(arguments)
        if given.device is not None and not given.check:
            raise click.NoSuchOption("--device")
    except click.NoSuchOption as error:
        if owners := _owners(error.option_name):
            owned = f"{error.option_name} is an option of the sink {' or '.join(owners)}"
            raise click.UsageError(f"{owned}: choose that with --sink or -o") from None
        raise
    try:
        if given.device is not None:
            device_named(given.device)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    return given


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


def _make_sink(kind: SinkType, given: Given) -> tuple[FileSink | LiveSink, str | None]:
    """And the name of the method to call instead of playing, if one was asked for."""
    chosen = given.sink_options
    action = next((option.keyword for option in chosen if option.action), None)
    try:
        return kind(**{each.keyword: chosen[each] for each in chosen if not each.action}), action
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _write(sink: FileSink, playlist: Playlist) -> None:
    given = playlist.given
    if given.watch or given.loops == -1:
        raise click.UsageError("--watch and --loops -1 are for live playback, not for a file")
    if given.output and is_folder(given.output):
        return write_folder(sink, given.output, playlist)
    if given.sink and given.output:
        _refuse_misleading_suffix(sink, given.sink, given.output)
    return write_file(sink, playlist)


def _refuse_misleading_suffix(sink: FileSink, name: str, path: str) -> None:
    """Text may go into any kind of text file: RTTTL is also PTTTL, for one."""
    other: SinkType | None = None
    with suppress(ValueError):
        other = sink_type(sink_for_file(path))
    if not other or not issubclass(other, FileSink) or (other.text and sink.text):
        return
    if sink.suffixes and not set(other.suffixes) & set(sink.suffixes):
        raise click.UsageError(
            f"the sink {name} writes .{sink.suffixes[0]}, which {path} is not: "
            "change the name, or leave out --sink"
        )


def _play(sink: LiveSink, name: str | None, playlist: Playlist) -> None:
    if playlist.given.output is not None:
        raise click.UsageError(f"the sink {name} plays live, and writes no file: leave out -o")
    watcher = Watcher(playlist) if playlist.given.watch else None
    timelines = [watcher.first_good_version()] if watcher else playlist.timelines()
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
