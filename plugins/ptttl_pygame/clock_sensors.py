"""Two silent Sounds that tell us what the mixer is doing. `clock.py` explains how they are used.

When an ordinary Sound ends, SDL's audio thread calls into pygame and waits for the GIL, and the
whole mixer is silent meanwhile. Neither of these two makes it do so.

Both rely on how SDL_mixer behaves, and not on what it promises. `tests/plugins/pygame` shows both.
"""

from __future__ import annotations

from math import inf
from time import perf_counter

from .channels import OwnSound
from .mixer import Mixer
from .pygame_import import pygame

_HEARTBEAT_FRAMES = 4096
_ENDLESS_FADE_MS = 2**31 - 1  # 24 days
_RENEWAL_SECONDS = 24 * 3600  # the heartbeat is started again long before its fade is over
_MARKED_VOLUME = 101 / 128  # one that a game is unlikely to set on all channels


class Heartbeat(OwnSound):
    """Shows whether the mixer has mixed our channels since we last asked.

    It is a Sound that fades in so slowly that it never gets loud. Whenever SDL mixes a fading
    channel, it overwrites that channel's volume. So we set a volume, and see whether it has gone.
    """

    def __init__(self, mixer: Mixer) -> None:
        super().__init__(mixer.pool, _silence(mixer, _HEARTBEAT_FRAMES))
        self._started = 0.0

    def has_beaten(self) -> bool | None:
        """Whether there was a beat since `reset`. None if the heartbeat has no channel."""
        channel = self._channel
        return channel.get_volume() != _MARKED_VOLUME if channel else None

    def reset(self) -> None:
        """Begin to wait for the next beat."""
        channel = self._channel
        if not channel or perf_counter() > self._started + _RENEWAL_SECONDS:
            if not (channel := channel or self._idle_channel()):
                return
            channel.play(self._sound, loops=-1, fade_ms=_ENDLESS_FADE_MS)
            self._started = perf_counter()
        channel.set_volume(_MARKED_VOLUME)


class Probe(OwnSound):
    """Ends once the mixer has mixed a given number of frames. It waits through `mixer.pause`.

    It is a Sound of one frame that loops. SDL_mixer finishes such a Sound in the code that fills a
    buffer with repeats, and that code does not call pygame. The channel just stops being busy.
    """

    def __init__(self, mixer: Mixer) -> None:
        super().__init__(mixer.pool, _silence(mixer, 1))

    @property
    def ended(self) -> bool:
        """Whether it has played to its end. One that the game has stopped or replaced has not."""
        channel = self._channel
        return channel is not None and not channel.get_busy()

    @property
    def can_start(self) -> bool:
        return not self.playing and self._pool.idle_channel() is not None

    def start(self, frames: int) -> float:
        """Start with the next frame that the mixer takes.

        Returns the time at which it started, or infinity if there was no channel for it. The
        length is made even, because a repeat that is the first of a buffer does call pygame.
        """
        if not (channel := self._idle_channel()):
            return inf
        started_at = perf_counter()
        channel.play(self._sound, loops=frames + frames % 2 - 1)
        return started_at


def _silence(mixer: Mixer, frames: int) -> pygame.mixer.Sound:
    sound = pygame.mixer.Sound(buffer=mixer.silence * frames)
    sound.set_volume(0)  # so that SDL does not spend time on adding it to the mix
    return sound
