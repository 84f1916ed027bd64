"""What the players of one program have to know of each other when they use the same port."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary


class ChannelUse:
    """The channels that each playback holds, and those that are left on a program of ours."""

    def __init__(self) -> None:
        self.lock = threading.RLock()  # held from looking for free channels to taking them
        self.programmed: frozenset[int] = frozenset()
        self._channels: WeakKeyDictionary[object, set[int]] = WeakKeyDictionary()

    def held_by_others(self, holder: object) -> set[int]:
        others = (held for each, held in self._channels.items() if each is not holder)
        return set().union(*others)

    def take(self, holder: object, channels: Iterable[int]) -> None:
        self._channels.setdefault(holder, set()).update(channels)

    def release(self, holder: object, programmed: frozenset[int]) -> None:
        with self.lock:
            held = self._channels.pop(holder, set())
            self.programmed = (self.programmed - held) | (programmed & held)


_named: dict[str, ChannelUse] = {}
_open_ports: WeakKeyDictionary[Any, ChannelUse] = WeakKeyDictionary()


def channel_use_of_named_port(identity: str) -> ChannelUse:
    return _named.setdefault(identity, ChannelUse())


def channel_use_of_open_port(port: Any) -> ChannelUse:
    """For a mido port that the caller has opened."""
    try:
        return _open_ports.setdefault(port, ChannelUse())
    except TypeError:  # any object with a `send` will do as a port, and not all can be keys
        return ChannelUse()
