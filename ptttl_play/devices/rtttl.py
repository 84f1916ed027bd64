"""Write a single melody for a buzzer, as RTTTL or in Flipper Music Format.

The two formats spell notes alike, and differ mainly in their headers. If a device is named, the
melody is also fitted to that device's lengths, tempos, pitch range and memory, which
`limits.py` lists. `write_melody` runs the steps in order.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate
from typing import NamedTuple

from ..editing.chords import entries_of
from ..model.bars import BarMap
from ..model.note import Note
from ..model.pitch import letter_of, moved_into_range, name_of, octave_of
from ..model.song import Song
from ..model.ticks import TICKS_PER_BEAT, Ticks
from ..model.unchecked import unchecked_replace
from ..notation.flipper import HEADER
from ..notation.ptttl.grammar import STANDARD_LENGTHS, TRIPLET_LENGTHS
from ..timeline.excerpt import trimmed
from ..timeline.tempo import TempoMap
from ..timeline.timeline import Timeline
from ..writing.directives import format_directives
from ..writing.fitting import RhythmGrid, fit, fitted_meters, with_rests
from ..writing.lines import Line, Score, song_as_played
from ..writing.simplifying import simplified, with_steady_settings_first
from ..writing.spelling import (
    FALLBACK_LENGTH,
    FALLBACK_OCTAVE,
    Warn,
    format_unless_default,
    lengths_by_ticks,
    most_common,
    writable_name,
    writable_pitch,
)
from .cutting import cut_to_fit
from .limits import DEVICES, Device, slots_for
from .melody_track import with_only_the_melody
from .played_rhythm import round_played_rhythm
from .top_line import is_from_midi_file, top_line

_OCTAVE_SHIFTS = range(-8, 9)  # enough to move a note between any two of octaves 0 to 8
_SHORT_NAME_BYTES = 10  # a name is cut to this if the notes need its room
_LEAST_NOTE_BYTES = len("c,")
_TRIM_HINT = "--trim (trim=True in Python) drops the silence at the start"

_APOSTROPHE = re.compile("['`\u2019\u02bc]")
# With the spaces around it. Matches the ` & ` of "Up & down", and nothing in "Für_2 - no.1".
_UNSAFE_TO_PASTE = re.compile(r" ?[^\w .-][^\w.-]*")


class _Melody(NamedTuple):
    """The three settings of a melody, and the text of each of its notes and rests."""

    default_length: int
    default_octave: int
    bpm: int
    note_texts: list[str]


def write_melody(
    timeline: Timeline, device: Device | None, warn: Warn, *, as_fmf: bool, trim: bool
) -> str:
    """Return a timeline's melody as a line of RTTTL, fitted to `device` if there is one.

    With `as_fmf`, it is the text of a Flipper Music Format file instead. With `trim`, the silence
    before and after the melody is dropped.
    """
    changes: list[str] = []
    melody = trimmed_melody(timeline, warn) if trim else with_only_the_melody(timeline, warn)
    timeline = _with_top_line(melody, changes.append)
    song = with_steady_settings_first(song_as_played(timeline, changes.append))
    if device and not _fits(song, device):
        # A long name gives way before any note does.
        device = device._replace(max_name_bytes=_SHORT_NAME_BYTES)
        if not _fits(song, device):
            song = _cut(song, device, warn)
    text = _fmf_of(song, changes.append) if as_fmf else _rtttl_of(song, device, changes.append)
    if changes and is_from_midi_file(song):  # it needs several changes, so they share one warning
        changes = ["; ".join(dict.fromkeys(changes))]
    for change in changes:
        warn(change)
    return text


def trimmed_melody(timeline: Timeline, warn: Warn, *, to_loop: bool = False) -> Timeline:
    """Return the melody's track, without the silence that `write_melody` would have at its ends."""
    melody = with_only_the_melody(timeline, warn)
    return trimmed(melody, heard_as=_with_top_line(melody, warn=lambda _: None), to_loop=to_loop)


def _with_top_line(timeline: Timeline, warn: Warn) -> Timeline:
    """Replace the one track that a timeline plays with its top line."""
    song = timeline.song
    tracks = list(song.tracks)
    for index in timeline.tracks:
        track = tracks[index]
        if not track.has_chords:
            continue
        tracks[index] = top_line(song, track)
        if count := len(entries_of(track)) - len(entries_of(tracks[index])):
            warn(f"chords are reduced to the top line, so {_notes_are(count)} left out")
        else:
            warn("overlapping notes are shortened")
    return replace(timeline, song=unchecked_replace(song, tracks=tuple(tracks)))


def _fmf_of(song: Song, warn: Warn) -> str:
    device = DEVICES["flipper"]
    melody = _spelled_melody(song, device, _grid_for(device, max_dots=4), warn)
    return (
        f"{HEADER}\n"
        "Version: 0\n"
        f"BPM: {melody.bpm}\n"
        f"Duration: {melody.default_length}\n"
        f"Octave: {melody.default_octave}\n"
        f"Notes: {', '.join(melody.note_texts).upper()}\n"
    )


