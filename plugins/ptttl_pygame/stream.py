"""An endless sound in the mixer, whose future can be rewritten."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from math import inf
from time import perf_counter
from typing import Any

from numpy.typing import NDArray

from . import quitting
from .channel import OwnChannel
from .clock import MixerClock
from .gauge import STALL_SECONDS
from .library import pygame
from .mixer import Mixer
from .ring import Ring

_BLEND_SECONDS = 0.005  # from the old sound to the new
_PATROL_SECONDS = 0.095  # until we notice that the game has stopped our channel or turned it down
_ALERT_PATROL_SECONDS = 0.005  # once it has turned it down, as a slider does so in every frame
_ALERT_SECONDS = 1.0
_FRESH_SECONDS = 0.0005  # a look at the mixer holds for this long
_FIRST_LEAD_IN_FRAMES = 2048  # so that the buffer is measured before the first beat is heard
_KEPT_SECONDS = 1.0  # of what has been played, in case the clock has run ahead


class Stream:
    """Its frames are those of the music, which waits whenever the mixer finds nothing to play."""

    def __init__(self, mixer: Mixer, ring: Ring, opening: NDArray[Any]) -> None:
        self._mixer, self._ring = mixer, ring
        self._blend_frames = round(_BLEND_SECONDS * mixer.rate)
        # The ring's frame less the music's.
        self._waited = 0 if mixer.buffer_frames else _FIRST_LEAD_IN_FRAMES
        self._dirty = range(0)  # the ring's frames that are not silent
        self._written = 0
        self._heard = 0.0
        self._looked = self._turned_down = -inf  # on perf_counter
        self._clock: MixerClock | None = None
        self._put(0, opening)
        with self._in_mixer() as alive:
            if alive:
                self._channel = OwnChannel(mixer, ring.sound)
                self._start()

    @property
    def resume_frame(self) -> int:
        """Where to write on from: it overlaps what is there by one blend."""
        return max(0, self._written - self._blend_frames)

    def heard(self) -> float:
        """The frame that is coming out now."""
        if clock := self._look():
            self._heard = max(self._heard, clock.heard - self._waited)
        return self._heard

    def changeable(self) -> int:
        """The first frame that there is time to rewrite."""
        clock = self._look()
        return max(0, clock.untouched() - self._waited) if clock else 0

    def tend(self) -> float:
        """Keep it going, and return the seconds until the next call."""
        clock = self._look()
        alert = self._looked < self._turned_down + _ALERT_SECONDS
        patrol_seconds = _ALERT_PATROL_SECONDS if alert else _PATROL_SECONDS
        return min(clock.seconds_to_next_look, patrol_seconds) if clock else patrol_seconds

    def write(self, first: int, pcm: NDArray[Any]) -> None:
        """Replace all from frame `first` on, blending into what was there."""
        with quitting.lock:
            for deadline in _tries():
                if not (clock := self._look()):
                    return
                late = max(0, clock.untouched(caution=0.5) - self._waited - first)
                first, pcm = first + late, pcm[late:]  # if making it took too long
                at, frames = first + self._waited, self._blend_frames
                if len(pcm) <= 2 * frames:
                    return
                seam = self._ring.blend(self._ring.read(at, at + frames), pcm, frames)
                if perf_counter() < deadline:
                    pcm[:frames] = seam
                    self._put(first, pcm)
                    return

    def unpause(self) -> None:
        """Go on, though the game has paused the mixer."""
        with self._in_mixer() as alive:
            if alive and (clock := self._look()):
                if clock.held_up:  # the mixer is somewhere in the last probe: we cannot tell where
                    self._restart(clock)
                else:
                    clock.unpause()
                    self._channel.unpause()

    def close(self) -> None:
        with self._in_mixer() as alive:
            self._ring.erase(self._dirty.start, self._dirty.stop)
            clock, self._clock = self._clock, None
            if alive and clock:
                clock.close()
                self._channel.close()

    @contextmanager
    def _in_mixer(self) -> Iterator[bool]:
        with quitting.lock:
            try:
                yield self._mixer.alive
            except pygame.error:
                if self._mixer.alive:  # or it was quit in a way that took no lock
                    raise

    def _look(self) -> MixerClock | None:
        """The clock, brought up to date. None once the mixer has gone."""
        if perf_counter() < self._looked + _FRESH_SECONDS and self._mixer.alive:
            return self._clock
        with self._in_mixer() as alive:
            if alive and self._clock:
                if not self._channel.playing:  # the game has stopped, faded or taken it
                    self._restart(self._clock)
                self._looked = perf_counter()
                self._clock.look()
                self._keep_up(self._clock)
                if self._channel.restore_level():
                    self._turned_down = self._looked
                return self._clock
        return None

    def _keep_up(self, clock: MixerClock) -> None:
        played = int(clock.mixed - _KEPT_SECONDS * self._mixer.rate)
        if self._dirty and played > self._dirty.start:
            self._ring.erase(self._dirty.start, min(played, self._dirty.stop))
            self._dirty = range(min(played, self._dirty.stop), self._dirty.stop)
        # After a stall that outlasted what was written, the music goes on where it stopped.
        if clock.mixed > self._written + self._waited:
            self._heard = max(self._heard, self.resume_frame)
            self._waited = clock.untouched(caution=2) - self.resume_frame

    def _start(self) -> None:
        # In this order, a buffer that is mixed in between leaves the ring behind its clock.
        for deadline in _tries():
            self._clock = MixerClock(self._mixer)
            if perf_counter() < deadline:
                self._channel.play(loops=-1)
                return
            self._clock.close()

    def _restart(self, clock: MixerClock) -> None:
        """From the ring's start, with what has not been played."""
        first = min(max(clock.untouched(caution=0) - self._waited, 0), self.resume_frame)
        frames = self._blend_frames
        rest = self._ring.read(first + self._waited, self._written + frames + self._waited)
        clock.close()
        self._ring.erase(self._dirty.start, self._dirty.stop)
        self._waited, self._dirty = -first, range(0)
        rest[:frames] = self._ring.blend(None, rest, frames)
        self._put(first, rest)
        self._start()

    def _put(self, first: int, pcm: NDArray[Any]) -> None:
        """Its end is faded, for a stall that lets the mixer get there."""
        frames, start = self._blend_frames, first + self._waited
        stop = start + len(pcm)
        self._ring.write(start, pcm)
        self._ring.write(stop - frames, self._ring.blend(pcm[-frames:], None, frames))
        self._ring.erase(stop, self._dirty.stop)
        self._dirty = range(min(self._dirty.start, start) if self._dirty else start, stop)
        self._written = first + len(pcm) - frames


def _tries() -> Iterator[float]:
    """A deadline for each try at a step that is wrong if the game stalls in the middle of it.

    pygame and numpy let other threads run in many calls. Each try is allowed longer, so that one
    succeeds on the slowest machine too.
    """
    for number in count(1):
        yield perf_counter() + number * STALL_SECONDS
