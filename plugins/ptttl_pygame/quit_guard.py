"""Keep the player's thread from using the mixer while the game closes it.

`Channel.play` releases the GIL, and then writes to memory that `mixer.quit` frees. pygame has no
lock and no hook for this, and `get_init` reports an open mixer until `quit` has finished. So
importing this module wraps `pygame.mixer.quit`, to make it take `lock` first. `pygame.quit` calls
the wrapper too.
"""

from __future__ import annotations

import threading
from functools import wraps

from .pygame_import import pygame

lock = threading.RLock()  # held whenever an output uses a channel
quit_count = 0  # how often the mixer has been quit, by which `Mixer.alive` notices a restart


def _wrap_quit() -> None:
    original_quit = pygame.mixer.quit

    @wraps(original_quit)
    def quit() -> None:
        global quit_count
        with lock:
            quit_count += 1
            original_quit()

    pygame.mixer.quit = quit


if pygame.mixer:  # false in a pygame that was built without a mixer
    _wrap_quit()
