"""What the command says. Messages go to stderr, and none of them can restyle the terminal."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from ..model.errors import Diagnostic, ParseError, printable
from ..sinks.base import Sink


class Messages:
    def __init__(self) -> None:
        self.quiet = self.failed = False
        self.show: Callable[[str], None] = to_stderr  # the terminal player takes this over
        self._said = 0

    def say(self, text: str) -> None:
        self.show(f"ptttl-play: {text}")

    def error(self, error: Exception | str) -> None:
        self.failed = True
        if isinstance(error, ParseError):
            self.diagnostics(error.diagnostics)
        elif isinstance(error, OSError) and error.strerror:
            place = "" if error.filename is None else f"{printable(str(error.filename))}: "
            self.say(f"error: {place}{error.strerror}")
        else:
            self.say(f"error: {'out of memory' if isinstance(error, MemoryError) else error}")

    def diagnostics(self, found: Iterable[Diagnostic]) -> None:
        for each in found:
            if each.severity == "error" or not self.quiet:
                self.show(str(each))

    def sink_warnings(self, sink: Sink, about: str | None = None) -> None:
        """Those that are new. If they are `about` one file of many, they can come again."""
        new = sink.warnings[self._said :]
        self._said += len(new)
        for warning in () if self.quiet else new:
            self.say(f"warning: {f'{about}: ' * bool(about)}{warning}")
        if about:
            sink.warnings.clear()
            self._said = 0


def to_stderr(text: str) -> None:
    with suppress(OSError):  # the terminal has hung up
        _write(sys.stderr, text)


def output(text: str) -> None:
    _write(sys.stdout, text)


def showable(line: str, encoding: str) -> str:
    """With no control character, and none that the terminal's encoding lacks."""
    return printable(line).encode(encoding, "replace").decode(encoding)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """ALSA explains a missing device at length, straight to the file descriptor."""
    if sys.stderr is None:
        yield
        return
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _write(stream: TextIO | None, text: str) -> None:
    if stream:
        stream.write("".join(showable(line, stream.encoding) + "\n" for line in text.split("\n")))
        stream.flush()
