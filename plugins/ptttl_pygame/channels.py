"""Add mixer channels above the game's own, and keep track of our Sounds on them.

The game can stop, take or remove any channel at any time, so nothing here assumes that a channel
is still ours. Hold `quit_guard.lock` while using anything in this module.
"""

from __future__ import annotations

from weakref import WeakSet

from .pygame_import import pygame

_CHANNELS_PER_STREAM = 5  # for its ring buffer, its heartbeat and three probes
_SPARE_CHANNELS = 2  # added if the game's Sounds fill all the others, and only for a ring buffer


class ChannelPool:
    """Our channels in one mixer. They are added once, and reused by later streams.

    The number of channels is never lowered: the game may hold a Channel object for one of ours,
    and on pygame 2.6 playing on a freed channel corrupts the heap.
    """

    def __init__(self) -> None:
        self._indexes: list[int] = []
        self._open_streams = 0
        self._mixer_channel_count = pygame.mixer.get_num_channels()  # as we last saw it
        self._has_moved_up = False
        self._ring_sounds: WeakSet[pygame.mixer.Sound] = WeakSet()

    def add_stream(self) -> None:
        """Make sure that there are enough channels for one more stream."""
        self._open_streams += 1
        self._grow_to(self._usual_size)

    def remove_stream(self) -> None:
        """Note that a stream has closed. Its channels stay in the pool."""
        self._open_streams -= 1

    def idle_channel(self, preferred: int | None = None) -> int | None:
        """Return the index of one of our channels that is not playing, or None if all are."""
        self._grow_to(self._usual_size)
        idle = [index for index in self._indexes if self._is_idle(index)]
        if preferred in idle:
            return preferred
        return idle[0] if idle else None

    def channel_for_a_ring(self, ring_sound: pygame.mixer.Sound) -> int:
        """Return the index of a channel for a ring buffer, even if all of ours are busy."""
        self._ring_sounds.add(ring_sound)
        index = self.idle_channel()
        if index is not None:
            return index
        if len(self._indexes) < self._usual_size + _SPARE_CHANNELS:
            self._grow_to(len(self._indexes) + 1)
            return self._indexes[-1]
        # Cut off the shortest Sound. That is a probe or a heartbeat, if any is left.
        return min(self._indexes, key=_sound_seconds)

    @property
    def _usual_size(self) -> int:
        return _CHANNELS_PER_STREAM * self._open_streams

    def _is_idle(self, index: int) -> bool:
        channel = pygame.mixer.Channel(index)
        # During a hand-over, SDL wrongly reports the ring buffer's channel as not busy.
        return not channel.get_busy() and channel.get_sound() not in self._ring_sounds

    def _grow_to(self, size: int) -> None:
        self._notice_resize()
        missing = size - len(self._indexes)
        if missing > 0:
            self._indexes += range(self._mixer_channel_count, self._mixer_channel_count + missing)
            self._mixer_channel_count += missing
            pygame.mixer.set_num_channels(self._mixer_channel_count)

    def _notice_resize(self) -> None:
        """Give up our channels if the game has changed the channel count, as it expects to own all.

        `_grow_to` then adds new ones above the game's. After a rise we do this only once, as some
        games add a channel whenever they run out, and the count would grow by a pool each time.
        """
        count = pygame.mixer.get_num_channels()
        if count < self._mixer_channel_count:
            self._indexes = []
        elif count > self._mixer_channel_count and self._indexes and not self._has_moved_up:
            self._indexes = []
            self._has_moved_up = True
        self._mixer_channel_count = count


class PooledSound:
    """A Sound of ours that plays on a channel from the pool, and may lose it to the game.

    Attributes:
        channel_index: The channel on which the Sound was last started, or None.
    """

    def __init__(self, pool: ChannelPool, sound: pygame.mixer.Sound) -> None:
        self._pool = pool
        self._sound = sound
        self.channel_index: int | None = None

    @property
    def playing(self) -> bool:
        """Whether the Sound is on its channel. A paused one counts as playing."""
        channel = self._channel
        return channel is not None and channel.get_busy()

    def unpause(self) -> None:
        """Unpause the Sound's channel, if it is still ours."""
        if channel := self._channel:
            channel.unpause()

    def stop(self) -> None:
        """Stop the Sound's channel, if it is still ours."""
        for _ in range(2):  # on pygame-ce, the first stop starts the Sound that is queued
            if channel := self._channel:
                channel.stop()

    @property
    def _channel(self) -> pygame.mixer.Channel | None:
        """The Sound's channel, or None if the game has removed, stopped or taken it."""
        if self.channel_index is None or self.channel_index >= pygame.mixer.get_num_channels():
            return None
        channel = pygame.mixer.Channel(self.channel_index)
        return channel if channel.get_sound() is self._sound else None

    def _claim_idle_channel(self) -> pygame.mixer.Channel | None:
        self.channel_index = self._pool.idle_channel(preferred=self.channel_index)
        return None if self.channel_index is None else pygame.mixer.Channel(self.channel_index)


def _sound_seconds(channel_index: int) -> float:
    sound = pygame.mixer.Channel(channel_index).get_sound()
    return sound.get_length() if sound else 0.0
