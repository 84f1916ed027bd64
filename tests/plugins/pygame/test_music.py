"""Music, as it comes out of the real SDL mixer."""

import random
import signal
import threading
import time
import weakref

import numpy as np
import pygame
import pytest

from ptttl_play import DeviceError, Player, render, schedule
from ptttl_pygame import Music, load_sound, quitting
from ptttl_pygame.mixer import open_mixer
from ptttl_pygame.probe import Probe
from ptttl_pygame.ring import Ring
from ptttl_pygame.stream import Stream
from support.needs import python, until
from support.sound import cents, hertz, pitch, rms, sharpest_bend, trimmed, vibrato

LOOPED = "//@ loop 2\n//@ track 1 release=200 pan=0.5\nx:b=233,d=8,o=5:c,e,g,c6,4a,4fv|2c3,2f3"
DRONE = "//@ track 1 wave=sine\n//@ track 2 wave=sine\nx:d=1,b=20:a3|e3"
STEP = 1.01 / 32767


def assert_is(heard, expected):
    """Sample for sample, from the first sound to the last."""
    heard, expected = trimmed(heard), trimmed(np.rint(expected * 32767) / 32767)
    assert len(heard) == len(expected)
    assert abs(heard - expected).max() <= STEP


def take_channel(index):
    pygame.mixer.Channel(index).play(pygame.mixer.Sound(buffer=bytes(4096)), loops=-1)


def play_on(music, seconds):
    """Let this much more be heard, however long the machine takes over it."""
    goal = music.elapsed + seconds
    until(lambda: music.elapsed >= goal)


def test_a_chord_and_a_vibrato(capture):
    music = capture.music("x:d=4,b=60,o=4:c,p,2a4v6-20|e|g", wave="sine")
    music.play()
    music.wait()
    heard = trimmed(capture.samples())[:, 0]
    assert len(heard) / 44100 == pytest.approx(4, abs=0.002)
    for note in (60, 64, 67):
        assert cents(pitch(heard[:44100], 44100, hertz(note)), hertz(note)) < 2
    assert vibrato(heard[88200:], 44100, 300, 600) == pytest.approx((440, 6, 20), rel=0.01)


@pytest.mark.parametrize("spin", [0, 1])
def test_an_intro_and_three_loops_are_the_rendering(capture, spin):
    music = capture.music(LOOPED)
    music.play(loops=3)
    end = time.perf_counter() + spin
    while time.perf_counter() < end:
        pass
    music.wait()
    assert_is(capture.samples(), render(schedule(LOOPED, loops=3), channels=2))


def test_a_queued_song_joins_to_the_sample_under_the_tail(capture):
    first, second = "//@ track 1 release=300\na:d=4,b=240:c,e,g", "b:b=240:g4,c4"
    music = capture.music(first)
    music.queue("dropped::c")
    music.queue(second)
    music.play()
    music.wait()
    expected = np.pad(render(second), (33075, 0))
    expected[: len(render(first))] += render(first)
    assert_is(capture.samples()[:, 0], expected)


def test_a_transition_lands_on_the_bars_sample(capture):
    music = capture.music("a:d=4,b=130:c,d,e,f,g,a,b,c")
    music.play(-1)
    play_on(music, 0.2)
    music.transition("b:d=4,b=130:c4,g4", "bar", loops=0)
    music.wait()
    assert_is(capture.samples()[:, 0], render("ab:d=4,b=130:c,d,e,f,c4,g4"))


@pytest.mark.parametrize("rate", [11025, 48000])
@pytest.mark.parametrize(
    ("size", "channels"), [(8, 1), (-8, 2), (16, 2), (-16, 1), (32, 2), (-16, 4), (32, 6)]
)
def test_every_mixer_format(capture, rate, size, channels):
    capture.start(rate, size, channels)
    effect = load_sound("x:b=120:a4", "sine")
    assert effect.get_length() == pytest.approx(0.5, abs=1e-3)
    music = capture.music("x:b=120:a4", wave="sine")
    music.play()
    music.wait()
    assert pygame.mixer.get_init() == (rate, -32 if size == 32 else size, channels)
    heard = capture.samples()[2048 * (size == 16) :]  # SDL opens unsigned 16-bit with a thump
    heard = trimmed(heard - heard[-1], 0.02)
    assert len(heard) / rate == pytest.approx(0.5, abs=0.01 + 0.2 * (size == 16))
    assert cents(pitch(heard[:, 0], rate), 440) < 2
    assert 0.15 < rms(heard[:, 0]) < 0.22 and not heard[:, 2:].any()


