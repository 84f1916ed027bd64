"""Running a sink that writes a file."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from time import monotonic
from typing import Any, BinaryIO

import click

from ..sinks.base import FileSink
from ..sinks.registry import sink_type
from ..sinks.saving import refuse_to_overwrite, replacing
from ..timeline import Timeline, schedule
from .messages import is_terminal, output
from .playlist import Playlist

_LONG = 0.5  # seconds of work before it earns a progress bar


def write_files(sink: FileSink, playlist: Playlist) -> None:
    given = playlist.given
    path = None if given.output == "-" else given.output
    if given.watch or given.loops == -1:
        raise click.UsageError("--watch and --loops -1 are for live playback, not for a file")
    if path is None and (sys.stdout is None or (is_terminal(sys.stdout) and not sink.text)):
        raise click.UsageError("this sink writes binary data: name a file with -o, or use a pipe")
    timelines = playlist.timelines()
    if len(timelines) > 1 and not sink.many:
        raise click.UsageError(f"there are {len(timelines)} songs: choose one with --song")
    if not timelines:
        return
    for source in playlist.sources if path else ():
        refuse_to_overwrite(source, str(path))
    _write(sink, timelines, playlist, replacing(path) if path else nullcontext(sys.stdout.buffer))


def write_temporary(timelines: list[Timeline], playlist: Playlist) -> None:
    """A new WAV file for each song, with its path on stdout."""
    from tempfile import mkstemp

    sink: Any = sink_type("wav")()
    for timeline in timelines:
        handle, path = mkstemp(prefix="ptttl-play-", suffix=".wav")
        os.close(handle)
        try:
            _write(sink, [timeline], playlist, replacing(path))
        except BaseException:
            os.unlink(path)
            raise
        output(path)


def _write(
    sink: FileSink,
    timelines: list[Timeline],
    playlist: Playlist,
    destination: AbstractContextManager[BinaryIO],
) -> None:
    loops = max(0, playlist.given.loops or 0)
    with destination as file, _progress(playlist.given.quiet) as progress:
        for timeline in timelines:
            sink.write(schedule(timeline, loops=loops), file, progress)
        file.flush()


@contextmanager
def _progress(quiet: bool) -> Iterator[Callable[[float], None]]:
    began, bars = monotonic(), list[Any]()

    def report(done: float) -> None:
        if not bars and not quiet and monotonic() - began > _LONG and is_terminal(sys.stderr):
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bars.extend((stack.enter_context(bar), bar.add_task("Writing", total=1)))
        if bars:
            bars[0].update(bars[1], completed=done)

    with ExitStack() as stack:
        yield report
