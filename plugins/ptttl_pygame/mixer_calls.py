"""Wrap pygame's mixer-wide calls, so that they reach the game's channels and not our music.

`pygame.mixer.music` is on no channel, so games call `mixer.stop`, `get_busy` and the like with only
their effects in mind. Our music has to be on a channel, and SDL cannot hide one. So importing this
module replaces those functions in `pygame.mixer`. It is the only place where we change the game's
process. Until music has been loaded, each of them only calls pygame's own.

Two of the wrappers do more:

- `mixer.pause` pauses our music too, by telling each player.
- `mixer.quit` guards against our thread, for which pygame has no lock or hook. It first takes
  `lock`, as our call of `Channel.play` releases the GIL, and then writes to memory that `quit`
  frees. `pygame.quit` calls the wrapper too.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import wraps
from operator import index
from typing import Any
from weakref import WeakSet

from ptttl_play import Output

from .channels import ChannelLayout
from .pygame_import import pygame, sdl_library

_GROUP_OF_THE_GAME = 1  # see `_longest_playing`; pygame's groups are addresses, and never odd

lock = threading.RLock()  # held whenever an output uses a channel
layout: ChannelLayout | None = None  # the open mixer's, once we have used that mixer
music_outputs: set[Output] = set()  # those that `mixer.pause` pauses
# Freeing a Sound calls SDL, and crashes if the game's thread is in `pygame.quit` just then. So the
# Sounds that our thread might free are kept from a `quit` until the next mixer is open.
own_sounds: WeakSet[pygame.mixer.Sound] = WeakSet()
kept_sounds: list[pygame.mixer.Sound] = []


def _stop(layout: ChannelLayout) -> None:
    for channel in layout.game_channels():
        channel.stop()


def _fadeout(layout: ChannelLayout, milliseconds: int, /) -> None:
    for channel in layout.game_channels():
        channel.fadeout(milliseconds)


def _pause(layout: ChannelLayout) -> None:
    for channel in layout.game_channels():
        channel.pause()
    for output in music_outputs.copy():
        output.hold(True)


def _unpause(layout: ChannelLayout) -> None:
    # Ours are paused only if the game has called the unwrapped `pause`.
    for channel in (*layout.game_channels(), *layout.claimed_channels()):
        channel.unpause()
    for output in music_outputs.copy():
        output.hold(False)


def _get_busy(layout: ChannelLayout) -> bool:
    return any(channel.get_busy() for channel in layout.game_channels())


def _get_num_channels(layout: ChannelLayout) -> int:
    return layout.game_count


def _set_num_channels(layout: ChannelLayout, count: int, /) -> None:
    if index(count) >= 0:  # SDL ignores any other
        with lock:
            layout.set_game_count(count)


def _set_reserved(layout: ChannelLayout, count: int, /) -> Any:
    return _pygames_own["set_reserved"](min(count, layout.game_count))


def _find_channel(layout: ChannelLayout, force: bool = False) -> pygame.mixer.Channel | None:
    channels = layout.game_channels()
    idle = next((channel for channel in channels if not channel.get_busy()), None)
    if idle or not (force and channels):
        return idle
    return channels[_longest_playing(len(channels))]


def _longest_playing(count: int) -> int:
    """Return the index of the channel whose Sound was started first, among the first `count`.

    Only SDL knows that, and only for a *group* of channels. So they are put in one for a moment,
    and then each goes back to the group of its Sound, by which `Sound.stop` finds it.
    """
    sdl = sdl_library("SDL2_mixer")
    for number in range(count):
        sdl.Mix_GroupChannel(number, _GROUP_OF_THE_GAME)
    oldest: int = sdl.Mix_GroupOldest(_GROUP_OF_THE_GAME)
    for number in range(count):
        sdl.Mix_GroupChannel(number, sdl.Mix_GetChunk(number) if sdl.Mix_Playing(number) else -1)
    return max(oldest, 0)  # it is -1 if all have just ended


def _recheck_under_lock(layout: ChannelLayout) -> bool:
    with lock:  # another thread may just be adding channels
        return layout.is_in_force


def _wrap(name: str, replacement: Callable[..., Any]) -> None:
    original = _pygames_own[name] = getattr(pygame.mixer, name)

    @wraps(original)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        current = layout
        if current and (current.is_in_force or _recheck_under_lock(current)):
            return replacement(current, *arguments, **keywords)
        return original(*arguments, **keywords)

    setattr(pygame.mixer, name, wrapper)


def _wrap_quit() -> None:
    original = pygame.mixer.quit

    @wraps(original)
    def quit() -> None:
        global layout
        with lock:
            layout = None
            kept_sounds[:] = own_sounds
            original()

    pygame.mixer.quit = quit


_pygames_own: dict[str, Callable[..., Any]] = {}
if pygame.mixer:  # false in a pygame that was built without a mixer
    _wrap_quit()
    _wrap("stop", _stop)
    _wrap("fadeout", _fadeout)
    _wrap("pause", _pause)
    _wrap("unpause", _unpause)
    _wrap("get_busy", _get_busy)
    _wrap("get_num_channels", _get_num_channels)
    _wrap("set_num_channels", _set_num_channels)
    _wrap("set_reserved", _set_reserved)
    _wrap("find_channel", _find_channel)
