"""Open the ports that a greeting asks for, run a sender on them, and close them again.

This runs in the sending process, or in the sending thread where there can be no process.
"""

from __future__ import annotations

import logging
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

_log = logging.getLogger(__name__)

_SETTLE_SECONDS = 0.05  # JACK connects ports and delivers messages once per audio buffer


class _Connection(NamedTuple):
    """An open mido port, its `identity` as in `Opened`, and a test of whether it is unplugged."""

    port: Any
    identity: str | None
    is_gone: Callable[[], bool]

    @property
    def name(self) -> str:
        return str(getattr(self.port, "name", None) or "MIDI port")

    def lost_error(self, cause: object) -> DeviceError:
        advice = "check its cable, its power and its driver or server"
        return DeviceError(f"the MIDI port {self.name!r} was lost ({cause}): {advice}")


def serve(
    greeting: Greeting,
    inbox: Inbox[Request],
    reply: Callable[[Answer], None],
    reset_watchdog: Callable[[], None] = lambda: None,
) -> None:
    """Answer the greeting, and then the requests in the inbox until one is Quit.

    A DeviceError is passed to `reply`, and ends the service. `reset_watchdog` is called about
    once a second or more often, for as long as the port's driver does not hang.
    """
    with ExitStack() as cleanup:
        try:
            if isinstance(greeting, ListPorts):
                found = finding.survey(greeting.api)
                reply(
                    Listing(
                        found.lines(), advice=None if found.outputs else found.no_output_message()
                    )
                )
            else:
                _open_and_send(greeting, inbox, reply, reset_watchdog, cleanup)
        except DeviceError as error:
            if error.__cause__:  # pickling drops the cause, so the player cannot log it
                _log.info("the MIDI sender failed:", exc_info=error)
            reply(error)


def _open_and_send(
    wanted: Connect,
    inbox: Inbox[Request],
    reply: Callable[[Answer], None],
    reset_watchdog: Callable[[], None],
    cleanup: ExitStack,
) -> None:
    output, leader = _open_ports(wanted, cleanup)

    def check_ports() -> None:
        reset_watchdog()
        for connection in (output, leader):
            if connection and connection.is_gone():
                raise connection.lost_error("it is gone")

    cleanup.enter_context(fine_timer())
    sender: Sender
    if leader:
        sender = Follower(
            output.port,
            inbox,
            reply,
            check_ports,
            latency_seconds=wanted.latency_seconds,
            is_virtual=wanted.virtual is not None,
        )
        cleanup.enter_context(listening(leader.port, inbox.put))
    else:
        sender = Sender(output.port, inbox, reply, check_ports)
    reply(Opened(output.name, output.identity))
    try:
        sender.serve()
    except DeviceError:
        raise
    except Exception as error:  # each back end has errors of its own
        raise output.lost_error(error) from error


def _open_ports(wanted: Connect, cleanup: ExitStack) -> tuple[_Connection, _Connection | None]:
    """Open the output, and the leader's input if there is one to follow."""
    needs_no_input = wanted.follow is None or is_open_port(wanted.follow)
    if is_open_port(wanted.port) and needs_no_input:
        found = finding.Survey()
    else:
        found = finding.survey(wanted.api)

    def connect(choice: Any, virtual_name: str | None, is_output: bool) -> _Connection:
        if is_open_port(choice):  # the caller owns it, so we do not close it
            return _Connection(choice, None, lambda: getattr(choice, "closed", False))
        if virtual_name is not None:
            chosen = found.virtual(virtual_name)
        elif is_output:
            chosen = found.output(choice)
        else:
            chosen = found.input(choice)
        is_virtual = virtual_name is not None
        port = finding.open_port(chosen, virtual=is_virtual, output=is_output)
        cleanup.enter_context(closing(port))
        is_gone = cleanup.enter_context(watching(port))
        cleanup.callback(sleep, _SETTLE_SECONDS)  # before closing, for the last messages
        sleep(_SETTLE_SECONDS)
        return _Connection(port, None if is_virtual else chosen.identity, is_gone)

    output = connect(wanted.port, wanted.virtual, is_output=True)
    _log.info("sending to the MIDI port %r", output.name)
    if wanted.follow is None:
        return output, None
    # `--virtual jam --follow jam` asks for a virtual input of that name too.
    virtual_input = wanted.virtual if wanted.follow == wanted.virtual else None
    leader = connect(wanted.follow, virtual_input, is_output=False)
    _log.info("following the clock of the MIDI port %r", leader.name)
    return output, leader
