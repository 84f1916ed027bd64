"""Noticing that a song's file was saved."""

from __future__ import annotations

import os
from time import monotonic, sleep
from typing import NamedTuple

from ..timeline.timeline import Timeline
from .playlist import Playlist

_POLL_SECONDS = 0.05
_RENAME_SECONDS = 0.5  # a file that is away for longer is not just being saved


class _Stamp(NamedTuple):
    modified_ns: int
    size: int
    inode: int


class Watcher:
    """Asks the path, not the open file, so an editor that saves by renaming is noticed too."""

    def __init__(self, playlist: Playlist) -> None:
        self._playlist, self._path = playlist, playlist.only_file()
        os.stat(self._path)  # a mistyped name is an error, and nothing to wait for
        self._read = self._seen = self._stamp()
        self._gone_at: float | None = None  # when to say so

    def first_good_version(self) -> Timeline:
        while not (timeline := self.reload()):
            self._playlist.messages.say(f"waiting for {self._path} to be put right")
            while not self.saved():
                sleep(_POLL_SECONDS)
        return timeline

    def saved(self) -> bool:
        """True once for each save, when the file has stood still after the last call."""
        before, self._seen = self._seen, self._stamp()
        if self._seen is None:
            self._notice_absence(just_now=before is not None)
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

    def _notice_absence(self, just_now: bool) -> None:
        if just_now:
            self._gone_at = monotonic() + _RENAME_SECONDS
        elif self._gone_at and monotonic() > self._gone_at:
            self._gone_at, self._read = None, None
            self._playlist.messages.say(f"{self._path} is gone: waiting for it to come back")

    def _stamp(self) -> _Stamp | None:
        try:
            found = os.stat(self._path)
        except OSError:
            return None
        return _Stamp(found.st_mtime_ns, found.st_size, found.st_ino)
