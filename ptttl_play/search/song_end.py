"""Find where a song's notes end and other text begins.

A song has no end mark. It may be wrapped over many lines, even in the middle of a note, and a
remark or the next song's title may follow it. So each line is judged by how well it continues the
notes before it, which are called `previous` here.
"""

from __future__ import annotations

import re
from itertools import islice
from typing import NamedTuple

from ..model.drums import DRUM_NAMES
from ..notation.ptttl.grammar import SWEEP_END
from ..notation.ptttl.heuristics import (
    SEPARATORS,
    first_tokens,
    is_comment,
    is_mostly_notes,
    is_note,
    last_token,
)
from ..notation.text import BOUNDARY, lines

_USUAL_WRAP_WIDTHS = (64, 70, 72, 76, 78, 79, 80)  # at which editors and mailers break lines
_AFTER_A_SHARP = tuple(",|;0123456789")
_LOOK_AHEAD_CHARS = 200  # how much is read to decide whether the rest of a line is other text

# A place in a line of notes where other text may begin.
# Accepts `c,d" + x` and `c,d by Sam`. Refuses `c,d | e` and `c,d ,e`.
_POSSIBLE_END = re.compile(
    r"""
    ["'`<)}\u201d\u2019]                    # the end of a string, a tag or a bracket
    | \* (?!\d)                             # the end of emphasis, but not a guess such as `$riff*2`
    | [!?] (?! [^,]{0,256} : )              # the end of a sentence, unless it is in a song's name
    | (?<![\s|;:]) [ \t]+ (?=[^\s,|;/])     # a space after a note or a comma, with more to come
    """,
    re.VERBOSE,
)
# The start of a remark. Accepts ` - by Sam`, ` # loud` and ` (nice)`. Refuses ` 8e` and ` #5`.
_REMARK = re.compile(r"\s+(?:#\s|[-\u2013\u2014]+\s|[(<*])")
# A single letter with a word after it. Accepts ` a good tune`. Refuses ` a (nice)` and ` and so`.
_LETTER_BEFORE_WORD = re.compile(r"[ \t]+([A-Za-z])[ \t]+\w")
# A length that a space parts from its note. Accepts the ` 8` of `c, 8`. Refuses that of `c, e8`.
_LENGTH_AT_END = re.compile(r"(?<=,) ?\d+$")
# Three letters in a row, or a colon. Accepts `Sam`. Refuses `8eb5`.
_PROSE_OR_COLON = re.compile(r"[^\W\d_]{3}|:")
# The number of an item in a list. Accepts `2.`, `2)` and `#2`. Refuses `2`.
_ITEM_NUMBER = re.compile(r"\d+[.)]|#\d+")
# The start or the end of a repeat. Accepts `[` and `]2`. Refuses `[a]`.
_BRACKETS = re.compile(r"\[+|(?:\]\d*)+")
# A length and a few more characters. Accepts `16` and `8x5`. Refuses `2.` and `16tons_of`.
_DAMAGED_NOTE = re.compile(r"\d{1,3}[^\s.)]{0,4}")
# A string that ends in a comma and is followed by "+". Its closing quote has become a BOUNDARY.
# So this finds the join in the program `"x::c," + more`, but not in `"x::c" + newline`.
_STRING_IS_CONTINUED = re.compile(rf"(?<=,){BOUNDARY}\s*\+")
# A song whose name begins like a comment. Accepts `#1 Hit:d=4:c`. Refuses `# Hit:d=4:c`.
_NAME_LIKE_A_COMMENT = re.compile(r"[#!](?!\s)[^:]*:(?:[dob]=[^:]*)?:", re.I)


class SongEnd(NamedTuple):
    """The offset just after a song's last note, and a warning if notes may be lost there."""

    offset: int
    warning: str = ""


