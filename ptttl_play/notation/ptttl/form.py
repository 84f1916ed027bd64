"""Read the directives that give a song its form: `section`, `order`, `swing`, `loop` and `stay`.

The notes are first read as they stand in the text, while `SectionMarks` notes where each section
begins. `Form.applied_to` then swings them, puts the sections in order, and sets the loops.
"""

from __future__ import annotations

import re
from bisect import insort
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...editing.loops import with_loop_spans
from ...editing.splicing import OrderEntry, check_size, reordered, section_end, spans_in_order
from ...editing.swing import swung, swung_tick
from ...model.limits import MAX_LOOPS, MAX_NAME_LENGTH, MAX_ORDER, MAX_WRITTEN_SHIFT, SWINGS
from ...model.sections import Section, listed_names
from ...model.song import STRAIGHT, Song
from ...model.ticks import TICKS_PER_BEAT, Span, Ticks
from ..report import Report, quoted
from .song_text import Comment
from .tokens import BadValue, Token, is_number, number_in_word, read_number

# What may follow a name in an order. Matches `+2` in `verse+2`, and `*2` in `verse+2*2`.
_SHIFT_OR_COUNT = re.compile(r"(?:(?P<semitones>[-+][0-9]{1,9})|\*(?P<count>[0-9]{1,9}))$")
_LONGEST_SUFFIX = 10


class _Mark(NamedTuple):
    name: str
    offset: int


class SectionMarks:
    """A song's `//@ section` directives, which get their ticks while its blocks are read.

    Attributes:
        sections: The sections that have begun so far, in the order of the text.
        offsets: The offset of each of their names.
    """

    def __init__(self, comments: list[Comment], report: Report) -> None:
        self._report = report
        self._waiting: deque[_Mark] = deque()
        self.sections: list[Section] = []
        self.offsets: dict[str, int] = {}
        for comment in comments:
            if comment.is_directive and comment.kind == "section" and (words := comment.words[1:]):
                name = " ".join(map(_unquoted, words))[:MAX_NAME_LENGTH]
                self._waiting.append(_Mark(name, words[0].offset))

    @property
    def has_waiting(self) -> bool:
        """Whether any section has yet to begin."""
        return bool(self._waiting)

    def take(self, block: Token) -> _Mark | None:
        """Return the section that begins with a block, if one does. Call this for each block."""
        first_note = block.offset_of() if block.text.strip() else block.end
        due = None
        while self._waiting and self._waiting[0].offset < first_note:
            if due:
                self._warn_of_no_notes(due)
            due = self._waiting.popleft()
        last_note = block.offset + len(block.text.rstrip())
        if self._waiting and self._waiting[0].offset < last_note:
            message = "this stands inside a block, and a section begins only with the next one"
            self._report.warn(self._waiting[0].offset, message, "end the notes above it with ';'")
        return due

    def begin(self, mark: _Mark, tick: Ticks) -> None:
        """Record the tick at which a section begins."""
        if self.sections and self.sections[-1].tick == tick:
            self._drop_last()
        if mark.name in self.offsets:
            hint = f"{_known(self.sections)}; to play one again, name it twice in //@ order"
            self._report.error(mark.offset, f"there are two sections {quoted(mark.name)}", hint)
            return
        self.sections.append(Section(mark.name, tick))
        self.offsets[mark.name] = mark.offset

    def finish(self, end_tick: Ticks) -> tuple[Section, ...]:
        """Return the sections, without any that have no notes."""
        if self.sections and self.sections[-1].tick == end_tick:
            self._drop_last()
        for mark in self._waiting:
            self._warn_of_no_notes(mark)
        return tuple(self.sections)

    def _drop_last(self) -> None:
        name = self.sections.pop().name
        self._warn_of_no_notes(_Mark(name, self.offsets.pop(name)))

    def _warn_of_no_notes(self, mark: _Mark) -> None:
        self._report.warn(mark.offset, f"the section {quoted(mark.name)} has no block: ignored")


