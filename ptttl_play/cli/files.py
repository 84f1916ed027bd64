"""Write a playlist to one file or to standard output. For a folder, see `folder.py`."""

from __future__ import annotations

import os
import sys
from contextlib import AbstractContextManager, nullcontext
from tempfile import mkstemp
from typing import BinaryIO

import click

from ..sinks.file import FileSink
from ..sinks.registry import sink_type
from ..sinks.saving import atomic_write, refuse_to_overwrite
from ..timeline.schedule import schedule
from ..timeline.timeline import Timeline
from .messages import is_terminal, to_stdout
from .playlist import Playlist
from .progress import ProgressBar


def write_file(sink: FileSink, playlist: Playlist) -> None:
    """Write the playlist to the file that `-o` names, or else to standard output."""
    path = None if playlist.arguments.output == "-" else playlist.arguments.output
    stdout_will_do = sys.stdout is not None and (sink.text or not is_terminal(sys.stdout))
    if path is None and not stdout_will_do:
        raise click.UsageError("this sink writes binary data: name a file with -o, or use a pipe")
    timelines = playlist.timelines()
    if len(timelines) > 1 and not sink.many:
        raise click.UsageError(
            f"there are {len(timelines)} songs: choose one with --song, make them one with "
            "--together, or name a folder, as in -o out/"
        )
    if not timelines:
        return
    if path:
        for source in playlist.sources:
            refuse_to_overwrite(source, path)
        _write(sink, timelines, playlist, atomic_write(path))
    else:
        _write(sink, timelines, playlist, nullcontext(sys.stdout.buffer))


def write_temporary_wavs(timelines: list[Timeline], playlist: Playlist) -> None:
    """Write each song to a new temporary WAV file, and print the file's path."""
    sink = sink_type("wav")()
    assert isinstance(sink, FileSink)
    for timeline in timelines:
        handle, path = mkstemp(prefix="ptttl-play-", suffix=".wav")
        os.close(handle)
        try:
            _write(sink, [timeline], playlist, atomic_write(path))
        except BaseException:
            os.unlink(path)
            raise
        to_stdout(path)


def _write(
    sink: FileSink,
    timelines: list[Timeline],
    playlist: Playlist,
    destination: AbstractContextManager[BinaryIO],
) -> None:
    # An endless loop gets here when there is no audio device. It is written once.
    loops = max(0, playlist.arguments.loops or 0)
    with destination as file, ProgressBar(playlist.messages) as progress:
        for timeline in timelines:
            sink.write(schedule(timeline, loops=loops), file, progress.show)
        file.flush()
