"""Receive a leader's pulses, Start, Stop, Continue and Song Position, and timestamp each."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any

from ..protocol import SONG_POSITION
from .requests import Received

_POLL_SECONDS = 0.0005


@contextmanager
def listening(port: Any, deliver: Callable[[Received], None]) -> Iterator[None]:
    """Pass the messages of an input port to `deliver`, from another thread, during the block.

    A port of our own back end calls us. Any other port is polled, so that its callback, which
    belongs to the caller, stays as it is.
    """

    def receive(data: Sequence[int]) -> None:
        # Song Position is the lowest status byte that we need. Notes and controllers are below.
        if data and data[0] >= SONG_POSITION:
            deliver(Received(perf_counter(), tuple(data)))

    def poll() -> None:
        with suppress(OSError, ValueError):  # the port was closed, which the sender notices
            while not stop_polling.wait(_POLL_SECONDS):
                while message := port.poll():
                    receive(message.bytes())

    if hasattr(port, "listen"):
        port.listen(receive)
        yield
        return
    stop_polling = threading.Event()
    thread = threading.Thread(target=poll, name="ptttl-play MIDI input", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop_polling.set()
        thread.join()
