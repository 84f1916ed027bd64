"""From whatever the caller has (a path, a file, a string) to songs."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any, TypeAlias, Union

from . import entry_points
from .errors import ParseError
from .notation.decoding import MAX_BYTES, check_size, foreign_kind
from .notation.parser import Options, parse_each, parse_one
from .song import Song

if TYPE_CHECKING:
    from .timeline import Timeline

Readable: TypeAlias = str | bytes | os.PathLike[str] | IO[str] | IO[bytes]
Source: TypeAlias = Union[Song, "Timeline", Readable]

_NOTATION_SUFFIXES = ("ptttl", "pttl", "rtttl", "rtx", "txt")
_FILE_NAME = re.compile(
    r"(?:[a-z]:[\\/])?[^:;\n]*(?:[\\/][^:;=\n\\/]*|\.[a-z]\w{1,5})|[^\n]*\.(?:[pr]tt+l|txt|midi?)",
    re.IGNORECASE,
)


class Songs(list[Song]):
    """The songs that could be read, from the files in `paths`. `errors` is for the others."""

    def __init__(self) -> None:
        super().__init__()
        self.paths: list[str | None] = []
        self.errors: list[ParseError] = []


def load(
    path: str | os.PathLike[str] | IO[str] | IO[bytes],
    dialect: str = "auto",
    strict: bool = False,
    underscore: str = "auto",
) -> Song:
    """Read the one song in a file. The options are those of `parse`."""
    return _one(*_read(path), Options(dialect, strict, underscore))


def load_all(
    path: str | os.PathLike[str] | IO[str] | IO[bytes],
    dialect: str = "auto",
    strict: bool = False,
    underscore: str = "auto",
) -> Songs:
    """Read a file of songs, one to a line; a folder's song files are read in order of name.

    A bad song goes to the result's `errors`. If no song can be read, the first error is raised.
    """
    songs = Songs()
    folder = isinstance(path, str | os.PathLike) and os.path.isdir(path)
    for file in song_files(os.fspath(path)) if folder else [path]:  # type: ignore[arg-type]
        data, name = _read(file)
        for found in _each(data, name, Options(dialect, strict, underscore)):
            if isinstance(found, Song):
                songs.append(found)
                songs.paths.append(name)
            else:
                songs.errors.append(found)
    if not songs:
        raise songs.errors[0]
    return songs


def song_of(source: Song | Readable) -> Song:
    """The one song that a source holds."""
    return source if isinstance(source, Song) else _one(*_fetch(source), Options())


def songs_of(source: Readable, options: Options) -> Iterator[Song | ParseError]:
    """Each song that a source holds, or the error that stands in its place."""
    return _each(*_fetch(source), options)


def song_files(folder: str) -> list[str]:
    """The song files in and below `folder`, hidden ones aside."""
    suffixes = {*_NOTATION_SUFFIXES, *entry_points.registered(entry_points.READERS)}
    found = []
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        names = [name for name in files if suffix_of(name) in suffixes and name[0] != "."]
        found += [os.path.join(parent, name) for name in sorted(names)]
    if not found:
        listed = ", ".join(f".{suffix}" for suffix in sorted(suffixes))
        raise ParseError(f"this folder holds no song files ({listed})", folder)
    return found


def suffix_of(path: str | None) -> str:
    return os.path.splitext(path or "")[1][1:].lower()


def _fetch(source: Readable) -> tuple[str | bytes, str | None]:
    if isinstance(source, bytes):
        return source, None
    if isinstance(source, str) and not os.path.exists(source):
        if len(source) < 4096 and _FILE_NAME.fullmatch(source):
            raise FileNotFoundError(errno.ENOENT, "No such file: it is missing", source)
        return source, None
    return _read(source)


def _read(source: str | os.PathLike[str] | IO[Any]) -> tuple[str | bytes, str | None]:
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
    return parts[0][:0].join(parts), name if isinstance(name, str) else None


def _one(data: str | bytes, path: str | None, options: Options) -> Song:
    return _by_plugin(data, path) or parse_one(data, _for_file(options, path), path)


def _each(data: str | bytes, path: str | None, options: Options) -> Iterator[Song | ParseError]:
    try:
        song = _by_plugin(data, path)
        yield from [song] if song else parse_each(data, _for_file(options, path), path)
    except ParseError as error:
        yield error


def _for_file(options: Options, path: str | None) -> Options:
    return options._replace(ptttl_file=suffix_of(path) == "ptttl")


def _by_plugin(data: str | bytes, path: str | None) -> Song | None:
    """The song, if a reader is registered for this kind of file."""
    if isinstance(data, str):
        return None
    kind = foreign_kind(data)
    suffix = kind[0] if kind else suffix_of(path)
    if not suffix or suffix in _NOTATION_SUFFIXES:
        return None
    if not (reader := entry_points.find(entry_points.READERS, suffix)):
        return None
    check_size(data, path)
    try:
        song: Song = entry_points.resolve(reader)(data)
    except ParseError as error:
        raise ParseError([problem._replace(path=path) for problem in error.diagnostics]) from None
    return replace(
        song,
        name=song.name or os.path.splitext(os.path.basename(path or ""))[0],
        warnings=tuple(warning._replace(path=path) for warning in song.warnings),
    )
