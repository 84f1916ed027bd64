"""Load songs from a path, a folder, an open file, bytes or a string.

To `parse` a string is always text, and to `load` and `load_all` it is always a path. `load_source`
(for `play` and `schedule`) and `load_each` (for the command line) accept either.

Each source is first read into memory. Its data then goes to a reader plugin if there is one for
that kind of file, and otherwise to `search/reader.py`.
"""

from __future__ import annotations

import errno
import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ..model.arguments import checked_arguments
from ..model.errors import Diagnostic, ParseError, printable
from ..model.limits import MAX_BYTES
from ..model.song import Song
from ..model.unchecked import unchecked_replace
from ..notation.composer import ends_in_notes
from ..notation.text import Options
from ..search.reader import DIALECTS, SUFFIXES, UNDERSCORES, Parsed, parse_each, parse_one
from .decoding import UNKNOWN_BINARY, NotTextError, check_size, decode
from .entry_points import READERS, registered

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_log = logging.getLogger(__name__)

# A source that has yet to be read. Bytes are a file's content, and a string is a path or notation.
Readable: TypeAlias = str | bytes | os.PathLike[str] | IO[str] | IO[bytes]

_CHUNK_SIZE = 1 << 16
_PATH_MAX = 4096  # as on Linux: no path is this long
_MIN_SIMILARITY = 0.7  # of two names, from 0 to 1: `tuen` is like `tune`, but `gone` is not

# Matches `theme.ogg`, `songs/theme`, `C:\songs\a` and `a:b.rtttl`, but not `x::c.d5` or `theme`.
_FILE_NAME = re.compile(
    r"""
    (?:[a-z]:[\\/])?                    # a drive on Windows,
    [^:;\n]*                            # none of the punctuation that a song must have,
    (?: [\\/][^:;=\n\\/]*               # and then a name in a folder
      | \.[a-z]\w{1,5}                  # or a suffix
    )
    | [^\n]* \.(?:[pr]tt+l|txt|midi?)   # Or anything that ends in a common suffix of songs.
    """,
    re.IGNORECASE | re.VERBOSE,
)


class Input(NamedTuple):
    """The content of a source, and the name of its file if it has one."""

    data: str | bytes
    path: str | None


