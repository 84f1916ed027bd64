"""Sweeps as they are read, edited and written."""

import json
from math import log

import pytest

from ptttl_play import ControllerChange, Curves, Instrument, ParseError, dumps, parse, schedule
from ptttl_play.editing.combining import together
from ptttl_play.timeline.excerpt import stretch_between
from support.needs import run
from support.songs import played, songs_in, written

HEAD = "x:d=4,o=4,b=60:"
ROWS = [
    "volume=0.2>1,1c+e+g",
    "volume=0.2>1(8),[c,d]5",
    "pan=-1>1,2c~,c",
    "cutoff=4000>200,1c",
    "b=112>60(8),[c,d]5",
    "cc74=20>100(8),[c,d]5",
    "volume=0.2,c~,volume=1,c",
]


def in_beats(curve):
    return [(tick / 1920, value) for tick, value in curve]


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ("volume=0.2>1,1c+e+g,c", [(0, 0.2), (4, 1)]),
        ("c,volume=1>0,p,c", [(0, 1), (1, 1), (2, 0)]),
        ("volume=0>1,c~,c~,c,c", [(0, 0), (3, 1)]),
        ("volume=0>1,c~,volume=1>0,c", [(0, 0), (1, 1), (2, 0)]),
        ("volume=0>1(8),c,d", [(0, 0), (8, 1)]),
        ("volume = 0 > 1 (0.5),c", [(0, 0), (0.5, 1)]),
        ("volume=0>1(8),2c,volume=1,d", [(0, 0), (2, 0.25), (2, 1)]),
        ("volume=0.2,c~,volume=1,c", [(0, 0.2), (1, 0.2), (1, 1)]),
        ("volume=0>0.5,c,volume=default,d", [(0, 0), (1, 0.5), (1, 1)]),
        ("[volume=0>1,c]3", [(0, 0), (1, 1), (1, 0), (2, 1), (2, 0), (3, 1)]),
        ("c,volume=1>0(2)", [(0, 1), (1, 1), (3, 0)]),
        ("volume=0.2,c,volume=1,d", []),
    ],
)
def test_the_curve_of_a_setting(notes, expected):
    song = parse(HEAD + notes)
    (track,) = song.tracks
    assert in_beats(track.curves.volume) == expected and song.warnings == ()
    assert (track.changes == {None}) == bool(expected)


def test_a_sweep_may_stand_wherever_a_track_setting_does():
    song = parse("//@ track 2 pan=1 > 0 (2) volume=0.5\nx:d=4,b=60>30(4),volume=0>1:2c,2c|1e")
    first, second = (track.curves for track in song.tracks)
    assert (in_beats(first.volume), in_beats(second.pan)) == ([(0, 0), (2, 1)], [(0, 1), (2, 0)])
    assert second.volume == () and song.tracks[1].instrument.volume == 0.5
    assert schedule(song).duration == pytest.approx(8 * log(2), abs=1e-4)
    assert parse("d=4,b=60; pan=0>1,2c,e; c;").tracks[0].curves.pan == ((0, 0), (3840, 1))
    joined = parse("//@ track 2 joins=1\n" + HEAD + "c,c|cutoff=100>400,2e").tracks[0].curves
    assert joined.value_at("cutoff", 1920) == 200 and joined.value_at("pan", 0) is None


def test_a_controller_sweep_with_a_length_stops_where_it_has_got_to():
    (track,) = parse(HEAD + "cc74=20>100(8),1c,cc74=0,c").tracks
    assert track.controllers[0] == ControllerChange(0, 74, 20, 60, 4 * 1920)


def test_a_setting_that_runs_into_a_note_asks_for_the_comma():
    assert parse(HEAD + "volume=0>1\n2c,d").warnings[0].hint == "is a comma missing?"


def test_a_ritardando_is_even_in_the_beats_and_holds_for_all_tracks():
    timeline = schedule(HEAD + "c,b=112>60(8),[c]10|[e]11")
    for note in timeline.notes[2:]:
        beats = note.number - 1
        swept = min(beats, 8)
        expected = 1 + 60 / 6.5 * log(112 / (112 - 6.5 * swept)) + beats - swept
        assert note.start == pytest.approx(expected, abs=1e-4)
    assert parse(HEAD + "b=112>60,1c").bpm == 112


@pytest.mark.parametrize(
    ("notes", "message"),
    [
        ("c~,wave=sine,c", "'wave' cannot change inside a tie"),
        ("c~,detune=default,c", "'detune' cannot change inside a tie"),
        ("c~,s=s,c", "'s' cannot change inside a tie"),
        ("detune=0>9,c", "only b, volume, pan, cutoff and controllers can sweep"),
        ("volume=0>2,c", "from 0 to 1"),
        ("volume=0>1(0),c", "more than 0 beats"),
        ("volume=0>1(x),c", "expected a number"),
        ("volume=1(4),c", "FROM>TO(BEATS)"),
        ("volume=0.2<1,c", "FROM>TO"),
        ("volume=0.2->1,c", "FROM>TO"),
        ("cutoff=default>200,c", "expected a number"),
        ("c,pan=0>1", "no note follows this sweep"),
        ("c,b=60>70", "no note follows this sweep"),
        ("b=60>70,c|b=60>80,c", "another track sets b=60>70"),
    ],
)
def test_warnings(notes, message):
    (warning,) = parse(HEAD + notes).warnings
    assert message in warning.message


