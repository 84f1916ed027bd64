"""Define the requests that the player makes of the sender, and the sender's answers.

They are pickled when the sender is a process. The first request is a `Greeting`, which says which
ports to list or to open. It is answered with a `Listing`, with `Opened`, or with a DeviceError.
"""

from __future__ import annotations

from logging import LogRecord
from typing import Any, NamedTuple

from ptttl_play import DeviceError, Leader

from ..protocol import Message
from ..translating.channel_state import Leftovers
from ..translating.steps import PortStep


class ListPorts(NamedTuple):
    """Asks for the ports of one MIDI API, or of all if `api` is None. The sender then ends."""

    api: str | None


class Connect(NamedTuple):
    """Asks the sender to open its ports. The fields are the options of `MidiSink`.

    `port`, `follow` and each of `track_ports` is a number, a name, or a mido port that the caller
    owns. The first two may be None.
    """

    port: Any
    virtual: str | None
    api: str | None
    follow: Any
    latency_seconds: float
    track_ports: tuple[Any, ...] = ()


Greeting = ListPorts | Connect


def is_open_port(port: Any) -> bool:
    """Return whether `port` is a port object that the caller owns, and not a name or a number."""
    return hasattr(port, "send") or hasattr(port, "poll")


class Begin(NamedTuple):
    """Starts a playback. `leftovers` has, for each port, the settings that earlier ones left."""

    leftovers: list[Leftovers]


class Replace(NamedTuple):
    """Replaces all the waiting steps from `start_seconds` on with `steps`.

    Attributes:
        origin: The real time at which to send a step of time 0. A follower ignores it.
        start_seconds: A time on the output's clock, as the times of the steps are.
        steps: The new steps, in order. Any before `start_seconds` join those that wait.
        jump: For a follower, the number of the leader's last `Jump` that was known when the steps
            were made. If it has jumped again since, they are dropped.
    """

    origin: float
    start_seconds: float
    steps: list[PortStep]
    jump: int = 0


class StandBy(NamedTuple):
    """Gives a follower the steps, timed from 0, to play as soon as the leader next sends Start."""

    steps: list[PortStep]


class Join:
    """Asks a follower to start on the leader's next beat."""


class Received(NamedTuple):
    """A message from the leader, and its real time. It comes from a port, not the player."""

    time: float
    message: Message


class Finish:
    """Ends the notes, and resets the bends, volumes, pans and pedals. Patches stay."""


class Panic:
    """Turns off every note, whoever started it, on every port."""


class Quit:
    """Ends any playback, and closes the ports."""


Request = Begin | Replace | StandBy | Join | Received | Finish | Panic | Quit


class Listing(NamedTuple):
    """The lines for `--list-ports`, and advice if there is no output among them."""

    lines: list[str]
    advice: str | None


class OpenPort(NamedTuple):
    """An opened output. `identity` is its `Port.identity`, or None if virtual or the caller's."""

    name: str
    identity: str | None


class Opened(NamedTuple):
    """The outputs that were opened.

    Attributes:
        ports: Each output once, however often it was named. Steps give a port's index here.
        track_ports: The index of each of `Connect.track_ports`.
        no_main_port: None if the first of `ports` is the one for all other tracks. Otherwise none
            was named and none could be chosen, and this is the error for a song that needs one.
    """

    ports: list[OpenPort]
    track_ports: list[int]
    no_main_port: str | None


class Done(NamedTuple):
    """The answer to Finish and to Panic, with the settings that are left on each port."""

    leftovers: list[Leftovers]


class LateStep(NamedTuple):
    """A step that missed its time, and the messages sent for it. One that was dropped has none."""

    clock_seconds: float
    late_seconds: float
    messages: list[Message]


class Lateness(NamedTuple):
    """The steps that were late since the last such report. It is sent only if the log is on."""

    steps: list[LateStep]


# The sender sends the last three without a request. `link._Mailbox` must divert any such answer.
Answer = Listing | Opened | Done | DeviceError | Leader | Lateness | LogRecord
