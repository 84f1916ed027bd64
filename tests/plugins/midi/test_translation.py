"""The bytes for a song, read from an exported file, where every time is exact."""

import logging
import math

import pytest

from ptttl_midi.sinks import MidiFileSink
from ptttl_play import Instrument, Note, Song, Track, schedule
from support.midi import busiest_second, controls, exported, notes, translated
from support.songs import name_of
from support.sound import hertz


def bends(messages):
    return [m for m in messages if m.type == "pitchwheel" and m.pitch]


def rpn(semitones):
    return [(101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127)]


def test_a_channel_for_each_track_and_nothing_unasked():
    messages, warnings = translated("x:b=60:" + "|".join(["4c4"] * 12))
    assert [channel + 1 for _, _, channel, _ in notes(messages)] == [*range(1, 10), 11, 12, 13]
    assert {m.type for m in messages} == {"note_on", "note_off", "pitchwheel", "control_change"}
    assert {m.control for m in messages if m.is_cc()} == {123} and not warnings


def test_options_win_over_directives():
    song = "//@ track 1 channel=10 program=5 volume=0.5 pan=-1\n//@ track 2 velocity=30\nx::c|e"
    messages, _ = translated(song, program=[81], pan={1: 1})
    assert [(m.channel, m.program) for m in messages if m.type == "program_change"] == [(9, 80)]
    assert controls(messages, 9)[:2] == [(7, 71), (10, 0)] and controls(messages, 0)[0] == (10, 127)
    assert {(m.channel, m.velocity) for m in messages if m.type == "note_on"} == {(9, 100), (0, 30)}


def test_a_unison_ends_with_its_last_holder_and_a_repeat_is_struck_again():
    messages, _ = translated("x:d=4,o=4,b=60:c,p,e,e|8p,c", channel=3)
    assert notes(messages) == [(0, 1.5, 2, 60), (2, 3, 2, 64), (3, 4, 2, 64)]


def test_a_shared_channel_bends_only_a_note_that_is_alone():
    messages, warnings = translated("x:d=4,b=60:av,av,av|p,8p,8e,e", channel=1)
    assert bends(messages) and all(m.time < 1 for m in bends(messages))
    assert len(warnings) == 1 and "left out" in warnings[0]


@pytest.mark.parametrize(("note", "depth", "reach"), [(69, 20, 2), (45, 20, 4), (33, 40, 23)])
def test_hertz_become_semitones_exactly(note, depth, reach):
    messages, warnings = translated(f"x:d=4,b=60:{name_of(note)}v6-{depth},c")
    assert controls(messages, 0) == [*rpn(reach), *rpn(2) * (reach > 2), (123, 0)] and not warnings
    assert len(bends(messages)) > 150
    for bend in bends(messages):
        wanted = hertz(note) + depth * math.sin(2 * math.pi * 6 * bend.time)
        assert hertz(note + bend.pitch / 8192 * reach) == pytest.approx(wanted, abs=depth / 80)
    plain = next(i for i, m in enumerate(messages) if m.type == "note_on" and m.time)
    assert [m.pitch for m in messages[:plain] if m.type == "pitchwheel"][-1] == 0


@pytest.mark.parametrize(
    ("note", "options", "warning"),
    [("a2v6-20", {"bend_range": 2}, "depth"), ("a1v6-99", {}, "24 semi"), ("a4v900-5", {}, "rate")],
)
def test_limits_are_named(note, options, warning):
    messages, warnings = translated(f"x:b=60:4{note}", **options)
    assert len(warnings) == 1 and warning in warnings[0]
    assert ((101, 0) in controls(messages, 0)) != bool(options)


def test_notes_out_of_range_are_folded():
    for shift, note in ((24, 119), (-120, 11)):
        messages, warnings = translated(schedule("x::b7", transpose=shift))
        assert notes(messages)[0][3] == note and "octaves" in warnings[0]


@pytest.mark.slow
def test_bends_are_thinned_and_notes_are_not():
    song = "x:d=16,b=120:" + "|".join(",".join([f"{name_of(50 + n)}v"] * 40) for n in range(15))
    messages, _ = translated(song)
    assert len(notes(messages)) == 600
    assert 0.4 < busiest_second([m for m in messages if 0 < m.time < 5]) < 0.7


def test_the_file_has_tempo_names_and_length():
    track = Track((Note(60, 1920), Note(None, 1920)), "le\x1b[0mad", Instrument())
    file, _ = exported(Song("曲\n1", 2, (track,), tempo_changes=((1920, 60),), meter=3))
    assert (file.type, round(file.length, 3)) == (1, 31)
    assert [t.name.encode("latin-1").decode() for t in file.tracks] == ["曲 1", "le [0mad"]


@pytest.mark.parametrize("options", [{"channel": 17}, {"program": [0]}, {"bend_range": 25}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match="must be from"):
        MidiFileSink(**options)


@pytest.mark.parametrize(
    ("song", "options", "lines"),
    [
        (
            "//@ track 1 name=lead program=81\nx:d=1,b=20:av,av|c,c",  # several batches long
            {},
            ["track 1 (lead) is on channel 1: program 81, bend range 2", "track 2 is on channel 2"],
        ),
        (
            "x::av",
            {"velocity": 30, "track_volume": 0.5, "pan": -1, "bend_range": 12},
            ["track 1 is on channel 1: velocity 30, volume 71/127, pan 0/127, fixed bend range 12"],
        ),
        (
            "x::c|e,wave=drums,c2|wave=drums,c2|p",
            {"channel": 3},
            [
                "track 1 is on channel 3, shared with track 2",
                "track 2 is on channel 3, shared with track 1; its drums are left out",
                "track 3 is left out: it is drums, and one melodic channel is given for all tracks",
                "track 4 is left out: it has no notes",
            ],
        ),
        (
            "x::c,wave=drums,c2|wave=drums,c2|wave=drums,d2",
            {},
            [
                "track 1 is on channel 1; later on channel 10, shared with tracks 2, 3",
                "track 2 is on channel 10, shared with tracks 1, 3",
                "track 3 is on channel 10, shared with tracks 1, 2",
            ],
        ),
        (
            schedule("x::c|e", tracks=[1]),
            {},
            ["track 1 is left out: it is not among the tracks to play", "track 2 is on channel 2"],
        ),
        (
            Song("x", 120, (Track((Note(60, 1920),), "le\x1b[0m\nad"),)),
            {},
            ["track 1 (le [0m ad) is on channel 1"],
        ),
    ],
)
def test_the_log_says_where_each_track_goes(caplog, song, options, lines):
    with caplog.at_level(logging.INFO, "ptttl_midi"):
        exported(song, **options)
    assert [r.message for r in caplog.records if r.name.startswith("ptttl_midi")] == lines


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="this MIDI sink has no option 'chanel'"):
        MidiFileSink(chanel=1)
