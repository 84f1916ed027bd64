"""What the player and the sender say to each other."""

from __future__ import annotations

from typing import Any, NamedTuple

from ptttl_play import DeviceError

from .steps import Step


class ListPorts(NamedTuple):
    api: str | None


class OpenPort(NamedTuple):
    port: int | str | None
    virtual: str | None
    api: str | None


class UsePort(NamedTuple):
    """Send to a mido port that the caller has opened, and will close."""

    port: Any


Greeting = ListPorts | OpenPort | UsePort  # the first request


class Begin(NamedTuple):
    """A playback starts. Earlier ones have left a program on these channels."""

    programmed: frozenset[int]


class Replace(NamedTuple):
    """These steps, in place of all from `start_seconds` on. Time 0 is `origin` on perf_counter."""

    origin: float
    start_seconds: float
    steps: list[Step]


class Finish:
    """End the playback, and leave the synth as it was found."""


class Panic:
    """Turn off every note, whoever struck it."""


class Quit:
    """Finish, and close the port."""


Request = Begin | Replace | Finish | Panic | Quit


class Listing(NamedTuple):
    lines: list[str]
    advice: str | None  # if there is no output


class Opened(NamedTuple):
    name: str
    identity: str | None  # None for a port that nobody else can open


class Done(NamedTuple):
    """The answer to Finish and to Panic, with the channels that are left on a program of ours."""

    programmed: frozenset[int]


Answer = Listing | Opened | Done | DeviceError
