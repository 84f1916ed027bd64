"""pygame's own tests of mixer.music, from its package, on ours. Songs stand in for their audio."""

import os
import shutil
import sys
import unittest
from importlib import import_module
from unittest import mock

import pygame
import pytest

from ptttl_play import ParseError, render
from ptttl_pygame import Music
from support.sound import rms, trimmed

with mock.patch.object(sys, "path", [*sys.path]):  # pygame's tests put their package on it
    theirs = import_module("pygame.tests.mixer_music_test")
example_path = theirs.example_path

SONG = "house:d=1,b=132:c,e,g,c"  # as long as their recording
AUDIO = (".mp3", ".ogg", ".wav", ".flac", ".wv", ".opus", ".xm")
CODECS_ONLY = {"test_music_get_metadata"}  # reads the ID3 tags of an MP3 file
# These sleep, or compare times on the real clock.
TIMED = ("rewind", "start_time", "pause", "get_busy", "_pos", "fadeout", "stop", "endevent")
NAMES = unittest.TestLoader().getTestCaseNames(theirs.MixerMusicModuleTest)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=pytest.mark.game_clock if any(word in name for word in TIMED) else ()
        )
        for name in NAMES
        if name not in CODECS_ONLY
    ],
)
def test_pygames_own(name, tmp_path, monkeypatch):
    (data := tmp_path / "data").mkdir()
    for file in os.listdir(example_path("data")):
        if file.endswith(AUDIO):
            (data / file).write_text(SONG)
        elif file.endswith((".mid", "city.png")):
            shutil.copy(example_path(os.path.join("data", file)), data)
    monkeypatch.setattr(theirs, "example_path", lambda name: str(tmp_path / name))
    monkeypatch.setattr(pygame.mixer, "get_soundfont", lambda: "any", raising=False)
    with Music() as music:
        monkeypatch.setattr(pygame.mixer, "music", music)
        result = unittest.TestResult()
        unittest.TestSuite([theirs.MixerMusicModuleTest(name)]).run(result)
    pygame.quit()
    assert result.testsRun == 1 and not result.errors + result.failures + result.skipped


def test_pygames_ways_to_name_a_song(capture, tmp_path):
    (path := tmp_path / "é.rtttl").write_text(SONG)
    music = capture.music()
    with pytest.raises(pygame.error, match="no song"):
        music.get_metadata()
    for song in ({"filename": path}, {"filename": os.fsencode(path)}, {"source": SONG.encode()}):
        music.unload()
        music.load(**song)
        assert music.get_metadata() == {
            "title": "house",
            "album": "",
            "artist": "",
            "copyright": "",
        }
    assert music.get_metadata("other::c")["title"] == "other"


@pytest.mark.parametrize(
    ("song", "kind"),
    [("x::z", ParseError), ("gone.ptttl", FileNotFoundError), (b"gone.ptttl", FileNotFoundError)],
)
@pytest.mark.parametrize("verb", ["load", "queue", "transition", "get_metadata"])
def test_errors_are_pygames_too(capture, verb, song, kind):
    with pytest.raises(pygame.error) as caught:
        getattr(capture.music(), verb)(song)
    assert isinstance(caught.value, kind)


def test_times_below_zero(capture):
    music = capture.music(SONG)
    music.play(start=-1, fade_ms=-1)
    assert music.get_busy() and music.position < 1
    music.fadeout(-1)
    assert not music.get_busy()


def test_a_load_lets_the_fade_out_finish(mixer):
    music = mixer.music("a:b=4:a4", wave="sine")
    music.play()
    mixer.run(0.3)
    music.fadeout(1000)
    music.load("b:b=240:e5")
    assert not music.get_busy() and music.get_metadata()["title"] == "b"
    music.play()
    assert music.get_busy()
    music.wait()
    heard, second = trimmed(mixer.samples())[:, 0], trimmed(render("b:b=240:e5"), 0.5 / 32767)
    assert heard[-len(second) :] == pytest.approx(second, abs=1e-4)
    full = rms(render("a:b=60:a4", wave="sine")[20000:30000])
    assert rms(heard[-len(second) - 23050 :][:2000]) / full == pytest.approx(0.5, abs=0.03)
