"""Save a song to a file, in such a way that a failure leaves the old file whole."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from ..model.arguments import checked_arguments
from ..timeline.schedule import Source, schedule
from .file import FileSink
from .registry import make_sink, sink_for_file, sink_type


@checked_arguments
def save(
    source: Source, path: str | os.PathLike[str], sink: str | None = None, **options: Any
) -> list[str]:
    """Write a song to a file, in the format that the file's suffix names.

    An existing file is replaced only once the new one is complete. To change the song's speed,
    pitch, waves or loops, pass the result of `schedule`.

    Args:
        source: The song, in any form that `schedule` takes.
        path: The file to write. The built-in formats are .wav, .flac, .ogg, .mp3, .mid, .ptttl,
            .rtttl, .fmf, .json and .svg.
        sink: The name of a file sink, such as "wav", to use regardless of the suffix.
        **options: Arguments for the sink's constructor. Audio files take `sample_rate` (in Hz) and
            `channels` (1 or 2). PTTTL, RTTTL and Flipper files take `track`, `device`, `extended`
            and `trim`, as `dumps` does.

    Returns:
        The sink's warnings about what it could not write exactly. The list is usually empty.

    Raises:
        ParseError: The source is not a valid song.
        ValueError: No file sink has that name or suffix, an option's value is bad, the song does
            not fit the format, or `path` is the source itself.
        TypeError: The sink has no such option.
        DeviceError: The sink, or a library that it needs, cannot be loaded.
        OSError: A file cannot be read or written, or `path` is read-only.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"save takes the song and then a path, not a {type(path).__name__} there")
    path = os.fspath(path)
    name = sink or sink_for_file(path)
    sink_class = sink_type(name)
    if not issubclass(sink_class, FileSink):
        raise ValueError(f"the sink {sink!r} plays live, and writes no file: use play() instead")
    refuse_to_overwrite(source, path)
    writer = make_sink(sink_class, name, options)
    timeline = schedule(source)
    with atomic_write(path) as file:
        writer.write(timeline, file, lambda done: None)
    return writer.warnings


def refuse_to_overwrite(source: object, path: str) -> None:
    """Raise a ValueError if writing to `path` would overwrite the file that a song comes from.

    `source` may be an open file, or any path to the file, such as a link.
    """
    try:
        if hasattr(source, "fileno"):
            source = source.fileno()
        status = os.stat(source)  # type: ignore[arg-type]
        is_same_file = stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(path))
    except (OSError, TypeError, ValueError):
        return  # the source is notation or a Song, or `path` does not exist yet
    if is_same_file:
        raise ValueError(f"{path} is the source, which is never overwritten: choose another name")


@contextmanager
def atomic_write(path: str) -> Iterator[BinaryIO]:
    """Open a temporary file that replaces `path` if the `with` block ends without an error.

    A device or a pipe cannot be replaced, so it is written directly. An error from the operating
    system is raised with `path` as its file name, and not the name of the temporary file.
    """
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:
                yield file
            return
        target = os.path.realpath(path)  # a symbolic link stays, and its target is replaced
        if _is_read_only(target):  # a rename would replace it all the same
            raise PermissionError(errno.EACCES, "the file is read-only, so it is left as it is")
        # In the same folder, as a rename cannot cross file systems.
        temporary = os.path.join(os.path.dirname(target), f".ptttl-{os.urandom(6).hex()}.part")
        try:
            with open(temporary, "xb") as file:
                with suppress(OSError):  # copy the old file's permissions, if there is one
                    os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
                yield file
            os.replace(temporary, target)
        finally:
            with suppress(OSError):
                os.unlink(temporary)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, path) from None


def _is_read_only(path: str) -> bool:
    """Return whether a file exists that must not be written. Its mode counts even for root."""
    if not os.path.exists(path):
        return False
    anyone_may_write = os.stat(path).st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    return not (anyone_may_write and os.access(path, os.W_OK))
