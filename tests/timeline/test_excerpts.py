"""--start and --end, and a section's name as a position."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import ControllerChange, dumps, load, parse, play, render, schedule
from ptttl_play.timeline.excerpt import stretch_between
from ptttl_pygame import Music
from support.midi import Port
from support.needs import ROOT, run, until
from support.songs import whole_songs

SONG = """//@ meter 2
//@ order a b a
//@ loop b
x:d=4,o=4,b=60:
//@ section a
c, d;
//@ section b
b=120, pan=1, e, f, g, a
"""


def notes_of(*arguments):
    done = run("--sink", "json", SONG, *arguments)
    assert done.returncode == 0, done.stderr
    return [(n["start"], n["duration"], n["note"]) for n in json.loads(done.stdout)["notes"]]


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("b", "a", [(0, 0.5, 64), (0.5, 0.5, 65), (1, 0.5, 67), (1.5, 0.5, 69)]),
        ("bar3", "bar4", [(0, 0.5, 67), (0.5, 0.5, 69)]),
        ("1.5", "0:02.25", [(0, 0.5, 62), (0.5, 0.25, 64)]),
        (None, "b", [(0, 1, 60), (1, 1, 62)]),
        ("0:05", "1:30", [(0, 1, 62)]),
    ],
)
def test_each_kind_of_place(start, end, expected):
    notes = stretch_between(schedule(SONG), start, end).notes
    assert [(note.start, note.duration, note.note) for note in notes] == expected


def test_the_excerpt_is_what_loops_and_the_speed_does_not_move_it():
    arguments = ["--start", "3", "--end", "4", "--speed", "2", "--loops", "1"]
    assert notes_of(*arguments) == [(n / 4, 0.25, note) for n, note in enumerate([67, 69] * 2)]


def test_a_file_gets_the_tempo_and_the_settings_in_force(tmp_path):
    path = tmp_path / "part.ptttl"
    assert run(SONG, "--start", "bar3", "--end", "a", "--extended", "-o", path).returncode == 0
    song = load(path)
    assert (song.bpm, song.sections, song.loop_tick) == (120, (("b", 0),), 0)
    assert [note.instrument.pan for note in schedule(song).notes] == [1, 1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--start", "chorus"], "the sections of 'x' are a, b"),
        (["--start", "bar0"], "a bar from 1"),
        (["--end", "1:75"], "minutes and seconds"),
        (["--start", "99"], "lasts 6 s, and ends in bar 4"),
        (["--start", "b", "--end", "b"], "stops where that place begins"),
    ],
)
def test_a_bad_place_is_explained(arguments, words):
    done = run("--sink", "json", SONG, *arguments)
    assert done.returncode == 1 and words in done.stderr and not done.stdout


def test_a_section_whose_name_is_a_number_is_not_guessed_at():
    timeline = schedule("x:d=4,o=4,b=60:c;\n//@ section 2\nd,e")
    with pytest.raises(ValueError, match="could be a time or a section"):
        stretch_between(timeline, "2", None)
    assert [stretch_between(timeline, place, None).duration for place in ("02", '"2"')] == [1, 2]


@settings(max_examples=60)
@given(whole_songs(tempo_sweeps=False), st.integers(0, 7), st.integers(1, 4))
def test_an_excerpt_has_the_notes_of_that_stretch(text, first, eighths):
    whole = schedule(text)
    start, end = (round(whole.duration * n / 8, 3) for n in (first, min(8, first + eighths)))
    end = min(end, whole.duration)
    expected = [
        (max(n.start, start) - start, min(n.start + n.duration, end) - max(n.start, start), n)
        for n in whole.notes
        if not (n.instrument.drums and n.start < start - 1e-6)
    ]
    part = stretch_between(whole, f"{start:f}", f"{end:.9f}")

    def described(start, length, note):
        times = round(start + 1e-5, 3), round(length + 1e-5, 3)
        return *times, note.track, note.note, note.level, note.instrument.pan or 0

    assert sorted(described(n.start, n.duration, n) for n in part.notes if n.duration > 1e-5) == (
        sorted(described(*each) for each in expected if each[1] > 1e-5)
    )
    assert part.duration == pytest.approx(end - start, abs=1e-5)
    again = schedule(dumps(part, extended=True, on_warning=len))
    assert sorted(n.start for n in again.notes) == pytest.approx([n.start for n in part.notes])


def test_a_track_keeps_its_default_wave_while_the_lead_is_silent():
    part = stretch_between(schedule("x:d=1,o=4,b=240:c,p|e,a"), "1", None)
    assert (render(part) == render("x:d=1,o=4,b=240,wave=pulse25:a")).all()


def test_a_sweep_and_a_slide_are_cut_where_they_are():
    (track,) = stretch_between(schedule("x:b=60,o=4:cc1=0>100,1c>c5"), "1", "3").song.tracks
    assert track.controllers == (ControllerChange(0, 1, 25, 75, 3840),)
    assert [point.semitones for point in track.notes[0].slide] == [3, 9]


def test_play_and_seek_take_a_sections_name():
    def struck():
        return [message.note for message in port.sent if message.type == "note_on"]

    song = "x:d=1,o=4,b=1:\n//@ section a\nc;\n//@ section b\nd"
    with play(song, "midi", port=(port := Port()), start="b") as player:
        until(struck)
        with pytest.raises(ValueError, match="no section 'c': the sections of 'x' are a, b"):
            player.seek("c")
        player.seek("a")
        until(lambda: struck() == [62, 60])
    with Music("midi", port=Port()) as music:
        music.load(song)
        music.play(start="b")
        assert 240 <= music.position < 480


def test_the_example_is_a_whole_song_in_under_60_lines():
    path = Path(ROOT, "examples", "songs", "ferry.ptttl")
    song = load(path)
    assert 110 < schedule(song).duration < 130 and len(path.read_text().splitlines()) < 60
    assert parse(dumps(song, extended=True)) == song
