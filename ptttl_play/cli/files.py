"""Running a sink that writes one file."""

from __future__ import annotations

import os
import sys
from contextlib import AbstractContextManager, nullcontext
from tempfile import mkstemp
from typing import BinaryIO

import click

from ..sinks.file import FileSink
from ..sinks.registry import sink_type
from ..sinks.saving import refuse_to_overwrite, replacing
from ..timeline.schedule import schedule
from ..timeline.timeline import Timeline
from .messages import is_terminal, output
from .playlist import Playlist
from .progress import ProgressBar


def write_file(sink: FileSink, playlist: Playlist) -> None:
    path = None if playlist.given.output == "-" else playlist.given.output
    if path is None and (sys.stdout is None or (is_terminal(sys.stdout) and not sink.text)):
        raise click.UsageError("this sink writes binary data: name a file with -o, or use a pipe")
    timelines = playlist.timelines()
    if len(timelines) > 1 and not sink.many:
        raise click.UsageError(
            f"there are {len(timelines)} songs: choose one with --song, make them one with "
            "--together, or name a folder, as in -o out/"
        )
    if not timelines:
        return
    for source in playlist.sources if path else ():
        refuse_to_overwrite(source, str(path))
    _write(sink, timelines, playlist, replacing(path) if path else nullcontext(sys.stdout.buffer))


def write_temporary(timelines: list[Timeline], playlist: Playlist) -> None:
    """A new WAV file for each song, with its path on stdout."""
    sink = sink_type("wav")()
    assert isinstance(sink, FileSink)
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
    with destination as file, ProgressBar(playlist.messages) as progress:
        for timeline in timelines:
            sink.write(schedule(timeline, loops=loops), file, progress.show)
        file.flush()
