"""Collect the notes of one track, joining tied notes and applying the settings between them."""

from __future__ import annotations

from bisect import bisect_left
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from ...model.instrument import Instrument, settings_that_are_set
from ...model.note import Note, Slide, SlidePoint, semitones_at
from ...model.pitch import name_of
from ...model.sweeps import Change, Curves
from ...model.ticks import Ticks, exact
from ..report import Report
from .notes import ParsedNote
from .repeats import RepeatCollector
from .settings import NoteDefaults
from .tokens import Token

_PITCH_DECIMALS = 6  # pitches are rounded to this, so that float error cannot break a tie


class Bookmark(NamedTuple):
    """A place in a track that is being read, and the settings that hold there."""

    tick: Ticks
    note_count: int
    change_count: int
    settings: Instrument | None
    is_in_tie: bool


class TrackBuilder:
    """One track while it is being read. Its ties, repeats and settings last from block to block.

    Attributes:
        index: The track's place in a block, from 0.
        notes: The finished notes. The notes of a tie are its *pieces*, and are added as one note
            when the last has been read.
        changes: The changes of controllers, and of the settings that can move, as they are written.
            sweeps.py later fills in their lengths and their defaults.
        moving: The settings that sweep or that change inside a tie, so that they need a curve.
        drum_names: For each `Note.instrument` with which a drum is named, the first such token.
        repeats: The track's open repeats.
        changed_settings: The track settings that have stood between its notes, or None.
        pitch_settings: The same for `octave` and `transpose`. An octave of None follows `o=`.
        pitch_defaults: What pitches.py has worked out for its latest note.
        tied_ticks: The length of the pieces of a tie that is still open.
    """

    def __init__(self, report: Report, index: int, repeats: RepeatCollector) -> None:
        self.index = index
        self.notes: list[Note] = []
        self.changes: list[Change] = []
        self.moving: set[str] = set()
        self.drum_names: dict[Instrument | None, Token] = {}
        self.repeats = repeats
        self.pitch_settings: dict[str, int | None] = {}
        self.pitch_defaults: NoteDefaults | None = None
        self._report = report
        self.changed_settings: Instrument | None = None
        self._tied_pieces: list[Note] = []  # of a note whose last piece is still to come
        self._tied_intervals: tuple[int, ...] = ()  # of a tied chord
        self._last_tied_token = Token("", 0)
        self.tied_ticks: Ticks = 0
        self._last_sweep: tuple[Ticks, Token] | None = None
        # `ticks` keeps a running total, and adds only the notes that are new since its last call.
        self._summed_note_count = 0
        self._summed_ticks: Ticks = 0

    @property
    def takes_plain_notes(self) -> bool:
        """Whether an untied note may be appended to `notes` directly, without calling `add`."""
        return not (self._tied_pieces or self.changed_settings or self.repeats.is_open)

    @property
    def ticks(self) -> Ticks:
        """The track's length so far, without the notes of a repeat that is still open."""
        self._summed_ticks += sum(note.ticks for note in self.notes[self._summed_note_count :])
        self._summed_note_count = len(self.notes)
        return exact(self._summed_ticks + self.tied_ticks)

    def bookmark(self) -> Bookmark:
        """Return the place that the track has reached, for `repeat_since`."""
        is_in_tie = bool(self._tied_pieces)
        counts = len(self.notes), len(self.changes)
        return Bookmark(self.ticks, *counts, self.changed_settings, is_in_tie)

    def repeat_since(self, start: Bookmark, times: int) -> bool:
        """Add copies of the notes and changes since `start`, and return True.

        If the settings have changed meanwhile, or a tie is open at either end, reading the same
        text again could give other notes. Nothing is added then, and the result is False.
        """
        if start.is_in_tie or self._tied_pieces or start.settings != self.changed_settings:
            return False
        pass_ticks = self.ticks - start.tick
        changes = self.changes[start.change_count :]
        if changes:
            self.changes += (
                Change(exact(change.tick + number * pass_ticks), *change[1:])
                for number in range(1, times + 1)
                for change in changes
            )
        if self._last_sweep and self._last_sweep[0] >= start.tick:
            tick, token = self._last_sweep
            self._last_sweep = tick + times * pass_ticks, token
        self.notes += self.notes[start.note_count :] * times
        self._summed_ticks += times * pass_ticks
        self._summed_note_count = len(self.notes)
        return True

    def change_settings(self, settings: Instrument) -> None:
        """Apply a track setting to the notes that follow, on top of any earlier changes."""
        earlier = self.changed_settings
        self.changed_settings = earlier | settings if earlier else settings

    def reset_setting(self, key: str) -> None:
        """Return one setting to the value with which the track began, as `pan=default` does."""
        changed = settings_that_are_set(self.changed_settings or Instrument())
        changed.pop(key, None)
        self.changed_settings = Instrument(**changed) if changed else None

    def add_step(self, key: str, value: float | None, token: Token) -> None:
        """Record a track setting between notes as a step of its curve, in case it needs one."""
        if key not in Curves._fields:
            self.warn_if_in_tie(key, token)
            return
        self.changes.append(Change(self.ticks, key, value))
        if self._is_in_tied_note:
            self.moving.add(key)

    def add_change(self, change: Change, token: Token) -> None:
        """Add the change that was read from `token`, at the place that the track has reached."""
        self.changes.append(change._replace(tick=self.ticks))
        if change.sweep_to is not None and isinstance(change.key, str):
            self.moving.add(change.key)
        self.await_note(change, token)

    def await_note(self, change: Change, token: Token) -> None:
        """Remember a sweep that takes its length from the next note, in case none comes."""
        if change.sweep_to is not None and not change.sweep_ticks:
            self._last_sweep = self.ticks, token

    def warn_if_in_tie(self, key: str, token: Token) -> None:
        """Warn of a setting that cannot move, if it stands inside a tied note."""
        if self._is_in_tied_note:
            message = f"'{key}' cannot change inside a tie, so it applies from the next note"
            hint = f"only b, {', '.join(Curves._fields)} and controllers can"
            self._report.warn(token.offset_of(), message, hint)

    @property
    def _is_in_tied_note(self) -> bool:
        return bool(self._tied_pieces) and self._tied_pieces[0].note is not None

    def close_section(self) -> None:
        """Mark the changes after the last note as belonging to the section that ends.

        A sweep, and whatever follows it, belongs to the next note instead.
        """
        if not self.ticks:
            return
        first = bisect_left(self.changes, self.ticks, key=attrgetter("tick"))
        for index, change in enumerate(self.changes[first:], first):
            if change.sweep_to is not None:
                break
            self.changes[index] = change._replace(closes_section=True)

    def add(self, parsed: ParsedNote, token: Token) -> None:
        """Add the note, rest or chord that was read from `token`."""
        note = parsed.note
        if self.changed_settings and note.note is not None:
            note = note._replace(instrument=self.changed_settings)
        if self._tied_pieces:
            self._check_tie(note, parsed.intervals, token)
        elif parsed.has_drum_name:
            self.drum_names.setdefault(note.instrument, token)
        if parsed.is_tied:
            self._tied_pieces.append(note)
            self._tied_intervals = parsed.intervals
            self._last_tied_token = token
            self.tied_ticks += note.ticks
            return
        if self._tied_pieces:
            note = _join_tied([*self._tied_pieces, note])
            self._tied_pieces = []
            self.tied_ticks = 0
        if parsed.intervals:
            self.notes += _chord(note, parsed.intervals)
        else:
            self.notes.append(note)

    def wait(self, ticks: Ticks) -> None:
        """Lengthen the track with a rest, or with more of its last note if that is tied."""
        if not self._tied_pieces:
            self.notes.append(Note(None, ticks))
            return
        last = self._tied_pieces[-1]
        held = (
            tuple(last.slide[-1]._replace(share=share) for share in (0.0, 1.0))
            if last.slide
            else ()
        )
        self._tied_pieces.append(last._replace(ticks=ticks, slide=held))
        self.tied_ticks += ticks

    def finish(self) -> None:
        """Report a repeat, a tie or a sweep that was left open."""
        self.repeats.finish()
        if self._tied_pieces:
            offset = self._last_tied_token.offset + self._last_tied_token.text.index("~")
            self._report.error(offset, "this tie leads to no note", "remove the ~")
        if self._last_sweep and self._last_sweep[0] == self.ticks:
            message = "no note follows this sweep, so it jumps to its last value"
            self._report.warn(self._last_sweep[1].offset_of(), message, "put it before its note")

    def _check_tie(self, note: Note, intervals: tuple[int, ...], token: Token) -> None:
        """Report an error if a tie changes pitch, or a warning if it changes level or vibrato."""
        from_pitch = _pitch_at(self._tied_pieces[-1], fraction=1)
        to_pitch = _pitch_at(note, fraction=0)
        if intervals != self._tied_intervals or (intervals and from_pitch != to_pitch):
            message = "a tie must lead to the same chord"
            self._report.error(token.offset_of(), message, "a chord is tied as a whole: c+e~,c+e")
            return
        if from_pitch != to_pitch:
            change = f"from {_pitch_name(from_pitch)} to {_pitch_name(to_pitch)}"
            message = f"a tie must lead to the same pitch, and this goes {change}"
            hint = "to glide there, write a slide: a5>a4"
            is_in_key = self.pitch_defaults and self.pitch_defaults.sharps
            if is_in_key and abs((from_pitch or 0) - (to_pitch or 0)) == 1:
                hint = "an accidental holds for one piece, so write it on both: an~,an"
            self._report.error(token.offset_of(), message, hint)
            return
        first = self._tied_pieces[0]
        level_differs = note.level not in (1, first.level)  # a note with no "@" has the level 1
        vibrato_differs = first.vibrato and note.vibrato not in (None, first.vibrato)
        if level_differs or vibrato_differs:
            message = "a tied note has one level and one vibrato: the first is used"
            self._report.warn(token.offset_of(), message)


