"""Print the command's errors, warnings and log on stderr, and its results on stdout.

Control characters are replaced in all that is printed, so a song's name cannot restyle the
terminal.
"""

from __future__ import annotations

import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from ..model.errors import Diagnostic, ParseError, printable
from ..model.song import Song
from ..sinks.base import Sink

_log = logging.getLogger(__name__)


class Messages:
    """Reports to the user during one run of the command.

    Attributes:
        quiet: Whether `--quiet` hides the warnings.
        failed: Whether an error has been reported, which decides the exit status.
        show: The function that shows a message. The terminal player puts in its own.
    """

    def __init__(self) -> None:
        self.quiet = False
        self.failed = False
        self.show: Callable[[str], None] = to_stderr
        self._shows_log = False
        self._sink_warnings_shown = 0

    @property
    def allows_display(self) -> bool:
        """Whether the terminal player or a progress bar may appear. They would hide the log."""
        return not self.quiet and not self._shows_log

    def show_log(self) -> None:
        """Print the log from now on, for `--verbose`. That includes the log of any other sink."""
        self._shows_log = True
        logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[_LogPrinter()])

    def say(self, text: str) -> None:
        """Show a line that begins with the command's name."""
        self.show(f"ptttl-play: {text}")

    def error(self, error: Exception | str) -> None:
        """Show an error, and remember that the run has failed."""
        self.failed = True
        if isinstance(error, ParseError):
            self.diagnostics(error.diagnostics)
        elif isinstance(error, MemoryError):
            self.say("error: out of memory: try a shorter song, or fewer --loops")
        elif isinstance(error, OSError) and error.strerror:
            place = "" if error.filename is None else f"{printable(str(error.filename))}: "
            self.say(f"error: {place}{error.strerror}")
        else:
            self.say(f"error: {error}")

    def song_error(self, song: Song, error: Exception) -> None:
        """Show why one song of the playlist cannot be used, and name that song."""
        _log.info("the error below was raised here:", exc_info=error)
        self.error(f"{song_label(song)}: {error}")

    def diagnostics(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Show the problems of a song, each with its place. `quiet` leaves only the errors."""
        for diagnostic in diagnostics:
            if diagnostic.severity == "error" or not self.quiet:
                self.show(str(diagnostic))

    def sink_warnings(self, sink: Sink, label: str = "") -> None:
        """Show the sink's warnings that have not been shown yet.

        With a `label`, they concern that one song or file of many. The sink's list is then emptied,
        so that the same warning can be given for the next.
        """
        new_warnings = sink.warnings[self._sink_warnings_shown :]
        self._sink_warnings_shown += len(new_warnings)
        if not self.quiet:
            for warning in new_warnings:
                self.say(f"warning: {label}: {warning}" if label else f"warning: {warning}")
        if label:
            sink.warnings.clear()
            self._sink_warnings_shown = 0

    @contextmanager
    def libraries_silenced(self) -> Iterator[None]:
        """Discard what C libraries print on stderr during the block, unless the log is shown.

        ALSA explains a missing device at length, straight to the file descriptor.
        """
        if sys.stderr is None or self._shows_log:
            yield
            return
        real_stderr = os.dup(2)
        try:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(real_stderr, 2)
            os.close(real_stderr)


class _LogPrinter(logging.Handler):
    """Prints each log record on stderr, with the seconds since the log was turned on."""

    def __init__(self) -> None:
        super().__init__()
        self._start_time = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        seconds = record.created - self._start_time
        to_stderr(f"ptttl-play: [{seconds:7.3f}] {self.format(record)}")


def to_stderr(text: str) -> None:
    """Print a message."""
    with suppress(OSError):  # the terminal has hung up
        _print(text, sys.stderr)


def to_stdout(text: str) -> None:
    """Print a result, such as the help or a list of ports."""
    _print(text, sys.stdout)


def song_label(song: Song) -> str:
    """Return the words by which a message names a song."""
    return f"song {song.name!r}"


def safe_for_terminal(line: str, encoding: str) -> str:
    """Replace the control characters in a line, and those that `encoding` lacks."""
    return printable(line).encode(encoding, "replace").decode(encoding)


def is_terminal(stream: TextIO | None) -> bool:
    """Return whether a standard stream is a terminal. It is None if it was closed at the start."""
    return stream is not None and stream.isatty()


def _print(text: str, stream: TextIO | None) -> None:
    if stream:
        lines = [safe_for_terminal(line, stream.encoding) for line in text.split("\n")]
        stream.write("\n".join(lines) + "\n")
        stream.flush()
