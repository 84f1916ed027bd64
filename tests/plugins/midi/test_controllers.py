"""Controllers, banks, gates and named programs: in a file, on JACK, and from MIDI to MIDI."""

import io

import mido
import pytest

from ptttl_midi.translating import controllers
from ptttl_play import Player, dumps, load, parse, play, schedule
from support.midi import (
    Port,
    assert_silent,
    busiest_second,
    controller_changes,
    controllers_at_notes,
    controls,
    exported,
    notes,
    translated,
)
from support.needs import run, until
from support.songs import name_of

SONG = """//@ track 1 cc1=5 bank=1+2 program=flute
x:d=4,o=4,b=120,cc91=7: c, cc74=20, d, cc74=20>100, 2e, p, bank=3, gate=0.5, f |
bank=9, program=2, g
"""


def check(messages, slack):
    assert_silent(messages)
    opening = {0: 1, 32: 2, 1: 5, 91: 7}
    assert controllers_at_notes(messages) == [
        opening,
        opening | {74: 20},
        opening | {74: 20},
        opening | {74: 100, 0: 3, 32: 0},
    ]
    assert controllers_at_notes(messages, 1) == [{0: 9, 91: 7}]
    own = [m for m in messages if m.channel == 0]
    patches = [
        getattr(m, "program", None) or m.value
        for m in own
        if m.type == "program_change" or m.is_cc(0) or m.is_cc(32)
    ]
    assert patches == [1, 2, 73, 3, 0, 73]
    sweep = [value for control, value in controls(messages, 0) if control == 74]
    assert sweep == sorted(sweep) and (sweep[0], sweep[-1]) == (20, 100) and len(set(sweep)) > 20
    start, end, _, _ = notes(own)[-1]
    assert end - start == pytest.approx(0.25, abs=slack)


@pytest.mark.parametrize("song", [SONG, dumps(SONG, extended=True)], ids=["written", "extended"])
def test_in_a_file(song):
    messages, warnings = translated(song)
    check(messages, 0.001)
    for message in (m for m in messages if m.is_cc(74) and 1 < m.time <= 2):
        assert message.value == pytest.approx(20 + 80 * (message.time - 1), abs=0.6)
    assert not warnings


def test_through_jack(rack):
    recorder = rack.recorder()
    assert run("--sink", "midi", SONG).returncode == 0
    check(recorder.messages(), 0.2)  # JACK's time runs slow on a busy machine


def test_programs_by_name_on_the_command_line(rack, tmp_path):
    recorder = rack.recorder()
    arguments = ["--program", "Pan Flute,34", "x:b=600:c|e"]
    assert run(*arguments).returncode == run(*arguments, "-o", tmp_path / "a.mid").returncode == 0
    for messages in (recorder.messages(), mido.MidiFile(tmp_path / "a.mid")):
        assert [m.program for m in messages if m.type == "program_change"] == [75, 33]


def test_an_unknown_program_on_the_command_line_gets_a_hint(tmp_path):
    done = run("--program", "floot", "x::c", "-o", tmp_path / "a.mid")
    assert done.returncode == 2 and "the nearest are flute" in done.stderr


@pytest.mark.parametrize(
    ("song", "words"),
    [
        ("x:bank=1:c", "without a program"),
        ("x:program=4,cc0=1:c", "write bank="),
        ("x:channel=1:program=3,c|program=5,e", "share channel 1"),
    ],
)
def test_a_patch_that_may_not_be_heard_gets_a_warning(song, words):
    assert [words in warning for warning in translated(song)[1]] == [True]


def test_a_programs_name_for_all_tracks_leaves_the_drums_alone():
    messages, _ = translated("x::c|e|wave=drums,kick", program="flute")
    assert {m.channel for m in messages if m.type == "program_change"} == {0, 1}


def test_a_change_comes_at_its_place_in_a_note_a_rest_or_at_the_end():
    messages, _ = translated("x:d=4,b=60:c~,cc1=1,c,p,cc1=2,p,cc1=3")
    assert [(m.time, m.value) for m in messages if m.is_cc(1)] == [(1, 1), (3, 2), (4, 3)]
    assert len(notes(messages)) == 1


def test_a_pedal_is_lifted_and_pressed_between_two_notes():
    messages, _ = translated("x:d=4,b=60:cc64=127,c,cc64=0,cc64=127,d")
    assert [(m.time, m.value) for m in messages if m.is_cc(64)] == [
        (0, 127),
        (1, 0),
        (1, 127),
        (2, 0),
    ]


def test_on_a_shared_channel_the_latest_change_wins():
    song = "//@ track 1 channel=1\n//@ track 2 channel=1\nx:d=4,b=60:c,d,cc1=2,e,f,g,a,b|p,cc1=1,p"
    assert controllers_at_notes(translated(song)[0]) == [{}, {1: 1}, *[{1: 2}] * 5]


def test_a_new_program_is_followed_by_the_songs_controllers():
    messages, _ = translated("x:d=4,b=60:program=1,cc74=9,c,program=2,d")
    kinds = [m.type for m in messages if m.type in ("program_change", "note_on") or m.is_cc(74)]
    assert kinds == ["program_change", "control_change", "note_on"] * 2


def test_sweeps_and_bends_share_the_cable():
    lines = (f"[cc74=0>127,cc1=127>0,4{name_of(50 + n)}v]8" for n in range(8))
    messages, _ = translated("x:b=120:" + "|".join(lines))
    assert 0.4 < busiest_second([m for m in messages if 0 < m.time < 4]) < 0.7
    assert sum(m.is_cc(74) for m in messages) > 500