def _chord(highest: Note, intervals: tuple[int, ...]) -> list[Note]:
    """Return the notes of a chord, in the form that editing/chords.py describes."""
    assert highest.note is not None
    *upper, lowest = (highest._replace(note=highest.note + step) for step in (0, *intervals))
    return [*(note._replace(ticks=0, held_ticks=note.ticks) for note in upper), lowest]


def _pitch_at(note: Note, fraction: float) -> float | None:
    """Return the pitch as a MIDI number, `fraction` of the way through a note. A rest has None."""
    if note.note is None:
        return None
    return round(note.note + semitones_at(note.slide, fraction), _PITCH_DECIMALS)


def _pitch_name(pitch: float | None) -> str:
    return "a rest" if pitch is None else name_of(round(pitch))


def _join_tied(pieces: list[Note]) -> Note:
    """Make one note of tied pieces. It has the first vibrato among them, and all their slides."""
    vibrato = next((piece.vibrato for piece in pieces if piece.vibrato), None)
    ticks = exact(sum(piece.ticks for piece in pieces))
    slide = _join_slides(pieces) if any(piece.slide for piece in pieces) else ()
    return pieces[0]._replace(ticks=ticks, vibrato=vibrato, slide=slide)


def _join_slides(pieces: list[Note]) -> Slide:
    """Return a slide with a point at the end of each piece, except within a steady pitch."""
    first = pieces[0]
    end_ticks = list(accumulate(piece.ticks for piece in pieces))
    points = [SlidePoint(0.0, semitones_at(first.slide, 0))]
    for piece, end_tick in zip(pieces, end_ticks, strict=True):
        end_pitch = _pitch_at(piece, fraction=1) or 0
        semitones = round(end_pitch - (first.note or 0), _PITCH_DECIMALS)
        was_steady = len(points) > 1 and points[-2].semitones == points[-1].semitones
        if was_steady and points[-1].semitones == semitones:
            points.pop()
        points.append(SlidePoint(float(end_tick / end_ticks[-1]), semitones))
    return tuple(points)
