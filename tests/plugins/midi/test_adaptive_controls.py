"""Jumps, stingers and ramps as MIDI messages, on scripted time."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.midi import busiest_second, controls, exported, notes, states
from support.scripted_midi import Rig, chords_heard


@pytest.mark.parametrize("goal", [-12, 1.5, 20])
def test_a_held_note_glides_and_the_next_is_a_plain_key_again(goal):
    rig = Rig("x:d=4,o=4,b=60:2a,c|wave=drums,kick,kick,kick", bend_range="auto")
    rig.run(0.5)
    rig.player.set_transpose(goal, fade_ms=800)
    rig.run(2.5)
    messages, times = rig.finish(), np.arange(0.01, 2.99, 0.013)
    expected = np.where(times < 2, 69, 60) + np.interp(times, (0.5, 1.3), (0, goal))
    assert np.ravel(chords_heard(messages, times)) == pytest.approx(expected, abs=0.13)
    assert sorted(note[3] for note in notes(messages)) == sorted([36] * 3 + [69, 60 + round(goal)])
    assert rig.warnings == [] and not [m for m in messages if m.is_cc(6) and m.channel == 9]
    assert [value for number, value in controls(messages, 0) if number == 6][-1] == 2


def test_with_a_fixed_bend_range_a_ramp_is_played_on_several_keys():
    rig = Rig("x:d=1,o=4,b=60:c+e", bend_range=2)
    rig.run(0.5)
    rig.player.set_transpose(12, fade_ms=1200)
    rig.run(2)
    messages, times = rig.finish(), np.arange(0.01, 2.4, 0.013)
    expected = np.add.outer(np.interp(times, (0.5, 1.7), (0, 12)), [60, 64])
    assert np.array(chords_heard(messages, times)) == pytest.approx(expected, abs=0.1)
    assert len(notes(messages)) == 8 and not [m for m in messages if m.is_cc(6)]
    assert rig.warnings == [
        "a ramp of the pitch that is wider than the bend range of 2 semitones "
        "is played on several keys"
    ]


@settings(max_examples=40)
@given(
    st.sampled_from(["[c,e,g]9", "s=c,[c,e,g]9", "[2c+g]9", "[2c>d]9", "[1c~]4,1c|[8g5,8a5]16"]),
    st.lists(
        st.tuples(
            st.sampled_from([-9, 0, 4]), st.sampled_from([0, 700]), st.sampled_from([0.31, 0.93])
        ),
        max_size=4,
    ),
    st.sampled_from([None, "auto", 3]),
)
def test_whatever_the_ramps_the_synth_holds_the_pitches_of_the_plan(song, calls, bend_range):
    rig, times, expected = Rig(f"x:d=4,o=4,b=173:{song}", channel=1, bend_range=bend_range), [], []
    for goal, fade_ms, seconds in [(0, 0, 0.2), *calls]:
        rig.player.set_transpose(goal, fade_ms)
        rig.run(seconds)
        times.append(time := rig.player.sink.time - 0.002)
        voices = rig.player.sink.plan.voices(time, time + 1e-6)
        expected.append(
            sorted(69 + 12 * np.log2(v.frequency / 440) + v.semitones(time) for v in voices)
        )
    heard = chords_heard(rig.finish(), times, 3 if bend_range == 3 else 2, bend_range == "auto")
    assert heard == [pytest.approx(chord, abs=0.15) for chord in expected]


def test_a_ramp_on_many_channels_fits_the_cable():
    rig = Rig("x:d=1,b=60:" + "|".join("cdefgab" * 2))
    rig.run(0.1)
    rig.player.set_transpose(-12, fade_ms=2000)
    rig.run(3)
    assert busiest_second(rig.finish()) < 0.75


def test_a_jump_and_a_ramp_of_the_speed():
    rig = Rig("x:d=4,o=4,b=60:\n//@ section a\ncc74=1,1c;\n//@ section b\ncc74=9,e,g")
    rig.player.set_speed(3, fade_ms=1000)
    rig.player.jump("b", "beat")
    rig.run(2)
    messages, landing = rig.finish(), (5**0.5 - 1) / 2
    expected = [(0, landing, 0, 60), (landing, 1, 0, 64), (1, 4 / 3, 0, 67)]
    assert notes(messages) == [pytest.approx(note, abs=1e-5) for note in expected]
    assert [m.time for m in messages if m.is_cc(74) and m.value == 9] == [pytest.approx(landing)]


def as_midi_file(song):
    exported(song)[0].save(file=(file := io.BytesIO()))
    return file.getvalue()


@pytest.mark.parametrize("convert", [str, as_midi_file])
def test_a_stinger_has_channels_of_its_own_and_ducks_the_velocities(convert):
    song = "//@ track 2 name=bass\nx:d=4,o=4,b=60:program=5,c,d,e|c3,d3,e3"
    rig = Rig(song, pan={"bass": -1})
    rig.run(0.5)
    rig.player.stinger(convert("f:d=4,b=60:program=57,c6"), duck=0.5)
    rig.run(3)
    messages = rig.finish()
    assert (1, 2, 15, 84) in notes(messages) and states(messages)[84][0] == 56
    assert [m.velocity for m in messages if m.type == "note_on" and m.channel == 0] == [
        100,
        71,
        100,
    ]
    assert rig.warnings == []


def test_what_a_stinger_cannot_do_on_one_channel_is_said_once():
    rig = Rig("x:b=60:cc74=3,1c4", channel=1)
    for _ in range(2):
        rig.run(0.7)
        rig.player.stinger("f:b=240:4c6", duck=0.5)
    rig.run(1)
    messages = rig.finish()
    assert [note[3] for note in notes(messages)] == [60, 84, 84]
    assert [value for number, value in controls(messages, 0) if number == 74] == [3]
    assert rig.warnings == ["a stinger shares channel 1 with the music, so they disturb each other"]


def test_a_song_that_begins_under_a_stinger_keeps_its_notes_or_says_so():
    rig = Rig("x:b=60:1g4")
    rig.player.stinger("f:b=60:1c4", "now")
    rig.run(0.5)
    rig.player.transition("y:b=60:4g4|4c4", "now")
    rig.run(1.5)
    assert (0.5, 1.5, 1, 60) in notes(rig.finish()) and rig.warnings == []
    alone = Rig("x:b=60:1g4")
    alone.player.close()
    alone.player.stinger("f:b=60:1c4")
    alone.run(0.5)
    alone.player.play()
    alone.run(1)
    assert alone.warnings == [
        "a stinger shares channel 1 with the music, so they disturb each other"
    ]


def test_a_queued_song_that_lacks_a_track_of_the_options_plays_with_a_warning():
    rig = Rig("duo:d=4,o=5,b=120:c|e", channel=[3, 4])
    rig.player.queue("solo:d=4,o=5,b=120:g")
    rig.run(1.5)
    assert [note[2:] for note in notes(rig.messages)] == [(2, 72), (3, 76), (2, 79)]
    assert rig.warnings == ["channel has 2 items, one for each track, but the song has only 1"]


def test_a_jump_keeps_the_pedals_lift_at_the_end_of_the_section():
    rig = Rig("x:d=4,o=5,b=120:\n//@ section a\ncc64=127,c,e,cc64=0;\n//@ section b\ng")
    rig.player.jump("a", at="section")
    rig.run(1.5)
    assert [(m.time, m.value) for m in rig.messages if m.is_cc(64)] == [(0, 127), (1, 0), (1, 127)]
