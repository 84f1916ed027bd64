"""The game's calls act on its own channels as pygame has it, and leave the music alone."""

import numpy as np
import pygame
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import render
from ptttl_pygame import mixer_calls
from support.needs import python
from support.sound import assert_is, rms, sharpest_bend, trimmed

DRONE = "//@ track 1 wave=sine sustain=1\nx:d=1,b=1:a4"
SCALE = "x:d=4,b=240,o=4,wave=sine,sustain=1:c,d,e,f,g,a,b,c5"
PYGAMES_OWN = mixer_calls._pygames_own  # as a game has them if it imported them before us


def hush(seconds=1):
    return pygame.mixer.Sound(buffer=bytes(round(44100 * seconds) * 4))


def channels():
    return [pygame.mixer.Channel(index) for index in range(pygame.mixer.get_num_channels())]


def fill():
    """Play effects until the mixer has no free channel, and return how many that took."""
    sound = hush()
    return next(count for count in range(1000) if not sound.play(-1))


CALLS = {
    "stop": lambda: pygame.mixer.stop(),
    "fadeout": lambda: (pygame.mixer.fadeout(1), pygame.time.wait(3)),  # it is on the real clock
    "fewer channels": lambda: pygame.mixer.set_num_channels(2),
    "more channels": lambda: (pygame.mixer.set_num_channels(256), fill()),
    "force": lambda: [pygame.mixer.find_channel(True).play(hush(), -1) for _ in range(30)],
    "volume": lambda: [channel.set_volume(0.2) for channel in channels()],
    "pan": lambda: [channel.set_volume(1, 0) for channel in channels()],
    "pause each": lambda: [channel.pause() for channel in channels()],
}


@pytest.mark.parametrize("call", CALLS)
def test_the_games_calls_do_not_change_a_sample_of_the_music(mixer, call):
    music = mixer.music(SCALE)
    music.play()
    for _ in range(10):
        mixer.run(0.15)
        CALLS[call]()
    music.wait()
    assert_is(mixer.samples(), render(SCALE, channels=2))


STEPS = st.one_of(
    st.tuples(st.sampled_from(["stop", "pause", "unpause", "play", "play", "queue", "wait"])),
    st.tuples(st.sampled_from(["set_num_channels", "set_reserved"]), st.integers(0, 5)),
    st.tuples(st.just("find_channel"), st.booleans()),
)


def game_with_effects(mixer, steps):
    """Take the steps, and return all that the game can see of its channels after each."""
    sounds, seen = [], []
    pygame.mixer.set_reserved(0)  # SDL remembers this from one mixer to the next
    pygame.mixer.set_num_channels(3)
    for name, *arguments in steps:
        sounds.append(sound := hush(0.06))
        if name == "set_num_channels":
            pygame.mixer.set_reserved(0)  # SDL goes wrong if it has more reserved than channels
        if name == "play":
            result = sound.play() is not None
        elif name == "queue":
            result = [each.queue(sound) for each in channels()[:1]]
        elif name == "wait":
            result = mixer.run(4 * 512 / 44100)
        elif name == "find_channel":
            if channels() and (channel := pygame.mixer.find_channel(*arguments)):
                channel.play(sound)
            result = None
        else:
            result = getattr(pygame.mixer, name)(*arguments)
        pygame.time.wait(2)  # SDL tells the oldest Sound by its millisecond
        playing = [each.get_busy() and sounds.index(each.get_sound()) + 1 for each in channels()]
        counts = [each.get_num_channels() for each in sounds]
        seen.append((result, pygame.mixer.get_busy(), playing, counts))
    pygame.mixer.set_reserved(0)
    return seen


@settings(max_examples=60)
@given(steps=st.lists(STEPS, min_size=5, max_size=20))
@pytest.mark.slow
def test_the_games_channels_behave_as_they_do_without_us(mixer, steps):
    seen = []
    for with_music in (False, True):
        mixer.start()
        try:
            if with_music:
                mixer.music(DRONE).play()
            seen.append(game_with_effects(mixer, steps))
        finally:
            mixer.quit()
    assert seen[0] == seen[1]


def test_sound_play_gets_only_the_games_channels(mixer):
    music, other = mixer.music(DRONE), mixer.music(DRONE)
    music.play()
    other.play()
    assert fill() == 8
    other.stop()
    for _ in range(300):
        mixer.run(0.0503)
        assert fill() == 0 or mixer.run(0.004) or fill() == 0  # a probe had only just ended
    assert pygame.mixer.get_num_channels() == 8


def test_a_channel_that_comes_back_is_as_new_and_posts_no_event(mixer):
    mixer.music(DRONE).play()
    pygame.display.init()
    (channel := pygame.mixer.Channel(7)).set_endevent(pygame.USEREVENT)
    channel.set_volume(0.25)
    pygame.mixer.set_num_channels(4)
    pygame.mixer.set_num_channels(8)
    assert not pygame.event.get(pygame.USEREVENT) and not channel.get_busy()
    assert (channel.get_volume(), channel.get_endevent()) == (1, pygame.USEREVENT)


