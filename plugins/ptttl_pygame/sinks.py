"""Define the sinks "pygame" and "sfx".

They import pygame and numpy only once they are opened, so that listing the sinks stays quick.
The command line's list of sinks shows the first line of each class's docstring.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from ptttl_play import DeviceError, LiveSink, Output, Timeline, checked_arguments

if TYPE_CHECKING:
    from .outputs import Renderer


class MixerSink(LiveSink):
    """Synthesized, and streamed through pygame.mixer.

    This is the sink "pygame". The music is rendered about two seconds ahead, so a song may be of
    any length, and controls are heard at once. The game's mixer is used in whatever format it has,
    and one is started only if there is none.

    Args:
        allow_silence: If there is no audio device, play in silence rather than raise a DeviceError.
            The position and events still work.
    """

    has_lowpass = True
    _streams = True  # False to render each playback whole, as one Sound

    @checked_arguments
    def __init__(self, allow_silence: bool = False) -> None:
        self.allow_silence = allow_silence
        self._renderer: Renderer | None = None  # None while the sink is closed or silent

    def open(self) -> None:
        """Get the mixer ready, and start it if the game has not.

        Raises:
            DeviceError: There is no audio device, and `allow_silence` is False. The error is also
                a `pygame.error`.
        """
        from .log import log_silence
        from .mixer import open_mixer
        from .outputs import Renderer

        try:
            mixer = open_mixer()
        except DeviceError as error:
            if not self.allow_silence:
                raise
            if self.description != "silent":  # once, though `open` comes before every playback
                log_silence(error)
            self._renderer = None
            self.description = "silent"
            return
        if not (self._renderer and self._renderer.mixer is mixer):
            self._renderer = Renderer(mixer)
            self.description = f"{mixer.rate} Hz"

    @checked_arguments
    def prepare(self, timeline: Timeline) -> None:
        """Do the work that would otherwise delay the start of a song.

        Args:
            timeline: The song that has been loaded.
        """
        if self._renderer:
            self._renderer.warm_up(timeline, needs_ring=self._streams)

    def connect(self) -> Output:
        """Return a new output for one playback. Call `open` first.

        Raises:
            DeviceError: The program runs in a browser, which has no threads.
        """
        if sys.platform == "emscripten":
            # A player needs a thread. pygbag would run its loop in the page's only thread, forever.
            raise DeviceError(
                "music cannot be played in a browser, which has no threads. load_sound works "
                "there: load_sound(song, loop=True).play(loops=-1)"
            )
        from .outputs import EffectOutput, SilentOutput
        from .streaming_output import StreamingOutput

        if not self._renderer:
            return SilentOutput()
        return StreamingOutput(self._renderer) if self._streams else EffectOutput(self._renderer)

    def close(self) -> None:
        """Free the synthesizer and the ring buffer. The mixer stays open for the game."""
        self._renderer = None


class EffectSink(MixerSink):
    """Loaded whole as a pygame.mixer.Sound, and played as a sound effect.

    This is the sink "sfx". The Sound plays on one of the game's own channels, and each control
    renders the rest of it again, which can click. `play` raises a ValueError for a song that loops
    forever or lasts more than an hour. `allow_silence` is as in `MixerSink`.
    """

    _streams = False
