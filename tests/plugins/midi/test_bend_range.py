"""The bend range on a port: right on a synth that ignores RPN 0, unless an option says more."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_midi.sinks import MidiSink
from ptttl_play import Plan, schedule
from support.midi import busiest_second, controls, exported, notes, translated
from support.needs import run
from support.scripted_midi import Rig, chords_heard
from support.songs import name_of


def sent(song, seconds, **options):
    rig = Rig(song, **options)
    rig.run(seconds)
    return rig.finish(), rig.warnings


def ranges_set(messages, channel=0):
    return [value for number, value in controls(messages, channel) if number == 6]


def test_an_arpeggio_goes_as_notes_with_no_warning():
    messages, warnings = sent("x:d=4,o=4,b=300:arpeggio=0+4+7,c", 1)
    assert [note[3] for note in notes(messages)] == [60, 64, 67] * 2 and warnings == []
    assert not any(m.pitch for m in messages if m.type == "pitchwheel")


def test_one_line_names_the_option_for_all_that_slides():
    rig = Rig("x:d=4,o=4,b=60:c>c5,e>e5,1c|g3>g5")
    rig.run(2.5)
    rig.player.set_transpose(-12, fade_ms=500)
    rig.run(1)
    (warning,) = rig.warnings
    assert "--bend-range auto" in warning and ranges_set(rig.finish()) == [2]


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(45, 80), st.integers(-14, 14)), min_size=1, max_size=3),
    st.sampled_from(["", "detune=30,", "arpeggio=0+1,", "arpeggio=0+3+12,", "arpeggio=7,"]),
    st.sampled_from(["", ",c2v5-20"]),
    st.booleans(),
)
def test_held_pitches_are_right_whether_or_not_the_synth_obeys(slides, setting, deep, obeys_rpn):
    pairs = [(name_of(note), name_of(note + step)) for note, step in slides]
    written = ",".join(f"{a}~,{a}>{b}~,{b}" for a, b in pairs)
    song = f"x:d=8,b=120,arpeggio_rate=4:{setting}{written}{deep}"
    times = [0.75 * index + held for index in range(len(pairs)) for held in (0.12, 0.62)]
    plan = Plan.once(schedule(song))
    wanted = [
        voice.note + voice.semitones(time) + (voice.instrument.detune or 0) / 100
        for time in times
        for voice in plan.voices(time, time + 0.001)
    ]
    heard = chords_heard(sent(song, 2.6)[0], times, obeys_rpn=obeys_rpn)
    assert heard == [pytest.approx([pitch], abs=0.02) for pitch in wanted]


def test_a_deep_vibrato_gets_a_wider_range_unless_that_could_put_a_slide_out_of_tune():
    messages, warnings = sent("x:d=4,b=120:a2v6-20", 1)
    assert (ranges_set(messages), warnings) == ([4, 2], [])
    messages, (warning,) = sent("x:d=4,b=120:a2v6-20,c>d", 1)
    assert ranges_set(messages) == [2] and "vibrato" in warning and "--bend-range auto" in warning


def test_a_ramp_of_a_deep_vibrato_ends_in_tune():
    rig = Rig("x:d=4,b=60:a2v6-20,1a2")
    rig.run(1.5)
    rig.player.set_transpose(1.5, fade_ms=200)
    rig.run(1)
    assert chords_heard(rig.finish(), [2], obeys_rpn=False) == [pytest.approx([46.5], abs=0.01)]


def test_files_and_their_songs_count_on_general_midi():
    song = "x:d=4,o=4,b=120:c>c5"
    assert ranges_set(translated(song)[0]) == [12, 2]
    exported(song)[0].save(file=(file := io.BytesIO()))
    messages, warnings = sent(file.getvalue(), 1)
    assert (ranges_set(messages), len(notes(messages)), warnings) == ([12, 2], 1, [])


@pytest.mark.parametrize("ranges", [["auto", 12], {0: "auto", "bass": 12}])
def test_each_track_can_have_its_own_range(ranges):
    song = "//@ track 2 name=bass\nx:d=4,o=4,b=120:c>c5|c>c5|c>c5"
    messages, _ = sent(song, 1, bend_range=ranges)
    assert [ranges_set(messages, channel) for channel in range(3)] == [[12, 2], [], [2]]
    assert sorted(note[2] for note in notes(messages)) == [0, 1, 2, 2, 2]


def test_the_command_takes_a_list(tmp_path):
    done = run("-v", "--bend-range", "auto,,7", "x::c>g|c>g|c>g", "-o", tmp_path / "a.mid")
    assert done.returncode == 0 and done.stderr.count("fixed bend range 7") == 1


@pytest.mark.parametrize("ranges", [25, "wide", [2, -1], {"bass": "usual"}])
def test_a_bad_range_is_refused(ranges):
    with pytest.raises(ValueError, match="from 0 to 24 whole semitones, or auto"):
        MidiSink(bend_range=ranges)


@pytest.mark.parametrize("ranges", [[2, 0], {"bass": 2}])
def test_a_range_for_a_track_that_the_song_lacks_is_refused(ranges):
    with pytest.raises(ValueError, match="the song has"):
        exported("x::c", bend_range=ranges)


@pytest.mark.parametrize("notes", ["[8c>c6]16", "arpeggio=0+4+7,1c,1d"])
def test_keys_in_place_of_bends_fit_the_cable(notes):
    messages, _ = sent("x:o=5,b=120:" + "|".join([notes] * 8), 4)
    assert busiest_second([m for m in messages if 0 < m.time < 4]) < 0.7
