"""An option is obeyed, or else it is refused."""

import numpy as np
import pytest

from ptttl_play import Instrument, ParseError, load, parse, render, save, schedule
from support.performances import midi_file, part

BAND = "//@ track 3 wave=noise channel=10\nx:d=8,o=4,b=400:c,e|wave=drums,kick,hat|c2,d2"


def waves(timeline):
    return {note.track: note.instrument.wave for note in timeline.notes}


def test_one_wave_for_all_tracks_leaves_the_drums_alone(run, tmp_path):
    assert waves(schedule(BAND, wave="triangle")) == {0: "triangle", 1: "drums", 2: "noise"}
    assert run(BAND, "-w", "triangle", "-o", tmp_path / "a.wav").returncode == 0
    written = np.frombuffer((tmp_path / "a.wav").read_bytes()[44:], "<i2")
    assert np.array_equal(written, np.rint(render(BAND, wave=["triangle"]) * 32767))


def test_a_track_of_drums_and_tones_gets_the_wave_for_its_tones():
    timeline = schedule("x::c,wave=drums,kick,wave=sine,e", wave="triangle", loops=1)
    assert [note.instrument.wave for note in timeline.notes] == [
        "triangle",
        "drums",
        "triangle",
    ] * 2


def test_the_rest_of_an_instrument_reaches_the_drums():
    timeline = schedule(BAND, wave=Instrument("sine", pan=1))
    assert waves(timeline)[1] == "drums" and {note.instrument.pan for note in timeline.notes} == {1}


def test_a_wave_for_the_drum_track_itself_is_obeyed():
    assert waves(schedule(BAND, wave=[None, "sine"]))[1] == "sine"
    assert set(waves(schedule(BAND, wave="drums")).values()) == {"drums"}


@pytest.mark.parametrize(
    "option",
    [
        "--program=1,2,3,4",
        "--channel=1,2,3",
        "--velocity=1,,3",
        "--pan=0,0,0",
        "--track-volume=1,1,1",
        "--wave=sine,sine,sine",
    ],
)
def test_more_items_than_tracks_are_refused(run, tmp_path, option):
    done = run("duo::c|e", option, "-o", tmp_path / "a.mid")
    assert done.returncode == 1 and "but the song has only 2" in done.stderr
    assert not list(tmp_path.iterdir())


def test_fewer_items_and_empty_ones_are_not(tmp_path):
    save("duo::c|e", tmp_path / "a.mid", program=[5], channel=[3, None, None])
    assert load(tmp_path / "a.mid").tracks[0].instrument.channel == 3
    assert waves(schedule("duo::c|e", wave=["sine", None, None])) == {0: "sine", 1: None}


@pytest.mark.parametrize("suffix", ["rtttl", "ptttl", "fmf", "mid"])
def test_a_song_is_trimmed_and_then_looped_in_every_format(run, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    assert run("x:d=4,o=5,b=120:p,c,e,p", "--trim", "--loops", 1, "-o", path).returncode == 0
    assert [note.start for note in schedule(path).notes] == [0, 0.5, 1, 1.5]
    assert schedule(path).duration == 2


@pytest.mark.parametrize("suffix", ["rtttl", "mid"])
@pytest.mark.parametrize(("held_beats", "loop_beats"), [(0.8, 2), (0.1, 2), (1.05, 2), (0.5, 1.5)])
def test_a_trimmed_midi_file_loops_on_the_beat(run, tmp_path, suffix, held_beats, loop_beats):
    (tmp_path / "x.mid").write_bytes(midi_file(part([(3, 0.9, 72), (4, held_beats, 76)])))
    assert run("x.mid", "--trim", "--loops", 1, "-o", f"a.{suffix}").returncode == 0
    beats = [note.start * 2 for note in schedule(tmp_path / f"a.{suffix}").notes]
    assert beats == pytest.approx([0, 1, loop_beats, loop_beats + 1])


def test_it_is_the_melody_that_is_trimmed_and_looped(run):
    song = "//@ track 1 name=melody\nx:d=4,o=5,b=120:p,c,e,p|1c3"
    done = run(song, "--trim", "--loops", 1, "--sink", "rtttl")
    assert done.stdout == "x:d=4,o=5,b=120:c,e,c,e\n" and done.stderr.count("is taken as") == 1


@pytest.mark.parametrize(
    "arguments",
    [
        ["x::p,p", "--device", "esphome"],
        ["x::c@0", "--device", "bluejay"],
        ["x::c|p", "--track", "2", "--device", "meshtastic"],
        ["x:d=1:p,c", "--end", "bar2", "--sink", "fmf"],
    ],
)
def test_a_devices_tune_of_only_rests_is_refused(run, arguments):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (1, "") and "only rests" in done.stderr


def test_a_rests_level_is_checked_as_a_notes_is():
    assert parse("x:d=4,o=5,b=90:p@50,c").tracks == parse("x:d=4,o=5,b=90:p,c").tracks
    with pytest.raises(ParseError, match="a level from 0 to 100, not 500"):
        parse("x::p@500,c")


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("--check -o a.wav", "--output"),
        ("--check --device esphome -o a.rtttl", "--output"),
        ("--check --sink json", "--sink"),
        ("--check --track 7", "--track"),
        ("--check --watch", "--watch"),
        ("--check --port 1", "--port"),
        ("--watch --loops 2", "--loops"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(run, tmp_path, words, flag):
    (tmp_path / "x.rtttl").write_text("x:d=4,o=5,b=90:c")
    done = run("x.rtttl", *words.split())
    assert done.returncode == 2 and flag in done.stderr and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("flags", [[], ["--extended"]])
@pytest.mark.parametrize("track", [0, 1, 2])
def test_a_chosen_track_keeps_its_default_wave_in_text(run, tmp_path, track, flags):
    song = "x:d=4,o=4,b=400:c5|e|c3"
    assert run(song, "--track", track + 1, *flags, "-o", tmp_path / "a.ptttl").returncode == 0
    alone, in_song = render(tmp_path / "a.ptttl"), render(song, track=track)
    assert alone / alone.max() == pytest.approx(in_song / in_song.max(), abs=1e-5)
