"""What the model's public types say about wrong arguments."""

from math import inf, nan

import pytest

from ptttl_play import Instrument, Note, ParseError, Wave, track_of
from ptttl_play.model.errors import in_range


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"program": "74"}, TypeError, "program must be a whole number, not '74'"),
        ({"arpeggio": "0,4,7"}, TypeError, "arpeggio must be a list of semitones"),
        ({"arpeggio": 4}, TypeError, "arpeggio must be a list of semitones"),
        ({"arpeggio": []}, ValueError, "1 to 16 numbers, not 0"),
    ],
)
def test_a_bad_setting_is_named(settings, error, words):
    with pytest.raises(error, match=words):
        Instrument(**settings)


def test_only_instruments_can_be_combined():
    with pytest.raises(TypeError, match="'Instrument' and 'str'"):
        Instrument() | "sine"


@pytest.mark.parametrize(
    ("make", "values", "error", "words"),
    [
        (Wave.from_harmonics, 1, TypeError, "amplitudes must be a list"),
        (Wave.from_harmonics, "1,0,0.5", TypeError, "an amplitude must be a number"),
        (Wave.from_harmonics, [0, 0], ValueError, "at least one must not be zero"),
        (Wave.from_cycle, 1, TypeError, "samples must be a list"),
    ],
)
def test_a_bad_wave_is_explained(make, values, error, words):
    with pytest.raises(error, match=words):
        make(values)


def test_bad_notes_for_a_track_are_explained():
    with pytest.raises(TypeError, match="pairs of a start tick and a Note"):
        track_of([Note(60, 1920)])
    with pytest.raises(ParseError, match="notes sound at once"):
        track_of([(0, Note(60, 1920))] * 257)


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [(0, inf, "0 or more"), (-inf, inf, "a number"), (0, 1e9, "from 0 to 1000000000")],
)
def test_a_range_is_given_in_plain_words(low, high, words):
    with pytest.raises(ValueError, match=f"^x must be {words}, not nan$"):
        in_range("x", nan, low, high)
