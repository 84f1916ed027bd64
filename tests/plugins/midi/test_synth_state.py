"""What a song leaves behind on a synth, read from the recorded messages."""

import time

import pytest

from ptttl_play import Player, play, schedule
from support.midi import Port, assert_silent, controls, notes, states
from support.needs import until

LOUD = "//@ track 1 volume=0.1 pan=-1 program=81\na:d=4,o=4,b=400:c"
PLAIN = "b:d=4,o=4,b=400:e|g"
BAND = "//@ track 2 channel=10\nx:d=4,b=400:c4|c2"


pytestmark = [pytest.mark.real_clock, pytest.mark.portability]


@pytest.fixture
def port():
    return Port()


@pytest.mark.parametrize("way", ["playlist", "queue", "transition", "another player"])
def test_what_one_song_set_does_not_reach_the_next(port, way):
    with Player("midi", port=port) as player:
        player.load(LOUD)
        player.play(-1 if way == "transition" else 0)
        if way == "queue":
            player.queue(PLAIN)
        elif way == "transition":
            player.transition(PLAIN, "loop", loops=0)
        player.wait()
        if way == "playlist":
            player.load(PLAIN)
            player.play()
            player.wait()
    if way == "another player":
        play(PLAIN, "midi", port=port).wait()
    assert states(port.sent) == {60: (80, 32, 0), 64: (0, 100, 64), 67: (None, None, None)}


def test_volume_and_pan_go_back_at_the_end(port):
    play(LOUD, "midi", port=port).wait()
    assert controls(port.sent, 0) == [(7, 32), (10, 0), (123, 0), (7, 100), (10, 64)]


def test_tracks_on_one_channel_do_not_undo_each_other(port):
    play("//@ track 1 pan=-1\nx:b=600:c,d|e,f", "midi", port=port, channel=1).wait()
    assert [value for control, value in controls(port.sent, 0) if control == 10] == [0, 64]


def test_waiting_before_the_first_note(port):
    began = time.perf_counter()
    play("x:b=600:c", "midi", port=port, wait=0.5, program=5).wait()
    assert port.sent[0].type == "program_change" and port.sent[0].time > began + 0.5
    assert_silent(port.sent)


def test_two_players_take_free_channels_and_give_them_back(port):
    with play("x:b=1:1c4|1e4", "midi", port=port):
        until(lambda: port.sent)
        play("x:b=600:c4", "midi", port=port).wait()
        assert {m.channel for m in port.sent if m.type == "note_off" or m.is_cc(123)} == {2}
    play("x:b=600:g4", "midi", port=port).wait()
    assert sorted(note[2:] for note in notes(port.sent)) == [(0, 60), (0, 67), (1, 64), (2, 60)]


@pytest.mark.parametrize("channel", [10, [10], {0: 10}])
def test_drums_are_never_transposed(port, channel):
    song = schedule("x:b=600:c2", transpose=2)
    play(song, "midi", port=port, channel=channel, transpose=3).wait()
    assert [note[2:] for note in notes(port.sent)] == [(9, 36)]


@pytest.mark.parametrize(
    ("song", "channel", "expected"),
    [
        (BAND, 1, [(0, 60)]),
        (BAND, [1, 2], [(0, 60), (1, 36)]),
        (schedule(BAND, tracks=[1]), 3, [(2, 36)]),
    ],
)
def test_one_melodic_channel_gets_no_drums_among_the_notes(port, song, channel, expected):
    (player := play(song, "midi", port=port, channel=channel)).wait()
    assert sorted(note[2:] for note in notes(port.sent)) == expected
    assert ["drums are left out" in each for each in player.sink.warnings] == [True] * (
        channel == 1
    )
