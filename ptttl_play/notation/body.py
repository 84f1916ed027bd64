"""Reading a song's settings and notes into tracks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..song import MAX_NOTES, MAX_TRACKS, TICKS_PER_BEAT, Note
from .report import Report, quoted
from .tokens import (
    Mistake,
    NoDefault,
    PlainNotes,
    Quirk,
    Settings,
    plain_notes,
    plain_settings,
    read_note,
    read_setting,
)

_CUT_OFF = re.compile(r"[0-9]{1,3}\.?#?")
_NOTE_START = r"[:,|;][^a-hp,|;=]*[a-hp](?!\s*=)"
_TOO_MANY_TRACKS = f"the song has more than the limit of {MAX_TRACKS} tracks"


class Body:
    """Reads pieces of `code` in order; a setting applies to all the text after it."""

    def __init__(self, code: str, settings: Settings, report: Report) -> None:
        self.settings = settings
        self.tempo_changes: list[tuple[int, int, int]] = []  # offset, notes before it, bpm
        self._code, self._report = code, report
        self._last = len(code.rstrip().rstrip(",").rstrip())
        self._warned: set[Quirk] = set()
        self._bad_default: tuple[str, int, Mistake] | None = None

    def read_settings(self, start: int, end: int) -> None:
        if end - start < 40 and (plain := plain_settings(self._code[start:end], self.settings)):
            self.settings = plain
            return
        tokens = self._code[start:end].split(",")
        values: dict[str, Any] = {}
        for token in tokens:
            if bare := "".join(token.split()).lower():
                key, value = self._setting(token, bare, start, default=True)
                if value is not None:
                    if values.get(key, value) != value:
                        self._quirk(token, start, Quirk(f"a second '{key}'", reading="it counts"))
                    values[key] = value
            elif len(tokens) > 1:
                self._stray_comma(start + len(token), last=start + len(token) == end)
            start += len(token) + 1
        self.settings = self.settings._replace(**values)

    def read_blocks(self, start: int) -> list[list[Note]]:
        """PTTTL and RTTTL: "|" between tracks, ";" between blocks of them."""
        tracks: list[list[Note]] = []
        for at, block, is_last in self._statements(start):
            parts = block.split("|", MAX_TRACKS)
            if len(parts) > MAX_TRACKS:
                self._report.fail(at + len(block) - len(parts[-1]) - 1, _TOO_MANY_TRACKS)
            tracks = tracks or [[] for _ in parts]
            if len(parts) > len(tracks) or (len(parts) < len(tracks) and not is_last):
                self._mismatch(at, parts, len(tracks))
            for index, part in enumerate(parts):
                self._read_notes(part, at, tracks[index] if index < len(tracks) else [])
                at += len(part) + 1
        return tracks

    def read_slots(self, start: int) -> list[list[Note]]:
        """PTTL: the notes of a slot start together, and the longest ends it."""
        tracks: list[list[Note]] = []
        ends: list[int] = []
        now = 0
        for at, slot, _ in self._statements(start):
            notes: list[Note] = []
            changes = len(self.tempo_changes)
            self._read_notes(slot, at, notes)
            for index in range(changes, len(self.tempo_changes)):  # they hold from the slot's start
                offset, _, bpm = self.tempo_changes[index]
                self.tempo_changes[index] = (offset, len(tracks[0]) if tracks else 0, bpm)
            if len(notes) > MAX_TRACKS:
                self._report.fail(at, _TOO_MANY_TRACKS)
            longest = 0
            for index, note in enumerate(notes):
                if index == len(tracks):
                    tracks.append([])
                    ends.append(0)
                if ends[index] < now:
                    tracks[index].append(Note(None, now - ends[index]))
                tracks[index].append(note)
                ends[index] = now + note.ticks
                longest = max(longest, note.ticks)
            if longest > 4 * TICKS_PER_BEAT:
                what = "a time slot of more than one measure"
                self._report.nonstandard(_first(slot, at), what, reading="played in full")
            now += longest
        return tracks

    def finish(self) -> None:
        """A bad default length that no note needs leaves nothing to guess."""
        if self._bad_default:
            token, at, mistake = self._bad_default
            self._report.warn(_first(token, at), f"{mistake.message}: ignored, as no note needs it")

    def _statements(self, start: int) -> Iterator[tuple[int, str, bool]]:
        text = self._code[start:].rstrip().removesuffix(";")
        # Refuse before the work, not after it.
        if len(text) > MAX_NOTES and sum(map(text.count, ",|;")) >= MAX_NOTES:
            notes = re.compile(_NOTE_START, re.I).finditer(self._code, start - 1)
            if extra := next(islice(notes, MAX_NOTES, None), None):
                message = f"the song has more than the limit of {MAX_NOTES:,} notes"
                self._report.fail(extra.end() - 1, message)
        end = start + len(text)
        for statement in text.split(";"):
            yield start, statement, start + len(statement) == end
            start += len(statement) + 1

    def _read_notes(self, text: str, at: int, notes: list[Note]) -> None:
        tokens, end, plain = text.split(","), at + len(text), self._plain()
        try:
            notes += [*map(plain.__getitem__, tokens)]
            return
        except KeyError:
            pass  # something here is odd, and needs its place
        for token in tokens:
            if note := plain.get(token):
                notes.append(note)
            elif bare := "".join(token.split()).lower():
                self._read_token(token, bare, at, notes)
                plain = self._plain()
            elif len(tokens) > 1:
                self._stray_comma(at + len(token), last=at + len(token) == end)
            at += len(token) + 1

    def _plain(self) -> PlainNotes:
        d, o, _, f, v, s, _, underscore = self.settings
        return plain_notes(d, o, f, v, s, underscore)

    def _read_token(self, token: str, bare: str, at: int, notes: list[Note]) -> None:
        if "=" in bare or bare in ("sn", "sc", "ss"):
            self._change_setting(token, bare, at, len(notes))
            return
        try:
            note, quirks = read_note(bare, self.settings)
        except NoDefault:
            if self._bad_default:
                self._mistake(*self._bad_default)
            self._bad_default, self.settings = None, self.settings._replace(d=4)
            self._read_token(token, bare, at, notes)
            return
        except Mistake as mistake:
            if at + len(token) >= self._last and _CUT_OFF.fullmatch(bare):
                what = f"a last note cut off after {quoted(bare)}"
                self._quirk(token, at, Quirk(what, reading="dropped"))
            else:
                self._mistake(token, at, mistake)
            return
        notes.append(note)
        if self._report.strict and len(token.strip()) != len(bare):
            quirks += (Quirk("white space inside a note", f"write {quoted(bare)}"),)
        for quirk in quirks:
            self._quirk(token, at, quirk)

    def _change_setting(self, token: str, bare: str, at: int, notes_before: int) -> None:
        key, value = self._setting(token, bare, at)
        if value is None:
            return
        if key not in "odbs":
            message = f"'{key}' cannot change between notes; only o, d, b and s can"
            self._report.error(_first(token, at), message, "move it to the settings")
            return
        self._quirk(token, at, Quirk("a setting between notes"))
        if key == "b":
            self.tempo_changes.append((_first(token, at), notes_before, value))
        else:
            self.settings = self.settings._replace(**{key: value})

    def _setting(self, token: str, bare: str, at: int, default: bool = False) -> tuple[str, Any]:
        try:
            key, value, quirks = read_setting(bare)
        except Mistake as mistake:
            if default and not self._report.strict and re.fullmatch("d=[0-9]*", bare):
                self._bad_default = token, at, mistake
                return "d", 0
            self._mistake(token, at, mistake)
            return "", None
        for quirk in quirks:
            self._quirk(token, at, quirk)
        return key, value

    def _quirk(self, token: str, at: int, quirk: Quirk) -> None:
        if self._report.strict or (quirk.reading and quirk not in self._warned):
            self._warned.add(quirk)
            self._report.nonstandard(_first(token, at), *quirk)

    def _mistake(self, token: str, at: int, mistake: Mistake) -> None:
        spot = next(islice(re.finditer(r"\S", token), mistake.index, None), None)
        at += spot.start() if spot else len(token.rstrip())
        self._report.error(at, mistake.message, mistake.hint)

    def _stray_comma(self, end: int, last: bool) -> None:
        if last:
            self._report.nonstandard(self._code.rfind(",", 0, end), "a trailing comma", "remove it")
        else:
            self._report.nonstandard(end, "a doubled comma", "is something missing?", "ignored")

    def _mismatch(self, at: int, parts: list[str], expected: int) -> None:
        if len(parts) < expected:
            blame, hint = len(parts) - 1, "add a '|' for each track that is silent here"
        else:
            empty = [index for index, part in enumerate(parts) if index and not part.strip()]
            blame, hint = (empty or [expected])[0] - 1, "remove this '|', or is a ';' meant?"
        at += sum(len(part) + 1 for part in parts[: blame + 1]) - 1
        message = f"this block has {len(parts)} track{'s' * (len(parts) > 1)}"
        self._report.error(at, f"{message}; expected {expected}, as in the first", hint)


def _first(token: str, at: int) -> int:
    """The offset of a token's first visible character."""
    return at + len(token) - len(token.lstrip())
