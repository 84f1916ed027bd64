import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Note, Song, Track, dumps, parse, schedule
from support.songs import played, songs, written


@pytest.mark.slow
@settings(max_examples=300)
@given(songs())
def test_the_timeline_comes_back(text):
    out, warnings = written(text)
    again = parse(out, strict=True)
    assert played(again) == played(text) and not warnings
    assert schedule(again).duration == pytest.approx(schedule(text).duration)
    assert dumps(again) == out


@given(songs(lengths=(1, 3, 4, 6, 24, 64, 128)), st.sampled_from([1, 1.37]))
def test_what_is_not_exact_is_near_and_is_named(text, speed):
    timeline = schedule(text, speed)
    out, warnings = written(timeline)
    again = schedule(parse(out, strict=True))
    assert warnings or played(again) == played(timeline)
    ours, theirs = (sorted((n.note, n.start) for n in each.notes) for each in (timeline, again))
    half_a_32nd = 60 / timeline.song.bpm / speed / 16
    assert [note for note, _ in ours] == [note for note, _ in theirs]
    assert all(abs(a[1] - b[1]) <= half_a_32nd + 1e-9 for a, b in zip(ours, theirs, strict=True))


@pytest.mark.parametrize(
    "text", ["x:b=100:64c,128d,8e", "x:b=100:6c,6d,6e,12f", "x:b=60:c,b=120,d", "x:s=s:c,8d"]
)
def test_another_tempo_makes_odd_lengths_exact(text):
    out, warnings = written(text)
    assert played(parse(out, strict=True)) == played(text) and not warnings


def test_bars_are_blocks_and_columns_line_up():
    text = "//@ meter 3\n//@ loop 3\n//@ mood calm\n//@ track 2 name=low wave=1,0,0.5\n"
    assert dumps(text + "Waltz:d=4,o=5,b=90:c,e,g,2c6.v|2c4,g4,2c4.") == (
        "//@ meter 3/4\n//@ loop 3\n//@ track 2 name=low wave=1,0,0.5\n//@ mood calm\n"
        "Waltz:\nd=4, o=5, b=90, f=7, v=10:\n\n"
        "c,   e, g  |\n"
        "2c4,    g4 ;\n\n"
        "2c6.v |\n"
        "2c4.\n"
    )


def test_rtttl_is_one_line_of_one_track():
    song = "Two:d=4,o=5,b=90:c,e,8g#6.|cv,p"
    assert written(song, "rtttl", track=0) == ("Two:d=4,o=5,b=90:c,e,8g#6.", [])
    assert "vibrato" in written(song, "rtttl", track=1)[1][0]


def test_a_tune_is_cut_where_bluejays_memory_is_full():
    text, warnings = written("x:d=32,o=5,b=200:[c,p]40", device="bluejay")
    assert text == "x:d=32,o=5,b=200:" + ",".join(["c,p"] * 31)
    assert warnings == ["bluejay's memory holds only the first 62 of 80 notes and rests"]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("x::c", {"dialect": "midi"}, r"not 'midi': for MIDI or audio, use save\(\)"),
        ("x::c", {"dialect": "rtttl", "extended": True}, "only for PTTTL"),
        ("x::c", {"dialect": "flipper", "device": "nokia"}, "write RTTTL instead"),
        ("x:wave=drums:kick|hat", {"dialect": "flipper"}, "has only drums or rests"),
        ("x::p", {"trim": True}, "has no notes"),
        ("x:b=10:1p,c", {"device": "bluejay"}, "full before the first note: --trim"),
        ("x::[p]200,c", {"device": "meshtastic"}, "full before the first note: --trim"),
        ("x:b=10:1c", {"device": "bluejay"}, "too long for bluejay's memory"),
        (schedule("x:b=900:c", speed=100), {"extended": True}, "with the speed applied"),
        (Song("x", 120, (Track((Note(60, 10**11),)),)), {}, "too long to write"),
    ],
)
def test_what_cannot_be_written_is_explained(source, options, words):
    with pytest.raises(ValueError, match=words):
        written(source, **options)


def test_without_a_callback_a_loss_is_a_python_warning():
    with pytest.warns(UserWarning, match="l="):
        dumps("x:l=2:c")


@pytest.mark.slow
@given(
    st.text(max_size=20) | st.text(":/#!=;d4 \n\x1b'\"", max_size=8),
    st.sampled_from(["ptttl", "rtttl"]),
)
def test_no_name_breaks_the_file(name, dialect):
    song = Song(name, 100, (Track((Note(60, 1920),)),))
    out, warnings = written(song, dialect)
    again = parse(out, strict=True)
    assert played(again) == played(song) and (again.name == name) != bool(warnings)
