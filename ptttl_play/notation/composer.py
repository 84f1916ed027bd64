"""Parse tunes for Nokia's Composer, such as `8.#a3 4g1 16-`.

A note is a length, a dot, a sharp, a letter and an octave, and `-` is a rest. Spaces separate the
notes. The format has no place for a name or a tempo, so those are taken from the other words.
"""

from __future__ import annotations

import re
from fractions import Fraction

from ..model.limits import MAX_BPM
from ..model.note import Note
from ..model.pitch import note_number
from ..model.song import Song
from ..model.ticks import TICKS_PER_BEAT, exact
from . import single_track
from .report import Report, quoted
from .text import Options, blank, lines, tidy_name

_DEFAULT_BPM = 120
_DEFAULT_OCTAVE = 1
_OCTAVE_OFFSET = 4  # Composer's octave n is RTTTL's n+4


_LINE_SAMPLE_CHARS = 2000  # how much of a line is looked at to tell whether it is notes

# Matches `8.#a3`, `8a#3.` and `16-`, but not `a3` or `8a5`.
NOTE = re.compile(
    r"""
    (?P<length>1|2|4|8|16|32|64) (?P<dot>\.?) (?P<sharp>\#?)
    (?:
        (?P<letter>[a-h]) (?P<late_sharp>\#?) (?P<octave>[0-4]?)
        | - | p[0-4]?  # a rest
    )
    (?P<late_dot>\.?)
    """,
    re.I | re.VERBOSE,
)
# Matches the end of `4c1 // slowly`, but not of `http://a.example`.
_TRAILING_COMMENT = re.compile(r"(?<= )//.*")
# Matches `4c1`, but not `(),` which is what remains of "(90 bpm)," without its tempo.
_WORD = re.compile(r"(?<![^\s:])(?![(),]+(?!\S))\S+")

# Matches `tempo 90`, `"bpm": 90`, `speed of 90` and `♩=90`, but not `tempo 8c1`.
_WORD_THEN_NUMBER = r"""
    (?: (?<![a-z])(?:tempo|bpm|speed)\b | \u2669 )  # U+2669 is a quarter note
    ["']? [ \t]*
    (?: is[ ] | of[ ] | [=:(\0][ \t\0]* )?
    ["']? (?P<after_word>\d+)
    (?! [\w#-] | \.[\w#] )  # the number is not the length of a note
    (?:[ \t]*bpm)?
"""
# Matches `90 BPM`, but not `3310 BPM: 96`, where the tempo is the second number.
_NUMBER_THEN_BPM = r"(?<![\w=.]) (?P<before_bpm>\d+) [ \t]* bpm\b (?![ \t]*[=:][ \t]*\d)"
# Matches `Tempo=fast`, so that it can be reported as an error, but not `speed=fast`.
_TEMPO_THEN_ANYTHING = r"\btempo [ \t]*[=:][ \t]* (?P<bad_value>[^\s,;)]*) (?:[ \t]*bpm)?"
TEMPO = re.compile(
    "|".join([_WORD_THEN_NUMBER, _NUMBER_THEN_BPM, _TEMPO_THEN_ANYTHING]), re.I | re.VERBOSE
)


def ends_in_notes(text: str) -> bool:
    """Return whether the last two words of `text` are Composer notes.

    This tells a tune such as `8e2 4.c2` from a file name such as `my 4.c2`.
    """
    last_two = text.split()[-2:]
    return len(last_two) == 2 and all(map(NOTE.fullmatch, last_two))


def is_mostly_notes(line: str) -> bool:
    """Return whether over half the words are notes, as in `4c1 4d1 oops` but not `see 4c1`.

    A comment, a tempo and a title before a colon are not counted.
    """
    code = TEMPO.sub("", _TRAILING_COMMENT.sub("", line[:_LINE_SAMPLE_CHARS]))
    words = _WORD.findall(code.rpartition(":")[2])
    note_count = sum(1 for word in words if NOTE.fullmatch(word))
    return 2 * note_count > len(words)


def read_song(report: Report, options: Options, nearby_bpm: int | None = None) -> Song:
    """Read one tune. `nearby_bpm` is a tempo from the text around it, for a tune that has none."""
    code = blank(_TRAILING_COMMENT, report.text)
    bpm = nearby_bpm or _DEFAULT_BPM
    tempo = _own_tempo(code) or _own_tempo(report.text)  # a tempo in a comment is second choice
    if tempo:
        bpm = single_track.read_number(report, tempo, "a tempo", range(1, MAX_BPM + 1))
        code = code[: tempo.start()] + " " * len(tempo[0]) + code[tempo.end() :]
    start = _notes_start(code)
    if not tempo and not nearby_bpm:
        message = f"no tempo is given, so {bpm} beats a minute is used"
        report.warn(start, message, "add a line such as Tempo=90")
    hint = "a note is like 8.#a2: length, dot, sharp, letter, octave; or 8- for a rest"
    notes = single_track.read_notes(report, _WORD.finditer(code, start), _note, hint)
    return single_track.finish_song(
        report,
        options,
        name=tidy_name(code[:start]).strip(" \t#:(),-"),
        bpm=bpm,
        notes=notes,
        dialect="composer",
        reason="a line is mostly Composer notes, with spaces between them",
    )


def _own_tempo(text: str) -> re.Match[str] | None:
    """Find the last tempo in a tune, preferring `Tempo=96` to `140 BPM`, which may be a title."""
    tempos = list(TEMPO.finditer(text))
    settings = [tempo for tempo in tempos if tempo["before_bpm"] is None]
    return (settings or tempos)[-1] if tempos else None


def _notes_start(code: str) -> int:
    """Return the offset of the first line of notes, or of what follows a title and colon in it."""
    for line in lines(code):
        if is_mostly_notes(line[0]):
            return line.start() + line[0].rfind(":") + 1
    return 0


def _note(token: str) -> Note:
    match = NOTE.fullmatch(token)
    if not match:
        raise ValueError(f"expected a note, not {quoted(token)}")
    whole_note_beats = 6 if match["dot"] or match["late_dot"] else 4  # a dot adds half
    ticks = exact(Fraction(TICKS_PER_BEAT * whole_note_beats, int(match["length"])))
    if not match["letter"]:
        return Note(None, ticks)
    octave = int(match["octave"] or _DEFAULT_OCTAVE) + _OCTAVE_OFFSET
    semitones = 1 if match["sharp"] or match["late_sharp"] else 0
    return Note(note_number(match["letter"], octave, semitones), ticks)
