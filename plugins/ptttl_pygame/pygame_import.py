"""Import pygame without its banner. The other modules import it from here."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["environment_flag", "pygame"]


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


with environment_flag("PYGAME_HIDE_SUPPORT_PROMPT"):
    import pygame
