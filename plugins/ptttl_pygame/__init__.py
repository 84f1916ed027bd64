"""Play songs through pygame.mixer, as a game's music or as its sound effects.

`music` stands in for `pygame.mixer.music`, and `Music()` makes more players like it. `load_sound`,
`load_stems` and `SoundBank` turn songs into ordinary `pygame.mixer.Sound` objects. The package
also supplies the sinks "pygame" and "sfx". The manual page is docs/games.md. To see how music
reaches the mixer, read `streaming_output.py` first, and then `stream.py`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Music", "SoundBank", "load_sound", "load_stems", "music"]

if TYPE_CHECKING:
    from .bank import SoundBank
    from .effects import load_sound, load_stems
    from .game_music import Music, music
else:
    # The names are imported on first use, so that listing the sinks does not import pygame.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = {"Music": ".game_music", "music": ".game_music", "SoundBank": ".bank"}
        module = modules.get(name, ".effects")
        return getattr(import_module(module, __name__), name)

    def __dir__() -> list[str]:
        return __all__
