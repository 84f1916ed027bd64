"""Writing a file so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from ..timeline.schedule import Source, schedule
from .file import FileSink
from .registry import sink_for_file, sink_type


def save(
    source: Source, path: str | os.PathLike[str], sink: str | None = None, **options: Any
) -> list[str]:
    """Write a song to a file of the kind its suffix names, and return the sink's warnings."""
    path = os.fspath(path)
    kind = sink_type(sink or sink_for_file(path))
    if not issubclass(kind, FileSink):
        raise ValueError(f"the sink {sink!r} writes no files: use play")
    refuse_to_overwrite(source, path)
    writer, timeline = kind(**options), schedule(source)
    with replacing(path) as file:
        writer.write(timeline, file, lambda done: None)
    return writer.warnings


def refuse_to_overwrite(source: object, path: str) -> None:
    """Raise a ValueError if `source` is the file at `path`, by whatever name."""
    try:
        if hasattr(source, "fileno"):
            source = source.fileno()
        found = os.stat(source)  # type: ignore[arg-type]
        same = stat.S_ISREG(found.st_mode) and os.path.samestat(found, os.stat(path))
    except (OSError, TypeError, ValueError):
        return  # notation, a song or a new file
    if same:
        raise ValueError(f"{path} is the source, which is never overwritten: choose another name")


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or pipe: not to be renamed
            with open(path, "wb") as file:
                yield file
            return
        target = os.path.realpath(path)
        partial = os.path.join(os.path.dirname(target), f".ptttl-{os.urandom(6).hex()}.part")
        try:
            with open(partial, "xb") as file:
                with suppress(OSError):
                    os.chmod(partial, stat.S_IMODE(os.stat(target).st_mode))
                yield file
            os.replace(partial, target)
        finally:
            with suppress(OSError):
                os.unlink(partial)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, path) from None
