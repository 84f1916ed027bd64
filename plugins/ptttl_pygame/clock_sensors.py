"""Observe the mixer through two kinds of silent Sound: the heartbeat and the probe.

`clock.py` explains how they are used. When an ordinary Sound ends, SDL's audio thread calls into
pygame and waits for the GIL, and the whole mixer is silent meanwhile. These two never cause that.

Both rely on how SDL_mixer behaves, and not on what it promises. Each has a test in
`tests/plugins/pygame/test_clock.py` that would show a change.
"""

from __future__ import annotations

from math import inf
from time import perf_counter

from .channels import PooledSound
from .mixer import Mixer
from .pygame_import import pygame

_HEARTBEAT_FRAMES = 4096
_ENDLESS_FADE_MS = 2**31 - 1  # 24 days
_RENEWAL_SECONDS = 24 * 3600  # the heartbeat is started again long before its fade is over
_STALL_SECONDS = 0.03  # well above the 5 ms for which a game that is merely busy holds the GIL
_SENTINEL_VOLUME = 101 / 128  # one of SDL's 128 steps that a game is unlikely to set


class Heartbeat(PooledSound):
    """A silent Sound that shows whether the mixer has mixed our channels since we last asked.

    The Sound fades in so slowly that the fade never ends. Whenever SDL mixes a fading channel, it
    overwrites that channel's volume. So we set a volume, and see later whether it has changed.
    """

    def __init__(self, mixer: Mixer) -> None:
        super().__init__(mixer.pool, _silent_sound(mixer, _HEARTBEAT_FRAMES))
        self._started_at = 0.0

    def has_beaten(self) -> bool | None:
        """Return whether there was a beat since `reset`, or None if the Sound has no channel."""
        channel = self._channel
        return channel.get_volume() != _SENTINEL_VOLUME if channel else None

    def reset(self) -> None:
        """Begin to wait for the next beat, and start the Sound first if it is not playing."""
        channel = self._channel
        if not channel or perf_counter() > self._started_at + _RENEWAL_SECONDS:
            channel = channel or self._claim_idle_channel()
            if not channel:
                return
            channel.play(self._sound, loops=-1, fade_ms=_ENDLESS_FADE_MS)
            self._started_at = perf_counter()
        channel.set_volume(_SENTINEL_VOLUME)


class Probe(PooledSound):
    """A silent Sound that ends once the mixer has mixed a given number of frames.

    The Sound is one frame long, and loops. SDL_mixer finishes such a Sound in the code that fills a
    buffer with repeats, and that code does not call pygame: the channel just stops being busy.
    `mixer.pause` pauses a probe along with the music.
    """

    def __init__(self, mixer: Mixer) -> None:
        super().__init__(mixer.pool, _silent_sound(mixer, frames=1))

    @property
    def ended(self) -> bool:
        """Whether the probe has played to its end, rather than being stopped or replaced."""
        channel = self._channel
        return channel is not None and not channel.get_busy()

    @property
    def can_start(self) -> bool:
        """Whether the probe is idle, and there is a free channel for it."""
        return not self.playing and self._pool.idle_channel() is not None

    def start(self, frames: int) -> float:
        """Play for `frames` frames, from the next one that the mixer takes. 0 would loop forever.

        Returns the real time at which the probe started. That is infinity if there was no channel,
        or if the game stalled during the call, so that the time is not known.
        """
        channel = self._claim_idle_channel()
        if not channel:
            return inf
        # The length is made even, because SDL does call pygame if the last repeat is the first
        # frame of a buffer.
        even_frames = frames + frames % 2
        started_at = perf_counter()
        channel.play(self._sound, loops=even_frames - 1)
        return started_at if perf_counter() < started_at + _STALL_SECONDS else inf


def _silent_sound(mixer: Mixer, frames: int) -> pygame.mixer.Sound:
    sound = pygame.mixer.Sound(buffer=mixer.silent_frame * frames)
    sound.set_volume(0)  # so that SDL does not spend time on adding it to the mix
    return sound
