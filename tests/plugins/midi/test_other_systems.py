"""What RtMidi and Python do on Windows and macOS, on a fake back end."""

import json
import os
import sys

import mido
import pytest

from ptttl_midi.sending import link, timing
from ptttl_play import DeviceError, play
from support.midi import assert_silent, notes
from support.needs import ROOT, run, until

pytestmark = pytest.mark.portability

COREMIDI, WINMM = 1, 4
BUILT_IN = "Microsoft GS Wavetable Synth"


class System:
    def __init__(self, folder):
        self._folder = folder

    def has(self, api, *ports, **more):
        (self._folder / "new").write_text(json.dumps({"api": api, "ports": ports, **more}))
        until(self._swap)

    def _swap(self):
        try:
            return (self._folder / "new").replace(self._folder / "setup.json")
        except PermissionError:  # Windows, while the old one is being read
            return None

    def _lines(self):
        path = self._folder / "sent"
        return map(json.loads, path.read_text().split("\n")[:-1] if path.exists() else [])

    def used_ports(self):
        return {index for index, _, _ in self._lines()}

    def messages(self):
        return [mido.Message.from_bytes(data, time=at) for _, at, data in self._lines()]


@pytest.fixture
def system(tmp_path, monkeypatch):
    fake = ROOT / "tests" / "support" / "fake_rtmidi"
    monkeypatch.syspath_prepend(fake)  # the sender's process gets our path
    monkeypatch.setenv("PYTHONPATH", str(fake), prepend=os.pathsep)
    monkeypatch.setenv("FAKE_RTMIDI", str(tmp_path))
    monkeypatch.setenv("PYTHONUTF8", "1")
    return System(tmp_path)


def test_a_shifted_index_is_no_lost_port_and_an_unplugged_one_is(system):
    system.has(WINMM, BUILT_IN, "minilogue")
    player = play("x:b=1:1c", "midi")
    until(system.messages)
    system.has(WINMM, BUILT_IN, "a new keyboard", "minilogue")
    assert not player.wait(1.2)
    system.has(WINMM, BUILT_IN, "a new keyboard")
    with pytest.raises(DeviceError, match="'minilogue 1' was lost"):
        player.wait(30)


@pytest.mark.parametrize("race", ["error", "blank", "passed over"])
def test_ports_that_come_and_go_are_not_taken_for_ours(system, race):
    system.has(COREMIDI, "minilogue")
    with play("x:b=1:1c", "midi") as player:
        until(lambda: any(message.type == "note_on" for message in system.messages()))
        system.has(COREMIDI, "minilogue", race=race)
        assert not player.wait(1.2)
    assert [note[3] for note in notes(system.messages())] == [84]


@pytest.mark.parametrize("race", ["error", "blank"])
def test_a_port_is_found_while_another_closes(system, race):
    system.has(COREMIDI, "minilogue", race=race)
    assert run("--port", "minilogue", "x:b=900:c").returncode == 0
    assert system.used_ports() == {0}


@pytest.mark.parametrize(("ports", "index"), [([BUILT_IN, "minilogue"], 1), ([BUILT_IN], 0)])
def test_the_built_in_synth_is_the_last_resort(system, ports, index):
    system.has(WINMM, *ports)
    assert run("--sink", "midi", "x:b=900:c").returncode == 0
    assert system.used_ports() == {index}


@pytest.mark.parametrize(("port", "index"), [("2", 1), ("3", 2), ("flügel", 3)])
@pytest.mark.slow
def test_twins_and_names_that_are_not_ascii(system, port, index):
    system.has(COREMIDI, "2", "USB MIDI", "USB MIDI", "Flügel ピアノ")
    listed = run("--list-ports", encoding="utf-8").stdout
    assert "3  USB MIDI" in listed and "4  Flügel ピアノ" in listed
    assert run("--port", port, "x:b=900:c").returncode == 0
    assert system.used_ports() == {index}
    assert_silent(system.messages())


def test_two_winmm_ports_of_one_name_stay_apart(system):
    system.has(WINMM, BUILT_IN, "USB MIDI", "USB MIDI")
    assert run("--port", "2", "--track-port", "2=3", "x:b=900:c|e").returncode == 0
    assert system.used_ports() == {1, 2}


def test_windows_has_no_virtual_ports(system):
    system.has(WINMM, BUILT_IN)
    done = run("--virtual", "daw", "x::c")
    assert done.returncode == 1 and "no virtual" in done.stderr and "loopMIDI" in done.stderr


def test_panic_ends_on_a_coarse_timer(system):
    system.has(WINMM, BUILT_IN, tick=0.0156)
    assert run("--panic").stdout.startswith("silenced")
    assert sum(message.type == "note_off" for message in system.messages()) == 16 * 128


@pytest.mark.parametrize("accuracy", [timing.Accuracy.EXACT, timing.Accuracy.ROUGH])
def test_notes_are_on_time_with_coarse_time_outs(monkeypatch, accuracy):
    now = [0.003]

    def clock():
        now[0] += 0.00001
        return now[0]

    class Inbox:
        def get(self, timeout):
            if timeout > 0:
                now[0] = ((now[0] + timeout) // 0.0156 + 1) * 0.0156

        def empty(self):
            return True

    monkeypatch.setattr(timing, "perf_counter", clock)
    monkeypatch.setattr(timing, "sleep", lambda seconds: None)
    waiter = timing.Waiter(Inbox())
    for deadline in (0.1 + 0.0237 * n for n in range(20)):
        waiter.wait(deadline, accuracy)
        assert 0 <= now[0] - deadline < (0.0001 if accuracy is accuracy.EXACT else 0.0022)


@pytest.mark.parametrize("sign", ["compiled", "missing"])
def test_a_nuitka_build_sends_from_a_thread(system, monkeypatch, tmp_path, sign):
    if sign == "compiled":
        monkeypatch.setattr(sys.modules["__main__"], "__compiled__", True, raising=False)
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python.exe"))
    monkeypatch.delattr(link, "_Process")
    monkeypatch.setenv("MIDO_BACKEND", "support.midi")
    with play("x:b=900:c,d", "midi") as player:
        player.wait()
    assert player.sink.description == "kept"


def test_a_search_that_the_environment_limits_says_so(system, monkeypatch):
    system.has(WINMM)
    monkeypatch.setenv("MIDO_BACKEND", "mido.backends.rtmidi/WINDOWS_MM")
    assert "MIDO_BACKEND limits the search" in run("--list-ports").stderr
