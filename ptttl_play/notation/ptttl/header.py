"""Finding the `name:settings:` with which a song begins."""

from __future__ import annotations

import re
from itertools import islice
from typing import NamedTuple

from ...model.limits import MAX_NAME
from ..base import BOUNDARY, line_start, lines
from ..literals import QUOTES
from .heuristics import is_comment, is_mostly_notes, is_note, tokens_of

SETTING_START = re.compile(r"\s*(?:[a-z_]{1,20}\s*=|[dob]\d+\s*[,:;])", re.I)

_COLON_BEFORE_SETTING = re.compile(rf":(?={SETTING_START.pattern})", re.I)
_MAIN_SETTING = re.compile(r"(?<![a-z])[dob]\s*=?\s*\d", re.I)
_NOT_IN_SETTINGS = re.compile(rf"""[(){{}}"'<>?;{BOUNDARY}]""")
# What a list, a table or a configuration file puts before a song's name.
_LEAD_IN = re.compile(
    r"(?:.*(?://|/\*)\s|[^\t]*\t(?=\s*\S))?\s*(?:(?:[-*+\u2022]|\d{1,5}[.)])\s+(?=\S))?(?:\*\*)?"
    r"(?:(?:[a-z_][\w.-]*:\s+|[A-Za-z_][\w.]*\s+=\s+|[A-Z_]{3,}=)(?=[^\s:]))?"
)
# The `x:d=4:c ` of `x:d=4:c // remark`.
_SONG_BEFORE_COMMENT = re.compile(r"[^:/]*:[^:/]*:[^:/]+(?=//)")
# One setting after another, with commas between them. Statements such as `s = s[1:]` are not.
_LIST_OF_SETTINGS = re.compile(r"(?:[a-z_][-+\w.]*(?:=[-+\w.]*)?(?:,+|$))+", re.I)
# What stands before `::` in code, such as `.. code`, `$A` or `real `, but not `My tune`.
_NAME_IN_CODE = re.compile(r"^\.\. |[$\[]|[^\s] $")
_GLANCE = 400  # characters
_MOST_LINES = 100  # from a song's name to its notes


class Head(NamedTuple):
    name_start: int
    settings_start: int  # after the name's colon, if there is a name
    settings_end: int | None  # None if the colon after them is missing

    def moved(self, offset: int) -> Head:
        end = None if self.settings_end is None else self.settings_end + offset
        return Head(self.name_start + offset, self.settings_start + offset, end)


def head_on_line(text: str, start: int, end: int, in_plain_list: bool) -> Head | None:
    """`in_plain_list` says that the song before had no settings, so this need not have any."""
    line = text[start:end]
    if "//" in line and (song := _SONG_BEFORE_COMMENT.match(line)):
        line = song[0]
    colons = [colon.start() for colon in islice(_COLON_BEFORE_SETTING.finditer(line), 4)]
    colons.append(line.rfind(":", 0, len(re.split(r"\s/", line, maxsplit=1)[0])))  # or below it
    starts = [colon + 1 for colon in colons if colon >= 0]
    if SETTING_START.match(line):  # a song with no name
        starts.insert(0, 0)
    own_line_only = line[0] in "/#!" and not (line.rstrip().endswith(":") and line[1] not in " /")
    damaged = None
    for settings_start in dict.fromkeys(starts):
        ahead = _ahead(text, start + settings_start, end, own_line_only)
        head = _with_settings(ahead, start, start + settings_start)
        if head and head.settings_end is not None:
            return head
        damaged = damaged or head
    bare = _without_settings(line, start, in_plain_list)
    return bare if bare and (bare.settings_start == bare.settings_end or not damaged) else damaged


def name_start(text: str, head: Head, floor: int, notes: str) -> int:
    """Where the name really begins, after what only leads up to it."""
    start, colon = head.name_start, head.settings_start - 1
    if start > colon:
        return start
    if start == colon and start - 1 > floor and text[start - 1] == "\n":  # it is on the line above
        above = line_start(text, start - 1, floor)
        line = text[above : start - 1].strip()
        return above if line and not is_comment(line) else start
    name = text[start:colon]
    for opening, closing in (*QUOTES.items(), ("(", ")")):
        if opening in name and (notes.startswith(closing) or (opening == "`" and not notes)):
            return start + name.rindex(opening) + 1
    if len(name) > MAX_NAME and (". " in name or ": " in name):  # prose
        return start + name.rstrip().rindex(" ") + 1
    lead_in = _LEAD_IN.match(name) if len(name) <= MAX_NAME else None
    return start + (lead_in.end() if lead_in else 0)


