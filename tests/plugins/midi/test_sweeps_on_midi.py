"""Swells, pans and ritardandos in MIDI files and on a port."""

import numpy as np
import pytest

from ptttl_play import schedule
from support.midi import translated
from support.scripted_sender import ScriptedSink, run
from support.stepping import SteppedPlayer

HEAD = "x:d=4,o=4,b=60:"


def value_at(messages, controller, seconds):
    changes = (m for m in messages if m.type == "control_change" and m.control == controller)
    return [message.value for message in changes if message.time <= seconds][-1]


def velocities(messages, **fields):
    notes = (m for m in messages if m.type == "note_on")
    return [m.velocity for m in notes if all(getattr(m, k) == v for k, v in fields.items())]


@pytest.mark.parametrize("notes", ["volume=0>1,1c+e+g~,1c+e+g", "volume=0>1(8),[c,d]4"])
def test_a_swell_is_controller_7_with_the_amplitude_of_the_curve(notes):
    messages, warnings = translated(HEAD + notes)
    assert warnings == [] and set(velocities(messages)) == {100}
    for seconds in np.arange(0.25, 8, 0.25):
        assert value_at(messages, 7, seconds) == pytest.approx(100 * (seconds / 8) ** 0.5, abs=1)
    values = [m.value for m in messages if m.type == "control_change" and m.control == 7]
    assert values[-1] == 100 and set(np.diff(values[1:-1])) == {1}


def test_a_pan_a_change_in_a_tie_and_a_controller_over_beats():
    messages, _ = translated(HEAD + "pan=-1>1,cc74=20>100(8),volume=0.25,2c~,volume=1,2c,1d")
    assert [value_at(messages, 10, seconds) for seconds in (0, 2, 4, 7)] == pytest.approx(
        [0, 64, 127, 127], abs=1
    )
    assert [value_at(messages, 7, seconds) for seconds in (1.99, 2)] == [50, 100]
    assert [value_at(messages, 74, seconds) for seconds in (0, 4, 6)] == [20, 60, 80]
    assert len(velocities(messages)) == 2


def test_a_step_in_a_rest_waits_for_the_next_note():
    messages, _ = translated(HEAD + "volume=1>0,c,volume=1,p,c,volume=0.25>1(2),p,c,volume=0,p")
    assert [value_at(messages, 7, time) for time in (1.9, 2, 3.9, 4, 5.5)] == [0, 100, 100, 79, 100]


def test_an_option_or_the_songs_own_controller_takes_the_place_of_a_curve():
    messages, _ = translated(HEAD + "volume=0>1,pan=-1>1,1c", track_volume=0.25, pan=1)
    assert (value_at(messages, 7, 3), value_at(messages, 10, 1)) == (50, 127)
    assert value_at(translated(HEAD + "cc7=30,volume=0>1,1c")[0], 7, 3) == 30


def test_a_filter_sweep_is_left_out_with_a_warning():
    assert "cutoff is left out" in translated(HEAD + "cutoff=4000>200,c")[1][0]


def test_on_a_shared_channel_a_crescendo_leaves_the_other_track_alone():
    messages, warnings = translated("x:b=60,d=4,wave=drums:[kick]3|volume=0.25>1(2),[snare]3")
    assert velocities(messages, note=36) == [100] * 3 and warnings == []
    assert velocities(messages, note=38) == [50, 79, 100] and value_at(messages, 7, 0.5) == 100
    assert "cannot move a held note" in translated(HEAD + "1c|volume=0>1,1e", channel=1)[1][0]


def test_a_file_has_the_times_of_a_ritardando():
    text = HEAD + "b=112>60(8),[c,d]5"
    times = [message.time for message in translated(text)[0] if message.type == "note_on"]
    assert times == pytest.approx([note.start for note in schedule(text).notes], abs=1e-4)


def test_a_clock_that_we_lead_slows_down_from_pulse_to_pulse(monkeypatch):
    with SteppedPlayer(sink := ScriptedSink(monkeypatch, clock=True)) as player:
        player.load(HEAD + "b=240>120,1c,c")
        player.play()
        run(player, 2)
    tempos = 2.5 / np.diff([message.time for message in sink.sent if message.type == "clock"])
    assert tempos[:96] == pytest.approx(240 - 120 * (np.arange(96) + 0.5) / 96, abs=0.05)
    assert tempos[96:] == pytest.approx(120)


def test_a_swell_is_right_after_a_seek_and_a_loop(monkeypatch):
    with SteppedPlayer(sink := ScriptedSink(monkeypatch)) as player:
        player.load("x:b=240:volume=0.04>1,1c")
        player.play(1)
        run(player, 0.3)
        player.seek(0.625)
        run(player, 0.8)
    times = [message.time for message in sink.sent if message.type == "note_on"]
    assert [value_at(sink.sent, 7, time) for time in times] == [20, 80, 20]
