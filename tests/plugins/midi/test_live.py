"""The live sink on a mido port that the caller has opened."""

import logging
import time
from types import SimpleNamespace

import pytest

from ptttl_midi.ports import finding
from ptttl_midi.ports.finding import choose
from ptttl_play import DeviceError, Player, play
from ptttl_pygame import Music
from support.midi import Port, assert_silent, notes
from support.needs import until

pytestmark = pytest.mark.portability

HELD = "x:d=1,b=10:a2v6-20|e4"


def count(port, kind):
    return sum(message.type == kind for message in port.sent)


@pytest.mark.real_clock
def test_the_port_is_left_open_and_silent():
    player = play("x:d=8,b=300:c,c,ev", "midi", port=(port := Port()), loops=1, volume=0.5)
    player.wait()
    assert [note[3] for note in notes(port.sent)] == [60, 60, 64] * 2
    assert {m.velocity for m in port.sent if m.type == "note_on"} == {71}
    assert_silent(port.sent)
    assert not port.closed


@pytest.mark.real_clock
def test_a_game_can_drive_a_synth():
    with Music("midi", port=(port := Port())) as music:
        music.load(HELD)
        music.play(-1)
        for control, ons, offs in (
            (lambda: music.set_speed(1.1), 2, 0),
            (lambda: music.mute(1), 2, 1),
            (lambda: music.set_transpose(2), 3, 2),
            (music.pause, 3, 3),
            (music.unpause, 4, 3),
            (lambda: music.transition("y:d=1,b=10:c7", "now"), 5, 4),
            (lambda: music.fadeout(50), 5, 5),
        ):
            time.sleep(0.1)
            control()
            until(lambda: (count(port, "note_on"), count(port, "note_off")) == (ons, offs))  # noqa: B023
    assert [m.note for m in port.sent if m.type == "note_on"] == [45, 64, 47, 47, 98]
    assert_silent(port.sent)


@pytest.mark.real_clock
def test_the_clock_runs_on_through_loops_and_the_queue():
    with Player("midi", port=(port := Port()), clock=True) as player:
        player.load("//@ loop 1\nx:d=4,b=300:c,d,e")
        player.queue("y:b=400:4c")
        player.play(1)
        player.wait()
    kinds = [m.type for m in port.sent if not hasattr(m, "channel")]
    assert kinds == ["start", *["clock"] * 6 * 24, "stop"]


