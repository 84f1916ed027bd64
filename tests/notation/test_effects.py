"""Effects from a name."""

import json
import random
import wave

import numpy as np
import pytest

from ptttl_play import effect, parse, render
from ptttl_play.notation.effects import RECIPES
from support.needs import run
from support.songs import songs_in
from support.sound import band_db, pitch, rms

RATE = 44100


@pytest.mark.parametrize("kind", RECIPES)
def test_a_hundred_seeds_give_different_clean_lines_that_are_about_equally_loud(kind):
    lines = [effect(kind, seed) for seed in range(100)]
    assert len(set(lines)) == 100
    assert list(songs_in("\n".join(lines))) == list(map(parse, lines))
    for line in lines:
        assert parse(line).warnings == ()
    for line in lines[:20]:
        samples = render(line)
        assert len(samples) < 1.5 * RATE
        assert abs(samples[0]) < 1e-6 and abs(samples[-8:]).max() < 0.001
        loudest = max(rms(samples[n : n + 1500]) for n in range(0, len(samples) - 1500, 200))
        assert 20 * np.log10(loudest) == pytest.approx(-15, abs=2.5)


@pytest.mark.portability
def test_a_seed_gives_one_line_everywhere_and_no_seed_a_new_one():
    state = random.getstate()
    assert effect("laser", seed=7) == LASER
    assert len({effect("laser") for _ in range(5)}) == 5
    assert random.getstate() == state
    with pytest.raises(ValueError, match="one of coin, laser"):
        effect("lazer")


LASER = "laser:d=4,b=143,wave=sawtooth,decay=455,sustain=0,volume=0.72:cutoff=8548>2019,c8>g4"


@pytest.mark.parametrize("seed", range(5))
def test_a_laser_falls_a_power_up_rises_and_an_explosion_is_dull_noise_that_dies_away(seed):
    laser, powerup, jump, explosion = (
        np.array_split(render(effect(kind, seed)), 8)
        for kind in ("laser", "powerup", "jump", "explosion")
    )
    assert pitch(laser[6], RATE) < pitch(laser[0], RATE) / 2
    assert pitch(powerup[6], RATE) > pitch(powerup[0], RATE) * 2
    assert pitch(jump[6], RATE) > pitch(jump[0], RATE) * 1.3
    whole = np.concatenate(explosion)
    assert band_db(whole, RATE, 4000, 20000) < band_db(whole, RATE, 20, 2000) - 25
    assert rms(explosion[7]) < rms(explosion[3]) / 5 < rms(explosion[0]) / 10
    power = np.abs(np.fft.rfft(whole)) ** 2
    assert power.max() < power.sum() / 20  # no one tone stands out


@pytest.mark.parametrize("kind", RECIPES)
def test_notes_that_are_added_to_a_line_are_heard(kind):
    head, _, notes = effect(kind, 1).rpartition(":")
    first, second = np.array_split(render(f"{head}:{notes},{notes}"), 2)
    assert rms(second) == pytest.approx(rms(first), rel=0.02)


def test_the_command_prints_the_line_and_writes_its_sound(tmp_path):
    done = run("--effect", "Laser", "--seed", 7, "-o", tmp_path / "a.wav")
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{LASER}\n", "")
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert file.getnframes() == len(render(LASER))
    done = run("--effect", "laser", "--seed", 7, "--sink", "json")
    assert json.loads(done.stdout)["name"] == "laser" and done.stderr == f"{LASER}\n"
    for words, message in (
        (["--effect", "bang"], "one of coin"),
        (["--seed", 1, "x::c"], "--effect"),
    ):
        done = run(*words)
        assert done.returncode == 2 and message in done.stderr