def _rtttl_of(song: Song, device: Device | None, warn: Warn) -> str:
    melody = _spelled_melody(song, device, _grid_for(device, max_dots=1), warn)
    clean, max_bytes = (_safe_to_paste, device.max_name_bytes) if device else (str, None)
    name = writable_name(song.name, warn, followed_by=":", clean=clean, max_bytes=max_bytes)
    settings = f"d={melody.default_length},o={melody.default_octave},b={melody.bpm}"
    return f"{name}:{settings}:{','.join(melody.note_texts)}"


def _safe_to_paste(name: str) -> str:
    """Keep only letters, digits, spaces and `-_.`, so that "Don't/Stop" becomes "Dont Stop".

    A device's line is pasted between quotes, into a shell, YAML or C. Even there, a command would
    take a leading dash for the start of an option.
    """
    name = _APOSTROPHE.sub("", unicodedata.normalize("NFC", name))
    return _UNSAFE_TO_PASTE.sub(" ", name).lstrip("- ")


def _fits(song: Song, device: Device) -> bool:
    """Return whether a song's text is no longer than the device can store."""
    if device.max_bytes is None:
        return True
    return len(_rtttl_of(song, device, warn=lambda _: None).encode()) <= device.max_bytes


def _cut(song: Song, device: Device, warn: Warn) -> Song:
    """Return as much of a song as the device can store, and say where it ends."""
    assert device.max_bytes
    most_notes = device.max_bytes // _LEAST_NOTE_BYTES
    cut = cut_to_fit(song, lambda part: _fits(part, device), most_notes)
    limit = f"{device.name} stores {device.max_bytes} bytes"
    if not cut:
        raise ValueError(f"{limit}, which are full before the first note: {_TRIM_HINT}")
    tempo_map = TempoMap(song, speed=1)
    kept, whole = (f"{tempo_map.seconds(each.ticks):.0f}" for each in (cut.song, song))
    message = f"{limit}, so the tune is cut at the end of a {cut.ending}, after {kept} of {whole} s"
    warn(f"{message}; {_TRIM_HINT}" if song.tracks[0].notes[0].note is None else message)
    return cut.song


def _grid_for(device: Device | None, max_dots: int) -> RhythmGrid:
    """Return the lengths and tempos of a device, or those of standard RTTTL for None.

    `max_dots` is the most dots that a note may have. It is ignored unless the device has
    `odd_lengths`: the other grids allow one dot.
    """
    if device is None:
        return RhythmGrid()
    if not device.odd_lengths:
        return RhythmGrid(device.shortest, device.tempos)
    # Powers of two come first, so that they win where two spellings have the same length.
    values = sorted(range(1, device.shortest + 1), key=int.bit_count)
    # On a Flipper, every further dot multiplies the length by 1.5 again.
    dot_factors = [Fraction(3, 2) ** dots for dots in range(max_dots + 1)]
    return RhythmGrid(device.shortest, device.tempos, lengths_by_ticks(values, dot_factors))


def _spelled_melody(song: Song, device: Device | None, grid: RhythmGrid, warn: Warn) -> _Melody:
    """Reduce a top line to what a buzzer can play, and spell its notes."""
    if is_from_midi_file(song):
        bpm, notes = _notes_of_midi_file(song, grid, warn)
    else:
        bpm, notes = _notes_of_text(song, grid, warn)
    if song.tracks[0].instrument.drums:
        warn("the drums are written as the notes of their keys, which a buzzer plays as pitches")
    if device:
        if all(note.note is None for note in notes):
            raise ValueError(f"the tune has only rests, so {device.name} would play nothing")
        if bpm != song.bpm and not is_from_midi_file(song):
            warn(f"the tempo {song.bpm:g} is written as {bpm}, with note lengths to match")
        notes = _fit_pitch_range(notes, device, warn)
        if device.joins_repeated_notes:
            notes = _with_repeated_notes_apart(notes, grid, device, warn)
        notes = _fit_memory(notes, bpm, device, warn)

    lengths = [grid.lengths[note.ticks].value for note in notes]
    usable_lengths = (length for length in lengths if length in STANDARD_LENGTHS)
    default_length = most_common(usable_lengths, default=FALLBACK_LENGTH)
    octaves = (octave_of(note.note) for note in notes if note.note is not None)
    default_octave = most_common(octaves, default=FALLBACK_OCTAVE)
    dots_before_octave = device is not None and device.dot == "before"

    note_texts = []
    for note in notes:
        length = grid.lengths[note.ticks]
        letter, octave, dots = "p", "", "." * length.dots
        if note.note is not None:
            letter = letter_of(note.note)
            octave = format_unless_default(octave_of(note.note), default_octave)
        ending = dots + octave if dots_before_octave else octave + dots
        note_texts.append(format_unless_default(length.value, default_length) + letter + ending)
        if device and (warning := device.warning_for(length.value)):
            warn(warning)
    return _Melody(default_length, default_octave, bpm, note_texts)


