"""A MIDI file as a song: chords become voices, and drums become noise."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass, replace
from itertools import pairwise

from ptttl_play import TICKS_PER_BEAT, Diagnostic, Instrument, Note, ParseError, Song, Track

from .protocol import ALL_NOTES_OFF, CONTROL, NOTE_OFF, NOTE_ON, PROGRAM, SUSTAIN, WHEEL
from .routing import DRUMS
from .smf import METER, NAME, TEMPO, read_file

_DRUM = Instrument("noise", decay=140, sustain=0)
_HIT = TICKS_PER_BEAT // 4  # a drum's written length means nothing
_SHORTEST = TICKS_PER_BEAT // 32  # for a note that ends as it starts
_MOST_VOICES = 256


@dataclass(slots=True)
class _Struck:
    start: int
    note: int
    velocity: int
    end: int | None = None


class _Keyboard:
    """The keys and the sustain pedal of one channel."""

    def __init__(self) -> None:
        self.program: int | None = None
        self._down: dict[int, deque[_Struck]] = defaultdict(deque)
        self._ringing: dict[int, list[_Struck]] | None = None  # while the pedal is down

    def strike(self, struck: _Struck) -> None:
        for earlier in (self._ringing or {}).pop(struck.note, ()):
            earlier.end = struck.start
        self._down[struck.note].append(struck)

    def lift(self, note: int, tick: int) -> None:
        if self._down[note]:
            struck = self._down[note].popleft()
            if self._ringing is None or self._down[note]:
                struck.end = tick
            else:
                self._ringing.setdefault(note, []).append(struck)

    def control(self, number: int, value: int, tick: int) -> None:
        if number == SUSTAIN and value >= 64:
            self._ringing = self._ringing or {}
        elif number == SUSTAIN:
            for notes in (self._ringing or {}).values():
                for struck in notes:
                    struck.end = tick
            self._ringing = None
        elif number == ALL_NOTES_OFF:
            for note, held in self._down.items():
                while held:
                    self.lift(note, tick)


def read(data: bytes) -> Song:
    file = read_file(data)
    keyboards = [_Keyboard() for _ in range(16)]
    parts: dict[tuple[int, int], list[_Struck]] = defaultdict(list)
    programs: dict[tuple[int, int], int | None] = {}
    names: dict[int, str] = {}
    tempos, meter, bent, tick = {0: 120.0}, None, False, 0
    for at, track, status, first, second in file.events:
        tick = round(at * TICKS_PER_BEAT / file.ticks_per_beat)
        if isinstance(second, bytes):
            if first == NAME:
                names.setdefault(track, _text(second))
            elif first == TEMPO and any(second[:3]) and not file.timecode:
                tempos[tick] = _bpm(int.from_bytes(second[:3], "big"))
            elif first == METER and len(second) > 1:
                meter = meter or second[0] * 4 / 2 ** second[1]
            continue
        kind, channel, keyboard = status & 0xF0, status & 15, keyboards[status & 15]
        if kind == NOTE_ON and second:
            parts[track, channel].append(struck := _Struck(tick, first, second))
            programs.setdefault((track, channel), keyboard.program)
            keyboard.strike(struck)
        elif kind in (NOTE_ON, NOTE_OFF):
            keyboard.lift(first, tick)
        elif kind == CONTROL:
            keyboard.control(first, second, tick)
        elif kind == PROGRAM:
            keyboard.program = first + 1
        bent = bent or (kind == WHEEL and (first, second) != (0, 64))
    if not parts:
        raise ParseError("the MIDI file has no notes")
    tracks = []
    for (track, channel), notes in sorted(parts.items()):
        velocity = round(sum(struck.velocity for struck in notes) / len(notes))
        sound = Instrument(channel=channel + 1, program=programs[track, channel], velocity=velocity)
        voices = _voices(notes, tick, channel == DRUMS)
        for number, voice in enumerate(voices, 1):
            name = names.get(track) and names[track] + f" {number}" * (number > 1)
            tracks.append(Track(voice, name or None, sound | _DRUM if channel == DRUMS else sound))
    if (rest := tick - tracks[0].starts[-1]) > 0:  # the silence at the end belongs to the song
        tracks[0] = replace(tracks[0], notes=(*tracks[0].notes, Note(None, rest)))
    return Song(
        names.get(0, ""),
        tempos.pop(0),
        tuple(tracks),
        (Diagnostic("pitch bends are left out", severity="warning"),) * bent,
        dialect="midi",
        tempo_changes=tuple(tempos.items()),
        meter=meter if meter and 0.25 <= meter <= 256 else 4,
    )


def _voices(notes: list[_Struck], last: int, drums: bool) -> list[tuple[Note, ...]]:
    """Each note goes to the first voice that is free, and of a chord the top note first."""
    voices: list[list[Note]] = []
    ends: list[int] = []
    notes.sort(key=lambda struck: (struck.start, -struck.note))
    starts = sorted({struck.start for struck in notes}) if drums else []
    following = dict(pairwise(starts))
    for struck in notes:
        start, end = struck.start, last if struck.end is None else struck.end
        if drums:
            end = min(start + _HIT, following.get(start, start + _HIT))
        index = next((index for index, free in enumerate(ends) if free <= start), len(ends))
        if index == len(ends):
            if index == _MOST_VOICES:
                raise ParseError(f"the song needs more than the limit of {_MOST_VOICES} tracks")
            voices.append([])
            ends.append(0)
        if ends[index] < start:
            voices[index].append(Note(None, start - ends[index]))
        ends[index] = end if end > start else start + _SHORTEST
        voices[index].append(Note(struck.note, ends[index] - start))
    return [tuple(voice) for voice in voices]


def _bpm(microseconds: int) -> float:
    """The whole number that the file's tempo was rounded from, if there is one."""
    whole = round(60e6 / microseconds)
    return whole if abs(60e6 / whole - microseconds) < 1 else 60e6 / microseconds


def _text(data: bytes) -> str:
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return text.strip("\0 ")[:250]
