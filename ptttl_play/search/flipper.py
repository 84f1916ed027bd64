"""Find where each song in Flipper Music Format begins and ends."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

from ..notation.flipper import FIELD, HEADER, NEEDED_KEYS, ONLY_NOTES, read_song, starts_with_notes
from ..notation.text import BOUNDARY, Options, lines
from .base import Found, Notation, with_following

_BY_SUFFIX = "its file's name ends in .fmf"  # a reason, for the log
# Matches `filetype:flipper music format`, but not `Filetype: Flipper SubGhz Key File`.
_HEADER = re.compile(r"filetype[ \t]*:[ \t]*flipper music format", re.I)
# Matches the line `Notes: C`, but not `Footnotes: C`.
_NOTES_FIELD = re.compile(r"^[ \t]*notes[ \t]*:", re.I | re.M)
# Matches the line `BPM: 90`, but not `Title: 90 BPM`.
_NUMBER_FIELD = re.compile(r"^[ \t]*(?:bpm|duration|octave)[ \t]*:", re.I | re.M)
_FIRST_WORD = re.compile(r"[^\s,]*")


def is_flipper_file(text: str, options: Options) -> bool:
    """Return whether a whole text says that it is Flipper music, by its first line or its name."""
    if BOUNDARY in text:  # it was unwrapped from a program or a table
        return False
    first_line = next((line[0] for line in lines(text) if not line[0].startswith("#")), "")
    is_named_so = options.suffix == "fmf" or options.dialect == "flipper"
    return bool(_HEADER.match(first_line) or (is_named_so and _NOTES_FIELD.search(text)))


def _find(text: str, options: Options) -> Iterator[Found]:
    starts = [header.start() for header in _HEADER.finditer(text)]
    reason = f"it has the header '{HEADER}'" if starts else _BY_SUFFIX
    is_whole_file = is_flipper_file(text, options)
    if is_whole_file and (not starts or _NUMBER_FIELD.search(text, 0, starts[0])):
        starts[:1] = [0]  # the first song has no header, or has it among its other fields
    for start, next_start in with_following(starts):
        end = _song_end(text, start, next_start or len(text), is_whole_file)
        yield Found(start, end, partial(read_song, reason=reason))


def _song_end(text: str, start: int, limit: int, is_whole_file: bool) -> int:
    """Return where the fields, comments and wrapped lines of notes that begin at `start` end.

    With `is_whole_file`, the song also takes in any line before its last needed field, and any line
    that may be notes with a typo. Reading then warns of those. In other text, they end the song.
    """
    end = start
    missing_keys = set(NEEDED_KEYS)
    notes_above = ""  # the latest line of notes, until a field ends them
    for match in lines(text, start, limit):
        line, gap = match[0], text[end : match.start()]
        if BOUNDARY in gap:
            break
        if notes_above and _continues_notes(line, notes_above, gap, is_whole_file):
            notes_above = line
        elif field := FIELD.match(text, match.start(), limit):
            key = field["key"].lower()
            missing_keys.discard(key)
            if key == "notes":
                notes_above = line
            elif not is_whole_file:
                notes_above = ""
        elif not (line.startswith("#") or (is_whole_file and missing_keys)):
            break
        end = match.end()
    return end


def _continues_notes(line: str, notes_above: str, gap: str, is_whole_file: bool) -> bool:
    if ":" in line:
        return False
    if is_whole_file:
        first_word = _FIRST_WORD.match(line)
        begins_with_note = bool(first_word and ONLY_NOTES.fullmatch(first_word[0]))
        return "," in line or begins_with_note or starts_with_notes(line)
    # After a blank line, a lone letter is more likely a heading than a note.
    may_be_heading = gap.count("\n") > 1 and len(line.replace(",", " ").split()) == 1
    return starts_with_notes(line) and (notes_above.rstrip().endswith(",") or not may_be_heading)


NOTATION = Notation(
    dialects=("flipper",),
    suffixes=("fmf",),
    quick_test=_HEADER,
    find=_find,
    read_whole=partial(read_song, reason=_BY_SUFFIX),
)
