"""Take over the terminal for the terminal player, and always restore it.

What is drawn is in `view.py`, and what the keys do is in `live.py`.
"""

from __future__ import annotations

import os
import signal
import sys
from contextlib import ExitStack, suppress
from time import sleep

from rich.console import Console
from rich.live import Live

from ..player.player import Player
from .interrupts import uninterrupted
from .keys import KeyReader, is_foreground, keyboard
from .messages import Messages, to_stderr
from .view import draw_frame


class Screen:
    """The terminal player's display and keyboard, as a context manager.

    The display is hidden until `draw` finds the command in the foreground. While it is visible,
    messages are shown under the piano roll. They are printed again when it is hidden.

    Attributes:
        first_track: The index of the first of the ten tracks that the digit keys mute.
        leader_notice: A line about the clock that we follow, or an empty string.
        key_error: Why the last key did nothing, or an empty string.
        save_notice: What has become of the last save under `--watch`, or an empty string.
        song_warnings: Warnings that were printed before the display began, and that it hides.
    """

    def __init__(self, messages: Messages, destination: str) -> None:
        self._messages = messages
        self._destination = destination
        self._held_messages: list[str] = []
        self._console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self._restore_terminal = ExitStack()
        self._live: Live | None = None
        self._key_reader: KeyReader | None = None
        self.first_track = 0
        self.leader_notice = ""
        self.key_error = ""
        self.save_notice = ""
        self.song_warnings: list[str] = []

    @staticmethod
    def is_possible() -> bool:
        """Return whether the terminal can move its cursor."""
        return not Console(stderr=True).is_dumb_terminal

    def __enter__(self) -> Screen:
        return self

    def __exit__(self, *exception: object) -> None:
        self._hide()

    def draw(self, player: Player, place_in_playlist: str) -> None:
        """Draw one frame. In the background nothing is drawn, and `fg` brings the display back."""
        with uninterrupted():
            if not self._live and is_foreground():
                self._show()
            if self._live:
                self._follow_terminal_size()
                timeline = player.timeline
                if timeline and self.first_track >= len(timeline.instruments):
                    self.first_track = 0
                notices = self.leader_notice, self.key_error, self.save_notice
                frame = draw_frame(
                    self._console,
                    player,
                    first_track=self.first_track,
                    subtitle=f"{place_in_playlist}  {self._destination}".strip(),
                    notices=[text for text in notices if text],
                    messages=self.song_warnings + self._held_messages,
                )
                self._live.update(frame, refresh=True)

    def read_keys(self, timeout_seconds: float) -> list[str]:
        """Return the keys that were pressed, after waiting at most `timeout_seconds` for one."""
        if self._key_reader:
            return self._key_reader(timeout_seconds)
        sleep(timeout_seconds)
        return []

    def clear_messages(self) -> None:
        """Forget the messages under the piano roll."""
        self.song_warnings = []
        self._held_messages.clear()

    def suspend(self) -> None:
        """Restore the terminal and stop the process, for Ctrl-Z. Returns after `fg` or `bg`."""
        self._hide()
        if sys.platform != "win32":
            os.kill(0, signal.SIGTSTP)

    def _show(self) -> None:
        self._key_reader = self._restore_terminal.enter_context(keyboard())
        live = Live(console=self._console, screen=True, auto_refresh=False, redirect_stderr=False)
        self._live = self._restore_terminal.enter_context(live)
        self._messages.show = self._held_messages.append

    def _hide(self) -> None:
        with uninterrupted():
            self._live = None
            self._key_reader = None
            self._messages.show = to_stderr
            with suppress(OSError):  # the terminal has hung up
                self._restore_terminal.close()
            for text in self._held_messages:
                to_stderr(text)
            self._held_messages.clear()

    def _follow_terminal_size(self) -> None:
        # rich would trust $COLUMNS, which does not follow a resize.
        with suppress(OSError):
            size = os.get_terminal_size(2)
            if size.columns and size.lines:
                self._console.size = size.columns, size.lines
