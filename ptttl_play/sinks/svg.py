"""Write a picture of a song. The package `picture` draws it."""

from __future__ import annotations

from collections.abc import Callable
from typing import BinaryIO

from ..model.arguments import checked_arguments
from ..picture.svg import piano_roll
from ..timeline.timeline import Timeline
from .file import FileSink


class SvgSink(FileSink):
    """A picture of the song, as a piano roll.

    This sink has no options.
    """

    suffixes = ("svg",)

    @checked_arguments
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Draw `timeline` into `file` as SVG. That is too quick for any `progress`."""
        file.write(piano_roll(timeline, self.warn).encode())
