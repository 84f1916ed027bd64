"""Passing what a leader sends on to the sender, with the time at which it came."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any

from ..protocol import POSITION
from .requests import Heard

_POLL_SECONDS = 0.0005


@contextmanager
def listening(port: Any, deliver: Callable[[Heard], None]) -> Iterator[None]:
    """A port of our own back end calls us. Any other is polled, so its callback stays as it is."""

    def hear(data: Sequence[int]) -> None:
        if data and data[0] >= POSITION:
            deliver(Heard(perf_counter(), tuple(data)))

    def poll() -> None:
        with suppress(OSError, ValueError):  # it was closed, which the sender notices
            while not over.wait(_POLL_SECONDS):
                while message := port.poll():
                    hear(message.bytes())

    if hasattr(port, "listen"):
        port.listen(hear)
        yield
        return
    over = threading.Event()
    thread = threading.Thread(target=poll, name="ptttl-play MIDI input", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
