"""Warning of notes and settings that belong to none of the songs that were found.

Whatever the search for songs does not understand ends up here, so no notation has to know every
way of writing a song into other text. Code and prose have lists such as `a, b, c` too, so a run of
notes counts only if it looks like music, or if it stands where a song could go on.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

from ..model.errors import Diagnostic
from .base import BOUNDARY, FILLER, Found, lines, with_following
from .literals import Literal, literals_in
from .ptttl.heuristics import is_note
from .report import Excerpt, Report

_MOST_WARNINGS = 100
_MOST_MATCHES = 100 * _MOST_WARNINGS  # from each search, as many can merge into one warning

_NEAR_LINES = 3  # after a song, in which it may go on
_GLANCE = 400  # the most characters that one check looks at, so that long lines stay cheap

# 8c#5. in RTTTL, or 8.#c2 and 8- in Composer.
_NOTE = (
    r"(?:(?:1|2|4|8|16|32|64)?\.?#?[a-hp][#b_]?(?:\.?[0-8])?\.?(?:v[\d-]*)?|(?:1|2|4|8|16|32)\.?-)"
    r"(?![\w#=(])"
)
# Two or more notes: `8c,d|e` is a separated run, and `8c d` a spaced one.
_SEPARATED_RUN = re.compile(rf"(?<![\w.#]){_NOTE}(?:[ \t]*[,|;]\s*{_NOTE}){{1,200}}", re.I)
_SPACED_RUN = re.compile(rf"(?<![\w.#]){_NOTE}(?: +{_NOTE}){{1,200}}", re.I)
# A line of nothing but notes and punctuation: `> 8c, d`, but not `(a, b)` or `play 8c`.
_ONLY_NOTES = re.compile(rf"[^\w(\[{{]*{_NOTE}(?:[\s,|;]+{_NOTE})*[^\w)\]}}]*", re.I)
_TOKEN = re.compile(r"[^\s,|;]+")
_LENGTH_OR_SHARP = re.compile(r"^\d|#")
_NUMBER = re.compile(r"[0-9a-f]{2,}\.?|[\d.]+[fd]", re.I)  # such as 8c in hex, or 2.f in C
# Two hex digits that cannot be a note, such as `ff` or `0a`, but not `8c`.
_HEX_NEIGHBOUR = re.compile(r"\b(?:[03579][0-9a-f]|[0-9a-f]9|[a-f]{2}|\d\d)\b", re.I)

# d=4,o=5 and longer lists of one-letter settings.
_SETTING = r"[a-z] *= *\w{1,9}"
_SETTINGS = re.compile(rf"(?<![\w.]){_SETTING}(?: *, *{_SETTING}){{0,9}}", re.I)
_MAIN_KEY = re.compile(r"([dob]) *= *\d", re.I)
# The colon after the settings, and a first note: `:8c`, but not `: return`.
_NOTES_FOLLOW = re.compile(rf" *: *(?:\n[ \t]*[/#!]+ *)?\[*{_NOTE}", re.I)
# A string that ends among the settings, as `hall:d=8,o=5,` does.
_NAME_AND_SOME_SETTINGS = re.compile(rf"(?<=\w):[dob]=\d+(?:,[dob]=\d+)?,?(?={BOUNDARY})", re.I)

# What stands before a string that is not added to the one before it: `name = `, `"key": ` or `, `.
_NOT_APPENDED = re.compile(r"(?:(?<![+.&~|<])=|:|\A\s*,)\s*\Z")
# A call that does not append its argument: `split(`, but not `append(`.
_ARGUMENT = re.compile(r"(?<!append)(?<!push)(?<!cat)(?<!add)\(\s*\Z", re.I)
_START_OF_NOTE = re.compile(r"\d{0,3}\.?#?")  # such as `16` or `8.#`, cut off before the letter


class _Leftover(NamedTuple):
    start: int
    end: int
    has_settings: bool = False


def report_leftovers(file: Excerpt, songs: Sequence[Found]) -> tuple[Diagnostic, ...]:
    """Return one warning for each piece of music that is in none of `songs`."""
    rest = _without(file.text, songs)
    words = rest.replace(FILLER, " ").rstrip(f"{BOUNDARY} \n")
    strings = _strings_outside(file.written, songs) if words else []
    sources = (
        _settings(words),
        _runs(words),
        _in_joined_strings(file.written, strings, songs),
        _lines_that_go_on(rest, file.written, songs),
        _strings_that_go_on(file, strings, songs),
        _songs_in_comments(file.text, songs),
    )
    found = sorted(chain.from_iterable(islice(each, _MOST_MATCHES) for each in sources))
    report = Report(file, strict=False)
    for number, leftover in enumerate(_merged(found, rest)):
        if number == _MOST_WARNINGS:
            report.warn(leftover.start, f"more was not read: stopped after {number} warnings")
            break
        if leftover.has_settings:
            message = "this looks like a song, but it was not read"
            hint = "a song is name:settings:notes, in one piece and outside comments"
        else:
            message = "these notes belong to no song, and were not read"
            hint = "if they go on with a song, join them to it"
        report.warn(leftover.start, message, hint)
    return report.finish()


def _without(text: str, songs: Sequence[Found]) -> str:
    pieces, done = list[str](), 0
    for song in songs:
        pieces += text[done : song.start], BOUNDARY * (song.end - song.start)
        done = song.end
    return "".join([*pieces, text[done:]])


def _merged(leftovers: list[_Leftover], text: str) -> Iterator[_Leftover]:
    """Join the leftovers that are parts of one: on the same line, or notes on the next."""
    last: _Leftover | None = None
    for each in leftovers:
        if last:
            is_near = text.count("\n", last.end, each.start) < 2 and each.start < last.end + _GLANCE
            if each.start < last.end or (is_near and not each.has_settings):
                has_settings = last.has_settings or each.has_settings
                last = _Leftover(last.start, max(last.end, each.end), has_settings)
                continue
            yield last
        last = each
    if last:
        yield last


# What looks like music wherever it stands


def _settings(text: str) -> Iterator[_Leftover]:
    """Find `d=4,o=5,b=90` and `b=90:8c`, but not `f(d=4, o=5, b=90)` or `lambda b=1: b`."""
    for match in _SETTINGS.finditer(text):
        keys = {key.lower() for key in _MAIN_KEY.findall(match[0])}
        before, after = text[match.start() - 1 : match.start()], text[match.end() : match.end() + 1]
        is_compact = " " not in match[0] and before != "(" and after != ")"
        is_all_three = len(keys) == 3 and (is_compact or ":" in (before, after))
        is_head = len(keys) > 1 or (len(keys) == 1 and before == ":")
        if is_all_three or (is_head and is_compact and _NOTES_FOLLOW.match(text, match.end())):
            yield _Leftover(*match.span(), has_settings=True)


def _runs(text: str) -> Iterator[_Leftover]:
    for run in chain(_SEPARATED_RUN.finditer(text), _SPACED_RUN.finditer(text)):
        if len(run[0]) > 4 and _looks_like_music(run):
            yield _Leftover(*run.span())


def _looks_like_music(run: re.Match[str]) -> bool:
    """Whether a run is likely to be notes, and not variables or numbers.

    It accepts `8c,d,e` and `e,e,p,c,e`, but not `a,b,c,d`, `1f, 2f, 4f` or `1a 2b 8c` in hex.
    """
    notes, is_compact = _TOKEN.findall(run[0].lower()), " " not in run[0]
    letters = set(re.findall("[a-hp]", run[0].lower()))
    fewest = 3 if is_compact or run.re is _SPACED_RUN else 4
    if len(notes) < fewest or (len(letters) < 2 and not is_compact) or _are_numbers(run):
        return False
    marked = sum(bool(_LENGTH_OR_SHARP.search(note)) for note in notes)
    if run.re is _SPACED_RUN:
        return 2 * marked > len(notes) and any(note[0].isdigit() for note in notes)
    if marked:  # but "C, C#, F#, D" are programming languages
        return is_compact or not run[0].isupper() or any(map(str.isdigit, run[0]))
    # Variables are listed in the alphabet's order, in brackets, or among other letters.
    before, after = _surroundings(run)
    is_bracketed = bool(set(before.strip()[-1:] + after.strip()[:1]) & set("()[]{}="))
    is_in_longer_list = before.endswith(",") or bool(re.match(r",[a-z]", after))
    is_variables = notes == sorted(notes) or is_bracketed or is_in_longer_list
    return is_compact and len(notes) >= 5 and not is_variables


def _are_numbers(run: re.Match[str]) -> bool:
    if not all(map(_NUMBER.fullmatch, _TOKEN.findall(run[0]))):
        return False
    return " " in run[0] or any(map(_HEX_NEIGHBOUR.search, _surroundings(run)))


def _surroundings(run: re.Match[str]) -> tuple[str, str]:
    text, (start, end) = run.string, run.span()
    return text[max(0, start - 8) : start], text[end : end + 8]


def _songs_in_comments(text: str, songs: Sequence[Found]) -> Iterator[_Leftover]:
    """Find songs that are commented out inside or above a live one.

    Notes alone do not count there, as they may be a remark.
    """
    for song in songs:
        if text.count(":", song.start, song.end) <= 2:
            continue
        for match in _SETTINGS.finditer(text, song.start, song.end):
            is_its_own = song.settings.start <= match.start() < song.settings.stop
            has_notes = _NOTES_FOLLOW.match(text, match.end())
            if has_notes and _MAIN_KEY.search(match[0]) and not is_its_own:
                yield _Leftover(*match.span(), has_settings=True)


# Songs that are cut into several strings


def _strings_outside(written: str, songs: Sequence[Found]) -> list[Literal]:
    starts, outside = [song.start for song in songs], []
    for literal in literals_in(written, in_comments=True):
        index = bisect_right(starts, literal.end - 1) - 1
        if literal.content and (index < 0 or songs[index].end <= literal.start):
            outside.append(literal)
    return outside


def _in_joined_strings(
    written: str, strings: list[Literal], songs: Sequence[Found]
) -> Iterator[_Leftover]:
    """Look for music in the strings of neighbouring lines, as if they were all joined."""
    starts, pieces = [song.start for song in songs], []
    for string, following in with_following(strings):
        is_joined = (
            following is not None
            and written.count("\n", string.end, following.start) <= _NEAR_LINES
            and bisect_right(starts, string.end) == bisect_right(starts, following.start)
        )
        pieces.append(string.content.replace(FILLER, "") + ("" if is_joined else BOUNDARY))
    joined, piece_ends = "".join(pieces), list(accumulate(map(len, pieces)))
    names = (
        _Leftover(*name.span(), has_settings=True)
        for name in _NAME_AND_SOME_SETTINGS.finditer(joined)
    )
    for found in chain(_settings(joined), _runs(joined), names):
        first, last = (bisect_right(piece_ends, at) for at in (found.start, found.end - 1))
        into_piece = found.start - (piece_ends[first] - len(pieces[first]))
        yield found._replace(start=strings[first].start + 1 + into_piece, end=strings[last].end)


def _strings_that_go_on(
    file: Excerpt, strings: list[Literal], songs: Sequence[Found]
) -> Iterator[_Leftover]:
    """Find the string after a song, if the song could go on with it, even by one note."""
    starts = [string.start for string in strings]
    for song, following in with_following(songs):
        if not file.text.startswith(BOUNDARY, song.end):
            continue
        ending = file.text[max(song.start, song.end - _GLANCE) : song.end]
        last_note = re.split(r"[,|;:]", "".join(ending.split()))[-1]
        added, at, first = "", song.end + 1, bisect_right(starts, song.end)
        is_next = True
        for string in strings[first : first + _NEAR_LINES]:
            gap = file.written[at : string.start]
            if gap.count("\n") > _NEAR_LINES or (following and following.start < string.start):
                break
            added, at = added + "".join(string.content[:_GLANCE].split()), string.end
            is_key = file.written.startswith(":", string.end)
            is_believable = is_next or "," in added  # past another string, one letter is too little
            if is_key or not (is_believable and _goes_on(last_note, added, gap[-_GLANCE:])):
                added, is_next = "", False
            elif added.strip(",|;"):
                yield _Leftover(string.start + 1, string.end)
                break


def _goes_on(last_note: str, added: str, gap: str) -> bool:
    """Whether the string `added` could continue a song. `gap` is the code between the two."""
    if is_note(added) and _LENGTH_OR_SHARP.search(added):  # as in ",".join([song, "8d"])
        return True
    *whole, cut = re.split(r"[,|;]", last_note + added)
    if not all(is_note(each) for each in whole if each):
        return False
    if not (is_note(cut) or _START_OF_NOTE.fullmatch(cut)):
        return False
    if not any(map(str.isalnum, added)):  # as in split(".")
        return not (_NOT_APPENDED.search(gap) or _ARGUMENT.search(gap))
    return not last_note or bool(whole) or not _NOT_APPENDED.search(gap)


def _lines_that_go_on(text: str, written: str, songs: Sequence[Found]) -> Iterator[_Leftover]:
    """Find notes just after a song, where two are enough, or one with a length or a sharp."""
    for song, following in with_following(songs):
        end = following.start if following else len(text)
        is_open = written[max(song.start, song.end - 9) : song.end].rstrip().endswith(",")
        for line in islice(lines(text, song.end, end), _NEAR_LINES):
            words = line[0][:_GLANCE].replace(FILLER, " ")
            run = _SEPARATED_RUN.search(words)
            notes = re.findall(_NOTE, run[0] if run else words, re.I)
            is_marked = any(map(_LENGTH_OR_SHARP.search, notes))
            is_compact = run is not None and " " not in run[0] and not _are_numbers(run)
            if _ONLY_NOTES.fullmatch(words) and (is_marked or is_compact):
                yield _Leftover(line.start(), line.end())
            elif run and is_compact and (is_marked or is_open or _is_added_on(run)):
                yield _Leftover(line.start() + run.start(), line.end())


def _is_added_on(run: re.Match[str]) -> bool:
    """Whether a run is appended at a line's end, as in `tune=$tune,c,d` but not in `f(a,b)`."""
    return not run.string[run.end() :].strip(" ,") and run.string[run.start() - 1] != " "
