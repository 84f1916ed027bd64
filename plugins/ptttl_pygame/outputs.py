"""The outputs for sound effects and for silence, and the parts that `streaming_output.py` shares."""

from __future__ import annotations

import threading
from math import inf

from ptttl_play import MAX_SECONDS_IN_MEMORY, Output, Plan, Synth, Timeline

from . import quit_guard
from .mixer import Mixer
from .pygame_import import pygame
from .ring import Ring

AHEAD_SECONDS = 2.2  # at least this much music is ready, and so a game may stall for that long
TOP_UP_SECONDS = 0.6  # it is rendered in blocks of this length

_MOST_NOTES_OF_A_SMALL_SONG = 1000


class Renderer:
    """A synthesizer for one mixer. It outlives a playback, and so do its cache and its ring."""

    def __init__(self, mixer: Mixer) -> None:
        self.mixer = mixer
        self.synth = Synth(mixer.rate, min(mixer.channels, 2))
        self.lock = threading.Lock()  # held while the synthesizer is in use
        self.ring = Ring(mixer)

    def warm_up(self, timeline: Timeline, streams: bool) -> None:
        """Do now what would delay a small song's start. For others, the player's thread does it."""
        if not is_small(timeline) or not self.lock.acquire(blocking=False):
            return
        try:
            self.synth.render(timeline, 0, round(AHEAD_SECONDS * self.mixer.rate))
            with quit_guard.lock:
                if streams and self.mixer.alive:
                    _ = self.ring.sound
        finally:
            self.lock.release()


def is_small(timeline: Timeline) -> bool:
    """Whether a song is quick enough to render that the game's own thread may do it."""
    return sum(map(len, timeline.song.tracks)) <= _MOST_NOTES_OF_A_SMALL_SONG


class MixerOutput(Output):
    """An output that synthesizes its plan for the mixer."""

    linger = 0.1  # the device's own buffer

    def __init__(self, renderer: Renderer) -> None:
        super().__init__()
        self._renderer, self._mixer, self._rate = renderer, renderer.mixer, renderer.mixer.rate

    @property
    def gone(self) -> bool:
        return not self._mixer.alive


class EffectOutput(MixerOutput):
    """Rendered to the end as one Sound, which then plays with no help from Python."""

    _sound: pygame.mixer.Sound | None = None

    def follow(self, plan: Plan, start: float) -> None:
        seconds = 0.0 if plan.paused else max(plan.end - start, 0.0)
        if seconds > MAX_SECONDS_IN_MEMORY:
            cause = "cannot loop forever" if seconds == inf else "has a limit of one hour"
            raise ValueError(f"a sound effect is held in memory, and {cause}: use the sink pygame")
        first, frames = round(start * self._rate), round(seconds * self._rate)
        pcm = self._mixer.pcm(self._renderer.synth.render(plan, first, frames))
        with quit_guard.lock:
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
        with quit_guard.lock:
            if self._sound and not self.gone:
                self._sound.stop()


class SilentOutput(Output):
    """Only a clock, so that position and events work without a device."""

    def follow(self, plan: Plan, start: float) -> None:
        """There is nothing to deliver."""

    def feed(self) -> float:
        return inf

    def close(self) -> None:
        """There is nothing to silence."""
