"""Cut and join the messages of a song from a MIDI file, along with its notes."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import attrgetter

from ..model.errors import Diagnostic
from ..model.messages import LYRICS, TEXTS, MidiMessage, kinds_of
from ..model.song import Song
from ..model.ticks import exact
from .pieces import Piece, with_value_of_song

_Settings = dict[tuple[int, bytes], MidiMessage]  # by port and setting, in the order of sending
_tick_of = attrgetter("tick")


class _Log:
    """The messages of a song or of one of its tracks, and the settings that they leave a synth in.

    Attributes:
        after_opening: The index of the first message that comes after the song's first note.
    """

    def __init__(self, song: Song, messages: Sequence[MidiMessage]) -> None:
        self.messages = messages
        self.settings_before = cache(self._settings_before)
        first_notes = (each.starts[each._note_indexes[0]] for each in song.tracks if each.distinct)
        self.after_opening = bisect_right(messages, min(first_notes, default=0), key=_tick_of)

    def _settings_before(self, index: int) -> _Settings:
        settings: _Settings = {}
        for message in self.messages[:index]:
            if message.setting:
                settings.pop((message.port, message.setting), None)
                settings[message.port, message.setting] = message
        return settings


def spliced_messages(
    pieces: Sequence[Piece], messages_of: Callable[[Song], Sequence[MidiMessage]]
) -> Iterator[MidiMessage]:
    """Yield the messages for pieces that are played in turn: the songs' own, or those of a track.

    Each piece begins with what it takes to give a synth the settings that it has there. A song's
    opening, such as a reset before the first note, is not sent a second time.
    """
    if not any(messages_of(piece.song) for piece in pieces):
        return
    in_force: _Settings = {}
    has_opened = False
    for piece, log in with_value_of_song(pieces, lambda song: _Log(song, messages_of(song))):
        (start, end), offset, messages = piece.span, piece.offset, log.messages
        first = bisect_left(messages, start, key=_tick_of)
        is_at_the_end = piece is pieces[-1] and end == piece.song.ticks
        after = len(messages) if is_at_the_end else bisect_left(messages, end, key=_tick_of)
        first_new = max(first, log.after_opening) if has_opened else first
        for message in _changes(in_force, log.settings_before(first_new)):
            yield message._replace(tick=offset)
        for index in range(first, after):
            if index >= first_new or not messages[index].setting:
                yield messages[index]._replace(tick=exact(offset + messages[index].tick - start))
        played = max(after, first_new)
        in_force, has_opened = log.settings_before(played), played >= log.after_opening


def holds_words(message: MidiMessage) -> bool:
    """Return whether one of `Song.messages` is a lyric or a text, and so is not for a synth."""
    return not message.setting and message.kind in (LYRICS, TEXTS, "")  # a line break has no kind


def warnings_of_lost_messages(
    songs: Sequence[Song], keeps_words: bool = False
) -> tuple[Diagnostic, ...]:
    """Return a warning that lists the MIDI events of these songs as left out, if they have any.

    With `keeps_words`, their lyrics and texts are not listed.
    """
    lost = [
        each for song in songs for each in song.messages if not (keeps_words and holds_words(each))
    ]
    lost += (each for song in songs for track in song.tracks for each in track.messages)
    if not (kinds := kinds_of(lost)):
        return ()
    message = f"these MIDI events cannot be combined with another song, and are left out: {kinds}"
    return (Diagnostic(message, severity="warning"),)


def _changes(old: _Settings, new: _Settings) -> Iterator[MidiMessage]:
    """Yield the messages that lead from some settings to others."""
    for key, message in old.items():
        if message.data and key not in new:
            yield message._replace(data=b"")
    for key, message in new.items():
        if message.data != (old[key].data if key in old else b""):
            yield message
