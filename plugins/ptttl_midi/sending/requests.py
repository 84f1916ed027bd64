"""Define the requests that the player makes of the sender, and the sender's answers.

They are pickled when the sender is a process. A `Greeting` comes first, and is answered with a
`Listing`, with `Opened`, or with a DeviceError.
"""

from __future__ import annotations

from logging import LogRecord
from typing import Any, NamedTuple

from ptttl_play import DeviceError, Leader

from ..protocol import Message
from ..translating.steps import Step


class ListPorts(NamedTuple):
    """Asks for the ports of one MIDI API, or of all if `api` is None. The sender then ends."""

    api: str | None


class Connect(NamedTuple):
    """Asks the sender to open its ports. The fields are the options of `MidiSink`.

    `port` and `follow` are each a number, a name, None, or a mido port that the caller owns.
    """

    port: Any
    virtual: str | None
    api: str | None
    follow: Any
    latency_seconds: float


Greeting = ListPorts | Connect


def is_open_port(port: Any) -> bool:
    """Return whether `port` is a port object that the caller owns, and not a name or a number."""
    return hasattr(port, "send") or hasattr(port, "poll")


class Begin(NamedTuple):
    """Starts a playback. `programmed` are the channels on which earlier ones left a program."""

    programmed: frozenset[int]


class Replace(NamedTuple):
    """Replaces all the waiting steps from `start_seconds` on with `steps`.

    Attributes:
        origin: The real time at which to send a step of time 0. A follower ignores it.
        start_seconds: A time on the output's clock, as the times of the steps are.
        steps: The new steps, in order.
        jump: For a follower, the number of the last jump that was known when the steps were made.
    """

    origin: float
    start_seconds: float
    steps: list[Step]
    jump: int = 0


class StandBy(NamedTuple):
    """Gives a follower the steps, timed from 0, to play as soon as the leader next sends Start."""

    steps: list[Step]


class Join:
    """Asks a follower to start on the leader's next beat."""


class Received(NamedTuple):
    """A message from the leader, and its real time. It comes from `listening`, not the player."""

    time: float
    message: Message


class Finish:
    """Ends the notes, and resets the bends, volumes and pans that we changed. Programs stay."""


class Panic:
    """Turns off every note, whoever started it."""


class Quit:
    """Ends any playback, and closes the port."""


Request = Begin | Replace | StandBy | Join | Received | Finish | Panic | Quit


class Listing(NamedTuple):
    """The lines for `--list-ports`, and advice if there is no output among them."""

    lines: list[str]
    advice: str | None


class Opened(NamedTuple):
    """The opened output. `identity` is its `Port.identity`, or None if virtual or the caller's."""

    name: str
    identity: str | None


class Done(NamedTuple):
    """The answer to Finish and to Panic, with the channels that are left on a program of ours."""

    programmed: frozenset[int]


class LateStep(NamedTuple):
    """A step that missed its time, and the messages sent for it. A dropped pitch bend has none."""

    clock_seconds: float
    late_seconds: float
    messages: list[Message]


class Lateness(NamedTuple):
    """The steps that were late since the last such report. It is sent only if the log is on."""

    steps: list[LateStep]


# The sender sends the last three without a request. `link._Mailbox` must divert any such answer.
Answer = Listing | Opened | Done | DeviceError | Leader | Lateness | LogRecord
