"""Find tunes for Nokia's Composer, with the title and the tempo that belong to each.

The format has no header, and people write a name and a tempo near the notes in any way they like.
So all of this module is rules of thumb.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..model.limits import MAX_BPM
from ..notation.composer import NOTE, TEMPO, is_mostly_notes, read_song
from ..notation.text import BOUNDARY, Options, lines
from .base import Found, Notation, line_start, with_following

_COMMENT_MARKS = ("# ", "//")
_MAX_TEMPO_DISTANCE = 400  # characters between a tune and its tempo
_MAX_TEMPO_DIGITS = len(str(MAX_BPM))
_MAX_STRAY_CHARS = 8  # around a tune that still counts as the whole text, such as quotes
_NOTES_PER_TYPO = 8  # a word like `0ff` passes as a typo only among more notes than this

# How many characters a check looks at, so that a long text stays cheap.
_TUNE_SAMPLE_CHARS = 400
_NEXT_WORD_CHARS = 40

# Looser than NOTE, so that a tune is found even if its notes have a bad length or octave.
_NOTE_LIKE_WORD = r"\d\d?[.#]*(?:[a-hp]#?\d?|-)\.?(?![^\s\0])"
# Matches `4c1 8-` and `Tune:4c1 9d7`, but not `4c1,8d1` or `x4c1 8d1`.
_TWO_NOTES = re.compile(rf"(?<![^\s\0:]){_NOTE_LIKE_WORD}\s+{_NOTE_LIKE_WORD}", re.I)
# Matches `1C3`, which is also a note, but not `4g1` or `face`.
_HEX_NUMBER = re.compile(r"(?=.*\d)[0-9a-f]{2,8}", re.I)
# A blank line, a brace or a new item of a list separates one tune's data from the next one's.
# Matches in `}, {` and `\n- tune`, but not in `,\n  tune`.
_END_OF_RECORD = re.compile(r"\n[ \t]*\n|[{}]|\n[ \t]*- ")


class _Tune(NamedTuple):
    """The offsets of a tune in the text."""

    start: int
    end: int


def _find(text: str, options: Options) -> Iterator[Found]:
    """Yield each tune that has a tempo in or near it, or that has no tempo but is clearly music."""
    tunes = list(_tunes(text, in_comments=False))
    if not tunes and any(mark in text for mark in _COMMENT_MARKS):
        tunes = list(_tunes(text, in_comments=True))
    claimed_until = 0  # a tempo before this offset belongs to an earlier tune
    for tune, next_tune in with_following(tunes):
        has_own_tempo = bool(TEMPO.search(text, tune.start, tune.end))
        nearby = None if has_own_tempo else _tempo_near(text, tune, claimed_until, next_tune)
        claimed_until = max(tune.end, nearby.end() if nearby else 0)
        if has_own_tempo or nearby or _is_clearly_music(text, tune):
            nearby_bpm = _valid_bpm(nearby) if nearby else None
            yield Found(tune.start, tune.end, partial(read_song, nearby_bpm=nearby_bpm))


def _tunes(text: str, in_comments: bool) -> Iterator[_Tune]:
    """Yield each group of lines that are mostly notes, with its title and tempo.

    Comment lines count only with `in_comments`.
    """
    previous_end = 0
    search_from = 0
    while pair := _TWO_NOTES.search(text, search_from):
        start = line_start(text, pair.start(), search_from)
        end = _notes_end(text, start, in_comments)
        search_from = max(end, next(lines(text, pair.start())).end())
        if end > start:
            tune = _with_title_and_tempo(text, _Tune(start, end), previous_end)
            previous_end = search_from = max(search_from, tune.end)
            yield tune


def _notes_end(text: str, start: int, in_comments: bool) -> int:
    """Return where the lines of notes that begin at `start` end, or `start` if there are none."""
    end = start
    for line in lines(text, start):
        gap = text[end : line.start()]
        has_title = ":" in TEMPO.sub("", line[0])  # as in `Two: 4c1 4d1`
        begins_next_tune = end > start and (BOUNDARY in gap or gap.count("\n") > 1 or has_title)
        if begins_next_tune or not is_mostly_notes(line[0]):
            break
        if line[0].startswith(_COMMENT_MARKS) and not in_comments:
            break
        end = line.end()
    return end


def _is_clearly_music(text: str, tune: _Tune) -> bool:
    """Return whether notes that have no tempo are a tune, and not numbers or labels.

    `4g1 4a1` is a tune, but `1g 2g` has too little to tell. Notes such as `1C3 1D0` are also hex
    numbers, so they are judged by what stands around them.
    """
    sample = text[tune.start : min(tune.end, tune.start + _TUNE_SAMPLE_CHARS)]
    words = sample.replace(":", " ").split()
    notes = [word.lower().rstrip(".") for word in words if NOTE.fullmatch(word)]
    pitched = [note for note in notes if not note.endswith("-") and "p" not in note]
    has_octave = any(note[-1].isdigit() for note in pitched)
    could_be_hex = all(_HEX_NUMBER.fullmatch(note) for note in pitched)
    if not could_be_hex:
        return has_octave or len(notes) > 2

    # Capitals with tabs between them are a table of hex numbers.
    if "\t" in text[tune.start : tune.end].strip() and any(map(str.isupper, words[-2:])):
        return False

    # A hex number that is no note, such as the last of `1c3 1d0 0ff`, counts against a tune.
    other_words = [word for word in words if not NOTE.fullmatch(word)]
    next_word = text[tune.end : tune.end + _NEXT_WORD_CHARS].split()[:1]
    numbers = [word for word in other_words + next_word if _HEX_NUMBER.fullmatch(word)]
    if any(not (number.isdigit() or NOTE.fullmatch(number)) for number in numbers):
        return len(notes) > _NOTES_PER_TYPO * len(numbers)

    # Without octaves, `1a 1b` may be items of a list, unless the text has nothing else.
    is_whole_text = not other_words and len(text) - (tune.end - tune.start) <= _MAX_STRAY_CHARS
    return has_octave or (bool(pitched) and is_whole_text)


def _with_title_and_tempo(text: str, notes: _Tune, previous_end: int) -> _Tune:
    """Widen `notes` to include a title and a tempo above them, or a tempo on the next line."""
    start, end = notes
    has_tempo = bool(TEMPO.search(text, start, end))
    has_title = False
    blank_lines = 0
    while start > previous_end and text[start - 1] == "\n" and blank_lines < 2:
        above = line_start(text, start - 1, previous_end)
        line = text[above : start - 1]
        if is_mostly_notes(line):
            break
        if not has_tempo and TEMPO.search(line):
            has_tempo = True
            if TEMPO.sub("", line).strip(" \t(),-"):  # as in `Two (Tempo=200)`
                has_title = True
        elif not has_title and blank_lines == 0 and any(map(str.isalnum, line)):
            has_title = True
        elif line.strip() or has_tempo:
            break  # a blank line is crossed only to look for a tempo
        else:
            blank_lines += 1
        start = above

    below = next(lines(text, end), None)
    if not has_tempo and below and TEMPO.fullmatch(below[0].strip()):
        is_next_line = text[end : below.start()].strip(" \t") == "\n"
        if is_next_line:
            end = below.end()
    return _Tune(start, end)


def _tempo_near(
    text: str, tune: _Tune, claimed_until: int, next_tune: _Tune | None
) -> re.Match[str] | None:
    """Find the tempo of a tune that has none in its own lines.

    A tempo in the same paragraph or braces is preferred. Next comes the last tempo before the tune
    that no earlier tune has claimed, and then one after the tune, if no other tune follows.
    """
    start = max(claimed_until, tune.start - _MAX_TEMPO_DISTANCE)
    end = min(tune.end + _MAX_TEMPO_DISTANCE, next_tune.start if next_tune else len(text))
    all_before = list(filter(_valid_bpm, TEMPO.finditer(text, start, tune.start)))
    before = all_before[-1] if all_before else None
    after = next(filter(_valid_bpm, TEMPO.finditer(text, tune.end, end)), None)
    if before and not _END_OF_RECORD.search(text, before.end(), tune.start):
        return before
    if after and not _END_OF_RECORD.search(text, tune.end, after.start()):
        return after
    if before:
        return before
    return None if next_tune else after


def _valid_bpm(tempo: re.Match[str]) -> int | None:
    """Return the beats per minute in a match of `TEMPO`, or None if that is no valid tempo."""
    digits = tempo["after_word"] or tempo["before_bpm"]
    if not digits or len(digits) > _MAX_TEMPO_DIGITS:
        return None
    return int(digits) if 1 <= int(digits) <= MAX_BPM else None


NOTATION = Notation(
    dialects=("composer",), suffixes=(), quick_test=_TWO_NOTES, find=_find, read_whole=read_song
)
