"""Try to read a whole text as one song, so that it need not be searched.

reader.py calls this first. It is the fast path, and it keeps the search's rules of thumb away
from valid songs. The parser allows almost anything in a name, and white space inside a note, so
some texts would parse although they are more than a song. The checks here leave those to the
search.
"""

from __future__ import annotations

import re

from ..model.errors import ParseError
from ..notation.ptttl.heuristics import COMMENT_MARKS, is_comment
from ..notation.ptttl.song_text import Header, header_of_whole_text
from ..notation.report import Excerpt, Report
from ..notation.text import Options, lines
from .base import Found, line_start
from .header import find_name_start
from .ptttl import SongSpan, to_found

# One line of plain RTTTL, which is most of what we are given, and needs no further checks.
# Accepts `Tune:d=4,o=5,b=90:c,8e`. Refuses `Tune:d=4:c` and `rtttl,5:d=4,o=5,b=90:c`.
_PLAIN_RINGTONE = re.compile(
    r"""
    (?!rtttl) [a-z] [\w '!?&.,()-]{0,60} :              # a name, and not an "rtttl" command
    (?P<settings> \ ? (?: [dob]=[0-9]{1,5} ,? ){3} ) :
    [0-9a-hp#._,]+ \n*
    """,
    re.I | re.VERBOSE,
)
# Whatever may be a comment. Accepts `c /x`, `Left/Right` and `# x`. Refuses `c#`.
_POSSIBLE_COMMENT = re.compile(r"/.*|^[^\S\n]*[#!].*", re.M)
# A comment whose slash cannot be part of a name, a link or a closing tag.
# Accepts `c//x`, `c /x` and `# x`. Refuses `Left/Right`, `http://x` and `</p>`.
_SURE_COMMENT = re.compile(
    r"""
    (?: (?<![:/]) //            # two slashes, unless they are a link's
      | (?<![^\s,|;]) /         # one slash, after white space or a separator
      | ^ [^\S\n]* [#!]         # "#" or "!" at the start of a line
    ) .*
    """,
    re.M | re.VERBOSE,
)
# Signs that the supposed name includes some of a table, a program or a command.
# Accepts `| 1 | Tune`, `play("Tune` and `[code]Tune`. Refuses `Sam's tune (2)`.
_NOT_A_NAME = re.compile(
    r"""
    [\t;|"`<]                   # a table, a string or a tag
    | :// | \?\w+=              # a link
    | \[\w+[\]=]                # a forum's tag
    | ^rtttl,                   # a command
    | ^['>]                     # a string or a quotation
    """,
    re.I | re.VERBOSE,
)
# A name that consists only of tags. If the rest of the text is one song, they are not markup.
# Accepts `</svg><script>:`. Refuses `<b>Tune</b>:`.
_ONLY_TAGS = re.compile(r"(?:</?[a-z]\w*>)+:\s*", re.I)
# A ringtone that would be mistaken for a comment. Accepts `#1 Hit:d=4:c`. Refuses `# Hit:d=4:c`.
_NUMBERED_RINGTONE = re.compile(r"^#\d[^:\n]*:[dob]=[^:\n]*:", re.M | re.I)
# A blank line with no separator on either side, across which the parser would join two words.
# Accepts `8c\n\n2.`. Refuses `8c,\n\n2d` and `8c\n5`.
_BLANK_LINE_IN_NOTE = re.compile(r"[^\s,|;:\[][^\S\n]*\n[^\S\n]*\n\s*[^\s,|;:\]/#!]")
# A configuration file's next key. Accepts `8c\nvolume = 1`. Refuses `8c,\nvolume=1`.
_KEY_BELOW_NOTE = re.compile(r"[\w#.][^\S\n]*\n[^\S\n]*\w+ *=")


def try_as_one_song(file: Excerpt, options: Options) -> Found | None:
    """Parse the whole text as one song, and return a `Found` that need not parse it again.

    Return None if the text has an error, or has anything besides one song. The search then finds
    out which is the case.
    """
    try:
        header = _header_if_one_song(file, options)
        if not header:
            return None
        found = to_found(SongSpan(0, len(file.text), header))
        song = found.read(Report(file, options.strict), options)
    except ParseError:
        return None
    return found._replace(read=lambda report, options: song)


def without_comments(text: str) -> str:
    """Remove what is certainly a comment. Unlike blanking, this changes the offsets."""
    if not any(mark in text for mark in COMMENT_MARKS):
        return text
    return _SURE_COMMENT.sub("", text)


def _header_if_one_song(file: Excerpt, options: Options) -> Header | None:
    """Find the name and settings, or return None if the text has more in it than one song."""
    text = file.text
    if ringtone := _PLAIN_RINGTONE.fullmatch(text):
        return Header(0, *ringtone.span("settings"))
    if _POSSIBLE_COMMENT.sub("/", text).count(":") > 2:  # one song has only two
        return None
    if options.suffix != "ptttl" and _NUMBERED_RINGTONE.search(text):
        return None
    header = header_of_whole_text(Report(file, options.strict))
    name = text[header.name_start : header.settings_start]
    if _ONLY_TAGS.fullmatch(name) and header.settings_end is not None:
        return header
    if header.settings_end is None or _NOT_A_NAME.search(name):
        return None
    # Each comment leaves a slash behind, so that its line does not count as blank.
    notes = _POSSIBLE_COMMENT.sub("/", text[header.settings_end :])
    if "\n" in notes and (_BLANK_LINE_IN_NOTE.search(notes) or _KEY_BELOW_NOTE.search(notes)):
        return None
    name_is_on_one_line = line_start(text, header.settings_start) <= header.name_start
    if name_is_on_one_line:
        # This value of `earliest` rules out a name on the line above.
        start = find_name_start(text, header, earliest=len(text), char_after_song="")
        return header._replace(name_start=start)
    return header if _is_name_of_several_lines(name, text[header.settings_start :]) else None


def _is_name_of_several_lines(name: str, after_name: str) -> bool:
    """Return whether all the lines before a song's first colon are its name.

    They can be in PTTTL's usual layout, where the settings begin on a new line. Above a one-line
    ringtone, the earlier lines are a title or other text.
    """
    rest_of_line = _POSSIBLE_COMMENT.sub("", after_name.partition("\n")[0])
    if rest_of_line.strip() or "=" in name or "/" in name:
        return False
    return not any(is_comment(line[0]) for line in lines(name))
