"""The sinks `pygame` and `sfx`. They import pygame only once they are opened."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from ptttl_play import DeviceError, LiveSink, Output, Timeline

if TYPE_CHECKING:
    from .outputs import Renderer


class MixerSink(LiveSink):
    """Synthesized, and streamed through pygame.mixer."""

    streams = True

    def __init__(self, allow_silence: bool = False) -> None:
        self.allow_silence = allow_silence
        self._renderer: Renderer | None = None

    def open(self) -> None:
        from .mixer import open_mixer
        from .outputs import Renderer

        try:
            mixer = open_mixer()
        except DeviceError:
            if not self.allow_silence:
                raise
            self._renderer, self.description = None, "silent"
            return
        if not (self._renderer and self._renderer.mixer is mixer):
            self._renderer, self.description = Renderer(mixer), f"{mixer.rate} Hz"

    def prepare(self, timeline: Timeline) -> None:
        if self._renderer:
            self._renderer.warm_up(timeline, self.streams)

    def connect(self) -> Output:
        if sys.platform == "emscripten":
            # A player needs a thread, and pygbag would run that on the page's own, for ever.
            raise DeviceError(
                "music cannot be played in a browser, which has no threads. load_sound works "
                "there: load_sound(song).play(loops=-1)"
            )
        from .outputs import EffectOutput, SilentOutput
        from .streaming_output import StreamingOutput

        if not self._renderer:
            return SilentOutput()
        return StreamingOutput(self._renderer) if self.streams else EffectOutput(self._renderer)

    def close(self) -> None:
        self._renderer = None


class EffectSink(MixerSink):
    """Loaded whole as a pygame.mixer.Sound, and played as a sound effect."""

    streams = False
