"""Split a song's notes into tracks, by PTTTL's blocks or by PTTL's slots.

In PTTTL, ";" separates blocks, and "|" separates the tracks within a block. So `c|e;d|f` has the
tracks `c,d` and `e,f`. An RTTTL song is one block with one track.

In PTTL, ";" separates slots, and the notes of a slot start together. So `c,e;d,f` has the same two
tracks.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...model.controllers import ControllerChange
from ...model.limits import MAX_NOTES, MAX_TRACKS
from ...model.song import TICKS_PER_BEAT, Note, Ticks, Track
from ..report import Report
from .builder import TrackBuilder
from .repeats import TOO_MANY_NOTES
from .token_reader import TokenReader
from .tokens import Token

_MAX_STANDARD_SLOT_TICKS = 4 * TICKS_PER_BEAT  # PTTL's specification allows one measure
_TOO_MANY_TRACKS = f"the song has more than the limit of {MAX_TRACKS} tracks"

# From a separator to the letter of the note after it. Accepts `,8c`. Refuses `,d=4` and `,,`.
_UP_TO_NOTE_LETTER = re.compile(r"[:,|;][^a-hp,|;=]*[a-hp](?!\w*\s*=)", re.I)
# Accepts `c~` and `[c]`. Refuses `c>d`.
_TIE_OR_REPEAT = re.compile(r"[~\[]")


class _Block(NamedTuple):
    """The text between two semicolons: a block in PTTTL, or a slot in PTTL."""

    text: str
    offset: int
    is_last: bool


def read_blocks(reader: TokenReader, start: int, compare_lengths: bool) -> list[Track]:
    """Read PTTTL or RTTTL notes from the offset `start`, and return the tracks.

    With `compare_lengths`, warn where the tracks of a block differ in length.
    """
    report = reader.report
    tracks: list[TrackBuilder] = []
    for block in _split_blocks(reader, start):
        track_texts = _split_tracks(block, report)
        if not tracks:  # the first block decides how many there are
            tracks = [TrackBuilder(report) for _ in track_texts]
        lacks_tracks = len(track_texts) < len(tracks) and not block.is_last
        if lacks_tracks or len(track_texts) > len(tracks):
            _report_wrong_track_count(report, track_texts, expected=len(tracks))
        lengths = []  # in ticks
        for index, (text, offset) in enumerate(track_texts):
            # A surplus track is read only to report its errors.
            track = tracks[index] if index < len(tracks) else TrackBuilder(report)
            ticks_before = track.ticks if compare_lengths else 0
            reader.read_notes(text, offset, track)
            if compare_lengths and not track.repeats.is_open:
                lengths.append(track.ticks - ticks_before)
        all_lengths_known = len(lengths) == len(track_texts)
        if all_lengths_known and len(lengths) > 1 and not report.failed:
            _warn_of_unequal_lengths(report, track_texts, lengths, block.is_last)
    finished = [track.finish() for track in tracks]
    if sum(map(len, finished)) > MAX_NOTES:
        report.error(start, TOO_MANY_NOTES)
    return finished


def read_slots(reader: TokenReader, start: int) -> list[Track]:
    """Read PTTL notes from the offset `start`, and return the tracks.

    A slot's first note goes to the first track, and so on. Its longest note ends the slot, and
    rests fill the gaps that this leaves in the other tracks.
    """
    tracks: list[list[Note]] = []
    track_end_ticks: list[Ticks] = []
    controllers = defaultdict[int, list[ControllerChange]](list)  # by track
    slot_tick: Ticks = 0
    for slot in _split_blocks(reader, start):
        chord = _read_slot(reader, slot, slot_tick)
        notes = chord.notes
        for change in chord.controllers:  # it goes to the track of the note after it
            index = max(0, min(chord.starts.index(change.tick), len(notes) - 1))
            controllers[index].append(change._replace(tick=slot_tick))
        for index, note in enumerate(notes):
            if index == len(tracks):
                tracks.append([])
                track_end_ticks.append(0)
            if track_end_ticks[index] < slot_tick:
                tracks[index].append(Note(None, slot_tick - track_end_ticks[index]))
            tracks[index].append(note)
            track_end_ticks[index] = slot_tick + note.ticks
        longest_ticks = max((note.ticks for note in notes), default=0)
        if longest_ticks > _MAX_STANDARD_SLOT_TICKS:
            offset = Token(slot.text, slot.offset).offset_of()
            what = "a time slot of more than one measure"
            reader.report.nonstandard(offset, what, reading="played in full")
        slot_tick += longest_ticks
    return [
        Track(tuple(track), controllers=tuple(controllers[index]))
        for index, track in enumerate(tracks)
    ]


def _read_slot(reader: TokenReader, slot: _Block, slot_tick: Ticks) -> Track:
    """Return the notes of the slot that starts at `slot_tick`, as if one came after another."""
    if sign := _TIE_OR_REPEAT.search(slot.text):
        reader.report.fail(slot.offset + sign.start(), "PTTL has no ties and no repeats")
    chord = TrackBuilder(reader.report)
    changes = reader.tempo_changes
    first_new = len(changes)
    reader.read_notes(slot.text, slot.offset, chord)
    # The reader timed the slot's tempo changes as if its notes came one after another from tick 0.
    changes[first_new:] = [change._replace(tick=slot_tick) for change in changes[first_new:]]
    notes = chord.finish()
    if len(notes) > MAX_TRACKS:
        reader.report.fail(slot.offset, _TOO_MANY_TRACKS)
    return notes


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


def _warn_of_unequal_lengths(
    report: Report, track_texts: list[Token], lengths: list[Ticks], is_last_block: bool
) -> None:
    """Warn of each track whose length in this block is not the commonest one.

    Of two lengths that are equally common, the longer is taken to be the one that was meant.
    """
    counts = Counter(length for length in lengths if length)
    meant = max(counts, key=lambda length: (counts[length], length), default=0)
    for number, (track_text, length) in enumerate(zip(track_texts, lengths, strict=True), 1):
        has_ended = is_last_block and length == 0
        if length == meant or has_ended:
            continue
        beats = abs(float(length - meant)) / TICKS_PER_BEAT
        unit = "beat" if beats == 1 else "beats"
        direction = "shorter" if length < meant else "longer"
        other = lengths.index(meant) + 1
        message = (
            f"in this block, track {number} is {beats:g} {unit} {direction} than track {other}"
        )
        report.warn(track_text.offset_of(), message, "each track goes on from its own end")
