"""Define the base class of the sinks that write a file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import BinaryIO, ClassVar

from ..timeline.timeline import Timeline
from .base import Sink


class FileSink(Sink, ABC):
    """The base class of the sinks that write a whole song to a file.

    A subclass implements `write`, and sets the class attributes that apply to it. `Sink` explains
    its constructor and its `options`.

    Attributes:
        suffixes: The file suffixes that select this sink, in lower case and without the dot. The
            first is used where the command has to name a file itself.
        text: Whether the format is text, and so may be written to a terminal.
        many: Whether several songs may follow one another in one file. The command then calls
            `write` once for each, with the same open file.
    """

    suffixes: ClassVar[tuple[str, ...]] = ()
    text: ClassVar[bool] = False
    many: ClassVar[bool] = False
    _holds_only_melody: ClassVar[bool] = False  # then `--trim` goes by the melody alone

    @abstractmethod
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Write one song. Call `self.warn` for anything that cannot be written exactly.

        Args:
            timeline: The song to write.
            file: An open binary file, which the caller closes. It may be a pipe, which cannot seek.
            progress: A function to call during long work with the fraction done, from 0 to 1.

        Raises:
            ValueError: The song cannot be written in this format, or with these options.
            DeviceError: A library that the format needs is missing.
        """
