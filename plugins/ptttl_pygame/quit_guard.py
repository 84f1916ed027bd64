"""Keeping our thread out of the mixer while the game closes it.

`Channel.play` lets other threads run, and then writes to memory that `mixer.quit` frees. pygame
has no lock for this and no hook, and `get_init` says yes until the quitting is over. So
`pygame.mixer.quit`, which `pygame.quit` calls too, is wrapped: it first takes `lock`.
"""

from __future__ import annotations

import threading
from functools import wraps

from .pygame_import import pygame

lock = threading.RLock()  # held for every use of a channel
count = 0  # how often the mixer has been quit


def _guard() -> None:
    unguarded = pygame.mixer.quit

    @wraps(unguarded)
    def quit() -> None:
        global count
        with lock:
            count += 1
            unguarded()

    pygame.mixer.quit = quit


if pygame.mixer:  # false in a pygame that was built without it
    _guard()
