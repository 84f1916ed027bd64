"""Following a leader in a process of its own, through real rtmidi and JACK."""

import os
import random
import subprocess
import time

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_midi.ports import backend
from ptttl_play import DeviceError, Player, play
from support.midi import Port, assert_silent, notes
from support.needs import COMMAND, run, until
from support.sound import pitch

SCALE = "//@ loop 1\nx:d=8,o=4,b=40:c,d,e,f,g,a"
TO_RECORDER = {"sink": "midi", "port": "recorder", "follow": "drums"}


def struck(recorder):
    return [message.note for message in recorder.heard()]


@pytest.mark.binding
def test_start_stop_continue_and_song_position(rack):
    recorder, leader = rack.recorder(), rack.leader()
    with play(SCALE, loops=-1, **TO_RECORDER) as player:
        leader.send("pulses 12 200 200 0")
        until(lambda: player.leader.status in ("unstarted", "waiting") and player.leader.bpm)
        assert not struck(recorder)
        leader.send("start", "pulses 30 200 200 0", "stop", "pulses 12 200 200 0")
        until(lambda: len(recorder.heard("note_off")) == 3)
        assert struck(recorder) == [60, 62, 64] and player.leader.status == "stopped"
        leader.send("continue", "pulses 24 200 200 0", "stop", "songpos 22")
        until(lambda: player.beat == 1.5)
        leader.send("continue", "pulses 24 200 200 0", "start", "pulses 24 200 200 0", "stop")
        until(lambda: len(recorder.heard("note_off")) == 10)
        assert struck(recorder) == [60, 62, 64, 64, 65, 67, 65, 67, 60, 62]
        assert_silent(recorder.messages())


def test_a_transition_before_the_first_start_keeps_its_first_note(rack):
    recorder, leader = rack.recorder(), rack.leader()
    with play(SCALE, **TO_RECORDER) as player:
        player.transition("y:d=8,o=6,b=40:c,d", "now")
        leader.send("start", "pulses 36 200 200 0")
        until(lambda: 86 in struck(recorder))
    assert struck(recorder)[-2:] == [84, 86]


def test_a_start_after_the_song_is_over_plays_nothing(rack):
    recorder, leader = rack.recorder(), rack.leader()
    with Player(**TO_RECORDER) as player:
        player.load("x:d=8,o=4,b=40:c,d")
        player.play()
        leader.send("start", "pulses 36 200 200 0")
        assert player.wait(30)
        leader.send("start", "pulses 6 200 200 0")
        assert struck(recorder) == [60, 62]
    assert_silent(recorder.messages())


@pytest.mark.binding
def test_a_silent_leader_and_an_unplugged_one(rack):
    recorder, leader = rack.recorder(), rack.leader()
    player = play("x:o=4:1c,1d", **TO_RECORDER)
    leader.send("start", "pulses 90 300 300 0")
    until(lambda: recorder.heard("note_off") and player.leader.status == "silent")
    leader.send("pulses 12 300 300 0")
    until(lambda: struck(recorder) == [60, 60, 62])
    leader.process.communicate()
    with pytest.raises(DeviceError, match="drums' was lost"):
        player.wait(50)
    assert_silent(recorder.messages())


def test_no_note_is_lost_or_doubled_whatever_the_tempo_does(rack):
    seconds = int(os.environ.get("SECONDS_OF_MUSIC", 15))
    recorder, leader, rng = rack.recorder(), rack.leader(), random.Random(seconds)
    rack.connect(leader.port, "recorder:in")
    script, beats = ["start"], 0
    while seconds > 0:
        first = rng.choice([60, 200, rng.uniform(60, 200)])
        last = rng.choice([first, first, 260 - first])
        script.append(f"pulses 48 {first} {last} 0.002")
        seconds, beats = seconds - 240 / (first + last), beats + 2
    with play("x:o=4:8c,16d,20e,80f", loops=-1, **TO_RECORDER):  # the f is between two pulses
        leader.send(*script)
        until(lambda: len(recorder.heard("note_off")) == 4 * beats)
    assert struck(recorder) == [60, 62, 64, 65] * beats
    pulses = [message.time for message in recorder.heard("clock")]
    late = np.array([m.time for m in recorder.heard() if m.note == 60]) - pulses[::24]
    assert late.min() >= 0 and abs(np.median(late[-9:]) - np.median(late[:9])) < 0.05


