"""Track the markers, which are frames that we can see the mixer pass, and schedule the probes.

The markers are the hand-over and the ends of three probes. A probe is only as accurate as the
position was at its start, so the probes are nested. Each ends before the next longer one, which
checks it, and the hand-over checks the longest. Only a few small errors can therefore add up.

`clock.py` uses these markers, and defines the position, the frames and the times used here.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from math import inf
from typing import NamedTuple

from .clock_sensors import Probe
from .mixer import Mixer
from .pygame_import import pygame
from .ring import QUEUE_SECONDS, PlayingRing

# These are the *levels* of markers, from the most exact to the least. The last three are probes.
HAND_OVER, LONG, MEDIUM, SHORT = range(4)

_PROBE_SECONDS = {LONG: 14.0, MEDIUM: 3.0, SHORT: 0.7}
# The first probes are shorter, so that the device's pace is learnt early.
_FIRST_PROBE_SECONDS = {LONG: 11.0, MEDIUM: 1.0, SHORT: 0.15}
# A stall at the hand-over holds up the mixer. These probes run past it, to tell for how long.
_PAST_HAND_OVER_SECONDS = {LONG: 2.5, MEDIUM: 0.2}
# Probes of one length would all end at the same place in a burst, and all err the same way. So
# each is made longer by the next of these fractions of a burst.
_EXTRA_BURSTS = (0.0, 0.5, 0.25, 0.75)
_SHORTEST_PROBE_FRAMES = 2
# The sum of these two is the least gap from the end of a probe to that of the next longer one.
_GAP_BURSTS = 2
_GAP_SECONDS = 0.018
_SLOWEST_START_SECONDS = 0.002  # a probe that takes longer to start gets no marker


class Marker(NamedTuple):
    """A frame at which a Sound ends, so that we can see the mixer pass it.

    Attributes:
        level: HAND_OVER, or the level of the probe.
        frame: The frame at which the Sound ends.
        set_at: The real time at which the marker was set.
        variance: The position's variance at that time, in frames squared. The marker inherits this
            much uncertainty, and so cannot remove it.
    """

    level: int
    frame: float
    set_at: float
    variance: float


class Markers:
    """The markers that the mixer has yet to pass. There is always one for the hand-over.

    Attributes:
        final_frame: Where the music ends. A probe ends there too, to confirm that it was played.
    """

    def __init__(
        self, mixer: Mixer, ring: PlayingRing, channels: list[pygame.mixer.Channel]
    ) -> None:
        self.final_frame = inf
        self._probes = {
            level: Probe(mixer, channel)
            for level, channel in zip(_PROBE_SECONDS, channels, strict=True)
        }
        self._mixer = mixer
        self._rate = mixer.rate
        self._ring = ring
        self._extra_bursts = {level: cycle(_EXTRA_BURSTS) for level in _PROBE_SECONDS}
        self._pending: dict[int, Marker] = {}  # by level

    def __iter__(self) -> Iterator[Marker]:
        return iter(self._pending.values())

    @property
    def next_frame(self) -> float:
        """The frame of the nearest marker."""
        return min(marker.frame for marker in self)

    @property
    def has_probes(self) -> bool:
        """Whether any of the markers is the end of a probe."""
        return any(marker.level != HAND_OVER for marker in self)

    def passed(self) -> list[Marker]:
        """Return the markers that the mixer has passed, with the most exact one last.

        The marker of a probe whose channel the game has taken is dropped.
        """
        passed = []
        for level in sorted(self._pending, reverse=True):
            sound = self._ring if level == HAND_OVER else self._probes[level]
            if sound.ended:
                passed.append(self._pending[level])
            elif level != HAND_OVER and not sound.is_ours:
                del self._pending[level]
        return passed

    def remove(self, marker: Marker, now: float) -> None:
        """Remove a marker that has been passed. A hand-over is replaced by the next one."""
        self._pending.pop(marker.level, None)
        if marker.level == HAND_OVER:
            self._ring.begin_next_round()
            self.expect_hand_over(now)

    def expect_hand_over(self, now: float) -> None:
        """Set the marker for the end of the ring buffer's current round."""
        self._pending[HAND_OVER] = Marker(HAND_OVER, self._ring.end_frame, now, variance=0.0)

    def forget_shorter_probes(self, level: int) -> None:
        """Drop the markers that are less exact than those of `level`."""
        self._pending = {marker.level: marker for marker in self if marker.level <= level}

    def idle_levels(self, position: float) -> list[int]:
        """Return the levels of the probes that could start now.

        The list is empty just before a marker, as that marker may yet correct the position.
        """
        idle = [level for level in self._probes if level not in self._pending]
        if not idle or self.next_frame - position < 2 * self._gap_frames:
            return []
        return [level for level in idle if not self._probes[level].is_running]

    def park_idle_probes(self, levels_to_start: list[int]) -> None:
        """Park each probe that has no marker. Those to start are free at the next burst."""
        for level, probe in self._probes.items():
            if level not in self._pending:
                probe.park(until_next_burst=level in levels_to_start)

    def start_first_probe(self, level: int, now: float) -> None:
        """Start a probe along with the ring buffer, before the mixer has taken anything."""
        end_frame = round(_FIRST_PROBE_SECONDS[level] * self._rate)
        self._start(Marker(level, end_frame, set_at=now, variance=0.0), first_frame=0)

    def start_probe(self, level: int, first_frame: float, now: float, variance: float) -> None:
        """Start a probe. `first_frame` is the next frame that the mixer will take."""
        extra_frames = next(self._extra_bursts[level]) * self._mixer.bursts.seconds * self._rate
        end_frame = max(self._probe_end(level, first_frame), first_frame + _SHORTEST_PROBE_FRAMES)
        marker = Marker(level, end_frame + extra_frames, set_at=now, variance=variance)
        self._start(marker, first_frame)

    @property
    def _gap_frames(self) -> float:
        return (_GAP_BURSTS * self._mixer.bursts.seconds + _GAP_SECONDS) * self._rate

    def _start(self, marker: Marker, first_frame: float) -> None:
        probe = self._probes[marker.level]
        started_at = probe.start(round(marker.frame - first_frame)) if probe.can_start else inf
        # If the game stalled meanwhile, the probe may not have begun at `first_frame`.
        if started_at < marker.set_at + _SLOWEST_START_SECONDS:
            self._pending[marker.level] = marker

    def _probe_end(self, level: int, first_frame: float) -> float:
        """Return the frame at which a probe should end, which is before any longer probe does."""
        end_frame = first_frame + _PROBE_SECONDS[level] * self._rate
        if level == SHORT:
            # Early in the stream, a short probe lasts only about as long as has been played.
            end_frame = min(end_frame, 2 * first_frame + self._gap_frames)
            if first_frame < self.final_frame:
                end_frame = min(end_frame, self.final_frame)
        elif end_frame > self._ring.end_frame - QUEUE_SECONDS * self._rate:
            end_frame = self._ring.end_frame + _PAST_HAND_OVER_SECONDS[level] * self._rate
        for marker in self:
            is_longer_probe = marker.level != HAND_OVER and marker.level < level
            if is_longer_probe:
                end_frame = min(end_frame, marker.frame - self._gap_frames)
        return end_frame