def find_song_end(text: str, notes_start: int, name_line: tuple[int, int]) -> SongEnd:
    """Find the end of the notes that begin at `notes_start`.

    `name_line` is the start and end of the line that has the song's name.
    """
    name_line_start, name_line_end = name_line
    song_is_in_comment = is_comment(text[name_line_start])
    # The notes can continue below only if the name's line ends in a newline, and not a BOUNDARY.
    limit = len(text) if text.startswith("\n", name_line_end) else name_line_end
    end = scanned = notes_start
    previous = ""  # the notes of the last line that was accepted
    widths: list[int] = []  # of the accepted lines
    has_pending_word = False  # a lone word, which belongs to the song only if more notes follow it
    for line in lines(text, notes_start, limit):
        gap = text[scanned : line.start()]
        scanned = line.end()
        if BOUNDARY in gap:
            break
        is_header_line = not widths and "\n" not in gap
        if not is_header_line and is_comment(line[0], previous):
            if (song_is_in_comment and ":" in line[0]) or _NAME_LIKE_A_COMMENT.match(line[0]):
                break  # this is the next song
            continue

        # If this line and the previous one both end in "|" or ";", it is notes, even if damaged.
        is_track_line = _ends_track(previous) and _ends_track(_before_comment(line[0]))
        songs_part = line[0] if is_track_line else line[0][: _length_before_other_text(line[0])]
        notes = _before_comment(songs_part)

        if not is_header_line:
            if any(separator in notes for separator in SEPARATORS):
                if ":" in notes or not (is_track_line or _line_continues_notes(previous, notes)):
                    break
            else:
                leads_to_next_song = ":" in _before_comment(line[0])  # as in `2. name:d=4:c`
                may_continue = _word_may_continue_notes(previous, notes)
                if has_pending_word or leads_to_next_song or not may_continue:
                    break
                if not _word_is_surely_notes(text, line, previous, gap, widths):
                    has_pending_word = True
                    continue

        end = line.start() + len(songs_part)
        previous = notes or previous
        has_pending_word = False
        widths.append(end - (name_line_start if is_header_line else line.start()))
        if len(songs_part) < len(line[0]):
            break
    return SongEnd(end, _warning_of_lost_notes(text, end, previous, line_count=len(widths)))


def _warning_of_lost_notes(text: str, end: int, last_notes: str, line_count: int) -> str:
    """Return a warning if the song seems meant to continue after `end`, or else ""."""
    if _STRING_IS_CONTINUED.match(text, end):
        return "more is added to this string, and was not read"
    letter = _LETTER_BEFORE_WORD.match(text, end)
    if letter and ", " in last_notes and last_notes.endswith(",") and is_note(letter[1]):
        return f"the song ends here: the '{letter[1]}' that follows was read as a word, not a note"
    promises_more = line_count > 1 and last_notes.endswith((",", "|"))
    if promises_more and _other_text_is_on_next_line(text, end):
        return "the song ends here: what follows does not look like notes"
    return ""


def _other_text_is_on_next_line(text: str, end: int) -> bool:
    """Return whether the line directly below has text that is neither a comment nor a song."""
    line = next(lines(text, end), None)
    if not line or text[end : line.start()].strip(" \t") != "\n":
        return False
    return not is_comment(line[0]) and ":" not in line[0]


def _length_before_other_text(line: str) -> int:
    """Return how many characters at the start of a line belong to the song.

    `c,d by Sam` is cut after the `d`. `c,d oops,e` is not cut: notes follow the odd word, so it is
    a mistake in the song, which the parser should report.
    """
    before_comment = line.partition("/")[0]
    if ")" in before_comment:  # that of a sweep's length ends nothing
        before_comment = SWEEP_END.sub(lambda sweep: "0" * len(sweep[0]), before_comment)
    for match in _POSSIBLE_END.finditer(before_comment):
        cut = match.start()
        rest = line[cut : cut + _LOOK_AHEAD_CHARS]
        # In `c # 5,e`, the "#" is a sharp with spaces around it.
        is_remark = _REMARK.match(rest) and not rest.lstrip("# \t").startswith(_AFTER_A_SHARP)
        words, *later_tokens = re.split("[,|;]", rest.partition(":")[0].partition("/")[0])
        has_words = bool(_PROSE_OR_COLON.search(words)) or rest.startswith(f"{words}:")
        is_one_token = line[cut - 1] == "," and len(words.split()) < 2  # as in `c, oops`
        is_prose = has_words and "=" not in words and not is_one_token
        is_punctuation = not match[0].isspace()
        if is_remark or ((is_prose or is_punctuation) and not any(map(is_note, later_tokens))):
            previous = line[max(cut - _LOOK_AHEAD_CHARS, 0) : cut]
            if not _has_a_last_note(previous, rest):
                return cut
    return len(line)