def test_the_calls_are_wrapped_as_soon_as_the_music_is_imported():
    done = python(
        "from ptttl_pygame import music\nfrom pygame.mixer import get_busy\n"
        "music.load('x:b=4:c'); music.play(); print(get_busy(), music.get_busy())"
    )
    assert done.stdout.split() == ["False", "True"]


def test_two_at_once_beside_the_games_own_sounds(mixer):
    one, two = mixer.music("x:b=60:a4", wave="sine"), mixer.music("x:b=60:e5", wave="sine")
    one.play()
    two.play()
    mixer.run(0.2)
    assert not pygame.mixer.get_busy()
    sound = hush()
    assert all(sound.play() for _ in range(8))
    assert all(channel.get_sound() is sound for channel in channels())
    one.wait()
    two.wait()
    heard = trimmed(mixer.samples())[:, 0]
    alone = rms(render("x:b=60:a4", wave="sine"))
    assert (heard**2).sum() / 44100 == pytest.approx(2 * alone**2, rel=0.01)


def silences(heard):
    """Return the first frame and the length of each silence of over 2 ms."""
    sounding = np.flatnonzero(heard)
    gaps = np.diff(sounding)
    return list(zip(sounding[:-1][gaps > 88], gaps[gaps > 88], strict=True))


@pytest.mark.parametrize("seconds", [0.1, 1, 10])
@pytest.mark.parametrize("stalls", [False, True])
def test_a_pause_of_the_mixer_is_exact(mixer, seconds, stalls):
    music = mixer.music(song := "x:d=1,b=120,wave=sine,sustain=1:a4")
    music.play()
    mixer.run(0.5)
    pygame.mixer.pause()
    position = music.position
    (mixer.stall if stalls else mixer.run)(seconds)
    assert (music.position, music.get_busy(), music.paused) == (position, True, False)
    pygame.mixer.unpause()
    music.wait()
    heard, expected = trimmed(mixer.samples()[:, 0]), trimmed(render(song), 0.5 / 32767)
    [(first_silent, length)] = silences(heard)
    assert first_silent / 44100 == pytest.approx(position + 0.005, abs=0.001)  # after its fade
    assert length / 44100 == pytest.approx(seconds, abs=0.02) or (stalls and seconds > 2)
    assert len(heard) - length == pytest.approx(len(expected) + 220, abs=30)
    assert sharpest_bend(heard) < 0.002


@pytest.mark.parametrize("first_on", [0, 1])
@pytest.mark.parametrize("first_off", [0, 1])
def test_the_mixers_pause_and_the_musics_are_two_switches(mixer, first_on, first_off):
    music = mixer.music(DRONE)
    music.play()
    pauses, unpauses = [pygame.mixer.pause, music.pause], [pygame.mixer.unpause, music.unpause]
    for call in (pauses.pop(first_on), *pauses, unpauses.pop(first_off), *unpauses):
        mixer.run(0.3)
        call()
    mixer.run(0.3)
    [(_, length)] = silences(mixer.samples()[:, 0])
    assert length / 44100 == pytest.approx(0.9, abs=0.02)


UPSETS = {
    "stop": lambda: PYGAMES_OWN["stop"](),
    "fadeout": lambda: PYGAMES_OWN["fadeout"](1),
    "fewer channels": lambda: PYGAMES_OWN["set_num_channels"](2),
    "more channels": lambda: PYGAMES_OWN["set_num_channels"](400),
    "more than the gap": lambda: (pygame.mixer.set_num_channels(300), fill()),
    "pause": lambda: (PYGAMES_OWN["pause"](), pygame.mixer.unpause()),
    **{
        f"channel {n} taken": lambda n=n: pygame.mixer.Channel(n).play(hush(), loops=-1)
        for n in range(256, 261)
    },
}


@pytest.mark.parametrize("upset", UPSETS)
@pytest.mark.parametrize("seconds_before", [0, 6], ids=["early", "with the ring queued"])
@pytest.mark.slow
def test_it_plays_on_after_the_game_has_got_at_our_channels(
    mixer, monkeypatch, upset, seconds_before
):
    monkeypatch.setattr("ptttl_pygame.ring._USUAL_SECONDS", 8)
    music = mixer.music(f"x:d=4,b=60:{'p,' * seconds_before}c4,p,a4", wave="sine")
    music.play()
    mixer.run(seconds_before + 0.3)
    UPSETS[upset]()
    pygame.time.wait(3)
    mixer.run(0.5)
    assert fill() == pygame.mixer.get_num_channels() or upset == "more than the gap"
    music.wait()
    heard = trimmed(mixer.samples())[:, 0]
    assert_is(heard[-44100:], render("x:b=60:a4", wave="sine")[2:])
    # What was played since the clock's last update is heard again.
    assert 1.97 < np.count_nonzero(heard) / 44100 < 2.25
