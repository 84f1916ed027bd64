"""Jumps, stingers, ramps and the low-pass, as they come out of the real SDL mixer."""

import numpy as np
import pygame
import pytest

from ptttl_play import render
from support.sound import assert_is, band_db, frequency_track, rms, sharpest_bend, trimmed

RATE = 44100
BEAT = 60 / 130 * RATE  # in frames, and not a whole number
SONG = """\
x:d=4,o=4,b=130:
//@ section calm
c,d,e,f,g,a,b,c5;
//@ section fight
c3,g3"""
SINE = "//@ track 1 wave=sine sustain=1\nx:d=1,b=10:"


def heard_from_the_first_note(mixer):
    """The left side. The mixer rounds the first sample or two of a note to 0."""
    return trimmed(mixer.samples()[:, 0])


@pytest.mark.parametrize(
    ("at", "before"), [("beat", "c,d"), ("bar", "c,d,e,f"), ("section", "c,d,e,f,g,a,b,c5")]
)
def test_a_jump_lands_on_its_sample(mixer, at, before):
    music = mixer.music(SONG)
    music.play()
    mixer.run(0.6)
    music.jump("fight", at)
    music.wait()
    assert_is(mixer.samples()[:, 0], render(f"x:d=4,o=4,b=130:{before},c3,g3"))


METERS = """\
//@ meter 2/4
//@ pickup 0.5
x:d=8,o=4,b=130:
//@ section start
g3; c,d,e,f;
//@ meter 6/8
g,a,b,c5,d5,e5;
//@ section end
//@ meter 1/4
4c3"""
UP_TO_THE_JIG = "g3,c,d,e,f"


@pytest.mark.parametrize(
    ("seconds", "at", "before"),
    [
        (0.1, "bar", "g3"),
        (0.6, "bar", UP_TO_THE_JIG),
        (1.3, "beat", f"{UP_TO_THE_JIG},g,a,b"),
        (1.3, "bar", f"{UP_TO_THE_JIG},g,a,b,c5,d5,e5"),
    ],
)
@pytest.mark.parametrize("control", ["jump", "transition", "stinger"])
def test_controls_land_on_the_real_bars_and_beats(mixer, control, seconds, at, before):
    music = mixer.music(METERS)
    music.play()
    mixer.run(seconds)
    if control == "stinger":
        music.stinger("y:b=130,pan=1:4c3", at)
    else:
        getattr(music, control)("end" if control == "jump" else "y:b=130:4c3", at)
    music.wait()
    if control == "stinger":
        left, right = trimmed(mixer.samples()).T
        assert abs(np.flatnonzero(right != left)[0] - (before.count(",") + 1) * BEAT / 2) <= 2
    else:
        assert_is(mixer.samples()[:, 0], render(f"x:d=8,o=4,b=130:{before},4c3"))


@pytest.mark.parametrize("control", ["jump", "transition"])
def test_a_pickup_comes_in_before_the_bar_line(mixer, control):
    music = mixer.music(METERS)
    music.play()
    mixer.run(0.4)
    getattr(music, control)("start" if control == "jump" else METERS, "bar")
    music.wait()
    expected = f"x:d=8,o=4,b=130:g3,c,d,e,{UP_TO_THE_JIG},g,a,b,c5,d5,e5,4c3"
    assert_is(mixer.samples()[:, 0], render(expected))


def test_a_note_that_is_left_by_a_jump_gets_its_release(mixer):
    music = mixer.music("x:b=120,release=400:\n//@ section a\n1a4;\n//@ section b\n4p,4c5")
    music.play()
    mixer.run(0.2)
    music.jump("b", "beat")
    music.wait()
    assert_is(mixer.samples()[:, 0], render("x:b=120,release=400:4a4,4p,4c5"))


def test_a_jump_in_every_frame_loops_the_bar_exactly(mixer):
    music = mixer.music(SONG)
    music.play()
    for _ in range(150):
        music.jump("calm")
        mixer.run(1 / 60)
    music.wait()
    assert_is(mixer.samples()[:, 0], render("x:d=4,o=4,b=130:[c,d,e,f]3,g,a,b,c5,c3,g3"))


