"""The terminal player's hold on the terminal, which it always gives back."""

from __future__ import annotations

import os
import signal
from contextlib import ExitStack, suppress
from time import sleep

from rich.console import Console
from rich.live import Live

from ..player.player import Player
from .keys import Reader, is_foreground, keyboard
from .messages import Messages, to_stderr
from .view import view


class Screen:
    """Messages are shown under the piano roll, and printed again when the screen is left."""

    def __init__(self, messages: Messages, where: str) -> None:
        self._messages, self._where = messages, where
        self._shown: list[str] = []
        self._console = Console(stderr=True, highlight=False, markup=False, emoji=False)
        self._stack = ExitStack()
        self._live: Live | None = None
        self.keys: Reader = _no_keys
        self.first_track = 0  # of the ten that the digits mute
        self.notice = self.refusal = ""  # of the leader and of the last key; never printed

    @staticmethod
    def possible() -> bool:
        return not Console(stderr=True).is_dumb_terminal

    def __enter__(self) -> Screen:
        with ExitStack() as stack:
            self.keys = stack.enter_context(keyboard())
            live = Live(
                console=self._console, screen=True, auto_refresh=False, redirect_stderr=False
            )
            self._live = stack.enter_context(live)
            self._stack = stack.pop_all()
        self._messages.show = self._shown.append
        return self

    def __exit__(self, *exception: object) -> None:
        self._live, self.keys, self._messages.show = None, _no_keys, to_stderr
        with suppress(OSError):  # the terminal has hung up
            self._stack.close()
        for text in self._shown:
            to_stderr(text)
        self._shown.clear()

    def draw(self, player: Player, count: str) -> None:
        if self._live:
            with suppress(OSError):  # rich would trust $COLUMNS, which does not follow a resize
                if all(size := os.get_terminal_size(2)):
                    self._console.size = size.columns, size.lines
            if (timeline := player.timeline) and self.first_track >= len(timeline.instruments):
                self.first_track = 0
            where, notices = (
                f"{count}  {self._where}".strip(),
                [*filter(None, [self.notice, self.refusal]), *self._shown],
            )
            page = view(self._console, player, self.first_track, where, notices)
            self._live.update(page, refresh=True)

    def clear_messages(self) -> None:
        self._shown.clear()

    def suspend(self) -> None:
        """Ctrl-Z. Sent on in the background, it plays without a display."""
        self.__exit__()
        os.kill(0, signal.SIGTSTP)
        if is_foreground():
            self.__enter__()


def _no_keys(timeout: float) -> list[str]:
    sleep(timeout)
    return []
