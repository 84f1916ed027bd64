"""When programs and the rest of a set-up are sent."""

import pytest

from ptttl_midi.sending.link import Link
from ptttl_midi.sending.requests import Replace
from ptttl_play import Player, play
from support.midi import Port, controls, translated
from support.needs import until


def programs(messages):
    return [(m.time, m.program + 1) for m in messages if m.type == "program_change"]


@pytest.fixture
def planned(monkeypatch):
    """The real time for which each kind of step was first planned. Sending could be late."""
    times, tell = {}, Link.tell

    def spy(link, request):
        if isinstance(request, Replace):
            for _, step in request.steps:
                times.setdefault(type(step).__name__, request.origin + step.seconds)
        tell(link, request)

    monkeypatch.setattr(Link, "tell", spy)
    return times


def test_the_set_up_is_100_ms_before_the_first_note_and_the_controllers_wait_for_it(planned):
    with play("x:b=1:cc74=1,1c", "midi", port=Port(), program=5):
        assert 0.1 <= planned["AllControllers"] - planned["Prepare"] < 0.11
        assert 0.1 <= planned["NoteOn"] - planned["AllControllers"] < 0.11


def test_with_nothing_to_set_up_nothing_waits(planned):
    with play("x:b=1:1c", "midi", port=Port()):
        assert planned["NoteOn"] - planned["Prepare"] < 0.01


def test_after_a_seek_the_program_is_100_ms_before_the_note(planned):
    with play("x:b=1:program=1,1c,program=2,1d", "midi", port=(port := Port())) as player:
        until(lambda: any(m.type == "note_on" for m in port.sent))
        planned.clear()
        player.seek(300)
        assert planned["NoteOn"] - planned["SelectPatch"] == pytest.approx(0.1)
        until(lambda: player.position > 300)
    assert [program for _, program in programs(port.sent)] == [1, 2]


def test_a_start_in_the_middle_sends_only_the_program_of_that_place():
    with play("x:b=1:program=1,1c,program=2,1d", "midi", port=(port := Port()), start=300):
        until(lambda: any(m.type == "note_on" for m in port.sent))
    assert [program for _, program in programs(port.sent)] == [2]


def test_a_change_is_sent_as_soon_as_the_channel_is_silent():
    messages, _ = translated("x:d=4,b=60:p,program=1,c,[1p]3,program=2,d,program=3,e|1c~,1c")
    assert programs(messages) == [(0, 1), (2, 2), (15, 3)]
    shared = translated("x:d=4,b=60:program=1,c,1p,program=2,d|program=1,2e", channel=1)[0]
    assert programs(shared) == [(0, 1), (2, 2)]


def test_volume_and_pan_wait_for_their_note_so_that_the_tail_does_not_jump():
    messages, _ = translated("x:d=4,b=60:c,p,volume=0.5,pan=1,d")
    assert [m.time for m in messages if m.is_cc(7) or m.is_cc(10)] == [2, 2]


@pytest.mark.real_clock
def test_a_queued_song_has_its_program_sent_in_the_rest_before_it():
    with Player("midi", port=(port := Port())) as player:
        player.load("a:b=240:program=1,4c,1p")
        player.queue("b:b=240:program=2,4d")
        player.play()
        until(lambda: len(programs(port.sent)) == 2)
        player.wait()
    second_note = [m for m in port.sent if m.type == "note_on"][1]
    assert programs(port.sent)[1][0] < second_note.time - 0.1


@pytest.mark.parametrize("virtual", [False, True])
def test_only_a_virtual_port_gets_the_set_up_again(rack, virtual):
    def set_ups():
        messages = recorder.messages()
        assert len(programs(messages)) == controls(messages, 0).count((6, 4))
        return len(programs(messages))

    def notes_heard(count):
        until(lambda: len(recorder.heard()) == count)

    recorder = rack.recorder()
    with Player("midi", virtual="daw" if virtual else None, program=81) as player:
        player.load("x:b=240:4a2v6-20,4p")
        if virtual:
            rack.connect("ptttl-play:daw", "recorder:in")
        player.play(1)
        player.wait()
        assert set_ups() == 1 + virtual
        player.load("x:b=1:1a2v6-20")
        player.play()
        notes_heard(3)
        player.seek(5)
        notes_heard(4)
        player.pause()
        player.resume()
        notes_heard(5)
        assert set_ups() == 2 + 3 * virtual
