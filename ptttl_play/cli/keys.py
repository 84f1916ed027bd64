"""Reading single keys from the terminal, which need not be standard input."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import sleep

Reader = Callable[[float], list[str]]  # waits at most this long, and returns the keys pressed

if sys.platform == "win32":
    import msvcrt

    _ARROWS = {"H": "up", "P": "down", "M": "right", "K": "left"}

    def is_foreground() -> bool:
        return True

    @contextmanager
    def keyboard() -> Iterator[Reader]:
        def read(timeout: float) -> list[str]:
            sleep(timeout)
            keys = []
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                keys.append(_ARROWS.get(msvcrt.getwch(), "") if key in "\0\xe0" else key.lower())
            return keys

        yield read

else:
    import select
    import termios

    _KEY = re.compile(r"\x1b[\[O][0-9;]*(.)|(.)", re.DOTALL)
    _ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}

    def is_foreground() -> bool:
        """A job in the background would be stopped if it touched the terminal."""
        try:
            return os.tcgetpgrp(2) == os.getpgrp()
        except OSError:  # a terminal, but not the one that controls us
            return True

    @contextmanager
    def keyboard() -> Iterator[Reader]:
        terminal = (
            os.open(os.ttyname(2), os.O_RDONLY | os.O_NOCTTY) if not os.isatty(0) else os.dup(0)
        )
        saved, raw = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
        raw[3] &= ~(termios.ICANON | termios.ECHO)
        raw[6][termios.VMIN], raw[6][termios.VTIME] = 1, 0
        # Ctrl-Z arrives as a key, so that the terminal is put back before we stop.
        raw[6][termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")

        def read(timeout: float) -> list[str]:
            if not select.select([terminal], [], [], timeout)[0]:
                return []
            text = os.read(terminal, 1024).decode("ascii", "replace")
            if not text:  # it has hung up
                sleep(timeout)
            keys = [key.lower() or _ARROWS.get(arrow, "") for arrow, key in _KEY.findall(text)]
            return ["suspend" if key == "\x1a" else key for key in keys]

        try:
            termios.tcsetattr(terminal, termios.TCSANOW, raw)
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSANOW, saved)
            os.close(terminal)
