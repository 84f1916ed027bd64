"""Write PTTTL with this project's extensions, which keep a song exactly.

docs/format.md lists the extensions under "Expression". No rhythm is rounded here. Instead a note
is split into *pieces* that are tied with `~`: at each change of tempo, meter, curve, controller
or section, at each *corner* of its slide (a `SlidePoint` other than the first and last), and
where that is easier to read. A piece that has no ordinary length is written in ticks: `%250c`.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ..model.bars import Lines
from ..model.drums import DRUM_NAMES_BY_NOTE
from ..model.errors import in_range
from ..model.instrument import Instrument, effective_instrument, settings_that_are_set
from ..model.keys import KeySignature, key_at, name_of_key
from ..model.limits import MAX_BPM
from ..model.note import Note, Vibrato, corner_ticks, semitones_at
from ..model.pitch import NAMED_NOTES, octave_of
from ..model.song import Song, Track, bars_of, written_tempos
from ..model.sweeps import OPEN_HZ, TEMPO, Change, changes_of, curves_that_are_set, steady_value
from ..model.ticks import Ticks, exact
from ..model.unchecked import unchecked_replace
from ..notation.ptttl.grammar import TRIPLET_LENGTHS
from ..notation.ptttl.settings import FOREVER
from ..notation.ptttl.tokens import format_number
from .blocks import NoteText, format_blocks
from .directives import (
    format_change,
    format_directives,
    format_form,
    format_meters,
    format_section,
    format_setting,
)
from .folding import folded
from .lines import score_of
from .spelling import (
    FALLBACK_LENGTH,
    FALLBACK_OCTAVE,
    Warn,
    format_unless_default,
    format_vibrato,
    lengths_by_ticks,
    most_common,
    spelled,
    writable_name,
    writable_pitch,
)

_Timed = TypeVar("_Timed", Change, KeySignature)

_DOT_FACTORS = (Fraction(1), Fraction(3, 2), Fraction(7, 4))  # for no dot, one and two
_STRAIGHT_VALUES = (1, 2, 4, 8, 16, 32, 64, 128)
_STRAIGHT_LENGTHS = lengths_by_ticks(_STRAIGHT_VALUES, _DOT_FACTORS)
# Any other length, such as 5, gets a warning when it is read, as it is usually a typing error.
_LENGTHS_BY_TICKS = lengths_by_ticks((*_STRAIGHT_VALUES, *TRIPLET_LENGTHS), _DOT_FACTORS)
_MAX_BAR_LINES_IN_NOTE = 256  # a note that crosses more bar lines is not split at any

# Computed numbers are rounded to this many decimals, to hide the noise in a float's last digits.
_SEMITONE_DECIMALS = 6
_CENT_DECIMALS = 4
_PERCENT_DECIMALS = 10


class _Defaults(NamedTuple):
    """The defaults in the song's settings. A note's text leaves out a value that equals one."""

    length: int
    octave: int
    vibrato: Vibrato | None


def write_extended(played: Song, warn: Warn) -> str:
    """Return the text of a song as extended PTTTL."""
    form = folded(played, warn)
    score = score_of(form.song, keep_block_chords=True)
    song = score.song
    meters = format_meters(song.meters)
    opening_meter = meters.pop(0)
    sections = {section.tick: [format_section(section.name)] for section in song.sections}
    headings = {
        tick: "\n".join(sections.get(tick, []) + meters.get(tick, [])) for tick in sections | meters
    }
    defaults = _choose_defaults(song)
    bar_lines = bars_of(song).bar_lines
    # A style (`s=`) applies to all the text after it, in other tracks too. So if any note's style
    # is not the default, every note states its own.
    write_styles = any(note.style != "n" for track in song.tracks for note in track.distinct)
    lines = []
    tempos = _by_line(song, _tempo_changes(song))
    keys = _by_line(song, [key for key in song.key_signatures if key.tick])
    for track, own_tempos, own_keys in zip(song.tracks, tempos, keys, strict=True):
        writer = _LineWriter(
            track,
            defaults=defaults,
            bar_lines=bar_lines,
            changes=[*own_keys, *own_tempos, *_changes_of(track, song.midi_mix)],
            keys=song.key_signatures,
            heading_ticks=headings,
            ties_rests=not form.order,
            write_styles=write_styles,
            warn=warn,
        )
        lines.append(list(writer.note_texts()))
    settings = _format_song_settings(song, defaults)
    name = writable_name(song.name, warn, followed_by=":\n")
    # Every controller change stands between the notes. In a directive it would become the default.
    bare_lines = [
        line._replace(track=unchecked_replace(line.track, controllers=())) for line in score.lines
    ]
    directives = [*format_form(form), *opening_meter, *format_directives(song, bare_lines, warn)]
    body = format_blocks(lines, bar_lines, allow_empty_rows=True, headings=headings)
    ticks = (note.ticks for track in song.tracks for note in track)
    if len(lines) == 1 and any(each not in _STRAIGHT_LENGTHS for each in ticks) and ";" not in body:
        body = f"{body.rstrip()} ;\n"  # this makes it PTTTL, where a triplet needs no warning
    return "\n".join([*directives, f"{name}:", f"{settings}:", "", body])


def _choose_defaults(song: Song) -> _Defaults:
    """Choose the most common length, octave and vibrato, which makes the text short."""
    notes = [note for track in song.tracks for note in track]
    lengths = (
        _LENGTHS_BY_TICKS[note.ticks].value for note in notes if note.ticks in _LENGTHS_BY_TICKS
    )
    pitches: list[int] = []
    for track in song.tracks:
        drum_changes = _drum_changes(track)  # most drums are written by name, with no octave
        sounding = (note for note in track if note.instrument not in drum_changes)
        pitches += (note.note for note in sounding if note.note is not None)
    octaves = (octave_of(pitch) for pitch in pitches if pitch in NAMED_NOTES)
    vibratos = (note.vibrato for note in notes if note.vibrato)
    return _Defaults(
        length=most_common(lengths, default=FALLBACK_LENGTH),
        octave=most_common(octaves, default=FALLBACK_OCTAVE),
        vibrato=most_common(vibratos, default=None),
    )


def _drum_changes(track: Track) -> set[Instrument | None]:
    """Return the values of `Note.instrument` with which a track plays drums."""
    return {each for each in track.changes if effective_instrument(track.instrument, each).drums}


def _format_song_settings(song: Song, defaults: _Defaults) -> str:
    settings = [
        f"d={defaults.length}",
        f"o={defaults.octave}",
        format_change(Change(0, TEMPO, song.bpm)),
    ]
    settings += (f"key={name_of_key(key)}" for key in song.key_signatures[:1] if not key.tick)
    if defaults.vibrato:
        settings.append(f"f={format_number(defaults.vibrato.rate)}")
        settings.append(f"v={format_number(defaults.vibrato.depth)}")
    if song.loops < 0:
        settings.append(f"l={FOREVER}")
    elif song.loops > 0:  # `l=15` means forever, so 14 is the most repeats that can be written
        settings.append(f"l={min(song.loops, FOREVER - 1)}")
    return ", ".join(settings)


def _tempo_changes(song: Song) -> list[Change]:
    """Return the tempos that stand between notes."""
    tempos = written_tempos(song)
    for bpm in filter(None, (bpm for each in tempos for bpm in (each.value, each.sweep_to))):
        in_range("to be written, the tempo (with the speed applied)", bpm, 1, MAX_BPM)
    return [tempo for tempo in tempos if tempo.tick or tempo.sweep_ticks]


def _by_line(song: Song, changes: list[_Timed]) -> list[list[_Timed]]:
    """Choose the line for each change that holds for all tracks, and return each line's changes.

    A change goes into the first line in which a note or rest starts at that tick. If there is none,
    it splits a note.
    """
    by_line: list[list[_Timed]] = [[] for _ in song.tracks]
    for change in changes:
        harms = [_harm_of_split(track, change.tick) for track in song.tracks]
        by_line[harms.index(min(harms))].append(change)
    return by_line


def _harm_of_split(track: Track, tick: Ticks) -> int:
    """Rank a line as the place for a setting at a tick. The best has 0."""
    index = bisect_right(track.starts, tick) - 1
    if index == len(track):  # it has ended
        return 3
    if track.starts[index] == tick:
        return 0
    return 2 if track.notes[index].slide else 1  # a slide that is split gains a corner


def _changes_of(track: Track, midi_mix: bool) -> Iterator[Change]:
    """Yield the changes that make a track's curves and its controllers."""
    for key, curve in curves_that_are_set(track.curves).items():
        changes = changes_of(curve, key)
        if not any(each.sweep_ticks or _is_in_a_note(track, each.tick) for each in changes):
            changes = _with_a_steady_sweep(changes, track.starts[-1])
        if changes[0] == Change(0, key, steady_value(track.instrument, key, midi_mix)):
            del changes[0]
        yield from changes
    yield from map(Change._make, track.controllers)