def _with_settings(ahead: str, start: int, settings_start: int) -> Head | None:
    """Code has much that looks like a setting, so it takes two of the main ones, or notes."""
    if not SETTING_START.match(ahead):
        return None
    settings, colon, notes = ahead.partition(":")
    own_line = settings.lstrip().partition("\n")[0]
    is_on_one_line = "\n" not in settings
    usual = len(_MAIN_SETTING.findall(settings)) >= 2 and (is_on_one_line or "," in own_line)
    # A colon further down may be the next song's, when this one lacks its second.
    lacks_colon = own_line != settings.strip() and any(
        is_note(token) and "=" not in token and not _MAIN_SETTING.match(token.strip())
        for token in tokens_of(own_line)
    )
    lacks_colon |= "\n" in settings.strip() and bool(SETTING_START.match(notes)) and ":" in notes
    if colon and not lacks_colon and not _NOT_IN_SETTINGS.search(settings):
        first_notes = re.split(rf"""[\n"'`{BOUNDARY}]""", notes.lstrip(), maxsplit=1)[0]
        if usual or (_are_short_keys(settings) and _begins_with_notes(first_notes)):
            return Head(start, settings_start, settings_start + len(settings))
    others = [token for token in tokens_of(own_line.partition(BOUNDARY)[0]) if "=" not in token]
    if (
        usual
        and own_line.count("=") > 1
        and start < settings_start
        and (lacks_colon or any(map(is_note, others)))
    ):
        return Head(start, settings_start, None)
    return None


def _are_short_keys(settings: str) -> bool:
    """Whether the settings have a key such as `d=`, and are a list if they could be code."""
    may_be_code = "\n" in settings or "[" in settings
    if may_be_code and not _LIST_OF_SETTINGS.fullmatch("".join(settings.split())):
        return False
    return bool(re.search(r"(?<![a-z_])(?:[dobfvsl]|wave)\s*[=\d]", settings, re.I))


def _begins_with_notes(line: str) -> bool:
    """Whether a line is mostly notes or settings, and is no statement such as `s = cmd`."""
    return is_mostly_notes(line) and not re.match(r"\s*\w+ = [^,]*$", line)


def _ahead(text: str, start: int, line_end: int, own_line_only: bool) -> str:
    """The settings that may follow `start` and a few notes, with comments blanked."""
    ahead = text[start : min(line_end, start + _GLANCE)].partition("/")[0]
    if own_line_only or line_end > start + _GLANCE or not text.startswith("\n", line_end):
        return ahead
    for line in islice(lines(text, line_end), _MOST_LINES):
        code = ahead.strip()
        if (code and not SETTING_START.match(code + ":")) or code.partition(":")[2]:
            break
        gap = text[start + len(ahead) : line.start()]
        if BOUNDARY in gap:
            break
        if not is_comment(line[0]):
            ahead += "\n".rjust(len(gap)) + line[0][:_GLANCE].partition("/")[0]
    return ahead


def _without_settings(line: str, start: int, in_plain_list: bool) -> Head | None:
    """Find `name::notes`, or a song whose settings are beyond recognition."""
    name, _, notes = line.partition("/ ")[0].rpartition(":")
    name, colon, settings = name.rpartition(":")
    if not colon:
        return None
    if settings.strip():
        is_song = is_mostly_notes(notes, at_least=3)
    else:
        is_song = _is_song_without_settings(name + settings, notes, in_plain_list)
    end = start + len(name) + 1 + len(settings)
    return Head(start, start + len(name) + 1, end) if is_song else None


def _is_song_without_settings(name: str, notes: str, in_plain_list: bool) -> bool:
    """Whether the text on both sides of a `::` is a name and its notes.

    Code has `::` too, as in `std::e;`, `real :: a, b`, `.. code:: c` and `fe80::a`.
    """
    name, tokens = name[-_GLANCE:], tokens_of(notes)
    has_length_or_sharp = bool(re.search(r"(?<!\w)\d+[a-hp]|[a-h]#", notes[:_GLANCE], re.I))
    if not tokens or (_NAME_IN_CODE.search(name) and not has_length_or_sharp):
        return False
    if len(tokens) == 1:
        is_plain = not (notes.rstrip().endswith(";") or re.search(r"[:=(<]|\d$|^$", name))
        is_damaged_note = in_plain_list or bool(re.fullmatch(r"\d\d?[a-z]\d?\s*", notes))
        return is_plain and (is_damaged_note or is_mostly_notes(notes, at_least=1))
    has_code = _NOT_IN_SETTINGS.search(notes.replace(";", "").replace(">", ""))
    is_tidy = " " not in notes.strip() or all(map(is_note, tokens))
    at_least = 1 if in_plain_list or is_tidy else 2
    return is_mostly_notes(notes, at_least) and not has_code
