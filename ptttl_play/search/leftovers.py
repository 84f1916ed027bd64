"""Warn of notes and settings that belong to none of the songs that were found.

Whatever the search for songs does not understand ends up here, so no notation has to know every
way of writing a song into other text. A *run* is two or more notes in a row. Code and prose have
lists such as `a, b, c` too, so a run counts only if it looks like music, or if it stands where a
song could continue.

`report_leftovers` lists the searches. A change here affects only warnings, and never a song.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

from ..model.drums import DRUM_NAMES, DRUM_PATTERN
from ..model.errors import Diagnostic
from ..notation.ptttl.directives import DIRECTIVE_NAME
from ..notation.ptttl.grammar import ACCIDENTAL, LETTER_OR_REST, OCTAVE, PITCH, STANDARD_LENGTHS
from ..notation.ptttl.heuristics import is_note
from ..notation.report import Excerpt, Report
from ..notation.text import BOUNDARY, FILLER, lines
from .base import Found, with_following
from .literals import Literal, literals_in

_MAX_WARNINGS = 100
_MAX_MATCHES = 100 * _MAX_WARNINGS  # from each search; many matches can merge into one warning

_NEAR_LINES = 3  # how many lines, or strings, after a song are checked for more of its notes

# How many characters a check looks at, so that long lines stay cheap.
_SAMPLE_CHARS = 400
_CONTEXT_CHARS = 8  # on each side of a run
_SONG_END_CHARS = 9  # at the end of a song, to see whether it ends in a comma

# How many notes a run needs to count as music when it is not near a song.
_MIN_NOTES = 3  # `8c,d,e` or `8g 8a 8g`
_MIN_NOTES_IN_PROSE = 4  # `8c, d, e, f`, with spaces after the commas
_MIN_PLAIN_NOTES = 5  # `e,e,p,c,e`, with no length or sharp
_MIN_RUN_CHARS = len("c,d,e")

_LENGTH = "|".join(map(str, STANDARD_LENGTHS))
# A note as ringtones have them. With the signs of other modifiers, source code would match too.
# Matches `8c#5.`, `c+e+g` and `8hat`, and Composer's `8.#c2` and `8-`, but not `8x`, `b=` or `f(`.
_NOTE = rf"""
    (?: (?:{_LENGTH}|64)? \.? \#?       # a length, and Composer's dot and sharp
        {LETTER_OR_REST} {ACCIDENTAL}?
        (?:\.?{OCTAVE})? \.?            # an octave, with a dot before or after it
        (?:(?:\+{PITCH}){{2,8}}\.?)?    # two or more further pitches of a chord
        (?:v[\d-]*)?                    # a vibrato
      | \d{{0,2}} (?:{DRUM_PATTERN}) (?:\+(?:{DRUM_PATTERN})){{0,8}} \.?  # or drums
      | (?:{_LENGTH}) \.? -             # or Composer's rest
    )
    (?![\w#=(])                         # not the start of a word, a setting or a call
"""
_ONE_NOTE = re.compile(_NOTE, re.I | re.VERBOSE)
# A run with separators. Matches `8c, d|e`, but not `8c d`.
_SEPARATED_RUN = re.compile(
    rf"(?<![\w.#]) {_NOTE} (?: [ \t]*[,|;]\s* {_NOTE} ){{1,200}}", re.I | re.VERBOSE
)
# A run with only spaces. Matches `8c d`, but not `8c,d`.
_SPACED_RUN = re.compile(rf"(?<![\w.#]) {_NOTE} (?: [ ]+ {_NOTE} ){{1,200}}", re.I | re.VERBOSE)
# A line of nothing but notes and punctuation. Matches `> 8c, d`, but not `(a, b)` or `play 8c`.
_ONLY_NOTES = re.compile(
    rf"[^\w(\[{{]* {_NOTE} (?: [\s,|;]+ {_NOTE} )* [^\w)\]}}]*", re.I | re.VERBOSE
)
# One note of a run. Matches `8c#`, but not `c,d` as one.
_TOKEN = re.compile(r"[^\s,|;]+")
# What tells a note from a variable. Matches in `8c`, `c#` and `hat`, but not in `c5`.
_SIGN_OF_NOTE = re.compile(rf"^\d|#|{DRUM_PATTERN}")
# A note that is also a number, in hex or as a float in C. Matches `8c` and `2.f`, but not `8g`.
_NOTE_LIKE_NUMBER = re.compile(r"[0-9a-f]{2,}\.?|[\d.]+[fd]", re.I)
# Two hex digits that are unlikely to be a note. Matches `ff` and `0a`, but not `8c`.
_HEX_BYTE = re.compile(r"\b(?:[03579][0-9a-f]|[0-9a-f]9|[a-f]{2}|\d\d)\b", re.I)
# Matches `16` and `8.#`, which are cut off before the letter, but not `x`.
_START_OF_NOTE = re.compile(r"\d{0,3}\.?#?")

_SETTING = r"[a-z] *= *\w{1,9}"
# Up to ten settings with one-letter keys. Matches `d=4, o=5`, but not `size=4` or `self.d=4`.
_SETTINGS = re.compile(rf"(?<![\w.]){_SETTING}(?: *, *{_SETTING}){{0,9}}", re.I)
# One of the three settings that most songs have. Matches `b=9`, but not `x=9` or `b=x`.
_MAIN_KEY = re.compile(r"([dob]) *= *\d", re.I)
# The colon after the settings, and a first note. Matches `:8c`, but not `: return`.
_NOTES_FOLLOW = re.compile(
    rf"""
    [ ]* : [ ]*
    (?: \n[ \t]*[/#!]+[ ]* )?  # the notes may be on the next line of a comment
    \[* {_NOTE}                # and may begin with a repeat
    """,
    re.I | re.VERBOSE,
)
# Matches the start of `//@ order a` and `@ track 1 pan=1`, but not of `// order a`.
_DIRECTIVE = re.compile(rf"^[ \t]*(?P<text>//@ *{DIRECTIVE_NAME}|@ ?track \d+ \w+=)", re.M | re.I)
# A key on a line of its own, where ABC has it. Accepts `key=Eb`. Refuses `key=abc`.
_LONE_KEY = re.compile(r"^[ \t]*(?P<text>key ?= ?[a-g][#b]?m?),?[ \t]*$", re.M | re.I)
# A string that ends among the settings. Matches in `hall:d=8,o=5,\0`, but not in `hall:d=8:c\0`.
_NAME_AND_SOME_SETTINGS = re.compile(rf"(?<=\w):[dob]=\d+(?:,[dob]=\d+)?,?(?={BOUNDARY})", re.I)

# The code before a string that is not appended to the previous one.
# Matches in `name = `, `"key": ` and `, `, but not in `tune += `.
_NOT_APPENDED = re.compile(r"(?:(?<![+.&~|<])=|:|\A\s*,)\s*\Z")
# A call that does not append its argument. Matches in `split(`, but not in `append(`.
_OTHER_CALL = re.compile(r"(?<!append)(?<!push)(?<!cat)(?<!add)\(\s*\Z", re.I)


class _Leftover(NamedTuple):
    """The offsets of some music that is in no song."""

    start: int
    end: int
    has_settings: bool = False  # if so, it is a song of its own, and not only notes


def report_leftovers(file: Excerpt, songs: Sequence[Found]) -> tuple[Diagnostic, ...]:
    """Return one warning for each piece of music in `file` that is in none of `songs`.

    The songs must be in the order of the text.
    """
    rest = _without_songs(file.text, songs)
    words = rest.replace(FILLER, " ").rstrip(f"{BOUNDARY} \n")
    strings = _strings_outside_songs(file.written, songs) if words else []
    searches = (
        _stray_settings(words),
        _stray_runs(words),
        _music_across_strings(file.written, strings, songs),
        _continuing_lines(rest, file.written, songs),
        _continuing_strings(file, strings, songs),
        _songs_in_comments(file.text, songs),
    )
    found = sorted(chain.from_iterable(islice(search, _MAX_MATCHES) for search in searches))
    report = Report(file, strict=False)
    for count, leftover in enumerate(_merged(found, rest)):
        if count == _MAX_WARNINGS:
            message = f"stopped after {count} warnings: more notes from here on were not read"
            report.warn(leftover.start, message)
            break
        if leftover.has_settings:
            message = "this looks like a song, but it was not read"
            hint = "a song is name:settings:notes, in one piece and outside comments"
        else:
            message = "these notes belong to no song, and were not read"
            hint = "if they are part of a song, join them to it"
        report.warn(leftover.start, message, hint)
    for directive in islice(_DIRECTIVE.finditer(rest), _MAX_WARNINGS) if songs else ():
        message = "this directive belongs to no song, and was not applied"
        report.warn(directive.start("text"), message, "put it, with its //@, above the song's name")
    for key in islice(_LONE_KEY.finditer(rest), _MAX_WARNINGS) if songs else ():
        message = "this key belongs to no song, and was not applied"
        report.warn(key.start("text"), message, "put it among the settings, as in d=4,key=Eb")
    return report.finish()


def _without_songs(text: str, songs: Sequence[Found]) -> str:
    """Overwrite each song with boundaries."""
    pieces: list[str] = []
    done = 0  # the offset up to which `pieces` covers the text
    for song in songs:
        pieces += [text[done : song.start], BOUNDARY * (song.end - song.start)]
        done = song.end
    return "".join([*pieces, text[done:]])


def _merged(leftovers: list[_Leftover], text: str) -> Iterator[_Leftover]:
    """Join each leftover to those that overlap it, and to notes on the same or the next line."""
    current: _Leftover | None = None
    for leftover in leftovers:
        if current is None:
            current = leftover
            continue
        overlaps = leftover.start < current.end
        is_near = (
            text.count("\n", current.end, leftover.start) <= 1
            and leftover.start < current.end + _SAMPLE_CHARS
        )
        if overlaps or (is_near and not leftover.has_settings):
            has_settings = current.has_settings or leftover.has_settings
            current = _Leftover(current.start, max(current.end, leftover.end), has_settings)
        else:
            yield current
            current = leftover
    if current is not None:
        yield current


# What looks like music wherever it stands


def _stray_settings(text: str) -> Iterator[_Leftover]:
    """Find `d=4,o=5,b=90` and `:b=90:8c`, but not `f(d=4, o=5, b=90)` or `lambda b=1: b`."""
    for match in _SETTINGS.finditer(text):
        key_count = len({key.lower() for key in _MAIN_KEY.findall(match[0])})
        before = text[match.start() - 1 : match.start()]
        after = text[match.end() : match.end() + 1]
        # The arguments of a call have spaces or brackets, and a song's settings have neither.
        is_compact = " " not in match[0] and before != "(" and after != ")"
        # All three keys are enough by themselves. With fewer, notes must follow.
        is_complete = key_count == 3 and (is_compact or ":" in (before, after))
        is_partial = is_compact and (key_count > 1 or (key_count == 1 and before == ":"))
        if is_complete or (is_partial and _NOTES_FOLLOW.match(text, match.end())):
            yield _Leftover(*match.span(), has_settings=True)


def _stray_runs(text: str) -> Iterator[_Leftover]:
    for run in chain(_SEPARATED_RUN.finditer(text), _SPACED_RUN.finditer(text)):
        if len(run[0]) >= _MIN_RUN_CHARS and _looks_like_music(run):
            yield _Leftover(*run.span())


def _looks_like_music(run: re.Match[str]) -> bool:
    """Return whether a run is likely to be notes, and not variables or numbers.

    It accepts `8c,d,e` and `e,e,p,c,e`, but not `a,b,c,d`, `1f, 2f, 4f` or `1a 2b 8c` in hex.
    """
    written = run[0]
    notes = _TOKEN.findall(written.lower())
    letters = set(re.findall(LETTER_OR_REST, written.lower()))
    is_compact = " " not in written
    is_spaced_run = run.re is _SPACED_RUN
    if len(notes) < (_MIN_NOTES if is_compact or is_spaced_run else _MIN_NOTES_IN_PROSE):
        return False
    if (len(letters) < 2 and not is_compact) or _are_numbers(run):
        return False
    with_sign = sum(1 for note in notes if _SIGN_OF_NOTE.search(note))
    if is_spaced_run:
        return 2 * with_sign > len(notes) and any(note[0].isdigit() for note in notes)
    if with_sign > 0:  # but "C, C#, F#, D" are programming languages
        return is_compact or not written.isupper() or any(map(str.isdigit, written))
    return is_compact and len(notes) >= _MIN_PLAIN_NOTES and not _are_variables(run, notes)


def _are_variables(run: re.Match[str], notes: list[str]) -> bool:
    """Return whether plain letters are in alphabetical order, in brackets, or in a longer list."""
    before, after = _context(run)
    neighbours = before.strip()[-1:] + after.strip()[:1]
    is_in_code = any(character in "()[]{}=" for character in neighbours)
    is_in_longer_list = before.endswith(",") or bool(re.match(r",[a-z]", after))
    return notes == sorted(notes) or is_in_code or is_in_longer_list


def _are_numbers(run: re.Match[str]) -> bool:
    """Return whether a run is numbers: `1a, 2b` and `1a,2b` before `,ff`, but not `1a,2b` alone."""
    if not all(map(_NOTE_LIKE_NUMBER.fullmatch, _TOKEN.findall(run[0]))):
        return False
    return " " in run[0] or any(map(_HEX_BYTE.search, _context(run)))


def _context(run: re.Match[str]) -> tuple[str, str]:
    """Return the few characters before a run, and those after it."""
    start, end = run.span()
    return run.string[max(0, start - _CONTEXT_CHARS) : start], run.string[
        end : end + _CONTEXT_CHARS
    ]


def _songs_in_comments(text: str, songs: Sequence[Found]) -> Iterator[_Leftover]:
    """Find whole songs in the comments of a song that was read.

    Notes alone do not count there, as a comment may well mention some.
    """
    for song in songs:
        if text.count(":", song.start, song.end) <= 2:  # every song has two colons of its own
            continue
        for match in _SETTINGS.finditer(text, song.start, song.end):
            is_its_own = song.header and match.start() in song.header.settings
            has_notes = _NOTES_FOLLOW.match(text, match.end())
            if has_notes and _MAIN_KEY.search(match[0]) and not is_its_own:
                yield _Leftover(*match.span(), has_settings=True)


# Songs that are cut into several strings or lines


def _strings_outside_songs(written: str, songs: Sequence[Found]) -> list[Literal]:
    """Return the string literals that are not empty and overlap no song."""
    song_starts = [song.start for song in songs]
    outside = []
    for literal in literals_in(written, in_comments=True):
        songs_begun = bisect_right(song_starts, literal.end - 1)
        overlaps_song = songs_begun > 0 and songs[songs_begun - 1].end > literal.start
        if literal.content and not overlaps_song:
            outside.append(literal)
    return outside


def _music_across_strings(
    written: str, strings: list[Literal], songs: Sequence[Found]
) -> Iterator[_Leftover]:
    """Look for music in the strings of neighbouring lines, as if they were all joined."""
    song_starts = [song.start for song in songs]
    pieces = []  # one for each string
    for string, following in with_following(strings):
        is_joined = (
            following is not None
            and written.count("\n", string.end, following.start) <= _NEAR_LINES
            # No song starts between the two.
            and bisect_right(song_starts, string.end) == bisect_right(song_starts, following.start)
        )
        pieces.append(string.content.replace(FILLER, "") + ("" if is_joined else BOUNDARY))
    joined = "".join(pieces)
    piece_ends = list(accumulate(map(len, pieces)))
    cut_off_songs = (
        _Leftover(*match.span(), has_settings=True)
        for match in _NAME_AND_SOME_SETTINGS.finditer(joined)
    )
    for found in chain(_stray_settings(joined), _stray_runs(joined), cut_off_songs):
        # Turn the offsets in `joined` into offsets in the file.
        first = bisect_right(piece_ends, found.start)
        last = bisect_right(piece_ends, found.end - 1)
        piece_start = piece_ends[first] - len(pieces[first])
        content_start = strings[first].start + 1
        yield found._replace(start=content_start + found.start - piece_start, end=strings[last].end)


def _continuing_strings(
    file: Excerpt, strings: list[Literal], songs: Sequence[Found]
) -> Iterator[_Leftover]:
    """Find a string that could continue the song before it, even by one note.

    It finds the second string of `t = "x::c,"; t += "d"`, but not of `t = "x::c"; name = "d"`.
    """
    string_starts = [string.start for string in strings]
    for song, next_song in with_following(songs):
        if not file.text.startswith(BOUNDARY, song.end):  # no closing quote follows the song
            continue
        ending = file.text[max(song.start, song.end - _SAMPLE_CHARS) : song.end]
        last_note = re.split(r"[,|;:]", "".join(ending.split()))[-1]
        first = bisect_right(string_starts, song.end)
        gap_start = song.end + 1
        added = ""  # the strings so far, joined. The first ones may be only separators.
        skipped_a_string = False
        for string in strings[first : first + _NEAR_LINES]:
            gap = file.written[gap_start : string.start]
            if gap.count("\n") > _NEAR_LINES or (next_song and next_song.start < string.start):
                break
            gap_start = string.end
            added += "".join(string.content[:_SAMPLE_CHARS].split())
            is_dictionary_key = file.written.startswith(":", string.end)
            # After an unrelated string, a single note is too little evidence.
            is_too_little = skipped_a_string and "," not in added
            is_candidate = not is_dictionary_key and not is_too_little
            if not (is_candidate and _could_continue(last_note, added, gap[-_SAMPLE_CHARS:])):
                added = ""
                skipped_a_string = True
            elif added.strip(",|;"):
                yield _Leftover(string.start + 1, string.end)
                break


def _could_continue(last_note: str, added: str, gap: str) -> bool:
    """Return whether the string `added` could continue a song.

    `last_note` is what follows the song's last separator, which may be nothing. `gap` is the code
    before the string.
    """
    # As in ",".join([song, "8d"]). A word such as "crash" may well be a key or a name.
    if is_note(added) and _SIGN_OF_NOTE.search(added) and added not in DRUM_NAMES:
        return True
    *complete, last = re.split(r"[,|;]", last_note + added)
    if not all(is_note(token) for token in complete if token):
        return False
    if not (is_note(last) or _START_OF_NOTE.fullmatch(last)):
        return False
    if not any(map(str.isalnum, added)):  # punctuation counts in `+= "."`, but not in split(".")
        return not (_NOT_APPENDED.search(gap) or _OTHER_CALL.search(gap))
    has_separator = not last_note or bool(complete)
    return has_separator or not _NOT_APPENDED.search(gap)


def _continuing_lines(text: str, written: str, songs: Sequence[Found]) -> Iterator[_Leftover]:
    """Find notes in the lines just after a song, where even one or two notes may count.

    A line such as `c,d` or `8c` counts, but `a, b` and `f(a,b)` do not.
    """
    for song, next_song in with_following(songs):
        end = next_song.start if next_song else len(text)
        ending = written[max(song.start, song.end - _SONG_END_CHARS) : song.end]
        ends_in_comma = ending.rstrip().endswith(",")
        for line in islice(lines(text, song.end, end), _NEAR_LINES):
            words = line[0][:_SAMPLE_CHARS].replace(FILLER, " ")
            run = _SEPARATED_RUN.search(words)
            notes = _ONE_NOTE.findall(run[0] if run else words)
            is_title = words.strip().lower() in DRUM_NAMES
            has_sign = any(map(_SIGN_OF_NOTE.search, notes)) and not is_title
            is_compact = run is not None and " " not in run[0] and not _are_numbers(run)
            if _ONLY_NOTES.fullmatch(words) and (has_sign or is_compact):
                yield _Leftover(line.start(), line.end())
            elif run and is_compact and (has_sign or ends_in_comma or _is_appended(run)):
                yield _Leftover(line.start() + run.start(), line.end())


def _is_appended(run: re.Match[str]) -> bool:
    """Return whether a run ends its line with no space before it.

    That is so in `tune=$tune,c,d`, but not in `f(a,b)` or `int a,b`.
    """
    ends_line = not run.string[run.end() :].strip(" ,")
    return ends_line and run.string[run.start() - 1] != " "