def _with_a_steady_sweep(steps: list[Change], end_tick: Ticks) -> list[Change]:
    """Write one step as `0.5>0.5`, since steps between notes alone are not read as a curve."""
    index = next((i for i, step in enumerate(steps) if step.value != OPEN_HZ), 0)
    step, *later = steps[index:]
    sweep_ticks = exact((later[0].tick if later else end_tick) - step.tick)
    return [*steps[:index], step._replace(sweep_to=step.value, sweep_ticks=sweep_ticks), *later]


def _is_in_a_note(track: Track, tick: Ticks) -> bool:
    index = bisect_right(track.starts, tick) - 1
    return _is_a_note(track, index) and track.starts[index] < tick


def _is_a_note(track: Track, index: int) -> bool:
    """Return whether a track has a note, and not a rest, at an index."""
    return 0 <= index < len(track) and track.notes[index].note is not None


def _slide_offset(note: Note, ticks_into_note: Ticks) -> float:
    """Return how many semitones a slide has moved a note's pitch at `ticks_into_note`."""
    return semitones_at(note.slide, float(ticks_into_note / note.ticks))


def _nearest_named_note(pitch: int, semitones: float) -> int:
    """Return the MIDI note in octaves 0 to 8 that is nearest to `pitch` plus `semitones`."""
    return min(max(pitch + round(semitones), NAMED_NOTES[0]), NAMED_NOTES[-1])