def test_sections_are_posted_with_their_names(mixer):
    mixer.start()
    pygame.display.init()
    music = mixer.music("x::c")
    music.set_event("section", pygame.USEREVENT)
    music.transition(SONG, start="fight")
    music.jump("calm", "loop")
    music.wait()
    events = pygame.event.get(pygame.USEREVENT)
    assert [(each.name, each.beat) for each in events] == [("fight", 8), ("calm", 0), ("fight", 8)]


@pytest.mark.parametrize(("at", "beat"), [("beat", 2), ("bar", 4)])
def test_a_stinger_starts_on_its_beat_at_its_own_tempo_and_ducks_the_music(mixer, at, beat):
    fanfare = "//@ track 1 pan=1\nf:d=8,b=200:c,e,4g"
    music = mixer.music("//@ track 1 pan=-1 sustain=1\nx:d=1,b=65:a3~,a3")
    music.set_speed(2)
    music.play()
    mixer.run(0.6)
    music.stinger(fanfare, at, duck=0.5)
    music.wait()
    left, right = trimmed(mixer.samples()).T
    start = np.flatnonzero(right)[0]
    assert abs(start - beat * BEAT) <= 2
    assert_is(right, render(fanfare, channels=2)[:, 1])
    before, during, after = (rms(left[start + n :][:8000]) for n in (-8000, 2000, 31000))
    assert (during / before, after / before) == pytest.approx((0.5, 1), abs=0.005)


def test_with_no_music_a_stinger_plays_at_once_and_the_song_stays_loaded(mixer):
    music = mixer.music(SONG)
    music.stinger("f:d=8,b=240:c,e", "bar", duck=0)
    assert not music.get_busy() and music.timeline.song.name == "x"
    music.wait()
    assert_is(mixer.samples()[:, 0], render("f:d=8,b=240:c,e"))
    assert np.flatnonzero(mixer.samples()[:, 0])[0] < 0.11 * RATE  # as long as any first song
    assert (music.timeline.song.name, music.position) == ("x", 0)
    with pytest.raises(pygame.error, match="gone"):
        music.stinger("gone.ptttl")


