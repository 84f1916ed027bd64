"""The frames whose passing we can see: the ring's hand-over, and the ends of three probes.

A probe is only as right as the position was at its start. So the probes are nested. Each ends
before the next longer one does, which checks it, and the longest is checked by the hand-over. Only
a few small errors can therefore ever add up.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from math import inf
from typing import NamedTuple

from .clock_sensors import Probe
from .mixer import Mixer
from .ring import QUEUE_SECONDS, PlayingRing

HAND_OVER, LONG, MEDIUM, SHORT = range(4)  # the levels of markers, from the most exact

_SECONDS = {LONG: 14.0, MEDIUM: 3.0, SHORT: 0.7}
_FIRST_SECONDS = {LONG: 11.0, MEDIUM: 1.0, SHORT: 0.15}  # to learn the device's pace early
# A stall at the hand-over holds up the mixer. These probes run past it, to tell for how long.
_PAST_HAND_OVER_SECONDS = {LONG: 2.5, MEDIUM: 0.2}
# Probes of one length would all end at the same place in a burst, and all err the same way.
_EXTRA_BURSTS = (0.0, 0.5, 0.25, 0.75)
_GAP_BURSTS, _GAP_SECONDS = 2, 0.018  # from the end of a probe to that of the next longer one
_SLOWEST_START_SECONDS = 0.002


class Marker(NamedTuple):
    """A frame of the stream at which a Sound ends, so that we can see the mixer pass it."""

    level: int
    frame: float
    set_at: float  # on perf_counter
    variance: float  # the position's, when the marker was set: it cannot correct that much
    is_suspect: bool = False  # the probe may have been started in a pause, and played through it


class Markers:
    """The markers that the mixer has yet to pass. There is always one for the hand-over."""

    def __init__(self, mixer: Mixer, ring: PlayingRing) -> None:
        self.final_frame = inf  # where the music ends: a probe makes sure that it has been played
        self.probes = {level: Probe(mixer) for level in _SECONDS}
        self._mixer, self._rate, self._ring = mixer, mixer.rate, ring
        self._extra_bursts = {level: cycle(_EXTRA_BURSTS) for level in _SECONDS}
        self._coming: dict[int, Marker] = {}

    def __iter__(self) -> Iterator[Marker]:
        return iter(self._coming.values())

    @property
    def next_frame(self) -> float:
        return min(marker.frame for marker in self)

    @property
    def has_probes(self) -> bool:
        return any(marker.level != HAND_OVER for marker in self)

    def passed(self) -> list[Marker]:
        """Return the markers that the mixer has passed, with the most exact one last."""
        found = []
        for level in sorted(self._coming, reverse=True):
            source = self._ring if level == HAND_OVER else self.probes[level]
            is_playing = source.playing
            if source.ended:
                found.append(self._coming[level])
            elif level != HAND_OVER and not is_playing:
                del self._coming[level]  # the game has stopped the probe, or taken its channel
        return found

    def remove(self, marker: Marker, now: float) -> None:
        """Be done with a marker that has been passed."""
        self._coming.pop(marker.level, None)
        if marker.level == HAND_OVER:
            self._ring.begin_next_round()
            self.expect_hand_over(now)

    def expect_hand_over(self, now: float) -> None:
        self._coming[HAND_OVER] = Marker(HAND_OVER, self._ring.end_frame, now, variance=0.0)

    def suspect_probes(self, set_since: float) -> None:
        for marker in list(self):
            if marker.level != HAND_OVER and marker.set_at >= set_since:
                self._coming[marker.level] = marker._replace(is_suspect=True)

    def forget_suspects(self) -> None:
        self._coming = {marker.level: marker for marker in self if not marker.is_suspect}

    def forget_probes_inside(self, level: int) -> None:
        self._coming = {marker.level: marker for marker in self if marker.level <= level}

    def idle_levels(self, position: float) -> list[int]:
        """Return the probes that could start, unless it is better to wait for a marker."""
        idle = [level for level in self.probes if level not in self._coming]
        if not idle or self.next_frame - position < 2 * self._gap_frames:
            return []
        return [level for level in idle if self.probes[level].can_start]

    def start_first_probe(self, level: int, now: float) -> None:
        """Start a probe along with the ring, before the mixer has taken anything."""
        self._start(Marker(level, round(_FIRST_SECONDS[level] * self._rate), now, 0.0), 0)

    def start_probe(self, level: int, first_frame: float, now: float, variance: float) -> None:
        """Start a probe. `first_frame` is the next frame that the mixer will take."""
        extra_frames = next(self._extra_bursts[level]) * self._mixer.bursts.seconds * self._rate
        end = max(self._probe_end(level, first_frame), first_frame + 2) + extra_frames
        self._start(Marker(level, end, now, variance), first_frame)

    @property
    def _gap_frames(self) -> float:
        return (_GAP_BURSTS * self._mixer.bursts.seconds + _GAP_SECONDS) * self._rate

    def _start(self, marker: Marker, first_frame: float) -> None:
        started_at = self.probes[marker.level].start(round(marker.frame - first_frame))
        if started_at < marker.set_at + _SLOWEST_START_SECONDS:  # or the game has held us up
            self._coming[marker.level] = marker

    def _probe_end(self, level: int, first_frame: float) -> float:
        end = first_frame + _SECONDS[level] * self._rate
        if level == SHORT:
            end = min(end, 2 * first_frame + self._gap_frames)  # as the first one was short
            if first_frame < self.final_frame:
                end = min(end, self.final_frame)
        elif end > self._ring.end_frame - QUEUE_SECONDS * self._rate:
            end = self._ring.end_frame + _PAST_HAND_OVER_SECONDS[level] * self._rate
        longer = [marker for marker in self if HAND_OVER < marker.level < level]
        return min([end, *(marker.frame - self._gap_frames for marker in longer)])
