"""Choose a safe path for each song of a playlist, for `-o folder/`."""

from __future__ import annotations

import os
import unicodedata
from collections import Counter
from contextlib import suppress

from ..model.errors import printable
from .playlist import Playlist

_LONGEST_NAME_BYTES = 100


def is_folder(output: str | None) -> bool:
    """Return whether the value of `-o` is an existing folder, or ends in a slash."""
    if output is None or output == "-":
        return False
    return output.endswith(("/", os.sep)) or os.path.isdir(output)


def _safe_file_name(song_name: str) -> str:
    """Make a file name that is valid on every system, and cannot lead out of its folder."""
    from pathvalidate import is_valid_filename, sanitize_filename  # slow to import
    from pathvalidate.handler import ReservedNameHandler

    # A leading dot would hide the file, and a leading dash would look like an option.
    name = printable(unicodedata.normalize("NFC", song_name)).lstrip(" .-")
    safe = sanitize_filename(
        name.rstrip(" ."),
        replacement_text="_",
        platform="universal",
        max_len=_LONGEST_NAME_BYTES,
        fs_encoding="utf-8",
        reserved_name_handler=ReservedNameHandler.as_is,
    )
    safe = safe or "song"
    # Windows takes `con .x` for its device `con`, so the part before the first dot is checked.
    is_device = not is_valid_filename(
        safe.partition(".")[0].rstrip(),
        platform="universal",
        additional_reserved_names=("CONIN$", "CONOUT$"),  # devices that pathvalidate does not know
    )
    return f"_{safe}" if is_device else safe


class PathChooser:
    """Chooses paths that differ from each other, even ignoring case, and from every source."""

    def __init__(self, folder: str, playlist: Playlist) -> None:
        self._folder = folder
        self._taken_names: set[str] = set()
        self._uses_of_stem = Counter[str]()
        self._source_files = {_file_identity(source) for source in playlist.sources} - {None}

    def new_path(self, song_name: str, suffix: str) -> str:
        """Return the path for a song: `name.wav`, or else `name (2).wav`, and so on."""
        stem = _safe_file_name(song_name)
        while True:
            self._uses_of_stem[stem.casefold()] += 1
            number = self._uses_of_stem[stem.casefold()]
            name = f"{stem}.{suffix}" if number == 1 else f"{stem} ({number}).{suffix}"
            path = os.path.join(self._folder, name)
            # A symbolic link could lead out of the folder.
            is_protected = os.path.islink(path) or _file_identity(path) in self._source_files
            if not is_protected and name.casefold() not in self._taken_names:
                self._taken_names.add(name.casefold())
                return path


def _file_identity(source: object) -> tuple[int, int] | None:
    """Return the device and inode of a path or an open file, or None if it is no file."""
    with suppress(OSError, ValueError):
        status = os.stat(source.fileno() if hasattr(source, "fileno") else str(source))
        return status.st_dev, status.st_ino
    return None
