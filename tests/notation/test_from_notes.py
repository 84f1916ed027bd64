"""Songs from rows of Python values."""

import itertools
from dataclasses import replace
from fractions import Fraction
from math import inf, nan
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ptttl_play as pp
from ptttl_play.sinks.registry import all_sinks
from support.midi import exported
from support.needs import missing
from support.songs import name_of, rebuilt

BEATS = (
    st.integers(0, 32).map(lambda sixteenths: sixteenths / 4)
    | st.fractions(0, 8, max_denominator=12)
    | st.floats(0, 8)
)
PITCHES = st.integers(0, 127)
ROWS = st.lists(
    st.tuples(
        BEATS,
        BEATS.filter(lambda beats: beats >= 1 / 1920),
        PITCHES | PITCHES.map(name_of),
        st.just(1) | st.floats(0, 1),
    ),
    min_size=1,
    max_size=12,
)
FILE_SINKS = {name: sink for name, sink in all_sinks().items() if issubclass(sink, pp.FileSink)}


def rows_of(song):
    """At 60 bpm, a second is a beat."""
    timeline = pp.schedule(song, speed=60 / song.bpm)
    return [(note.start, note.duration, note.note, note.level) for note in timeline.notes]


def assert_same_rows(actual, expected, tolerance):
    left = list(actual)
    for start, length, pitch, level in expected:
        number = pitch if isinstance(pitch, int) else list(map(name_of, range(128))).index(pitch)
        row = pytest.approx((float(start), float(length), number, level), abs=tolerance)
        assert row in left
        left.remove(row)
    assert not left


@settings(max_examples=300)
@given(ROWS, st.integers(30, 400) | st.floats(30, 400))
def test_any_rows_come_back_as_they_went_in(rows, bpm):
    song = pp.from_notes(rows, bpm=bpm)
    assert_same_rows(rows_of(song), rows, tolerance=1e-5)
    assert rebuilt(song) == song


@settings(max_examples=40)
@given(ROWS, st.integers(200, 400), st.sampled_from([None, "sine", "noise", "drums"]))
def test_any_rows_can_be_saved_to_every_kind_of_file(tmp_path_factory, rows, bpm, wave):
    import soundfile

    song, folder = pp.from_notes(rows, bpm=bpm, wave=wave), tmp_path_factory.mktemp("rows")
    is_heard = any(level for *_, level in rows)
    for name, sink in FILE_SINKS.items():
        path, is_audio = folder / f"x.{sink.suffixes[0]}", name in ("wav", "flac", "ogg", "mp3")
        if name == "fmf" and not is_heard:
            continue  # a tune for a device is refused if all its levels are 0
        pp.save(song, path, **{"sample_rate": 8000} if is_audio else {})
        if is_audio:
            assert soundfile.info(path).duration >= pp.schedule(song).duration - 0.001
        elif name == "svg":
            ElementTree.parse(path)
        elif name != "json" and is_heard:
            assert pp.schedule(path).notes
    if all(12 <= note.note < 120 for note in pp.schedule(song).notes):
        exact = pp.parse(pp.dumps(song, extended=True))
        assert_same_rows(rows_of(exact), rows, tolerance=1e-5)