def _notes_of_midi_file(song: Song, grid: RhythmGrid, warn: Warn) -> tuple[int, list[Note]]:
    """Round a MIDI file's melody, and return its tempo and its notes and rests."""
    bpm, notes = round_played_rhythm(song, grid, warn)
    distinct = song.tracks[0].distinct
    if len({note.level for note in distinct}) > 1:
        warn("dynamics are left out")
    if any(note.slide for note in distinct):
        warn("pitch bends are left out")
    return bpm, [
        note if note.note is None else note._replace(note=writable_pitch(note.note, warn))
        for note in notes
    ]


def _notes_of_text(song: Song, grid: RhythmGrid, warn: Warn) -> tuple[int, list[Note]]:
    """Fit a melody that was written as text, and return its tempo and its notes and rests."""
    score = simplified(Score(song, [Line(song.tracks[0])]), warn)
    fitted = fit(score, grid, warn, may_add_lines=False)
    has_vibrato = any(entry.note.vibrato for entry in fitted.lines[0].entries)
    has_meter = any((meter.numerator, meter.denominator) != (4, 4) for meter in song.meters)
    if has_vibrato or has_meter or any(format_directives(score.song, score.lines, warn)):
        warn("vibrato and directives, such as waves and volumes, are left out: only PTTTL has them")
    # RTTTL has no bar lines. They only decide where long rests are split.
    bars = BarMap(fitted_meters(score.song, fitted.bpm, step_ticks=TICKS_PER_BEAT // 2))
    entries = with_rests(fitted.lines[0].entries, fitted.ticks, grid, bars.bar_lines)
    return fitted.bpm, [entry.note for entry in entries]


def _fit_pitch_range(notes: list[Note], device: Device, warn: Warn) -> list[Note]:
    """Move notes by octaves into the device's pitch range.

    First the whole tune moves to where most of it fits, which keeps its shape. Then each note that
    is still outside moves by itself.
    """
    pitches = [note.note for note in notes if note.note is not None]

    def count_outside(octaves: int) -> int:
        return sum(pitch + 12 * octaves not in device.notes for pitch in pitches)

    octaves = min(_OCTAVE_SHIFTS, key=lambda shift: (count_outside(shift), abs(shift)))
    reason = f"as {device.name} plays {name_of(device.notes[0])} to {name_of(device.notes[-1])}"
    if octaves:
        direction = "up" if octaves > 0 else "down"
        amount = "1 octave" if abs(octaves) == 1 else f"{abs(octaves)} octaves"
        warn(f"the tune is moved {direction} by {amount}, {reason}")
    if count := count_outside(octaves):
        warn(f"{_notes_are(count)} moved by octaves, {reason}")

    def moved(note: Note) -> Note:
        if note.note is None:
            return note
        return note._replace(note=moved_into_range(note.note + 12 * octaves, device.notes))

    return [moved(note) for note in notes]


def _with_repeated_notes_apart(
    notes: list[Note], grid: RhythmGrid, device: Device, warn: Warn
) -> list[Note]:
    """Turn the end of a note into a rest if the next has the same pitch. No note's start moves."""
    split_for = cache(partial(_note_and_gap_ticks, grid=grid))
    result = []
    for note, following in zip(notes, [*notes[1:], None], strict=True):
        if note.note is None or following is None or following.note != note.note:
            result.append(note)
        elif split := split_for(note.ticks):
            note_ticks, gap_ticks = split
            result += [note._replace(ticks=note_ticks), Note(None, gap_ticks)]
            warn(f"a rest is put between repeated notes, as {device.name} makes no gap")
        else:
            result.append(note)
            warn("some repeated notes are too short for a rest between them, and sound as one")
    return result


def _note_and_gap_ticks(ticks: Ticks, grid: RhythmGrid) -> tuple[Ticks, Ticks] | None:
    """Split a length into a note and the shortest possible rest, in the most usual lengths."""
    triplets = {each for each, length in grid.lengths.items() if length.value in TRIPLET_LENGTHS}
    for lengths in (grid.standard_lengths, {*grid.standard_lengths, *triplets}, grid.lengths):
        if gaps := [gap for gap in lengths if ticks - gap in lengths]:
            return ticks - min(gaps), min(gaps)
    return None


def _fit_memory(notes: list[Note], bpm: int, device: Device, warn: Warn) -> list[Note]:
    """Cut off the notes for which the device has no memory."""
    if not device.slots:
        return notes
    slots_needed = (
        slots_for(note.note, seconds=float(note.ticks / TICKS_PER_BEAT * 60 / bpm))
        for note in notes
    )
    count = sum(total <= device.slots for total in accumulate(slots_needed))
    first_note = next((index for index, note in enumerate(notes) if note.note is not None), 0)
    if count <= first_note:
        if first_note:
            raise ValueError(f"{device.name}'s memory is full before the first note: {_TRIM_HINT}")
        raise ValueError(f"even the first note is too long for {device.name}'s memory: shorten it")
    if count < len(notes):
        warn(f"{device.name}'s memory holds only the first {count} of {len(notes)} notes and rests")
    return notes[:count]


def _notes_are(count: int) -> str:
    return "1 note is" if count == 1 else f"{count} notes are"
