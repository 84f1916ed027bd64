"""Move a song's notes up or down, along with its keys. Drums stay where they are."""

from __future__ import annotations

from ..model.instrument import plays_drums
from ..model.messages import MidiMessage
from ..model.note import Note
from ..model.pitch import MIDI_NOTES, moved_into_range, name_of
from ..model.song import Song, Track, with_source
from ..model.unchecked import unchecked_replace


def transposed(song: Song, semitones: int, *, may_leave_range: bool = False) -> Song:
    """Return a song that is so many semitones higher.

    Raises:
        ValueError: A note would leave MIDI's range. The writers allow that with `may_leave_range`,
            as each moves such a note into the range of its own format.
    """
    if not semitones:
        return song
    return unchecked_replace(
        song,
        tracks=tuple(_transposed_track(each, semitones, may_leave_range) for each in song.tracks),
        key_signatures=tuple(key.transposed(semitones) for key in song.key_signatures),
    )


def transposed_note(
    note: Note, track: Track, semitones: int, may_leave_range: bool = False
) -> Note:
    """Transpose one of a track's notes, as `transposed` does."""
    if note.note is None or plays_drums(track.instrument, note.instrument):
        return note
    if note.note + semitones not in MIDI_NOTES and not may_leave_range:
        raise ValueError(f"{semitones:+} moves {name_of(note.note)} out of the range c-1 to g9")
    return note._replace(note=note.note + semitones)


def _transposed_track(track: Track, semitones: int, may_leave_range: bool) -> Track:
    distinct_notes = dict.fromkeys(track.notes)  # not a set, so that an error names the first
    moved = {
        each: transposed_note(each, track, semitones, may_leave_range) for each in distinct_notes
    }
    new = unchecked_replace(track, notes=tuple(moved[note] for note in track.notes))
    voices = tuple(_transposed_track(each, semitones, may_leave_range) for each in track.voices)
    messages = track.messages
    if not track.instrument.drums:
        messages = tuple(_transposed_message(each, semitones) for each in messages)
    return with_source(new, voices, messages)


def _transposed_message(message: MidiMessage, semitones: int) -> MidiMessage:
    if message.note_index is None:
        return message
    data = bytearray(message.data)
    data[message.note_index] = moved_into_range(data[message.note_index] + semitones, MIDI_NOTES)
    return message._replace(data=bytes(data))
