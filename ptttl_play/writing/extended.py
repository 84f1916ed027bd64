"""PTTTL with all that we have added to it, which keeps a song exactly."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ..model.errors import in_range
from ..model.instrument import Instrument, settings_that_are_set
from ..model.limits import MAX_BPM
from ..model.pitch import NAMED_NOTES, letter_of, octave_of
from ..model.song import TICKS_PER_BEAT, Note, Song, Ticks, Track, Vibrato, exact, semitones_at
from ..notation.ptttl.settings import FOREVER
from .blocks import NoteText, format_blocks
from .directives import directives, setting
from .lines import Score
from .spelling import (
    Warn,
    format_number,
    format_vibrato,
    lengths_by_ticks,
    most_common,
    writable_name,
    writable_pitch,
)

_DOTS = (Fraction(1), Fraction(3, 2), Fraction(7, 4))
_LENGTHS = lengths_by_ticks((1, 2, 4, 8, 16, 32, 64, 128), _DOTS)
_MOST_BARS_SPLIT = 256  # a longer note is written in one piece


class _Usual(NamedTuple):
    length: int
    octave: int
    vibrato: Vibrato | None


def write_extended(score: Score, warn: Warn) -> str:
    song = score.song
    notes = [note for track in song.tracks for note in track]
    usual = _Usual(
        most_common((_LENGTHS[note.ticks].value for note in notes if note.ticks in _LENGTHS), 4),
        most_common((octave_of(n.note) for n in notes if n.note and n.note in NAMED_NOTES), 5),
        most_common((note.vibrato for note in notes if note.vibrato), None),
    )
    bar_ticks = max(1, round(song.meter * TICKS_PER_BEAT))
    styled = any(note.style != "n" for note in notes)
    lines = [
        list(_LineWriter(track, usual, bar_ticks, tempos, styled, warn).words())
        for track, tempos in zip(song.tracks, _tempos_by_line(song), strict=True)
    ]
    settings = [f"d={usual.length}", f"o={usual.octave}", _tempo(song.bpm)]
    if usual.vibrato:
        settings += [
            f"f={format_number(usual.vibrato.rate)}",
            f"v={format_number(usual.vibrato.depth)}",
        ]
    if song.loops:
        settings.append(f"l={FOREVER if song.loops < 0 else min(song.loops, FOREVER - 1)}")
    name = writable_name(song.name, ":\n", warn)
    top = [*directives(song, score.lines, warn), f"{name}:", f"{', '.join(settings)}:"]
    return "\n".join([*top, "", format_blocks(lines, bar_ticks, may_be_empty=True)])


def _tempo(bpm: float) -> str:
    return f"b={format_number(in_range('a tempo that is to be written', bpm, 1, MAX_BPM))}"


def _tempos_by_line(song: Song) -> list[dict[Ticks, float]]:
    """A change goes into a line that has a note there, or else splits one of the longest line."""
    found: list[dict[Ticks, float]] = [{} for _ in song.tracks]
    starts = [set(track.starts[:-1]) for track in song.tracks] if song.tempo_changes else []
    longest = max(range(len(found)), key=lambda index: song.tracks[index].starts[-1])
    for tempo in song.tempos[1:]:
        line = next((index for index, own in enumerate(starts) if tempo.tick in own), longest)
        found[line][tempo.tick] = tempo.bpm
    return found


class _LineWriter:
    def __init__(
        self,
        track: Track,
        usual: _Usual,
        bar_ticks: int,
        tempos: dict[Ticks, float],
        styled: bool,
        warn: Warn,
    ) -> None:
        self._track, self._usual, self._bar_ticks, self._warn = track, usual, bar_ticks, warn
        self._tempos, self._tempo_ticks = tempos, sorted(tempos)
        self._styled = styled  # a style holds for all the text after it, so each note says its own
        self._changes: dict[str, object] = {}

    def words(self) -> Iterator[NoteText]:
        for tick, note in zip(self._track.starts, self._track.notes, strict=False):
            settings = self._settings_before(note)
            for start, end in pairwise(self._splits(tick, note)):
                if start in self._tempos:
                    settings.append(_tempo(self._tempos[start]))
                text = self._piece(note, start - tick, end - tick)
                yield NoteText(
                    start, ", ".join([*settings, text + "~" * (end < tick + note.ticks)])
                )
                settings = []

    def _settings_before(self, note: Note) -> list[str]:
        if note.note is None:
            return []
        had, wanted = self._changes, settings_that_are_set(note.instrument or Instrument())
        words = [f"{key}=default" for key in had if key not in wanted]
        words += [
            setting(k, value, self._warn) for k, value in wanted.items() if value != had.get(k)
        ]
        self._changes = wanted
        return words + [f"s={note.style}"] * self._styled

    def _splits(self, tick: Ticks, note: Note) -> list[Ticks]:
        """The ticks between the tied pieces of a note, with its start and its end."""
        end = tick + note.ticks
        corners = (
            Fraction(point.share * note.ticks).limit_denominator(100_000)
            for point in note.slide[1:-1]
        )
        tempos = self._tempo_ticks[
            bisect_right(self._tempo_ticks, tick) : bisect_left(self._tempo_ticks, end)
        ]
        needed = sorted({tick, end, *tempos, *(exact(tick + corner) for corner in corners)})
        splits: list[Ticks] = [tick]
        for start, stop in pairwise(needed):
            first, last = (
                semitones_at(note.slide, float((at - tick) / note.ticks)) for at in (start, stop)
            )
            splits += self._readable_splits(start, stop) if first == last else [stop]
        return splits

    def _readable_splits(self, start: Ticks, stop: Ticks) -> Iterator[Ticks]:
        """At bar lines, and into two usual lengths where that spares a length in ticks."""
        bars = range(int(start // self._bar_ticks) + 1, int(-(-stop // self._bar_ticks)))
        edges = [bar * self._bar_ticks for bar in bars] if len(bars) <= _MOST_BARS_SPLIT else []
        for first, last in pairwise([start, *edges, stop]):
            ticks = last - first
            longer = max((each for each in _LENGTHS if ticks - each in _LENGTHS), default=0)
            if longer and ticks not in _LENGTHS:
                yield first + longer
            yield last

    def _piece(self, note: Note, start: Ticks, end: Ticks) -> str:
        ticks, dots = exact(end - start), ""
        if ticks in _LENGTHS:
            length = _LENGTHS[ticks]
            text, dots = str(length.value) * (length.value != self._usual.length), "." * length.dots
        else:
            text = f"%{ticks}" if isinstance(ticks, int) else f"%{float(ticks):.12f}"
        if note.note is None:
            return f"{text}p{dots}"
        pitch = writable_pitch(note.note, self._warn)
        first, last = (semitones_at(note.slide, float(at / note.ticks)) for at in (start, end))
        text += self._pitch(pitch, first, dots, nearest=bool(start))
        if round(first - last, 6):
            text += ">" + self._pitch(pitch, last, "", nearest=True)
        if not start:
            text += format_vibrato(note.vibrato, self._usual.vibrato)
            text += f"@{format_number(round(note.level * 100, 10))}" * (note.level != 1)
        return text

    def _pitch(self, note: int, semitones: float, dots: str, nearest: bool) -> str:
        """The first piece names the note itself, and the others the nearest that has a name."""
        named = (
            min(max(note + round(semitones), NAMED_NOTES[0]), NAMED_NOTES[-1]) if nearest else note
        )
        cents = round((note + semitones - named) * 100, 4)
        octave = str(octave_of(named)) * (octave_of(named) != self._usual.octave)
        return f"{letter_of(named)}{octave}{dots}" + f"^{format_number(cents)}" * bool(cents)