LOOPED = "//@ loop 2\nx:d=4,o=4,b=400:cc74=1,cc20=9,c,cc74=2,c,d,cc74=3,cc1=4,cc20=8,cc21=7,e"
ROUND = [{74: 2, 1: 0, 20: 9, 21: 7}, {74: 3, 1: 4, 20: 8, 21: 7}]  # 21 has no default to go to


def test_written_out_loops_give_each_controller_its_value_at_the_loops_start():
    assert controllers_at_notes(translated(schedule(LOOPED, loops=2))[0])[4:] == ROUND * 2


@pytest.mark.real_clock
def test_a_live_loop_does_the_same():
    play(LOOPED.replace("400", "120"), "midi", port=(port := Port()), loops=1).wait()
    assert controllers_at_notes(port.sent)[4:] == ROUND
    assert [value for control, value in controls(port.sent, 0) if control in (1, 74)][-2:] == [3, 0]


def test_a_stay_repeats_with_its_own_controllers_and_lets_go_of_a_tied_note():
    song = "//@ stay 1 3\nx:d=4,o=4,b=480:cc74=1,c,d,cc74=2,e~,e,cc74=3,cc64=127,f,cc64=0"
    play(song, "midi", port=(port := Port()), loops=2).wait()
    assert_silent(port.sent)
    assert [m.note for m in port.sent if m.type == "note_on"] == [60, *[62, 64] * 3, 65]
    at_notes = [(each[74], each.get(64, 0)) for each in controllers_at_notes(port.sent)]
    assert at_notes == [(1, 0), *[(1, 0), (2, 0)] * 3, (3, 127)]


def test_the_controllers_of_what_follows_a_stay_do_not_reach_its_repeats():
    song = "//@ stay 0 2\nx:d=4,o=4,b=480:c,d,cc74=3,cc64=127,f,cc64=0"
    play(song, "midi", port=(port := Port()), loops=2).wait()
    at_notes = [(each.get(74), each.get(64, 0)) for each in controllers_at_notes(port.sent)]
    assert at_notes == [(None, 0)] * 6 + [(3, 127)]


def test_a_seek_gives_each_controller_its_value_there():
    song = "x:d=1,b=1:c,cc1=5,cc64=127,cc74=0>100,d,cc74=7,e"
    with play(song, "midi", port=(port := Port()), start=300) as player:
        for count, position in enumerate((480, 60, 360), 1):
            until(lambda: len(controllers_at_notes(port.sent)) == count)  # noqa: B023
            player.seek(position)
        until(lambda: len(controllers_at_notes(port.sent)) == 4)
    pedal = {1: 5, 64: 127}
    expected = [pedal | {74: 25}, pedal | {74: 7}, {1: 0, 64: 0, 74: 64}, pedal | {74: 50}]
    assert controllers_at_notes(port.sent) == expected


@pytest.mark.parametrize("control", ["pause", "stop", "mute", "seek"])
def test_the_pedal_holds_no_note_past_a_control(control):
    def pedal():
        return [m.value for m in port.sent if m.is_cc(64)]

    with play("x:b=1:cc64=127,%1c,1p", "midi", port=(port := Port())) as player:
        until(lambda: any(m.type == "note_off" for m in port.sent))
        player.set_volume(0.5)
        getattr(player, control)(*{"mute": [0], "seek": [30]}.get(control, []))
        until(lambda: pedal()[:2] == [127, 0])
    assert pedal()[-1] == 0


@pytest.mark.real_clock
def test_one_songs_controllers_and_bank_do_not_reach_the_next():
    with Player("midi", port=(port := Port())) as player:
        for song in ("a:b=200:bank=1+2,program=1,cc91=127,cc1=9,c", "b:b=200:d"):
            player.load(song)
            player.play()
            player.wait()
    assert controllers_at_notes(port.sent)[1] == {0: 0, 32: 0, 91: 40, 1: 0}
    assert [m.program for m in port.sent if m.type == "program_change"] == [0, 0]


def test_a_midi_file_keeps_its_controllers_and_banks():
    events = [
        *(
            ("control_change", 0, {"control": c, "value": v})
            for c, v in ((0, 8), (32, 3), (91, 90))
        ),
        ("program_change", 0, {"program": 4}),
        ("note_on", 7, {"note": 60}),
        ("control_change", 100, {"control": 1, "value": 50}),
        ("pitchwheel", 3, {"pitch": 4096}),
        ("control_change", 100, {"control": 1, "value": 90}),
        ("note_off", 100, {"note": 60}),
        ("control_change", 50, {"control": 74, "value": 1}),
    ]
    track = mido.MidiTrack(mido.Message(kind, time=time, **rest) for kind, time, rest in events)
    original = mido.MidiFile(tracks=[track])
    original.save(file=(file := io.BytesIO()))
    song = load(io.BytesIO(file.getvalue()))
    for source in (song, parse(dumps(song, extended=True))):
        assert (
            controller_changes(exported(source)[0]) == controller_changes(original)
            and len(controller_changes(original)[0]) == 6
        )


def test_a_slow_sweep_is_worked_out_only_where_its_value_changes(monkeypatch):
    steps = []
    step = controllers.SweepController
    monkeypatch.setattr(controllers, "SweepController", lambda *a: steps.append(a) or step(*a))
    messages, _ = translated("x:b=1:cc74=0>127,1c")
    sweep = [message for message in messages if message.is_cc(74)]
    assert [message.value for message in sweep[:128]] == list(range(128))
    due = [(value - 0.5) / 127 * 240 for value in range(1, 128)]
    assert [message.time for message in sweep[1:128]] == pytest.approx(due, abs=0.02)
    assert len(steps) < 2 * 128  # and not 200 for each of its 240 seconds
