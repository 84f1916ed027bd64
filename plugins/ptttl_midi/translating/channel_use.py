"""Record which of a port's channels are in use, so that two playbacks do not take the same one.

This only keeps the record. `routing.py` chooses the channels.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

from .channel_state import Leftovers


class ChannelUse:
    """The channels of one port that each playback holds.

    A *holder* is the object that stands for a playback, which is its Translator. Its channels
    become free when it releases them, or, failing that, when it is garbage-collected.

    Attributes:
        lock: Take this around `held_by_others` and `claim`, or two playbacks could collide.
        leftovers: The programs, banks and controllers that finished playbacks left off their
            defaults. The next song on that channel resets them, unless it sets them itself.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.leftovers: Leftovers = frozenset()
        self._channels: WeakKeyDictionary[object, set[int]] = WeakKeyDictionary()

    def held_by_others(self, holder: object) -> set[int]:
        """Return the channels that are held by any playback other than `holder`."""
        others = (held for each, held in self._channels.items() if each is not holder)
        return set().union(*others)

    def claim(self, holder: object, channels: Iterable[int]) -> None:
        """Add `channels` to those that `holder` holds."""
        self._channels.setdefault(holder, set()).update(channels)

    def release(self, holder: object, leftovers: Leftovers) -> None:
        """Free the channels of `holder`, and record the `leftovers` that it leaves on them."""
        with self.lock:
            held = self._channels.pop(holder, set())
            others = {each for each in self.leftovers if each[0] not in held}
            self.leftovers = frozenset(others | {each for each in leftovers if each[0] in held})


_by_identity: dict[str, ChannelUse] = {}
_by_open_port: WeakKeyDictionary[Any, ChannelUse] = WeakKeyDictionary()


def channel_use_of_named_port(identity: str) -> ChannelUse:
    """Return the shared record for a port that we opened, by its `identity` in ports/finding.py."""
    return _by_identity.setdefault(identity, ChannelUse())


def channel_use_of_open_port(port: Any) -> ChannelUse:
    """Return the shared record for a mido port that the caller has opened.

    A port that cannot be a weak key gets a record of its own, so its players may share a channel.
    """
    try:
        return _by_open_port.setdefault(port, ChannelUse())
    except TypeError:  # any object with a `send` method will do as a port
        return ChannelUse()
