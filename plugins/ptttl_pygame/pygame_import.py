"""Import pygame without its banner. The other modules import it, and its SDL, from here."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

__all__ = ["environment_flag", "pygame", "sdl_library"]


@contextmanager
def environment_flag(name: str) -> Iterator[None]:
    """Set an environment variable to "1" inside a `with` block, unless it has a value already."""
    was_unset = name not in os.environ
    os.environ.setdefault(name, "1")
    try:
        yield
    finally:
        if was_unset:
            os.environ.pop(name, None)


@cache
def sdl_library(name: str) -> Any:
    """Return "SDL2" or "SDL2_mixer" as pygame has loaded it, for what pygame does not pass on."""
    import ctypes

    # On Windows a library is found by its name, and elsewhere through any module that links to it.
    return ctypes.CDLL(f"{name}.dll" if os.name == "nt" else pygame.mixer.__file__)


with environment_flag("PYGAME_HIDE_SUPPORT_PROMPT"):
    import pygame
