"""Music with its real thread, beside a game that quits, or that has threads of its own.

Nothing here depends on how fast the machine is.
"""

import gc
import random
import signal
import sys
import threading
import weakref

import pygame
import pytest

from ptttl_play import DeviceError, Player, play, render
from ptttl_pygame import Music, load_sound, mixer_calls, ring
from ptttl_pygame.mixer import open_mixer
from support.needs import python, until
from support.sound import assert_is

pytestmark = pytest.mark.portability

LOOPED = "//@ loop 2\n//@ track 1 release=200 pan=0.5\nx:b=233,d=8,o=5:c,e,g,c6,4a,4fv|2c3,2f3"
DRONE = "//@ track 1 wave=sine\n//@ track 2 wave=sine\nx:d=1,b=20:a3|e3"


@pytest.mark.parametrize("module", [pygame.mixer, pygame], ids=["mixer", "pygame"])
def test_quitting_waits_until_we_have_left_the_mixer(capture, module):
    capture.start()
    with mixer_calls.lock:
        (thread := threading.Thread(target=module.quit)).start()
        thread.join(0.2)
        assert pygame.mixer.get_init()
    thread.join()
    assert not pygame.mixer.get_init()


@pytest.mark.parametrize("ending", ["", "pygame.quit()", "music.stop(); pygame.quit()"])
@pytest.mark.slow
def test_quitting_at_any_moment_is_quiet(ending):
    done = python(
        "import time, pygame\nfrom ptttl_pygame import music\nmusic.load('x::c')\n"
        "for n in range(25):\n"
        "    music.play(-1); time.sleep(n / 200); n % 2 and music.stop(); pygame.mixer.quit()\n"
        f"music.play(-1)\n{ending}"
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_none_of_our_sounds_is_freed_from_a_quit_until_the_next_mixer(capture, monkeypatch):
    """One that is freed inside quit, or on our thread meanwhile, can crash the game."""
    make, sounds = pygame.mixer.Sound, weakref.WeakSet()

    def watched(**options):
        sounds.add(sound := make(**options))
        return sound

    monkeypatch.setattr(pygame.mixer, "Sound", watched)
    capture.start()
    player = play("x:b=4:a4")
    assert len(before := set(map(id, sounds))) > 5
    pygame.mixer.quit()
    player.wait()
    del player
    gc.collect()
    assert set(map(id, sounds)) == before
    capture.music("x:b=4:a4")
    assert len(sounds) == 2  # the new ring buffer, and the silence that parks a channel


@pytest.mark.posix
def test_starting_the_mixer_leaves_the_process_as_it_was():
    done = python(
        "import os, signal, time; del os.environ['PYGAME_HIDE_SUPPORT_PROMPT']\n"
        "before = dict(os.environ)\nimport ptttl_play; ptttl_play.play('x::c')\n"
        "assert os.environ == before\nsignal.raise_signal(signal.SIGTERM); time.sleep(1)"
    )
    assert (done.returncode, done.stdout) == (-signal.SIGTERM, "")


def test_with_no_device(monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "none-such")
    with pytest.raises(DeviceError, match=r"no audio device.*allow_silence"):
        Music().load(DRONE)
    with Music(allow_silence=True) as music:
        beats = []
        music.on("beat", beats.append)
        music.load("x:b=600:c,d")
        music.play()
        music.wait()
        assert len(beats) == 2 and music.position == pytest.approx(0.2)


def test_a_ring_that_waits_for_the_gil_in_its_hand_over_has_not_stopped(capture, monkeypatch):
    monkeypatch.setattr(ring, "_USUAL_SECONDS", 1)
    monkeypatch.setattr(ring, "_LEAST_SECONDS", 1)
    capture.start()
    mixer, channel = open_mixer(), pygame.mixer.Channel(0)
    playing = ring.PlayingRing(mixer, ring.Ring(mixer), channel)
    usual_interval = sys.getswitchinterval()
    sys.setswitchinterval(100)  # so that SDL's audio thread does not get the GIL
    try:
        playing.start()
        playing.queue_if_due(0)
        while channel.get_busy():
            pass
        in_the_hand_over = playing.is_ours, playing.ended
    finally:
        sys.setswitchinterval(usual_interval)
    assert in_the_hand_over == (True, False)
    until(lambda: playing.ended)


def test_in_a_browser_music_is_refused_and_effects_work(capture, monkeypatch):
    music = capture.music(DRONE)
    monkeypatch.setattr(sys, "platform", "emscripten")
    before = threading.enumerate()
    with pytest.raises(DeviceError, match="load_sound works there"):
        music.play()
    assert threading.enumerate() == before and load_sound(DRONE).get_length() > 11


def test_the_sfx_sink(capture):
    capture.start()
    with Player("sfx") as player:
        player.load("x:b=240:c,e")
        with pytest.raises(ValueError, match="forever"):
            player.play(-1)
        player.play(1)
        until(lambda: not pygame.mixer.get_busy())
    assert_is(capture.samples()[:, 0], render("x:b=240:c,e,c,e"))


def test_a_thousand_calls_from_two_threads(capture):
    before = threading.enumerate()
    music = capture.music(LOOPED)

    def jumble(seed):
        rng = random.Random(seed)
        calls = [
            lambda: music.play(rng.choice([0, -1]), rng.random(), rng.choice([0, 30])),
            lambda: music.load(LOOPED),
            lambda: music.queue(DRONE),
            lambda: music.transition(LOOPED, rng.choice(["now", "beat", "bar", "loop"]), fade_ms=9),
            lambda: music.seek(rng.uniform(0, 2)),
            lambda: music.fadeout(rng.uniform(0, 50)),
            lambda: music.set_speed(rng.uniform(0.5, 4)),
            lambda: music.set_transpose(rng.randint(-12, 12)),
            lambda: music.set_volume(rng.random(), 20),
            lambda: rng.choice([music.mute, music.unmute, music.solo])(rng.randrange(2)),
            lambda: music.wait(rng.choice([0, 0, 0.15])),
            *(music.pause, music.unpause, music.stop, music.get_pos, music.get_busy),
        ]
        for _ in range(500):
            rng.choice(calls)()

    music.on("note", lambda event: music.position)
    threads = [threading.Thread(target=jumble, args=(seed,), daemon=True) for seed in (1, 2)]
    for thread in threads:
        thread.start()
    until(lambda: not any(thread.is_alive() for thread in threads), 200)
    music.stop()
    assert music.wait(30)
    until(lambda: threading.enumerate() == before)
    assert not mixer_calls.music_outputs and not mixer_calls.layout.claimed_channels()
