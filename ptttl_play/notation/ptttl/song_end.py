"""Finding where a song's notes end, and other text begins."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..base import BOUNDARY, lines
from .heuristics import SEPARATORS, is_comment, is_mostly_notes, is_note, tokens_of

_MAYBE_OTHER_TEXT = re.compile(
    r"""["'`<)*}\u201d\u2019]|[!?](?![^,]{0,256}:)|(?<![\s|;:])[ \t]+(?=[^\s,|;/])"""
)
_ASIDE = re.compile(r"\s+(?:#\s|[-\u2013\u2014]+\s|[(<*])")
_WORD = re.compile(r"[^\W\d_]{3}|:")
_NUMBERING = re.compile(r"\d+[.)]|#\d+")
_MORE_IS_ADDED = re.compile(rf"(?<=,){BOUNDARY}\s*\+")  # to a string, from a variable
_NAME_LIKE_A_COMMENT = re.compile(r"[#!](?!\s)[^:]*:(?:[dob]=[^:]*)?:", re.I)  # #1 Hit:d=4:c
_USUAL_WIDTHS = (64, 70, 72, 76, 78, 79, 80)
_LOOK_AHEAD = 200
_CUT_SHORT = "the song ends here: what follows does not look like notes"


class Extent(NamedTuple):
    end: int
    doubt: str  # a warning about where it ends, or nothing


def notes_extent(text: str, start: int, head_line: tuple[int, int]) -> Extent:
    """For notes from `start` on. `head_line` is the span of the line with the song's name."""
    line_begins, line_ends = head_line
    is_in_comment = is_comment(text[line_begins])
    end = looked = start
    notes = ""  # those of the last line
    widths: list[int] = []
    lone_word: re.Match[str] | None = None  # a lone word, which may be a heading
    last = len(text) if text.startswith("\n", line_ends) else line_ends
    for line in lines(text, start, last):
        gap, looked = text[looked : line.start()], line.end()
        if BOUNDARY in gap:
            break
        first = not widths and "\n" not in gap
        if not first and is_comment(line[0], notes):
            is_next_song = is_in_comment and ":" in line[0]
            if is_next_song or _NAME_LIKE_A_COMMENT.match(line[0]):
                break
            continue
        in_layout = _ends_part(notes) and _ends_part(line[0].partition("/")[0].rstrip())
        own = line[0] if in_layout else line[0][: _own_length(line[0])]
        code = own.partition("/")[0].rstrip()
        if not first and not any(separator in code for separator in SEPARATORS):
            # The word may only lead up to the next song, as in `2. name:d=4:c`.
            if lone_word or ":" in line[0].partition("/")[0] or not _may_go_on(notes, code):
                break
            if not _is_wrapped(text, line, notes, gap, widths):
                lone_word = line
                continue
        elif not first and (":" in code or not (in_layout or _goes_on(notes, code))):
            break
        end, notes, lone_word = line.start() + len(own), code or notes, None
        widths.append(end - (line_begins if first else line.start()))
        if len(own) < len(line[0]):
            break
    if _MORE_IS_ADDED.match(text, end):
        return Extent(end, "more is added to this string, and was not read")
    promised = notes.endswith((",", "|")) and len(widths) > 1
    return Extent(end, _CUT_SHORT if promised and _text_follows(text, end) else "")


def _text_follows(text: str, end: int) -> bool:
    """On the very next line, and neither a comment nor another song."""
    line = next(lines(text, end), None)
    if not line or text[end : line.start()].strip(" \t") != "\n":
        return False
    return not is_comment(line[0]) and ":" not in line[0]


def _own_length(line: str) -> int:
    """How much of a line is the song's. What more notes follow is damage, and no other text."""
    comment = line.find("/")
    for match in _MAYBE_OTHER_TEXT.finditer(line, 0, len(line) if comment < 0 else comment):
        rest = line[match.start() : match.start() + _LOOK_AHEAD]
        if _ASIDE.match(rest) and not rest.lstrip("# \t").startswith(tuple(",|;0123456789")):
            return match.start()
        words, *later = re.split("[,|;]", rest.partition(":")[0].partition("/")[0])
        is_prose = bool(_WORD.search(words) or rest.startswith(f"{words}:")) and "=" not in words
        if line[match.start() - 1] == "," and len(words.split()) < 2:
            is_prose = False
        if (is_prose or not match[0].isspace()) and not any(map(is_note, later)):
            return match.start()
    return len(line)


def _ends_part(notes: str) -> bool:
    return notes.endswith(("|", ";"))


def _is_open(notes: str) -> bool:
    return not notes or notes[-1] in SEPARATORS + "["


def _goes_on(notes: str, code: str) -> bool:
    """For a line that has a separator."""
    tokens = tokens_of(code)
    if tokens and len(tokens[0].split()) > 1 and _WORD.search(tokens[0]) and "=" not in tokens[0]:
        return False  # prose
    if not _is_open(notes) and tokens and code[0] not in SEPARATORS:
        if _is_next_key(notes, tokens[0]):
            return False
        tokens[0] = _last_token(notes) + tokens[0] if not is_note(tokens[0]) else tokens[0]
    if tokens and tokens[-1].strip().isdigit() and len(tokens) > 1:  # wrapped after a length
        tokens.pop()
    return not tokens or is_mostly_notes(",".join(tokens))


def _may_go_on(notes: str, word: str) -> bool:
    """For a line that has no separator: a note, the rest of one, or a damaged one."""
    if not _is_open(notes):
        return word != "-" and not _is_next_key(notes, word) and is_note(_last_token(notes) + word)
    return is_note(word) or bool(re.fullmatch(r"\d{1,3}[^\s.)]{0,4}", word))


def _is_next_key(notes: str, word: str) -> bool:
    """Whether `word` is a configuration file's next key, as in `volume = 1` below a last note."""
    return "=" in word and is_note(_last_token(notes))


def _is_wrapped(text: str, line: re.Match[str], notes: str, gap: str, widths: list[int]) -> bool:
    """Whether a lone word is the song's, rather than the heading or the number of the next."""
    word, following = line[0].partition("/")[0].strip(), next(lines(text, line.end()), None)
    is_last = not following or BOUNDARY in text[line.end() : following.start()]
    if not notes or (word[0] == "#" and not _NUMBERING.fullmatch(word)):
        return True
    if len(word) == 1 and word.isupper() and not _last_token(notes.rstrip(SEPARATORS)).isupper():
        return False
    if _is_open(notes) or _last_token(notes).strip().isdigit():
        bare = len(word) == 1 or word.isdigit()
        return is_last or not (_NUMBERING.fullmatch(word) or (bare and gap.count("\n") > 1))
    full_width = widths[-1] in (*_USUAL_WIDTHS, *widths[-2:-1])
    full_width &= word[0] == "#" or not _NUMBERING.fullmatch(word)
    return gap.count("\n") == 1 and (is_last or (full_width and not word.isalpha()))


def _last_token(notes: str) -> str:
    return re.split("[,|;:]", notes[-40:])[-1]