def test_one_follows_another_through_twenty_loops_and_a_pause(rack):
    recorder = rack.recorder()
    with play("x:b=400:4c4", "midi", virtual="drums", clock=True, loops=19, wait=3) as lead:
        rack.connect("ptttl-play:drums", "recorder:in")
        follower = play("x:b=50:4c6", loops=19, channel=2, **TO_RECORDER)
        until(lambda: len(recorder.heard()) > 8)
        lead.pause()
        until(lambda: recorder.heard("stop"))
        lead.resume()
        lead.wait()
        assert follower.wait(30)
    beat, beats = -1, {60: set(), 84: set()}
    for message in recorder.messages():
        if message.type in ("start", "continue", "stop"):
            running = message.type != "stop"
        elif message.type == "songpos":
            beat = message.pos * 6 - 1
        elif message.type == "clock" and running:
            beat += 1
        elif message.type == "note_on":
            beats[message.note].add(max(beat + 1, 0) // 24)
    assert beats[60] == beats[84] == set(range(20))
    assert [len(recorder.heard(kind)) for kind in ("start", "continue", "stop")] == [1, 1, 2]


@pytest.mark.binding
def test_an_input_that_was_never_listened_to_closes(rack):
    def listed():
        return any("unheard" in device["name"] for device in backend.get_devices("UNIX_JACK"))

    with backend.Input("unheard", api="UNIX_JACK", virtual=True):
        assert listed()
    until(lambda: not listed())


@pytest.mark.binding
def test_the_command_with_ports_for_a_daw(rack):
    recorder, leader = rack.recorder(), rack.leader()
    listed = run("--list-ports").stdout.splitlines()
    assert listed[0] == "1  recorder:in  (UNIX_JACK)" and "input 1  ptttl-play:drums" in listed[1]
    arguments = [
        "--virtual",
        "daw",
        "--follow",
        "daw",
        "--program",
        "9",
        "--speed",
        "2",
        "x:o=4:4c,4d",
    ]
    process = rack.start(*COMMAND, *arguments, stderr=subprocess.PIPE, text=True)
    assert "waiting for the leader's Start" in process.stderr.readline()
    output, entry = sorted(
        (n for n in recorder.ask()["ports"] if n.endswith(":daw")), key=rack.is_input
    )
    rack.connect(output, "recorder:in")
    rack.connect(leader.port, entry)
    leader.send("pulses 24 120 120 0")
    assert "clock runs" in process.stderr.readline()
    leader.send("start", "pulses 24 200 200 0", "stop")
    assert process.wait(30) == 0
    kinds = [m.type for m in recorder.messages() if m.type in ("program_change", "note_on")]
    assert kinds == ["program_change", "note_on", "note_on"]


def is_quiet(port):
    kinds = [message.type for message in port.sent]
    return kinds.count("note_on") == kinds.count("note_off")


class Input(mido.ports.BaseInput):
    """An open mido port that the test feeds."""

    def feed(self, *kinds, **fields):
        self._messages.extend(mido.Message(kind, **fields) for kind in kinds)

    def pulses(self, count, bpm):
        began = time.perf_counter()
        for number in range(1, count + 1):
            self.feed("clock")
            time.sleep(max(0, began + number * 2.5 / bpm - time.perf_counter()))


@pytest.mark.real_clock
@settings(max_examples=25)
@given(
    st.lists(
        st.sampled_from(["start", "stop", "continue", "songpos", "mute", 1, 7, 40]), max_size=14
    )
)
def test_no_leader_leaves_a_note_on(script):
    port, leader = Port(), Input()
    with play(
        "x:b=90:8c,2dv,16e>g|1c3,8p|[16g]5", "midi", port=port, follow=leader, loops=-1
    ) as player:
        leader.feed("start")
        until(lambda: leader.pulses(1, 3000) or any(m.type == "note_on" for m in port.sent))
        for step in script:
            if isinstance(step, int):
                leader.pulses(step, 3000)
            elif step == "mute":
                (player.unmute if player.muted else player.mute)(2)
            else:
                leader.feed(step, **{"pos": len(port.sent) % 40} if step == "songpos" else {})
        leader.feed("continue", "clock", "stop")
        until(lambda: not leader._messages and player.leader.status == "stopped" and is_quiet(port))
        leader.feed("continue")
        leader.pulses(2, 3000)
        player.stop()
        leader.pulses(40, 3000)
    assert_silent(port.sent)


@pytest.mark.real_clock
def test_vibrato_stays_in_hertz_and_latency_applies():
    port, leader = Port(), Input()
    with play("x::1av6-20", "midi", port=port, follow=leader, latency=200):
        leader.feed("start")
        began = time.perf_counter()
        leader.pulses(40, 60)
    bends = [m for m in port.sent if m.type == "pitchwheel" and m.pitch]
    times = np.arange(bends[0].time, bends[-1].time, 0.001)
    assert pitch(
        np.interp(times, [m.time for m in bends], [m.pitch for m in bends]), 1000
    ) == pytest.approx(6, abs=0.3)
    assert notes(port.sent)[0][0] >= began + 0.2


@pytest.mark.real_clock
def test_resume_joins_a_clock_that_sent_no_start():
    port, leader = Port(), Input()
    with play("x::1c", "midi", port=port, follow=leader) as player:
        until(lambda: leader.pulses(1, 300) or player.leader.status == "unstarted")
        player.resume()
        until(lambda: leader.pulses(1, 300) or player.leader.status == "running")
        assert player.leader.jump.beats == 0
    assert len(notes(port.sent)) == 1


@pytest.mark.real_clock
def test_pulses_that_were_held_up_and_come_at_once_lose_no_note():
    port, leader = Port(), Input()
    with play("x:o=4:8c,8d", "midi", port=port, follow=leader, loops=-1):
        leader.feed("start")
        for _ in range(3):
            leader.pulses(24, 400)
            time.sleep(0.7)
            leader.feed(*["clock"] * 48)
        leader.pulses(24 * 12, 800)
        until(lambda: sum(m.type == "note_off" for m in port.sent) == 2 * 21, 10)
    assert [m.note for m in port.sent if m.type == "note_on"] == [60, 62] * 21
