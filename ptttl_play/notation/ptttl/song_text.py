"""Separate the text of one song into its name, settings, notes and comments."""

from __future__ import annotations

import re
import sys
from typing import NamedTuple, NoReturn

from ...model.limits import MAX_NAME_LENGTH
from ..report import NO_SONG, Report
from ..text import FILLER, lines, tidy_name
from .grammar import LETTER_OR_REST, SETTING_START
from .heuristics import first_tokens, is_comment, is_mostly_notes, may_be_wrapped_sharp
from .tokens import Token

SONG_SHAPE_HINT = "a song is name:settings:notes, such as tune:d=4,o=5,b=120:c,e,g"

# Characters that come with text from a web page or a word processor.
_ASCII_FOR = {
    "\u266f": "#",  # sharp sign
    "\u266d": "b",  # flat sign
    "\u266e": "n",  # natural sign
    "\xa0": " ",  # no-break space
    "\u200b": " ",  # zero-width space
    "\ufeff": " ",  # byte order mark
}
# A note that follows the settings with no colon. Accepts `d=4,8c,e`. Refuses `d=4,b=90`.
_FIRST_NOTE = re.compile(rf"[,;\s]\d*{LETTER_OR_REST}[#_.\d]*\s*(?:[,;|]|$)", re.I)
# A setting whose "/" turns the rest of its line into a comment. Accepts `=3/4`. Refuses `=3 //4`.
_METER_AMONG_SETTINGS = re.compile(r"=\s?\d+/\d")
# Settings or a second colon on the name's line. Accepts ` d=4` and `:c`. Refuses `\nd=4`.
_SETTINGS_ON_THIS_LINE = re.compile(r"[^\S\n]*[\w:]")
# One word, which may have spaces within quotes. Accepts `name="low end"`. Refuses `name=low end`.
_WORD = re.compile(r'(?:[^\s"]+|"[^"]*"?)+')
# What follows the slash of a length in ABC. Accepts `2,g`. Refuses `2 times`.
_DIVIDED_LENGTH = re.compile(r"[248]\s*[,|;]")
_DIRECTIVE_PREFIX = "//@"


class Header(NamedTuple):
    """The offsets of a song's name and settings.

    Attributes:
        name_start: Where the name begins. It equals `settings_start` if the name and its colon
            are left out.
        settings_start: Where the settings begin, just after the name's colon.
        settings_end: The offset of the ":" (in PTTL the ";") that ends the settings, or None if
            that is missing.
    """

    name_start: int
    settings_start: int
    settings_end: int | None

    @property
    def settings(self) -> range:
        """The offsets of the settings. They have no known end if their colon is missing."""
        end = sys.maxsize if self.settings_end is None else self.settings_end
        return range(self.settings_start, end)

    @property
    def has_empty_settings(self) -> bool:
        """Whether the header is `name::`."""
        return self.settings_start == self.settings_end

    def shifted(self, distance: int) -> Header:
        """Return the header with `distance` added to each offset."""
        end = None if self.settings_end is None else self.settings_end + distance
        return Header(self.name_start + distance, self.settings_start + distance, end)


class Comment(NamedTuple):
    """A comment's offset, and its text from the opening mark to the end of the line."""

    offset: int
    text: str

    @property
    def is_directive(self) -> bool:
        """Whether the comment begins with `//@`."""
        return self.text.startswith(_DIRECTIVE_PREFIX)

    @property
    def body(self) -> str:
        """The text of a directive, without its `//@`."""
        return self.text.removeprefix(_DIRECTIVE_PREFIX).replace(FILLER, "").strip()

    @property
    def words(self) -> list[Token]:
        """The words of a directive, up to any that begins with "/", which starts a remark."""
        words = []
        for word in _WORD.finditer(self.text, len(_DIRECTIVE_PREFIX)):
            if word[0].startswith("/"):
                break
            words.append(Token(word[0], self.offset + word.start()))
        return words

    @property
    def kind(self) -> str:
        """The first word of a directive in lower case, such as "loop", or "" if it has none."""
        word = _WORD.search(self.text, len(_DIRECTIVE_PREFIX))
        return word[0].lower() if word and not word[0].startswith("/") else ""


class SongText(NamedTuple):
    """The parts of one song's text.

    Attributes:
        name: The song's name, which may be empty.
        clean_text: The text with all but the settings and notes blanked. Offsets are unchanged.
        header: The offsets of the name and settings.
        settings_end: The same as `header.settings_end`, which is known not to be None here.
        comments: All the comments, in order, including directives.
    """

    name: str
    clean_text: str
    header: Header
    settings_end: int
    comments: list[Comment]

    @property
    def is_pttl(self) -> bool:
        """Whether the settings end in ";", which only PTTL's do."""
        return self.clean_text[self.settings_end] == ";"


def split_song(report: Report, header: Header) -> SongText:
    """Split `report.text` into name, settings and notes, and report any problems with the name.

    Raises:
        ParseError: The colon between the settings and the notes is missing.
    """
    text, name_start = report.text, header.name_start
    comments_above = []
    for line in lines(text[:name_start]):
        if is_comment(line[0]):
            comments_above.append(Comment(line.start(), line[0]))
        elif is_mostly_notes(line[0]):
            message = "this stands above the song's name, and was not read"
            report.warn(line.start(), message, SONG_SHAPE_HINT)
    comments = _find_comments(report, header.settings_start)
    clean_text = _blank_name_and_comments(text, header.settings_start, comments)
    if header.settings_end is None:
        _fail_for_missing_colon(report, clean_text, header.settings_start)
    name = tidy_name(text[name_start : max(name_start, header.settings_start - 1)])
    if len(name) > MAX_NAME_LENGTH:
        report.error(
            name_start, f"the name is longer than the limit of {MAX_NAME_LENGTH} characters"
        )
    if ":" in name:
        report.nonstandard(text.index(":", name_start), "a colon in the name")
    if name_start == header.settings_start and clean_text[header.settings_end] == ":":
        report.nonstandard(name_start, "a song without a name", "begin it with name:")
    if not clean_text.isascii():
        for sign in filter(clean_text.__contains__, _ASCII_FOR):
            report.nonstandard(clean_text.index(sign), f"the character U+{ord(sign):04X}")
        clean_text = with_ascii_signs(clean_text)
    return SongText(name, clean_text, header, header.settings_end, comments_above + comments)


