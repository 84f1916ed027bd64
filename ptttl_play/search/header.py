"""Recognize a song's header, the `name:settings:` with which it begins, in any kind of text.

Programs and configuration files are full of colons and of things like `b=1`. Most rules here
therefore tell a header from source code, while still finding a header that has a mistake in it.
"""

from __future__ import annotations

import re
from itertools import islice

from ..model.limits import MAX_NAME_LENGTH
from ..notation.ptttl.grammar import SETTING_START, SETTING_VALUE, SWEEP_END
from ..notation.ptttl.heuristics import (
    COMMENT_MARKS,
    MAX_GUESS_CHARS,
    first_tokens,
    is_comment,
    is_mostly_notes,
    is_note,
)
from ..notation.ptttl.song_text import Header
from ..notation.text import BOUNDARY, lines
from .base import line_start
from .literals import QUOTES

_MAX_COLONS_TRIED = 4  # how many colons of one line are tried as the end of the name
_MAX_HEADER_LINES = 100  # from a song's name to its first notes


# Accepts `tune:d=4`. Refuses `12:30`.
_COLON_BEFORE_SETTING = re.compile(rf":(?={SETTING_START.pattern})", re.I)
# Accepts `B52:d=4:c` and `o2::c`. Refuses `b100:c,e`, which is a setting with no name before it.
_NAME_LIKE_SETTING = re.compile(r"\s*[dob]\d+\s*:\s*(?:\w+\s*=[^:]*)?:", re.I)
# One of the three settings that nearly every song has. Accepts `o=5` and `b100`. Refuses `id=4`.
_D_O_OR_B_SETTING = re.compile(r"(?<![a-z])[dob]\s*=?\s*\d", re.I)
# A key that is typical of songs. Accepts `l=3` and `wave=sine`. Refuses `url=3`.
_SONG_KEY = re.compile(r"(?<![a-z_])(?:[dobfvsl]|wave)\s*[=\d]", re.I)
# Settings without their white space. Accepts `d=4,o=5,`. Refuses `s=s[1`, from `s = s[1:]`.
_LIST_OF_SETTINGS = re.compile(rf"(?:[a-z_][-+\w.]*(?:=(?:{SETTING_VALUE})?)?(?:,+|$))+", re.I)
# Punctuation that suggests source code, once any sweeps are gone. Accepts `d=f(4)`. Refuses `d=4`.
_CODE_PUNCTUATION = re.compile(rf"""[(){{}}"'<>?;{BOUNDARY}]""")
# An assignment in a program. Accepts `s = cmd`. Refuses `o=5` and `o = 5, c`.
_ASSIGNMENT = re.compile(r"\s*\w+ = [^,]*$")
# The end of a line or of a string. Accepts `c,d"`. Refuses `c,d`.
_END_OF_LINE_OR_STRING = re.compile(rf"""[\n"'`{BOUNDARY}]""")
# A whole song, up to its comment. Accepts `x:d=4:c // remark`. Refuses `see: http://x`.
_SONG_BEFORE_COMMENT = re.compile(r"[^:/]*:[^:/]*:[^:/]+(?=//)")
# A slash that begins a comment. Accepts `tune: / remark`. Refuses `Left/Right:`.
_SLASH_AFTER_SPACE = re.compile(r"\s/")
# What stands before a "::" in source code. Accepts `.. code`, `$A` and `real `. Refuses `My tune`.
_NAME_IN_CODE = re.compile(r"^\.\. |[$\[]|[^\s] $")
# A name that is too doubtful for a song of one note. Accepts `fe80` and `x = std`. Refuses `beep`.
_DOUBTFUL_NAME = re.compile(r"[:=(<]|\d$|^$")
# A note that is unlikely to be a word. Accepts `8c` and `f#`. Refuses `c` and `x8c`.
_NOTE_WITH_LENGTH_OR_SHARP = re.compile(r"(?<!\w)\d+[a-hp]|[a-h]#", re.I)
# The shape of a note, with any letter. Accepts `8x5`. Refuses `x5`.
_DAMAGED_NOTE = re.compile(r"\d\d?[a-z]\d?\s*")

# Accepts the start of ``Try `Tune``. Refuses ``Don`t``, where it is an apostrophe.
_UP_TO_OPENING_BACKTICK = re.compile(r".*(?<!\w)`")

# What a list, a table or a configuration file puts before a song's name. Every part is optional.
# It takes the `2. ` from `2. Tune` and the `rtttl: ` from `rtttl: Tune`, and nothing from `2 Tune`.
_BEFORE_NAME = re.compile(
    r"""
    (?: .* (?://|/\*) \s                        # all up to the start of a comment,
      | [^\t]* \t (?=\s*\S) )?                  # or a table's first column
    \s*
    (?: (?: [-*+\u2022] | \d{1,5}[.)] ) \s+ (?=\S) )?   # a bullet or a number
    (?: \*\* )?                                 # Markdown's bold
    (?:
        (?: [a-z_][\w.-]* : \s+                 # a key: "rtttl: ",
          | [A-Za-z_][\w.]* \s+ = \s+           # "tune = "
          | [A-Z_]{3,} = )                      # or "TUNE="
        (?=[^\s:])
    )?
    """,
    re.VERBOSE,
)


