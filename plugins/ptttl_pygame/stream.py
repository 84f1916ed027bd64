"""Play an endless sound through the mixer, and replace its unplayed part when asked.

A `Stream` joins the ring buffer (`ring.py`) to the mixer's clock (`clock.py`). It writes samples
just ahead of the mixer, decides what happens when they come too late, and starts again if the game
gets at its channel. It knows nothing of songs.

A *burst* is the audio that the mixer takes at one time. A *round* is one pass through the ring
buffer, and a *hand-over* is the moment when the next round, which is queued, takes over.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import perf_counter
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from . import mixer_calls
from .clock import MixerClock
from .log import StreamLog
from .mixer import Mixer
from .pygame_import import pygame
from .ring import Ring

CROSSFADE_SECONDS = 0.005  # from the old sound to the new

_CHECK_SECONDS = 0.2  # the longest from one update of the clock to the next
_STALE_CLOCK_SECONDS = 0.25  # whoever reads the clock updates it first, if nobody has for this long
_LEAD_IN_SECONDS = 0.008  # so that a control that follows `play` at once changes the first note too

IfLate = Literal["skip", "wait", "give up", "ignore"]  # see `Stream.write`


class _Margin(NamedTuple):
    """A distance ahead of the mixer's position: some bursts plus some seconds."""

    bursts: float
    seconds: float

    def frames(self, mixer: Mixer) -> int:
        return round((self.bursts * mixer.bursts.seconds + self.seconds) * mixer.rate)


# A write that is nearer than this is too late. The mixer may have taken a whole burst beyond our
# estimate of its position, and the estimate may be wrong by half a burst.
_TOO_LATE_MARGIN = _Margin(bursts=1.5, seconds=0.008)
# How far ahead a change, or the start, is aimed. The extra distance leaves time for rendering it.
_CHANGE_MARGIN = _Margin(bursts=1.75, seconds=0.013)
# Silence is worth a small risk. If it is late, the music stops with no fade, as pygame's does.
_SILENCING_MARGIN = _Margin(bursts=1.5, seconds=0.003)


