"""Parse one note, such as `8c#5.v` or `a5>a4@50~`.

grammar.py has the patterns that split a note into its parts. `read_note` gives each its meaning.
"""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ...model.keys import accidental_in_key
from ...model.note import Note, Slide, SlidePoint, Vibrato
from ...model.pitch import MIDI_NOTES, note_number
from ...model.ticks import TICKS_PER_BEAT, Ticks, exact
from ..report import quoted
from .grammar import HIGHEST_OCTAVE, LETTER_OR_REST, MODIFIERS, NOTE
from .settings import FLAT, SHARP, NoteDefaults
from .tokens import Nonstandard, TokenError, read_hertz, read_length

_BEATS_WITH_DOTS = {"": 4, ".": 6, "..": 7}  # beats in a whole note with 0, 1 or 2 dots
_SEMITONES_OF_ACCIDENTALS = {"#": SHARP, "-": SHARP, "b": FLAT, "n": 0}
_MAX_CENTS = 12_800  # the whole MIDI range, of 128 semitones
_MAX_TICK_DENOMINATOR = 1_000_000
_MAX_CACHED_TOKENS = 1024  # in one PlainNoteCache
_MAX_CACHED_TOKEN_CHARS = 31

# The start of another note. Accepts `8e` and `e`. Refuses `8x`.
_NOTE_START = re.compile(f"[0-9]*{LETTER_OR_REST}")

_CHORD_SYMBOLS = ("m", "dim", "aug", "sus", "add")  # what follows the letter in `Am` or `Csus4`
_EXPECTED_OCTAVE = f"expected an octave from 0 to {HIGHEST_OCTAVE}"
_ONE_DOT = "a note can have only one dot, or two together"
_ONE_SHARP = "a note can have only one sharp or flat"
_SEPARATOR_HINT = "is a comma missing? In PTTTL, a track ends in '|' and a block in ';'"


class NoDefaultLength(Exception):
    """A note needs the default length, but the song's `d=` is not valid."""


class ParsedNote(NamedTuple):
    """A note, a rest or a chord, as one token gives it.

    Attributes:
        note: The note, or the highest note of a chord.
        is_tied: Whether it is tied to the next.
        nonstandard: What in its spelling no specification defines.
        intervals: The semitones from `note` to each other note of a chord, from the highest down.
        has_drum_name: Whether it names a drum, and so needs a drum track.
    """

    note: Note
    is_tied: bool
    nonstandard: tuple[Nonstandard, ...]
    intervals: tuple[int, ...] = ()
    has_drum_name: bool = False


@lru_cache(maxsize=4096)
def read_note(token: str, defaults: NoteDefaults) -> ParsedNote:
    """Parse a note or a rest from a normalized token: lower case, and without white space.

    Raises:
        TokenError: The token is not a valid note.
        NoDefaultLength: The token gives no length, and `defaults` has none either.
    """
    match = NOTE.match(token)
    assert match  # every part is optional
    if not match["letter"]:
        raise _syntax_error(token, match, match.end())
    modifiers = _read_modifiers(token, match)
    target = modifiers.get(">")
    dots = _only_one(match, ("early_dot", "dot", "late_dot"), _ONE_DOT)
    if dots not in _BEATS_WITH_DOTS:
        raise TokenError(token.index("...") + 2, _ONE_DOT, "remove one")
    accidental = _only_one(match, ("early_sharp", "accidental", "late_accidental"), _ONE_SHARP)
    if target and target["dot"]:
        if dots:
            message = "a slide can have its dots only once"
            raise TokenError(target.start("dot"), message, "remove one")
        dots = target["dot"]

    nonstandard: list[Nonstandard] = []
    ticks = _read_ticks(match, dots, defaults, nonstandard)
    if int(match["octave"] or 0) > HIGHEST_OCTAVE:
        raise TokenError(
            match.start("octave"), f"{_EXPECTED_OCTAVE}, not {quoted(match['octave'])}"
        )
    nonstandard += _nonstandard_spellings(match, accidental, dots)
    for sign, modifier in MODIFIERS.items():
        if sign in modifiers and not modifier.is_standard:
            nonstandard.append(Nonstandard(modifier.name))
    vibrato = _read_vibrato(modifiers["v"], defaults) if "v" in modifiers else None
    level = _read_level(modifiers["@"]) if "@" in modifiers else 1.0

    if match["letter"] == "p":
        if accidental or match["cents"] or target:
            raise TokenError(match.start("letter"), "a rest cannot be sharp or flat, nor slide")
        note = Note(None, ticks)
    else:
        pitch = _read_pitch(match, accidental, defaults)
        slide = _read_slide(match, target, pitch, defaults)
        note = Note(pitch, ticks, vibrato, style=defaults.s, level=level, slide=slide)
    return ParsedNote(note, is_tied="~" in modifiers, nonstandard=tuple(nonstandard))


