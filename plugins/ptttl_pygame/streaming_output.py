"""The output for music: it renders a plan ahead of the mixer, and again after each change."""

from __future__ import annotations

from collections import deque
from math import inf
from threading import get_ident
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ptttl_play import Part, Plan

from .outputs import AHEAD_SECONDS, TOP_UP_SECONDS, MixerOutput, Renderer, is_small
from .render_buffer import RenderBuffer
from .stream import BLEND_SECONDS, IfLate, Stream

_URGENT_SECONDS = 0.28  # of a change, written before the rest is rendered
_SWEEP_SECONDS = 0.18  # changes that come closer together than this are a sweep, with more to come
_LEAST_FRESH_SECONDS = 0.06  # even in a sweep, this much is rendered anew before it is heard
_ONSET_SECONDS = 0.06  # of a change, by which we tell whether the same music goes on
_LONGEST_LEAD_SECONDS = 0.1
_TRIES_AT_A_CHANGE_OF_PITCH: tuple[IfLate, ...] = ("give up", "give up", "skip")
_LOCK_PATIENCE_SECONDS = 0.002


class _Change(NamedTuple):
    plan: Plan
    first: int  # the frame from which it holds


class StreamingOutput(MixerOutput):
    """Keeps over two seconds of music ready in a stream, so that the game may stall that long.

    After a change, a short stretch is rendered first, and the rest of the tape is *stale* until
    there is time for it. During a sweep it stays stale, and is only there in case of a stall.
    """

    works_in_background = True

    def __init__(self, renderer: Renderer) -> None:
        super().__init__(renderer)
        self._blend_frames = self._frames(BLEND_SECONDS)
        self._stream = Stream(self._mixer, renderer.ring)
        self._changes: deque[_Change] = deque(maxlen=2)  # not yet rendered; any older are obsolete
        self._feeding_thread: int | None = None
        # The rest is used under the renderer's lock.
        self._tape = RenderBuffer(self._blend_frames)
        self._plan: Plan | None = None  # at full volume
        self._fresh_end = 0  # the tape is stale from this frame on
        self._changed_at = self._sweep_ends = -inf  # on perf_counter
        self._lead_seconds = 0.0  # how long a change of pitch has lately taken to render
        self._pitch_seam_end = 0

    def now(self) -> float:
        return self._stream.heard() / self._rate

    def earliest(self) -> float:
        return self._stream.changeable() / self._rate

    def restart(self) -> None:
        self._stream.unpause()

    def follow(self, plan: Plan, start: float) -> None:
        """Note the change for `feed`. If it is quick to render, the game's own call does that.

        The change is then heard even if the game stalls straight after the call.
        """
        self._changes.append(_Change(plan, self._frames(start)))
        if get_ident() == self._feeding_thread:
            return
        if self._renderer.lock.acquire(timeout=_LOCK_PATIENCE_SECONDS):
            try:
                if all(self._is_quick(change) for change in self._changes):
                    while self._changes:
                        self._apply(self._changes.popleft(), all_at_once=True)
            finally:
                self._renderer.lock.release()

    def feed(self) -> float:
        self._feeding_thread = get_ident()
        with self._renderer.lock:
            while self._changes:
                self._apply(self._changes.popleft())
            sleep_seconds = self._render_ahead()
        return min(sleep_seconds, self._stream.tend())

    def close(self) -> None:
        self._stream.close()

    def _frames(self, seconds: float) -> int:
        return round(seconds * self._rate)

    def _parts(self, plan: Plan | None, first: int, seconds: float) -> list[Part]:
        start = (first + 1) / self._rate
        return list(plan.parts(start, start + seconds)) if plan else []

    def _is_quick(self, change: _Change) -> bool:
        parts = self._parts(change.plan, change.first, AHEAD_SECONDS + TOP_UP_SECONDS)
        return all(map(is_small, {part.timeline for part in parts}))

    def _apply(self, change: _Change, all_at_once: bool = False) -> None:
        """Make a change heard. Unless `all_at_once`, most of the rendering is left for later."""
        plan, first, old_plan = change.plan.at_full_volume(), change.first, self._plan
        self._volume = change.plan.volume
        self._stream.expect_end(plan.end * self._rate)
        tape = self._tape
        if plan == old_plan and tape.first <= first < tape.end - self._frames(_URGENT_SECONDS):
            self._write(first)
            return

        is_sweep = perf_counter() < self._changed_at + _SWEEP_SECONDS
        old_parts, parts = (self._parts(each, first, _ONSET_SECONDS) for each in (old_plan, plan))
        if {part.key for part in parts} != {part.key for part in old_parts}:
            tape.begin_at(first, keep_rest=False)  # it is other music, and of no use in a stall
        # Before the stream has begun, nothing is urgent.
        seconds = AHEAD_SECONDS if all_at_once and not old_plan else _URGENT_SECONDS
        if self._begins_anew(plan, first, parts, old_parts):
            self._switch(plan, first, seconds, "wait")
        elif old_parts and parts and old_parts[0].transpose != parts[0].transpose:
            self._switch_pitch(plan, first)
        else:
            self._switch(plan, self._seam(first), seconds, "skip")
        if all_at_once:
            self._render(self._fresh_end - self._blend_frames, AHEAD_SECONDS + 0.1 - seconds)
        self._changed_at = perf_counter()
        if is_sweep:
            self._sweep_ends = self._changed_at + _SWEEP_SECONDS

    def _switch(self, plan: Plan, first: int, seconds: float, if_late: IfLate) -> bool:
        """Go over to `plan` at frame `first`. Returns False if it was too late, and gave up."""
        old_plan = self._plan
        if old_plan and first and self._parts(plan, first, BLEND_SECONDS):
            plan = self._renderer.synth.in_phase(plan, old_plan, first + self._blend_frames // 2)
        self._plan, self._fresh_end = plan, first
        self._tape.begin_at(first)
        if self._render(first, seconds, if_late):
            return True
        self._plan = old_plan
        return False

    def _switch_pitch(self, plan: Plan, first: int) -> None:
        """The old and the new waves are in phase at one frame only, so the seam must not slip."""
        for if_late in _TRIES_AT_A_CHANGE_OF_PITCH:
            began, seam = perf_counter(), self._seam(first, self._lead_seconds)
            in_time = self._switch(plan, seam, _URGENT_SECONDS, if_late)
            lead_seconds = max(2 * (perf_counter() - began), 0.9 * self._lead_seconds)
            self._lead_seconds = min(lead_seconds, _LONGEST_LEAD_SECONDS)
            if in_time:
                self._pitch_seam_end = seam + self._blend_frames
                return

    def _begins_anew(
        self, plan: Plan, first: int, parts: list[Part], old_parts: list[Part]
    ) -> bool:
        """Whether a song starts, jumps or resumes here, with no note going on from before.

        If such a change is rendered too late, it should wait rather than lose its beginning.
        """
        old_keys, start = {part.key for part in old_parts}, first / self._rate
        if all(part.key in old_keys for part in parts):
            return False
        voices = plan.voices(start + BLEND_SECONDS, start + _ONSET_SECONDS)
        return not any(voice.part.key in old_keys for voice in voices)

    def _seam(self, first: int, lead_seconds: float = 0.0) -> int:
        """Return the first frame from `first` on that can still be written in `lead_seconds`."""
        late = self._stream.frames_late(first - self._frames(lead_seconds))
        return max(first, min(max(first + late, self._pitch_seam_end), self._stream.resume_frame))

    def _render_ahead(self) -> float:
        """Render the next block that is missing or stale, and return the seconds until another."""
        if not self._plan or self.gone:
            return inf
        tape, changeable = self._tape, self._stream.changeable()
        tape.begin_at(max(tape.first, min(changeable, self._stream.resume_frame)))
        is_stale = self._fresh_end < self._stream.resume_frame
        fresh_seconds = (self._fresh_end - changeable) / self._rate - _LEAST_FRESH_SECONDS
        sweep_seconds = self._sweep_ends - perf_counter()
        missing_seconds = AHEAD_SECONDS - (tape.end - changeable) / self._rate
        if is_stale and (sweep_seconds <= 0 or fresh_seconds <= 0):
            first = max(self._fresh_end - self._blend_frames, tape.first)
            self._fresh_end = max(self._fresh_end, first)
            self._render(first, _URGENT_SECONDS if sweep_seconds > 0 else TOP_UP_SECONDS)
        elif missing_seconds > 0:
            self._render(max(self._stream.resume_frame, tape.first), TOP_UP_SECONDS)
        else:
            return min(sweep_seconds, fresh_seconds) if is_stale else inf
        return 0.0

    def _render(self, first: int, seconds: float, if_late: IfLate = "skip") -> bool:
        assert self._plan
        frames = self._frames(seconds)
        self._tape.record(first, self._renderer.synth.render(self._plan, first, frames))
        if first <= self._fresh_end:
            self._fresh_end = first + frames - self._blend_frames
        return self._write(first, if_late)

    def _write(self, first: int, if_late: IfLate = "skip") -> bool:
        """Write the tape from frame `first` on into the stream, at the player's volume."""
        samples, volume = self._tape.read_from(first), self._volume
        if volume.end > first / self._rate and volume.end > volume.start:
            times = np.arange(first, first + len(samples)) / self._rate
            gain = np.interp(times, (volume.start, volume.end), (volume.old, volume.new))
            pcm = self._mixer.pcm((samples.T * gain.astype(np.float32)).T)
        else:
            pcm = self._mixer.pcm(samples, volume.new)
        return self._stream.write(first, pcm, if_late)
