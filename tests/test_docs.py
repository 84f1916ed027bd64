"""The examples, and every sample in today's manual and in the released ones."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ptttl_play
import ptttl_pygame
from support import manual, public_api
from support.manual import words_in_code
from support.needs import ROOT, run
from support.sound import band_db, rms

RELEASED = json.loads(public_api.RELEASED.read_text())
NEEDS_SYNTH = re.compile(r'minilogue|"midi"|--sink midi|--panic')


def samples(language):
    """Today's samples, and those of the released manuals that have changed since."""
    today = manual.samples(ROOT, language)
    released = enumerate(RELEASED[language])
    older = {f"released-{number}": code for number, code in released if code not in today.values()}
    return [
        pytest.param(code, id=name, marks=[pytest.mark.jack] if NEEDS_SYNTH.search(code) else [])
        for name, code in (today | older).items()
    ]


@pytest.fixture
def check(tmp_path, request, monkeypatch):
    """Runs a sample in a folder that has the files, and the synth, that the manual speaks of."""
    shutil.copytree(ROOT / "examples" / "songs" / "effects", tmp_path / "effects")
    for name in ("theme", "boss"):
        shutil.copy(ROOT / "examples" / "songs" / "drift.ptttl", tmp_path / f"{name}.ptttl")
    [level] = re.findall(r"```ptttl\n(.*?)```", (ROOT / "docs/games.md").read_text("utf-8"), re.S)
    (tmp_path / "level.ptttl").write_text(level)
    ptttl_play.save("hello::c", tmp_path / "hello.wav")
    (tmp_path / "song.ptttl").write_text("song:d=8,o=5,b=200:c,e,gv|4c4,g3")
    (tmp_path / "ringtones.txt").write_text("one:b=600:c\ntwo:b=600:d\n")
    ptttl_play.save(tmp_path / "song.ptttl", tmp_path / "piece.mid")

    def check(*command):
        if NEEDS_SYNTH.search(command[-1]):
            if os.name != "posix":  # there is no JACK, so the port is a stand-in
                command = (*command[:-1], command[-1].replace("minilogue", "kept"))
                monkeypatch.setenv("MIDO_BACKEND", "support.midi")
                monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
            else:
                request.getfixturevalue("rack").recorder("minilogue")
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        options = {"cwd": tmp_path, "env": {**os.environ, "PATH": path}, "timeout": 120}
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, **options)
        assert done.returncode == 0 and b"Traceback" not in done.stderr, done.stderr.decode()

    return check


@pytest.mark.parametrize("code", samples("python"))
@pytest.mark.slow
def test_python_samples(check, code):
    check(sys.executable, "-c", code)


@pytest.mark.parametrize("code", samples("sh"))
@pytest.mark.posix
@pytest.mark.slow
def test_shell_samples(check, code):
    check("bash", "-e", "-o", "pipefail", "-c", code)


@pytest.mark.parametrize("code", samples("ptttl"))
def test_song_samples(code):
    assert not ptttl_play.parse(code).warnings


def test_links_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
    links = [
        (page.parent / to if to else page, anchor)
        for page in pages
        for to, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    ]
    assert links and not [path for path, _ in links if not path.exists()]
    assert not [(path, anchor) for path, anchor in links if anchor and anchor not in anchors(path)]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_a_name_counts_only_as_a_whole_word_in_code():
    words = words_in_code("Turn it on, and play `player.position` with `--sink-name`.")
    assert {"position", "--sink-name"} <= words and not words & {"on", "play", "--sink"}


@pytest.mark.parametrize(
    ("pages", "names"),
    [
        (["api", "writing-a-sink"], lambda: ptttl_play.__all__),
        (["api"], lambda: dir(ptttl_play.Player)),
        (["api", "writing-a-sink"], lambda: dir(ptttl_play.Synth)),
        (["writing-a-sink"], lambda: [*dir(ptttl_play.Output), *dir(ptttl_play.Plan)]),
        (["games"], lambda: ptttl_pygame.__all__),
        (["games"], lambda: set(dir(ptttl_pygame.Music)) - set(dir(ptttl_play.Player))),
        (["games"], lambda: vars(ptttl_pygame.SoundBank)),
        (["command-line", "midi"], lambda: re.findall(r"--[a-z-]+", run("--help").stdout)),
    ],
    ids=[
        "ptttl_play",
        "Player",
        "Synth",
        "Output and Plan",
        "ptttl_pygame",
        "Music",
        "SoundBank",
        "options",
    ],
)
def test_every_public_name_and_option_is_on_its_page_of_the_manual(pages, names):
    texts = [(ROOT / "docs" / f"{page}.md").read_text("utf-8") for page in pages]
    words = words_in_code(*texts)
    assert [name for name in names() if name[0] != "_" and name not in words] == []


@pytest.mark.portability
def test_the_example_songs_have_no_slip():
    done = run("--check", "--demo", ROOT / "examples" / "songs")
    assert done.returncode == 0 and "0 errors, 0 warnings" in done.stderr
    assert run("--check", "--strict", ROOT / "examples" / "songs" / "shower.ptttl").returncode == 0


@pytest.mark.portability
def test_the_example_effects(capture):
    done = subprocess.run([sys.executable, ROOT / "examples" / "effects.py"], capture_output=True)
    assert done.returncode == 0 and len(done.stdout.splitlines()) == 7
    silences = np.diff(np.flatnonzero(capture.read()[:, 0]))
    assert np.count_nonzero(silences > 5000) == 6


@pytest.mark.slow
def test_the_game_plays_itself(capture):
    command = [sys.executable, ROOT / "examples" / "catch.py", "--autoplay"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0 and "ending in Shower" in done.stdout, done.stderr
    assert rms(capture.read()) > 0.03


def test_the_games_pause_muffles_the_music(mixer, monkeypatch):
    import pygame

    mixer.start()
    pygame.init()
    music = mixer.music()
    monkeypatch.setattr("ptttl_pygame.game_music.Music", lambda allow_silence: music)
    game = runpy.run_path(str(ROOT / "examples" / "catch.py"))["Game"]()
    mixer.run(2)
    for kind in (pygame.KEYDOWN, pygame.QUIT):
        pygame.event.post(pygame.event.Event(kind, key=pygame.K_SPACE))
    game.run()
    mixer.run(2)
    playing, paused = (
        mixer.samples()[at:][:44100, 0] * np.hanning(44100) for at in (44100, -44100)
    )
    assert band_db(playing, 44100, 4000, 20000) - band_db(paused, 44100, 4000, 20000) > 30
