"""Collecting one track's notes, with its ties joined and its settings applied."""

from __future__ import annotations

from itertools import accumulate

from ...model.instrument import Instrument, settings_that_are_set
from ...model.pitch import name_of
from ...model.song import Note, Slide, SlidePoint, Ticks, exact, semitones_at
from ..report import Report
from .repeats import Repeats
from .tokens import Token


class TrackBuilder:
    def __init__(self, report: Report) -> None:
        self.notes: list[Note] = []
        self.repeats = Repeats(report)
        self._report = report
        self._changes: Instrument | None = None
        self._tied: list[Note] = []
        self._tie_token = Token("", 0)
        self._tied_ticks: Ticks = 0
        self._counted = 0  # notes that are in `_ticks`
        self._ticks: Ticks = 0

    @property
    def is_plain(self) -> bool:
        """Whether a plain note can go straight into `notes`."""
        return not (self._tied or self._changes or self.repeats.is_open)

    @property
    def ticks(self) -> Ticks:
        """Its length so far."""
        self._ticks += sum(note.ticks for note in self.notes[self._counted :])
        self._counted = len(self.notes)
        return exact(self._ticks + self._tied_ticks)

    def change(self, settings: Instrument) -> None:
        self._changes = self._changes | settings if self._changes else settings

    def reset(self, key: str) -> None:
        """Back to how the track began."""
        others = {
            k: v
            for k, v in settings_that_are_set(self._changes or Instrument()).items()
            if k != key
        }
        self._changes = Instrument(**others) if others else None

    def add(self, note: Note, tied: bool, token: Token) -> None:
        if self._changes and note.note is not None:
            note = note._replace(instrument=self._changes)
        if self._tied:
            self._check_tie(note, token)
        if tied:
            self._tied.append(note)
            self._tie_token, self._tied_ticks = token, self._tied_ticks + note.ticks
        else:
            self.notes.append(_joined([*self._tied, note]) if self._tied else note)
            self._tied, self._tied_ticks = [], 0

    def finish(self) -> tuple[Note, ...]:
        self.repeats.finish()
        if self._tied:
            offset = self._tie_token.offset + self._tie_token.text.index("~")
            self._report.error(offset, "this tie leads to no note", "remove the ~")
        return tuple(self.notes)

    def _check_tie(self, note: Note, token: Token) -> None:
        first, last = self._tied[0], self._tied[-1]
        ends_at, starts_at = _pitch(last, 1), _pitch(note, 0)
        if ends_at != starts_at:
            before, after = (
                "a rest" if p is None else name_of(round(p)) for p in (ends_at, starts_at)
            )
            message = f"a tie must lead to the same pitch, and this goes from {before} to {after}"
            self._report.error(token.offset_of(), message, "to glide there, write a slide: a5>a4")
        elif note.level not in (1, first.level) or (
            first.vibrato and note.vibrato not in (None, first.vibrato)
        ):
            message = "a tied note has one level and one vibrato: the first counts"
            self._report.warn(token.offset_of(), message)


def _pitch(note: Note, share: float) -> float | None:
    return None if note.note is None else round(note.note + semitones_at(note.slide, share), 6)


def _joined(pieces: list[Note]) -> Note:
    vibrato = next((piece.vibrato for piece in pieces if piece.vibrato), None)
    ticks = exact(sum(piece.ticks for piece in pieces))
    slide = _slide(pieces) if any(piece.slide for piece in pieces) else ()
    return pieces[0]._replace(ticks=ticks, vibrato=vibrato, slide=slide)


def _slide(pieces: list[Note]) -> Slide:
    """A point where each piece ends, but none inside a stretch on one pitch."""
    first, ends = pieces[0], list(accumulate(piece.ticks for piece in pieces))
    points = [SlidePoint(0.0, semitones_at(first.slide, 0))]
    for piece, end in zip(pieces, ends, strict=True):
        semitones = round((_pitch(piece, 1) or 0) - (first.note or 0), 6)
        if len(points) > 1 and points[-2].semitones == points[-1].semitones == semitones:
            points.pop()
        points.append(SlidePoint(float(end / ends[-1]), semitones))
    return tuple(points)
