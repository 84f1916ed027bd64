"""Writing each song to a file of its own."""

from __future__ import annotations

import errno
import os
import re
import unicodedata
from collections import Counter
from contextlib import suppress

from ..model.errors import printable
from ..sinks.file import FileSink
from ..sinks.saving import replacing
from ..timeline.schedule import schedule
from .playlist import Playlist
from .progress import ProgressBar

_FORBIDDEN = re.compile(r'[<>:"/\\|?*]')
_WINDOWS_DEVICE = re.compile(
    r"(con|prn|aux|nul|con(in|out)\$|(com|lpt)[0-9\xb9\xb2\xb3]) *(?=\.|$)", re.I
)
_LONGEST_NAME_BYTES = 100
_FATAL = (errno.ENOSPC, errno.EROFS, getattr(errno, "EDQUOT", errno.ENOSPC))  # for the others too


def is_folder(output: str | None) -> bool:
    return output not in (None, "-") and (
        str(output).endswith(("/", os.sep)) or os.path.isdir(str(output))
    )


def write_folder(sink: FileSink, folder: str, playlist: Playlist) -> None:
    """One song at a time, so that memory stays flat, and a bad one does not cost the others."""
    messages, names, written = playlist.messages, _FileNames(folder, playlist), 0
    suffix = sink.suffixes[0] if sink.suffixes else "out"
    with ProgressBar(messages) as progress:
        for timeline in playlist.each_timeline():
            os.makedirs(folder, exist_ok=True)
            path = names.new(timeline.song.name, suffix)
            try:
                with replacing(path) as file:
                    looped = schedule(timeline, loops=playlist.given.loops or 0)
                    sink.write(looped, file, lambda done: progress.show(playlist.done))
                written += 1
            except ValueError as error:
                messages.error(f"{path}: {error}")
            except OSError as error:
                if error.errno in _FATAL:
                    raise
                messages.error(error)
            messages.sink_warnings(sink, about=path)
            progress.show(playlist.done)
    if not messages.quiet:
        messages.say(f"wrote {written} file{'s' * (written != 1)} to {folder}")


def safe_name(name: str) -> str:
    """A file name that means the same on every system, and stays inside its folder."""
    plain = _FORBIDDEN.sub("_", printable(unicodedata.normalize("NFC", name))).lstrip(" .-")
    plain = plain.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").rstrip(" .") or "song"
    return f"_{plain}" if _WINDOWS_DEVICE.match(plain) else plain


class _FileNames:
    """No two are the same, even where letter case does not count, and none is a source's."""

    def __init__(self, folder: str, playlist: Playlist) -> None:
        self._folder = folder
        self._taken: set[str] = set()
        self._uses = Counter[str]()
        self._sources = {_identity(source) for source in playlist.sources} - {None}

    def new(self, song_name: str, suffix: str) -> str:
        stem = safe_name(song_name)
        while True:
            self._uses[stem.casefold()] += 1
            number = self._uses[stem.casefold()]
            name = f"{stem}{f' ({number})' * (number > 1)}.{suffix}"
            path = os.path.join(self._folder, name)
            # A link could lead out of the folder.
            kept = os.path.islink(path) or _identity(path) in self._sources
            if not kept and name.casefold() not in self._taken:
                self._taken.add(name.casefold())
                return path


def _identity(source: object) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        found = os.stat(source.fileno() if hasattr(source, "fileno") else str(source))
        return found.st_dev, found.st_ino
    return None
