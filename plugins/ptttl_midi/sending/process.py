"""The main program of the sending process, which `link.py` starts.

Requests come pickled on stdin, and answers leave pickled on stdout. It is a process because a
thread of the player's would wait up to 5 ms for the GIL, and would die with notes still on.
"""

from __future__ import annotations

import faulthandler
import logging
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO

from .inbox import Inbox
from .requests import Answer, Quit, Request
from .service import serve

_WATCHDOG_SECONDS = 10


def main(is_log_on: bool) -> None:
    """Serve the player until it asks us to quit or dies, or until a signal ends us.

    With `is_log_on`, our log records go to the player among the answers. This is called by name,
    from the string `_PROGRAM` in `link.py`.
    """
    requests, answers = _take_over_the_pipes()
    sys.setswitchinterval(0.0002)  # so that the reading thread cannot hold the GIL for 5 ms
    inbox: Inbox[Request] = Inbox()
    outbox: SimpleQueue[Answer | None] = SimpleQueue()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: inbox.put(Quit()))
    if is_log_on:
        from logging.handlers import QueueHandler  # slow to import

        logging.basicConfig(
            level=logging.INFO, format="%(message)s", handlers=[QueueHandler(outbox)]
        )

    _reset_watchdog()
    greeting = pickle.load(requests)
    threading.Thread(target=_read_requests, args=(requests, inbox), daemon=True).start()
    # Writing has a thread too, as the pipe fills up while the player is suspended.
    writer = threading.Thread(target=_write_answers, args=(outbox, answers), daemon=True)
    writer.start()
    try:
        serve(greeting, inbox, outbox.put, _reset_watchdog)
    finally:
        outbox.put(None)
        writer.join(_WATCHDOG_SECONDS / 2)


def _reset_watchdog() -> None:
    """Restart the timer that ends the process if a driver hangs. It needs no GIL to fire."""
    faulthandler.dump_traceback_later(_WATCHDOG_SECONDS, exit=True)


def _read_requests(pipe: BinaryIO, inbox: Inbox[Request]) -> None:
    with suppress(Exception):  # the end of the pipe: the player has closed it, or has died
        while not isinstance(request := pickle.load(pipe), Quit):
            inbox.put(request)
    inbox.put(Quit())


def _write_answers(outbox: SimpleQueue[Answer | None], pipe: BinaryIO) -> None:
    with suppress(OSError):
        while (answer := outbox.get()) is not None:
            pipe.write(pickle.dumps(answer))


def _take_over_the_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Return the pipes for requests and answers, and point stdin and stdout at the null device.

    Libraries use the standard streams. Also, on Windows, loading a native library hangs while
    another thread is reading standard input.
    """
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    with open(os.devnull, "r+b") as nowhere:
        os.dup2(nowhere.fileno(), 0)
        os.dup2(nowhere.fileno(), 1)
    return requests, answers
