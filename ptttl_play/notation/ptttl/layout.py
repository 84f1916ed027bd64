"""Split a song's notes into tracks, by PTTTL's blocks or by PTTL's slots.

In PTTTL, ";" separates blocks, and "|" separates the tracks within a block. So `c|e;d|f` has the
tracks `c,d` and `e,f`. An RTTTL song is one block with one track.

In PTTL, ";" separates slots, and the notes of a slot start together. So `c,e;d,f` has the same two
tracks.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import accumulate, islice
from typing import NamedTuple

from ...model.limits import MAX_NOTES, MAX_TRACKS
from ...model.ticks import TICKS_PER_BEAT, Ticks
from ..report import TOO_MANY_NOTES, Report
from .alignment import RepeatWatch, align_for_section
from .blocks import BlockLog
from .builder import TrackBuilder
from .form import SectionMarks
from .token_reader import TokenReader
from .tokens import Token

_MAX_STANDARD_SLOT_TICKS = 4 * TICKS_PER_BEAT  # PTTL's specification allows one measure
_TOO_MANY_TRACKS = f"the song has more than the limit of {MAX_TRACKS} tracks"

# From a separator to the letter of the note after it. Accepts `,8c`. Refuses `,d=4` and `,,`.
_UP_TO_NOTE_LETTER = re.compile(r"[:,|;][^a-hp,|;=]*[a-hp](?!\w*\s*=)", re.I)
# Accepts `c~`, `[c]` and `$riff`. Refuses `c>d`.
_TIE_OR_REPEAT = re.compile(r"[~\[$]")


class _Block(NamedTuple):
    """The text between two semicolons: a block in PTTTL, or a slot in PTTL."""

    text: str
    offset: int
    is_last: bool


def read_blocks(
    reader: TokenReader, start: int, marks: SectionMarks | None, log: BlockLog | None
) -> list[TrackBuilder]:
    """Read PTTTL or RTTTL notes from the offset `start`, and return the tracks.

    `marks` learns where its sections begin, and `log` where the blocks do.
    """
    report = reader.report
    tracks: list[TrackBuilder] = []
    may_repeat_blocks = "[" in reader.text and ";" in reader.text
    repeat_watch = RepeatWatch(report) if may_repeat_blocks else None
    section_tick: Ticks = 0
    for block in _split_blocks(reader, start):
        track_texts = _split_tracks(block, report)
        if not tracks:  # the first block decides how many there are
            tracks = [reader.new_track(index) for index in range(len(track_texts))]
        lacks_tracks = len(track_texts) < len(tracks) and not block.is_last
        if lacks_tracks or len(track_texts) > len(tracks):
            _report_wrong_track_count(report, track_texts, expected=len(tracks))
        mark = None
        if marks and marks.has_waiting and (mark := marks.take(Token(block.text, block.offset))):
            section_tick = align_for_section(report, tracks, mark.name, mark.offset, section_tick)
            marks.begin(mark, section_tick)
        if repeat_watch:
            repeat_watch.before_block(tracks)
        was_in_repeat = repeat_watch is not None and repeat_watch.is_open
        for index, (text, offset) in enumerate(track_texts):
            # A surplus track is read only to report its errors.
            track = tracks[index] if index < len(tracks) else reader.new_track(index)
            reader.read_notes(text, offset, track)
        if log:
            log.add(track_texts, tracks, is_aligned=mark is not None, is_in_repeat=was_in_repeat)
        if repeat_watch:
            repeat_watch.after_block(tracks)
    note_count = 0
    for track in tracks:
        track.finish()
        note_count += len(track.notes)
    if note_count > MAX_NOTES:
        report.error(start, TOO_MANY_NOTES)
    return tracks


def read_slots(
    reader: TokenReader, start: int, marks: SectionMarks | None, log: BlockLog | None
) -> list[TrackBuilder]:
    """Read PTTL notes from the offset `start`, and return the tracks, as `read_blocks` does.

    A slot's first note goes to the first track, and so on. Its longest note ends the slot, and
    rests fill the gaps that this leaves in the other tracks.
    """
    tracks: list[TrackBuilder] = []
    slot_tick: Ticks = 0
    for slot in _split_blocks(reader, start):
        if marks and marks.has_waiting and (mark := marks.take(Token(slot.text, slot.offset))):
            marks.begin(mark, slot_tick)
        slot_notes = _read_slot(reader, slot, slot_tick)
        notes = slot_notes.notes
        for index, note in enumerate(notes):
            if index == len(tracks):
                tracks.append(reader.new_track(index))
            if tracks[index].ticks < slot_tick:
                tracks[index].wait(slot_tick - tracks[index].ticks)
            tracks[index].notes.append(note)
        starts = list(accumulate((note.ticks for note in notes), initial=0))
        for change in slot_notes.changes if tracks else ():
            index = max(0, min(starts.index(change.tick), len(notes) - 1))  # of the note after it
            tracks[index].changes.append(change._replace(tick=slot_tick))
            tracks[index].moving |= slot_notes.moving & {change.key}
        longest_ticks = max((note.ticks for note in notes), default=0)
        if longest_ticks > _MAX_STANDARD_SLOT_TICKS:
            offset = Token(slot.text, slot.offset).offset_of()
            what = "a time slot of more than one measure"
            reader.report.nonstandard(offset, what, outcome="played in full")
        slot_tick += longest_ticks
        if log:
            log.add([Token(slot.text, slot.offset)], tracks, is_aligned=True, is_in_repeat=False)
    return tracks


def _read_slot(reader: TokenReader, slot: _Block, slot_tick: Ticks) -> TrackBuilder:
    """Return the notes of the slot that starts at `slot_tick`, as if one came after another."""
    if sign := _TIE_OR_REPEAT.search(slot.text):
        reader.report.fail(
            slot.offset + sign.start(), "PTTL has no ties and no repeats or patterns"
        )
    slot_notes = reader.new_track(0)
    changes = reader.tempo_changes
    first_new = len(changes)
    reader.read_notes(slot.text, slot.offset, slot_notes)
    # The reader timed the slot's tempo changes as if its notes came one after another from tick 0.
    changes[first_new:] = [
        (change._replace(tick=slot_tick), None) for change, _ in changes[first_new:]
    ]
    if len(slot_notes.notes) > MAX_TRACKS:
        reader.report.fail(slot.offset, _TOO_MANY_TRACKS)
    if slot_notes.drum_names or any(note.held_ticks for note in slot_notes.notes):
        offset = Token(slot.text, slot.offset).offset_of()
        reader.report.fail(offset, "PTTL has no '+' and no names for drums")
    slot_notes.finish()
    return slot_notes


def _split_blocks(reader: TokenReader, start: int) -> Iterator[_Block]:
    """Split the notes at each ";". Fail at once if there are over MAX_NOTES, to save time."""
    text = reader.text[start:].rstrip().removesuffix(";")
    if len(text) > MAX_NOTES and sum(map(text.count, ",|;")) >= MAX_NOTES:
        notes = _UP_TO_NOTE_LETTER.finditer(reader.text, start - 1)
        if first_too_many := next(islice(notes, MAX_NOTES, None), None):
            reader.report.fail(first_too_many.end() - 1, TOO_MANY_NOTES)
    end = start + len(text)
    offset = start
    for block in text.split(";"):
        yield _Block(block, offset, is_last=offset + len(block) == end)
        offset += len(block) + 1


def _split_tracks(block: _Block, report: Report) -> list[Token]:
    """Split a block at each "|", into the text of each track and its offset."""
    track_texts = []
    offset = block.offset
    for text in block.text.split("|", MAX_TRACKS):
        track_texts.append(Token(text, offset))
        offset += len(text) + 1
    if len(track_texts) > MAX_TRACKS:
        report.fail(track_texts[-1].offset - 1, _TOO_MANY_TRACKS)
    return track_texts


def _report_wrong_track_count(report: Report, track_texts: list[Token], expected: int) -> None:
    count = len(track_texts)
    if count < expected:
        offset = track_texts[-1].end
        hint = "add a '|' for each track that is silent here"
    else:
        # Point at the "|" before the first empty track, or else before the first surplus one.
        empty = (index for index in range(1, count) if not track_texts[index].text.strip())
        offset = track_texts[next(empty, expected) - 1].end
        hint = "remove this '|', or is a ';' meant?"
    noun = "track" if count == 1 else "tracks"
    message = f"this block has {count} {noun}; expected {expected}, as in the first"
    report.error(offset, message, hint)
