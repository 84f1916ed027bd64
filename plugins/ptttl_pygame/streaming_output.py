"""Render a plan ahead of the mixer, and render it again after each change.

This is the output of the sink "pygame". Samples go from the synthesizer into a buffer, at
full volume. From there they get the player's volume and the mixer's format, and go to a `Stream`.

A *change* is a switch to a new plan, as after `pause` or `set_volume`. In a *stall*, the game holds
the GIL, so that the player's thread cannot run.

After a change, only a short stretch is rendered at first. The rest of the buffer is then *stale*:
it holds the old plan's sound until there is time to replace it. A *sweep* is a series of changes in
quick succession, as when a game's main loop sets the speed on every pass. During a sweep the rest
stays stale, and is only there in case the game stalls.

A *frame* is one sample for each speaker. Frames here are clock time multiplied by the sample rate.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from math import inf
from threading import get_ident
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptttl_play import Part, Plan

from . import mixer_calls
from .log import StreamLog
from .outputs import AHEAD_SECONDS, MixerOutput, Renderer, is_small
from .stream import CROSSFADE_SECONDS, IfLate, Stream

Samples = NDArray[np.float32]

_BLOCK_SECONDS = 0.6  # rendered at a time, when nothing is urgent
_STEADY_BLOCK_SECONDS = 1.5  # the same, once no change has come for this long: it costs less CPU
_URGENT_SECONDS = 0.28  # the start of a change, which is written before the rest is rendered
_SPARE_SECONDS = 0.1  # rendered beyond AHEAD_SECONDS, when a change is rendered all at once
_SWEEP_SECONDS = 0.18  # changes that come closer together than this are a sweep
_LEAST_FRESH_SECONDS = 0.06  # even in a sweep, stale sound is replaced this long before it is due
_ONSET_SECONDS = 0.06  # the start of a change that is examined to see if the same music continues
_LOCK_TIMEOUT_SECONDS = 0.005  # the longest that `follow` waits for the renderer

# A change of pitch is placed far enough ahead to be rendered in time. This *lead* is twice what the
# last such change took, and shrinks only slowly after a slow one.
_LEAD_PER_RENDER_TIME = 2
_LEAD_DECAY = 0.9
_LONGEST_LEAD_SECONDS = 0.1
# The `if_late` of each try in `_switch_pitch`. The last cannot give up, so the change is not lost.
_TRIES_AT_A_CHANGE_OF_PITCH: tuple[IfLate, ...] = ("give up", "give up", "skip")


class _Change(NamedTuple):
    """A new plan, and the frame from which it applies."""

    plan: Plan
    first_frame: int


class _RenderBuffer:
    """Float samples at full volume, for the frames from `first_frame` up to `end_frame`.

    As they are kept, a change of volume needs no synthesis.
    """

    def __init__(self, crossfade_frames: int) -> None:
        self.first_frame = 0
        self._samples: Samples = np.zeros(0, np.float32)
        self._fade_in = np.sin(np.linspace(0, np.pi / 2, crossfade_frames, dtype=np.float32)) ** 2

    @property
    def end_frame(self) -> int:
        """The frame after the last one in the buffer."""
        return self.first_frame + len(self._samples)

    def read_from(self, first_frame: int) -> Samples:
        """Return a view of the samples from `first_frame` on. It must not precede the buffer."""
        return self._samples[first_frame - self.first_frame :]

    def clear(self, first_frame: int) -> None:
        """Empty the buffer, and make it begin at `first_frame`."""
        self._samples = self._samples[:0]
        self.first_frame = first_frame

    def begin_at(self, first_frame: int) -> None:
        """Drop the samples before `first_frame`. If it lies before the buffer, drop all of them."""
        if first_frame < self.first_frame:
            self.clear(first_frame)
        else:
            self._samples = self.read_from(first_frame)
            self.first_frame = first_frame

    def write(self, first_frame: int, samples: Samples) -> None:
        """Put `samples` in at `first_frame`, with a crossfade where they join older ones.

        `first_frame` must lie in the buffer or at its end, and `samples` must be at least one
        crossfade long. The crossfades are made in `samples` itself.
        """
        fade_frames = len(self._fade_in)
        before = self._samples[: first_frame - self.first_frame]
        old = self.read_from(first_frame)
        replaced = old[: len(samples)]
        after = old[len(samples) :]
        if len(before) and len(old) >= fade_frames:
            samples[:fade_frames] = self._crossfade(old[:fade_frames], samples[:fade_frames])
        if len(after):
            ending = slice(-fade_frames, None)
            samples[ending] = self._crossfade(samples[ending], replaced[ending])
        self._samples = np.concatenate([piece for piece in (before, samples, after) if len(piece)])

    def _crossfade(self, old: Samples, new: Samples) -> Samples:
        # `Ring.crossfade` is the counterpart for the mixer's format. This one stays in float32,
        # and is transposed so that it works on both flat mono samples and stereo rows.
        return np.asarray(old + ((new - old).T * self._fade_in).T)


class StreamingOutput(MixerOutput):
    """An output that keeps over two seconds of music ready, so that a game may stall that long."""

    works_in_background = True

    def __init__(self, renderer: Renderer) -> None:
        super().__init__(renderer)
        self._crossfade_frames = self._to_frames(CROSSFADE_SECONDS)
        self._log = StreamLog(self._rate, self._mixer.bursts)
        self._stream = Stream(self._mixer, renderer.ring, self._log)
        self._changes: deque[_Change] = deque(maxlen=2)  # not yet rendered; any older are obsolete
        self._feeding_thread: int | None = None
        # The rest is used under the renderer's lock.
        self._buffer = _RenderBuffer(self._crossfade_frames)
        self._plan: Plan | None = None  # at full volume
        self._stale_from = 0  # the buffer is stale from this frame on
        self._changed_at = self._sweep_ends_at = -inf  # real times
        self._pitch_lead_seconds = 0.0
        self._pitch_crossfade_end = 0  # the frame at which the last change of pitch is complete

    def now(self) -> float:
        """Return the clock time that is being heard."""
        return self._stream.heard_frame() / self._rate

    def earliest(self) -> float:
        """Return the first clock time at which there is still time to change the sound."""
        return self._stream.changeable_frame() / self._rate

    def follow(self, plan: Plan, start: float) -> None:
        """Switch to `plan` at the clock time `start`.

        The rendering is left to `feed`, unless it is quick. In that case the game's own call does
        it, so that the change is heard even if the game stalls straight after the call.
        """
        mixer_calls.music_outputs.add(self)  # only now does it have its `hold`
        self._changes.append(latest := _Change(plan, self._to_frames(start)))
        if get_ident() == self._feeding_thread:  # the player's thread, which calls `feed` anyway
            return
        if self._renderer.lock.acquire(timeout=_LOCK_TIMEOUT_SECONDS):
            try:
                if all(self._is_quick_to_render(change) for change in self._changes):
                    while self._changes:
                        self._apply(self._changes.popleft(), all_at_once=True)
                elif self._is_quieter(latest):  # that much can be heard without rendering
                    self._change_volume(latest)
            finally:
                self._renderer.lock.release()

    def feed(self) -> float:
        """Render any changes and at most one more block. Return the seconds until the next call."""
        self._feeding_thread = get_ident()
        with self._renderer.lock:
            while self._changes:
                self._apply(self._changes.popleft())
            sleep_seconds = self._render_ahead()
        sleep_seconds = min(sleep_seconds, self._stream.maintain())
        # Logging can block, so it is done here with no lock held, and not if a change is waiting.
        if not self._changes:
            self._log.flush()
        return sleep_seconds

    def close(self) -> None:
        """Stop the sound at once."""
        mixer_calls.music_outputs.discard(self)
        self._stream.close()

    def _to_frames(self, seconds: float) -> int:
        return round(seconds * self._rate)

    def _parts(self, plan: Plan | None, first_frame: int, seconds: float) -> list[Part]:
        """Return the parts that sound at some time in the `seconds` after `first_frame`."""
        start = (first_frame + 1) / self._rate  # leaves out a part that ends at `first_frame`
        return list(plan.parts(start, start + seconds)) if plan else []

    def _music_keys(self, plan: Plan | None, first_frame: int) -> set[Hashable]:
        """Return the keys of the parts that sound just at `first_frame`, without any stinger's."""
        parts = self._parts(plan, first_frame, CROSSFADE_SECONDS)
        return {part.key for part in parts if not part.is_stinger}

    def _is_quick_to_render(self, change: _Change) -> bool:
        if self._changes_only_the_volume(change):
            return True
        parts = self._parts(change.plan, change.first_frame, AHEAD_SECONDS + _BLOCK_SECONDS)
        return all(map(is_small, {part.timeline for part in parts}))

    def _apply(self, change: _Change, *, all_at_once: bool = False) -> None:
        """Make a change heard. Unless `all_at_once`, most of the rendering is left for later."""
        if self._changes_only_the_volume(change):
            self._change_volume(change)
            return

        plan = change.plan.at_full_volume()
        first_frame = change.first_frame
        # `follow` may have applied a later change's volume already, which must not be undone.
        self._volume = (self._changes[-1] if self._changes else change).plan.volume
        self._stream.expect_end(plan.end * self._rate)
        is_sweep = perf_counter() < self._changed_at + _SWEEP_SECONDS
        # Before the stream has begun, nothing is urgent.
        seconds = AHEAD_SECONDS if all_at_once and not self._plan else _URGENT_SECONDS
        self._render_start_of_change(plan, first_frame, seconds)
        if all_at_once:
            remaining_seconds = AHEAD_SECONDS + _SPARE_SECONDS - seconds
            self._render(self._stale_from - self._crossfade_frames, remaining_seconds)
        self._changed_at = perf_counter()
        if is_sweep:
            self._sweep_ends_at = self._changed_at + _SWEEP_SECONDS

    def _changes_only_the_volume(self, change: _Change) -> bool:
        return change.plan.at_full_volume() == self._plan and self._is_buffered(change.first_frame)

    def _is_quieter(self, change: _Change) -> bool:
        return self._is_buffered(change.first_frame) and change.plan.volume.new < self._volume.new

    def _change_volume(self, change: _Change) -> None:
        """Write the samples that are already rendered to the stream again, at a new volume."""
        self._volume, first_frame = change.plan.volume, change.first_frame
        if self._volume.new == 0 and self._volume.end == self._volume.start:
            # `first_frame` leaves time for synthesis, which silence does not need.
            sooner_frame = max(self._stream.silencing_frame(), self._buffer.first_frame)
            self._write(min(first_frame, sooner_frame), if_late="ignore")
        else:
            self._write(first_frame)

    def _is_buffered(self, first_frame: int) -> bool:
        """Return whether the buffer holds the urgent stretch that begins at `first_frame`."""
        urgent_end = first_frame + self._to_frames(_URGENT_SECONDS)
        return self._buffer.first_frame <= first_frame and urgent_end < self._buffer.end_frame

    def _render_start_of_change(self, plan: Plan, first_frame: int, seconds: float) -> None:
        """Render the start of a new plan. The kind of change decides what happens if it is late."""
        old_parts = self._parts(self._plan, first_frame, _ONSET_SECONDS)
        parts = self._parts(plan, first_frame, _ONSET_SECONDS)
        if self._music_keys(plan, first_frame) != self._music_keys(self._plan, first_frame):
            self._buffer.clear(first_frame)  # it holds other music, which is of no use in a stall
        if self._starts_new_music(plan, first_frame, parts, old_parts):
            self._switch(plan, first_frame, seconds, if_late="wait")
        elif old_parts and parts and old_parts[0].transpose_ramp != parts[0].transpose_ramp:
            self._switch_pitch(plan, first_frame)
        else:
            switch_frame = self._writable_frame(first_frame)
            self._log.record_change_delayed(first_frame, switch_frame - first_frame)
            self._switch(plan, switch_frame, seconds, if_late="skip")

    def _switch(self, plan: Plan, first_frame: int, seconds: float, if_late: IfLate) -> bool:
        """Switch to `plan` at `first_frame`. Return False if it was too late, and gave up."""
        old_plan = self._plan
        if old_plan and first_frame and self._parts(plan, first_frame, CROSSFADE_SECONDS):
            middle_of_crossfade = first_frame + self._crossfade_frames // 2
            plan = self._renderer.synth.in_phase(plan, old_plan, middle_of_crossfade)
        self._plan = plan
        self._stale_from = first_frame
        self._buffer.begin_at(first_frame)
        if self._render(first_frame, seconds, if_late):
            return True
        self._plan = old_plan
        return False

    def _switch_pitch(self, plan: Plan, first_frame: int) -> None:
        """Switch to a plan with another pitch, at `first_frame` or as soon after as possible.

        The old and the new waves are in phase at one frame only, so the crossfade must not move. A
        write that comes too late is therefore given up, and rendered anew for a later frame.
        """
        for if_late in _TRIES_AT_A_CHANGE_OF_PITCH:
            began_at = perf_counter()
            switch_frame = self._writable_frame(first_frame, self._pitch_lead_seconds)
            is_written = self._switch(plan, switch_frame, _URGENT_SECONDS, if_late)
            render_seconds = perf_counter() - began_at
            lead_seconds = max(
                _LEAD_PER_RENDER_TIME * render_seconds, _LEAD_DECAY * self._pitch_lead_seconds
            )
            self._pitch_lead_seconds = min(lead_seconds, _LONGEST_LEAD_SECONDS)
            if is_written:
                self._log.record_change_delayed(first_frame, switch_frame - first_frame)
                self._pitch_crossfade_end = switch_frame + self._crossfade_frames
                return

    def _starts_new_music(
        self, plan: Plan, first_frame: int, parts: list[Part], old_parts: list[Part]
    ) -> bool:
        """Return whether a song starts, resumes or changes its place here, with no note held over.

        If such a change is rendered too late, it should wait rather than lose its beginning.
        """
        old_keys = {part.key for part in old_parts}
        if all(part.key in old_keys for part in parts):
            return False
        start = first_frame / self._rate
        voices = plan.voices(start + CROSSFADE_SECONDS, start + _ONSET_SECONDS)
        return not any(voice.part.key in old_keys for voice in voices)

    def _writable_frame(self, first_frame: int, lead_seconds: float = 0.0) -> int:
        """Return the first frame from `first_frame` on that is still writable in `lead_seconds`.

        The frame is moved past the crossfade of the last change of pitch, but never past the end
        of the music that is written.
        """
        late_frames = self._stream.frames_late(first_frame - self._to_frames(lead_seconds))
        frame = max(first_frame + late_frames, self._pitch_crossfade_end)
        return max(first_frame, min(frame, self._stream.append_frame))

    def _render_ahead(self) -> float:
        """Render the next block that is missing or stale, and return the seconds until another."""
        if not self._plan or self.gone:
            return inf
        buffer, stream = self._buffer, self._stream
        changeable_frame = stream.changeable_frame()
        buffer.begin_at(max(buffer.first_frame, min(changeable_frame, stream.silencing_frame())))
        earliest_frame = max(buffer.first_frame, min(changeable_frame, stream.append_frame))
        is_stale = self._stale_from < stream.append_frame
        # Stale sound is left alone until it is nearly due, or until the sweep is over.
        fresh_seconds = (self._stale_from - changeable_frame) / self._rate - _LEAST_FRESH_SECONDS
        sweep_seconds = self._sweep_ends_at - perf_counter()
        missing_seconds = AHEAD_SECONDS - (buffer.end_frame - changeable_frame) / self._rate
        if is_stale and (sweep_seconds <= 0 or fresh_seconds <= 0):
            first_frame = max(self._stale_from - self._crossfade_frames, earliest_frame)
            self._stale_from = max(self._stale_from, first_frame)
            self._render(first_frame, _URGENT_SECONDS if sweep_seconds > 0 else _BLOCK_SECONDS)
        elif missing_seconds > 0:
            is_steady = perf_counter() > self._changed_at + _STEADY_BLOCK_SECONDS
            seconds = _STEADY_BLOCK_SECONDS if is_steady else _BLOCK_SECONDS
            self._render(max(stream.append_frame, buffer.first_frame), seconds)
        else:
            return min(sweep_seconds, fresh_seconds) if is_stale else inf
        return 0.0

    def _render(self, first_frame: int, seconds: float, if_late: IfLate = "skip") -> bool:
        """Render a stretch into the buffer, and write it. Return False if the write gave up."""
        assert self._plan
        frames = self._to_frames(seconds)
        samples = self._renderer.synth.render(self._plan, first_frame, frames)
        self._buffer.write(first_frame, samples)
        if first_frame <= self._stale_from:
            self._stale_from = first_frame + frames - self._crossfade_frames
        return self._write(first_frame, if_late)

    def _write(self, first_frame: int, if_late: IfLate = "skip") -> bool:
        """Write the buffer from `first_frame` on into the stream, at the player's volume."""
        samples = self._buffer.read_from(first_frame)
        volume = self._volume
        if volume.end > max(volume.start, first_frame / self._rate):  # it is fading
            gain = volume.samples(first_frame, len(samples), self._rate)
            pcm = self._mixer.to_pcm((samples.T * gain).T)
        else:
            pcm = self._mixer.to_pcm(samples, volume.new)
        return self._stream.write(first_frame, pcm, if_late)
