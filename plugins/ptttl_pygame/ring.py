"""Hold the music in a ring buffer: one long Sound that repeats, and is rewritten as it plays.

Each time through the Sound is a *round*. Only the few seconds around the mixer's position hold
music, and the rest is silence. So if the game stalls for longer than we have rendered, silence is
heard, rather than the music of a minute ago.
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

_USUAL_SECONDS = 60
_MOST_BYTES = 16 << 20  # in a format with many bytes a second, this makes the ring buffer shorter
_LEAST_SECONDS = 8
# The next round is queued this long before it is due. That must exceed `outputs.AHEAD_SECONDS`, the
# longest stall that we can play through.
QUEUE_SECONDS = 4


class Ring:
    """The samples of the ring buffer, in the mixer's format.

    Frame numbers keep rising from one round to the next, and the methods wrap them around.

    Attributes:
        round_frames: The length of the buffer.
    """

    def __init__(self, mixer: Mixer) -> None:
        self._mixer = mixer
        affordable_frames = min(_USUAL_SECONDS * mixer.rate, _MOST_BYTES // len(mixer.silent_frame))
        self.round_frames = max(affordable_frames, _LEAST_SECONDS * mixer.rate)
        # In an unsigned format, silence is not 0.
        self._silent_sample = np.frombuffer(mixer.silent_frame, mixer.dtype)[0]

    @cached_property
    def sound(self) -> pygame.mixer.Sound:
        """The Sound that holds the samples. It is slow to make, so it is made on first use."""
        sound = self._mixer.own_sound(bytes(self.round_frames * len(self._mixer.silent_frame)))
        if self._silent_sample:
            np.frombuffer(sound, self._mixer.dtype)[:] = self._silent_sample  # type: ignore[call-overload]
        return sound

    @cached_property
    def _frames(self) -> NDArray[Any]:
        """A writable view of the Sound's own memory, with one row for each frame."""
        samples: NDArray[Any] = np.frombuffer(self.sound, self._mixer.dtype)  # type: ignore[call-overload]
        return samples.reshape(-1, self._mixer.channels)

    def read(self, first_frame: int, end_frame: int) -> NDArray[Any]:
        """Return a copy of the frames from `first_frame` up to `end_frame`."""
        return np.concatenate([*self._views(first_frame, end_frame)])

    def write(self, first_frame: int, pcm: NDArray[Any]) -> None:
        """Overwrite the frames from `first_frame` on with `pcm`."""
        for view in self._views(first_frame, first_frame + len(pcm)):
            view[:] = pcm[: len(view)]
            pcm = pcm[len(view) :]

    def erase(self, first_frame: int, end_frame: int) -> None:
        """Silence the frames from `first_frame` up to `end_frame`."""
        for view in self._views(first_frame, end_frame):
            view[:] = self._silent_sample

    def crossfade(
        self, old: NDArray[Any] | None, new: NDArray[Any] | None, frames: int
    ) -> NDArray[Any]:
        """Return `frames` frames that fade from the start of `old` to the start of `new`.

        Both are in the mixer's format, and None stands for silence. The buffer is not changed.
        """
        fading_out = self._silent_sample if old is None else old[:frames]
        fading_in = self._silent_sample if new is None else new[:frames]
        old_gain = 0.5 + 0.5 * np.cos(np.arange(frames) * np.pi / frames)
        difference = np.subtract(fading_out, fading_in, dtype=float)  # integers could overflow
        mixed: NDArray[Any] = fading_in + difference * old_gain[:, None]
        return mixed if self._mixer.dtype.kind == "f" else mixed.round()

    def _views(self, first_frame: int, end_frame: int) -> Iterator[NDArray[Any]]:
        """Yield the frames as two views: up to the buffer's end, and the part that wraps around."""
        start = first_frame % self.round_frames
        count = min(max(end_frame - first_frame, 0), self.round_frames)
        yield self._frames[start : start + count]
        yield self._frames[: max(0, start + count - self.round_frames)]


class PlayingRing(OwnSound):
    """The ring buffer on a channel. Each round is played once, with the next queued behind it.

    SDL starts a queued Sound with no gap. So when the channel's queue empties, which is the
    hand-over, the mixer has just passed frame `end_frame`.

    Attributes:
        end_frame: The frame at which the current round ends.
    """

    def __init__(self, mixer: Mixer, ring: Ring, channel: pygame.mixer.Channel) -> None:
        super().__init__(channel, ring.sound)
        self.end_frame = self._round_frames = ring.round_frames
        self._queue_frames = QUEUE_SECONDS * mixer.rate
        self._is_queued = False

    @property
    def ended(self) -> bool:
        """Whether the current round has handed over to the next."""
        return self._is_queued and self._channel.get_queue() is None

    def start(self) -> float:
        """Play the first round, and return the real time at which it started."""
        started_at = perf_counter()
        self._channel.play(self._sound)
        return started_at

    def begin_next_round(self) -> None:
        """Make the next round the current one, after a hand-over."""
        self.end_frame += self._round_frames
        self._is_queued = False

    def queue_if_due(self, position: float) -> None:
        """Queue the next round, if the mixer's `position` in frames is near the end of this one."""
        if not self._is_queued and position > self.end_frame - self._queue_frames:
            self._channel.queue(self._sound)
            self._is_queued = True
