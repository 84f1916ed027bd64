"""Notice when a song's file is saved, and read it again, for `--watch`."""

from __future__ import annotations

import os
from time import monotonic, sleep
from typing import NamedTuple

from ..timeline.timeline import Timeline
from .playlist import Playlist

_POLL_SECONDS = 0.05
_RENAME_SECONDS = 0.5  # a file that is missing for longer is not just being saved


class _Version(NamedTuple):
    """What tells one save of a file from another."""

    modified_ns: int
    size: int
    inode: int


class Watcher:
    """Polls the one file of a playlist for changes.

    It goes by the path and not by an open file, because many editors save by renaming.
    """

    def __init__(self, playlist: Playlist) -> None:
        self._playlist = playlist
        self._path = playlist.file_to_watch()
        os.stat(self._path)  # a mistyped name is an error, and not a file to wait for
        self._last_seen = self._version()
        self._last_read = self._last_seen
        self._report_missing_at: float | None = None  # on `monotonic`

    def first_good_version(self) -> Timeline:
        """Read the song. If it has a mistake, wait until a version without one is saved."""
        while not (timeline := self.reload()):
            self._playlist.messages.say(f"waiting for {self._path} to be put right")
            while not self.was_saved():
                sleep(_POLL_SECONDS)
        return timeline

    def was_saved(self) -> bool:
        """Return True once for each save.

        A new version counts when two calls in a row have seen it, so a half-written file is
        not read.
        """
        previous = self._last_seen
        current = self._last_seen = self._version()
        if current is None:
            self._notice_missing_file(was_there=previous is not None)
            return False
        if current != previous or current == self._last_read:
            return False
        self._last_read = current
        return True

    def reload(self) -> Timeline | None:
        """Read the song again, or report its mistake and return None.

        Mistakes are part of composing, so they do not change the exit status.
        """
        messages = self._playlist.messages
        had_failed = messages.failed
        try:
            timelines = self._playlist.timelines()
            return timelines[0] if timelines else None
        except ValueError as error:
            messages.error(error)
            return None
        finally:
            messages.failed = had_failed

    def _notice_missing_file(self, was_there: bool) -> None:
        if was_there:
            self._report_missing_at = monotonic() + _RENAME_SECONDS
        elif self._report_missing_at and monotonic() > self._report_missing_at:
            self._report_missing_at = None
            self._last_read = None
            self._playlist.messages.say(f"{self._path} is gone: waiting for it to come back")

    def _version(self) -> _Version | None:
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return _Version(status.st_mtime_ns, status.st_size, status.st_ino)
