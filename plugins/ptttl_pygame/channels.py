"""Lay out the mixer's channels: the game's own, a gap, and then ours.

`Sound.play` takes any channel that is idle, and cannot be wrapped. So each channel that the game
should not get is *parked*: it holds a silent loop that is paused, which SDL does not mix. The gap
lets the game add channels while ours stay where they are.

A *channel* is one of the mixer's slots, which plays one Sound. A *stream* is one playback's music.

Hold `mixer_calls.lock` for anything that changes a channel.
"""

from __future__ import annotations

from collections.abc import Iterable

from .pygame_import import pygame

_CHANNELS_PER_STREAM = 5  # for its ring buffer, its heartbeat and three probes
_FIRST_OWN_CHANNEL = 256

if pygame.mixer:  # taken before `mixer_calls` wraps them
    _get_real_count, _set_real_count = pygame.mixer.get_num_channels, pygame.mixer.set_num_channels


class ChannelLayout:
    """The channels of one mixer. Each stream claims a *slot*, which is five channels in a row.

    The real number of channels is never lowered: the game may hold a Channel object for any of
    them, and on pygame 2.6 playing on a freed channel corrupts the heap.

    Attributes:
        game_count: The number of channels that the game believes the mixer to have.
    """

    def __init__(self, silence: pygame.mixer.Sound) -> None:
        self.game_count = 0
        self._silence = silence
        self._first_own = _FIRST_OWN_CHANNEL
        self._is_claimed = [False]  # for each slot
        self._real_count = -1  # as we last set it

    @property
    def is_in_force(self) -> bool:
        """Whether the channels have been laid out, and pygame's own calls have not undone that."""
        return bool(pygame.mixer.get_init()) and _get_real_count() == self._real_count

    def game_channels(self) -> list[pygame.mixer.Channel]:
        """Return the game's own channels."""
        return list(map(pygame.mixer.Channel, range(self.game_count)))

    def claimed_channels(self) -> list[pygame.mixer.Channel]:
        """Return the channels of all open streams."""
        return list(map(pygame.mixer.Channel, self._claimed_indexes()))

    def channels_of(self, slot: int) -> list[pygame.mixer.Channel]:
        """Return the channels of one slot."""
        return list(map(pygame.mixer.Channel, self._indexes(slot)))

    def lay_out(self) -> None:
        """Add our channels if they are missing, and park each idle one that has no owner."""
        if not self.is_in_force:
            # Either this is the first call, or pygame's own `set_num_channels` has given the game
            # some of our channels.
            self.game_count, claimed = _get_real_count(), self._claimed_indexes()
            self._free(
                number
                for number in range(min(self.game_count, self._real_count))
                if number in claimed or pygame.mixer.Channel(number).get_sound() is self._silence
            )
        self._first_own = max(self._first_own, self.game_count)
        count = self._indexes(len(self._is_claimed)).start
        if count != self._real_count or not self.is_in_force:
            self._real_count = count
            _set_real_count(count)
        claimed = self._claimed_indexes()
        self._park(
            number
            for number in range(self.game_count, count)
            if number not in claimed and not pygame.mixer.Channel(number).get_busy()
        )

    def set_game_count(self, count: int) -> None:
        """Give the game more channels or fewer. Any that it loses are stopped, as in pygame."""
        self._park(range(count, self.game_count))
        self._free(range(self.game_count, min(count, self._real_count)))
        if count > self._first_own:
            # The gap is used up, so the music has to move to later channels.
            self._park(range(count, self._real_count))
            self._first_own = 2 * count
        self.game_count = count
        self.lay_out()

    def claim(self) -> int:
        """Return a slot for a new stream, with its channels idle."""
        if all(self._is_claimed):
            self._is_claimed.append(False)
        slot = self._is_claimed.index(False)
        self._is_claimed[slot] = True
        self.clear(slot)
        return slot

    def clear(self, slot: int) -> None:
        """Make the channels of a claimed slot idle, whatever the game has done to them."""
        self.lay_out()
        self._free(self._indexes(slot))

    def release(self, slot: int) -> None:
        """Stop the channels of a slot, and keep them for a later stream."""
        self._is_claimed[slot] = False
        if self.is_in_force:
            self._park(self._indexes(slot))

    def _indexes(self, slot: int) -> range:
        first = self._first_own + slot * _CHANNELS_PER_STREAM
        return range(first, first + _CHANNELS_PER_STREAM)

    def _claimed_indexes(self) -> list[int]:
        slots = (slot for slot, is_claimed in enumerate(self._is_claimed) if is_claimed)
        return [number for slot in slots for number in self._indexes(slot)]

    def _park(self, indexes: Iterable[int]) -> None:
        for channel in map(pygame.mixer.Channel, indexes):
            channel.play(self._silence, loops=-1)
            channel.pause()

    def _free(self, indexes: Iterable[int]) -> None:
        """Make channels as good as new, without posting the end event that a game may have set."""
        for channel in map(pygame.mixer.Channel, indexes):
            end_event = channel.get_endevent()
            channel.set_endevent()
            channel.stop()
            channel.stop()  # on pygame-ce, the first stop starts any Sound that is queued
            channel.set_endevent(end_event)
            channel.set_volume(1.0)


class OwnSound:
    """One of a stream's Sounds, and the channel on which it is played."""

    def __init__(self, channel: pygame.mixer.Channel, sound: pygame.mixer.Sound) -> None:
        self._channel = channel
        self._sound = sound

    @property
    def is_ours(self) -> bool:
        """Whether the Sound is still on its channel, rather than stopped or replaced.

        `get_busy` cannot tell, as it is False in each hand-over, while SDL waits for the GIL.
        """
        return self._channel.get_sound() is self._sound
