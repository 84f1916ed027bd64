"""The kind of sink that writes a file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import BinaryIO, ClassVar

from ..timeline.timeline import Timeline
from .base import Sink


class FileSink(Sink, ABC):
    """Writes a whole timeline at once."""

    suffixes: ClassVar[tuple[str, ...]] = ()  # without the dot
    text: ClassVar[bool] = False  # goes to standard output when no file is named
    many: ClassVar[bool] = False  # songs may follow one another in one file

    @abstractmethod
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Write to `file`, which may be a pipe. Long work reports the fraction that is done."""
