"""An endless sound in the mixer, whose future can be rewritten."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import perf_counter
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from . import quit_guard
from .clock import FASTEST_PACE, MixerClock
from .mixer import Mixer
from .pygame_import import pygame
from .ring import PlayingRing, Ring

BLEND_SECONDS = 0.005  # from the old sound to the new

_PATROL_SECONDS = 0.06  # until we notice that the game has paused, stopped or panned our channel
_ALERT_PATROL_SECONDS = 0.005  # once it has turned it down, as a slider does so in every frame
_ALERT_SECONDS = 1.0
_STALE_SECONDS = 0.1  # a reader of the clock looks at the mixer itself if nobody has for this long
_LEAD_IN_SECONDS = 0.008  # so that a control that follows `play` at once changes the first note too
_MOST_CLOCK_ERROR_SECONDS = 0.5


IfLate = Literal["skip", "wait", "give up"]


class _Margin(NamedTuple):
    """A distance ahead of the clock's position."""

    bursts: float
    seconds: float

    def frames(self, mixer: Mixer) -> int:
        return round((self.bursts * mixer.bursts.seconds + self.seconds) * mixer.rate)


# The mixer may have taken a whole burst beyond the position, which may itself be half a burst out.
_TO_WRITE = _Margin(bursts=1.5, seconds=0.008)
# A change is planned a little further ahead, to leave time for rendering it.
_TO_PLAN = _Margin(bursts=1.75, seconds=0.013)


