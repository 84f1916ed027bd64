"""Finding the songs in a text, and the name, settings, notes and comments in a song."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..song import MAX_NAME
from .report import Report

_SETTING = r"\s*(?:[a-z]\s*=|[dob]\d+\s*[,:;])"
_NOTE_CHARACTERS = r"[-\d \t,.#_|;=a-hnopsv\u266f\u266d\xa0]"

_STARTS_WITH_SETTING = re.compile(_SETTING, re.I)
_BEFORE_SETTINGS = re.compile(rf":(?={_SETTING})", re.I)
_BEFORE_NO_SETTINGS = re.compile(r":(?=[ \t]*:[^:]*$)")
_COMMENT = re.compile(r"/[^\n]*|^[^\S\n]*[#!][^\n]*", re.M)
_COMMENT_AFTER_NAME = re.compile(r"[\s,|;]/|(?<!:)//")
_NOTES_ONLY = re.compile(rf"{_NOTE_CHARACTERS}*(?:/.*)?", re.I)
_NOTES_THEN_COMMENT = re.compile(r"[^/]*//|[^/]*[\d,|;]\s*/\s")
_WRAPPED_SHARP = re.compile(r"#(?:[a-h]?[.\d]*[ \t]*(?:,.*)?)", re.I)
# Most ringtones: one line with two colons, and nothing that could be a comment or a quote.
_USUAL = re.compile(r"(\w[^:\n/]{0,255}):([\w=, ]*):[\w=,#. ]*\n*", re.ASCII)
_LINE = re.compile(r"\S[^\n]*")
_QUOTES = {'"': '"', "'": "'", "`": "`", "\u201c": "\u201d", "\u2018": "\u2019"}
_SIGNS = {"\u266f": "#", "\u266d": "b", "\xa0": " ", "\u200b": " ", "\ufeff": " "}
_SHAPE = "a song is name:settings:notes, such as tune:d=4,o=5,b=120:c,e,g"


class Sections(NamedTuple):
    """`code` is the text with all but settings and notes blanked, so offsets still hold."""

    name: str
    code: str
    settings_start: int
    settings_end: int
    slots: bool  # the settings end in ";", as in PTTL
    first_comment: int | None
    directives: list[tuple[int, str]]


def split_collection(text: str) -> list[tuple[int, str]]:
    """Each song's first line number and text. Most texts are one song."""
    if text.count(":") < 2 or "\n" not in text.strip():
        return [(1, text)]
    lines = text.split("\n")
    songs = (line for line in lines if ":" in line and _is_whole_song(line.strip()))
    if not (next(songs, None) and next(songs, None)):
        return [(1, text)]
    starts: list[int] = []
    comments_from = None  # comments, and so directives, belong to the song below them
    for number, line in enumerate(map(str.strip, lines)):
        if not line:
            continue
        if line[0] in "/#!" and not _is_whole_song(line):
            comments_from = number if comments_from is None else comments_from
            continue
        if not (starts and _NOTES_ONLY.fullmatch(line)):  # else the song above, wrapped
            starts.append(number if comments_from is None else comments_from)
        comments_from = None
    ends = [*starts[1:], len(lines)]
    return [(a + 1, "\n".join(lines[a:b])) for a, b in zip(starts, ends, strict=True)]


def _is_whole_song(line: str) -> bool:
    """Whether settings and notes both stand on this line."""
    head, _, rest = line.partition(":")
    if line[0] == "/" or (line[0] in "#!" and not _is_name(line, 0)):
        return False
    if _NOTES_THEN_COMMENT.match(head):
        return False
    rest = _COMMENT_AFTER_NAME.split(rest, 1)[0]
    if ":" in rest:
        return bool(rest.rpartition(":")[2].strip())
    return bool(rest.strip() and _STARTS_WITH_SETTING.match(head))


def _is_name(text: str, start: int, alone: bool = False) -> bool:
    """Whether the line at `start`, which begins with # or !, is a name like "#1 Hit"."""
    parts = text[start : start + 4 * MAX_NAME].split("\n", 8)
    if ":" not in parts[0] or (parts[0][1].isspace() and not alone):
        return False
    near = "\n".join(parts[:8])
    colon = _name_end(near, 0)
    settings, found, notes = near[colon + 1 :].partition(":")
    is_settings = _STARTS_WITH_SETTING.match(settings + ":") or not settings.strip(" ")
    first_notes = notes.lstrip().partition("\n")[0][:12]
    return bool(found and is_settings and _NOTES_ONLY.fullmatch(first_notes))


def _name_end(text: str, start: int) -> int:
    """The colon that ends the name, which may itself hold colons; -1 if there is none."""
    first = text.find(":", start)
    if first < 0 or _STARTS_WITH_SETTING.match(text, first + 1):
        return first
    line = text[first : first + 2 * MAX_NAME].partition("\n")[0]
    line = _COMMENT_AFTER_NAME.split(line, 1)[0]
    found = _BEFORE_SETTINGS.search(line)
    if not (found and ":" in line[found.end() :]):
        found = _BEFORE_NO_SETTINGS.search(line)
    return first + found.start() if found else first


