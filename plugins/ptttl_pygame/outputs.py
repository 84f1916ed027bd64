"""The ways to make a plan heard through the mixer."""

from __future__ import annotations

from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from ptttl_play import MAX_SECONDS_IN_MEMORY, Output, Plan, Synth, Timeline

from . import quitting
from .library import pygame
from .mixer import Mixer
from .ring import Ring
from .stream import Stream

_AHEAD_SECONDS = 2.2  # at least this much is ready, and so a game may stall for that long
_TOP_UP_SECONDS = 0.6
_URGENT_SECONDS = 0.25  # of a change, written before the rest is rendered


class Renderer:
    """A synthesizer for this mixer. It outlives a playback, and so do its notes and its ring."""

    def __init__(self, mixer: Mixer) -> None:
        self.mixer = mixer
        self._synth = Synth(mixer.rate, min(mixer.channels, 2))

    @cached_property
    def ring(self) -> Ring:
        return Ring(self.mixer)

    def samples(self, song: Plan | Timeline, first: int, seconds: float) -> NDArray[np.float32]:
        return self._synth.render(song, first, round(seconds * self.mixer.rate))

    def warm_up(self, timeline: Timeline) -> None:
        self.samples(timeline, 0, _AHEAD_SECONDS + _TOP_UP_SECONDS)


class _Rendered(Output):
    linger = 0.1  # the device's own buffer

    def __init__(self, renderer: Renderer) -> None:
        super().__init__()
        self._renderer, self._mixer, self._rate = renderer, renderer.mixer, renderer.mixer.rate

    @property
    def gone(self) -> bool:
        return not self._mixer.alive


class Streamed(_Rendered):
    """Rendered ahead, and again from where a change takes hold.

    What is ahead is also kept at full volume, so that a change of volume needs no synthesis.
    """

    def __init__(self, renderer: Renderer) -> None:
        super().__init__(renderer)
        self._ring = renderer.ring
        self._stream: Stream | None = None
        self._full_plan: Plan | None = None
        self._full_first, self._full = 0, np.zeros(0, np.float32)

    def now(self) -> float:
        return self._stream.heard() / self._rate if self._stream else 0.0

    def earliest(self) -> float:
        return self._stream.changeable() / self._rate if self._stream else 0.0

    def restart(self) -> None:
        if self._stream:
            self._stream.unpause()

    def follow(self, plan: Plan, start: float) -> None:
        first, full_plan = round(start * self._rate), plan.at_full_volume()
        self._volume = plan.volume
        kept = self._full[first - self._full_first :] if first >= self._full_first else ()
        if full_plan != self._full_plan or len(kept) <= _URGENT_SECONDS * self._rate:
            # Before the stream has begun, nothing is urgent.
            seconds = _URGENT_SECONDS if self._stream else _AHEAD_SECONDS + _URGENT_SECONDS
            self._full_plan, self._full_first = full_plan, first
            self._full = self._renderer.samples(full_plan, first, seconds)
        self._write(first)
        self._top_up(0.1)

    def feed(self) -> float:
        assert self._stream
        self._top_up(_TOP_UP_SECONDS)
        return self._stream.tend()

    def close(self) -> None:
        if self._stream:
            self._stream.close()

    def _top_up(self, spare_seconds: float) -> None:
        assert self._stream and self._full_plan
        changeable, end = self._stream.changeable(), self._full_first + len(self._full)
        missing_seconds = _AHEAD_SECONDS - (end - changeable) / self._rate
        if missing_seconds > 0 and not self.gone:
            more = self._renderer.samples(self._full_plan, end, missing_seconds + spare_seconds)
            first = max(self._stream.resume_frame, self._full_first)
            keep = max(min(first, changeable), self._full_first)
            self._full = np.concatenate((self._full[keep - self._full_first :], more))
            self._full_first = keep
            self._write(first)

    def _write(self, first: int) -> None:
        samples, volume = self._full[first - self._full_first :], self._volume
        if volume.end > first / self._rate:
            times = np.arange(first, first + len(samples)) / self._rate
            gain = np.interp(times, (volume.start, volume.end), (volume.old, volume.new))
            pcm = self._mixer.pcm((samples.T * gain.astype(np.float32)).T)
        else:
            pcm = self._mixer.pcm(samples, volume.new)
        if self._stream:
            self._stream.write(first, pcm)
        else:
            self._stream = Stream(self._mixer, self._ring, pcm)


class Whole(_Rendered):
    """Rendered to the end as one Sound, which then plays with no help from Python."""

    _sound: pygame.mixer.Sound | None = None

    def follow(self, plan: Plan, start: float) -> None:
        seconds = 0.0 if plan.paused else max(plan.end - start, 0.0)
        if seconds > MAX_SECONDS_IN_MEMORY:
            cause = "cannot loop forever" if seconds == inf else "has a limit of one hour"
            raise ValueError(f"a sound effect is held in memory, and {cause}: use the sink pygame")
        pcm = self._mixer.pcm(self._renderer.samples(plan, round(start * self._rate), seconds))
        with quitting.lock:
            if self.gone:
                return
            old, self._sound = self._sound, pygame.mixer.Sound(buffer=pcm) if len(pcm) else None
            if old:
                old.fadeout(30)
            if self._sound:
                self._sound.play(fade_ms=30 if start else 0)
        if not start:
            Output.__init__(self)  # the clock starts with the sound, not with its rendering

    def feed(self) -> float:
        return inf

    def close(self) -> None:
        with quitting.lock:
            if self._sound and not self.gone:
                self._sound.stop()


class Silent(Output):
    """Only a clock, so that position and events work without a device."""

    def follow(self, plan: Plan, start: float) -> None:
        """There is nothing to deliver."""

    def feed(self) -> float:
        return inf

    def close(self) -> None:
        """There is nothing to silence."""
