"""Open the ports that a greeting asks for, run a sender on them, and close them again.

This runs in the sending process, or in the sending thread where there can be no process.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from time import perf_counter, sleep
from typing import Any, NamedTuple

import mido

from ptttl_play import DeviceError

from ..ports import finding
from ..ports.unplugging import watching
from ..protocol import SONG_POSITION, Message
from .follower import Follower
from .inbox import Inbox
from .requests import (
    Answer,
    Connect,
    Greeting,
    Listing,
    ListPorts,
    Opened,
    OpenPort,
    Received,
    Request,
    is_open_port,
)
from .sender import Sender, SendMessage
from .timing import fine_timer

_log = logging.getLogger(__name__)

_SETTLE_SECONDS = 0.05  # JACK connects ports and delivers messages once per audio buffer
_POLL_SECONDS = 0.0005  # for a leader's port that cannot call us


class _Connection(NamedTuple):
    """An open mido port, its `identity` as in `OpenPort`, and a test of whether it is unplugged."""

    port: Any
    identity: str | None
    is_gone: Callable[[], bool]

    @property
    def name(self) -> str:
        return str(getattr(self.port, "name", None) or "MIDI port")

    def send(self, message: Message) -> None:
        try:
            self.port.send(mido.Message.from_bytes(message))
        except Exception as error:  # each back end has errors of its own
            raise self.lost_error(error) from error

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
    with finding.com_initialized(), ExitStack() as cleanup:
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
    ports = _Ports(wanted, cleanup)

    def check_ports() -> None:
        reset_watchdog()
        for connection in (*ports.outputs, ports.leader):
            if connection and connection.is_gone():
                raise connection.lost_error("it is gone")

    cleanup.enter_context(fine_timer())
    senders: list[SendMessage] = [output.send for output in ports.outputs]
    sender: Sender
    if ports.leader:
        sender = Follower(
            senders,
            inbox,
            reply,
            check_ports,
            latency_seconds=wanted.latency_seconds,
            virtual_port=None if wanted.virtual is None else 0,
        )
        cleanup.enter_context(_listening(ports.leader.port, inbox.put))
    else:
        sender = Sender(senders, inbox, reply, check_ports)
    opened = [OpenPort(output.name, output.identity) for output in ports.outputs]
    reply(Opened(opened, ports.track_ports, ports.no_main_port))
    try:
        sender.serve()
    except DeviceError:
        raise
    except Exception as error:  # a back end can also fail while it is asked about its ports
        raise ports.outputs[0].lost_error(error) from error


class _Ports:
    """The ports that a greeting asks for, opened. `cleanup` closes them.

    Attributes:
        outputs: Each output once, beginning with the main one if there is one.
        track_ports: As in `Opened`.
        no_main_port: As in `Opened`.
        leader: The input whose clock is followed, or None.
    """

    def __init__(self, wanted: Connect, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self.outputs: list[_Connection] = []
        self.no_main_port: str | None = None
        self.leader: _Connection | None = None
        needs_no_input = wanted.follow is None or is_open_port(wanted.follow)
        if needs_no_input and all(map(is_open_port, (wanted.port, *wanted.track_ports))):
            self._found = finding.Survey()
        else:
            self._found = finding.survey(wanted.api)

        self._open_main_output(wanted)
        self.track_ports = [
            self._output_index(choice, "--track-port") for choice in wanted.track_ports
        ]
        for output in self.outputs:
            _log.info("sending to the MIDI port %r", output.name)
        if wanted.follow is not None:
            self.leader = self._open_leader(wanted)
            _log.info("following the clock of the MIDI port %r", self.leader.name)

    def _open_main_output(self, wanted: Connect) -> None:
        if wanted.virtual is not None:
            port = self._found.virtual(wanted.virtual)
            self.outputs.append(self._open(port, is_virtual=True, is_output=True))
            return
        if wanted.port is None and wanted.track_ports:
            try:
                self._found.output(None)
            except DeviceError as error:  # it does no harm if every track has a port of its own
                self.no_main_port = str(error)
                return
        self._output_index(wanted.port, "--port")

    def _output_index(self, choice: Any, flag: str) -> int:
        """Return the index of the output that the user means, after opening it if it is new."""
        chosen = None if is_open_port(choice) else self._found.output(choice, flag)
        for index, output in enumerate(self.outputs):
            if output.port is choice or (chosen and output.identity == chosen.identity):
                return index
        if chosen:
            self.outputs.append(self._open(chosen, is_virtual=False, is_output=True))
        else:
            self.outputs.append(_callers_port(choice))
        return len(self.outputs) - 1

    def _open_leader(self, wanted: Connect) -> _Connection:
        if is_open_port(wanted.follow):
            return _callers_port(wanted.follow)
        # `--virtual jam --follow jam` asks for a virtual input of that name too.
        is_virtual = wanted.follow == wanted.virtual
        chosen = (
            self._found.virtual(wanted.follow) if is_virtual else self._found.input(wanted.follow)
        )
        return self._open(chosen, is_virtual=is_virtual, is_output=False)

    def _open(self, chosen: finding.Port, is_virtual: bool, is_output: bool) -> _Connection:
        port = finding.open_port(chosen, virtual=is_virtual, output=is_output)
        self._cleanup.enter_context(closing(port))
        is_gone = self._cleanup.enter_context(watching(port))
        self._cleanup.callback(sleep, _SETTLE_SECONDS)  # before closing, for the last messages
        sleep(_SETTLE_SECONDS)
        return _Connection(port, None if is_virtual else chosen.identity, is_gone)


def _callers_port(port: Any) -> _Connection:
    """Wrap a port that the caller owns, and that we therefore do not close."""
    return _Connection(port, None, lambda: getattr(port, "closed", False))


@contextmanager
def _listening(port: Any, deliver: Callable[[Received], None]) -> Iterator[None]:
    """Timestamp a leader's messages and pass them to `deliver`, on another thread, in the block.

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
