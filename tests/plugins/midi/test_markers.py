"""Sections, loops and chords in MIDI files and on a port."""

import io

import mido
import pytest

from ptttl_play import dumps, load, parse, save, schedule
from support.midi import assert_silent, exported, notes, pitch_at, translated
from support.needs import run
from support.songs import WALK, played

BEAT = 1920


def reloaded(file):
    file.save(file=(data := io.BytesIO()))
    return load(io.BytesIO(data.getvalue()))


def song_with(*marks):
    """Four notes of a beat each. A mark is a beat and a marker's text, or a controller's number."""
    track = mido.MidiTrack()
    for beat in range(5):
        events = [mido.Message("note_off", note=59 + beat, time=480)] if beat else []
        if beat < 4:
            events.append(mido.Message("note_on", note=60 + beat))
        for mark in (mark for place, mark in marks if place == beat):
            is_text = isinstance(mark, str)
            marker = mido.MetaMessage("marker", text=str(mark))
            events.append(marker if is_text else mido.Message("control_change", control=mark))
        track += events
    return reloaded(mido.MidiFile(tracks=[track]))


def test_sections_become_markers_and_come_back():
    file, _ = exported(WALK)
    markers = [m.text for m in file.tracks[0] if m.type == "marker"]
    assert markers == ["intro", "verse", "loopStart", "verse", "chorus"]
    song, again = parse(WALK), reloaded(file)
    assert (again.sections, again.loop_tick) == (song.sections, song.loop_tick)


def test_markers_become_sections_that_extended_text_keeps():
    song = song_with((1, "Verse 1"), (2, "  "), (3, "/a:b"), (3, "c"), (4, "end"))
    assert song.sections == (("Verse 1", BEAT), ("/a:b, c", 3 * BEAT))
    assert parse(dumps(song, extended=True)).sections == song.sections


@pytest.mark.parametrize(
    ("marks", "loop", "beats", "warning"),
    [
        ([(1, 111)], 1, 4, None),
        ([(1, "loopStart"), (4, "loopEnd")], 1, 4, None),
        ([(1, 111), (2, "LOOP START")], 2, 4, None),
        ([(1, "loopStart"), (3, "loopEnd")], 1, 4, None),
        ([(1, 111), (2, 111)], 0, 4, "several places"),
        ([(1, 110), (4, 111)], 1, 4, None),
        ([(2, 116), (4, 117)], 2, 4, None),
        ([(0, 110), (0, 111)], 0, 4, None),  # in Apogee's files, these choose a sound card
        ([(1, 116)], 0, 4, None),
        ([(0, "loopEnd")], 0, 4, None),
    ],
)
def test_the_loop_of_game_music_is_followed(marks, loop, beats, warning):
    song = song_with(*marks)
    assert (song.loop_tick, song.ticks, len(played(song))) == (loop * BEAT, beats * BEAT, beats)
    assert not song.sections
    assert [warning in each.message for each in song.warnings] == [True] * bool(warning)


def test_a_file_that_is_lengthened_for_a_tail_comes_back_at_the_songs_length():
    file, _ = exported("x:d=4,b=60:c>d")
    song = reloaded(file)
    assert (round(file.length), song.ticks, song.warnings) == (3, BEAT, ())


def test_a_chord_is_one_channel_and_bends_as_a_whole():
    chord, warnings = translated("x:d=4,o=4,b=60:c+e+g>av6-5")
    single, _ = translated("x:d=4,o=4,b=60:g>av6-5")
    assert [note[2:] for note in notes(chord)] == [(0, 60), (0, 64), (0, 67)] and not warnings
    assert [m for m in chord if m.type == "pitchwheel"] == [
        m for m in single if m.type == "pitchwheel"
    ]


def test_a_chord_changes_its_keys_together_if_the_bend_range_is_small():
    messages, warnings = translated("x:d=4,o=4,b=60:c+e>e5~,c5+e5", bend_range=2)
    assert [note[3] for note in notes(messages) if note[1] >= 2] == [70, 74]
    assert pitch_at(messages, 2, 1.5) == pytest.approx(72, abs=0.01) and len(warnings) == 1


def test_a_whole_song_through_jack(rack):
    recorder = rack.recorder()
    assert run("--clock", "--speed", "3", WALK).returncode == 0
    assert_silent(recorder.messages())
    expected = [(9 * note.track, note.note) for note in schedule(WALK).notes]
    assert [(m.channel, m.note) for m in recorder.heard()] == expected
    assert len(recorder.heard("clock")) == 16 * 24


@pytest.mark.parametrize("name", ["loop_end", "LoopEnd", "loop start", "verse"])
def test_a_sections_name_is_never_taken_for_the_loop(tmp_path, name):
    song = parse(f"x:d=4,o=5,b=120:c,d;\n//@ section {name}\ne,f")
    save(song, tmp_path / "a.mid")
    back = load(tmp_path / "a.mid")
    assert (back.ticks, back.loop_tick, back.sections) == (song.ticks, 0, song.sections)


@pytest.mark.parametrize("notes", ["c,cc111=5,d", "c,cc116=5,d,cc117=5"])
def test_a_songs_own_controllers_are_not_taken_for_the_loop(tmp_path, notes):
    save(f"x:d=4,o=5,b=120:{notes}", tmp_path / "a.mid")
    assert load(tmp_path / "a.mid").loop_tick == 0