def find_header(text: str, start: int, end: int, previous_had_no_settings: bool) -> Header | None:
    """Return the header that begins on the line `text[start:end]`, or None if there is none.

    The settings may continue on later lines. The name is taken to begin at `start`, which
    `find_name_start` corrects later. After a song with no settings, `name::notes` is accepted on
    less evidence, as the text is probably a list of such songs.
    """
    line = text[start:end]
    if "//" in line and (song := _SONG_BEFORE_COMMENT.match(line)):
        line = song[0]
    this_line_only = _is_comment_rather_than_name(line)
    damaged = None  # the first header that lacks its second colon
    for column in _possible_settings_columns(line):
        ahead = _text_ahead(text, start + column, end, this_line_only)
        header = _header_with_settings(ahead, start, start + column)
        if header and header.settings_end is not None:
            return header
        damaged = damaged or header
    by_notes = _header_known_by_its_notes(line, start, previous_had_no_settings)
    if by_notes and (by_notes.has_empty_settings or not damaged):
        return by_notes
    return damaged


def find_name_start(text: str, header: Header, earliest: int, char_after_song: str) -> int:
    """Return where a song's name really begins, after any bullet, key, quote or prose before it.

    A name that stands on the line above its colon is not looked for before the offset `earliest`.
    `char_after_song` shows whether the song is in quotes. It is empty if white space or nothing
    follows the song.
    """
    start, colon = header.name_start, header.settings_start - 1
    if start > colon:  # the song has no name
        return start
    if start == colon and start - 1 > earliest and text[start - 1] == "\n":
        above = line_start(text, start - 1, earliest)
        line_above = text[above : start - 1].strip()
        return above if line_above and not is_comment(line_above) else start
    name = text[start:colon]
    for opening, closing in (*QUOTES.items(), ("(", ")")):
        if opening in name and char_after_song.startswith(closing):
            return start + name.rindex(opening) + 1
    if not char_after_song and (code := _UP_TO_OPENING_BACKTICK.match(name)):
        return start + code.end()
    if len(name) > MAX_NAME_LENGTH:
        is_prose = ". " in name or ": " in name  # then only its last word is the name
        return start + name.rstrip().rindex(" ") + 1 if is_prose else start
    before_name = _BEFORE_NAME.match(name)
    return start + (before_name.end() if before_name else 0)


def _is_comment_rather_than_name(line: str) -> bool:
    """Tell a comment, such as `# Verse:`, from a name on a line of its own, such as `#1 Hit:`."""
    if line[0] not in COMMENT_MARKS:
        return False
    return not line.rstrip().endswith(":") or line[1] in " /"


def _possible_settings_columns(line: str) -> list[int]:
    """List the offsets in a line at which a song's settings could begin, in the order to try."""
    may_lack_name = SETTING_START.match(line) and not _NAME_LIKE_SETTING.match(line)
    columns = [0] if may_lack_name else []
    colons = islice(_COLON_BEFORE_SETTING.finditer(line), _MAX_COLONS_TRIED)
    columns += [colon.end() for colon in colons]
    # The settings may also be on the next line, after the last colon of this one.
    last_colon = _SLASH_AFTER_SPACE.split(line, maxsplit=1)[0].rfind(":")
    if last_colon >= 0 and last_colon + 1 not in columns:
        columns.append(last_colon + 1)
    return columns


def _text_ahead(text: str, start: int, line_end: int, this_line_only: bool) -> str:
    """Return the text from `start` that may hold the settings and the first few notes.

    Comments are blanked, so an index into the result plus `start` is an offset into `text`.
    """
    limit = start + MAX_GUESS_CHARS
    ahead = text[start : min(line_end, limit)].partition("/")[0]
    if this_line_only or line_end > limit or not text.startswith("\n", line_end):
        return ahead
    for line in islice(lines(text, line_end), _MAX_HEADER_LINES):
        so_far = ahead.strip()
        is_other_text = so_far and not SETTING_START.match(so_far + ":")
        has_reached_notes = so_far.partition(":")[2]
        if is_other_text or has_reached_notes:
            break
        gap = text[start + len(ahead) : line.start()]
        if BOUNDARY in gap:
            break
        if not is_comment(line[0]):
            ahead += "\n".rjust(len(gap)) + line[0][:MAX_GUESS_CHARS].partition("/")[0]
    return ahead


