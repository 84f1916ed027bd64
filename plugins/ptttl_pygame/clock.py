"""Knowing how far the mixer has come in a stream, which pygame does not tell.

"The mixer's clock" in docs/architecture.md explains the design, with a timing diagram. In short:

- The mixer takes its frames in *bursts*. The *position* is the first frame of the burst that is
  being taken. Between bursts it runs on evenly, and we work it out from the time.
- A *marker* is a frame whose passing we can see. The ring's hand-over is an exact one, so the error
  is bounded. Probes are nearer ones, and they put the position right soon after a pause.
- The heartbeat shows when bursts come, and that they have stopped.

Times here are readings of `perf_counter`, and frames count from the start of the stream.
"""

from __future__ import annotations

from math import inf, sqrt
from time import perf_counter
from typing import NamedTuple

from .clock_sensors import Heartbeat
from .markers import HAND_OVER, Marker, Markers
from .mixer import Mixer
from .ring import PlayingRing

_DEVICE_BURSTS = 2 / 3  # from the mixing of a frame to its sound, as measured on PulseAudio
_JITTER_SECONDS = 0.006  # how early or late a burst can be
_USUAL_DRIFT = 1e-4  # of a sound card's crystal against the computer's

# SDL's dummy and disk drivers round each wait down, and so take frames faster than they claim.
_ROUNDING_SECONDS = 0.001
FASTEST_PACE = 1.25
_PACE_LEARNT_SECONDS = 1.5

_PROMPT_SECONDS = 0.016  # if two looks are further apart, we cannot time what came between them
_LONGEST_LOOK_SECONDS = 0.1  # from one look to the next, unless the game stalls
_SHORTEST_POLL_SECONDS = 0.003
_PAUSED_POLL_SECONDS = 0.008
_WATCH_SECONDS = 1.0  # after a pause we time every burst for this long, as another may follow
_TRIES = 3  # at a step that is spoilt if the game takes the GIL in the middle of it


class _Anchor(NamedTuple):
    """At `time` the position was `frame`. It runs on from there at `frames_per_second`."""

    time: float
    frame: float
    frames_per_second: float

    def frame_at(self, time: float) -> float:
        return self.frame + (time - self.time) * self.frames_per_second


