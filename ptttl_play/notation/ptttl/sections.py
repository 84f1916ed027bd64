"""Taking one song apart: its name, its settings, its notes and its comments."""

from __future__ import annotations

import re
from typing import NamedTuple, NoReturn

from ...model.limits import MAX_NAME
from ..base import lines, tidy_name
from ..report import NO_SONG, Report
from .header import SETTING_START, Head
from .heuristics import is_comment, is_mostly_notes, may_be_wrapped_sharp, tokens_of

_SIGNS = {"\u266f": "#", "\u266d": "b", "\xa0": " ", "\u200b": " ", "\ufeff": " "}
_FIRST_NOTE = re.compile(r"[,;\s]\d*[a-hp][#_.\d]*\s*(?:[,;|]|$)", re.I)
_SETTING_ON_THIS_LINE = re.compile(r"[^\S\n]*[\w:]")
SHAPE = "a song is name:settings:notes, such as tune:d=4,o=5,b=120:c,e,g"


class Comment(NamedTuple):
    offset: int
    text: str


class Sections(NamedTuple):
    """`code` is the text with all but settings and notes blanked, so offsets still hold."""

    name: str
    code: str
    head: Head
    settings_end: int
    comments: list[Comment]

    @property
    def slots(self) -> bool:
        """Whether the settings end in ";", as in PTTL."""
        return self.code[self.settings_end] == ";"


def split_song(report: Report, head: Head) -> Sections:
    text, start = report.text, head.name_start
    comments = [
        Comment(line.start(), line[0]) for line in lines(text[:start]) if is_comment(line[0])
    ]
    later = _comments(report, head.settings_start)
    code = _blanked(text, head.settings_start, later)
    if head.settings_end is None:
        _lacks_colon(report, code, head.settings_start)
    name = tidy_name(text[start : max(start, head.settings_start - 1)])
    if len(name) > MAX_NAME:
        report.error(start, f"the name is longer than the limit of {MAX_NAME} characters")
    if ":" in name:
        report.nonstandard(text.index(":", start), "a colon in the name")
    if start == head.settings_start and code[head.settings_end] == ":":
        report.nonstandard(start, "a song without a name", "begin it with name:")
    for sign, plain in () if code.isascii() else _SIGNS.items():
        if sign in code:
            report.nonstandard(code.index(sign), f"the character U+{ord(sign):04X}")
            code = code.replace(sign, plain)
    return Sections(name, code, head, head.settings_end, comments + later)


def head_of_whole(report: Report) -> Head:
    """For a text in which no head stands out: PTTL, a damaged song, or none at all."""
    text = report.text
    first = next((line for line in lines(text) if not is_comment(line[0])), None)
    if not first:
        report.fail(0, f"{NO_SONG}, only comments", SHAPE)
    start = first.start()
    if SETTING_START.match(text, start) or text[start] == ";":
        code = _blanked(text, start, _comments(report, start))
        if code.count(":") < 2 and (end := code.find(":" if ":" in code else ";")) >= 0:
            return Head(start, start, end)
    if (colon := text.find(":", start)) < 0:
        report.fail(start, f"{NO_SONG}: expected a name and then ':'", SHAPE)
    code = _blanked(text, colon + 1, _comments(report, colon + 1))
    end = code.find(":")
    if end < 0 and not SETTING_START.match(code, colon + 1):
        message = "expected settings and a second ':'"
        report.fail(colon + 1, message, "for no settings, write name::notes")
    return Head(start, colon + 1, None if end < 0 else end)


def _lacks_colon(report: Report, code: str, settings_start: int) -> NoReturn:
    note = _FIRST_NOTE.search(code, settings_start)
    at = note.start() if note else len(code.rstrip())
    report.fail(at, "expected ':' between the settings and the notes", SHAPE)


def _comments(report: Report, start: int) -> list[Comment]:
    """Those from `start` on: after a "/", and whole lines that begin with "#" or "!"."""
    text, comments, above, above_end = report.text, list[Comment](), "", start
    if "/" not in text and "\n" not in text.rstrip():
        return comments
    # A ringtone is one line that anything may have wrapped. PTTTL's own layout is the author's.
    is_ringtone = bool(_SETTING_ON_THIS_LINE.match(text, start))
    for line in lines(text, start):
        gap = text[above_end : line.start()]
        may_be_wrapped = gap.count("\n") == 1 and (is_ringtone or len(tokens_of(line[0])) > 1)
        if "\n" in gap and is_comment(line[0], above if may_be_wrapped else ""):
            if may_be_wrapped_sharp(line[0]) and (line[0].strip() != "#" or above[-1:].isalpha()):
                report.warn(
                    line.start(), "this line is read as a comment", "for notes, write c# not #c"
                )
            comments.append(Comment(line.start(), line[0]))
            above = ""
        else:
            above, slash, rest = line[0].partition("/")
            if above and rest[:1] not in ("", "/") and is_mostly_notes(rest, at_least=3):
                hint = "a slash begins a comment: for notes, write a comma"
                report.warn(line.start() + len(above), "these notes are read as a comment", hint)
            if slash:
                comments.append(Comment(line.start() + len(above), slash + rest))
                above = ""
        above_end = line.end()
    return comments


def _blanked(text: str, start: int, comments: list[Comment]) -> str:
    pieces, done = [" " * start], start
    for comment in comments:
        pieces += text[done : comment.offset], " " * len(comment.text)
        done = comment.offset + len(comment.text)
    return "".join([*pieces, text[done:]])