class Stream:
    """A sound that plays what is written to it, starting with the first write. It is thread-safe.

    The methods count in *music frames*, which are clock time multiplied by the sample rate. The
    `MixerClock` and the ring buffer count *ring frames*, from when the ring began to play. The two
    differ by `_ring_offset`. It grows when the music waits for a late write. A restart resets it.
    """

    def __init__(self, mixer: Mixer, ring: Ring, log: StreamLog) -> None:
        self._mixer = mixer
        self._ring = ring
        self._log = log
        self._crossfade_frames = round(CROSSFADE_SECONDS * mixer.rate)
        self._ring_offset = _CHANGE_MARGIN.frames(mixer) + round(_LEAD_IN_SECONDS * mixer.rate)
        self._filled = range(0)  # the ring frames that are not silent
        # These four are music frames.
        self._written_end = 0  # the end of the music that is ready, without its closing fade
        self._heard_frame = 0.0
        self._changeable_frame = 0
        self._final_frame = inf
        self._clock_updated_at = -inf  # a real time
        self._clock: MixerClock | None = None  # None before the first write, and after `close`
        self._closed = False
        with self._mixer_locked() as is_open:
            if is_open:
                self._slot = mixer.layout.claim()

    @property
    def append_frame(self) -> int:
        """The frame at which to write more music. It overlaps what is there by one crossfade."""
        return max(0, self._written_end - self._crossfade_frames)

    def heard_frame(self) -> float:
        """Return the frame that is coming out of the loudspeaker. It never goes back."""
        if clock := self._recent_clock():
            frame = min(clock.heard_frame - self._ring_offset, self.append_frame)
            self._heard_frame = max(self._heard_frame, frame)
        return self._heard_frame

    def changeable_frame(self) -> int:
        """Return the first frame that there is time to render anew. It never goes back."""
        if clock := self._recent_clock():
            frame = int(clock.position) + _CHANGE_MARGIN.frames(self._mixer) - self._ring_offset
            self._changeable_frame = max(self._changeable_frame, min(frame, self.append_frame))
        return self._changeable_frame

    def silencing_frame(self) -> int:
        """Return the frame from which to silence the music, if that is to be heard at once."""
        clock = self._recent_clock()
        frame = int(clock.position) + _SILENCING_MARGIN.frames(self._mixer) if clock else 0
        return min(frame - self._ring_offset, self.append_frame)

    def frames_late(self, first_frame: int) -> int:
        """Return by how many frames it is too late to write at `first_frame`, or 0."""
        clock = self._recent_clock()
        if not clock:
            return 0
        writable_frame = (
            int(clock.position) + _TOO_LATE_MARGIN.frames(self._mixer) - self._ring_offset
        )
        return max(0, writable_frame - first_frame)

    def expect_end(self, frame: float) -> None:
        """Record where the music ends, so that the clock never reports the end too early."""
        self._final_frame = frame

    def write(self, first_frame: int, pcm: NDArray[Any], if_late: IfLate = "skip") -> bool:
        """Replace everything from `first_frame` on with `pcm`, with a crossfade from the old sound.

        Args:
            first_frame: The music frame at which `pcm` begins.
            pcm: Frames in the mixer's format. Both ends may be faded in place.
            if_late: What to do if the mixer is too near that frame, or past it. "skip" drops the
                start of `pcm`, so that the music keeps its time. "wait" delays the music, so that
                nothing is lost. "give up" writes nothing, and "ignore" writes all the same.
                Otherwise, if the mixer has run out of music, the music always waits.

        Returns:
            False if it gave up, and otherwise True.
        """
        fade_frames = self._crossfade_frames
        # The end is faded out, in case a stall lets the mixer get there.
        pcm[-fade_frames:] = self._ring.crossfade(pcm[-fade_frames:], None, fade_frames)
        with self._mixer_locked() as is_open:
            if is_open and self._clock:
                self._update_clock()
                return self._write_while_playing(first_frame, pcm, if_late)
            if is_open:
                self._copy_to_ring(first_frame, pcm)
                if not self._mixer.layout.is_in_force:
                    self._mixer.layout.clear(self._slot)
                self._start()
        return True

    def maintain(self) -> float:
        """Update the clock and tidy the ring buffer. Return the seconds until the next call."""
        with self._mixer_locked() as is_open:
            if is_open and self._clock:
                self._update_clock()
                self._erase_played(int(self._clock.position))
                return min(self._clock.seconds_to_next_update, _CHECK_SECONDS)
        return _CHECK_SECONDS

    def close(self) -> None:
        """Stop the sound, and leave the ring buffer silent for the next stream."""
        with self._mixer_locked() as is_open:
            if is_open:
                self._mixer.layout.release(self._slot)
                if self._clock:
                    self._ring.erase(self._filled.start, self._filled.stop)
            self._closed = True
            self._clock = None

    @contextmanager
    def _mixer_locked(self) -> Iterator[bool]:
        """Hold the mixer's lock, and yield whether the mixer and this stream are still open."""
        with mixer_calls.lock:
            try:
                yield self._mixer.alive and not self._closed
            except pygame.error:
                # The error is expected if the game has quit the mixer in a way that took no lock.
                if self._mixer.alive:
                    raise

    def _recent_clock(self) -> MixerClock | None:
        """Return the clock, if there is one, and update it first if it is stale."""
        if self._clock and perf_counter() > self._clock_updated_at + _STALE_CLOCK_SECONDS:
            with self._mixer_locked() as is_open:
                if is_open:
                    self._update_clock()
        return self._clock

    def _update_clock(self) -> None:
        """Update the clock, and restart first if the game has stopped or taken our channel."""
        assert self._clock
        if not self._clock.has_its_channels:
            self._restart(self._clock)
        self._clock_updated_at = perf_counter()
        self._clock.update(final_frame=self._final_frame + self._ring_offset)

    def _erase_played(self, position: int) -> None:
        # Erasing stays well behind the position, in case the clock has run ahead.
        safety_frames = self._ring.round_frames // 8
        smallest_batch_frames = self._mixer.rate // 2
        played_end = min(position - safety_frames, self._filled.stop)
        if played_end > self._filled.start + smallest_batch_frames:
            self._ring.erase(self._filled.start, played_end)
            self._filled = range(played_end, self._filled.stop)

    def _start(self) -> None:
        self._clock_updated_at = perf_counter()
        self._clock = MixerClock(
            self._mixer, self._ring, self._mixer.layout.channels_of(self._slot)
        )

    def _restart(self, clock: MixerClock) -> None:
        """Move all that may not have been played to the ring buffer's start, and play it anew."""
        fade_frames = self._crossfade_frames
        played_end = int(clock.position_at_last_update) - self._ring_offset
        first_frame = min(max(played_end, 0), self.append_frame)
        unplayed = self._ring.read(
            first_frame + self._ring_offset, self._written_end + fade_frames + self._ring_offset
        )
        self._ring.erase(self._filled.start, self._filled.stop)
        self._mixer.layout.clear(self._slot)
        self._ring_offset = -first_frame
        self._filled = range(0)
        if first_frame:
            unplayed[:fade_frames] = self._ring.crossfade(None, unplayed, fade_frames)
        self._copy_to_ring(first_frame, unplayed)
        self._start()
        self._log.record_channel_lost(first_frame)

    def _write_while_playing(self, first_frame: int, pcm: NDArray[Any], if_late: IfLate) -> bool:
        """Do the work of `write`, in a race with the mixer: try until the write is in time."""
        fade_frames = self._crossfade_frames
        old_ring_offset = self._ring_offset
        wanted_frame = first_frame
        slack_frames = waited_frames = 0
        while True:
            if if_late != "ignore" and (late_frames := self.frames_late(first_frame)):
                # The old sound covers this much of `pcm`, so this much can be skipped with no gap.
                covered_frames = max(0, self.append_frame - first_frame)
                if if_late == "give up" and covered_frames:
                    return False
                slack_frames += fade_frames // 4  # more at each try, for the slowest machine
                delay_frames = late_frames + slack_frames
                skipped_frames = 0 if if_late == "wait" else min(delay_frames, covered_frames)
                first_frame += skipped_frames
                pcm = pcm[skipped_frames:]
                self._ring_offset += delay_frames - skipped_frames
                waited_frames += delay_frames - skipped_frames
            if len(pcm) <= 2 * fade_frames:  # nothing is left but the fades at its two ends
                self._record_lateness(wanted_frame, first_frame, waited_frames, if_late)
                return True
            ring_frame = first_frame + self._ring_offset
            old_pcm = self._ring.read(ring_frame, ring_frame + fade_frames)
            crossfaded = self._ring.crossfade(old_pcm, pcm, fade_frames)
            # The game can stall us at any point, so the time is checked again just before writing.
            if if_late == "ignore" or not self.frames_late(first_frame):
                break
        # The playback's very first samples get no crossfade, unless they had to wait.
        is_first_sound = first_frame == 0 and self._ring_offset == old_ring_offset
        if not is_first_sound:
            pcm[:fade_frames] = crossfaded
        self._copy_to_ring(first_frame, pcm)
        self._record_lateness(wanted_frame, first_frame, waited_frames, if_late)
        return True

    def _record_lateness(
        self, wanted_frame: int, written_frame: int, waited_frames: int, if_late: IfLate
    ) -> None:
        """Record for the log how much of a write was skipped, and how long the music waited."""
        self._log.record_change_delayed(wanted_frame, written_frame - wanted_frame)
        if if_late == "wait":
            self._log.record_start_delayed(written_frame, waited_frames)
        else:
            self._log.record_ran_out(written_frame, waited_frames)

    def _copy_to_ring(self, first_frame: int, pcm: NDArray[Any]) -> None:
        """Write `pcm` at a music frame, and erase any older music that goes on past its end."""
        ring_start = first_frame + self._ring_offset
        ring_end = ring_start + len(pcm)
        self._ring.write(ring_start, pcm)
        self._ring.erase(ring_end, self._filled.stop)
        filled_start = min(self._filled.start, ring_start) if self._filled else ring_start
        self._filled = range(filled_start, ring_end)
        self._written_end = first_frame + len(pcm) - self._crossfade_frames
