"""Sending steps at their times. This runs in a process of its own where it can.

A thread would wait up to 5 ms for a busy interpreter, and would die with notes still on.
"""

from __future__ import annotations

import faulthandler
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from functools import partial
from queue import Empty, SimpleQueue
from time import perf_counter, sleep
from typing import Any

import mido

from ptttl_play import DeviceError

from . import ports
from .presence import watching
from .wire import BEND, Message, Step, Wire, panic

Request = tuple[Any, ...] | None  # a method of Sender and its arguments; None is the end

_SPIN = 0.0007  # a sleep can overrun by this much, so the last of the wait is spent awake
_SPIN_FOR_BEND = 0.00012  # there are hundreds a second, and none is heard by itself
_STALE_BEND = 0.02
_PACE = 0.0015  # seconds for each message that need not hurry: 64% of a DIN cable
_CHECK_EVERY = 0.25
_SETTLE = 0.05  # JACK connects and delivers once a period
_HUNG = 10


class Sender:
    def __init__(self, port: Any, watch: Callable[[], None], reply: Callable[[Any], None]) -> None:
        self._port, self._watch, self._reply = port, watch, reply
        self._wire, self._steps = Wire(), deque[Step]()
        self._origin = 0.0

    def serve(self, inbox: SimpleQueue[Request]) -> None:
        """Until told to end. However it ends, the notes are turned off."""
        checked = perf_counter()
        try:
            while True:
                now = perf_counter()
                step = self._steps[0] if self._steps else None
                wait = step[0] + self._origin - now if step else _CHECK_EVERY
                spin = _SPIN_FOR_BEND if step and step[1] == BEND else _SPIN
                if now - checked > _CHECK_EVERY * (1 if wait > 0.002 else 4):
                    self._watch()
                    checked = now
                elif step and wait <= spin and (wait > -_STALE_BEND or inbox.empty()):
                    self._send_next(now + wait)
                else:
                    with suppress(Empty):
                        request = inbox.get(timeout=min(max(wait - spin, 0), _CHECK_EVERY))
                        if request is None:
                            return
                        getattr(self, request[0])(*request[1:])
        finally:
            with suppress(Exception):  # the port may be why we are here
                self._silence()

    def replace(self, origin: float, start: float, steps: list[Step]) -> None:
        while self._steps and self._steps[-1][0] >= start - 1e-7:
            self._steps.pop()
        self._origin = origin
        self._steps += steps

    def finish(self) -> None:
        self._silence()
        self._reply(None)

    def panic(self) -> None:
        self._send(panic(), _PACE)
        self._reply(None)

    def _send_next(self, due: float) -> None:
        step = self._steps.popleft()
        if step[1] != BEND or perf_counter() - due < _STALE_BEND:
            messages = [mido.Message.from_bytes(each) for each in self._wire.take(step)]
            while messages and perf_counter() < due:
                pass
            for message in messages:
                self._port.send(message)

    def _silence(self) -> None:
        wire, self._wire = self._wire, Wire()
        self._steps.clear()
        self._send(wire.keep((), clock=False, sweep=False), 0)
        self._send(wire.restore(), _PACE)

    def _send(self, messages: Iterable[Message], pace: float) -> None:
        for message in messages:
            self._port.send(mido.Message.from_bytes(message))
            if pace:
                sleep(pace)


def run(
    inbox: SimpleQueue[Request],
    reply: Callable[[Any], None],
    first: tuple[Any, ...],
    alive: Callable[[], None] = lambda: None,
) -> None:
    """Answer the `first` request of a Link, and serve its port. An error is the last answer."""
    kind, *arguments = first
    port: Any = arguments[0] if kind == "use" else None
    gone: Callable[[], bool] = partial(getattr, port, "closed", False)

    def watch() -> None:
        alive()
        if gone():
            raise OSError("it is gone")

    with ExitStack() as stack:
        try:
            if kind == "list":
                reply(ports.list_outputs(*arguments))
                return
            if kind == "open":
                wanted = ports.Wanted(*arguments)
                port = stack.enter_context(closing(ports.open_output(wanted)))
                gone = stack.enter_context(watching(port, wanted.virtual is not None))
                stack.callback(sleep, _SETTLE)
                sleep(_SETTLE)
        except DeviceError as error:
            reply(error)
            return
        name = str(getattr(port, "name", None) or "MIDI port")
        try:
            reply(name)
            Sender(port, watch, reply).serve(inbox)
        except Exception as error:
            advice = "check its cable, its power and its driver or server"
            reply(DeviceError(f"the MIDI port {name!r} was lost ({error}): {advice}"))


def main() -> None:
    """The process: requests come pickled on stdin, and answers leave on stdout."""
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # what libraries print goes where stderr does: nowhere
    sys.setswitchinterval(0.0002)
    inbox: SimpleQueue[Request] = SimpleQueue()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: inbox.put(None))

    def listen() -> None:
        with suppress(Exception):  # the end of the pipe: the player has closed it, or has died
            while True:
                inbox.put(pickle.load(sys.stdin.buffer))
        inbox.put(None)

    def reply(answer: Any) -> None:
        with suppress(OSError):
            answers.write(pickle.dumps(answer))

    def alive() -> None:
        faulthandler.dump_traceback_later(_HUNG, exit=True)  # a driver can hang for good

    alive()
    first = pickle.load(sys.stdin.buffer)
    threading.Thread(target=listen, daemon=True).start()
    run(inbox, reply, first, alive)
    os._exit(0)  # the listener still holds stdin
