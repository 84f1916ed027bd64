"""Play a plan as one sound effect, or in silence.

`sinks.py` makes these outputs. `Renderer` and `MixerOutput` are also used by the output for music,
in `streaming_output.py`.
"""

from __future__ import annotations

import threading
from math import inf

from ptttl_play import MAX_SECONDS_IN_MEMORY, Output, Plan, Synth, Timeline

from . import mixer_calls
from .mixer import Mixer
from .pygame_import import pygame
from .ring import Ring

AHEAD_SECONDS = 2.2  # at least this much music is ready, and so a game may stall for that long

_MOST_NOTES_OF_A_SMALL_SONG = 1000
_EFFECT_CROSSFADE_MS = 30  # from one Sound to the next, when a control changes a playing effect


class Renderer:
    """A synthesizer and a ring buffer for one mixer.

    The sink keeps it from one playback to the next, so that the synthesizer's cache and the ring
    buffer are reused.
    """

    def __init__(self, mixer: Mixer) -> None:
        self.mixer = mixer
        self.synth = Synth(mixer.rate, min(mixer.channels, 2))
        self.lock = threading.Lock()  # guards the synthesizer while music is streamed
        self.ring = Ring(mixer)

    def warm_up(self, timeline: Timeline, *, needs_ring: bool) -> None:
        """Fill the synthesizer's cache and make the ring buffer, so that `play` starts quickly.

        This is skipped for a large song, which is left to the player's thread, and while the
        synthesizer is in use.
        """
        if not is_small(timeline) or not self.lock.acquire(blocking=False):
            return
        try:
            self.synth.render(timeline, 0, round(AHEAD_SECONDS * self.mixer.rate))
            with mixer_calls.lock:
                if needs_ring and self.mixer.alive:
                    _ = self.ring.sound  # it is made on first use
                    self.mixer.layout.lay_out()
        finally:
            self.lock.release()


def is_small(timeline: Timeline) -> bool:
    """Return whether a song is so quick to render that the game's own thread may do it."""
    # A ringtone of 50 notes is small, and a MIDI file of 4,000 notes is not.
    return sum(map(len, timeline.song.tracks)) <= _MOST_NOTES_OF_A_SMALL_SONG


class MixerOutput(Output):
    """The base class of the outputs that synthesize their plan for the mixer."""

    linger = 0.1  # for the device's own buffer to play out

    def __init__(self, renderer: Renderer) -> None:
        super().__init__()
        self._renderer = renderer
        self._mixer = renderer.mixer
        self._rate = renderer.mixer.rate

    @property
    def gone(self) -> bool:
        """Whether the game has quit the mixer."""
        return not self._mixer.alive


class EffectOutput(MixerOutput):
    """An output that renders the whole plan as one Sound, which plays with no help from Python."""

    _sound: pygame.mixer.Sound | None = None

    def follow(self, plan: Plan, start: float) -> None:
        """Render `plan` from the clock time `start` to its end, and replace the playing Sound.

        Raises:
            ValueError: The plan loops forever, or lasts more than an hour.
        """
        seconds = 0.0 if plan.paused else max(plan.end - start, 0.0)
        if seconds > MAX_SECONDS_IN_MEMORY:
            cause = "cannot loop forever" if seconds == inf else "has a limit of one hour"
            raise ValueError(f"a sound effect is held in memory, and {cause}: use the sink pygame")
        is_beginning = start == 0
        first_frame = round(start * self._rate)
        frames = round(seconds * self._rate)
        pcm = self._mixer.to_pcm(self._renderer.synth.render(plan, first_frame, frames))
        with mixer_calls.lock:
            if self.gone:
                return
            old_sound = self._sound
            self._sound = self._mixer.own_sound(pcm) if len(pcm) else None
            if old_sound:
                old_sound.fadeout(_EFFECT_CROSSFADE_MS)
            if self._sound:
                self._sound.play(fade_ms=0 if is_beginning else _EFFECT_CROSSFADE_MS)
        if is_beginning:
            Output.__init__(self)  # resets the clock, so that the time for rendering is not counted

    def feed(self) -> float:
        """Return infinity, as the Sound needs no feeding."""
        return inf

    def close(self) -> None:
        """Stop the Sound at once."""
        with mixer_calls.lock:
            if self._sound and not self.gone:
                self._sound.stop()


class SilentOutput(Output):
    """An output that is only a clock, so that the position and events work without a device."""

    def follow(self, plan: Plan, start: float) -> None:
        """Do nothing, as there is no device to play the plan."""

    def feed(self) -> float:
        """Return infinity, as nothing is ever due."""
        return inf

    def close(self) -> None:
        """Do nothing, as there is no sound to stop."""
