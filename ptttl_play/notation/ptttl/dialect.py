"""Decide whether a song is RTTTL, PTTTL or PTTL, and whether its `_` is a sharp or a flat."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ..report import Report
from ..text import Options, blank
from .grammar import LETTER_OR_REST, MODIFIERS
from .settings import FLAT, SHARP
from .song_text import SongText

# The characters among a song's notes that RTTTL lacks, and what each means. `_PTTTL_SIGNS` are in
# PTTTL's specification, and `_EXTENSION_SIGNS` are our own.
_PTTTL_SIGNS = {
    "|": "more than one track",
    ";": "a block",
    **{sign: modifier.name for sign, modifier in MODIFIERS.items() if modifier.is_standard},
}
_EXTENSION_SIGNS = {
    "[": "a repeat",
    "%": "a length in ticks",
    "^": "a pitch in cents",
    "+": "a chord",
    **dict.fromkeys("krtl", "a drum's name"),  # each name has one of these, and no note has
    **{sign: modifier.name for sign, modifier in MODIFIERS.items() if not modifier.is_standard},
}


def _any_of(signs: Iterable[str]) -> re.Pattern[str]:
    return re.compile(f"[{re.escape(''.join(sign + sign.upper() for sign in signs))}]")


_PTTTL_SIGN = _any_of(_PTTTL_SIGNS)
_EXTENSION_SIGN = _any_of(_EXTENSION_SIGNS)
# The default vibrato rate or depth. Accepts `d=4,f=7` and `v10`. Refuses `wave=sine` and `ref=1`.
_VIBRATO_SETTING = re.compile(r"(?<![^\s,:])[fv]\s*[=\d]", re.I)
# Accepts `c,volume=1,d`, of which it matches the `volume=1`. Refuses `c,cv,d`.
_SETTING_AMONG_NOTES = re.compile(r"(?<=[,|;:\[])[\w\s]*=[^,|;\]]*")

_PATTERN_NAME = re.compile(r"\$\w+")

_MIN_NOTES_TO_INFER_SHARP = 8  # a shorter song may lack "#" by chance
# Evidence that "_" is not a sharp: the song has "#" for that, and B and E are seldom sharpened.
# Accepts `a_,c#` and `e_`. Refuses `a_,c`.
_UNDERSCORE_IS_FLAT = re.compile(r"#|[beh]\s*_", re.I)
# A note's letter, but not the flat after it. Accepts `8c` and `p`. Refuses `8x` and `sc`.
_NOTE_LETTER = re.compile(f"(?<![a-z]){LETTER_OR_REST}", re.I)


class Choice(NamedTuple):
    """A song's dialect, and the reason for it.

    Where one feature, such as a comment, has made a ringtone PTTTL, `cause` is its offset and name.
    """

    dialect: str
    reason: str
    cause: tuple[int, str] | None = None


def choose_dialect(song_text: SongText, options: Options, report: Report) -> Choice:
    """Choose a song's dialect. If one was asked for, report what in the song does not fit it."""
    if options.dialect != "auto":
        _check_fits_dialect(song_text, options.dialect, report)
        return Choice(options.dialect, "that dialect was asked for")
    if song_text.is_pttl:
        return Choice("pttl", "its settings end in ';'")
    text, end = _without_settings_among_notes(song_text), song_text.settings_end
    is_declared = options.suffix == "ptttl"
    if sign := _find_ptttl_sign(text, song_text) or _EXTENSION_SIGN.search(text, end):
        character = sign[0][0].lower()
        if sign.re is _VIBRATO_SETTING:
            meaning = "a vibrato setting"
        else:
            meaning = _PTTTL_SIGNS.get(character) or _EXTENSION_SIGNS[character]
        cause = None if is_declared else (sign.start(), meaning)
        return Choice("ptttl", f"it has {meaning} ('{character}')", cause)
    if is_declared:
        return Choice("ptttl", "its file's name ends in .ptttl")
    if directive := next((each for each in song_text.comments if each.is_directive), None):
        return Choice("ptttl", "it has a directive ('//@')", (directive.offset, "a directive"))
    if song_text.comments:  # RTTTL has none
        return Choice("ptttl", "it has a comment", (song_text.comments[0].offset, "this comment"))
    return Choice("rtttl", "it has nothing that marks it as PTTTL")


def underscore_semitones(song_text: SongText, options: Options, report: Report) -> int:
    """Decide whether "_" is FLAT, as the specification says, or SHARP, as in most real files.

    Unless the options decide, this is a guess from the notes, and comes with a warning.
    """
    text = _without_settings_among_notes(song_text)
    notes_start = song_text.settings_end + 1
    first_underscore = text.find("_", notes_start)
    if options.strict or options.underscore == "flat" or first_underscore < 0:
        return FLAT
    if options.underscore == "sharp":
        return SHARP
    letters = list(islice(_NOTE_LETTER.finditer(text, notes_start), _MIN_NOTES_TO_INFER_SHARP))
    is_short = len(letters) < _MIN_NOTES_TO_INFER_SHARP
    is_flat = is_short or _UNDERSCORE_IS_FLAT.search(text, notes_start)
    chosen, other = ("flat", "sharp") if is_flat else ("sharp", "flat")
    message = f"'_' is read as {chosen}; --underscore {other} (underscore='{other}') changes it"
    report.warn(first_underscore, message)
    return FLAT if is_flat else SHARP


def _check_fits_dialect(song_text: SongText, dialect: str, report: Report) -> None:
    if song_text.is_pttl != (dialect == "pttl"):
        expected = ";" if dialect == "pttl" else ":"
        message = f"in {dialect.upper()} the settings end in '{expected}'"
        report.fail(song_text.settings_end, message, "leave the dialect at auto")
    if dialect != "rtttl":
        return
    if sign := _find_ptttl_sign(_without_settings_among_notes(song_text), song_text):
        message = "RTTTL has no tracks, blocks or vibrato"
        report.error(sign.start(), message, "use the dialect ptttl")
    if song_text.comments:
        report.nonstandard(song_text.comments[0].offset, "a comment in RTTTL")


def _find_ptttl_sign(text: str, song_text: SongText) -> re.Match[str] | None:
    """Find the first vibrato, "|" or ";": what PTTTL specifies and RTTTL lacks, except comments."""
    start, end = song_text.header.settings_start, song_text.settings_end
    return _VIBRATO_SETTING.search(text, start, end) or _PTTTL_SIGN.search(text, end)


def _without_settings_among_notes(song_text: SongText) -> str:
    """Blank the settings between notes, so that the v of `volume=1` is not taken for a vibrato.

    The names of patterns are blanked too.
    """
    text, end = song_text.clean_text, song_text.settings_end
    if "$" in text:
        text = blank(_PATTERN_NAME, text)
    if text.find("=", end) < 0:
        return text
    return text[:end] + blank(_SETTING_AMONG_NOTES, text[end:])
