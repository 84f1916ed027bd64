"""Reading a text as one song from its first character to its last, with no search."""

from __future__ import annotations

import re

from ...model.errors import ParseError
from ...model.song import Song
from ..base import Found, Options, line_start, lines
from ..report import Excerpt, Report
from .header import Head, name_start
from .heuristics import is_comment
from .parser import found_at
from .sections import head_of_whole

# One line of plain RTTTL, which is most of what we are given.
_BARE_RINGTONE = re.compile(
    r"(?!rtttl)[a-z][\w '!?&.,()-]{0,60}:(?P<settings> ?(?:[dob]=[0-9]{1,5},?){3}):"
    r"[0-9a-hp#._,]+\n*",
    re.I,
)
_COMMENT = re.compile(r"/.*|^[^\S\n]*[#!].*", re.M)
# Where a slash cannot be part of a name, a link or a closing tag.
_SURE_COMMENT = re.compile(r"(?:(?<![:/])//|(?<![^\s,|;])/|^[^\S\n]*[#!]).*", re.M)

# A name may hold anything, but these mean that the song stands in a table, in code or in a command.
_NOT_A_NAME = re.compile(r"""[\t;|"`<]|://|\?\w+=|\[\w+[\]=]|^rtttl,|^['>]""", re.I)
_NUMBERED_RINGTONE = re.compile(r"^#\d[^:\n]*:[dob]=[^:\n]*:", re.M | re.I)  # such as "#1 Hit"
# A note may have white space in it. But "2." after a blank line is the number of something else,
# and "volume = 1" on the line below is a configuration file's next key.
_BLANK_LINE_IN_NOTE = re.compile(r"[^\s,|;:\[][^\S\n]*\n[^\S\n]*\n\s*[^\s,|;:\]/#!]")
_KEY_BELOW_NOTE = re.compile(r"[\w#.][^\S\n]*\n[^\S\n]*\w+ *=")


def valid_song(file: Excerpt, options: Options) -> tuple[Song, Found] | None:
    """Parse the whole text as one song. Return it with its place, or None if that fails."""
    try:
        if bare := _BARE_RINGTONE.fullmatch(file.text):
            head: Head | None = Head(0, *bare.span("settings"))
        else:
            head = _only_head(file, options)
        if head:
            found = found_at(0, len(file.text), head)
            return found.read(Report(file, options.strict), options), found
    except ParseError:
        pass  # the search finds out whether it is a damaged song, or a song in other text
    return None


def without_comments(text: str) -> str:
    """Remove what is certainly a comment. Offsets are not kept."""
    return _SURE_COMMENT.sub("", text) if any(mark in text for mark in "/#!") else text


def _only_head(file: Excerpt, options: Options) -> Head | None:
    """Find the name and settings, or return None if the text has more in it than one song."""
    text = file.text
    code = _COMMENT.sub("/", text)
    if code.count(":") > 2 or (options.suffix != "ptttl" and _NUMBERED_RINGTONE.search(text)):
        return None
    head = head_of_whole(Report(file, options.strict))
    name = text[head.name_start : head.settings_start]
    if head.settings_end is None or _NOT_A_NAME.search(name):
        return None
    notes = _COMMENT.sub("/", text[head.settings_end :])
    if "\n" in notes and (_BLANK_LINE_IN_NOTE.search(notes) or _KEY_BELOW_NOTE.search(notes)):
        return None
    colon_line = line_start(text, head.settings_start)
    if colon_line <= head.name_start:
        return head._replace(name_start=name_start(text, head, floor=len(text), notes=""))
    # A name may run over several lines in PTTTL's own layout. Above a ringtone, they are a title.
    is_own_layout = not _COMMENT.sub("", text[head.settings_start :].partition("\n")[0]).strip()
    has_comments = any(is_comment(line[0]) for line in lines(name))
    return head if is_own_layout and not has_comments and not set(name) & set("=/") else None
