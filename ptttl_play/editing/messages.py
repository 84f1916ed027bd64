"""Cut and join the messages of a song from a MIDI file, along with its notes."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from operator import attrgetter

from ..model.messages import MidiMessage
from ..model.song import Song
from ..model.ticks import Span, Ticks, exact

_Settings = dict[tuple[int, bytes], MidiMessage]  # by port and setting, in the order of sending
_tick_of = attrgetter("tick")


def spliced_messages(
    messages: Sequence[MidiMessage], spans: Sequence[Span], song: Song
) -> Iterator[MidiMessage]:
    """Yield the messages, of a song or of one of its tracks, for spans that are played in turn.

    Each span begins with what it takes to give a synth the settings that it has there. The song's
    opening, such as a reset before the first note, is not sent a second time.
    """
    if not messages:
        return
    first_notes = (track.starts[track._note_indexes[0]] for track in song.tracks if track.distinct)
    after_opening = bisect_right(messages, min(first_notes, default=0), key=_tick_of)

    @cache
    def settings_before(index: int) -> _Settings:
        settings: _Settings = {}
        for message in messages[:index]:
            if message.setting:
                settings.pop((message.port, message.setting), None)
                settings[message.port, message.setting] = message
        return settings

    offset: Ticks = 0
    played = 0  # the index after the last message of the span before
    for number, (start, end) in enumerate(spans):
        first = bisect_left(messages, start, key=_tick_of)
        is_at_the_end = end == song.ticks and number + 1 == len(spans)
        after = len(messages) if is_at_the_end else bisect_left(messages, end, key=_tick_of)
        first_new = max(first, after_opening) if played >= after_opening else first
        wanted = settings_before(first_new)
        for message in _changes(settings_before(played), wanted):
            yield message._replace(tick=offset)
        for index in range(first, after):
            if index >= first_new or not messages[index].setting:
                yield messages[index]._replace(tick=exact(offset + messages[index].tick - start))
        offset, played = exact(offset + end - start), max(after, first_new)


def _changes(old: _Settings, new: _Settings) -> Iterator[MidiMessage]:
    """Yield the messages that lead from some settings to others."""
    for key, message in old.items():
        if message.data and key not in new:
            yield message._replace(data=b"")
    for key, message in new.items():
        if message.data != (old[key].data if key in old else b""):
            yield message
