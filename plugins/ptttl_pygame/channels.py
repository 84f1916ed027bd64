"""The mixer channels that we add above the game's own, and our Sounds on them.

The game can stop, take or remove any channel at any time, so nothing here assumes that a channel
is still ours. Use all of it under `quit_guard.lock`.
"""

from __future__ import annotations

from weakref import WeakSet

from .pygame_import import pygame

_CHANNELS_PER_STREAM = 5  # its ring, its heartbeat and three probes
_SPARE_CHANNELS = 2  # added if the game's Sounds fill all the others, and only for a ring


class ChannelPool:
    """Our channels in one mixer. They are added once and used again.

    The number of channels is never lowered: the game may hold a Channel object for one of ours,
    and on pygame 2.6 playing on a freed channel corrupts the heap.
    """

    def __init__(self) -> None:
        self._indexes: list[int] = []
        self._streams = 0  # how many are open
        self._count = pygame.mixer.get_num_channels()  # as we last saw it
        self._has_moved_up = False
        self._rings: WeakSet[pygame.mixer.Sound] = WeakSet()

    def join(self) -> None:
        """Make room for one more stream."""
        self._streams += 1
        self._grow_to(self._usual_size)

    def leave(self) -> None:
        self._streams -= 1

    def idle_channel(self, preferred: int | None = None) -> int | None:
        """Return the index of one of our channels that is not playing, if there is one."""
        self._grow_to(self._usual_size)
        idle = [index for index in self._indexes if self._is_idle(index)]
        return preferred if preferred in idle else next(iter(idle), None)

    def channel_for_a_ring(self, ring: pygame.mixer.Sound) -> int:
        """Return the index of a channel for the music itself, which cannot do without one."""
        self._rings.add(ring)
        if (index := self.idle_channel()) is not None:
            return index
        if len(self._indexes) < self._usual_size + _SPARE_CHANNELS:
            self._grow_to(len(self._indexes) + 1)
            return self._indexes[-1]
        # Cut off the shortest Sound. That is a probe or a heartbeat, if any is left.
        return min(self._indexes, key=_sound_seconds)

    @property
    def _usual_size(self) -> int:
        return _CHANNELS_PER_STREAM * self._streams

    def _is_idle(self, index: int) -> bool:
        """Whether a channel is free. SDL wrongly says so of a ring's during the hand-over."""
        channel = pygame.mixer.Channel(index)
        return not channel.get_busy() and channel.get_sound() not in self._rings

    def _grow_to(self, size: int) -> None:
        self._notice_resize()
        if (missing := size - len(self._indexes)) > 0:
            self._indexes += range(self._count, self._count + missing)
            self._count += missing
            pygame.mixer.set_num_channels(self._count)

    def _notice_resize(self) -> None:
        """When the game sets the number of channels, all of them become its own.

        We move above a raised number only once, as some games add a channel whenever they run out.
        """
        count = pygame.mixer.get_num_channels()
        if count < self._count:
            self._indexes = []
        elif count > self._count and self._indexes and not self._has_moved_up:
            self._indexes, self._has_moved_up = [], True
        self._count = count


class OwnSound:
    """A Sound of ours, and the channel on which it was last started."""

    def __init__(self, pool: ChannelPool, sound: pygame.mixer.Sound) -> None:
        self._pool, self._sound = pool, sound
        self._index: int | None = None

    @property
    def playing(self) -> bool:
        """Whether the Sound is on its channel. A paused one counts as playing."""
        channel = self._channel
        return channel is not None and channel.get_busy()

    def unpause(self) -> None:
        if channel := self._channel:
            channel.unpause()

    def stop(self) -> None:
        for _ in range(2):  # on pygame-ce, the first stop starts the Sound that is queued
            if channel := self._channel:
                channel.stop()

    @property
    def _channel(self) -> pygame.mixer.Channel | None:
        """The channel, unless the game has removed it, stopped it or taken it for its own Sound."""
        if self._index is None or self._index >= pygame.mixer.get_num_channels():
            return None
        channel = pygame.mixer.Channel(self._index)
        return channel if channel.get_sound() is self._sound else None

    def _idle_channel(self) -> pygame.mixer.Channel | None:
        self._index = self._pool.idle_channel(preferred=self._index)
        return None if self._index is None else pygame.mixer.Channel(self._index)


def _sound_seconds(index: int) -> float:
    sound = pygame.mixer.Channel(index).get_sound()
    return sound.get_length() if sound else 0.0
