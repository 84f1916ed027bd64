"""From whatever the caller has (a path, a file, a string) to songs."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO, Any, NamedTuple, TypeAlias

from ..model.errors import Diagnostic, ParseError
from ..model.limits import MAX_BYTES
from ..model.song import Song
from ..notation.base import Options
from ..notation.composer import ends_in_notes
from ..notation.decoding import check_size, foreign_kind
from ..notation.reader import SUFFIXES, parse_each, parse_one
from .entry_points import READERS, registered

Readable: TypeAlias = str | bytes | os.PathLike[str] | IO[str] | IO[bytes]

_FILE_NAME = re.compile(
    r"(?:[a-z]:[\\/])?[^:;\n]*(?:[\\/][^:;=\n\\/]*|\.[a-z]\w{1,5})|[^\n]*\.(?:[pr]tt+l|txt|midi?)",
    re.IGNORECASE,
)


class _Input(NamedTuple):
    data: str | bytes
    path: str | None


class Songs(list[Song]):
    """The songs that could be read, as a list.

    Attributes:
        paths: The file that each song came from.
        errors: A ParseError for each song or file that could not be read.
        warnings: A Diagnostic for each run of notes, or of settings, that belongs to no song.
    """

    def __init__(self) -> None:
        super().__init__()
        self.paths: list[str | None] = []
        self.errors: list[ParseError] = []
        self.warnings: list[Diagnostic] = []


def load(
    path: str | os.PathLike[str] | IO[str] | IO[bytes],
    dialect: str = "auto",
    strict: bool = False,
    underscore: str = "auto",
) -> Song:
    """Read the one song in a file. The options are those of `parse`."""
    return _one(_read(path), Options(dialect, strict, underscore))


def load_all(
    path: str | os.PathLike[str] | IO[str] | IO[bytes],
    dialect: str = "auto",
    strict: bool = False,
    underscore: str = "auto",
) -> Songs:
    """Read every song in a file; a folder's song files are read in order of name.

    A bad song goes to the result's `errors`, and so does a file in a folder that cannot be
    opened. Notes that belong to no song are reported in its `warnings`. If no song can be read,
    the first error is raised.
    """
    songs, options = Songs(), Options(dialect, strict, underscore)
    inputs: Iterable[_Input | ParseError]
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):
        inputs = _read_folder(os.fspath(path))
    else:
        inputs = [_read(path)]
    for given in inputs:
        if isinstance(given, ParseError):
            songs.errors.append(given)
            continue
        for found in _each(given, options):
            if isinstance(found, Song):
                songs.append(found)
                songs.paths.append(given.path)
            elif isinstance(found, ParseError):
                songs.errors.append(found)
            else:
                songs.warnings.append(found)
    if not songs:
        raise songs.errors[0]
    return songs


def load_source(source: Readable) -> Song:
    """The one song that a source holds."""
    return _one(_fetch(source), Options())


def load_each(source: Readable, options: Options) -> Iterator[Song | ParseError | Diagnostic]:
    """Yield each song of a source or the error in its place, and warnings of what is left over."""
    return _each(_fetch(source), options)


def song_files(folder: str) -> list[str | ParseError]:
    """List the song files in and below `folder`, except hidden ones.

    An error takes the place of a folder that cannot be listed, and of a pipe or a device, as
    reading one of those could block for ever.
    """
    suffixes = {*SUFFIXES, *registered(READERS)}
    found: list[str | ParseError] = []
    for parent, folders, files in os.walk(folder, onerror=lambda e: found.append(_unreadable(e))):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        names = [name for name in files if suffix_of(name) in suffixes and name[0] != "."]
        for name in sorted(names):
            path = os.path.join(parent, name)
            is_special = os.path.exists(path) and not os.path.isfile(path)
            found.append(ParseError("this is not an ordinary file", path) if is_special else path)
    if not found:
        listed = ", ".join(f".{suffix}" for suffix in sorted(suffixes))
        raise ParseError(f"this folder holds no song files ({listed})", folder)
    return found


def suffix_of(path: str | None) -> str:
    return os.path.splitext(path or "")[1][1:].lower()


def _read_folder(folder: str) -> Iterator[_Input | ParseError]:
    for entry in song_files(folder):
        try:
            yield entry if isinstance(entry, ParseError) else _read(entry)
        except OSError as error:
            yield _unreadable(error, str(entry))


def _unreadable(error: OSError, path: str | None = None) -> ParseError:
    return ParseError(f"this cannot be read: {error.strerror or error}", path or error.filename)


def _fetch(source: Readable) -> _Input:
    if isinstance(source, bytes):
        return _Input(source, None)
    if isinstance(source, str) and not os.path.exists(source):
        if len(source) < 4096 and _FILE_NAME.fullmatch(source) and not ends_in_notes(source):
            raise FileNotFoundError(errno.ENOENT, "No such file: it is missing", source)
        return _Input(source, None)
    return _read(source)


def _read(source: str | os.PathLike[str] | IO[Any]) -> _Input:
    """At most one byte more than the limit, so that an endless pipe ends too."""
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        if os.path.isdir(path):
            raise ParseError("this is a folder, not a song: name a file in it", path)
        with open(path, "rb") as file:
            return _read(file)
    if not hasattr(source, "read"):
        raise TypeError(f"expected a song, a path, a file or a string, not {type(source).__name__}")
    parts, size = [source.read(1 << 16)], 0
    while parts[-1] and (size := size + len(parts[-1])) <= MAX_BYTES:
        parts.append(source.read(1 << 16))
    name = getattr(source, "name", None)
    name = os.fsdecode(name) if isinstance(name, bytes) else name
    return _Input(parts[0][:0].join(parts), name if isinstance(name, str) else None)


def _one(given: _Input, options: Options) -> Song:
    options = options._replace(suffix=suffix_of(given.path))
    return _by_plugin(given, options) or parse_one(given.data, options, given.path)


def _each(given: _Input, options: Options) -> Iterator[Song | ParseError | Diagnostic]:
    options = options._replace(suffix=suffix_of(given.path))
    try:
        song = _by_plugin(given, options)
        yield from [song] if song else parse_each(given.data, options, given.path)
    except ParseError as error:
        yield error


def _by_plugin(given: _Input, options: Options) -> Song | None:
    """The song, if a reader is registered for this kind of file."""
    data, path = given
    if isinstance(data, str):
        return None
    kind = foreign_kind(data)
    suffix = kind.suffix if kind else options.suffix
    if not suffix or suffix in SUFFIXES or not (reader := registered(READERS).get(suffix)):
        return None
    if options.device:
        raise ParseError(
            f"{options.device.name} reads RTTTL: convert this file with --device", path
        )
    check_size(data, path)
    try:
        song: Song = reader.load()(data)
    except ParseError as error:
        raise ParseError([problem._replace(path=path) for problem in error.diagnostics]) from None
    return replace(
        song,
        name=song.name or os.path.splitext(os.path.basename(path or ""))[0],
        warnings=tuple(warning._replace(path=path) for warning in song.warnings),
    )
