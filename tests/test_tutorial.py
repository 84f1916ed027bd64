"""Follows docs/tutorial.md from a fresh copy of the project, and listens to each step."""

import re
import shlex
import shutil

import numpy as np
import pytest

from ptttl_play import render, schedule
from support.midi import notes
from support.mixer import Capture
from support.needs import ROOT
from support.sound import assert_is, hertz, rms
from support.terminal import Terminal

PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
FILES = dict(re.findall(r"Save this as `(.+?)`[^\n]*\n\n```\w+\n(.*?)```", PAGE, re.S))
COMMANDS = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.S)).splitlines()

# Python imports this as it starts. It taps space until the drums are in, and closes the window.
PLAYER_OF_THE_GAME = """
import sys, threading, time

def play():
    while not hasattr(game := sys.modules["__main__"], "running"):
        time.sleep(0.05)
    pygame = game.pygame
    while game.music.muted:
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_SPACE))
        time.sleep(0.07)
    time.sleep(0.5)
    pygame.event.post(pygame.event.Event(pygame.QUIT))

if sys.orig_argv[-1] == "game.py":
    threading.Thread(target=play, daemon=True).start()
"""


class Reader:
    """Someone who types the tutorial's commands, in order, into a real terminal."""

    def __init__(self, folder):
        self.terminal = Terminal(folder)
        self.commands = list(COMMANDS)
        self._recording = folder / "mixer.raw"

    def begin(self, expected):
        command = self.commands.pop(0)
        assert expected in command
        self._recording.unlink(missing_ok=True)
        self._done = rf"{len(self.commands)} to go, status (\d+)"
        self.terminal.press(
            f"clear; {command}; echo {len(self.commands)} to go, status $?", "Enter"
        )
        return command

    def finish(self):
        status = self.terminal.shows(self._done, seconds=600)[1]
        assert status == "0", self.terminal.screen()
        assert not re.search("warning:|error:|Traceback", self.terminal.screen())

    def run(self, expected):
        command = self.begin(expected)
        self.finish()
        return command

    def heard(self):
        return Capture(self._recording).read()[:, 0]


def assert_sounds_like(heard, expected):
    """It has the same energy in each semitone. A stall could add a gap, so samples may differ."""

    def by_semitone(samples):
        power = np.abs(np.fft.rfft(samples, 1 << 21)) ** 2
        edges = hertz(np.arange(24, 120) - 0.5)
        return np.histogram(np.fft.rfftfreq(1 << 21, 1 / 44100), edges, weights=power)[0]

    wanted = by_semitone(expected)
    assert np.abs(by_semitone(heard) - wanted).sum() < 0.1 * wanted.sum()


@pytest.fixture
def reader(tmp_path, monkeypatch, rack):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "__pycache__", "tests"))
    (tmp_path / "sitecustomize.py").write_text(PLAYER_OF_THE_GAME)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(clone / "mixer.raw"))
    reader = Reader(clone)
    yield reader
    reader.terminal.close()


def test_every_sample_is_a_command_or_a_file_to_save():
    assert PAGE.count("```") == 2 * (PAGE.count("```sh") + len(FILES))


def test_the_tutorial_can_be_followed(reader, rack, tmp_path):
    for expected in ("venv", "activate", "pip install", "mkdir my-music", "cd my-music"):
        reader.run(expected)
    folder = tmp_path / "clone" / "my-music"
    for name, text in FILES.items():
        (folder / name).write_text(text)
    melody, song = FILES["melody.ptttl"], FILES["song.ptttl"]

    ringtone = shlex.split(reader.run("Hello"))[1]
    assert_sounds_like(reader.heard(), render(ringtone))
    reader.run("melody.ptttl")
    assert_sounds_like(reader.heard(), render(melody))
    reader.run("--transpose -12")
    assert_sounds_like(reader.heard(), render(schedule(melody, transpose=-12, wave="triangle")))
    reader.run("--loops 1")
    assert_sounds_like(reader.heard(), render(schedule(song, loops=1)))

    reader.begin("--watch")
    reader.terminal.shows("1 lead  2 chords  3 drums")
    reader.terminal.shows(r"bar [2-5] beat [1-4]  tune")
    (folder / "song.ptttl").write_text(song := song.replace("4a,", "4c6,"))
    reader.terminal.shows("saved: it comes in on the next bar")
    reader.terminal.press("q")
    reader.finish()
    reader.run("-o song.wav")
    written = np.frombuffer((folder / "song.wav").read_bytes()[44:], "<i2")
    assert_is(written / 32767, render(song))

    reader.run("game.py")
    assert int(reader.terminal.shows(r"Score: (\d+)")[1]) >= 4 and rms(reader.heard()) > 0.02

    synth = rack.recorder("synth")
    reader.run("--list-ports")
    reader.terminal.shows(r"1  synth")
    reader.run("--program")
    programs = {m.channel + 1: m.program + 1 for m in synth.heard("program_change")}
    assert programs == {1: 74, 2: 12, 10: 1}
    whole_song = len(schedule(song).notes)
    assert len(notes(synth.messages())) == whole_song
    assert any(message.pitch for message in synth.heard("pitchwheel"))
    reader.run("--track lead")
    lead = [(0, note.note) for note in schedule(song, tracks=["lead"]).notes]
    assert [note[2:] for note in notes(synth.messages())[whole_song:]] == lead
    assert reader.commands == []
