"""Define `Output` and `LedOutput`, the base classes through which a playback reaches a device.

docs/writing-a-sink.md has a complete example.
"""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from .leader import Jump, Leader, clock_at
from .plan import Plan


class Output(ABC):
    """A live sink's part in one playback: it supplies the clock, and delivers the notes.

    `LiveSink.connect` makes one for each playback. A subclass implements `follow`, which is given a
    new `Plan` after every control, `feed`, which delivers what the plan says, and `close`.

    Moments are in clock time: seconds on the clock that `now` reads, which starts at 0 and runs on
    through a pause. By default that is the real time since the output was made, so a subclass that
    has an `__init__` must call this one or override `now`.

    The player calls `follow` and `feed` one at a time, from any thread, and `now` at any time. An
    exception from `feed` ends the playback, and the next call of the player raises it.

    Attributes:
        linger: The seconds that the device needs after the plan's end, before it is closed.
        works_in_background: Set this if `feed` is slow enough to delay a game. The player's
            thread then calls `feed` without making other calls wait, so `follow` and `close` may
            come while it runs, and the output must be thread-safe. That thread also collects the
            controls that a game may call in every frame, and passes on only the latest.
        hold: A function for the output to call with True when the device's owner pauses it, and
            with False to go on. The music plays only while neither that nor `Player.pause` holds
            it. The player sets this before the first `follow`. Call it with no lock held.
    """

    linger = 0.0
    works_in_background = False
    hold: Callable[[bool], None]

    def __init__(self) -> None:
        self._began = time.perf_counter()

    @property
    def gone(self) -> bool:
        """Whether the device was closed by its owner, which ends playback without an error."""
        return False

    def now(self) -> float:
        """Return the clock time that is being heard, in seconds from the playback's start.

        Override this if the device has a clock of its own.
        """
        return time.perf_counter() - self._began

    def earliest(self) -> float:
        """Return the first clock time, in seconds, at which the sound can still be changed.

        Controls take effect at this time. The default is `now`. Override this if the output hands
        sound to the device in advance and cannot take all of it back.
        """
        return self.now()

    def jump(self) -> None:  # noqa: B027
        """Prepare for a seek, whose plan comes in the next `follow`. The default does nothing."""

    def restart(self) -> None:
        """Prepare for a new `play` within this playback, whose plan comes in the next `follow`.

        The default calls `jump`. This is not called on a `LedOutput`.
        """
        self.jump()

    @abstractmethod
    def follow(self, plan: Plan, start: float) -> None:
        """Switch to a new plan. The first call begins the playback.

        Args:
            plan: What is to be heard. It replaces the plan before it.
            start: The clock time from which the new plan applies, in seconds. It is 0 in the first
                call, and after that normally what `earliest` has just returned.
        """

    @abstractmethod
    def feed(self) -> float:
        """Deliver to the device whatever the plan says is due.

        Returns:
            The real seconds until this needs to be called again. The call may come sooner.
        """

    @abstractmethod
    def close(self) -> None:
        """Leave the device silent. This is called once, however the playback ends."""


class LedOutput(Output):
    """An output that keeps time with another device, the leader, by following its MIDI clock.

    Pass the leader's messages to a `LeaderClock`. Whenever its `report` changes, store that in
    `leader` and call `wake`. Clock time is then counted in pulses, with half a second to every
    beat, and `LeaderClock.due` converts it to real time.

    The player ignores the song's own tempo, and refuses to pause, seek or change speed.

    Attributes:
        leader: The latest `LeaderClock.report`. The subclass sets it, to `Leader()` at first.
        wake: A function without arguments that makes the player look at `leader`. The player sets
            it before the first `follow`.
    """

    leader: Leader
    wake: Callable[[], None]

    def now(self) -> float:
        """Return the clock time that the leader's pulses have reached, in seconds."""
        return clock_at(self.leader, time.perf_counter())

    @abstractmethod
    def join(self) -> None:
        """Start on the leader's next beat, though it has sent no Start.

        `Player.resume` calls this. An implementation should call `LeaderClock.join`.
        """

    @abstractmethod
    def located(self, jump: Jump) -> None:
        """Handle the news that the player has seen the leader jump to another place.

        Args:
            jump: The jump. Every plan from the next `follow` on takes it into account, and the
                plans before were for the place that the leader has left.
        """

    @abstractmethod
    def stand_by(self, plan: Plan, start: float) -> None:
        """Prepare the notes to play if the leader sends Start.

        The song begins on the pulse after Start, which leaves no time to ask the player.

        Args:
            plan: What would be heard after a Start. Do not play it until one comes.
            start: The clock time in `plan` at which the song begins, in seconds.
        """
