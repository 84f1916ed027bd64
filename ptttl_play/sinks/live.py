"""The kind of sink that plays in real time."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..timeline.timeline import Timeline
from ..transport.output import Output
from .base import Sink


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