@pytest.mark.parametrize("tempo", ["b=60>0", "b=60>", "b=60>70(", "b=60>70(-1)", "b=60>70>80"])
def test_a_bad_sweep_of_the_tempo_is_an_error(tempo):
    with pytest.raises(ParseError, match=r"1:1[68]"):
        parse(f"{HEAD}{tempo},c")


@pytest.mark.parametrize("text", [HEAD + "pan=0>1,c", "x:b=60>70:c", "//@ track 1 pan=0>1\nx::c"])
def test_strict_refuses_a_sweep(text):
    with pytest.raises(ParseError, match="strict"):
        parse(text, strict=True)


@pytest.mark.parametrize(
    "around", ["{}", "Try this:\n{}\nby Sam", 'play("""{}""")', "<pre>{}</pre>"]
)
@pytest.mark.parametrize(
    "text",
    [
        "x:d=4,b=60>90(2),pan=1>-1(2):c,d",
        "x:d=4,o=4,b=60:c,volume=0>1(2),\nd,e,pan=-1>1(3)",
        "x:\nd=4, cutoff=4000>200(8):\nb=112>60(8), volume=0.2>1(8),\nc, d |\npan=-1>1(2),\n2e",
    ],
)
def test_a_song_with_sweeps_is_found_whole_in_other_text(text, around):
    assert songs_in(around.format(text) + "\n\ny:d=4,o=5,b=90:c,d")[0] == parse(text)


def test_a_section_keeps_its_part_of_a_sweep():
    text = "//@ section a\nvolume=0>1(4),cutoff=100>1600(4),b=60>120(4),2c;\n//@ section b\n2d"
    song = parse(f"//@ order b a b\n{HEAD}\n{text}")
    curves = song.tracks[0].curves
    assert in_beats(curves.volume) == [(0, 0.5), (2, 1), (2, 0), (4, 0.5), (6, 1)]
    assert in_beats(curves.cutoff)[:2] == [(0, 400), (2, 1600)] and song.bpm == 90
    assert schedule(song).duration == pytest.approx(4 * log(2 * 4 / 3), abs=1e-4)
    assert "//@ order b a b" in dumps(song, extended=True)


@pytest.mark.parametrize("notes", ROWS)
def test_each_row_survives_extended_text_as_it_was_typed(notes):
    text, warnings = written(HEAD + notes, extended=True)
    assert parse(text, "ptttl") == parse(HEAD + notes, "ptttl") and warnings == []
    assert notes.partition(",")[0] + "," in text


def test_options_and_excerpts_reach_the_curves_that_are_written():
    timeline = schedule(
        HEAD + "volume=0>1(4),pan=0>1,b=60>120,1c,volume=0.5,c", speed=2, volume=0.5
    )
    song = parse(dumps(schedule(timeline, wave=Instrument(pan=-1)), extended=True))
    assert song.tracks[0].curves == Curves(volume=((0, 0), (7680, 0.5), (7680, 0.25)))
    assert played(song) == played(timeline)
    steps = stretch_between(
        schedule(HEAD + "cutoff=100>200,c,cutoff=default,c,cutoff=300,c"), "1", None
    )
    assert parse(dumps(steps, extended=True)).tracks == steps.song.tracks
    both = together([parse("y:b=120:p"), parse(HEAD + "pan=0>1,c")])
    assert in_beats(both.tracks[1].curves.pan) == [(0, 0), (2, 1)]


def test_plain_text_has_a_ritardando_in_its_lengths_and_says_what_it_leaves_out():
    source = HEAD + "b=112>60(8),volume=0.1>0.4,pan=0>1,cutoff=900>90,[c,d]5"
    text, warnings = written(source)
    assert ">" not in text and "volume=0.4" in text
    for words in ("of volume are left", "of pan are left", "of cutoff are left", "notes' lengths"):
        assert any(words in warning for warning in warnings)
    starts = [[note[1] for note in played(each)] for each in (parse(text, strict=True), source)]
    assert starts[0] == pytest.approx(starts[1], abs=0.032)


def test_json_has_the_curves():
    found = json.loads(run("--sink", "json", HEAD + "c,pan=-1>1,2c").stdout)
    points = [[0, 0], [1, 0], [1, -1], [3, 1]]
    assert found["curves"] == [{"track": 0, "setting": "pan", "points": points}]


def test_a_tempo_in_a_surplus_track_gets_the_usual_error():
    with pytest.raises(ParseError, match="this block has 2 tracks; expected 1"):
        parse("x:d=4:c;d|b=90,e")
