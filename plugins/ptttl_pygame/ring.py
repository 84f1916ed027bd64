"""The ring buffer: one long Sound that plays again and again, and is rewritten ahead of the mixer.

Nearly all of it is silence. So if the game stalls for longer than we have rendered, it hears
nothing, rather than the music of a minute ago.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .channels import OwnSound
from .mixer import Mixer
from .pygame_import import pygame

_SECONDS = 60
_MOST_BYTES = 16 << 20
_LEAST_SECONDS = 8
# The ring is queued only this long before its end, which is longer than a stall that we can play
# through. A queued Sound also starts when the game stops its channel, which we do not want.
QUEUE_SECONDS = 4


class Ring:
    """The ring's samples. Frames are counted on through every round, and wrap around here."""

    def __init__(self, mixer: Mixer) -> None:
        self._mixer = mixer
        affordable = min(_SECONDS * mixer.rate, _MOST_BYTES // len(mixer.silence))
        self.length = max(affordable, _LEAST_SECONDS * mixer.rate)
        self._zero = np.frombuffer(mixer.silence, mixer.dtype)[0]  # not 0 in an unsigned format

    @cached_property
    def sound(self) -> pygame.mixer.Sound:
        """The Sound that holds the samples. It is slow to make, so that waits for first use."""
        sound = pygame.mixer.Sound(buffer=bytes(self.length * len(self._mixer.silence)))
        if self._zero:
            np.frombuffer(sound, self._mixer.dtype)[:] = self._zero  # type: ignore[call-overload]
        return sound

    @cached_property
    def _frames(self) -> NDArray[Any]:
        samples: NDArray[Any] = np.frombuffer(self.sound, self._mixer.dtype)  # type: ignore[call-overload]
        return samples.reshape(-1, self._mixer.channels)

    def read(self, first: int, last: int) -> NDArray[Any]:
        return np.concatenate([*self._pieces(first, last)])

    def write(self, first: int, pcm: NDArray[Any]) -> None:
        for piece in self._pieces(first, first + len(pcm)):
            piece[:], pcm = pcm[: len(piece)], pcm[len(piece) :]

    def erase(self, first: int, last: int) -> None:
        for piece in self._pieces(first, last):
            piece[:] = self._zero

    def blend(
        self, old: NDArray[Any] | None, new: NDArray[Any] | None, frames: int
    ) -> NDArray[Any]:
        """Crossfade from `old` to `new` over `frames`, with no click. None stands for silence."""
        before, after = (self._zero if pcm is None else pcm[:frames] for pcm in (old, new))
        fall = 0.5 + 0.5 * np.cos(np.arange(frames) * np.pi / frames)
        mixed: NDArray[Any] = after + np.subtract(before, after, dtype=float) * fall[:, None]
        return mixed if self._mixer.dtype.kind == "f" else mixed.round()

    def _pieces(self, first: int, last: int) -> Iterator[NDArray[Any]]:
        start, count = first % self.length, min(max(last - first, 0), self.length)
        yield self._frames[start : start + count]
        yield self._frames[: max(0, start + count - self.length)]


class PlayingRing(OwnSound):
    """The ring on a channel. Each round is played once, and the next one is queued behind it.

    SDL starts a queued Sound on the very next frame. So when the queue empties, which is the
    *hand-over*, the mixer has just taken frame `end_frame`, exactly.
    """

    def __init__(self, mixer: Mixer, ring: Ring) -> None:
        super().__init__(mixer.pool, ring.sound)
        self.end_frame = self._length = ring.length
        self._queue_frames = QUEUE_SECONDS * mixer.rate
        self._is_queued = False

    @property
    def playing(self) -> bool:
        """Whether the ring is still on its channel.

        `get_busy` cannot tell. It is False in each hand-over, while SDL waits for the GIL.
        """
        return self._channel is not None

    @property
    def ended(self) -> bool:
        """Whether this round has handed over to the next."""
        channel = self._channel
        return self._is_queued and channel is not None and channel.get_queue() is None

    def start(self) -> float:
        """Play the first round, and return the time at which it started."""
        self._index = self._pool.channel_for_a_ring(self._sound)
        channel, started_at = pygame.mixer.Channel(self._index), perf_counter()
        channel.play(self._sound)
        return started_at

    def begin_next_round(self) -> None:
        self.end_frame += self._length
        self._is_queued = False

    def queue_if_due(self, position: float) -> None:
        is_due = not self._is_queued and position > self.end_frame - self._queue_frames
        if is_due and (channel := self._channel):
            channel.queue(self._sound)
            self._is_queued = True

    def restore_level(self) -> bool:
        """Undo any volume or panning that the game has set on all channels.

        Returns whether the volume had been changed. pygame does not tell the panning.
        """
        if not (channel := self._channel):
            return False
        was_changed = channel.get_volume() != 1
        channel.set_volume(1.0)
        return was_changed
