"""Controllers, banks, gates and named programs, as they are read and written."""

import json

import numpy as np
import pytest

from ptttl_play import ControllerChange as Change
from ptttl_play import Instrument, ParseError, dumps, parse, render, save, schedule
from support.songs import played, songs_in

BEAT = 1920


def changes(text):
    song = parse(text)
    assert not song.warnings
    assert parse(dumps(song, extended=True)).tracks == song.tracks
    return [list(track.controllers) for track in song.tracks]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x:cc74=20:c|d", [[Change(0, 74, 20)]] * 2),
        ("x:cc74=20>30,d=4:c,d", [[Change(0, 74, 20, 30, BEAT)]]),
        ("//@ track 2 CC74=9\nx:cc74=20:c|d|cc74=1,e", [[Change(0, 74, n)] for n in (20, 9, 1)]),
        ("x:d=4,o=5,b=90:c,cc1=5,p,cc1=default", [[Change(BEAT, 1, 5), Change(2 * BEAT, 1, None)]]),
        ("x:d=4,cc1=3:cc1=5,c,cc1=default,d", [[Change(0, 1, 5), Change(BEAT, 1, 3)]]),
        ("x:d=4,o=5,b=90:cc1=0>9,c~,2c,d", [[Change(0, 1, 0, 9, 3 * BEAT)]]),
        (
            "x:d=4,o=5,b=90:cc1=0>9,c~,cc1=9>0,2c",
            [[Change(0, 1, 0, 9, BEAT), Change(BEAT, 1, 9, 0, 2 * BEAT)]],
        ),
        ("x:d=4,o=5,b=90:[cc1=0>9,p]2", [[Change(tick, 1, 0, 9, BEAT) for tick in (0, BEAT)]]),
        ("//@ track 2 joins=1\nx:d=4,o=5,b=90:1c|p,cc1=0>9,p", [[Change(BEAT, 1, 0, 9, BEAT)]]),
        ("d=4;c,e;d,cc1=2,f;", [[], [Change(BEAT, 1, 2)]]),
    ],
)
def test_where_a_controller_changes(text, expected):
    assert changes(text) == expected


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("cc74=128", "from 0 to 127"),
        ("cc74=1>200", "from 0 to 127"),
        ("cc74=0.5", "from 0 to 127"),
        ("cc128=1", "from 0 to 127"),
        *((f"cc{number}=1", "bend range") for number in (6, 38, 96, 101)),
        *((f"cc{number}=1", "channel mode") for number in (120, 127)),
        ("bank=128", "from 0 to 127"),
        ("bank=1+2+3", "1 to 2 numbers"),
        ("gate=0", "from 0.01 to 1"),
        ("gate=50", "from 0.01 to 1"),
    ],
)
def test_a_bad_value_is_a_located_warning_in_every_place(setting, words):
    for text in (
        f"x:d=4,{setting}:c",
        f"x:d=4,o=5,b=90:c,{setting},d",
        f"//@ track 1 {setting}\nx:d=4,o=5,b=90:c",
    ):
        song = parse(text)
        (warning,) = song.warnings
        assert words in warning.message and warning.column == text.index(setting) + 1
        assert not song.tracks[0].controllers and song.tracks[0].instrument == Instrument()


def test_a_sweep_needs_a_note_and_default_means_nothing_in_the_header():
    song = parse("x:d=4,o=5,b=90:c,cc1=0>9")
    assert song.tracks[0].controllers == (Change(BEAT, 1, 9),)
    assert "no note follows" in song.warnings[0].message
    assert "ignored" in parse("x:d=4,pan=default:c").warnings[0].message


@pytest.mark.parametrize("setting", ["cc74=20", "bank=1", "gate=0.5"])
def test_strict_refuses_them(setting):
    with pytest.raises(ParseError, match=setting.partition("=")[0]):
        parse(f"x:d=4,o=5,b=90,{setting}:c", strict=True)


def test_they_are_found_in_other_text_and_leave_the_dialect_alone():
    text = "Hear these.\n\na:cc1=0>9,d=4,b=90:cc74=1,c,\ncc74=20>100,d\n"
    text += "b:d=4,b=90:program=pan_flute,e\n"
    first, second = songs_in(text)
    assert (len(first.tracks[0].controllers), first.dialect) == (3, "rtttl")
    assert second.tracks[0].notes[0].instrument.program == 76


@pytest.mark.parametrize(
    ("name", "number"),
    [("flute", 74), ("Acoustic Grand Piano", 1), ("lead_1_square", 81), ("gunshot", 128)],
)
def test_programs_by_name(name, number):
    for text in (f"x:d=4,program={name}:c", f'//@ track 1 program="{name}"\nx:d=4,o=5,b=90:c'):
        assert parse(text).tracks[0].instrument == Instrument(program=number)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("flut", "flute, pan_flute"),
        ("violon", "violin"),
        ("piano", "acoustic_grand"),
        ("warm_pad", "are pad_2_warm"),
        ("qqq", "1 to 128"),
    ],
)
def test_an_unknown_program_gets_the_nearest_names(name, hint):
    assert hint in parse(f"x:d=4,o=5,b=90:program={name},c").warnings[0].message
    assert hint in parse(f"//@ track 1 program={name}\nx:d=4,o=5,b=90:c").warnings[0].message


def test_audio_ignores_controllers_and_banks():
    assert np.array_equal(render("x:d=8,bank=3:cc7=0,c,cc74=0>99,d"), render("x:d=8:c,d"))


def test_a_gate_shortens_the_notes_on_every_sink(tmp_path):
    gated, written_out = "x:d=4,o=5,b=60,gate=0.5:c,gate=0.25,2d", "x:d=8,o=5,b=60:c,p,d,4p."
    assert played(gated) == played(written_out) and schedule(gated).duration == 3
    assert np.array_equal(render(gated), render(written_out))
    for suffix in ("ptttl", "rtttl", "fmf", "mid"):
        assert not save(gated, tmp_path / f"a.{suffix}")
        assert played(tmp_path / f"a.{suffix}") == played(written_out)
    assert played(dumps(gated, extended=True)) == played(written_out)


def test_a_gated_note_across_the_start_of_a_loop():
    timeline = schedule("//@ loop 1\nx:b=60,gate=0.5:1c", loops=1)
    assert [(note.start, note.duration) for note in timeline.notes] == [(0, 2), (4, 1)]


def test_plain_output_keeps_the_opening_values_and_warns_of_the_rest():
    warnings = []
    text = dumps("x:d=4,cc1=5,bank=1+2:c,cc1=9,d", on_warning=warnings.append)
    assert text.startswith("//@ track 1 bank=1,2 cc1=5\n")
    assert len(warnings) == 1 and "controller changes" in warnings[0]


def test_json_lists_the_changes(tmp_path):
    save("x:d=4,b=60:c,cc1=0>9,2d", tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["controllers"] == [
        {"track": 0, "start": 1, "controller": 1, "value": 0, "sweep_to": 9, "duration": 2}
    ]


def test_a_volume_keeps_the_balance_of_a_midi_mix():
    song = "//@ mix midi\n//@ track 1 volume=0.5\nx::c|e"
    first, second = parse(dumps(schedule(song, volume=0.25), extended=True)).tracks
    assert first.instrument.volume / second.instrument.volume == pytest.approx(0.5 / (100 / 127))
