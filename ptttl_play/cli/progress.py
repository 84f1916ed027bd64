"""A progress bar, for work that turns out to be long."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from time import monotonic
from typing import TYPE_CHECKING

from .messages import Messages, is_terminal

if TYPE_CHECKING:
    from rich.progress import Progress

_LONG_SECONDS = 0.5


class ProgressBar(ExitStack):
    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self._messages, self._began = messages, monotonic()
        self._bar: Progress | None = None

    def show(self, done: float) -> None:
        long = monotonic() - self._began > _LONG_SECONDS
        if not self._bar and long and not self._messages.quiet and is_terminal(sys.stderr):
            self._bar = self._open()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)

    def _open(self) -> Progress:
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        bar.add_task("Writing", total=1)
        return self.enter_context(bar)