@pytest.mark.posix  # on Windows, SDL lets no one read its file while it writes
@pytest.mark.parametrize(
    ("rate", "buffer"),
    [(44100, 512), (22050, 4096), pytest.param(44100, 8192, marks=pytest.mark.slow)],
)
def test_no_control_clicks_and_nothing_follows_a_stop(capture, rate, buffer):
    capture.start(rate, buffer=buffer)
    music = capture.music(DRONE)
    music.play(fade_ms=50)
    for control in (
        lambda: (music.pause(), time.sleep(0.2), music.unpause()),
        lambda: music.set_pos(3.3),
        lambda: music.mute(0),
        lambda: music.unmute(0, fade_ms=60),
        lambda: music.set_volume(0.3),
        lambda: music.set_volume(1, fade_ms=50),
        lambda: music.set_speed(1.5),
        lambda: music.set_transpose(-3),
        lambda: music.transition(DRONE, "now", fade_ms=80),
        lambda: music.transition(DRONE, "now"),
        music.rewind,
        music.play,
        music.stop,
    ):
        play_on(music, 0.15)
        control()
    assert not music.get_busy() and music.get_pos() == -1
    stopped = len(capture.read())
    until(lambda: len(capture.read()) > stopped + rate)
    heard = capture.samples()[:, 0]
    assert rms(trimmed(heard)) > 0.05 and sharpest_bend(heard) < 0.002 * (44100 / rate) ** 2
    assert not heard[stopped + 8192 + 2 * buffer :].any()


def test_changes_are_heard(capture):
    music = capture.music(DRONE)
    music.play()
    play_on(music, 0.6)
    music.solo(0)
    music.set_transpose(12)
    play_on(music, 0.6)
    music.fadeout(300)
    music.wait()
    heard = trimmed(capture.samples())[:, 0]
    before, after = heard[8000:22000], heard[-30000:-16000]
    assert cents(pitch(after, 44100), 440) < 2
    assert rms(after) / rms(before) == pytest.approx(0.5**0.5, abs=0.02)
    assert rms(heard[-3000:]) < rms(after) / 4


def test_two_at_once_beside_the_games_own_sounds(capture):
    one, two = capture.music("x:b=60:a4", wave="sine"), capture.music("x:b=60:e5", wave="sine")
    one.play()
    two.play()
    assert not any(pygame.mixer.Channel(index).get_busy() for index in range(8))
    hush = pygame.mixer.Sound(buffer=bytes(44100 * 4))
    assert all(hush.play() for _ in range(8))
    assert all(pygame.mixer.Channel(index).get_sound() is hush for index in range(8))
    one.wait()
    two.wait()
    assert pygame.mixer.get_num_channels() == 8
    heard = trimmed(capture.samples())[:, 0]
    alone = rms(render("x:b=60:a4", wave="sine"))
    assert (heard**2).sum() / 44100 == pytest.approx(2 * alone**2, rel=0.01)


@pytest.mark.parametrize(
    "upset",
    [
        pygame.mixer.stop,
        lambda: (pygame.mixer.pause(), time.sleep(0.5), pygame.mixer.unpause()),
        lambda: pygame.mixer.set_num_channels(2),
        lambda: take_channel(8),
        lambda: take_channel(9),
        lambda: [take_channel(index) for index in range(pygame.mixer.get_num_channels())],
        lambda: (pygame.mixer.set_num_channels(300), take_channel(263), pygame.mixer.stop()),
        lambda: pygame.mixer.fadeout(200),
        lambda: [
            pygame.mixer.Channel(i).set_volume(0.2) for i in range(pygame.mixer.get_num_channels())
        ],
    ],
    ids=[
        "stop",
        "pause",
        "fewer channels",
        "taken",
        "probe taken",
        "all taken",
        "263",
        "fadeout",
        "volume",
    ],
)
def test_it_plays_on_after_the_game_has_used_the_mixer(capture, upset):
    music = capture.music("x:d=4,b=60:c4,p,a4", wave="sine")
    music.play()
    play_on(music, 0.3)
    upset()
    music.wait()
    assert_is(trimmed(capture.samples())[-44100:, 0], render("x:b=60:a4", wave="sine")[2:])


@pytest.mark.parametrize("same_player", [True, False])
@pytest.mark.parametrize("seconds", [0, 0.6])
def test_a_pause_menu_can_start_a_song(capture, same_player, seconds):
    level = capture.music("x:b=4:a3", wave="sine")
    level.play()
    play_on(level, 0.2)
    pygame.mixer.pause()
    time.sleep(seconds)
    menu = level if same_player else capture.music()
    menu.load("x:b=120:a4", wave="sine")
    menu.play()
    assert menu.wait(30)
    assert_is(
        trimmed(capture.samples())[-22000:, 0],
        trimmed(render("x:b=120:a4", wave="sine"), 0.5 / 32767)[-22000:],
    )


def test_the_volume_set_in_every_frame(capture):
    music = capture.music(DRONE)
    music.play()
    play_on(music, 0.5)
    for frame in range(31):
        music.set_volume(1 - frame / 40)
        assert music.get_volume() == 1 - frame / 40
        time.sleep(1 / 60)
    play_on(music, 0.8)
    heard = trimmed(capture.samples())[:, 0]
    assert rms(heard[-18000:-4000]) / rms(heard[8000:22000]) == pytest.approx(0.25, abs=0.01)
    assert sharpest_bend(heard) < 0.002