class Songs(list[Song]):
    """The list of songs that `load_all` could read, with errors for those it could not.

    Attributes:
        paths: The file that each song came from, in the same order. It is None for an open file
            that has no name.
        errors: A ParseError for each song or file that could not be read.
        warnings: A Diagnostic for each problem outside the songs, such as notes that belong to no
            song. The warnings about a song itself are in that song's `warnings`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.paths: list[str | None] = []
        self.errors: list[ParseError] = []
        self.warnings: list[Diagnostic] = []


def parse(
    text: str | bytes, dialect: str = "auto", strict: bool = False, underscore: str = "auto"
) -> Song:
    """Read one song from text, such as "tune:d=4,o=5,b=120:c,e,2g".

    The song may stand in other text, such as source code or a web page. `text` is never taken for
    a file name: use `load` for a file, and `load_all` for several songs.

    Args:
        text: The song's notation, up to 16 MiB. Bytes may be UTF-8, UTF-16, UTF-32 or
            Windows-1252.
        dialect: "rtttl", "ptttl", "pttl", "flipper" or "composer", or "auto" to tell from the text.
        strict: Whether to refuse RTTTL, PTTTL and PTTL that their specifications do not define.
            That includes common variants such as `8.c5`, and our extensions such as ties.
        underscore: Whether the `_` in a note such as `a_5` means "flat", as the RTTTL specification
            says, or "sharp", as in most real files. "auto" guesses from the song, with a warning.
            In strict mode it is always flat.

    Returns:
        The song. Its `warnings` list what was doubtful, and any notes in the text that were not
        read.

    Raises:
        ParseError: The text has no song, has several, or has a mistake in its song.
        TypeError: `text` is neither a string nor bytes.
        ValueError: `dialect` or `underscore` is none of the values above.
    """
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"parse takes text or bytes, not {type(text).__name__}; load takes a path")
    return parse_one(decode(text, None), _checked_options(dialect, strict, underscore), path=None)


def load(
    path: str | os.PathLike[str] | IO[str] | IO[bytes],
    dialect: str = "auto",
    strict: bool = False,
    underscore: str = "auto",
) -> Song:
    """Read the one song in a text file or a MIDI file.

    The song may stand in other text, such as source code or a web page. Use `load_all` for a file
    of several songs, and `parse` for notation in a string. The options apply only to text.

    Args:
        path: The file's path, or a file that is open in text or binary mode, which is left open.
            It may hold up to 16 MiB.
        dialect: As for `parse`, but "auto" also goes by the file's suffix.
        strict: As for `parse`.
        underscore: As for `parse`.

    Returns:
        The song. Its `warnings` list what was doubtful, and any notes in the file that were not
        read.

    Raises:
        ParseError: The file has no song, has several, or has a mistake in its song; or `path` is a
            folder.
        OSError: The file is missing or cannot be read.
    """
    return _one_song(_read_file(path), _checked_options(dialect, strict, underscore))


def load_all(
    path: str | os.PathLike[str] | IO[str] | IO[bytes],
    dialect: str = "auto",
    strict: bool = False,
    underscore: str = "auto",
) -> Songs:
    """Read every song in a file, or in all the song files of a folder.

    A damaged song does not stop the others from being read. A folder's files are read in order of
    name, and then its subfolders. Only files with a song's suffix count, such as .ptttl, .rtttl,
    .txt or .mid, and names that begin with a dot are skipped. The options apply only to text.

    Args:
        path: The path of a file or a folder, or an open file, which is left open. Each file may
            hold up to 16 MiB.
        dialect: As for `load`. "auto" tells it for each song.
        strict: As for `parse`.
        underscore: As for `parse`.

    Returns:
        A list of at least one song, with three more attributes. `paths` has the file of each song.
        `errors` has a ParseError for each damaged song, and for each entry of the folder that
        cannot be read. `warnings` has a Diagnostic for notes that belong to no song.

    Raises:
        ParseError: No song could be read. This is the first of the errors.
        OSError: `path` is missing, or is a file that cannot be read.
    """
    options = _checked_options(dialect, strict, underscore)
    inputs: Iterable[Input | ParseError]
    if isinstance(path, str | os.PathLike) and os.path.isdir(path):
        inputs = _read_folder(os.fspath(path))
    else:
        inputs = [_read_file(path)]
    songs = Songs()
    for content in inputs:
        if isinstance(content, ParseError):
            songs.errors.append(content)
            continue
        for result in each_song(content, options):
            if isinstance(result, Parsed):
                songs.append(result.song)
                songs.paths.append(content.path)
            elif isinstance(result, ParseError):
                songs.errors.append(result)
            else:
                songs.warnings.append(result)
    if not songs:
        raise songs.errors[0]
    return songs


@checked_arguments
def _checked_options(dialect: str, strict: bool, underscore: str) -> Options:
    """Return the options of `parse` or `load`, or raise a TypeError or ValueError for a bad one."""
    if dialect not in DIALECTS:
        raise ValueError(f"dialect must be one of {', '.join(DIALECTS)}, not {dialect!r}")
    if underscore not in UNDERSCORES:
        raise ValueError(f"underscore must be one of {', '.join(UNDERSCORES)}, not {underscore!r}")
    return Options(dialect, strict, underscore)


def load_source(source: Readable) -> Song:
    """Read the one song in a source, with the default options."""
    return _one_song(read_source(source), Options())


def load_each(source: Readable, options: Options) -> Iterator[Song | ParseError | Diagnostic]:
    """Yield each song in a source, or a ParseError in place of a damaged one.

    Warnings about the text around the songs come last. The call itself raises OSError for a file
    that cannot be read, and ParseError for a folder.
    """
    results = each_song(read_source(source), options)
    return (each.song if isinstance(each, Parsed) else each for each in results)


def song_files(folder: str) -> list[str | ParseError]:
    """List the song files in and below `folder`, except hidden ones.

    The list has a ParseError in place of a folder that cannot be listed, and in place of a pipe or
    a device, as reading those could block for ever. Raises ParseError if the list is empty.
    """
    suffixes = _song_suffixes()
    found: list[str | ParseError] = []
    for parent, folders, files in os.walk(folder, onerror=lambda e: found.append(_unreadable(e))):
        # Changing this list in place tells os.walk which folders to enter, and in what order.
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        names = [name for name in files if suffix_of(name) in suffixes and not name.startswith(".")]
        for name in sorted(names):
            path = os.path.join(parent, name)
            if os.path.exists(path) and not os.path.isfile(path):
                message = "this is not an ordinary file, but a pipe or a device, so it was not read"
                found.append(ParseError(message, path))
            else:
                found.append(path)
    if not found:
        listed = ", ".join(f".{suffix}" for suffix in sorted(suffixes))
        raise ParseError(f"this folder holds no song files ({listed})", folder)
    return found


def suffix_of(path: str | None) -> str:
    """Return a path's suffix in lower case and without the dot, or "" if it has none."""
    return os.path.splitext(path or "")[1][1:].lower()