def semitones_heard(mixer):
    """The pitch of a sine above 440 Hz, every millisecond, without the first and last eighth."""
    heard = heard_from_the_first_note(mixer)
    assert sharpest_bend(heard) < 0.007  # a sine at 880 Hz has 0.0056
    track = frequency_track(heard * np.hanning(len(heard)), RATE, 50, 1500)
    return 12 * np.log2(track[: len(track) // 44 * 44].reshape(-1, 44).mean(axis=1) / 440)


@pytest.mark.parametrize("goal", [-12, 12, 3])
@pytest.mark.parametrize("meanwhile", ["nothing", "asks again", "other controls", "stalls"])
def test_a_ramp_of_the_pitch_has_no_step_and_no_click(mixer, goal, meanwhile):
    music = mixer.music(SINE + "a4")
    music.play()
    mixer.run(0.5)
    music.set_transpose(goal, fade_ms=800)
    for frame in range(80):
        if meanwhile == "asks again":
            music.set_transpose(goal, fade_ms=800)
        elif meanwhile == "other controls":
            music.set_speed(1 + frame / 100)
        elif meanwhile == "stalls" and frame == 0:
            mixer.stall(0.2)  # so that the ramp is rendered too late
        mixer.run(1 / 60)
    semitones = semitones_heard(mixer)
    assert (semitones[0], semitones[-1]) == pytest.approx((0, goal), abs=0.01)
    assert abs(np.diff(semitones)).max() < 0.04  # the ramp itself moves 0.015 a millisecond
    if meanwhile != "stalls":
        moving = np.flatnonzero(abs(semitones / goal - 0.5) < 5 / 12)
        assert len(moving) == pytest.approx(800 * 10 / 12, abs=6)


@pytest.mark.parametrize("fade_ms", [0, 600])
def test_a_change_of_speed_leaves_no_step_in_a_slide(mixer, fade_ms):
    music = mixer.music("//@ track 1 wave=sine sustain=1\nx:b=60:1a4>a5")
    music.play()
    mixer.run(1)
    music.set_speed(2, fade_ms)
    mixer.run(1.2)
    steps = np.diff(semitones_heard(mixer))
    assert abs(steps).max() < 0.03
    assert (steps[:200].mean(), steps[-200:].mean()) == pytest.approx((0.003, 0.006), rel=0.02)


def test_beats_are_heard_and_announced_together_during_a_ramp_of_the_speed(mixer):
    music, times = mixer.music("x:d=4,b=120,gate=0.5:[a4]10"), []
    music.on("beat", lambda event: times.append((mixer.time, music.beat)))
    music.play()
    music.set_speed(2, fade_ms=4000)
    music.wait()
    sounding = np.flatnonzero(heard_from_the_first_note(mixer))
    onsets = np.insert(sounding[1:][np.diff(sounding) > 1000], 0, 0) / RATE
    # At a speed of 1 + t / 4, the song has come t + t * t / 8 seconds.
    assert onsets == pytest.approx(4 * (np.sqrt(1 + np.arange(10) / 4) - 1), abs=1e-4)
    lags = [time - onset for (time, _), onset in zip(times, onsets, strict=True)]
    assert np.ptp(lags[1:]) < 0.012
    assert [beat for _, beat in times] == pytest.approx(range(10), abs=0.02)


def test_the_low_pass_muffles_a_sawtooth_and_opens_again(mixer):
    music = mixer.music("//@ track 1 wave=sawtooth sustain=1\nx:d=1,b=10:a2")
    music.play()
    mixer.run(0.7)
    music.set_lowpass(800)
    mixer.run(0.7)
    music.set_lowpass(None, fade_ms=100)
    mixer.run(0.8)
    heard = heard_from_the_first_note(mixer)
    dry, muffled, opened = (heard[at:][:20000] * np.hanning(20000) for at in (5000, 36000, 71000))

    def loss_db(samples, *band):
        return band_db(dry, RATE, *band) - band_db(samples, RATE, *band)

    assert loss_db(muffled, 4000, RATE) > 45 and abs(loss_db(muffled, 50, 250)) < 0.1
    assert loss_db(muffled, 3250, 3350) - loss_db(muffled, 1600, 1700) > 20
    assert abs(loss_db(opened, 15000, RATE)) < 0.1


@pytest.mark.parametrize("every_frame", [False, True])
def test_the_low_pass_does_not_click_as_it_moves(mixer, every_frame):
    music = mixer.music("//@ track 1 wave=sine pan=0.5\n//@ track 2 wave=sine\nx:d=1,b=10:a4|a2")
    music.play()
    for number, hz in enumerate([200, None, 20, 20_000, 440, None]):
        music.set_lowpass(hz, fade_ms=300 * (number < 4))
        for frame in range(15):
            if every_frame:
                music.set_lowpass(100 + 60 * frame, fade_ms=50 * (number % 2))
            mixer.run(1 / 60)
    heard = trimmed(mixer.samples())[500:, 1]
    assert sharpest_bend(heard) < 0.0012 and rms(heard) > 0.03  # with no filter it is 0.0009


def test_a_stall_just_after_a_stinger_has_begun_leaves_no_gap(mixer):
    music = mixer.music(SINE + "[a4~]2000,a4|[32p]2000")  # too large for the game's own thread
    music.play()
    mixer.run(1)
    music.stinger("f:b=240:8c", "now")
    music._playback.step()  # the thread renders the start of the change, and no more
    mixer.stall(1.8)
    assert abs(mixer.samples()[-RATE:, 0]).reshape(-1, 441).max(axis=1).min() > 0.1


def test_a_stinger_with_no_music_can_be_paused_and_its_fade_out_outlasts_a_load(mixer):
    music = mixer.music(SONG)
    music.stinger(SINE + "a4")
    mixer.run(0.5)
    music.pause()
    mixer.run(0.5)
    assert music.paused and not mixer.samples()[-RATE // 4 :].any()
    music.unpause()
    music.fadeout(500)
    mixer.run(0.1)
    music.load(SONG)
    music.wait()
    assert np.count_nonzero(mixer.samples()[RATE:, 0]) == pytest.approx(RATE / 2, rel=0.02)
