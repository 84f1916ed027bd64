"""Reading single keys from the terminal, which need not be standard input."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import sleep

Reader = Callable[[float], list[str]]  # waits at most this long, and returns the keys pressed

_WINDOWS_ARROWS = {b"H": "up", b"P": "down", b"M": "right", b"K": "left"}
# A special key is a prefix and a code. The prefix E0 is also a letter in some code pages, such as
# the French keyboard's a with a grave accent, and then no code follows.
_WINDOWS_KEY = re.compile(rb"\0(.)|\xe0([G-S])|(.)", re.DOTALL)


def windows_keys(typed: bytes) -> list[str]:
    """The keys in what a Windows console has delivered."""
    return [
        plain.decode("ascii", "replace").lower() or _WINDOWS_ARROWS.get(keypad or special, "")
        for keypad, special, plain in _WINDOWS_KEY.findall(typed)
    ]


if sys.platform == "win32":
    import msvcrt

    def is_foreground() -> bool:
        return True

    @contextmanager
    def keyboard() -> Iterator[Reader]:
        def read(timeout: float) -> list[str]:
            sleep(timeout)
            typed = b""
            while msvcrt.kbhit():  # which would not see the second half of a key from getwch
                typed += msvcrt.getch()
            return windows_keys(typed)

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
