"""Write a playlist to one file, to standard output, to a folder, or to temporary files.

Each way goes through `_SongWriter`, which reports a song that cannot be written and goes on.
"""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from tempfile import mkstemp
from typing import BinaryIO

import click

from ..devices.rtttl import trimmed_melody
from ..model.errors import counted
from ..sinks.file import FileSink
from ..sinks.registry import sink_type
from ..sinks.saving import atomic_write, refuse_to_overwrite
from ..timeline.schedule import schedule
from ..timeline.timeline import Timeline
from .folder import PathChooser
from .messages import is_terminal, song_label, to_stdout
from .playlist import Playlist
from .progress import ProgressBar

# A full or read-only disk ends the run, as every later file would fail too.
_FATAL_ERRORS = (errno.ENOSPC, errno.EROFS, getattr(errno, "EDQUOT", errno.ENOSPC))


class _NothingWrittenError(Exception):
    """Raised inside `atomic_write` if every song has failed, so that the old file is kept."""


class _SongWriter:
    """Writes songs with one sink, and reports the problems of each.

    Attributes:
        written: The number of songs that have been written.
    """

    def __init__(self, sink: FileSink, playlist: Playlist) -> None:
        self._sink = sink
        self._messages = playlist.messages
        # An endless loop gets here when there is no audio device. It is written once.
        self._loops = max(0, playlist.arguments.loops or 0)
        self._trims_melody = playlist.arguments.trim and sink._holds_only_melody
        self.written = 0

    def write(
        self,
        timeline: Timeline,
        destination: AbstractContextManager[BinaryIO],
        progress: Callable[[float], None],
        label: str = "",
    ) -> bool:
        """Write a song, and return whether that worked. `label` goes before its warnings."""
        try:
            if self._trims_melody:  # it can have silence where the whole song has none
                timeline = trimmed_melody(timeline, self._sink.warn, to_loop=self._loops > 0)
            with destination as file:
                self._sink.write(schedule(timeline, loops=self._loops), file, progress)
                file.flush()
        except ValueError as error:
            self._messages.song_error(timeline.song, error)
            return False
        finally:
            self._messages.sink_warnings(self._sink, label)
        self.written += 1
        return True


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
    writer = _SongWriter(sink, playlist)
    destination = atomic_write(path) if path else nullcontext(sys.stdout.buffer)
    with suppress(_NothingWrittenError), destination as file, ProgressBar(playlist.messages) as bar:
        for timeline in timelines:
            label = song_label(timeline.song) if len(timelines) > 1 else ""
            writer.write(timeline, nullcontext(file), bar.show, label)
        if not writer.written:
            raise _NothingWrittenError


def write_folder(sink: FileSink, folder: str, playlist: Playlist) -> None:
    """Write a file for each song into `folder`, which is made if it is missing.

    Only one song is in memory at a time.
    """
    messages = playlist.messages
    writer = _SongWriter(sink, playlist)
    paths = PathChooser(folder, playlist)
    suffix = sink.suffixes[0] if sink.suffixes else "out"
    with ProgressBar(messages) as bar:

        def show_progress(fraction_of_song: float = 1) -> None:
            bar.show(playlist.fraction_read)

        for timeline in playlist.each_timeline():
            os.makedirs(folder, exist_ok=True)
            path = paths.new_path(timeline.song.name, suffix)
            try:
                writer.write(timeline, atomic_write(path), show_progress, label=path)
            except OSError as error:
                if error.errno in _FATAL_ERRORS:
                    raise
                messages.error(error)
            show_progress()
    if not messages.quiet:
        messages.say(f"wrote {counted(writer.written, 'file')} to {folder}")


def write_temporary_wavs(timelines: list[Timeline], playlist: Playlist) -> None:
    """Write each song to a new temporary WAV file, and print the file's path."""
    sink = sink_type("wav")()
    assert isinstance(sink, FileSink)
    writer = _SongWriter(sink, playlist)
    for timeline in timelines:
        handle, path = mkstemp(prefix="ptttl-play-", suffix=".wav")
        os.close(handle)
        is_written = False
        try:
            with ProgressBar(playlist.messages) as bar:
                is_written = writer.write(timeline, atomic_write(path), bar.show)
        finally:
            if not is_written:
                os.unlink(path)
        if is_written:
            to_stdout(path)
