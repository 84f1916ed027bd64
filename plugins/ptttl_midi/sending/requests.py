"""What the player and the sender say to each other."""

from __future__ import annotations

from typing import Any, NamedTuple

from ptttl_play import DeviceError, Leader

from ..protocol import Message
from ..translating.steps import Step


class ListPorts(NamedTuple):
    api: str | None


class Connect(NamedTuple):
    """`port` and `follow` are each a number, a name, or a mido port that the caller has opened."""

    port: Any
    virtual: str | None
    api: str | None
    follow: Any
    latency_seconds: float


def is_open_port(port: Any) -> bool:
    return hasattr(port, "send") or hasattr(port, "poll")


Greeting = ListPorts | Connect  # the first request


class Begin(NamedTuple):
    """A playback starts. Earlier ones have left a program on these channels."""

    programmed: frozenset[int]


class Replace(NamedTuple):
    """These steps, in place of all from `start_seconds` on. Time 0 is `origin` on perf_counter."""

    origin: float
    start_seconds: float
    steps: list[Step]
    jump: int = 0  # the number of the leader's last jump that they take into account


class StandBy(NamedTuple):
    """The steps, from time 0, with which to answer the leader's next Start."""

    steps: list[Step]


class Join:
    """Start on the leader's next beat."""


class Heard(NamedTuple):
    """From the input, and not from the player."""

    time: float
    message: Message


class Finish:
    """End the playback, and leave the synth as it was found."""


class Panic:
    """Turn off every note, whoever struck it."""


class Quit:
    """Finish, and close the port."""


Request = Begin | Replace | StandBy | Join | Heard | Finish | Panic | Quit


class Listing(NamedTuple):
    lines: list[str]
    advice: str | None  # if there is no output


class Opened(NamedTuple):
    name: str
    identity: str | None  # None for a port that nobody else can open


class Done(NamedTuple):
    """The answer to Finish and to Panic, with the channels that are left on a program of ours."""

    programmed: frozenset[int]


Answer = Listing | Opened | Done | Leader | DeviceError
