"""pygame, imported without its banner."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["hint", "pygame"]


@contextmanager
def hint(name: str) -> Iterator[None]:
    """Switch on one of pygame's or SDL's environment variables for a moment."""
    added = name not in os.environ
    os.environ.setdefault(name, "1")
    try:
        yield
    finally:
        if added:
            os.environ.pop(name, None)


with hint("PYGAME_HIDE_SUPPORT_PROMPT"):
    import pygame