class Stream:
    """Plays what is written to it, starting with the first write. It is thread-safe.

    Its methods count in frames of the *music*. The clock and the ring count in frames that the
    mixer has taken, which are `_offset` more: the music waits when it is not ready in time.
    """

    def __init__(self, mixer: Mixer, ring: Ring) -> None:
        self._mixer, self._ring = mixer, ring
        self._blend_frames = round(BLEND_SECONDS * mixer.rate)
        self._offset = _TO_PLAN.frames(mixer) + round(_LEAD_IN_SECONDS * mixer.rate)
        self._filled = range(0)  # the frames of the ring that are not silent
        self._written = 0  # the end of the music that is ready, without its closing fade
        self._heard, self._changeable = 0.0, 0
        self._final = inf
        self._looked = self._patrolled = self._turned_down = -inf  # on perf_counter
        self._clock: MixerClock | None = None
        self._closed = False
        with self._in_mixer() as alive:
            if alive:
                mixer.pool.join()

    @property
    def resume_frame(self) -> int:
        """Where to write on from. It overlaps what is there by one blend."""
        return max(0, self._written - self._blend_frames)

    def heard(self) -> float:
        """Return the frame that is coming out now. It never goes back."""
        if clock := self._recent_clock():
            self._heard = max(self._heard, min(clock.heard - self._offset, self.resume_frame))
        return self._heard

    def changeable(self) -> int:
        """Return the first frame that there is time to render anew. It never goes back."""
        if clock := self._recent_clock():
            frame = int(clock.position) + _TO_PLAN.frames(self._mixer) - self._offset
            self._changeable = max(self._changeable, min(frame, self.resume_frame))
        return self._changeable

    def frames_late(self, first: int) -> int:
        """Return by how many frames it is too late to write at `first`, or 0."""
        if not (clock := self._recent_clock()):
            return 0
        return max(0, int(clock.position) + _TO_WRITE.frames(self._mixer) - self._offset - first)

    def expect_end(self, frame: float) -> None:
        """Say where the music ends, so that it is not taken for over before it has been mixed."""
        self._final = frame

    def write(self, first: int, pcm: NDArray[Any], if_late: IfLate = "skip") -> bool:
        """Replace all from frame `first` on with `pcm`, blending into what was there.

        If the mixer has passed that frame, `if_late` says what to do: "skip" as much of `pcm`,
        let the music "wait" so that nothing is lost, or "give up" and return False. If the mixer
        has run out of music, it always waits.
        """
        frames = self._blend_frames
        # The end is faded, in case a stall lets the mixer get there.
        pcm[-frames:] = self._ring.blend(pcm[-frames:], None, frames)
        with self._in_mixer() as alive:
            if alive and self._clock:
                self._look()
                return self._blend_in(first, pcm, if_late)
            if alive:
                self._put(first, pcm)
                self._start()
        return True

    def tend(self) -> float:
        """Keep the stream going, and return the seconds until the next call."""
        with self._in_mixer() as alive:
            if alive and self._clock:
                self._look()
                is_alert = self._looked < self._turned_down + _ALERT_SECONDS
                patrol_seconds = _ALERT_PATROL_SECONDS if is_alert else _PATROL_SECONDS
                if self._looked >= self._patrolled + patrol_seconds / 2:
                    self._patrol(self._clock)
                if self._turned_down == self._looked:
                    patrol_seconds = _ALERT_PATROL_SECONDS
                return min(self._clock.seconds_to_next_look, patrol_seconds)
        return _PATROL_SECONDS

    def unpause(self) -> None:
        """Go on, even if the game has paused the mixer."""
        with self._in_mixer() as alive:
            if alive and self._clock:
                self._look()
                if self._clock.paused and self._clock.position:
                    self._restart(self._clock)  # as we know only roughly where the mixer stopped
                else:
                    self._clock.unpause()

    def close(self) -> None:
        with self._in_mixer() as alive:
            if alive:
                self._mixer.pool.leave()
                if self._clock:
                    self._ring.erase(self._filled.start, self._filled.stop)
                    self._clock.stop()
            self._closed, self._clock = True, None

    @contextmanager
    def _in_mixer(self) -> Iterator[bool]:
        """Hold the mixer's lock, and say whether the mixer and this stream are still open."""
        with quit_guard.lock:
            try:
                yield self._mixer.alive and not self._closed
            except pygame.error:
                if self._mixer.alive:  # or it was quit in a way that took no lock
                    raise

    def _recent_clock(self) -> MixerClock | None:
        if self._clock and perf_counter() > self._looked + _STALE_SECONDS:
            with self._in_mixer() as alive:
                if alive:
                    self._look()
        return self._clock

    def _look(self) -> None:
        """Bring the clock up to date, and start again if the game has stopped or taken our ring."""
        assert self._clock
        now, ring = perf_counter(), self._playing_ring
        seconds_at_most = FASTEST_PACE * (now - self._looked) + _MOST_CLOCK_ERROR_SECONDS
        furthest = self._clock.position_at_last_look + seconds_at_most * self._mixer.rate
        was_cut_short = ring.ended and furthest < ring.end_frame  # a stop starts the queued round
        if was_cut_short or not ring.playing:
            self._restart(self._clock)
        self._looked = perf_counter()
        self._clock.look(final_frame=self._final + self._offset)
        self._playing_ring.queue_if_due(self._clock.position)

    def _patrol(self, clock: MixerClock) -> None:
        self._patrolled = self._looked
        if self._playing_ring.restore_level():
            self._turned_down = self._looked
        # What has been played is erased well behind the position, in case the clock has run ahead.
        played = min(int(clock.position) - self._ring.length // 8, self._filled.stop)
        if played > self._filled.start + self._mixer.rate // 2:
            self._ring.erase(self._filled.start, played)
            self._filled = range(played, self._filled.stop)

    def _start(self) -> None:
        self._playing_ring = PlayingRing(self._mixer, self._ring)
        self._looked = perf_counter()
        self._clock = MixerClock(self._mixer, self._playing_ring)
        self._patrol(self._clock)

    def _restart(self, clock: MixerClock) -> None:
        """Play from the ring's start again, with all that may not have been played."""
        frames = self._blend_frames
        first = min(max(int(clock.position_at_last_look) - self._offset, 0), self.resume_frame)
        rest = self._ring.read(first + self._offset, self._written + frames + self._offset)
        self._ring.erase(self._filled.start, self._filled.stop)
        clock.stop()
        self._offset, self._filled = -first, range(0)
        if first:
            rest[:frames] = self._ring.blend(None, rest, frames)
        self._put(first, rest)
        self._start()

    def _blend_in(self, first: int, pcm: NDArray[Any], if_late: IfLate) -> bool:
        frames, offset = self._blend_frames, self._offset
        slack = 0
        while True:
            if late := self.frames_late(first):
                ready = max(0, self.resume_frame - first)
                if if_late == "give up" and ready:
                    return False
                slack += frames // 4  # more at each try, so that the slowest machine gets there
                skipped = 0 if if_late == "wait" else min(late + slack, ready)
                first, pcm = first + skipped, pcm[skipped:]
                self._offset += late + slack - skipped
            if len(pcm) <= 2 * frames:
                return True
            at = first + self._offset
            seam = self._ring.blend(self._ring.read(at, at + frames), pcm, frames)
            # The game can stall us at any point, so the time is checked again just before writing.
            if not self.frames_late(first):
                break
        if first or self._offset != offset:  # or else no sound has come before it
            pcm[:frames] = seam
        self._put(first, pcm)
        return True

    def _put(self, first: int, pcm: NDArray[Any]) -> None:
        start = first + self._offset
        stop = start + len(pcm)
        self._ring.write(start, pcm)
        self._ring.erase(stop, self._filled.stop)
        self._filled = range(min(self._filled.start, start) if self._filled else start, stop)
        self._written = first + len(pcm) - self._blend_frames
