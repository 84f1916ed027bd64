"""Flipper files as people save them: lines of keys and values."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptttl_play import ParseError, load, load_all
from support.needs import data_folder

HEADER = "Filetype: Flipper Music Format\n"
FIELDS = "Version: 0\nBPM: 100\nDuration: 8\nOctave: 5\n"
C, D, E, G = 72, 74, 76, 79


def named(text, name):
    file = io.StringIO(text)
    file.name = name
    return file


def pitches(song):
    return [note.note for note in song.tracks[0]]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("flipper-gap", [72, 76, 79, 69, 67, 76, 72]), ("flipper-key", [72, 76, 79, 76, 72])],
)
def test_the_shared_files(name, expected):
    song = load(data_folder() / "files" / f"{name}.fmf")
    assert (pitches(song), song.bpm, song.name, song.warnings) == (expected, 100, name, ())


@pytest.mark.parametrize("name", ["a.fmf", "a.txt", "a.csv", "<stdin>"])
@pytest.mark.parametrize(
    "text",
    [
        FIELDS + "Notes: C, 8D5 8E5, G",
        FIELDS + "Notes: C, D, E\nG",
        FIELDS + "Notes: C, D, E\n\nG\n",
        FIELDS + "Notes:\nC\n# the rest\nD E\nG",
        "Title: Max BPM: 7\nAuthor:\n" + FIELDS + "Notes: C, D, E, G",
        "Footnotes: A, A\n" + FIELDS + "Notes: C, D, E, G\nKey: A",
        "Notes: C, D, E, G\nSource: http://example.com/?a=1\n" + FIELDS,
        "Title: \"Sam's <b>; tune\n" + FIELDS + "Notes: C, D, E, G",
    ],
)
def test_a_file_that_says_what_it_is(text, name):
    (song,) = songs = load_all(named(HEADER + text, name))
    assert (pitches(song), song.bpm, song.dialect) == ([C, D, E, G], 100, "flipper")
    assert not (song.warnings or songs.warnings or songs.errors)


@pytest.mark.parametrize("start", ["", "Title: Bell\n" + HEADER, "# by Sam\n" + HEADER])
def test_the_suffix_says_so_too(start):
    song = load(named(start + FIELDS + "Notes: C, 8D5 8E5 8G5, G", "a.fmf"))
    assert pitches(song) == [C, D, E, G, G] and not song.warnings


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("by Sam\n" + FIELDS + "Notes: C, D", 2),
        (FIELDS + "Notes: C, D\nE, X, G", 7),
        (FIELDS + "Notes: C, D,\nH, A, G", 7),
        (FIELDS + "Notes: C, D\n5, G", 7),
        (FIELDS + "Notes: C, D\n#, 8G, 8A, 8B", 7),
        (FIELDS + "Notes: C, D\nTitle: x\nG, A, B", 8),
        (FIELDS + "Notes: C, D\nChorus: 8a1 8g1 4e1 2c1", 7),
        (FIELDS + "Notes: C, D\nNotes: E", 7),
        (FIELDS + "BPM: 50\nNotes: C, D", 6),
    ],
)
def test_a_line_that_is_not_read_is_reported(text, line):
    song = load(named(HEADER + text, "a.fmf"))
    assert (pitches(song), song.bpm, [each.line for each in song.warnings]) == ([C, D], 100, [line])


def test_the_typo_in_a_wrapped_line_is_named():
    (warning,) = load(named(HEADER + FIELDS + "Notes: C,\n8G, 8Bb, 8A", "a.fmf")).warnings
    assert "'8Bb' is no note" in warning.message and warning.column == 5


def test_a_field_that_is_really_missing_is_named():
    with pytest.raises(ParseError, match=r"needs a line 'Octave: \.\.\.'"):
        load(named(HEADER + "BPM: 100\nDuration: 8\nNotes: C", "a.fmf"))


def test_other_songs_may_follow():
    flipper = HEADER + FIELDS + "Notes: C\n"
    songs = load_all(named(f"{flipper}{flipper}x:d=4,o=5,b=90:d\ny:\nd=4,o=5,b=90:\ne", "a.txt"))
    assert [*map(pitches, songs)] == [[C], [C], [D], [E]] and songs[3].name == "y"


def test_a_song_above_the_header_is_read_and_so_is_a_field():
    songs = load_all(named(f"x:d=4,o=5,b=90:d\n{HEADER}{FIELDS}Notes: C", "a.fmf"))
    assert [*map(pitches, songs)] == [[D], [C]]
    assert pitches(load(named(f"{FIELDS}{HEADER}Notes: C", "a.fmf"))) == [C]


def test_a_song_in_prose_has_other_keys_and_wrapped_notes_too():
    song = load(named(f"Try this:\n\n{HEADER}Title: x\n{FIELDS}Notes: C\nD\n\nA\n", "a.md"))
    assert pitches(song) == [C, D]


@given(st.lists(st.tuples(st.sampled_from([", ", ",", " ", "\n", ",\r\n"]), st.integers(4, 6))))
def test_any_mix_of_separators(notes):
    text = HEADER + FIELDS + "Notes: 4C5" + "".join(f"{gap}8C{octave}" for gap, octave in notes)
    assert pitches(load(named(text, "a.txt"))) == [C, *(12 * octave + 12 for _, octave in notes)]
