"""Estimate how far the mixer has played a stream, which pygame does not report.

"The mixer's clock" in docs/architecture.md explains the design, with a timing diagram. In short:

- The mixer takes its frames in *bursts*. The mixer's *position* is the first frame of the burst
  that is being taken. Between bursts it advances evenly, calculated from the elapsed time.
- A *marker* is a frame whose passing we can see. The ring buffer's hand-over is an exact marker,
  so the error is bounded. Probes are more frequent, and correct the position soon after the mixer
  has been held up.
- The heartbeat gives a *beat* for each burst, by which the probes are timed.

All times here are real times, from `perf_counter`. Frames count from the start of the ring
buffer's first round, and a position is in such frames, not in seconds of a song.
"""

from __future__ import annotations

from math import inf, sqrt
from time import perf_counter
from typing import NamedTuple

from .clock_sensors import Heartbeat
from .markers import HAND_OVER, Marker, Markers
from .mixer import Mixer
from .pygame_import import pygame
from .ring import PlayingRing, Ring

_DEVICE_LATENCY_BURSTS = 2 / 3  # from the mixing of a frame to its sound, measured on PulseAudio
_JITTER_SECONDS = 0.006  # how early or late a burst can be
_OVERDUE_BURSTS = 1.5  # a burst that comes this long after the last, jitter aside, was held up
_LARGEST_ERROR_SECONDS = 0.5  # by which the position is ever behind the mixer
_USUAL_DRIFT = 1e-4  # the fraction by which a sound card's clock differs from the computer's

# The *pace* is the device's real sample rate over the one that it claims. SDL's dummy and disk
# drivers round each wait down to a whole millisecond, and so take frames faster than they claim.
_DRIVER_ROUNDING_SECONDS = 0.001
_FASTEST_PACE = 1.25
_PACE_LEARNING_SECONDS = 1.5  # after the start, until the first probes have measured the pace

# An update is *prompt* if it follows the last so soon that we can time what came between them.
_MAX_TIMEABLE_GAP_SECONDS = 0.016
_CATCH_UP_SECONDS = 0.1  # how long a mixer that was held up may take to settle
_SHORTEST_POLL_SECONDS = 0.003
_POLLS_PER_BURST = 16
_EARLY_POLL_FRACTION = 0.005  # polling for a marker begins this fraction of its age early
_TRIES = 3  # for calls that must be repeated if the game takes the GIL between them


class _Anchor(NamedTuple):
    """A known position: at `time` it was `frame`, and it advances at `frames_per_second`."""

    time: float
    frame: float
    frames_per_second: float  # 0 until the first burst

    def frame_at(self, time: float) -> float:
        return self.frame + (time - self.time) * self.frames_per_second


