"""A Sound of ours on a channel of ours, which the game may take away at any time."""

from __future__ import annotations

from .library import pygame
from .mixer import Mixer


class OwnChannel:
    def __init__(self, mixer: Mixer, sound: pygame.mixer.Sound) -> None:
        self._mixer, self._sound = mixer, sound
        self._index = mixer.claim()
        self._channel = pygame.mixer.Channel(self._index)

    @property
    def kept(self) -> bool:
        """Whether the channel still exists, and has no Sound of the game's."""
        if self._index >= pygame.mixer.get_num_channels():
            return False
        return self._channel.get_sound() in (self._sound, None)

    @property
    def playing(self) -> bool:
        return self.kept and self._channel.get_busy()

    def play(self, loops: int) -> None:
        if not self.kept:
            self._mixer.release(self._index)
            self._index = self._mixer.claim()
            self._channel = pygame.mixer.Channel(self._index)
        self._channel.play(self._sound, loops)

    def restore_level(self) -> bool:
        """Undo what the game has done to the volume of all channels. False if it did nothing."""
        if turned_down := self._channel.get_volume() != 1:
            self._channel.set_volume(1.0)
        return turned_down

    def unpause(self) -> None:
        if self.playing:
            self._channel.unpause()

    def close(self) -> None:
        if self.playing:
            self._channel.stop()
        self._mixer.release(self._index)
