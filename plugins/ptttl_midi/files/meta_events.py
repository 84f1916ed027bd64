"""Pass on the meta events that a song has no other place for: lyrics, texts and notices."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ptttl_play import MidiMessage, Song

from ..protocol import EXACT_TEMPO, META, RESOLUTION
from . import smf

_RESOLUTION = bytes([META, RESOLUTION])
_EXACT_TEMPO = bytes([META, EXACT_TEMPO])
_LONGEST_SYLLABLE_BYTES = 12  # a longer lyric is a whole line, which does not fall on one note


def passed_meta_events(
    events: list[smf.Event], song_tick: Callable[[int], int]
) -> Iterator[MidiMessage]:
    """Yield a message for each of a file's meta events that is passed on to another file."""
    # A `.kar` file has its lyrics as plain text events, after headings such as "@TTitle".
    is_karaoke = any(event.data[:2] == bytes([smf.TEXT]) + b"@" for event in events)
    for event in events:
        kind, value = event.data[0], event.data[1:]
        tick, data = song_tick(event.tick), bytes([META]) + event.data
        if kind in (smf.TEXT, smf.COPYRIGHT, smf.LYRIC, smf.CUE_POINT):
            words = value.strip(b" \r\n\0/\\")  # the slashes begin a new line or verse
            is_sung = kind == smf.LYRIC or (kind == smf.TEXT and is_karaoke)
            is_syllable = len(words) <= _LONGEST_SYLLABLE_BYTES and not words.startswith(b"@")
            name = "lyrics" if is_sung and is_syllable else "texts"
            yield MidiMessage(tick, data, name if words else "")


def resolution_message(ticks_per_beat: int) -> MidiMessage:
    """Return the message that records a file's resolution, so that a copy can have the same."""
    return MidiMessage(0, _RESOLUTION + ticks_per_beat.to_bytes(2, "big"), setting=_RESOLUTION)


def exact_tempo_message(tick: int, microseconds: int) -> MidiMessage:
    """Return the message that records a tempo which the song has to within a microsecond."""
    data = _EXACT_TEMPO + microseconds.to_bytes(3, "big")
    return MidiMessage(tick, data, setting=data)


def resolution_of(song: Song) -> int | None:
    """Return the ticks to a beat of the MIDI file that a song comes from, if it does."""
    return next(_numbers(song, _RESOLUTION), None)


def exact_tempos_of(song: Song) -> set[int]:
    """Return the microseconds of each of a song's `exact_tempo_message`s."""
    return set(_numbers(song, _EXACT_TEMPO))


def _numbers(song: Song, prefix: bytes) -> Iterator[int]:
    found = (each.data for each in song.messages if each.data.startswith(prefix))
    return (int.from_bytes(data[len(prefix) :], "big") for data in found)
