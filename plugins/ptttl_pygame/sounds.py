"""Define two kinds of `pygame.mixer.Sound`: one whose volume follows a bank's, and a silent one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .pygame_import import pygame

if TYPE_CHECKING or pygame.mixer:  # noqa: SIM108 (mypy needs the statement)
    _Sound = pygame.mixer.Sound
else:  # a pygame that was built without a mixer can still run in silence
    _Sound = object


@dataclass(eq=False)
class Bus:
    """What the Sounds of one bank have in common."""

    volume: float = 1.0


class BankSound(_Sound):
    """A Sound that is heard at its own volume multiplied by that of its bus.

    A Channel's volume would not do, as it can be set only after the Sound has begun to play.
    """

    def __init__(self, pcm: bytes, bus: Bus, name: str, volume: float) -> None:
        super().__init__(buffer=pcm)
        self.bus = bus
        self.name = name
        self.set_volume(volume)

    def set_volume(self, value: float, /) -> None:
        """Set the Sound's own volume. As in pygame, a value below 0 is ignored."""
        if value >= 0:
            self._volume = min(value, 1.0)
            self.follow_bus()

    def get_volume(self) -> float:
        """Return the Sound's own volume."""
        return self._volume

    def follow_bus(self) -> None:
        """Take up a new volume of the bus."""
        super().set_volume(self._volume * self.bus.volume)


class SilentSound(_Sound):
    """A stand-in for a Sound when there is no audio device, without which pygame makes none."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._volume = 1.0

    def play(self, loops: int = 0, maxtime: int = 0, fade_ms: int = 0) -> Any:
        """Return None, as pygame does when no channel is free."""

    def stop(self) -> None:
        """Do nothing."""

    def fadeout(self, time: int, /) -> None:
        """Do nothing."""

    def set_volume(self, value: float, /) -> None:
        """Remember a volume for `get_volume`."""
        self._volume = min(value, 1.0) if value >= 0 else self._volume

    def get_volume(self) -> float:
        """Return the volume that was last set."""
        return self._volume

    def get_num_channels(self) -> int:
        """Return 0, as it never plays."""
        return 0

    def get_length(self) -> float:
        """Return the seconds that a song would last, or 0 for a recording."""
        return self._seconds

    def get_raw(self) -> bytes:
        """Return no samples."""
        return b""