def test_a_channel_that_was_turned_down_is_watched_more_closely_than_a_frame(capture):
    capture.start()
    mixer = open_mixer()
    stream = Stream(mixer, Ring(mixer), np.zeros((44100, 2), mixer.dtype))
    until(lambda: stream.tend() > 1 / 60)

    for _ in range(20):
        pygame.mixer.Channel(8).set_volume(0.2)
        time.sleep(0.01)
        assert stream.tend() < 1 / 60 and pygame.mixer.Channel(8).get_volume() == 1
    stream.close()


def test_a_probe_ends_without_the_interpreter(capture):
    """SDL_mixer does not promise this. An ordinary Sound's channel is emptied by pygame's call."""
    capture.start()
    probe, ordinary = Probe(open_mixer()), pygame.mixer.Sound(buffer=bytes(4096)).play()
    probe.start(0, 1024)
    until(lambda: not pygame.mixer.get_busy() and not ordinary.get_sound())
    assert pygame.mixer.Channel(8).get_sound()


@pytest.mark.parametrize("module", [pygame.mixer, pygame], ids=["mixer", "pygame"])
def test_quitting_waits_until_we_have_left_the_mixer(capture, module):
    capture.start()
    with quitting.lock:
        (thread := threading.Thread(target=module.quit)).start()
        thread.join(0.2)
        assert pygame.mixer.get_init()
    thread.join()
    assert not pygame.mixer.get_init()


def test_quit_and_a_new_init(capture):
    music = capture.music("x:b=120:a4", wave="sine")
    music.play(-1)
    pygame.mixer.quit()
    capture.start(22050, -16, 1)
    assert not music.get_busy()
    music.play()
    music.wait()
    assert_is(capture.samples()[:, 0], render("x:b=120:a4", 22050, wave="sine"))


@pytest.mark.parametrize("ending", ["", "pygame.quit()", "music.stop(); pygame.quit()"])
def test_quitting_at_any_moment_is_quiet(ending):
    done = python(
        "import time, pygame\nfrom ptttl_pygame import music\nmusic.load('x::c')\n"
        "for n in range(25):\n"
        "    music.play(-1); time.sleep(n / 200); n % 2 and music.stop(); pygame.mixer.quit()\n"
        f"music.play(-1)\n{ending}"
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_quit_frees_none_of_our_sounds(capture, monkeypatch):
    """Freeing one lets our threads run inside quit, and pygame then frees a Sound twice."""
    make, sounds = pygame.mixer.Sound, weakref.WeakSet()

    def watched(**options):
        sounds.add(sound := make(**options))
        return sound

    monkeypatch.setattr(pygame.mixer, "Sound", watched)
    music = capture.music("x:b=4:a4")
    assert (before := set(map(id, sounds)))
    pygame.mixer.quit()
    assert set(map(id, sounds)) == before
    music.play()
    assert music.get_busy()


@pytest.mark.posix
def test_starting_the_mixer_leaves_the_process_as_it_was():
    done = python(
        "import os, signal, time; del os.environ['PYGAME_HIDE_SUPPORT_PROMPT']\n"
        "before = dict(os.environ)\nimport ptttl_play; ptttl_play.play('x::c')\n"
        "assert os.environ == before\nsignal.raise_signal(signal.SIGTERM); time.sleep(1)"
    )
    assert (done.returncode, done.stdout) == (-signal.SIGTERM, "")


def test_the_verbs_of_pygame(capture):
    music = capture.music()
    with pytest.raises(pygame.error, match="no song"):
        music.play()
    music.load(DRONE)
    for volume in (0.25, -1):
        music.set_volume(volume)
        assert music.get_volume() == 0.25
    music.play(0, 5.0)
    music.pause()
    assert not music.get_busy() and music.position - music.get_pos() / 1000 == pytest.approx(
        5, 1e-3
    )
    music.unpause()
    assert music.get_busy()
    music.unload()
    assert not music.get_busy() and music.timeline is None


def test_events_are_posted(capture):
    capture.start()
    pygame.display.init()
    music, beat, end = capture.music("x:b=300:c,d,e"), pygame.USEREVENT, pygame.USEREVENT + 1
    music.set_event("beat", beat)
    music.set_endevent(end)
    music.play()
    music.wait()
    events = pygame.event.get([beat, end])
    assert [(e.type, e.beat) for e in events] == [(beat, 0), (beat, 1), (beat, 2), (end, 3)]
    assert events[0].music is music and music.get_endevent() == end
    music.set_endevent()
    assert music.get_endevent() == pygame.NOEVENT


@pytest.mark.posix  # reads SDL's file while it is written
def test_an_event_waits_until_its_sound_has_left_the_mixer(capture):
    music, written = capture.music("x:b=120:c,d,e,f"), []
    music.on("beat", lambda event: written.append(len(capture.read())))
    music.play()
    music.wait()
    start = np.flatnonzero(capture.samples()[:, 0])[0]
    assert len(written) == 4
    assert all(frames - start > 22050 * beat - 4096 for beat, frames in enumerate(written))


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
    assert pygame.mixer.get_num_channels() == 8 and not pygame.mixer.get_busy()
