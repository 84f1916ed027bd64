"""Several ports at once."""

import signal
from dataclasses import replace

import pytest

from ptttl_play import DeviceError, Player, parse, play
from support.midi import Port, assert_silent, controls, notes
from support.needs import COMMAND, run, until

BAND = "//@ track 2 name=bass\nx:d=4,o=4,b=240:c,d|2c2|wave=drums,c2,d2"
HELD = "//@ track 2 name=bass\nx:d=1,b=4:cc64=127,a4v|cc64=127,a2v6-20"


def played(messages):
    return [note[2:] for note in notes(messages)]


@pytest.mark.binding
def test_each_port_has_its_own_channels_and_the_clock(rack):
    keys, volca, drums = (rack.recorder(name) for name in ("keys", "volca", "drums"))
    ports = ["--port", "keys", "--track-port", "bass=volca", "--track-port", "3=drums"]
    done = run(*ports, "--clock", BAND)
    assert (done.returncode, done.stderr) == (0, "")
    expected = {keys: [(0, 60), (0, 62)], volca: [(0, 36)], drums: [(9, 36), (9, 38)]}
    for recorder, wanted in expected.items():
        assert played(recorder.messages()) == wanted
        assert_silent(recorder.messages())
        kinds = [m.type for m in recorder.messages() if not hasattr(m, "channel")]
        assert kinds == ["start", *["clock"] * 48, "stop"]


@pytest.mark.binding
def test_a_port_that_is_named_twice_is_opened_once(rack):
    keys, _ = rack.recorder("keys"), rack.recorder("volca")
    assert run("--port", "keys", "--track-port", "bass=keys:in", "--clock", BAND).returncode == 0
    assert {channel for channel, _ in played(keys.messages())} == {0, 1, 9}
    assert len(keys.heard("clock")) == 48


def test_no_main_port_is_needed_if_every_track_has_one(rack):
    keys, volca = rack.recorder("keys"), rack.recorder("volca")
    ports = ["--track-port", "1=keys", "--track-port", "2=volca"]
    assert run(*ports, "x:o=4,b=240:c|e").returncode == 0
    assert (played(keys.messages()), played(volca.messages())) == ([(0, 60)], [(0, 64)])
    done = run(*ports, "x::c|e|g")
    assert done.returncode == 1 and "track 3 of 'x' has no port of its own" in done.stderr
    assert "Choose with --port" in done.stderr


def test_a_second_port_option_gets_a_warning(rack):
    keys, volca = rack.recorder("keys"), rack.recorder("volca")
    done = run("--port", "keys", "--port", "volca", "x:b=600:c")
    assert done.returncode == 0 and "--track-port 2=keys" in done.stderr
    assert (len(keys.heard()), len(volca.heard())) == (0, 1)


def test_mistakes_are_explained(rack):
    rack.recorder("keys")
    rack.recorder("volca")
    for words, status, message in (
        (["bas=keys"], 1, "has only the tracks 1, 2 (bass), 3"),
        (["4=keys"], 1, "the track 4 (index 3), but 'x' has only the tracks 1, 2 (bass), 3"),
        (["0=keys"], 2, "tracks count from 1"),
        (["bass=moog"], 1, "no MIDI output matches 'moog'. Choose with --track-port"),
        (["2=keys", "--track-port", "bass=volca"], 1, "is given two ports"),
        (["keys"], 2, "as in bass=volca"),
        (["2=a", "--track-port", "2=b"], 2, "is given two ports"),
    ):
        done = run("--port", "keys", "--track-port", *words, BAND)
        assert done.returncode == status and message in done.stderr


def test_in_python_a_string_of_digits_is_a_name():
    song = parse("x:o=4,b=900:c|e")
    first, second = song.tracks
    keys, volca = Port(), Port()
    with pytest.raises(ValueError, match="the track '1', but"):
        play(song, "midi", port=keys, track_port={"1": volca})
    named = replace(song, tracks=(first, replace(second, name="1")))
    play(named, "midi", port=keys, track_port={"1": volca}).wait(30)
    assert (played(keys.sent), played(volca.sent)) == ([(0, 60)], [(0, 64)])


@pytest.mark.binding
def test_killing_the_program_leaves_no_note_on_either_port(rack):
    recorders = rack.recorder("keys"), rack.recorder("volca")
    process = rack.start(*COMMAND, "--port", "keys", "--track-port", "bass=volca", HELD)
    until(lambda: all(recorder.heard() for recorder in recorders))
    process.send_signal(signal.SIGKILL)
    for recorder in recorders:
        until(lambda: controls(recorder.messages(), 0)[-1] == (123, 0))  # noqa: B023
        assert_silent(recorder.messages())
        assert [m.value for m in recorder.messages() if m.is_cc(64)] == [127, 0]


@pytest.mark.binding
def test_both_ports_follow_a_leader(rack):
    keys, volca, leader = rack.recorder("keys"), rack.recorder("volca"), rack.leader("lead")
    song = "x:d=4,o=4:program=5,c,d|e,f"
    with play(song, "midi", port="keys", track_port={1: "volca"}, follow="lead") as player:
        until(lambda: keys.heard("program_change"))  # while it waits for Start
        leader.send("start", "pulses 60 240 240 0")
        player.wait(30)
    assert played(keys.messages()) == [(0, 60), (0, 62)]
    assert played(volca.messages()) == [(0, 64), (0, 65)]


@pytest.mark.parametrize("failing", [0, 1])
def test_when_one_port_fails_the_other_is_silenced(failing):
    ports = Port("keys"), Port("volca")
    player = play(HELD, "midi", port=ports[0], track_port={"bass": ports[1]})
    until(lambda: all(any(m.type == "note_on" for m in port.sent) for port in ports))
    ports[failing].close()
    with pytest.raises(DeviceError, match=f"'{ports[failing].name}' was lost"):
        player.wait(30)
    assert_silent(ports[1 - failing].sent)


@pytest.mark.real_clock
def test_a_queued_song_without_that_track_plays_with_a_warning():
    keys, volca = Port(), Port()
    with Player("midi", port=keys, track_port={"bass": volca}) as player:
        player.load(BAND)
        player.queue("y:b=240:4g4")
        player.play()
        player.wait()
    assert played(keys.sent)[-1] == (0, 67) and played(volca.sent) == [(0, 36)]
    assert player.sink.warnings == [
        "a port is given for the track 'bass', but 'y' has only the tracks 1"
    ]
