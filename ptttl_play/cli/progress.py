"""Show a progress bar while a file is written, if that turns out to take long."""

from __future__ import annotations

import sys
from time import monotonic
from typing import TYPE_CHECKING

from .interrupts import uninterrupted
from .messages import Messages, is_terminal

if TYPE_CHECKING:
    from rich.progress import Progress

_DELAY_SECONDS = 0.5  # work that is done sooner gets no bar


class ProgressBar:
    """A context manager for a bar that appears after half a second, and only in a terminal."""

    def __init__(self, messages: Messages) -> None:
        self._is_wanted = messages.allows_display and is_terminal(sys.stderr)
        self._show_from = monotonic() + _DELAY_SECONDS
        self._bar: Progress | None = None

    def __enter__(self) -> ProgressBar:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            with uninterrupted():
                self._bar.stop()

    def show(self, fraction_done: float) -> None:
        """Move the bar to `fraction_done`, from 0 to 1."""
        if not self._bar and self._is_wanted and monotonic() > self._show_from:
            self._start()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=fraction_done)

    def _start(self) -> None:
        # rich is slow to import, and most runs never get here.
        from rich.console import Console
        from rich.progress import Progress

        with uninterrupted():
            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task("Writing", total=1)
            self._bar = bar
            bar.start()
