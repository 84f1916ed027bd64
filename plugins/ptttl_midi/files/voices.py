"""Tell the upper voice from its accompaniment, where several file tracks share one channel.

Piano music often has a file track for each hand, with both on the same channel. They become one
track of the song, so the reader records the right hand as that track's `upper_voice`.
"""

from __future__ import annotations

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from ptttl_play import TICKS_PER_BEAT

from .performance import RecordedNote

_WINDOW_TICKS = 4 * TICKS_PER_BEAT  # two voices play together if both start a note in such a time


class UpperVoice(NamedTuple):
    """The file track that plays highest, and a channel's notes without those that accompany it."""

    file_track: int
    notes: list[RecordedNote]


def upper_voice_of(notes: list[RecordedNote]) -> UpperVoice | None:
    """Return the upper voice among a channel's notes, or None if nothing accompanies it.

    A file track accompanies if it mostly plays together with the highest. One that takes turns with
    it, as a chorus does with a verse, is part of the same voice.
    """
    by_file_track: defaultdict[int, list[RecordedNote]] = defaultdict(list)
    for note in notes:
        by_file_track[note.file_track].append(note)
    if len(by_file_track) == 1:
        return None
    highest = max(by_file_track, key=lambda each: fmean(note.note for note in by_file_track[each]))
    windows_of_highest = _windows(by_file_track.pop(highest))
    accompanying = set()
    for file_track, own_notes in by_file_track.items():
        windows = _windows(own_notes)
        if len(windows & windows_of_highest) > len(windows) / 2:
            accompanying.add(file_track)
    if not accompanying:
        return None
    return UpperVoice(highest, [note for note in notes if note.file_track not in accompanying])


def _windows(notes: list[RecordedNote]) -> set[int]:
    return {note.start_tick // _WINDOW_TICKS for note in notes}
