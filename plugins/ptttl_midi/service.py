"""The sender's life, in a process or in a thread: open the port, serve it, and close it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing
from queue import SimpleQueue
from time import sleep
from typing import Any, NamedTuple

from ptttl_play import DeviceError

from . import ports
from .presence import watching
from .requests import Answer, Greeting, Listing, ListPorts, Opened, OpenPort, Request, UsePort
from .sender import Sender
from .timing import fine_timer

_SETTLE_SECONDS = 0.05  # JACK connects and delivers once a period


class _Connection(NamedTuple):
    port: Any
    identity: str | None
    gone: Callable[[], bool]

    @property
    def name(self) -> str:
        return str(getattr(self.port, "name", None) or "MIDI port")


def serve(
    greeting: Greeting,
    inbox: SimpleQueue[Request],
    reply: Callable[[Answer], None],
    alive: Callable[[], None] = lambda: None,
) -> None:
    """Answer the greeting and then the inbox, and call `alive` often. An error is the last word."""
    try:
        with ExitStack() as stack:
            match greeting:
                case ListPorts():
                    found = ports.survey(greeting.api)
                    reply(Listing(found.lines(), None if found.outputs else found.no_output()))
                case OpenPort():
                    _send(_open(greeting, stack), inbox, reply, alive)
                case UsePort(port):
                    lent = _Connection(port, None, lambda: getattr(port, "closed", False))
                    _send(lent, inbox, reply, alive)
    except DeviceError as error:
        reply(error)


def _open(wanted: OpenPort, stack: ExitStack) -> _Connection:
    found, virtual = ports.survey(wanted.api), wanted.virtual is not None
    chosen = found.output(wanted.port) if wanted.virtual is None else found.virtual(wanted.virtual)
    port = stack.enter_context(closing(ports.open_output(chosen, virtual)))
    gone = stack.enter_context(watching(port))
    stack.callback(sleep, _SETTLE_SECONDS)
    sleep(_SETTLE_SECONDS)
    return _Connection(port, None if virtual else chosen.identity, gone)


def _send(
    output: _Connection,
    inbox: SimpleQueue[Request],
    reply: Callable[[Answer], None],
    alive: Callable[[], None],
) -> None:
    def check() -> None:
        alive()
        if output.gone():
            raise OSError("it is gone")

    try:
        with fine_timer():
            sender = Sender(output.port, inbox, reply, check)
            reply(Opened(output.name, output.identity))
            sender.serve()
    except Exception as error:
        advice = "check its cable, its power and its driver or server"
        reply(DeviceError(f"the MIDI port {output.name!r} was lost ({error}): {advice}"))
