"""Reading the mixer's own clock, without its thread ever needing the interpreter.

When a Sound ends, SDL's audio thread calls pygame, which waits for the interpreter while the whole
mixer is silent. But a very short Sound that loops a set number of times is finished in the branch
of SDL_mixer that fills a buffer with repeats, and that branch calls nobody. Its channel just stops
being busy, after an exact number of frames, and later if the mixer was paused.

This is how SDL_mixer behaves, and not what it promises. If the call does come, all still works,
except that a stalled game can be heard.
"""

from __future__ import annotations

from .channel import OwnChannel
from .library import pygame
from .mixer import Mixer

_PIECE_FRAMES = 16
SHORTEST_FRAMES = 2 * _PIECE_FRAMES  # the last piece must not be the first of a buffer


class Probe(OwnChannel):
    def __init__(self, mixer: Mixer) -> None:
        super().__init__(mixer, pygame.mixer.Sound(buffer=mixer.silence * _PIECE_FRAMES))
        self.end_frame: int | None = None  # of the mixer's, while we wait for it

    def start(self, first_frame: int, frames: int) -> None:
        """It begins with the mixer's next buffer. `frames` is a multiple of SHORTEST_FRAMES."""
        self.play(loops=frames // _PIECE_FRAMES - 1)
        self.end_frame = first_frame + frames