def test_rows_give_the_song_that_notation_does():
    rows = [(1, 0.5, "Bb3"), (0, 1, 64), (0, 1, "c4"), (2, 1 / 3, "F♯4", 0.5), (3, 1, None)]
    song = pp.from_notes(rows, bpm=90, name="x", meter=3, wave="sine", pan=-1, cc74=20)
    text = "//@ track 1 wave=sine pan=-1 cc74=20\nx:b=90,o=4:4c+e,8bb3,8p,12f#@50,%3200p"
    assert song == replace(pp.parse(text), meter=3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_numpy_array_of_triplets_has_no_gap_and_no_overlap(dtype):
    rows = np.array([(index / 3, 1 / 3, 60 + index % 12) for index in range(3000)], dtype)
    (track,) = pp.from_notes(rows).tracks
    assert {(note.ticks, type(note.note)) for note in track} == {(640, int)} and len(track) == 3000


def test_other_kinds_of_rows():
    expected = pp.from_notes([(0, 2, 60), (2, 1, 62)])
    fields = [("start", "f4"), ("length", "i4"), ("pitch", "U4")]
    assert expected == pp.from_notes(np.array([(0, 2, "c4"), (2, 1, "d4")], fields))
    assert expected == pp.from_notes(np.array([[2, 1, 62], [0, 2, 60]], np.uint8))
    assert expected == pp.from_notes(
        zip([0, Fraction(2)], np.array([2, 1]), "cd", strict=True), octave=4
    )
    assert expected == pp.from_notes([[0, 2, 58], [2, 1, 60.0]], transpose=2)


def test_a_data_frame_with_a_missing_pitch():
    try:
        import pandas
    except ImportError:
        missing("install pandas")
    frame = pandas.DataFrame([(0, 1, 60), (1, 3, None)], columns=["start", "length", "pitch"])
    assert pp.from_notes(frame) == pp.from_notes([(0, 1, 60), (1, 3, None)])


def test_the_manuals_formula_keeps_midi_velocities():
    rows = [(v, 1, 60, (v / 127) ** 2) for v in range(1, 128)]
    file, _ = exported(pp.from_notes(rows, velocity=127))
    assert [each.velocity for each in file if each.type == "note_on"] == list(range(1, 128))


def test_drums_by_name_reach_channel_10():
    file, _ = exported(pp.from_notes([(0, 1, "kick"), (0, 1, "hat", 0.25)], wave="drums"))
    hits = {(each.channel, each.note, each.velocity) for each in file if each.type == "note_on"}
    assert hits == {(9, 36, 100), (9, 42, 50)}


@pytest.mark.parametrize(
    ("row", "error", "words"),
    [
        ((0, -1, 60), ValueError, "the length must be at least 1/1920"),
        ((0, 0, 60), ValueError, "the length must be at least"),
        ((0, nan, 60), ValueError, "the length must be at least"),
        ((0, inf, 60), ValueError, "must be from 0 to 1000000"),
        ((-1, 1, 60), ValueError, "the start must be 0 or more"),
        (("0", 1, 60), TypeError, "the start must be a number"),
        ((0, 1, 60.5), TypeError, "the pitch must be a whole number"),
        ((0, 1, 440), ValueError, "must be a MIDI note"),
        ((0, 1, "a9"), ValueError, "must be a MIDI note"),
        ((0, 1, "c"), ValueError, "expected a pitch such as"),
        ((0, 1, "B-4"), ValueError, "expected a pitch such as"),
        ((0, 1, "kick"), ValueError, 'add wave="drums"'),
        ((0, 1, 60, 100), ValueError, "for a MIDI velocity"),
        ((0, 60), TypeError, r"a row must be \(start, length, pitch\)"),
        ("abc", TypeError, "a row must be"),
    ],
)
def test_a_bad_row_is_named(row, error, words):
    with pytest.raises(error, match=rf"^rows\[1\] = .*: .*{words}"):
        pp.from_notes([(0, 1, 60), row])


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ([], {}, "rows is empty"),
        (itertools.repeat((0, 1, 60)), {}, "limit of 1,000,000 notes"),
        ([(0, 1, 60)] * 257, {}, "so many notes sound at once"),
        ([(0, 1, 60)], {"bpm": 0}, "bpm must be from 1"),
        ([(0, 1, 60)], {"bpm": nan}, "bpm must be from 1"),
        ([(0, 1, 60)], {"tempo": 90}, "there is no setting 'tempo': try bpm"),
        ([(0, 1, 60)], {"wave": "piano"}, "unknown wave"),
        ([(0, 1, 60)], {"cc74": 200}, "cc74 must be from 0 to 127"),
        ([(0, 1, 120)], {"transpose": 12}, "moves c9 out of the range"),
    ],
)
def test_other_mistakes(rows, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        pp.from_notes(rows, **options)
