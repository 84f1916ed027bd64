"""Music, as it comes out of the real SDL mixer, on scripted time."""

import numpy as np
import pygame
import pytest

from ptttl_play import render, schedule
from ptttl_pygame import load_sound
from support.songs import WALK
from support.sound import assert_is, cents, hertz, pitch, rms, sharpest_bend, trimmed, vibrato

LOOPED = "//@ loop 2\n//@ track 1 release=200 pan=0.5\nx:b=233,d=8,o=5:c,e,g,c6,4a,4fv|2c3,2f3"
DRONE = "//@ track 1 wave=sine\n//@ track 2 wave=sine\nx:d=1,b=20:a3|e3"
# So many notes that the player's thread renders them, and not the call that starts the song.
LARGE = "//@ track 1 wave=sine\nx:d=4,b=240,o=4:" + "c,e,g,e," * 300 + "c"


def test_a_chord_and_a_vibrato(mixer):
    music = mixer.music("x:d=4,b=60,o=4:c,p,2a4v6-20|e|g", wave="sine")
    music.play()
    music.wait()
    heard = trimmed(mixer.samples())[:, 0]
    assert len(heard) / 44100 == pytest.approx(4, abs=0.002)
    for note in (60, 64, 67):
        assert cents(pitch(heard[:44100], 44100, hertz(note)), hertz(note)) < 2
    assert vibrato(heard[88200:], 44100, 300, 600) == pytest.approx((440, 6, 20), rel=0.01)


@pytest.mark.parametrize("stall_seconds", [0, 2])
def test_an_intro_and_three_loops_are_the_rendering(mixer, stall_seconds):
    music = mixer.music(LOOPED)
    music.play(loops=3)
    mixer.stall(stall_seconds)
    music.wait()
    assert_is(mixer.samples(), render(schedule(LOOPED, loops=3), channels=2))


def test_a_whole_song_is_its_rendering(mixer):
    music = mixer.music(WALK)
    music.play()
    music.wait()
    assert_is(mixer.samples(), render(WALK, channels=2))


def test_a_queued_song_joins_to_the_sample_under_the_tail(mixer):
    first, second = "//@ track 1 release=300\na:d=4,b=240:c,e,g", "b:b=240:g4,c4"
    music = mixer.music(first)
    music.queue("dropped::c")
    music.queue(second)
    music.play()
    music.wait()
    expected = np.pad(render(second), (33075, 0))
    expected[: len(render(first))] += render(first)
    assert_is(mixer.samples()[:, 0], expected)


def test_a_transition_lands_on_the_bars_sample(mixer):
    music = mixer.music("a:d=4,b=130:c,d,e,f,g,a,b,c")
    music.play(-1)
    mixer.run(0.2)
    music.transition("b:d=4,b=130:c4,g4", "bar", loops=0)
    music.wait()
    assert_is(mixer.samples()[:, 0], render("ab:d=4,b=130:c,d,e,f,c4,g4"))


@pytest.mark.parametrize("rate", [11025, 48000])
@pytest.mark.parametrize(
    ("size", "channels"), [(8, 1), (-8, 2), (16, 2), (-16, 1), (32, 2), (-16, 4), (32, 6)]
)
def test_every_mixer_format(mixer, rate, size, channels):
    mixer.start(rate, size, channels)
    effect = load_sound("x:b=120:a4", "sine")
    assert effect.get_length() == pytest.approx(0.5, abs=1e-3)
    music = mixer.music("x:b=120:a4", wave="sine")
    music.play()
    music.wait()
    assert pygame.mixer.get_init() == (rate, -32 if size == 32 else size, channels)
    heard = mixer.samples()
    heard = trimmed(heard - heard[-1], 0.02)
    assert len(heard) / rate == pytest.approx(0.5, abs=0.01)
    assert cents(pitch(heard[:, 0], rate), 440) < 2
    assert 0.15 < rms(heard[:, 0]) < 0.22 and not heard[:, 2:].any()


