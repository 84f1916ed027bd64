"""Define the base class of the sinks that play in real time."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..timeline.timeline import Timeline
from ..transport.output import Output
from .base import Sink


class LiveSink(Sink, ABC):
    """The base class of the sinks that play in real time.

    A live sink holds a device, and makes an Output for each playback, which lasts from one `play`
    until the player falls silent. The player calls `open` and `prepare` when a song is loaded,
    `open` and `connect` when a playback starts, and `close` when it has finished with the sink.

    A subclass must implement `connect`. `Sink` explains its constructor and its `options`.

    Attributes:
        description: Where the sound goes, such as a port's name, for the terminal player to show.
            Set it by the time that `open` returns.
        has_lowpass: Set this if the sink obeys `Player.set_lowpass`, as it does if its samples
            come from `Synth.render`. Otherwise that control adds a warning.
    """

    description = ""
    has_lowpass = False

    def open(self) -> None:
        """Get the device ready.

        This is called again before every playback, so the device may be open already.

        Raises:
            DeviceError: The device, or a library that it needs, is missing.
        """

    def prepare(self, timeline: Timeline) -> None:
        """Do in advance any work that would delay the start of a song. The sink is open.

        Args:
            timeline: The song that has just been loaded.
        """

    @abstractmethod
    def connect(self) -> Output:
        """Return a new Output, which delivers the notes of one playback. The sink is open."""

    def close(self) -> None:
        """Release the device."""
