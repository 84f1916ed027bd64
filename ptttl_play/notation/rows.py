"""Provide `from_notes`, which makes a song from rows of Python values instead of text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from math import inf, isnan
from typing import Any

from ..editing.chords import Entry, track_of
from ..editing.transposing import transposed
from ..model.arguments import checked_arguments, converted, require_iterable
from ..model.controllers import ControllerChange, check_controller
from ..model.drums import DRUM_NAMES
from ..model.errors import in_range
from ..model.instrument import SETTINGS, Instrument
from ..model.limits import MAX_BEATS, MAX_NOTES
from ..model.note import Note
from ..model.pitch import MIDI_NOTES, note_number
from ..model.song import Song
from ..model.ticks import TICKS_PER_BEAT, Ticks, exact
from ..model.validation import error_about
from .ptttl.grammar import LETTER
from .ptttl.settings import FLAT, PITCH_SETTINGS, SHARP
from .ptttl.sweeps import is_controller_key

# Accepts `a3`, `f#5`, `bb` and `c-1`. Refuses `8a3`, and `b-4`, since `-` means flat in some
# programs and sharp in others.
_PITCH_NAME = re.compile(
    rf"(?P<letter>{LETTER})(?P<accidental>[#b\u266f\u266d]?)(?P<octave>-1|\d|)"
)
_SEMITONES_OF_ACCIDENTALS = {"": 0, "#": SHARP, "\u266f": SHARP, "b": FLAT, "\u266d": FLAT}
_ROW = "(start, length, pitch) or (start, length, pitch, level)"

# A time this near to a whole tick is on it, so that a float32's errors make no gaps or overlaps.
_RELATIVE_NOISE = 2e-7
_MAX_TICK_DENOMINATOR = 1000


@checked_arguments
def from_notes(
    rows: Iterable[Any], bpm: float = 120, name: str = "", meter: float = 4, **settings: Any
) -> Song:
    """Build a song of one track from notes that are Python values.

    For example, `from_notes([(0, 1, "c4"), (0, 1, 64), (1, 2, "g4", 0.5)])` is a chord of one beat,
    and then a quieter note of two.

    Args:
        rows: A list, a numpy array or a DataFrame with a row for each note: its start, its length,
            its pitch, and optionally its level from 0 to 1. Times are in beats (quarter notes) from
            0. A pitch is a MIDI number, a name such as "f#4", or a drum such as "kick". None or NaN
            is a rest, which can make the song longer. Rows may be in any order, and may overlap.
        bpm: The tempo, in beats a minute: 1 to 10,000.
        name: The song's name.
        meter: The number of beats in a bar.
        **settings: Any settings of the track, such as `wave="triangle"`: those of an `Instrument`,
            `transpose`, `octave` for names that have none, and controllers such as `cc74=20`.

    Raises:
        TypeError: A value has the wrong type, or a setting is unknown. The message names the row.
        ValueError: A value is out of range, or there is no row.
    """
    pitch_settings = {
        key: int(in_range(key, converted(key, settings.pop(key), int), *allowed))
        for key, allowed in PITCH_SETTINGS.items()
        if key in settings
    }
    controllers = sorted(
        _controller(key, settings.pop(key)) for key in list(settings) if is_controller_key(key)
    )
    if unknown := [key for key in settings if key not in SETTINGS]:
        known = ", ".join(["bpm", "name", "meter", *SETTINGS, *PITCH_SETTINGS])
        raise TypeError(
            f"there is no setting {unknown[0]!r}: try {known}, or a controller like cc74"
        )
    instrument = Instrument(**settings)

    entries = []
    for index, row in enumerate(_listed(rows)):
        try:
            entries.append(_entry(row, instrument, pitch_settings.get("octave")))
        except (TypeError, ValueError) as error:
            raise error_about(f"rows[{index}] = {row!r:.60}", error) from None
    track = track_of(entries, instrument=instrument, controllers=tuple(controllers))
    song = Song(
        name,
        _int_if_whole(bpm),
        (track,),
        meter=_int_if_whole(meter),
    )
    return transposed(song, pitch_settings.get("transpose", 0))


def _int_if_whole(number: float) -> float:
    """Store 120.0 as 120, as the parser does, so that it is written in the same way."""
    return int(number) if number % 1 == 0 else number


def _listed(rows: Any) -> list[Any]:
    require_iterable("rows", rows, f"a list of {_ROW}")
    if hasattr(rows, "itertuples"):  # a pandas DataFrame, which iterates over its columns' names
        rows = rows.itertuples(index=False, name=None)
    listed = list(islice(rows, MAX_NOTES + 1))  # so that an endless generator is refused too
    if not listed:
        raise ValueError("rows is empty. For a silence, give a row whose pitch is None")
    if len(listed) > MAX_NOTES:
        raise ValueError(f"rows has more than the limit of {MAX_NOTES:,} notes")
    return [row.tolist() if hasattr(row, "tolist") else row for row in listed]  # out of numpy


def _controller(key: str, value: Any) -> ControllerChange:
    number = int(key.removeprefix("cc"))
    check_controller(number)
    return ControllerChange(0, number, int(in_range(key, converted(key, value, int), 0, 127)))


def _entry(row: Any, instrument: Instrument, octave: int | None) -> Entry:
    if not isinstance(row, tuple | list) or len(row) not in (3, 4):
        raise TypeError(f"a row must be {_ROW}")
    start = in_range("the start", converted("the start", row[0], float), 0, inf)
    length = converted("the length", row[1], float)
    if not length * TICKS_PER_BEAT >= 1 - _RELATIVE_NOISE:  # this form refuses NaN too
        raise ValueError(f"the length must be at least 1/{TICKS_PER_BEAT} of a beat")
    end = in_range("the end, in beats,", start + length, 0, MAX_BEATS)
    level = converted("the level", row[3], float) if len(row) == 4 else 1.0
    if not 0 <= level <= 1:
        raise ValueError(
            "the level must be from 0 to 1: for a MIDI velocity v, give (v / 127) ** 2, "
            "and velocity=127 as a setting"
        )
    # The end is rounded, and not the length, so that a note ends exactly where the next begins.
    start_tick, end_tick = _ticks(start), _ticks(end)
    pitch = _pitch(row[2], instrument, octave)
    return Entry(start_tick, Note(pitch, exact(end_tick - start_tick), level=level))


def _ticks(beats: float) -> Ticks:
    ticks = beats * TICKS_PER_BEAT
    if abs(ticks - round(ticks)) <= ticks * _RELATIVE_NOISE:
        return round(ticks)
    return exact(Fraction(ticks).limit_denominator(_MAX_TICK_DENOMINATOR))


def _pitch(given: Any, instrument: Instrument, octave: int | None) -> int | None:
    if isinstance(given, float) and isnan(given):  # which is how an array of floats holds None
        return None
    pitch: int | str | None = converted("the pitch", given, int, str, type(None))
    if isinstance(pitch, str):
        pitch = _pitch_named(pitch.strip().lower(), instrument, octave)
    if pitch is not None and pitch not in MIDI_NOTES:
        raise ValueError("the pitch must be a MIDI note, from 0 (c-1) to 127 (g9)")
    return pitch


def _pitch_named(name: str, instrument: Instrument, octave: int | None) -> int | None:
    if name == "p":  # a rest, as in notation
        return None
    if name in DRUM_NAMES:
        if not instrument.drums:
            raise ValueError('a drum needs a drum track: add wave="drums"')
        return DRUM_NAMES[name]
    match = _PITCH_NAME.fullmatch(name)
    if match and match["octave"]:
        octave = int(match["octave"])
    if not match or octave is None:
        drums = f", or one of {', '.join(DRUM_NAMES)}" if instrument.drums else ""
        raise ValueError(f'expected a pitch such as 60, "c4", "f#5" or "bb3"{drums}')
    return note_number(match["letter"], octave, _SEMITONES_OF_ACCIDENTALS[match["accidental"]])
