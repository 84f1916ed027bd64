"""The sender as a program: requests come pickled on stdin, and answers leave on stdout.

A thread of the player's would wait up to 5 ms for a busy interpreter, and die with notes still on.
"""

from __future__ import annotations

import faulthandler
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

_HUNG_SECONDS = 10


def main() -> None:
    requests, answers = _take_over_the_pipes()
    sys.setswitchinterval(0.0002)  # reading requests must not hold up a note
    inbox: Inbox[Request] = Inbox()
    outbox: SimpleQueue[Answer | None] = SimpleQueue()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: inbox.put(Quit()))

    def listen() -> None:
        with suppress(Exception):  # the end of the pipe: the player has closed it, or has died
            while not isinstance(request := pickle.load(requests), Quit):
                inbox.put(request)
        inbox.put(Quit())

    def tell() -> None:  # in a thread, as the pipe fills up while the player is suspended
        with suppress(OSError):
            while (answer := outbox.get()) is not None:
                answers.write(pickle.dumps(answer))

    def alive() -> None:
        faulthandler.dump_traceback_later(_HUNG_SECONDS, exit=True)  # a driver can hang for good

    alive()
    greeting = pickle.load(requests)
    threading.Thread(target=listen, daemon=True).start()
    (teller := threading.Thread(target=tell, daemon=True)).start()
    serve(greeting, inbox, outbox.put, alive)
    outbox.put(None)
    teller.join(_HUNG_SECONDS / 2)


def _take_over_the_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move them off the standard streams, which libraries use.

    On Windows, loading a native library hangs while another thread is reading standard input.
    """
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    with open(os.devnull, "r+b") as nowhere:
        os.dup2(nowhere.fileno(), 0)
        os.dup2(nowhere.fileno(), 1)
    return requests, answers