class PlainNoteCache(dict[str, Note]):
    """A cache from tokens, exactly as they are written, to standard notes that need no warning.

    Songs repeat themselves and each other, so most tokens cost only this look-up. Indexing parses a
    token that is not cached yet, and raises KeyError if it is anything but a standard note.
    """

    def __init__(self, defaults: NoteDefaults) -> None:
        self._defaults = defaults

    def __missing__(self, token: str) -> Note:
        try:
            parsed = read_note(token.strip().lower(), self._defaults)
        except (TokenError, NoDefaultLength):
            raise KeyError(token) from None
        if parsed.nonstandard:
            raise KeyError(token)
        self.add(token, parsed.note)
        return parsed.note

    def add(self, token: str, note: Note) -> None:
        """Cache a note, unless the cache is full or the token is unusually long."""
        if len(self) < _MAX_CACHED_TOKENS and len(token) <= _MAX_CACHED_TOKEN_CHARS:
            self[token] = note


@lru_cache(maxsize=128)
def plain_note_cache(defaults: NoteDefaults) -> PlainNoteCache:
    """Return the cache that all songs with these defaults share."""
    return PlainNoteCache(defaults)


def _read_modifiers(token: str, note: re.Match[str]) -> dict[str, re.Match[str]]:
    """Match the rest of the token as modifiers, and return them by their first characters."""
    modifiers: dict[str, re.Match[str]] = {}
    index = note.end()
    previous_hint = ""
    while index < len(token):
        sign = token[index]
        kind = MODIFIERS.get(sign)
        if kind and sign not in modifiers and (modifier := kind.pattern.match(token, index)):
            modifiers[sign] = modifier
            index = modifier.end()
            previous_hint = kind.hint
            continue
        if kind:  # it is malformed, or there for the second time
            hint = kind.hint or "remove it"
        elif previous_hint and not re.match(f"{LETTER_OR_REST}|:", sign):
            # No new note or song begins here, so the mistake is probably in the last modifier.
            hint = previous_hint
        else:
            raise _syntax_error(token, note, index)
        raise TokenError(index, f"unexpected {quoted(token[index:])} after the note", hint)
    return modifiers


def _only_one(match: re.Match[str], groups: tuple[str, ...], message: str) -> str:
    """Return the text of the one group that is not empty, or "". A second one is an error."""
    used = [group for group in groups if match[group]]
    if len(used) > 1:
        raise TokenError(match.start(used[1]), message, "remove one")
    return match[used[0]] if used else ""


def _nonstandard_spellings(match: re.Match[str], accidental: str, dots: str) -> list[Nonstandard]:
    found = []
    if match["early_dot"] or match["early_sharp"] or match["late_accidental"]:
        standard = f"{match['length'] or ''}{match['letter']}{accidental}{match['octave']}{dots}"
        found.append(Nonstandard(f"the spelling {quoted(match.string)}", f"write {standard}"))
    if accidental == "-":
        found.append(Nonstandard("a '-' in a note", "write # for a sharp", "read as sharp"))
    if accidental == "n":
        found.append(Nonstandard("a natural"))
    if dots == "..":
        found.append(Nonstandard("a second dot"))
    if match["cents"]:
        found.append(Nonstandard("a pitch in cents"))
    return found


def _read_ticks(
    match: re.Match[str], dots: str, defaults: NoteDefaults, nonstandard: list[Nonstandard]
) -> Ticks:
    """Return the note's length in ticks, and add to `nonstandard` if it is an unusual one."""
    whole_note_beats = _BEATS_WITH_DOTS[dots]
    if match["ticks"]:
        nonstandard.append(Nonstandard("a length in ticks"))
        ticks = Fraction(match["ticks"]).limit_denominator(_MAX_TICK_DENOMINATOR)
        if not ticks:
            raise TokenError(match.start("ticks"), "a length in ticks must be more than 0")
        return exact(ticks * whole_note_beats / _BEATS_WITH_DOTS[""])
    length = read_length(match["length"], 0, nonstandard) if match["length"] else defaults.d
    if not length:
        raise NoDefaultLength
    whole_note_ticks = whole_note_beats * TICKS_PER_BEAT
    if whole_note_ticks % length:
        return Fraction(whole_note_ticks, length)
    return whole_note_ticks // length


