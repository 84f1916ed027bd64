"""Music and sound effects for pygame."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Music", "SoundBank", "load_sound", "load_stems", "music"]

if TYPE_CHECKING:
    from .effects import SoundBank, load_sound, load_stems
    from .game_music import Music, music
else:
    # Loaded on first use, so that listing the sinks does not import pygame.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = ".game_music" if name.lower() == "music" else ".effects"
        return getattr(import_module(module, __name__), name)

    def __dir__() -> list[str]:
        return __all__