class MixerClock:
    """The position in a stream. Making the clock starts the ring, at frame 0.

    Call `look` under `quit_guard.lock`, at least every tenth of a second, and sooner if
    `seconds_to_next_look` says so. Reading the clock needs no lock.
    """

    def __init__(self, mixer: Mixer, ring: PlayingRing) -> None:
        self._rate, self._bursts, self._ring = mixer.rate, mixer.bursts, ring
        self._heartbeat, self._markers = Heartbeat(mixer), Markers(mixer, ring)
        self._pace = 1.0  # the device's real rate over the one that it claims
        self._variance = 0.0  # how unsure the position is: its likely error in frames, squared
        self._timed_burst: float | None = None  # the last burst's time, if we saw it promptly
        self._watch_until = -inf
        self._held_up_at = -inf  # when we last found that we or the mixer had been standing still

        for _ in range(_TRIES):  # the next beat must be the ring's first burst
            self._heartbeat.reset()
            if not self._heartbeat.has_beaten():
                break
        self._began = self._looked = ring.start()
        self._last_beat = (self._began, self._began)  # the two looks between which it came
        # The position stands still until the first burst, just as it does in a pause.
        self._anchor = self._reading = _Anchor(self._began, 0.0, 0.0)
        self._markers.expect_hand_over(self._began)
        for level in self._markers.idle_levels(position=0):
            now = perf_counter()
            if self._heartbeat.has_beaten() is False:
                self._markers.start_first_probe(level, now)

    @property
    def position(self) -> float:
        return self._reading.frame_at(perf_counter())

    @property
    def position_at_last_look(self) -> float:
        return self._reading.frame

    @property
    def heard(self) -> float:
        """The frame that is coming out of the loudspeaker."""
        return self.position - _DEVICE_BURSTS * self._burst_frames

    @property
    def paused(self) -> bool:
        """Whether the mixer has stopped taking our sound, as it does in `mixer.pause`."""
        return self._anchor.frames_per_second == 0

    @property
    def seconds_to_next_look(self) -> float:
        """It is short around a marker, and while we wait for a burst whose time we need."""
        if self.paused and self._anchor.frame:
            return _PAUSED_POLL_SECONDS
        poll_seconds = max(_SHORTEST_POLL_SECONDS, self._bursts.seconds / 16)
        is_watching = self._looked < self._watch_until or not self._bursts.is_known
        if self.paused or is_watching or self._probes_to_start():
            return poll_seconds
        return max(min(map(self._seconds_until_due, self._markers)), poll_seconds)

    def look(self, final_frame: float) -> None:
        """Bring the clock up to date with the mixer. The music ends at `final_frame`."""
        for _ in range(_TRIES):
            now, passed, beat = perf_counter(), self._markers.passed(), self._heartbeat.has_beaten()
            if perf_counter() < now + _SHORTEST_POLL_SECONDS:
                break

        if self.paused or not self._is_prompt(now):
            self._held_up_at = now
        if beat is False:
            self._notice_pause(now)
        else:
            self._notice_burst(now, is_seen=bool(beat))
        for marker in passed:
            self._pass(marker, now)
            self._markers.remove(marker, now)
        # The mixer cannot be past a marker that has not come, whatever the time says.
        frame = min(self._anchor.frame_at(now), self._latest_possible_frame)
        self._reading, self._looked = _Anchor(now, frame, self._anchor.frames_per_second), now

        # These come last, as they let other threads run, and the game may stall just then.
        if beat is not False:
            self._heartbeat.reset()
        if beat:
            self._markers.final_frame = final_frame
            self._start_probes()

    def unpause(self) -> None:
        for sound in (self._heartbeat, *self._markers.probes.values(), self._ring):
            sound.unpause()

    def stop(self) -> None:
        for sound in (self._ring, self._heartbeat, *self._markers.probes.values()):
            sound.stop()

    @property
    def _burst_frames(self) -> float:
        return self._bursts.seconds * self._rate * self._pace

    @property
    def _latest_possible_frame(self) -> float:
        return self._markers.next_frame + _JITTER_SECONDS * self._rate

    @property
    def _tolerance_frames(self) -> float:
        """How far the position may be from a marker that is passed, with both of them right."""
        return self._burst_frames / 2 + 2 * _JITTER_SECONDS * self._rate

    @property
    def _drift(self) -> float:
        """By what share the device's pace is likely to differ from the one that we reckon with."""
        if self._looked < self._began + _PACE_LEARNT_SECONDS:
            return _ROUNDING_SECONDS / self._bursts.seconds
        # A device that is not true to its rate is not steady either.
        return _USUAL_DRIFT + self._pace - 1

    def _run_from(self, time: float, frame: float) -> None:
        self._anchor = _Anchor(time, frame, self._rate * self._pace)

    def _variance_of(self, seconds: float) -> float:
        """Return the variance, in frames squared, of a moment that is anywhere in a span."""
        return (seconds * self._rate) ** 2 / 12

    def _is_prompt(self, now: float) -> bool:
        return now - self._looked <= max(_PROMPT_SECONDS, self._bursts.seconds / 4)

    # Bursts and pauses

    def _notice_burst(self, now: float, is_seen: bool) -> None:
        """The mixer has run since the last look. With no heartbeat to see it, we assume so."""
        window_seconds, was_paused = now - self._looked, self.paused
        if was_paused:
            # After a stall of our own, guess early: a position that is ahead loses no sound.
            first_burst = self._looked + min(window_seconds, self._bursts.seconds) / 2
            self._run_from(first_burst, self._anchor.frame)
            if self._anchor.frame:
                self._variance += self._variance_of(window_seconds + _JITTER_SECONDS)
                self._watch_until = now + _WATCH_SECONDS
        burst = now - window_seconds / 2 if is_seen and self._is_prompt(now) else None
        if burst is not None and self._timed_burst is not None:
            self._bursts.add(burst - self._timed_burst, was_paused)
        self._timed_burst, self._last_beat = burst, (self._looked, now)

    def _notice_pause(self, now: float) -> None:
        """No burst has come since the last look. If that has lasted too long, stand still."""
        earliest, latest = self._last_beat
        is_overdue = now - latest > 1.5 * self._bursts.seconds + 2 * _JITTER_SECONDS
        if self.paused or not is_overdue or not self._bursts.is_known:
            return
        last_burst = latest - min(latest - earliest, _LONGEST_LOOK_SECONDS) / 2
        frame = min(self._anchor.frame_at(last_burst), self._latest_possible_frame)
        self._anchor = _Anchor(now, frame + self._burst_frames, 0.0)
        self._variance += self._variance_of(latest - earliest + _JITTER_SECONDS)
        # A Sound that is started in a pause plays, and we cannot tell just when this pause began.
        self._markers.suspect_probes(set_since=latest)

    # Markers

    def _seconds_until_due(self, marker: Marker) -> float:
        """Return how soon a marker could come. An older one may be further from where we think."""
        frames = marker.frame - self._burst_frames - self.position - 2 * sqrt(self._variance)
        doubt_seconds = 2 * _JITTER_SECONDS + (0.005 + self._drift) * (self._looked - marker.set_at)
        return frames / self._rate / self._pace - doubt_seconds

    def _pass(self, marker: Marker, now: float) -> None:
        """The mixer has taken a marker's frame since the last look."""
        was_held_up = now < self._held_up_at + _LONGEST_LOOK_SECONDS
        frames_early = marker.frame - self._burst_frames / 2 - self._anchor.frame_at(now)
        if marker.is_suspect and (self.paused or frames_early > self._tolerance_frames):
            self._markers.forget_suspects()
        elif marker.level == HAND_OVER and was_held_up and self._markers.has_probes:
            # The mixer may have waited here for the GIL, and have rushed on since to catch up. So
            # we know only that it has passed this frame, and leave the rest to the probes.
            self._run_from(now, max(self._anchor.frame_at(now), marker.frame - self._burst_frames))
        elif self._bursts.is_known or marker.level == HAND_OVER:
            self._correct(marker, now)

    def _correct(self, marker: Marker, now: float) -> None:
        """Move the position towards a marker that has just been passed.

        The marker's frame can lie anywhere in its burst, so the marker and the time are both a
        little unsure. The new position is their mean, weighted by how far each can be trusted.
        """
        window_seconds, frame = now - self._looked, marker.frame - self._burst_frames / 2
        earliest, latest = self._anchor.frame_at(self._looked), self._anchor.frame_at(now)
        error = frame - min(max(frame, earliest), latest)
        self._learn_pace(marker, now)

        drift_frames = self._drift * (now - marker.set_at) * self._rate
        time_variance = max(self._variance - marker.variance, 0.0) + drift_frames**2
        marker_variance = self._variance_of(self._bursts.seconds)
        if abs(error) > self._tolerance_frames:
            # They cannot both be right: we have missed a pause, or seen one that was none.
            time_variance = max(time_variance, error**2)
            if error > 0:  # it came early, at any time since the last look
                error += min(window_seconds, _LONGEST_LOOK_SECONDS) / 2 * self._rate
        weight = time_variance / (time_variance + marker_variance)
        self._run_from(now, latest + weight * error)
        if error:
            added = weight * (marker_variance + self._variance_of(window_seconds))
            self._variance = marker.variance + added
            self._markers.forget_probes_inside(marker.level)  # they began with the wrong position

    def _learn_pace(self, marker: Marker, now: float) -> None:
        """Only a fast pace is learnt. A slow one may be due to pauses, and does no harm."""
        claimed_frames = (now - self._began) * self._rate
        is_fast = marker.frame - 2 * self._burst_frames > claimed_frames
        self._pace = min(marker.frame / claimed_frames, FASTEST_PACE) if is_fast else 1.0

    def _probes_to_start(self) -> list[int]:
        levels = self._markers.idle_levels(self._anchor.frame_at(self._looked))
        return levels if levels and self._heartbeat.playing else []

    def _start_probes(self) -> None:
        """Start the idle probes just after a burst, when we know which frame comes next."""
        if self._timed_burst is None or not self._bursts.is_known:
            return
        for level in self._probes_to_start():
            now = perf_counter()
            since_burst = now - self._timed_burst
            if since_burst > max(_PROMPT_SECONDS, self._bursts.seconds / 2):
                return
            latest_burst = now - since_burst % self._bursts.seconds
            first_frame = self._anchor.frame_at(latest_burst) + self._burst_frames
            self._markers.start_probe(level, first_frame, now, self._variance)