def _has_a_last_note(previous: str, rest: str) -> bool:
    """Return whether the rest of a line has one more note before its other text.

    After `c,`, the rests ` 8e by Sam` and ` a)` do, but ` a good tune` and ` B side` do not.
    """
    previous = _LENGTH_AT_END.sub("", previous)
    if not previous.endswith(","):
        return False
    letter = _LETTER_BEFORE_WORD.match(rest)
    if letter and (letter[1] == "a" or _is_capital_among_small_letters(previous, letter[1])):
        return False
    # The note may end at the next possible end, or at the one after if it has a space in it.
    starts = (rest[: end.start()].strip() for end in islice(_POSSIBLE_END.finditer(rest), 1, 3))
    return any(is_note(start) and _word_may_continue_notes(previous, start) for start in starts)


def _line_continues_notes(previous: str, line: str) -> bool:
    """Return whether a line that has a separator continues the song.

    Below `c,8e`, the lines `,g,a` and `5,g` do, and `Thanks to Sam, a, b` does not.
    """
    tokens = first_tokens(line)
    if not tokens:
        return True
    first = tokens[0]
    if len(first.split()) > 1 and _PROSE_OR_COLON.search(first) and "=" not in first:
        return False  # prose
    if not _expects_note(previous) and line[0] not in SEPARATORS:
        if _is_next_config_key(previous, first):
            return False
        if not is_note(first):  # it may be the second half of a wrapped note
            tokens[0] = last_token(previous) + first
    if len(tokens) > 1 and tokens[-1].strip().isdigit():  # the line was wrapped after a length
        tokens.pop()
    return is_mostly_notes(",".join(tokens))


def _word_may_continue_notes(previous: str, word: str) -> bool:
    """Return whether a line with no separator could be a note, the rest of one, or a damaged one.

    `8x` could be below `c,`, and so could `5` below `c,8e`. `Tetris` could be below neither.
    """
    if word.lower() in DRUM_NAMES and not any(name in previous.lower() for name in DRUM_NAMES):
        return False  # a title, such as "Crash"
    if _expects_note(previous):
        return is_note(word) or bool(_DAMAGED_NOTE.fullmatch(word))
    if word == "-" or _is_next_config_key(previous, word):
        return False
    return is_note(last_token(previous) + word)


def _word_is_surely_notes(
    text: str, line: re.Match[str], previous: str, gap: str, widths: list[int]
) -> bool:
    """Return whether a lone word belongs to the song, and is not the next one's heading or number.

    `gap` is the white space before `line`, and `widths` are those of the song's lines so far.
    Between two songs, `8e` below `c,` belongs to the first, but `2.` and `B` do not.
    """
    word = line[0].partition("/")[0].strip()
    is_item_number = bool(_ITEM_NUMBER.fullmatch(word))
    if not previous or (word[0] == "#" and not is_item_number) or _BRACKETS.fullmatch(word):
        return True
    if _is_capital_among_small_letters(previous, word):
        return False  # the heading of an alphabetical list

    next_line = next(lines(text, line.end()), None)
    is_last_line = not next_line or BOUNDARY in text[line.end() : next_line.start()]
    line_breaks = gap.count("\n")
    if _expects_note(previous) or last_token(previous).strip().isdigit():
        is_heading = (len(word) == 1 or word.isdigit()) and line_breaks > 1
        return is_last_line or not (is_item_number or is_heading)

    # The note above is already complete, so the word needs evidence that it was wrapped: it ends
    # the text, or the line above has a usual wrap width or the same width as the line before it.
    above_is_full = widths[-1] in _USUAL_WRAP_WIDTHS or widths[-1] in widths[-2:-1]
    may_end_note = not word.isalpha() and (word[0] == "#" or not is_item_number)
    return line_breaks == 1 and (is_last_line or (above_is_full and may_end_note))


def _is_capital_among_small_letters(previous: str, word: str) -> bool:
    is_lone_capital = len(word) == 1 and word.isupper()
    return is_lone_capital and not last_token(previous.rstrip(SEPARATORS)).isupper()


def _is_next_config_key(previous: str, word: str) -> bool:
    """Return whether `word` is a configuration file's next key, such as `volume = 1` below `8e`."""
    return "=" in word and is_note(last_token(previous))


def _before_comment(line: str) -> str:
    return line.partition("/")[0].rstrip()


def _ends_track(notes: str) -> bool:
    return notes.endswith(("|", ";"))


def _expects_note(notes: str) -> bool:
    """Return whether a new note must come next, as after a comma, rather than the rest of one."""
    return not notes or notes[-1] in SEPARATORS + "["
