"""Estimate how far the mixer has played a stream, which pygame does not report.

"The mixer's clock" in docs/architecture.md explains the design, with a timing diagram. In short:

- The mixer takes its frames in *bursts*. The mixer's *position* is the first frame of the burst
  that is being taken. Between bursts it advances evenly, calculated from the elapsed time.
- A *marker* is a frame whose passing we can see. The ring buffer's hand-over is an exact marker,
  so the error is bounded. Probes are more frequent, and correct the position soon after a pause.
- The heartbeat gives a *beat* for each burst, so it also shows when the bursts have stopped.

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
from .ring import PlayingRing

_DEVICE_LATENCY_BURSTS = 2 / 3  # from the mixing of a frame to its sound, measured on PulseAudio
_JITTER_SECONDS = 0.006  # how early or late a burst can be
_OVERDUE_BURSTS = 1.5  # with no beat for this long, jitter aside, the mixer counts as paused
_USUAL_DRIFT = 1e-4  # the fraction by which a sound card's clock differs from the computer's

# The *pace* is the device's real sample rate over the one that it claims. SDL's dummy and disk
# drivers round each wait down to a whole millisecond, and so take frames faster than they claim.
_DRIVER_ROUNDING_SECONDS = 0.001
FASTEST_PACE = 1.25
_PACE_LEARNING_SECONDS = 1.5  # after the start, until the first probes have measured the pace

# An update is *prompt* if it follows the last so soon that we can time what came between them.
_MAX_TIMEABLE_GAP_SECONDS = 0.016
_LONGEST_UPDATE_GAP_SECONDS = 0.1  # from one update to the next, unless the game stalls
_SHORTEST_POLL_SECONDS = 0.003
_POLLS_PER_BURST = 16
_PAUSED_POLL_SECONDS = 0.008
_EARLY_POLL_FRACTION = 0.005  # polling for a marker begins this fraction of its age early
_WATCH_SECONDS = 1.0  # after a pause we time every burst for this long, as another may follow
_TRIES = 3  # for calls that must be repeated if the game takes the GIL between them


class _Anchor(NamedTuple):
    """A known position: at `time` it was `frame`, and it advances at `frames_per_second`."""

    time: float
    frame: float
    frames_per_second: float  # 0 while the mixer is paused

    def frame_at(self, time: float) -> float:
        return self.frame + (time - self.time) * self.frames_per_second


class MixerClock:
    """The mixer's position in one stream. Making the clock starts the ring buffer, at frame 0.

    Its owner, a `Stream`, must call `update` under `quit_guard.lock` at least every tenth of a
    second, and sooner if `seconds_to_next_update` says so. Reading the position needs no lock.
    """

    def __init__(self, mixer: Mixer, ring: PlayingRing) -> None:
        self._rate = mixer.rate
        self._bursts = mixer.bursts
        self._ring = ring
        self._heartbeat = Heartbeat(mixer)
        self._markers = Markers(mixer, ring)
        self._pace = 1.0
        self._variance = 0.0  # how unsure the position is: its likely error in frames, squared
        self._last_burst_at: float | None = None  # None unless we saw that burst promptly
        self._watch_until = -inf
        self._last_pause_or_stall_at = -inf  # the last update that was late, or came in a pause

        for _ in range(_TRIES):  # the next beat must be the ring buffer's first burst
            self._heartbeat.reset()
            if not self._heartbeat.has_beaten():
                break
        self._started_at = self._updated_at = ring.start()
        # The last beat came at some time between these two.
        self._last_beat_span = (self._started_at, self._started_at)
        # `_anchor` is our estimate, and `_reported_anchor` is what callers get: the estimate as of
        # the last update, but not past the next marker. Both stand still until the first burst.
        self._anchor = self._reported_anchor = _Anchor(
            self._started_at, frame=0.0, frames_per_second=0.0
        )
        self._markers.expect_hand_over(self._started_at)
        # The first probes count from frame 0, so they may start only before the first burst.
        for level in self._markers.idle_levels(position=0):
            now = perf_counter()
            if self._heartbeat.has_beaten() is False:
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
    def paused(self) -> bool:
        """Whether the mixer is not taking our sound: in `mixer.pause`, or before it has begun."""
        return self._anchor.frames_per_second == 0

    @property
    def seconds_to_next_update(self) -> float:
        """The longest that the caller may wait before it calls `update` again.

        The wait is short around a marker, and while we wait for a burst whose time we need.
        """
        if self.paused and self._has_begun:
            return _PAUSED_POLL_SECONDS
        poll_seconds = max(_SHORTEST_POLL_SECONDS, self._bursts.seconds / _POLLS_PER_BURST)
        is_watching = self._updated_at < self._watch_until or not self._bursts.is_known
        if self.paused or is_watching or self._probes_to_start():
            return poll_seconds
        return max(min(map(self._seconds_until_due, self._markers)), poll_seconds)

    def update(self, final_frame: float) -> None:
        """Check the heartbeat and the markers, and correct the position by what they show.

        `final_frame` is where the music ends, or infinity. A probe is timed to end there.
        """
        for _ in range(_TRIES):  # the three readings must belong to one moment
            now = perf_counter()
            passed = self._markers.passed()
            has_beaten = self._heartbeat.has_beaten()  # None if the heartbeat has no channel
            if perf_counter() < now + _SHORTEST_POLL_SECONDS:
                break

        if self.paused or not self._is_prompt(now):
            self._last_pause_or_stall_at = now
        if has_beaten is False:
            self._notice_no_burst(now)
        else:
            self._notice_burst(now, is_seen=bool(has_beaten))
        for marker in passed:
            self._notice_marker(marker, now)
            self._markers.remove(marker, now)
        # The mixer cannot be past a marker that has not come, whatever the time says.
        frame = min(self._anchor.frame_at(now), self._latest_possible_frame)
        self._reported_anchor = _Anchor(now, frame, self._anchor.frames_per_second)
        self._updated_at = now

        # These calls come last, as they release the GIL, and the game may stall just then.
        if has_beaten is not False:
            self._heartbeat.reset()
            # The reset erases the beats of such a stall, which must not make it look like a pause.
            self._last_beat_span = (self._last_beat_span[0], perf_counter())
        if has_beaten:
            self._markers.final_frame = final_frame
            self._start_probes()

    def unpause(self) -> None:
        """Unpause the heartbeat, the probes and the ring buffer, but not the game's channels."""
        for sound in (self._heartbeat, *self._markers.probes.values(), self._ring):
            sound.unpause()

    def stop(self) -> None:
        """Stop the ring buffer, the heartbeat and the probes."""
        for sound in (self._ring, self._heartbeat, *self._markers.probes.values()):
            sound.stop()

    @property
    def _has_begun(self) -> bool:
        """Whether the anchor has left frame 0. It tells a pause from the wait for a first burst."""
        return self._anchor.frame != 0

    @property
    def _burst_frames(self) -> float:
        return self._bursts.seconds * self._rate * self._pace

    @property
    def _latest_possible_frame(self) -> float:
        return self._markers.next_frame + _JITTER_SECONDS * self._rate

    @property
    def _tolerance_frames(self) -> float:
        """The largest gap from the position to a passed marker that bursts and jitter explain."""
        return self._burst_frames / 2 + 2 * _JITTER_SECONDS * self._rate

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

    # Bursts and pauses

    def _notice_burst(self, now: float, *, is_seen: bool) -> None:
        """Record that the mixer has run since the last update, and end any pause.

        `is_seen` is False if the heartbeat has no channel, so that the burst is only assumed.
        """
        window_seconds = now - self._updated_at
        was_paused = self.paused
        if was_paused:
            # If this update is late, guess early: a position that is ahead loses no sound.
            first_burst_at = self._updated_at + min(window_seconds, self._bursts.seconds) / 2
            self._run_from(first_burst_at, self._anchor.frame)
            if self._has_begun:
                self._variance += self._variance_of_span(window_seconds + _JITTER_SECONDS)
                self._watch_until = now + _WATCH_SECONDS
        burst_at = None
        if is_seen and self._is_prompt(now):
            burst_at = now - window_seconds / 2
            if self._last_burst_at is not None:
                self._bursts.add(burst_at - self._last_burst_at, looked_like_a_pause=was_paused)
        self._last_burst_at = burst_at
        self._last_beat_span = (self._updated_at, now)

    def _notice_no_burst(self, now: float) -> None:
        """Stop the position if no burst has come for so long that the mixer must be paused."""
        earliest, latest = self._last_beat_span
        is_overdue = now - latest > _OVERDUE_BURSTS * self._bursts.seconds + 2 * _JITTER_SECONDS
        if self.paused or not is_overdue or not self._bursts.is_known:
            return
        last_burst_at = latest - min(latest - earliest, _LONGEST_UPDATE_GAP_SECONDS) / 2
        frame = min(self._anchor.frame_at(last_burst_at), self._latest_possible_frame)
        self._anchor = _Anchor(now, frame + self._burst_frames, frames_per_second=0.0)
        self._variance += self._variance_of_span(latest - earliest + _JITTER_SECONDS)
        # A Sound that is started in a pause plays, and we do not know exactly when this one began.
        self._markers.suspect_probes(set_since=latest)

    # Markers

    def _seconds_until_due(self, marker: Marker) -> float:
        """Return how soon a marker could come. An older marker gets a wider margin of error."""
        frames = marker.frame - self._burst_frames - self.position - 2 * sqrt(self._variance)
        age_seconds = self._updated_at - marker.set_at
        doubt_seconds = 2 * _JITTER_SECONDS + (_EARLY_POLL_FRACTION + self._drift) * age_seconds
        return frames / self._rate / self._pace - doubt_seconds

    def _notice_marker(self, marker: Marker, now: float) -> None:
        """Use a marker that the mixer has passed since the last update, if it can be trusted."""
        was_held_up = now < self._last_pause_or_stall_at + _LONGEST_UPDATE_GAP_SECONDS
        frames_early = marker.frame - self._burst_frames / 2 - self._anchor.frame_at(now)
        if marker.is_suspect and (self.paused or frames_early > self._tolerance_frames):
            self._markers.forget_suspects()  # the probe has indeed played through a pause
        elif marker.level == HAND_OVER and was_held_up and self._markers.has_probes:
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
            # The marker contradicts the estimate: we have missed a pause, or seen a false one.
            time_variance = max(time_variance, error_frames**2)
            if error_frames > 0:  # the marker came early, at any time since the last update
                error_frames += min(window_seconds, _LONGEST_UPDATE_GAP_SECONDS) / 2 * self._rate
        weight = time_variance / (time_variance + marker_variance)
        self._run_from(now, position + weight * error_frames)
        if error_frames:
            added_variance = weight * (marker_variance + self._variance_of_span(window_seconds))
            self._variance = marker.variance + added_variance
            self._markers.forget_shorter_probes(marker.level)  # they began with the wrong position

    def _learn_pace(self, marker: Marker, now: float) -> None:
        """Set the pace from a marker that has just been passed, if the device is running fast.

        A slow pace is not learnt, as pauses look the same, and a position that is ahead loses no
        sound.
        """
        claimed_frames = (now - self._started_at) * self._rate
        is_fast = marker.frame - 2 * self._burst_frames > claimed_frames
        self._pace = min(marker.frame / claimed_frames, FASTEST_PACE) if is_fast else 1.0

    def _probes_to_start(self) -> list[int]:
        """Return the levels of the probes to start. None can be timed without the heartbeat."""
        levels = self._markers.idle_levels(self._anchor.frame_at(self._updated_at))
        return levels if levels and self._heartbeat.playing else []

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
