"""What a sink is. A package registers a subclass in the entry-point group `ptttl_play.sinks`."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO, ClassVar, NamedTuple

if TYPE_CHECKING:
    from ..timeline import Timeline
    from ..transport.plan import Plan


class Option(NamedTuple):
    """A command-line option. `--bend-range` reaches the sink's constructor as `bend_range`."""

    flag: str
    help: str
    convert: Callable[[str], object] | None = None  # None makes it a switch
    metavar: str | None = None
    # A switch that plays nothing: the sink's method of this name runs, and yields lines to print.
    action: bool = False


class Sink:
    """The first line of a subclass's docstring is its description in `--list-sinks`."""

    options: ClassVar[tuple[Option, ...]] = ()

    @property
    def warnings(self) -> list[str]:
        """What the sink could not do as asked."""
        found: list[str] = vars(self).setdefault("_warnings", [])
        return found

    def warn(self, message: str) -> None:
        """Add to `warnings`, once."""
        if message not in self.warnings:
            self.warnings.append(message)


class FileSink(Sink, ABC):
    """Writes a whole timeline at once."""

    suffixes: ClassVar[tuple[str, ...]] = ()  # without the dot
    text: ClassVar[bool] = False  # goes to standard output when no file is named
    many: ClassVar[bool] = False  # songs may follow one another in one file

    @abstractmethod
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Write to `file`, which may be a pipe. Long work reports the fraction that is done."""


class Output(ABC):
    """One playback on a device: it supplies the clock, and delivers the plan.

    The player calls `follow` and `feed` one at a time, from any thread, and `now` at any time.
    """

    linger = 0.0  # seconds that the device needs after the plan's end, before it is closed

    def __init__(self) -> None:
        self._began = time.perf_counter()

    @property
    def gone(self) -> bool:
        """Whether the device was closed by its owner, which ends playback without an error."""
        return False

    def now(self) -> float:
        """The time that is being heard, in seconds from the start."""
        return time.perf_counter() - self._began

    def earliest(self) -> float:
        """The first time at which what is heard can still be changed."""
        return self.now()

    def jump(self) -> None:  # noqa: B027
        """The next plan follows a seek."""

    def restart(self) -> None:
        """The next plan follows a call of `play`."""
        self.jump()

    @abstractmethod
    def follow(self, plan: Plan, start: float) -> None:
        """From `start` on, sound as `plan` says. The first call begins playback, at 0."""

    @abstractmethod
    def feed(self) -> float:
        """Deliver what is due, and return the seconds until the next call."""

    @abstractmethod
    def close(self) -> None:
        """Leave the device silent. Called once, however playback ends."""


class LiveSink(Sink, ABC):
    """Plays in real time. It holds the device, and makes an Output for each playback."""

    description = ""  # where the sound goes, once open

    def open(self) -> None:
        """Get the device ready, or raise DeviceError. Called again before every playback."""

    def prepare(self, timeline: Timeline) -> None:
        """A song is loaded, and the sink is open: do now what would delay its start."""

    @abstractmethod
    def connect(self) -> Output: ...

    def close(self) -> None:
        """Let go of the device."""
