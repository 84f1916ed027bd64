"""How the notes are laid out into tracks: in blocks, or in PTTL's slots."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...model.limits import MAX_NOTES, MAX_TRACKS
from ...model.song import TICKS_PER_BEAT, Note, Ticks
from ..report import Report
from .body import Body
from .builder import TrackBuilder
from .repeats import TOO_MANY_NOTES
from .tokens import Token

_NOTE_START = re.compile(r"[:,|;][^a-hp,|;=]*[a-hp](?![a-z_]*\s*=)", re.I)
_TOO_MANY_TRACKS = f"the song has more than the limit of {MAX_TRACKS} tracks"


class _Statement(NamedTuple):
    """What stands between two semicolons."""

    text: str
    offset: int
    is_last: bool


def read_blocks(body: Body, start: int, thorough: bool) -> list[tuple[Note, ...]]:
    """PTTTL and RTTTL: "|" between tracks, ";" between blocks of them."""
    tracks: list[TrackBuilder] = []
    for block in _statements(body, start):
        parts = _parts(block, body.report)
        tracks = tracks or [TrackBuilder(body.report) for _ in parts]
        if len(parts) > len(tracks) or (len(parts) < len(tracks) and not block.is_last):
            _wrong_count(body.report, parts, len(tracks))
        lengths = []
        for index, part in enumerate(parts):
            track = tracks[index] if index < len(tracks) else TrackBuilder(body.report)
            before = track.ticks if thorough else 0
            body.read_notes(part.text, part.offset, track)
            if thorough and not track.repeats.is_open:
                lengths.append(track.ticks - before)
        if len(lengths) == len(parts) > 1 and not body.report.failed:
            _compare_lengths(body.report, parts, lengths, block.is_last)
    notes = [track.finish() for track in tracks]
    if sum(map(len, notes)) > MAX_NOTES:
        body.report.error(start, TOO_MANY_NOTES)
    return notes


def read_slots(body: Body, start: int) -> list[tuple[Note, ...]]:
    """PTTL: the notes of a slot start together, and the longest ends it."""
    tracks: list[list[Note]] = []
    ends: list[Ticks] = []
    now: Ticks = 0
    for slot in _statements(body, start):
        if mark := re.search(r"[~\[]", slot.text):
            body.report.fail(slot.offset + mark.start(), "PTTL has no ties and no repeats")
        chord, known = TrackBuilder(body.report), len(body.tempo_changes)
        body.read_notes(slot.text, slot.offset, chord)
        body.tempo_changes[known:] = [
            each._replace(tick=now) for each in body.tempo_changes[known:]
        ]
        notes = chord.finish()
        if len(notes) > MAX_TRACKS:
            body.report.fail(slot.offset, _TOO_MANY_TRACKS)
        for index, note in enumerate(notes):
            if index == len(tracks):
                tracks.append([])
                ends.append(0)
            if ends[index] < now:
                tracks[index].append(Note(None, now - ends[index]))
            tracks[index].append(note)
            ends[index] = now + note.ticks
        longest = max((note.ticks for note in notes), default=0)
        if longest > 4 * TICKS_PER_BEAT:
            offset = Token(slot.text, slot.offset).offset_of()
            body.report.nonstandard(
                offset, "a time slot of more than one measure", reading="played in full"
            )
        now += longest
    return [tuple(track) for track in tracks]


def _statements(body: Body, start: int) -> Iterator[_Statement]:
    text = body.code[start:].rstrip().removesuffix(";")
    # Refuse before the work, not after it.
    if len(text) > MAX_NOTES and sum(map(text.count, ",|;")) >= MAX_NOTES:
        notes = _NOTE_START.finditer(body.code, start - 1)
        if extra := next(islice(notes, MAX_NOTES, None), None):
            body.report.fail(extra.end() - 1, TOO_MANY_NOTES)
    end = start + len(text)
    for statement in text.split(";"):
        yield _Statement(statement, start, start + len(statement) == end)
        start += len(statement) + 1


def _parts(block: _Statement, report: Report) -> list[Token]:
    parts, offset = [], block.offset
    for text in block.text.split("|", MAX_TRACKS):
        parts.append(Token(text, offset))
        offset += len(text) + 1
    if len(parts) > MAX_TRACKS:
        report.fail(parts[-1].offset - 1, _TOO_MANY_TRACKS)
    return parts


def _wrong_count(report: Report, parts: list[Token], expected: int) -> None:
    if len(parts) < expected:
        blamed, hint = parts[-1], "add a '|' for each track that is silent here"
    else:
        empty = [index for index, part in enumerate(parts) if index and not part.text.strip()]
        blamed, hint = parts[(empty or [expected])[0] - 1], "remove this '|', or is a ';' meant?"
    message = f"this block has {len(parts)} track{'s' * (len(parts) > 1)}"
    report.error(blamed.end, f"{message}; expected {expected}, as in the first", hint)


def _compare_lengths(
    report: Report, parts: list[Token], lengths: list[Ticks], is_last: bool
) -> None:
    """The length that most tracks have is taken to be meant, and in a draw the longer."""
    counts = Counter(length for length in lengths if length)
    meant = max(counts, key=lambda length: (counts[length], length), default=0)
    for number, (part, length) in enumerate(zip(parts, lengths, strict=True), 1):
        if length != meant and (length or not is_last):
            beats = abs(float(length - meant)) / TICKS_PER_BEAT
            amount = (
                f"{beats:g} beat{'s' * (beats != 1)} {'shorter' if length < meant else 'longer'}"
            )
            message = (
                f"in this block, track {number} is {amount} than track {lengths.index(meant) + 1}"
            )
            report.warn(part.offset_of(), message, "each track goes on from its own end")
