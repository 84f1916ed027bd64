"""Noticing that a port has gone. rtmidi goes on accepting messages for it."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from .bindings import CLIENT_NAME

_JACK_NO_START_SERVER = 1


@contextmanager
def watching(port: Any) -> Iterator[Callable[[], bool]]:
    """A cheap test of whether a port that we opened is gone. Other back ends fail on sending."""
    shut_down: list[object] = []

    def gone() -> bool:
        return bool(shut_down or (hasattr(port, "lost") and port.lost()))

    with ExitStack() as stack:
        if getattr(port, "api", None) == "UNIX_JACK":
            with suppress(OSError):
                stack.enter_context(_on_jack_shutdown(shut_down.append))
        yield gone


@contextmanager
def _on_jack_shutdown(notify: Callable[[object], None]) -> Iterator[None]:
    """A dead server's ports stay listed, and rtmidi does not ask to be told, so we ask."""
    jack = ctypes.CDLL("libjack.so.0")
    jack.jack_client_open.restype = ctypes.c_void_p
    name = f"{CLIENT_NAME} watch".encode()
    client = ctypes.c_void_p(jack.jack_client_open(name, _JACK_NO_START_SERVER, None))
    if not client:
        raise OSError("no JACK server")
    callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(notify)
    jack.jack_on_shutdown(client, callback, None)
    try:
        yield
    finally:
        jack.jack_client_close(client)
