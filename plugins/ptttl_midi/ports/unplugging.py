"""Detect that an open port has gone, as when its device is unplugged.

RtMidi reports no error when a device is unplugged or the JACK server stops. It goes on accepting
messages, so we have to look for ourselves.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from .bindings import CLIENT_NAME

_JACK_NO_START_SERVER = 1  # the option JackNoStartServer of jack_client_open


@contextmanager
def watching(port: Any) -> Iterator[Callable[[], bool]]:
    """Watch a port that we opened, and give a cheap function that returns whether it has gone.

    Only the ports of our own back end have a `lost` method to ask. Those of other back ends raise
    an error on sending instead.
    """
    jack_has_stopped = False

    def on_jack_shutdown(unused: object) -> None:
        nonlocal jack_has_stopped
        jack_has_stopped = True

    def gone() -> bool:
        return jack_has_stopped or (hasattr(port, "lost") and port.lost())

    with ExitStack() as stack:
        if getattr(port, "api", None) == "UNIX_JACK":
            with suppress(OSError):
                stack.enter_context(_watching_jack(on_jack_shutdown))
        yield gone


@contextmanager
def _watching_jack(notify: Callable[[object], None]) -> Iterator[None]:
    """Have `notify` called if the JACK server stops, through a JACK client of our own.

    A dead server's ports stay listed, and RtMidi does not ask JACK to be told of a shutdown.
    """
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