def _header_with_settings(ahead: str, name_start: int, settings_start: int) -> Header | None:
    """Return a header if `ahead` begins with a song's settings.

    Source code has much that looks like a setting. So a header needs two of d, o and b, as in
    `d=4,o=5:`, or one typical key and then notes, as in `b=90:c,e`. `b=90:pass` is refused.
    `d=4,o=5,c,e` gives a header that lacks its second colon.
    """
    if not SETTING_START.match(ahead):
        return None
    settings, colon, notes = ahead.partition(":")
    first_line = settings.lstrip().partition("\n")[0]
    is_a_list = "\n" not in settings or "," in first_line
    has_main_settings = is_a_list and len(_D_O_OR_B_SETTING.findall(settings)) >= 2
    runs_into_next_song = _runs_into_next_song(settings, first_line, notes)

    is_code = _CODE_PUNCTUATION.search(SWEEP_END.sub("", settings))
    is_complete = colon and not runs_into_next_song and not is_code
    if is_complete and (has_main_settings or (_has_song_key(settings) and _begins_notes(notes))):
        return Header(name_start, settings_start, settings_start + len(settings))

    has_name = name_start < settings_start
    if not (has_name and has_main_settings and first_line.count("=") > 1):
        return None
    tokens = first_tokens(first_line.partition(BOUNDARY)[0])
    if runs_into_next_song or any("=" not in token and is_note(token) for token in tokens):
        return Header(name_start, settings_start, settings_end=None)
    return None


def _runs_into_next_song(settings: str, first_line: str, after_colon: str) -> bool:
    """Return whether the colon after `settings` belongs to the next song.

    That happens when this song lacks its second colon. The signs are that the colon is on a later
    line, and that either the first line has notes already or another `settings:` follows the colon.
    """
    if "\n" in settings.strip() and SETTING_START.match(after_colon) and ":" in after_colon:
        return True
    return first_line != settings.strip() and any(
        is_note(token) and "=" not in token and not _D_O_OR_B_SETTING.match(token.strip())
        for token in first_tokens(first_line)
    )


def _has_song_key(settings: str) -> bool:
    """Return whether the settings have a key such as `d=`, and are not a program's statements."""
    may_be_code = "\n" in settings or "[" in settings
    if may_be_code and not _LIST_OF_SETTINGS.fullmatch("".join(settings.split())):
        return False
    return bool(_SONG_KEY.search(settings))


def _begins_notes(text: str) -> bool:
    """Return whether a text's first line is notes, such as `c,e`, and no statement: `s = cmd`."""
    line = _END_OF_LINE_OR_STRING.split(text.lstrip(), maxsplit=1)[0]
    return is_mostly_notes(line) and not _ASSIGNMENT.match(line)


def _header_known_by_its_notes(
    line: str, start: int, previous_had_no_settings: bool
) -> Header | None:
    """Return the header of `name::notes`, or of a song whose settings are unrecognizable.

    The second kind needs three notes: `x:fast:c,d,e` is a song, and `x:fast:c,d` is not.
    """
    before_notes, _, notes = line.partition("/ ")[0].rpartition(":")
    name, colon, settings = before_notes.rpartition(":")
    if not colon:
        return None
    if settings.strip():
        is_song = is_mostly_notes(notes, min_notes=3)
    else:
        is_song = _is_song_without_settings(name + settings, notes, previous_had_no_settings)
    if not is_song:
        return None
    settings_start = start + len(name) + 1
    return Header(start, settings_start, settings_start + len(settings))


def _is_song_without_settings(name: str, notes: str, previous_had_no_settings: bool) -> bool:
    """Return whether the text on the two sides of a "::" is a name and its notes.

    `beep::8c` and `tune::c,e` are songs. `std::e;`, `real :: a, b`, `.. code:: c` and `fe80::a`
    are not.
    """
    name = name[-MAX_GUESS_CHARS:]
    tokens = first_tokens(notes)
    if not tokens:
        return False
    has_clear_note = _NOTE_WITH_LENGTH_OR_SHARP.search(notes[:MAX_GUESS_CHARS])
    if _NAME_IN_CODE.search(name) and not has_clear_note:
        return False
    if len(tokens) == 1:
        if notes.rstrip().endswith(";") or _DOUBTFUL_NAME.search(name):
            return False
        is_damaged_note = previous_had_no_settings or bool(_DAMAGED_NOTE.fullmatch(notes))
        return is_damaged_note or is_mostly_notes(notes, min_notes=1)
    # Among notes, ";" ends a block and ">" is a slide.
    if _CODE_PUNCTUATION.search(notes.replace(";", "").replace(">", "")):
        return False
    is_tidy = " " not in notes.strip() or all(map(is_note, tokens))
    return is_mostly_notes(notes, min_notes=1 if previous_had_no_settings or is_tidy else 2)
