"""Noticing that a song's file was saved."""

from __future__ import annotations

import os

from ..timeline import Timeline
from .playlist import Playlist


class Watcher:
    """Asks the path, not the open file, so an editor that saves by renaming is noticed too."""

    def __init__(self, playlist: Playlist) -> None:
        self._playlist, self._path = playlist, playlist.only_file()
        self._read = self._seen = self._stamp()

    def saved(self) -> bool:
        """True once for each save, when the file has stood still since the last call."""
        before, self._seen = self._seen, self._stamp()
        if self._seen is None or self._seen != before or self._seen == self._read:
            return False
        self._read = self._seen
        return True

    def reload(self) -> Timeline | None:
        """The new version. If it has a mistake, that is reported, and is no failure of the run."""
        messages = self._playlist.messages
        failed = messages.failed
        try:
            return next(iter(self._playlist.timelines()), None)
        except ValueError as error:
            messages.error(error)
            return None
        finally:
            messages.failed = failed

    def _stamp(self) -> tuple[int, int, int] | None:
        try:
            found = os.stat(self._path)
        except OSError:  # between the two steps of a rename
            return None
        return found.st_mtime_ns, found.st_size, found.st_ino