def header_of_whole_text(report: Report) -> Header:
    """Return the header of a text that is taken to be one song, from its punctuation alone.

    This does not ask whether the text looks like a song. So it also serves for PTTL, which has no
    colons, and for a song with many mistakes.

    Raises:
        ParseError: The text has only comments, or lacks the colons of a song.
    """
    text = report.text
    first_line = next((line for line in lines(text) if not is_comment(line[0])), None)
    if not first_line:
        report.fail(0, f"{NO_SONG}, only comments", SONG_SHAPE_HINT)
    start = first_line.start()

    if SETTING_START.match(text, start) or text[start] == ";":  # the song may have no name
        clean_text = _blank_name_and_comments(text, start, _find_comments(report, start))
        settings_end = clean_text.find(":" if ":" in clean_text else ";")
        if clean_text.count(":") < 2 and settings_end >= 0:
            return Header(start, start, settings_end)

    colon = text.find(":", start)
    if colon < 0:
        report.fail(start, f"{NO_SONG}: expected a name and then ':'", SONG_SHAPE_HINT)
    settings_start = colon + 1
    comments = _find_comments(report, settings_start)
    clean_text = _blank_name_and_comments(text, settings_start, comments)
    settings_end = clean_text.find(":")
    if settings_end >= 0:
        return Header(start, settings_start, settings_end)
    if not SETTING_START.match(clean_text, settings_start):
        message = "expected settings and a second ':'"
        report.fail(settings_start, message, "for no settings, write name::notes")
    return Header(start, settings_start, settings_end=None)


def _fail_for_missing_colon(report: Report, clean_text: str, settings_start: int) -> NoReturn:
    note = _FIRST_NOTE.search(clean_text, settings_start)
    offset = note.start() if note else len(clean_text.rstrip())
    hint = SONG_SHAPE_HINT
    if _METER_AMONG_SETTINGS.search(report.text, settings_start):
        hint = "a '/' begins a comment, so write the meter as //@ meter 3/4 on a line of its own"
    report.fail(offset, "expected ':' between the settings and the notes", hint)


def with_ascii_signs(text: str) -> str:
    """Replace each sign that has one character of the same meaning in ASCII."""
    for sign, replacement in _ASCII_FOR.items():
        text = text.replace(sign, replacement)
    return text


def _find_comments(report: Report, start: int) -> list[Comment]:
    """List the comments from `start` on, and warn of any that look like notes.

    A comment is the rest of a line after a "/", or a whole line that begins with "#" or "!".
    """
    text = report.text
    comments: list[Comment] = []
    if "/" not in text and "\n" not in text.rstrip():
        return comments
    # A ringtone is one long line, which a mailer may have wrapped just before a sharp. In PTTTL's
    # usual layout the author chose the line breaks, so a "#" line with one token is a comment.
    is_ringtone = bool(_SETTINGS_ON_THIS_LINE.match(text, start))
    notes_above = ""  # the previous line, unless it has a comment
    previous_end = start
    for line in lines(text, start):
        gap = text[previous_end : line.start()]
        previous_end = line.end()
        may_be_wrapped = gap.count("\n") == 1 and (is_ringtone or len(first_tokens(line[0])) > 1)
        if "\n" in gap and is_comment(line[0], notes_above if may_be_wrapped else ""):
            comment = Comment(line.start(), line[0])
            _warn_if_wrapped_sharp(report, comment, notes_above)
        else:
            notes, slash, rest = line[0].partition("/")
            if not slash:
                notes_above = notes
                continue
            comment = Comment(line.start() + len(notes), slash + rest)
            if notes:
                _warn_if_slash_for_comma(report, comment)
        comments.append(comment)
        notes_above = ""
    return comments


def _warn_if_wrapped_sharp(report: Report, comment: Comment, notes_above: str) -> None:
    """Warn of a comment such as `#c,8e`, but not of a lone "#" unless a letter precedes it."""
    is_empty_comment = comment.text.strip() == "#" and not notes_above[-1:].isalpha()
    if may_be_wrapped_sharp(comment.text) and not is_empty_comment:
        report.warn(comment.offset, "this line is read as a comment", "for notes, write c# not #c")


def _warn_if_slash_for_comma(report: Report, comment: Comment) -> None:
    """Warn of the comments in `c/d,e,f` and `c/2,d`, but not of those in `c/d` and `c//d,e,f`."""
    after_slash = comment.text[1:]
    is_notes = is_mostly_notes(after_slash.replace("/", ","), min_notes=3)
    if not after_slash.startswith("/") and (is_notes or _DIVIDED_LENGTH.match(after_slash)):
        hint = "a slash begins a comment: write a comma between notes, and a length as in 8c"
        report.warn(comment.offset, "these notes are read as a comment", hint)


def _blank_name_and_comments(text: str, settings_start: int, comments: list[Comment]) -> str:
    """Overwrite the comments, and everything before `settings_start`, with spaces."""
    pieces = [" " * settings_start]
    cursor = settings_start
    for comment in comments:
        pieces += text[cursor : comment.offset], " " * len(comment.text)
        cursor = comment.offset + len(comment.text)
    return "".join([*pieces, text[cursor:]])