@pytest.mark.parametrize(("rate", "buffer"), [(44100, 512), (22050, 4096), (44100, 8192)])
def test_no_control_clicks_and_nothing_follows_a_stop(mixer, rate, buffer):
    mixer.start(rate, buffer=buffer)
    music = mixer.music(DRONE)
    music.play(fade_ms=50)
    for control in (
        lambda: (music.pause(), mixer.run(0.2), music.unpause()),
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
        mixer.run(0.15 + 3 * buffer / rate)
        control()
    assert not music.get_busy() and music.get_pos() == -1
    stopped = mixer.recorded_frames
    mixer.run(2)
    heard = mixer.samples()[:, 0]
    assert rms(trimmed(heard)) > 0.05 and sharpest_bend(heard) < 0.002 * (44100 / rate) ** 2
    assert not heard[stopped + rate // 50 + 2 * buffer :].any()


def test_changes_are_heard(mixer):
    music = mixer.music(DRONE)
    music.play()
    mixer.run(0.6)
    music.solo(0)
    music.set_transpose(12)
    mixer.run(0.6)
    music.fadeout(300)
    music.wait()
    heard = trimmed(mixer.samples())[:, 0]
    before, after = heard[8000:22000], heard[-30000:-16000]
    assert cents(pitch(after, 44100), 440) < 2
    assert rms(after) / rms(before) == pytest.approx(0.5**0.5, abs=0.02)
    assert rms(heard[-3000:]) < rms(after) / 4


@pytest.mark.parametrize("same_player", [True, False])
@pytest.mark.parametrize("seconds", [0, 0.6])
def test_a_pause_menu_can_start_a_song(mixer, same_player, seconds):
    level = mixer.music("x:b=4:a3", wave="sine")
    level.play()
    mixer.run(0.2)
    pygame.mixer.pause()
    mixer.run(seconds)
    menu = level if same_player else mixer.music()
    menu.load("x:b=120:a4", wave="sine")
    menu.play()
    assert menu.wait(30)
    assert_is(
        trimmed(mixer.samples())[-22000:, 0],
        trimmed(render("x:b=120:a4", wave="sine"), 0.5 / 32767)[-22000:],
    )


def test_the_volume_set_in_every_frame(mixer):
    music = mixer.music(DRONE)
    music.play()
    mixer.run(0.5)
    for frame in range(31):
        music.set_volume(1 - frame / 40)
        assert music.get_volume() == 1 - frame / 40
        mixer.run(1 / 60)
    mixer.run(0.8)
    heard = trimmed(mixer.samples())[:, 0]
    assert rms(heard[-18000:-4000]) / rms(heard[8000:22000]) == pytest.approx(0.25, abs=0.01)
    assert sharpest_bend(heard) < 0.002


def test_quit_and_a_new_init(mixer):
    music = mixer.music("x:b=120:a4", wave="sine")
    music.play(-1)
    mixer.quit()
    mixer.start(22050, -16, 1)
    assert not music.get_busy()
    music.play()
    music.wait()
    assert_is(mixer.samples()[:, 0], render("x:b=120:a4", 22050, wave="sine"))


def test_the_verbs_of_pygame(mixer):
    music = mixer.music()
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


def test_events_are_posted(mixer):
    mixer.start()
    pygame.display.init()
    music, beat, end = mixer.music("x:b=300:c,d,e"), pygame.USEREVENT, pygame.USEREVENT + 1
    music.set_event("beat", beat)
    music.set_endevent(end)
    music.play()
    music.wait()
    events = pygame.event.get([beat, end])
    assert [(e.type, e.beat) for e in events] == [(beat, 0), (beat, 1), (beat, 2), (end, 3)]
    assert events[0].music is music and music.get_endevent() == end
    music.set_endevent()
    assert music.get_endevent() == pygame.NOEVENT


@pytest.mark.parametrize("buffer", [256, 512, 2048, 8192])
def test_an_event_comes_when_its_sound_leaves_the_device(mixer, buffer):
    mixer.start(buffer=buffer)
    music, times = mixer.music("x:b=60:c,d,e,f"), []
    music.on("beat", lambda event: times.append(mixer.time))
    music.play()
    music.wait()
    first_frame = np.flatnonzero(mixer.samples()[:, 0])[0]
    begins = mixer.FIRST_BURST_SECONDS + (first_frame + 2 / 3 * buffer) / 44100
    assert times[1:] == pytest.approx([begins + beat for beat in (1, 2, 3)], abs=0.012)


@pytest.mark.parametrize("song", [DRONE, LARGE], ids=["small", "large"])
def test_controls_straight_after_play_change_the_first_note_too(mixer, song):
    music = mixer.music(song)
    music.play()
    music.set_volume(0.25)
    music.set_transpose(3)
    mixer.run(0.5)
    expected = render(schedule(song, transpose=3))[:15000] / 4
    assert_is(trimmed(mixer.samples()[:, 0])[:10000], trimmed(expected, 0.5 / 32767)[:10000])


@pytest.mark.parametrize(
    "start", [lambda m: (m.load(LARGE), m.play()), lambda m: m.transition(LARGE, "now")]
)
def test_a_song_that_is_rendered_too_late_waits_and_loses_nothing(mixer, start):
    music = mixer.music("x:b=1:p,c")
    music.play()
    mixer.run(0.5)
    start(music)
    mixer.stall(0.7)
    mixer.run(1.2)
    heard, expected = trimmed(mixer.samples()[:, 0]), render(LARGE)
    # The first few frames are faded in to nothing.
    errors = [abs(heard[500:44100] - expected[lost:][500:44100]).max() for lost in range(20)]
    assert min(errors) < 1e-4


def test_a_change_that_is_rendered_too_late_keeps_the_time_and_does_not_click(mixer):
    music = mixer.music(DRONE)
    music.play()
    mixer.run(0.5)
    music.set_track_volume(0, 0.5)
    music.set_track_volume(1, 0.5)
    mixer.stall(0.3)
    mixer.run(1)
    heard, expected = trimmed(mixer.samples()[:, 0]), trimmed(render(DRONE), 0.5 / 32767)
    assert heard[44100:66150] == pytest.approx(expected[44100:66150] / 2, abs=1e-4)
    assert sharpest_bend(heard) < 0.002


@pytest.mark.parametrize("song", [DRONE, LARGE], ids=["small", "large"])
@pytest.mark.parametrize(
    "before",
    [
        lambda music: None,
        lambda music: music.set_volume(0.9),
        lambda music: music.set_speed(2),
        lambda music: music.set_pos(3),
    ],
    ids=["alone", "after a slider", "after a change of speed", "after a seek"],
)
def test_silence_is_heard_at_once_even_if_the_game_then_stalls(mixer, song, before):
    music = mixer.music(song)
    music.play()
    mixer.run(0.6)
    before(music)
    music.set_volume(0)
    called_at = mixer.recorded_frames
    mixer.stall(0.3)
    mixer.run(0.3)
    heard = mixer.samples()[:, 0]
    assert rms(heard[:called_at]) > 0.05 and not heard[called_at + 1800 :].any()
    assert sharpest_bend(heard) < 0.004


@pytest.mark.parametrize("stall_seconds", [3, 20])
def test_after_a_stall_that_outlasts_the_buffer_it_goes_on_where_it_stopped(mixer, stall_seconds):
    song = "x:d=4,b=60,o=4:c,d,e,f,g"
    music = mixer.music(song, wave="sine")
    music.play()
    mixer.stall(stall_seconds)
    assert 2 < music.position < 2.4
    music.wait()
    heard, expected = trimmed(mixer.samples()[:, 0]), trimmed(render(song, wave="sine"), 2e-5)
    assert_is(heard[:88200], expected[:88200])
    assert_is(heard[-110250:], expected[-110250:])
    assert np.count_nonzero(heard) == pytest.approx(len(expected), abs=600)


@pytest.mark.parametrize("note", ["a4", "a4v", "a4>c5", "arpeggio=0+1,a4"])
def test_a_sweep_of_the_pitch_does_not_dip(mixer, note):
    music = mixer.music(f"//@ track 1 wave=sine sustain=1\nx:d=1,b=10:{note}")
    music.play()
    for frame in range(120):
        music.set_transpose(frame / 10)
        mixer.run(1 / 60)
    heard = trimmed(mixer.samples()[:, 0])
    peaks = abs(heard[441 : len(heard) // 63 * 63]).reshape(-1, 63).max(axis=1)
    assert peaks.min() / peaks.max() > 10 ** (-0.2 / 20)
    if note == "a4":
        mixer.run(3)
        assert cents(pitch(mixer.samples()[-44100:, 0], 44100), hertz(69 + 11.9)) < 1


def test_a_stall_in_the_middle_of_a_sweep_leaves_no_gap_and_no_click(mixer):
    music = mixer.music(DRONE)
    music.play()
    for frame in range(200):
        music.set_transpose(frame / 100)
        music.set_volume(1 - frame / 400)
        mixer.run(1 / 60)
    mixer.stall(2)
    heard = trimmed(mixer.samples()[:, 0])
    peaks = abs(heard[-88200:]).reshape(-1, 882).max(axis=1)
    assert peaks.min() > 0.5 * peaks.max() and peaks.max() < 0.52 * abs(heard).max()
    assert sharpest_bend(heard) < 0.002
