"""Music shares the mixer's channels with the game, and leaves the game's own whole."""

import numpy as np
import pygame
import pytest

from ptttl_play import render
from support.sound import assert_is, rms, trimmed

DRONE = "//@ track 1 wave=sine sustain=1\nx:d=1,b=1:a4"


def hush():
    return pygame.mixer.Sound(buffer=bytes(44100 * 4))


def channels():
    return [pygame.mixer.Channel(index) for index in range(pygame.mixer.get_num_channels())]


def take(*indexes):
    for index in indexes:
        pygame.mixer.Channel(index).play(hush(), loops=-1)


def test_the_number_of_channels_is_never_lowered_and_ours_are_used_again(mixer, monkeypatch):
    counts, set_num_channels = [], pygame.mixer.set_num_channels
    monkeypatch.setattr(
        pygame.mixer, "set_num_channels", lambda n: (counts.append(n), set_num_channels(n))
    )
    for _ in range(3):
        music = mixer.music("x:b=240:c")
        music.play()
        pool = channels()
        music.wait()
        assert counts == [13] and not pygame.mixer.get_busy()
        pool[-1].play(sound := hush())
        assert pool[-1].get_sound() is sound
        pool[-1].stop()


def test_a_game_that_forces_its_way_in_adds_only_so_many_channels(mixer):
    music = mixer.music(DRONE)
    music.play()
    for _ in range(200):
        pygame.mixer.find_channel(True).play(hush(), loops=-1)
        mixer.run(0.07)
    assert pygame.mixer.get_num_channels() <= 15
    mixer.run(1)
    assert rms(mixer.samples()[-22050:]) == pytest.approx(rms(render(DRONE)[:22050]), rel=0.02)


def test_a_game_that_adds_a_channel_whenever_it_runs_out(mixer):
    music = mixer.music(DRONE)
    music.play()
    for _ in range(20):
        pygame.mixer.set_num_channels(pygame.mixer.get_num_channels() + 1)
        mixer.run(1)
    assert pygame.mixer.get_num_channels() <= 8 + 20 + 10


def test_we_move_above_a_number_that_the_game_has_raised(mixer):
    music = mixer.music("x:b=240:c")
    music.play()
    music.wait()
    pygame.mixer.set_num_channels(32)
    music.play()
    mixer.run(0.1)
    assert music.playing and not any(channel.get_busy() for channel in channels()[:32])


def test_panning_every_channel_does_not_pan_the_music_for_good(mixer):
    music = mixer.music(DRONE)
    music.play()
    mixer.run(0.5)
    for channel in channels():
        channel.set_volume(1, 0)
    mixer.run(0.3)
    left, right = mixer.samples().T
    assert np.count_nonzero(left != right) < 4410 and rms(right[-4410:]) > 0.1


def test_a_slider_that_sets_every_channel_in_every_frame_is_hardly_heard(mixer):
    music = mixer.music(DRONE)
    music.play()
    for frame in range(120):
        for channel in channels() if frame > 20 else ():
            channel.set_volume(0.2)
        mixer.run(1 / 60)
    heard = mixer.samples()[:, 0]
    assert rms(heard[-44100:]) > 0.85 * rms(heard[6000:12000])
    assert music.elapsed == pytest.approx(len(trimmed(heard)) / 44100, abs=0.03)


def test_two_at_once_beside_the_games_own_sounds(mixer):
    one, two = mixer.music("x:b=60:a4", wave="sine"), mixer.music("x:b=60:e5", wave="sine")
    one.play()
    two.play()
    mixer.run(0.2)
    assert not any(channel.get_busy() for channel in channels()[:8])
    sound = hush()
    assert all(sound.play() for _ in range(8))
    assert all(channel.get_sound() is sound for channel in channels()[:8])
    one.wait()
    two.wait()
    heard = trimmed(mixer.samples())[:, 0]
    alone = rms(render("x:b=60:a4", wave="sine"))
    assert (heard**2).sum() / 44100 == pytest.approx(2 * alone**2, rel=0.01)


UPSETS = {
    "stop": lambda mixer: pygame.mixer.stop(),
    "pause": lambda mixer: (mixer.pause(), mixer.run(0.5), mixer.unpause()),
    "fewer channels": lambda mixer: pygame.mixer.set_num_channels(2),
    **{f"channel {n} taken": lambda mixer, n=n: take(n) for n in range(8, 13)},
    "all taken": lambda mixer: take(*range(13)),
    "263": lambda mixer: (pygame.mixer.set_num_channels(300), take(263), pygame.mixer.stop()),
    "fadeout": lambda mixer: pygame.mixer.fadeout(1),  # SDL times a fade by the real clock
    "volume": lambda mixer: [channel.set_volume(0.2) for channel in channels()],
}


@pytest.mark.parametrize("upset", UPSETS)
@pytest.mark.parametrize("seconds_before", [0, 6], ids=["early", "with the ring queued"])
def test_it_plays_on_after_the_game_has_used_the_mixer(mixer, monkeypatch, upset, seconds_before):
    monkeypatch.setattr("ptttl_pygame.ring._USUAL_SECONDS", 8)
    music = mixer.music(f"x:d=4,b=60:{'p,' * seconds_before}c4,p,a4", wave="sine")
    music.play()
    mixer.run(seconds_before + 0.3)
    UPSETS[upset](mixer)
    pygame.time.wait(3)
    music.wait()
    heard = trimmed(mixer.samples())[:, 0]
    assert_is(heard[-44100:], render("x:b=60:a4", wave="sine")[2:])
    assert np.count_nonzero(heard) / 44100 == pytest.approx(2.02, abs=0.05)
