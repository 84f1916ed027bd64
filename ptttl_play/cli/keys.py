"""Read single key presses from the terminal, even when standard input is a pipe.

A key is given as its character in lower case, or as "up", "down", "left", "right" or "suspend".
Any other special key is an empty string. Windows and Unix each have their own `keyboard`.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import sleep

# Waits at most the given seconds, and returns the keys that were pressed.
KeyReader = Callable[[float], list[str]]

_WINDOWS_ARROWS = {b"H": "up", b"P": "down", b"M": "right", b"K": "left"}
# A special key is a prefix and a code: the bytes `E0 M` are the right arrow. In some code pages E0
# is also a letter, and then no code follows, so `E0 q` is two keys.
_WINDOWS_KEY = re.compile(rb"\0(.)|\xe0([G-S])|(.)", re.DOTALL)


def windows_keys(typed: bytes) -> list[str]:
    """Split the bytes from a Windows console into keys."""
    return [
        plain.decode("ascii", "replace").lower() or _WINDOWS_ARROWS.get(keypad or special, "")
        for keypad, special, plain in _WINDOWS_KEY.findall(typed)
    ]


if sys.platform == "win32":
    import msvcrt

    def is_foreground() -> bool:
        """Return True, as Windows has no background jobs."""
        return True

    @contextmanager
    def keyboard() -> Iterator[KeyReader]:
        """Provide a function that reads keys. The console needs no setting up."""

        def read(timeout_seconds: float) -> list[str]:
            sleep(timeout_seconds)
            typed = b""
            # Not getwch, because kbhit would then miss the second half of a special key.
            while msvcrt.kbhit():
                typed += msvcrt.getch()
            return windows_keys(typed)

        yield read

else:
    import select
    import termios

    _STDIN, _STDERR = 0, 2
    _LOCAL_FLAGS, _CONTROL_CHARACTERS = 3, 6  # places in the list that tcgetattr returns
    _CTRL_Z = "\x1a"
    # An escape sequence, such as `ESC [ A` for the up arrow, or else one character.
    _KEY = re.compile(r"\x1b[\[O][0-9;]*(.)|(.)", re.DOTALL)
    _ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}

    def is_foreground() -> bool:
        """Return whether we may use the terminal. A background job is stopped if it tries."""
        try:
            return os.tcgetpgrp(_STDERR) == os.getpgrp()
        except OSError:  # it is not our controlling terminal, so job control does not apply
            return True

    @contextmanager
    def keyboard() -> Iterator[KeyReader]:
        """Turn off the terminal's echo and line editing, and provide a function that reads keys."""
        if os.isatty(_STDIN):
            terminal = os.dup(_STDIN)
        else:
            terminal = os.open(os.ttyname(_STDERR), os.O_RDONLY | os.O_NOCTTY)
        old_mode = termios.tcgetattr(terminal)
        new_mode = termios.tcgetattr(terminal)
        new_mode[_LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO)
        controls = new_mode[_CONTROL_CHARACTERS]
        controls[termios.VMIN] = 1
        controls[termios.VTIME] = 0
        # Ctrl-Z arrives as a key, so that we can restore the terminal before we stop.
        controls[termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")

        def read(timeout_seconds: float) -> list[str]:
            readable, _, _ = select.select([terminal], [], [], timeout_seconds)
            if not readable:
                return []
            text = os.read(terminal, 1024).decode("ascii", "replace")
            if not text:  # the terminal has hung up, and would now always be readable
                sleep(timeout_seconds)
            keys = [key.lower() or _ARROWS.get(arrow, "") for arrow, key in _KEY.findall(text)]
            return ["suspend" if key == _CTRL_Z else key for key in keys]

        try:
            termios.tcsetattr(terminal, termios.TCSANOW, new_mode)
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSANOW, old_mode)
            os.close(terminal)
