"""Observe the mixer through two kinds of silent Sound: the heartbeat and the probe.

`clock.py` explains how they are used. When an ordinary Sound ends, SDL's audio thread calls into
pygame and waits for the GIL, and the whole mixer is silent meanwhile. These two never cause that.

Both rely on how SDL_mixer behaves, and not on what it promises. Each has a test in
`tests/plugins/pygame/test_clock.py` that would show a change.
"""

from __future__ import annotations

from math import inf
from time import perf_counter

from .channels import OwnSound
from .mixer import Mixer
from .pygame_import import pygame

_ENDLESS_FADE_MS = 2**31 - 1  # 24 days
_RENEWAL_SECONDS = 24 * 3600  # the heartbeat is started again long before its fade is over
_STALL_SECONDS = 0.03  # well above the 5 ms for which a game that is merely busy holds the GIL
_SENTINEL_VOLUME = 1.0  # which the fade never reaches


class Heartbeat(OwnSound):
    """A silent Sound that shows whether the mixer has mixed anything since we last asked.

    The Sound fades in so slowly that the fade never ends. Whenever SDL mixes a fading channel, it
    overwrites that channel's volume. So we set a volume, and see later whether it has changed.
    """

    def __init__(self, mixer: Mixer, channel: pygame.mixer.Channel) -> None:
        super().__init__(channel, mixer.silent_sound())
        self._started_at = -inf

    def has_beaten(self) -> bool:
        """Return whether there was a beat since `reset`."""
        return self._channel.get_volume() != _SENTINEL_VOLUME

    def reset(self) -> None:
        """Begin to wait for the next beat. The first call starts the Sound."""
        if perf_counter() > self._started_at + _RENEWAL_SECONDS:
            self._channel.play(self._sound, loops=-1, fade_ms=_ENDLESS_FADE_MS)
            self._started_at = perf_counter()
        self._channel.set_volume(_SENTINEL_VOLUME)


class Probe(OwnSound):
    """A silent Sound that ends once the mixer has mixed a given number of frames.

    The Sound is one frame long, and loops. SDL_mixer finishes such a Sound in the code that fills a
    buffer with repeats, and that code does not call pygame: the channel just stops being busy.
    """

    def __init__(self, mixer: Mixer, channel: pygame.mixer.Channel) -> None:
        super().__init__(channel, mixer.silent_sound(frames=1))
        self._is_parked = False

    @property
    def ended(self) -> bool:
        """Whether the probe has played to its end, rather than being stopped or replaced."""
        return self.is_ours and not self._channel.get_busy()

    @property
    def is_running(self) -> bool:
        """Whether the probe has been started, and has yet to end."""
        return not self._is_parked and not self.can_start

    @property
    def can_start(self) -> bool:
        """Whether the probe is not on its channel. To cut it short, SDL would call pygame."""
        return not (self.is_ours and self._channel.get_busy())

    def start(self, frames: int) -> float:
        """Play for `frames` frames, from the next one that the mixer takes. 0 would loop forever.

        Returns the real time at which the probe started. That is infinity if the game stalled
        during the call, so that the time is not known.
        """
        self._is_parked = False
        # The length is made even, because SDL does call pygame if the last repeat is the first
        # frame of a buffer.
        even_frames = frames + frames % 2
        started_at = perf_counter()
        self._channel.play(self._sound, loops=even_frames - 1)
        return started_at if perf_counter() < started_at + _STALL_SECONDS else inf

    def park(self, *, until_next_burst: bool) -> None:
        """Keep the game's `Sound.play` off the channel, with a probe of two frames."""
        if self.can_start:
            self.start(frames=2)
            self._is_parked = True
        if self._is_parked:
            (self._channel.unpause if until_next_burst else self._channel.pause)()