class Form:
    """The order, the swing and the loops that a song's directives have asked for so far.

    Each `read_` method takes a directive's name and the words after it, and may raise a BadValue.
    A loop can only be checked last. If it is bad, its text is then appended to `ignored`.
    """

    def __init__(self, marks: SectionMarks, report: Report, ignored: list[str]) -> None:
        self._marks = marks
        self._report = report
        self._ignored = ignored
        self._order: list[Token] = []
        self._swing: float = STRAIGHT
        self._has_swing = False
        self._loops: list[Token] = []  # the one word of each
        self._stays: list[list[Token]] = []  # the one or two words of each

    def read_section(self, name: Token, arguments: list[Token]) -> None:
        """Check that a section has a name. `SectionMarks` has already done the rest."""
        _require_arguments(name, arguments, "a name")

    def read_order(self, name: Token, arguments: list[Token]) -> None:
        """Add sections to the order."""
        _require_arguments(name, arguments, "a name")
        self._order += arguments
        self._report.nonstandard(name.offset, "an order of sections")

    def read_swing(self, name: Token, arguments: list[Token]) -> None:
        """Set the swing."""
        _require_arguments(name, arguments, "a number")
        text = " ".join(word.text for word in arguments).removesuffix("%")
        self._swing = round(number_in_word(Token(text, arguments[0].offset), "swing", SWINGS), 2)
        if self._has_swing:
            self._warn_of_second(name)
        self._has_swing = True
        if self._swing != STRAIGHT:
            self._report.nonstandard(name.offset, "swing")

    def read_loop(self, name: Token, arguments: list[Token]) -> None:
        """Set the start of the loop that ends with the song."""
        _require_arguments(name, arguments, "a number or a section's name")
        if len(arguments) > 1:
            message = "expected nothing more after the loop's beat or section"
            hint = "for a loop that ends before the song does, write //@ stay FIRST LAST"
            raise BadValue(arguments[1], message, hint)
        if self._loops:
            self._warn_of_second(name)
        self._loops += arguments

    def read_stay(self, name: Token, arguments: list[Token]) -> None:
        """Add a loop that has its own end."""
        _require_arguments(name, arguments, "a name", "write //@ stay calm")
        if len(arguments) > 2:
            raise BadValue(name, "stay takes one section, or the first and the last of several")
        self._stays.append(arguments)
        self._report.nonstandard(name.offset, "stay")

    def applied_to(self, song: Song) -> Song:
        """Return the song as it is played, and report any problems."""
        if self._report.failed:  # some notes are missing, so no length can be trusted
            return song
        entries = self._entries_in_order(song)
        if self._report.failed:
            return song
        try:
            if self._swing != STRAIGHT:
                if entries:  # count first, as swinging is slow for a song that is near the limit
                    check_size(song, spans_in_order(song, entries))
                song = swung(song, self._swing)
            if entries:
                song = reordered(song, entries)
        except ValueError as error:
            self._report.fail(self._order[0].offset, str(error))
        return self._with_loops(song) if self._loops or self._stays else song

    def _warn_of_second(self, name: Token) -> None:
        hint = f"a song has one {name.normalized}, wherever the directive stands"
        self._report.warn(name.offset, f"a second {name.normalized}: the last one is used", hint)

    def _entries_in_order(self, song: Song) -> list[OrderEntry]:
        """Return what the order plays, if there is one, and report any problems with it."""
        entries: list[OrderEntry] = []
        for word in self._order:
            entry, count = self._read_entry(word, song)
            if len(entries) + count > MAX_ORDER:
                message = f"the order has more than the limit of {MAX_ORDER:,} sections"
                self._report.error(word.offset, message)
                break
            entries += [entry] * count
        known = self._marks.offsets
        if entries and not self._report.failed:
            for name in known.keys() - {entry.name for entry in entries}:
                message = f"the section {quoted(name)} is not in the order, so it is never played"
                self._report.warn(known[name], message)
        return entries

    def _read_entry(self, word: Token, song: Song) -> tuple[OrderEntry, int]:
        """Parse a word such as `verse+2*2`, and return its count too. A real name always wins."""
        known = self._marks.offsets
        # A comma after a name is forgiven, unless it is part of the name.
        text = word.text if _unquoted(word) in known else word.text.rstrip(",")
        numbers: dict[str | None, int] = {}
        while text.strip('"') not in known:
            suffix = _SHIFT_OR_COUNT.search(text[-_LONGEST_SUFFIX:])
            if not suffix or suffix.lastgroup in numbers or suffix[0] == text:
                hint = (
                    f"{_known(song.sections)}; write verse*2 to repeat one, or verse+2 to move it"
                )
                self._report.error(word.offset, _no_such_section(Token(text, word.offset)), hint)
                return OrderEntry(text), 1
            numbers[suffix.lastgroup] = int(suffix[0].lstrip("*"))
            text = text.removesuffix(suffix[0])
        semitones, count = numbers.get("semitones", 0), numbers.get("count", 1)
        if abs(semitones) > MAX_WRITTEN_SHIFT:
            self._report.error(
                word.offset, f"a section moves by at most {MAX_WRITTEN_SHIFT} semitones"
            )
        if not count:
            self._report.error(word.offset, "a section needs a count of 1 or more")
        return OrderEntry(text.strip('"'), semitones), count

    def _with_loops(self, song: Song) -> Song:
        """Return the song with the loops of `loop` and `stay`, and report any problems."""
        spans: list[Span] = []
        for word in self._loops:
            with self._ignored_if_bad("loop", [word]):
                spans = [(self._start_tick(song, word), song.ticks)]
        for words in self._stays:
            with self._ignored_if_bad("stay", words):
                insort(spans, self._stay_span(song, words, spans))
        return with_loop_spans(song, spans)

    @contextmanager
    def _ignored_if_bad(self, name: str, arguments: list[Token]) -> Iterator[None]:
        try:
            yield
        except BadValue as error:
            self._report.bad_value(error.offset, str(error), error.hint)
            self._ignored.append(" ".join([name, *(word.text for word in arguments)]))

    def _stay_span(self, song: Song, words: list[Token], others: list[Span]) -> Span:
        """Return the loop of a `stay`, which must lie apart from the `others`."""
        # A comma is forgiven, as in an order.
        first, last = (
            word
            if _unquoted(word) in self._marks.offsets
            else Token(word.text.rstrip(","), word.offset)
            for word in (words[0], words[-1])
        )
        beat_count = sum(is_number(word.text) for word in (first, last)[: len(words)])
        if beat_count == 1:
            hint = "it is loops=, or --loops, that says how often a loop is repeated"
            raise BadValue(last, "stay takes sections, or two beats as in //@ stay 8 16", hint)
        if len(others) >= MAX_LOOPS:
            raise BadValue(first, f"the song has more than the limit of {MAX_LOOPS} loops")
        start = self._start_tick(song, first)
        end = self._beat_tick(song, last) if is_number(last.text) else None
        if end is None:
            self._start_tick(song, last)  # which raises if there is no such section
            end = section_end(song, _unquoted(last), from_tick=start)
        if end is None or not start < end <= song.ticks:
            raise BadValue(last, "the loop must end after its start, and within the song")
        for other_start, other_end in others:
            if start < other_end and other_start < end:
                from_beat, to_beat = (
                    float(tick / TICKS_PER_BEAT) for tick in (other_start, other_end)
                )
                message = f"this overlaps the loop from beat {from_beat:g} to beat {to_beat:g}"
                raise BadValue(first, message, "no part of a song can be in two loops")
        return start, end

    def _start_tick(self, song: Song, word: Token) -> Ticks:
        """Return the tick at which a loop starts, from a section's name or a number of beats."""
        if not is_number(word.text):
            for section in song.sections:
                if section.name == _unquoted(word):
                    return section.tick
            message = f"expected a number or a section's name for loop, not {quoted(word.text)}"
            if song.sections:
                message = _no_such_section(word)
            raise BadValue(word, message, _known(song.sections))
        tick = self._beat_tick(song, word)
        if not 0 <= tick < song.ticks:
            end_beat = float(song.ticks / TICKS_PER_BEAT)
            limits = f"at beat 0 or later, and before the end at beat {end_beat:g}"
            raise BadValue(word, f"the loop must start {limits}")
        return tick

    def _beat_tick(self, song: Song, word: Token) -> Ticks:
        if word.text in self._marks.offsets:
            hint = f'for the section of that name, write "{word.text}" in quotes'
            self._report.warn(word.offset, f"this is read as beat {word.text}", hint)
        return swung_tick(song, round(read_number("loop", word.text) * TICKS_PER_BEAT))


def _require_arguments(name: Token, arguments: list[Token], what: str, hint: str = "") -> None:
    if not arguments:
        raise BadValue(name, f"expected {what} after {name.normalized}", hint)


def _no_such_section(word: Token) -> str:
    return f"the song plays no section {quoted(_unquoted(word))}"


def _unquoted(word: Token) -> str:
    return word.text.strip('"')


def _known(sections: Sequence[Section]) -> str:
    """Return a hint that lists the sections' names."""
    if not sections:
        return "the song has no sections: begin one with //@ section NAME"
    return f"the sections are {listed_names(sections)}"