def _notes_and_chords(track: Track) -> Iterator[tuple[Ticks, Note, list[int]]]:
    """Yield each rest, note or chord of a line, with its start tick.

    A chord is given as its highest note, and the semitones from that to the others, lowest first.
    """
    pitches = []
    for tick, note in zip(track.starts, track.notes, strict=False):
        if note.note is not None:
            pitches.append(note.note)
        if note.held_ticks is None:  # a chord's last note has the length of the whole
            *lower, highest = sorted(pitches) or [0]
            chord = note._replace(note=highest) if lower else note
            yield tick, chord, [pitch - highest for pitch in lower]
            pitches = []


def _format_cents(semitones: float) -> str:
    cents = round(semitones * 100, _CENT_DECIMALS)
    return f"^{format_number(cents)}" if cents else ""


class _LineWriter:
    """The writer of one line's notes, which remembers the track settings that it has written.

    Ties keep a long rest in one piece, which matters only for the song to compare equal. They are
    left out unless `ties_rests` is set, as `//@ order` joins rests anyway.
    """

    def __init__(
        self,
        track: Track,
        *,
        defaults: _Defaults,
        bar_lines: Lines,
        changes: list[Change | KeySignature],
        keys: tuple[KeySignature, ...],
        heading_ticks: Iterable[Ticks],
        ties_rests: bool,
        write_styles: bool,
        warn: Warn,
    ) -> None:
        self._track = track
        self._defaults = defaults
        self._bar_lines = bar_lines
        # The settings that have a tick of their own, which may lie inside a note.
        self._timed_settings = defaultdict[Ticks, list[str]](list)
        self._closing_settings = defaultdict[Ticks, list[str]](list)  # after a section's last note
        for change in changes:
            if isinstance(change, KeySignature):
                self._timed_settings[change.tick].append(f"key={name_of_key(change)}")
                continue
            next_note = min(bisect_right(track.starts, change.tick), len(track))
            # A rest that is written in pieces with no ties reads back as several rests.
            stays_whole = ties_rests or _is_a_note(track, next_note - 1)
            settings = self._closing_settings if change.closes_section else self._timed_settings
            settings[change.tick].append(
                format_change(change, note_end_tick=track.starts[next_note] if stays_whole else 0)
            )
        self._split_ticks = sorted({*self._timed_settings, *self._closing_settings, *heading_ticks})
        self._keys = keys
        self._sharps = 0  # of the key in which the current note is spelled
        self._ties_rests = ties_rests
        self._write_styles = write_styles
        self._warn = warn
        self._current_settings: dict[str, object] = {}
        self._drum_changes = _drum_changes(track)

    def note_texts(self) -> Iterator[NoteText]:
        """Yield the text of each piece of each note, with the settings that go before it."""
        line_end_tick = self._track.starts[-1]
        if not self._track.notes and self._timed_settings:
            yield NoteText(0, ", ".join(self._timed_settings[0]))
        for tick, note, intervals in _notes_and_chords(self._track):
            settings = self._settings_before(note)
            is_drum = note.instrument in self._drum_changes
            self._sharps = 0 if is_drum else key_at(self._keys, tick).sharps
            for start_tick, end_tick in pairwise(self._piece_boundaries(tick, note)):
                settings += self._timed_settings.get(start_tick, [])
                text = self._format_piece(note, intervals, start_tick - tick, end_tick - tick)
                if end_tick < tick + note.ticks and (note.note is not None or self._ties_rests):
                    text += "~"
                after = self._closing_settings.get(end_tick, [])
                if end_tick == line_end_tick:
                    after = after + self._timed_settings.get(end_tick, [])
                yield NoteText(start_tick, ", ".join([*settings, text, *after]))
                settings = []

    def _settings_before(self, note: Note) -> list[str]:
        """Return the `key=value` items to write before a note, and remember its track settings."""
        if note.note is None:
            return []
        current = self._current_settings
        wanted = settings_that_are_set(note.instrument or Instrument())
        settings = [f"{key}=default" for key in current if key not in wanted]
        for key, value in wanted.items():
            if value != current.get(key):
                settings.append(format_setting(key, value, self._warn, separator="+"))
        if self._write_styles:
            settings.append(f"s={note.style}")
        self._current_settings = wanted
        return settings

    def _piece_boundaries(self, tick: Ticks, note: Note) -> list[Ticks]:
        """Return the start of each tied piece of the note at `tick`, followed by the note's end."""
        splits: list[Ticks] = [tick]
        for start_tick, end_tick in pairwise(self._required_splits(tick, note)):
            if _slide_offset(note, start_tick - tick) == _slide_offset(note, end_tick - tick):
                splits += self._readable_splits(start_tick, end_tick)
            else:  # a part whose pitch moves stays in one piece
                splits.append(end_tick)
        return splits

    def _required_splits(self, tick: Ticks, note: Note) -> list[Ticks]:
        """Return a note's start and end, and the settings, sections and corners between them."""
        end_tick = tick + note.ticks
        first_change = bisect_right(self._split_ticks, tick)
        after_last_change = bisect_left(self._split_ticks, end_tick)
        splits = {tick, end_tick, *self._split_ticks[first_change:after_last_change]}
        splits.update(exact(tick + offset) for offset in corner_ticks(note))
        return sorted(splits)

    def _readable_splits(self, start_tick: Ticks, end_tick: Ticks) -> Iterator[Ticks]:
        """Split a span of steady pitch so that it is easy to read, and yield each piece's end.

        The span is split at bar lines. A piece is split once more if that gives two ordinary
        lengths in place of one in ticks: `4c~, 16c` and not `%2400c`.
        """
        lines = self._bar_lines
        bars = range(lines.number_at(start_tick) + 1, lines.number_from(end_tick))
        bar_ticks = map(lines.tick_of, bars) if len(bars) <= _MAX_BAR_LINES_IN_NOTE else ()
        for piece_start, piece_end in pairwise([start_tick, *bar_ticks, end_tick]):
            ticks = piece_end - piece_start
            if ticks not in _LENGTHS_BY_TICKS:
                first_lengths = [
                    length for length in _STRAIGHT_LENGTHS if ticks - length in _STRAIGHT_LENGTHS
                ]
                if first_lengths:
                    yield piece_start + max(first_lengths)
            yield piece_end

    def _format_piece(
        self, note: Note, intervals: list[int], start_ticks: Ticks, end_ticks: Ticks
    ) -> str:
        """Format the piece of a note or chord between two ticks, which count from its start."""
        text, dots = self._format_length(exact(end_ticks - start_ticks))
        if note.note is None:
            return f"{text}p{dots}"
        pitch = writable_pitch(note.note, self._warn)
        start_semitones = _slide_offset(note, start_ticks)
        end_semitones = _slide_offset(note, end_ticks)
        is_first_piece = start_ticks == 0
        # The first piece names the note itself, so that it reads back with the same MIDI number.
        named = pitch if is_first_piece else _nearest_named_note(pitch, start_semitones)
        names_drums = not note.slide and note.instrument in self._drum_changes
        for interval in intervals:
            text += self._format_name(named + interval, names_drums) + "+"
        text += self._format_name(named, names_drums) + dots
        text += _format_cents(pitch + start_semitones - named)
        if round(start_semitones - end_semitones, _SEMITONE_DECIMALS) != 0:
            named = _nearest_named_note(pitch, end_semitones)
            text += f">{self._format_name(named, as_drum=False)}"
            text += _format_cents(pitch + end_semitones - named)
        if is_first_piece:
            text += format_vibrato(note.vibrato, self._defaults.vibrato)
            if note.level != 1:
                text += f"@{format_number(round(note.level * 100, _PERCENT_DECIMALS))}"
        return text

    def _format_length(self, ticks: Ticks) -> tuple[str, str]:
        """Return the text of a length that goes before the pitch, and the dots that go after it."""
        if ticks in _LENGTHS_BY_TICKS:
            length = _LENGTHS_BY_TICKS[ticks]
            return format_unless_default(length.value, self._defaults.length), "." * length.dots
        if isinstance(ticks, int):
            return f"%{ticks}", ""
        return f"%{float(ticks):.12f}", ""

    def _format_name(self, pitch: int, as_drum: bool) -> str:
        """Format a MIDI note as a letter and an octave, or by its drum's name if it has one."""
        if as_drum and pitch in DRUM_NAMES_BY_NOTE:
            return DRUM_NAMES_BY_NOTE[pitch]
        letter, octave = spelled(pitch, self._sharps)
        return letter + format_unless_default(octave, self._defaults.octave)