def _stem_of(path: str | None) -> str:
    """Return a file's name without its folder and its suffix."""
    return os.path.splitext(os.path.basename(path or ""))[0]


def _song_suffixes() -> set[str]:
    return {*SUFFIXES, *registered(READERS)}


# From a source to its content


def read_source(source: Readable) -> Input:
    """Return the content of a source.

    A string that names no file is itself the content, unless it looks like a file name. That raises
    FileNotFoundError.
    """
    if isinstance(source, bytes):
        return Input(source, path=None)
    if isinstance(source, str) and not os.path.exists(source):
        if _looks_like_file_name(source):
            raise _file_not_found(source)
        return Input(source, path=None)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise TypeError(f"expected a song, a path, a file or a string, not {type(source).__name__}")
    return _read_file(source)


def _looks_like_file_name(text: str) -> bool:
    return len(text) < _PATH_MAX and bool(_FILE_NAME.fullmatch(text)) and not ends_in_notes(text)


def _file_not_found(path: str) -> FileNotFoundError:
    if similar := similar_file(path):
        advice = f"did you mean '{printable(similar)}'?"
    elif ":" in path and "=" in path:
        advice = "to read a song's text, use parse"
    else:
        advice = "check the name and the folder"
    return FileNotFoundError(errno.ENOENT, f"No such file ({advice})", path)


def similar_file(path: str) -> str | None:
    """Return the path of a song file in the same folder that has a similar name, if any."""
    from difflib import get_close_matches  # only this error needs it

    folder, wanted = os.path.split(path)
    try:
        names = os.listdir(folder or os.curdir)
    except (OSError, ValueError):  # a ValueError is for a character that no path can have
        return None
    suffixes = {*_song_suffixes(), suffix_of(wanted)}
    names_by_stem: dict[str, list[str]] = {}
    for name in names:
        if suffix_of(name) in suffixes and os.path.isfile(os.path.join(folder, name)):
            names_by_stem.setdefault(_stem_of(name).lower(), []).append(name)
    # Suffixes are left out at first, as a shared suffix makes any two short names look alike.
    stems = get_close_matches(_stem_of(wanted).lower(), names_by_stem, n=1, cutoff=_MIN_SIMILARITY)
    if not stems:
        return None
    (closest,) = get_close_matches(wanted, names_by_stem[stems[0]], n=1, cutoff=0)
    return os.path.join(folder, closest)


def _read_folder(folder: str) -> Iterator[Input | ParseError]:
    for entry in song_files(folder):
        try:
            yield entry if isinstance(entry, ParseError) else _read_file(entry)
        except OSError as error:
            yield _unreadable(error, str(entry))


