"""The sender's life, in a process or in a thread: open the ports, serve them, and close them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing
from time import sleep
from typing import Any, NamedTuple

from ptttl_play import DeviceError

from ..ports import finding
from ..ports.unplugging import watching
from .follower import Follower
from .inbox import Inbox
from .listening import listening
from .requests import Answer, Connect, Greeting, Listing, ListPorts, Opened, Request, is_open_port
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

    def lost(self, cause: object) -> DeviceError:
        advice = "check its cable, its power and its driver or server"
        return DeviceError(f"the MIDI port {self.name!r} was lost ({cause}): {advice}")


def serve(
    greeting: Greeting,
    inbox: Inbox[Request],
    reply: Callable[[Answer], None],
    alive: Callable[[], None] = lambda: None,
) -> None:
    """Answer the greeting and then the inbox, and call `alive` often. An error is the last word."""
    with ExitStack() as stack:
        try:
            if isinstance(greeting, ListPorts):
                found = finding.survey(greeting.api)
                reply(Listing(found.lines(), None if found.outputs else found.no_output()))
            else:
                _send(greeting, _connect(greeting, stack), inbox, reply, alive, stack)
        except DeviceError as error:
            reply(error)


def _connect(wanted: Connect, stack: ExitStack) -> list[_Connection]:
    """The output, and after it the input if there is a leader."""
    all_lent = is_open_port(wanted.port) and (wanted.follow is None or is_open_port(wanted.follow))
    found = finding.Survey() if all_lent else finding.survey(wanted.api)

    def connection(choice: Any, virtual: str | None, output: bool) -> _Connection:
        if is_open_port(choice):
            return _Connection(choice, None, lambda: getattr(choice, "closed", False))
        if virtual is None:
            chosen = found.output(choice) if output else found.input(choice)
        else:
            chosen = found.virtual(virtual)
        port = stack.enter_context(closing(finding.open_port(chosen, virtual is not None, output)))
        gone = stack.enter_context(watching(port))
        stack.callback(sleep, _SETTLE_SECONDS)
        sleep(_SETTLE_SECONDS)
        return _Connection(port, chosen.identity if virtual is None else None, gone)

    connections = [connection(wanted.port, wanted.virtual, output=True)]
    if wanted.follow is not None:
        own = wanted.virtual if wanted.follow == wanted.virtual else None
        connections.append(connection(wanted.follow, own, output=False))
    return connections


def _send(
    wanted: Connect,
    connections: list[_Connection],
    inbox: Inbox[Request],
    reply: Callable[[Answer], None],
    alive: Callable[[], None],
    stack: ExitStack,
) -> None:
    def check() -> None:
        alive()
        for each in connections:
            if each.gone():
                raise each.lost("it is gone")

    output, *inputs = connections
    stack.enter_context(fine_timer())
    if inputs:
        virtual = wanted.virtual is not None
        sender: Sender = Follower(output.port, inbox, reply, check, wanted.latency_seconds, virtual)
        stack.enter_context(listening(inputs[0].port, inbox.put))
    else:
        sender = Sender(output.port, inbox, reply, check)
    reply(Opened(output.name, output.identity))
    try:
        sender.serve()
    except DeviceError:
        raise
    except Exception as error:  # each back end has errors of its own
        raise output.lost(error) from error