def _read_pitch(match: re.Match[str], accidental: str, defaults: NoteDefaults) -> int:
    """Return the MIDI note number of a note, or of a slide's target."""
    letter = match["letter"]
    if accidental == "_":
        semitones = defaults.underscore_semitones
    elif accidental:
        semitones = _SEMITONES_OF_ACCIDENTALS[accidental]
    else:
        semitones = accidental_in_key(letter, defaults.sharps) if defaults.sharps else 0
    pitch = note_number(letter, int(match["octave"] or defaults.o), semitones) + defaults.transpose
    if pitch not in MIDI_NOTES:
        message = f"transpose={defaults.transpose} moves this note out of the range c-1 to g9"
        raise TokenError(match.start("letter"), message)
    return pitch


def _read_slide(
    match: re.Match[str], target: re.Match[str] | None, pitch: int, defaults: NoteDefaults
) -> Slide:
    """Return the note's slide, if any. Cents are stored as a slide that stays on one pitch."""
    start_semitones = end_semitones = _cents_as_semitones(match)
    if target:
        target_pitch = _read_pitch(target, target["accidental"], defaults)
        end_semitones = target_pitch - pitch + _cents_as_semitones(target)
    if not (start_semitones or end_semitones):
        return ()
    return SlidePoint(0.0, start_semitones), SlidePoint(1.0, end_semitones)


def _cents_as_semitones(match: re.Match[str]) -> float:
    cents = float(match["cents"] or 0)
    if abs(cents) > _MAX_CENTS:
        raise TokenError(match.start("cents"), f"expected at most {_MAX_CENTS:,} cents")
    return cents / 100


def _read_vibrato(match: re.Match[str], defaults: NoteDefaults) -> Vibrato | None:
    """Return the vibrato, or None if its rate or its depth is 0."""
    rate = read_hertz(match["rate"], match.start("rate")) if match["rate"] else defaults.f
    depth = read_hertz(match["depth"], match.start("depth")) if match["depth"] else defaults.v
    return Vibrato(rate, depth) if rate and depth else None


def _read_level(match: re.Match[str]) -> float:
    """Return the level as a fraction of full amplitude."""
    percent = float(match["percent"])
    if percent > 100:
        raise TokenError(match.start("percent"), f"expected a level from 0 to 100, not {percent:g}")
    return percent / 100


def _syntax_error(token: str, match: re.Match[str], index: int) -> TokenError:
    """Return the error that best explains why the token stops being a note at `index`."""
    rest = token[index:]
    found = quoted(rest[:1])
    if rest.startswith(":"):
        hint = "a song has two colons; put each song on a line of its own"
        return TokenError(index, "unexpected ':' among the notes", hint)
    if not match["letter"]:
        expected = "expected a note letter (a to h, or p for a rest)"
        if not rest:
            hint = "add the letter, or remove the comma after it"
            return TokenError(0, f"{expected} after {quoted(token)}", hint)
        hint = "a note is like 8c#5: length, letter, octave"
        return TokenError(index, f"{expected}, not {found}", hint)
    if rest[0] == ".":
        if match["early_dot"] or match["dot"] or match["late_dot"]:
            return TokenError(index, _ONE_DOT, "remove one")
        return TokenError(index, "unexpected '.' here", "a dot follows the octave, as in c5.~")
    if rest[0] in "#b_n" and match["accidental"] and not match["octave"]:
        return TokenError(index, _ONE_SHARP, "remove one")
    if rest.isdigit() and index == match.end():
        digits = quoted(token[match.start("octave") :])
        hint = "a note's length goes before its letter, as in 16c"
        return TokenError(match.start("octave"), f"{_EXPECTED_OCTAVE}, not {digits}", hint)
    hint = _SEPARATOR_HINT if _NOTE_START.match(rest) else "remove it"
    if rest.startswith(_CHORD_SYMBOLS):
        hint = "write a chord as its pitches, such as a+c5+e5 for A minor"
    message = f"expected ',' after the note {quoted(token[:index])}, not {found}"
    return TokenError(index, message, hint)