def _unreadable(error: OSError, path: str | None = None) -> ParseError:
    return ParseError(f"this cannot be read: {error.strerror or error}", path or error.filename)


def _read_file(source: str | os.PathLike[str] | IO[Any]) -> Input:
    """Read a file, given as a path or already open."""
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        if os.path.isdir(path):
            raise ParseError("this is a folder, not a song: name a file in it", path)
        try:
            with open(path, "rb") as file:
                return _read_stream(file)
        except FileNotFoundError:
            raise _file_not_found(os.fsdecode(path)) from None
    if not hasattr(source, "read"):
        given = type(source).__name__
        raise TypeError(f"expected a path or an open file, not {given}; parse takes text or bytes")
    return _read_stream(source)


def _read_stream(stream: IO[Any]) -> Input:
    """Read an open file, in text or binary mode.

    Reading stops just past MAX_BYTES, so an endless pipe gives a size error.
    """
    name = getattr(stream, "name", None)  # it can also be the number of a file descriptor
    path = os.fsdecode(name) if isinstance(name, str | bytes) else None
    _log.info("reading %s", printable(path or "an open file that has no name"))
    chunks = []
    size = 0
    while True:
        chunk = stream.read(_CHUNK_SIZE)
        chunks.append(chunk)
        if not chunk:
            break
        size += len(chunk)
        if size > MAX_BYTES:
            break
    empty = chunks[0][:0]  # "" in text mode, or b"" in binary mode
    return Input(empty.join(chunks), path)


# From the content to songs


def _one_song(content: Input, options: Options) -> Song:
    options = options._replace(suffix=suffix_of(content.path))
    read = _text_or_song(content)
    return read if isinstance(read, Song) else parse_one(read, options, content.path)


def each_song(content: Input, options: Options) -> Iterator[Parsed | ParseError | Diagnostic]:
    """Yield each song with its place in the text, or a ParseError for it, and then any warnings."""
    options = options._replace(suffix=suffix_of(content.path))
    try:
        read = _text_or_song(content)
        if isinstance(read, Song):
            yield Parsed(read, place=None)
        else:
            yield from parse_each(read, options, content.path)
    except ParseError as error:
        yield error


def _text_or_song(content: Input) -> str | Song:
    """Return the song that a reader plugin makes of the content, or else its text."""
    data, path = content
    suffix = suffix_of(path)
    # The search for plugins is slow, so the suffixes of text are tried first.
    may_have_plugin = isinstance(data, bytes) and suffix not in ("", *SUFFIXES)
    if may_have_plugin and (plugin := registered(READERS).get(suffix)):
        return _read_with_plugin(content, plugin, "of its suffix")
    try:
        return decode(data, path)
    except NotTextError as error:
        midi = registered(READERS).get("mid") if isinstance(data, bytes) else None
        if midi and error.mime_type == "audio/midi":
            return _read_with_plugin(content, midi, "it is MIDI data")
        # MIDI in a RIFF or MacBinary wrapper has no type that chardet knows.
        if midi and error.mime_type == UNKNOWN_BINARY:
            with suppress(ParseError):
                return _read_with_plugin(content, midi, "it may be MIDI data in a wrapper")
        raise


def _read_with_plugin(content: Input, plugin: EntryPoint, reason: str) -> Song:
    """Read a song with a reader plugin. `reason` is for the log."""
    data, path = content
    check_size(data, path)
    message = "%s goes to the reader plugin %r, because %s"
    _log.info(message, printable(path or "the input"), plugin.name, reason)
    # A plugin sees only the bytes, so the path is added to its errors and warnings here.
    try:
        song: Song = plugin.load()(data)
    except ParseError as error:
        raise ParseError([problem._replace(path=path) for problem in error.diagnostics]) from None
    return unchecked_replace(
        song,
        name=song.name or _stem_of(path),
        warnings=tuple(warning._replace(path=path) for warning in song.warnings),
    )