class MixerClock:
    """The mixer's position in one stream. Making the clock starts the ring buffer, at frame 0.

    `channels` are those of the stream's slot, and must be idle. The stream must call `update` under
    `mixer_calls.lock`, as often as `seconds_to_next_update` says. Reading needs no lock.
    """

    def __init__(self, mixer: Mixer, ring: Ring, channels: list[pygame.mixer.Channel]) -> None:
        ring_channel, heartbeat_channel, *probe_channels = channels
        self._rate = mixer.rate
        self._bursts = mixer.bursts
        self._layout = mixer.layout
        self._ring = PlayingRing(mixer, ring, ring_channel)
        self._heartbeat = Heartbeat(mixer, heartbeat_channel)
        self._markers = Markers(mixer, self._ring, probe_channels)
        self._pace = 1.0
        self._variance = 0.0  # how unsure the position is: its likely error in frames, squared
        self._last_burst_at: float | None = None  # None unless we saw that burst promptly
        self._last_irregular_at = -inf  # the last burst that was late, or that we could not time

        for _ in range(_TRIES):  # the next beat must be the ring buffer's first burst
            self._heartbeat.reset()
            if not self._heartbeat.has_beaten():
                break
        self._started_at = self._updated_at = self._ring.start()
        # `_anchor` is our estimate, and `_reported_anchor` is what callers get: the estimate as of
        # the last update, but not past the next marker. Both stand still until the first burst.
        self._anchor = self._reported_anchor = _Anchor(
            self._started_at, frame=0.0, frames_per_second=0.0
        )
        self._markers.expect_hand_over(self._started_at)
        # The first probes count from frame 0, so they may start only before the first burst.
        for level in self._markers.idle_levels(position=0):
            now = perf_counter()
            if not self._heartbeat.has_beaten():
                self._markers.start_first_probe(level, now)

    @property
    def position(self) -> float:
        """The frame that the mixer has reached now."""
        return self._reported_anchor.frame_at(perf_counter())

    @property
    def position_at_last_update(self) -> float:
        """The frame that the mixer had reached when `update` was last called."""
        return self._reported_anchor.frame

    @property
    def heard_frame(self) -> float:
        """The frame that is coming out of the loudspeaker, a little behind the position."""
        return self.position - _DEVICE_LATENCY_BURSTS * self._burst_frames

    @property
    def has_its_channels(self) -> bool:
        """Whether the ring buffer and the heartbeat still play. If not, do not call `update`."""
        if not (self._layout.is_in_force and self._ring.is_ours and self._heartbeat.is_ours):
            return False
        # Stopping a round can start the one that is queued, which looks like an early hand-over.
        earliest_end = self._ring.end_frame - _LARGEST_ERROR_SECONDS * self._rate
        return not (self._ring.ended and self._anchor.frame_at(perf_counter()) < earliest_end)

    @property
    def seconds_to_next_update(self) -> float:
        """The longest that the caller may wait before it calls `update` again.

        The wait is short around a marker, and while we wait for a burst whose time we need.
        """
        poll_seconds = max(_SHORTEST_POLL_SECONDS, self._bursts.seconds / _POLLS_PER_BURST)
        if not self._has_begun or not self._bursts.is_known or self._probes_to_start():
            return poll_seconds
        return max(min(map(self._seconds_until_due, self._markers)), poll_seconds)

    def update(self, final_frame: float) -> None:
        """Check the heartbeat and the markers, and correct the position by what they show.

        `final_frame` is where the music ends, or infinity. A probe is timed to end there.
        """
        for _ in range(_TRIES):  # the three readings must belong to one moment
            now = perf_counter()
            passed = self._markers.passed()
            has_beaten = self._heartbeat.has_beaten()
            if perf_counter() < now + _SHORTEST_POLL_SECONDS:
                break

        if has_beaten:
            self._notice_burst(now)
        for marker in passed:
            self._notice_marker(marker, now)
            self._markers.remove(marker, now)
        # The mixer cannot be past a marker that has not come, whatever the time says.
        latest_possible_frame = self._markers.next_frame + _JITTER_SECONDS * self._rate
        frame = min(self._anchor.frame_at(now), latest_possible_frame)
        self._reported_anchor = _Anchor(now, frame, self._anchor.frames_per_second)
        self._updated_at = now

        # These calls come last, as they release the GIL, and the game may stall just then.
        if has_beaten:
            self._heartbeat.reset()
            self._markers.final_frame = final_frame
            self._start_probes()
        self._markers.park_idle_probes(self._probes_to_start())
        self._ring.queue_if_due(frame)

    @property
    def _has_begun(self) -> bool:
        """Whether the mixer has taken its first burst."""
        return self._anchor.frames_per_second > 0

    @property
    def _burst_frames(self) -> float:
        return self._bursts.seconds * self._rate * self._pace

    @property
    def _tolerance_frames(self) -> float:
        """The largest gap from the position to a passed marker that bursts and jitter explain.

        A probe's start and its end are each unsure by half a burst.
        """
        return self._burst_frames + _JITTER_SECONDS * self._rate

    @property
    def _drift(self) -> float:
        """The fraction by which the device's pace is likely to differ from `_pace`."""
        if self._updated_at < self._started_at + _PACE_LEARNING_SECONDS:
            return _DRIVER_ROUNDING_SECONDS / self._bursts.seconds
        # A device that is faster than it claims is also less steady.
        return _USUAL_DRIFT + self._pace - 1

    def _run_from(self, time: float, frame: float) -> None:
        self._anchor = _Anchor(time, frame, self._rate * self._pace)

    def _variance_of_span(self, seconds: float) -> float:
        """Return the variance, in frames squared, of a moment that may be anywhere in a span."""
        return (seconds * self._rate) ** 2 / 12  # that of a uniform distribution

    def _is_prompt(self, now: float) -> bool:
        """Return whether the last update was recent enough to time what has happened since."""
        return now - self._updated_at <= max(_MAX_TIMEABLE_GAP_SECONDS, self._bursts.seconds / 4)

    def _notice_burst(self, now: float) -> None:
        """Record that the mixer has run since the last update."""
        window_seconds = now - self._updated_at
        if not self._has_begun:
            # If this update is late, guess early: a position that is ahead loses no sound.
            self._run_from(self._updated_at + min(window_seconds, self._bursts.seconds) / 2, 0.0)
        burst_at = now - window_seconds / 2 if self._is_prompt(now) else None
        interval_seconds = inf
        if burst_at is not None and self._last_burst_at is not None:
            interval_seconds = burst_at - self._last_burst_at
            self._bursts.add(interval_seconds)
        if interval_seconds > _OVERDUE_BURSTS * self._bursts.seconds + 2 * _JITTER_SECONDS:
            self._last_irregular_at = now
        self._last_burst_at = burst_at

    def _seconds_until_due(self, marker: Marker) -> float:
        """Return how soon a marker could come. An older marker gets a wider margin of error."""
        frames = marker.frame - self._burst_frames - self.position - 2 * sqrt(self._variance)
        age_seconds = self._updated_at - marker.set_at
        doubt_seconds = 2 * _JITTER_SECONDS + (_EARLY_POLL_FRACTION + self._drift) * age_seconds
        return frames / self._rate / self._pace - doubt_seconds

    def _notice_marker(self, marker: Marker, now: float) -> None:
        """Use a marker that the mixer has passed since the last update, if it can be trusted."""
        was_held_up = now < self._last_irregular_at + _CATCH_UP_SECONDS
        if marker.level == HAND_OVER and was_held_up and self._markers.has_probes:
            # The mixer may have waited here for the GIL, and then mixed faster to catch up. So
            # we know only that it has passed this frame, and leave the rest to the probes.
            self._run_from(now, max(self._anchor.frame_at(now), marker.frame - self._burst_frames))
        elif self._bursts.is_known or marker.level == HAND_OVER:
            self._correct_position(marker, now)

    def _correct_position(self, marker: Marker, now: float) -> None:
        """Move the position towards a marker that has just been passed.

        The marker's frame can lie anywhere in its burst, so the marker and the time are both a
        little unsure. The new position is their mean, weighted by how far each can be trusted, as
        in a Kalman filter.
        """
        window_seconds = now - self._updated_at
        marker_position = marker.frame - self._burst_frames / 2
        # There is no error if the estimate passed the marker at any time between the two updates.
        previous_position = self._anchor.frame_at(self._updated_at)
        position = self._anchor.frame_at(now)
        error_frames = marker_position - min(max(marker_position, previous_position), position)
        self._learn_pace(marker, now)

        drift_frames = self._drift * (now - marker.set_at) * self._rate
        time_variance = max(self._variance - marker.variance, 0.0) + drift_frames**2
        marker_variance = self._variance_of_span(self._bursts.seconds)
        if abs(error_frames) > self._tolerance_frames:
            # The marker contradicts the estimate: the mixer was held up, or has caught up.
            time_variance = max(time_variance, error_frames**2)
            if error_frames > 0:  # the marker came early, at any time since the last update
                error_frames += min(window_seconds, _CATCH_UP_SECONDS) / 2 * self._rate
        weight = time_variance / (time_variance + marker_variance)
        self._run_from(now, position + weight * error_frames)
        if error_frames:
            added_variance = weight * (marker_variance + self._variance_of_span(window_seconds))
            self._variance = marker.variance + added_variance
            self._markers.forget_shorter_probes(marker.level)  # they began with the wrong position

    def _learn_pace(self, marker: Marker, now: float) -> None:
        """Set the pace from a marker that has just been passed, if the device is running fast.

        A slow pace is not learnt, as a hold-up looks the same, and a position that is ahead loses
        no sound.
        """
        claimed_frames = (now - self._started_at) * self._rate
        is_fast = marker.frame - 2 * self._burst_frames > claimed_frames
        self._pace = min(marker.frame / claimed_frames, _FASTEST_PACE) if is_fast else 1.0

    def _probes_to_start(self) -> list[int]:
        return self._markers.idle_levels(self._anchor.frame_at(self._updated_at))

    def _start_probes(self) -> None:
        """Start the idle probes just after a burst, when we know which frame comes next."""
        if self._last_burst_at is None or not self._bursts.is_known:
            return
        for level in self._probes_to_start():
            now = perf_counter()
            seconds_since_burst = now - self._last_burst_at
            if seconds_since_burst > max(_MAX_TIMEABLE_GAP_SECONDS, self._bursts.seconds / 2):
                return
            # If bursts are short, more of them may have come since the one that we saw.
            latest_burst_at = now - seconds_since_burst % self._bursts.seconds
            first_frame = self._anchor.frame_at(latest_burst_at) + self._burst_frames
            self._markers.start_probe(level, first_frame, now, self._variance)