@pytest.mark.real_clock
def test_the_clock_runs_on_in_a_pause_and_counts_the_loops():
    with play("x:b=300:4c", "midi", port=(port := Port()), clock=True, loops=-1) as player:
        until(lambda: count(port, "note_on") > 2)
        player.pause()
        until(lambda: count(port, "stop"))
        stopped_at = [m.type for m in port.sent if not hasattr(m, "channel")].index("stop") - 1
        until(lambda: count(port, "clock") > stopped_at + 24)
        player.resume()
        until(lambda: count(port, "continue"))
    assert [m.pos for m in port.sent if m.type == "songpos"] == [-(-stopped_at // 6)]


def test_after_a_pause_the_clock_continues_on_a_sixteenth():
    with play("x:b=240:1c,1c,1c,1c", "midi", port=(port := Port()), clock=True) as player:
        until(lambda: count(port, "clock"))
        player.pause()
        until(lambda: count(port, "stop"))
        player.seek(1.01)
        player.resume()
        until(lambda: count(port, "continue"))
    assert [m.pos for m in port.sent if m.type == "songpos"] == [17]


@pytest.mark.real_clock
def test_latency_delays_the_notes_and_loses_none():
    with Player("midi", port=(port := Port()), latency=300) as player:
        player.load("x:b=600:c,d")
        began = time.perf_counter()
        player.play()
        player.wait()
    assert len(notes(port.sent)) == 2 and notes(port.sent)[0][0] >= began + 0.3


def test_a_port_that_is_closed_under_it():
    player = play(HELD, "midi", port=(port := Port("rack")))
    until(lambda: port.sent)
    port.close()
    with pytest.raises(DeviceError, match="'rack' was lost"):
        player.wait()


NAMES = ["Midi Through Port-0", "minilogue SOUND", "minilogue MIDI OUT", "TR-808"]


@pytest.mark.parametrize(
    ("port", "index"), [("2", 1), (4, 3), ("sound", 1), ("808", 3), ("thro", 0)]
)
def test_choosing_a_port(port, index):
    assert choose(NAMES, port) == index
    assert choose([NAMES[0], NAMES[3]], None) == 1


@pytest.mark.parametrize("port", [None, "minilogue", "moog", 8])
def test_a_choice_that_is_not_clear_lists_the_ports(port):
    with pytest.raises(DeviceError, match=r"(?s)--port.*4  TR-808"):
        choose(NAMES, port)


def test_a_port_that_cannot_be_opened_says_what_to_check():
    def refuse(name, virtual):
        raise OSError("MidiOutWinMM::openPort: error creating Windows MM MIDI output port.")

    port = finding.Port("minilogue", SimpleNamespace(open_output=refuse))
    with pytest.raises(DeviceError) as caught:
        finding.open_port(port, virtual=False, output=True)
    assert str(caught.value) == (
        "the MIDI port 'minilogue' could not be opened (error creating Windows MM MIDI output "
        "port): check that it is connected, and that no other program is using it"
    )


@pytest.fixture
def log(caplog):
    """A function that returns what the MIDI plugin has logged about ports and routes."""
    caplog.set_level(logging.INFO, "ptttl_midi")
    packages = ("ptttl_midi.ports", "ptttl_midi.translating")
    return lambda: [r.getMessage() for r in caplog.records if r.name.startswith(packages)]


def test_routes_are_logged_once_for_each_song(log):
    with play("x:b=600:4c4", "midi", port=(port := Port()), loops=-1) as player:
        until(lambda: count(port, "note_on") > 1)
        player.set_transpose(2)
        until(lambda: any(m.type == "note_on" and m.note == 62 for m in port.sent))
        player.seek(0.05)
        player.transition("y:b=600:program=5,4g4", "now")
        until(lambda: count(port, "program_change"))
    assert log() == ["track 1 is on channel 1", "track 1 is on channel 1: program 5"]


def test_each_api_that_is_tried_is_logged(log, monkeypatch):
    def backend(api, outputs):
        return SimpleNamespace(api=api, name="fake", get_output_names=outputs, get_input_names=list)

    def no_server():
        raise OSError("MidiOutJack::initialize: JACK server not running?")

    backends = [backend("UNIX_JACK", no_server), backend("MACOSX_CORE", lambda: NAMES[2:])]
    monkeypatch.setattr(finding, "_backends", lambda api: backends)
    monkeypatch.setattr(finding, "sys", SimpleNamespace(platform="darwin"))
    finding.survey(None).virtual("jam")
    assert log() == [
        "the MIDI API UNIX_JACK cannot be used: JACK server not running?",
        "the MIDI API MACOSX_CORE has the outputs ['minilogue MIDI OUT', 'TR-808'] and no inputs",
        "chose the MIDI API MACOSX_CORE for the virtual port 'jam': it is the first that works",
    ]


WINDOWS_SYNTH = "Microsoft GS Wavetable Synth 0"


@pytest.mark.parametrize(
    ("names", "port", "choice"),
    [
        (NAMES, "808", "'TR-808': it was asked for as '808'"),
        (["TR-808"], None, "'TR-808': it is the only one"),
        (["MIDI THRU", "TR-808"], None, "'TR-808': it is the only one that is not a through port"),
        ([WINDOWS_SYNTH, "TR-808"], None, "'TR-808': it is the only synth besides Windows' own"),
        (
            ["Microsoft MIDI Mapper", WINDOWS_SYNTH],
            None,
            f"'{WINDOWS_SYNTH}': there is no synth but Windows' own",
        ),
    ],
)
def test_the_choice_of_port_is_logged_with_its_reason(log, names, port, choice):
    choose(names, port)
    assert log() == [f"chose the MIDI output {choice}"]


def test_a_port_that_fails_once_still_gets_the_other_note_offs():
    class FlakyPort(Port):
        has_failed = False

        def _send(self, message):
            if message.type == "note_off" and not self.has_failed:
                self.has_failed = True
                raise OSError("busy")
            super()._send(message)

    port = FlakyPort()
    player = play("x:b=1:1c|1e|1g", "midi", port=port)
    until(lambda: sum(message.type == "note_on" for message in port.sent) == 3)
    with pytest.raises(DeviceError, match="busy"):
        player.pause()  # one step ends all three notes
        player.wait(30)
    assert sum(message.type == "note_off" for message in port.sent) == 2