def split_song(report: Report) -> Sections:
    if usual := _USUAL.fullmatch(report.text):
        end, code = usual.end(2), report.text[usual.start(2) :].rjust(len(report.text))
        return Sections(usual[1].strip(), code, usual.start(2), end, False, None, [])
    text = _unquote(report)
    start = _song_start(text, report)
    colon = _name_end(text, start)
    # A named song has a second colon. The name is left out first, as a "/" in it is no comment.
    code = _blank_comments(text, start, colon + 1)
    end = code.find(":", colon + 1) if colon >= 0 else -1
    named = end >= 0
    if named and "\n" in text[start:colon] and _STARTS_WITH_SETTING.match(text, start):
        named = _blank_comments(text, start, start).count(":") > 1  # or that colon was a comment's
    if named:
        name, settings = " ".join(text[start:colon].strip().split("\n")), colon + 1
        if len(name) > MAX_NAME:
            report.error(start, f"the name is longer than the limit of {MAX_NAME} characters")
        if ":" in name:
            report.nonstandard(text.index(":", start), "a colon in the name")
    else:
        code = _blank_comments(text, start, start)
        name, settings, end = "", start, _end_of_bare_settings(code, start, report)
    comments = list(_comments(text, start, settings, report))
    directives = [(at, body) for at, body in comments if body.startswith("//@")]
    if not code.isascii():
        for sign, plain in _SIGNS.items():
            if sign in code:
                report.nonstandard(code.index(sign), f"the character U+{ord(sign):04X}")
                code = code.replace(sign, plain)
    first_comment = comments[0][0] if comments else None
    return Sections(name, code, settings, end, code[end] == ";", first_comment, directives)


def _end_of_bare_settings(code: str, start: int, report: Report) -> int:  # noqa: RET503
    """Where the settings end in a song without a name."""
    colon = code.find(":")
    end = colon if colon >= 0 else code.find(";")
    if end >= 0 and (_STARTS_WITH_SETTING.match(code, start) or (colon < 0 and end == start)):
        if colon >= 0:
            report.nonstandard(start, "a song without a name", "begin it with name:")
        return end
    if colon < 0:
        report.fail(start, "this is not a song: expected a name and then ':'", _SHAPE)
    if _STARTS_WITH_SETTING.match(code, colon + 1):
        note = re.compile(r"[,;\s]\d*[a-hp][#_.\d]*\s*(?:[,;|]|$)", re.I).search(code, colon)
        at = note.start() if note else len(code.rstrip())
        report.fail(at, "expected ':' between the settings and the notes", _SHAPE)
    report.fail(
        colon + 1, "expected settings and a second ':'", "for no settings, write name::notes"
    )


def _unquote(report: Report) -> str:
    text = report.text
    bare = text.strip()
    if len(bare) < 2 or _QUOTES.get(bare[0]) != bare[-1]:
        return text
    start = text.index(bare[0])
    report.nonstandard(start, "a pair of quotes around the song")
    return f"{text[:start]} {bare[1:-1]}"


def _song_start(text: str, report: Report) -> int:
    """The offset of the first thing that is no comment."""
    maybe_name = None
    for line in _LINE.finditer(text):
        at = line.start()
        if text[at] not in "/#!":
            return at
        if text[at] != "/" and ":" in line[0]:
            if _is_name(text, at):
                return at
            if maybe_name is None and _is_name(text, at, alone=True):
                maybe_name = at
    if maybe_name is None:
        report.fail(0, "there is no song here, only comments", _SHAPE)
    return maybe_name


def _blank_comments(text: str, start: int, body: int) -> str:
    """`text` with spaces for all before `body` and for each comment after it."""
    pieces, done = [" " * body], body
    for at, comment in _comments(text, start, body):
        if at >= body:
            pieces += text[done:at], " " * len(comment)
            done = at + len(comment)
    return "".join([*pieces, text[done:]])


def _comments(
    text: str, start: int, body: int, report: Report | None = None
) -> Iterator[tuple[int, str]]:
    """The comments before the name at `start`, and those from `body` on."""
    for line in _LINE.finditer(text, 0, start):
        yield line.start(), line[0]
    if "/" not in text and text.find("\n", body, len(text) - 1) < 0:
        return
    for match in _COMMENT.finditer(text, body):
        comment = match[0].lstrip()
        at = match.end() - len(comment)
        if comment[0] == "#" and _WRAPPED_SHARP.fullmatch(comment) and match.start() > body:
            if text[match.start() - 2].lower() in "abcdefgh.0123456789" and _in_notes(text, at):
                continue  # a line break inside a note, just before its sharp
            if report and len(comment.strip()) > 1:
                report.warn(at, "this line is read as a comment", "for notes, write c# not #c")
        yield at, comment


def _in_notes(text: str, offset: int) -> bool:
    """Whether the line above `offset` ends in notation rather than in a comment."""
    end = text.rfind("\n", 0, offset)
    above = text[text.rfind("\n", 0, end) + 1 : end].lstrip()
    if ":" in above and above[0] != "/":
        above = above.rpartition(":")[2]
    is_comment = above[:1] in "#!" and not _WRAPPED_SHARP.fullmatch(above)
    return "/" not in above and not is_comment
