"""Reduce a track to its *top line*, which has one note at a time, as a buzzer needs."""

from __future__ import annotations

from ..editing.chords import Entry, entries_of, notes_of
from ..model.song import Song, Track
from ..model.ticks import TICKS_PER_BEAT
from ..model.unchecked import unchecked_replace

# A player's fingers never land at quite the same time. This is about 30 ms at 120 beats a minute.
_PLAYED_CHORD_TICKS = TICKS_PER_BEAT // 16


def is_from_midi_file(song: Song) -> bool:
    """Return whether a song comes from a MIDI file, where notes are timed as they were played."""
    return song.dialect == "midi"


def top_line(song: Song, track: Track) -> Track:
    """Return one of a song's tracks without its chords and overlaps.

    A new note ends the one that is sounding. Of notes that start together, the highest is kept.
    """
    if not track.has_chords:
        return track
    chord_ticks = _PLAYED_CHORD_TICKS if is_from_midi_file(song) else 0
    line: list[Entry] = []
    for entry in entries_of(track):
        if entry.note.level == 0:  # a silent note must not take the place of one that is heard
            continue
        if not line or entry.tick >= line[-1].end_tick:
            line.append(entry)
            continue
        start_tick, sounding = line[-1]
        ticks_apart = entry.tick - start_tick
        if ticks_apart == 0 or ticks_apart < chord_ticks:
            if (entry.note.note or 0) > (sounding.note or 0):
                line[-1] = Entry(start_tick, entry.note._replace(ticks=entry.end_tick - start_tick))
        else:
            line[-1] = Entry(start_tick, sounding._replace(ticks=ticks_apart))
            line.append(entry)
    return unchecked_replace(track, notes=notes_of(line, track.starts[-1]))
