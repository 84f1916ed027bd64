"""The ways to make a plan heard through the mixer."""

from __future__ import annotations

from math import inf
from typing import Any

from numpy.typing import NDArray

from ptttl_play import Output, Plan, Synth, Timeline

from .mixer import Mixer, pygame
from .stream import Stream

# Seconds of sound kept ready. A busy game leaves us the interpreter only every 5 ms.
_LEAST_AHEAD = 1.25
_TOP_UP = 0.75
_MOST_SECONDS = 3600


class Renderer:
    """A synthesizer in the mixer's format. It outlives a playback, and so do its cached notes."""

    def __init__(self, mixer: Mixer) -> None:
        self.mixer = mixer
        self._synth = Synth(mixer.rate, min(mixer.channels, 2))

    def pcm(self, song: Plan | Timeline, first: int, seconds: float) -> NDArray[Any]:
        return self.mixer.pcm(self._synth.render(song, first, round(seconds * self.mixer.rate)))

    def warm_up(self, timeline: Timeline) -> None:
        self.pcm(timeline, 0, _LEAST_AHEAD)


class _Rendered(Output):
    linger = 0.1  # the device's own buffer

    def __init__(self, renderer: Renderer) -> None:
        super().__init__()
        self._mixer, self._rate, self._pcm = renderer.mixer, renderer.mixer.rate, renderer.pcm

    @property
    def gone(self) -> bool:
        return not self._mixer.alive


class Streamed(_Rendered):
    """Rendered a little ahead, and again from where a change takes hold."""

    _stream: Stream | None = None

    def now(self) -> float:
        return self._stream.heard() / self._rate if self._stream else 0.0

    def earliest(self) -> float:
        return self._stream.safe() / self._rate if self._stream else 0.0

    def follow(self, plan: Plan, start: float) -> None:
        first = round(start * self._rate)
        self._plan, pcm = plan, self._pcm(plan, first, _LEAST_AHEAD)
        if self._stream:
            self._stream.write(first, pcm)
        else:
            self._stream = Stream(self._mixer, pcm)

    def feed(self) -> float:
        stream = self._stream
        assert stream
        stream.check()
        safe = stream.safe()
        first = max(stream.written, safe)
        spare = (first - safe) / self._rate - _LEAST_AHEAD
        if spare > -0.1:
            return spare + 0.11
        stream.write(first, self._pcm(self._plan, first, _TOP_UP))
        return 0.001

    def close(self) -> None:
        if self._stream:
            self._stream.close()


class Whole(_Rendered):
    """Rendered to the end as one Sound, which then plays with no help from Python."""

    _sound: pygame.mixer.Sound | None = None

    def follow(self, plan: Plan, start: float) -> None:
        seconds = 0.0 if plan.paused else max(plan.end - start, 0.0)
        if seconds > _MOST_SECONDS:
            cause = "cannot loop forever" if seconds == inf else "has a limit of one hour"
            raise ValueError(f"a sound effect is held in memory, and {cause}: use the sink pygame")
        if not self._mixer.alive:
            return
        pcm = self._pcm(plan, round(start * self._rate), seconds)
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
        if self._sound and self._mixer.alive:
            self._sound.stop()


class Silent(Output):
    """Only a clock, so that position and events work without a device."""

    def follow(self, plan: Plan, start: float) -> None:
        """There is nothing to deliver."""

    def feed(self) -> float:
        return inf

    def close(self) -> None:
        """There is nothing to silence."""
