"""The wheel, in a new environment outside the checkout. These tests download packages."""

import os
import re
import socket
import sys

import pytest

from ptttl_play import render
from support.installs import build_wheel, call, install
from support.midi import notes
from support.needs import ROOT
from support.sound import band_db, cents, hertz, pitch, trimmed

SONG = "x:d=4,o=4,b=240:a,c5"


@pytest.fixture(scope="module")
def scripts(wheel, tmp_path_factory):
    example = build_wheel(tmp_path_factory.mktemp("osc"), ROOT / "examples" / "ptttl-osc")
    return install(
        sys.executable, tmp_path_factory.mktemp("env"), wheel, example, "pyinstaller", "pgzero"
    )


@pytest.mark.parametrize("sink", ["pygame", "sfx"])
def test_it_plays_through_the_mixer(scripts, capture, tmp_path, sink):
    call(scripts / "ptttl-play", "--sink", sink, SONG, cwd=tmp_path)
    assert trimmed(capture.read())[:, 0] == pytest.approx(
        trimmed(render(SONG), 0.5 / 32767), abs=1e-4
    )


def test_it_plays_through_rtmidi(scripts, rack, tmp_path):
    recorder = rack.recorder()
    call(scripts / "ptttl-play", "--sink", "midi", SONG, cwd=tmp_path)
    assert [note[3] for note in notes(recorder.messages())] == [69, 72]


def test_the_demo_and_the_types_are_in_the_wheel(scripts, tmp_path):
    assert "Paper Lanterns" in call(
        scripts / "ptttl-play", "--demo", "--sink", "json", cwd=tmp_path
    )
    assert len(list(scripts.parent.glob("lib/*/site-packages/ptttl_*/py.typed"))) == 4


def test_the_example_sink(scripts, tmp_path):
    assert "--osc-to" in call(scripts / "ptttl-play", "--list-sinks", cwd=tmp_path)
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(10)
        address = f"127.0.0.1:{server.getsockname()[1]}"
        call(scripts / "ptttl-play", "--osc-to", address, "x:d=2,o=4,b=120:a,c5", cwd=tmp_path)
        packets = [server.recv(100) for _ in range(4)]
    assert [packet.split(b"\0")[0] for packet in packets] == [b"/note/on", b"/note/off"] * 2
    assert [packet[-1] for packet in packets[1::2]] == [69, 72]


def test_a_broken_plugin_breaks_nothing_else(scripts, tmp_path):
    (info := tmp_path / "broken-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ptttl_play.sinks]\nbroken = broken:Sink\n")
    (tmp_path / "broken.py").write_text("import a_driver_that_is_missing")
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path)}}
    listed = call(scripts / "ptttl-play", "--list-sinks", **options)
    assert "unavailable" in listed and "a_driver_that_is_missing" in listed and "--port" in listed
    assert "--osc-to" in call(scripts / "ptttl-play", "--help", **options)
    call(scripts / "ptttl-play", "-o", "a.midi", SONG, **options)


def test_a_frozen_game_plays_its_music(scripts, capture, tmp_path):
    """The song comes from a file, so the tables with which chardet decodes it are needed too."""
    example = (ROOT / "examples" / "music.py").read_text()
    song = re.search(r'load\("(.*)"\)', example)[1]
    (tmp_path / "ode.ptttl").write_text(song)
    (tmp_path / "music.py").write_text(example.replace(song, "ode.ptttl"))
    call(scripts / "pyinstaller", "music.py", cwd=tmp_path)
    call(tmp_path / "dist" / "music" / "music", cwd=tmp_path)
    assert len(trimmed(capture.read())) / 44100 == pytest.approx(16 * 60 / 140, abs=0.01)


# It counts the music's own time, so the machine's speed does not matter.
PRESS_A_KEY_AND_LEAVE = """
import pygame
presses = [pygame.event.Event(pygame.KEYDOWN, key=pygame.K_a, mod=0, unicode="a")]

def update():
    if presses and tunes.music.elapsed > 0.5:
        pygame.event.post(presses.pop())
    elif not presses and not coin.get_num_channels() and tunes.music.elapsed > 2:
        assert music.__name__ == "pgzero.music"
        exit()

pgzrun.go()
"""


@pytest.mark.parametrize("runner", ["python", "pgzrun"])
def test_the_pygame_zero_example(scripts, capture, tmp_path, runner):
    example = (ROOT / "examples" / "pygame_zero.py").read_text()
    assert example in (ROOT / "docs" / "games.md").read_text("utf-8")
    (tmp_path / "game.py").write_text(example.replace("pgzrun.go()", PRESS_A_KEY_AND_LEAVE))
    call(scripts / runner, "game.py", cwd=tmp_path, timeout=60)
    heard = trimmed(capture.read())[:, 0]  # Pygame Zero opens the mixer at 22,050 Hz
    assert cents(pitch(heard[:4000], 22050, hertz(60)), hertz(60)) < 5
    coin = max(band_db(heard[at:][:4000], 22050, 1300, 1340) for at in range(11025, 44100, 2000))
    assert coin > band_db(heard[:4000], 22050, 1300, 1340) + 10
