"""Our position against the frames that the real SDL mixer has taken, on scripted time."""

import random
import sys

import numpy as np
import pygame
import pytest

from ptttl_play import render
from ptttl_pygame import clock, clock_sensors, markers, ring, stream
from ptttl_pygame.clock_sensors import Heartbeat, Probe
from ptttl_pygame.markers import Markers
from ptttl_pygame.mixer import open_mixer
from ptttl_pygame.ring import Ring
from support.sound import assert_is, sharpest_bend, trimmed

RATE = 44100
SILENCE = "x:d=1,b=1:p,c"
DRONE = "//@ track 1 wave=sine sustain=1\nx:d=1,b=1:a3"

# The frames that the device takes at a time, and the frames of one callback.
TIMINGS = {
    "PulseAudio": (512, 512),
    "PipeWire 1024": (940.8, 512),
    "PipeWire 2048": (1881.6, 512),
    "Windows": (441, 512),
    "Windows, buffer 256": (441, 256),
    "PipeWire 1024, buffer 1024": (940.8, 1024),
}
EACH_TIMING = [
    pytest.param(name, marks=() if name in ("PipeWire 1024", "Windows") else pytest.mark.slow)
    for name in TIMINGS
]


class Watch:
    """Plays a song, and tells how far its position has strayed from SDL's count."""

    def __init__(self, mixer, timing="PulseAudio", song=SILENCE, pace=1.0001):
        period, buffer = TIMINGS[timing]
        mixer.start(buffer=buffer, period=period, pace=pace, jitter=0.002)
        self.mixer, self.music = mixer, mixer.music(song)
        self.limit = max(period, buffer) / RATE + 0.02
        self.paused_seconds = 0.0
        self.random = random.Random(1)
        self.music.play()
        mixer.run(1)
        self._first = self._distance()

    def strayed(self):
        return abs(self._distance() - self._first)

    def _distance(self):
        distances = []
        for _ in range(20):  # SDL's count goes up in steps
            self.mixer.run(0.0047)
            distances.append(self.music.elapsed - self.mixer.played_frames / RATE)
        return np.mean(distances) + self.paused_seconds


@pytest.fixture
def short_ring(monkeypatch):
    """A hand-over every eight seconds."""
    monkeypatch.setattr("ptttl_pygame.ring._USUAL_SECONDS", 8)


@pytest.mark.parametrize("timing", EACH_TIMING)
def test_it_keeps_its_distance_through_stalls_and_pauses(mixer, timing):
    watch = Watch(mixer, timing)
    between = watch.random.uniform
    mixer.run(10)
    assert watch.strayed() < 0.01
    for _ in range(20):
        mixer.stall(between(0.02, 2))
        mixer.run(between(0.02, 0.3))
    assert watch.strayed() < watch.limit
    for _ in range(3):
        for _ in range(20):
            pygame.mixer.pause()
            mixer.run(seconds := between(0.02, 0.3))
            watch.paused_seconds += seconds
            pygame.mixer.unpause()
            mixer.run(between(0.02, 0.3))
        mixer.run(1)
        assert watch.strayed() < watch.limit


def test_the_hand_over_alone_bounds_the_error(mixer, short_ring, monkeypatch):
    monkeypatch.setattr(Probe, "can_start", False)
    watch = Watch(mixer, "PipeWire 1024")
    mixer.hold_up(0.4)
    mixer.stall(0.03)
    mixer.run(5)
    assert watch.strayed() > 0.35
    mixer.run(2.5)
    assert watch.strayed() < 0.02


@pytest.mark.parametrize("timing", EACH_TIMING)
def test_hand_overs_are_exact_and_changes_do_not_click(mixer, short_ring, timing):
    watch = Watch(mixer, timing, DRONE)
    for change in range(40):
        watch.music.set_volume(1 if change % 2 else 0.5)
        mixer.run(0.25)
    mixer.run(6)
    heard = trimmed(mixer.samples()[:, 0])
    assert sharpest_bend(heard) < 0.001
    expected = trimmed(render("x:d=1,b=10,wave=sine,sustain=1:a3"), 0.5 / 32767)
    assert_is(heard[12 * RATE :], expected[12 * RATE : len(heard)])


@pytest.mark.parametrize("stalled_seconds", [0.5, 3.5])
def test_a_stall_at_the_hand_over_holds_up_the_mixer_and_the_position(
    mixer, short_ring, stalled_seconds
):
    watch = Watch(mixer)
    mixer.run(7.99 - stalled_seconds / 2 - mixer.time)
    mixer.stall(stalled_seconds / 2)
    mixer.hold_up(1.5)
    mixer.stall(0.03)
    mixer.run(3)
    assert watch.strayed() < watch.limit


def test_a_mixer_that_catches_up_just_after_a_stall_at_the_hand_over(mixer, short_ring):
    watch = Watch(mixer)
    mixer.run(7.98 - mixer.time)
    mixer.fall_behind(0.19)
    mixer.stall(0.175)
    mixer.run(4)
    assert watch.strayed() < watch.limit


@pytest.mark.parametrize("at_seconds", [3.3, 4.02, 7.98], ids=["early", "at a probe", "hand-over"])
@pytest.mark.parametrize("late_seconds", [0.05, 0.3])
def test_a_late_audio_thread_that_catches_up(mixer, short_ring, at_seconds, late_seconds):
    watch = Watch(mixer)
    mixer.run(at_seconds - mixer.time)
    mixer.fall_behind(late_seconds)
    mixer.run(11.5 - at_seconds)
    assert watch.strayed() < watch.limit


@pytest.mark.parametrize("pace", [0.5, 0.95, 1.05, 1.14])
def test_a_device_that_runs_slow_or_fast_loses_no_end_and_does_not_click(mixer, pace):
    """SDL's disk driver is fast on an idle machine, and slow on a busy one."""
    song = "x:d=4,b=60,o=3,wave=sine,sustain=1:1a,c"
    watch = Watch(mixer, song=song, pace=pace)
    for change in range(10):
        watch.music.set_volume(1 if change % 2 else 0.5)
        mixer.run(0.25)
    watch.music.wait()
    heard, expected = trimmed(mixer.samples()[:, 0]), trimmed(render(song), 0.5 / 32767)
    assert len(heard) == len(expected) and sharpest_bend(heard) < 0.002


@pytest.mark.parametrize(
    ("owner", "step"),
    [(Markers, "passed"), (Heartbeat, "has_beaten"), (Heartbeat, "reset"), (Probe, "start")],
)
@pytest.mark.parametrize("before", [True, False], ids=["before", "after"])
@pytest.mark.slow
def test_the_game_may_stall_in_the_middle_of_our_own_step(mixer, monkeypatch, owner, step, before):
    watch, original, stalls = Watch(mixer), getattr(owner, step), [0.9, 0.6]

    def with_a_stall(*arguments, **keywords):
        seconds = stalls.pop() if stalls else 0
        mixer.stall(seconds if before else 0)
        result = original(*arguments, **keywords)
        mixer.stall(0 if before else seconds)
        return result

    mixer.run(1)
    monkeypatch.setattr(owner, step, with_a_stall)
    for _ in range(5):
        mixer.run(4)
        assert watch.strayed() < watch.limit
    assert not stalls


@pytest.mark.slow
def test_the_game_may_stall_before_any_line_of_our_code(mixer, short_ring):
    """The game can take the GIL anywhere, so each line gets one stall for each of its callers."""
    files = {module.__file__ for module in (clock, clock_sensors, markers, ring, stream)}
    mixer.records = False
    watch, stalled_at = Watch(mixer, song="x:d=1,b=1:" + "p," * 9 + "c"), []

    def stall_at_a_new_line(frame, event, _):
        if frame.f_code.co_filename not in files:
            return None
        place = (frame.f_code.co_filename, frame.f_lineno, frame.f_back.f_lineno)
        if event == "line" and place not in stalled_at:
            sys.settrace(None)
            stalled_at.append(place)
            mixer.stall(1)
        return stall_at_a_new_line

    found_a_new_line = True
    while found_a_new_line:
        sys.settrace(stall_at_a_new_line)
        try:
            mixer.run(9, until=lambda: sys.gettrace() is None)
            found_a_new_line = sys.gettrace() is None
        finally:
            sys.settrace(None)
        mixer.run(0.1)
        assert watch.strayed() < 0.05, stalled_at[-1]
        mixer.run(0.5)
    assert len(stalled_at) > 200


def test_a_stall_in_the_middle_of_a_write_does_not_click(mixer, monkeypatch):
    watch, read, stalls = Watch(mixer, song=DRONE), Ring.read, [0.3, 0.05]

    def then_stall(*arguments):
        result = read(*arguments)
        mixer.stall(stalls.pop() if stalls else 0)
        return result

    monkeypatch.setattr(Ring, "read", then_stall)
    watch.music.set_volume(0.5)
    mixer.run(1)
    assert not stalls and sharpest_bend(mixer.samples()[:, 0]) < 0.001


def test_a_sound_server_may_change_its_period(mixer):
    watch = Watch(mixer, song=DRONE)
    mixer.period = 2048
    mixer.run(20)
    changes_begin = mixer.recorded_frames
    for change in range(20):
        watch.music.set_volume(1 if change % 2 else 0.5)
        mixer.run(0.23)
    assert sharpest_bend(mixer.samples()[changes_begin:, 0]) < 0.001
    assert watch.strayed() < 2048 / RATE + 0.02


@pytest.mark.parametrize("frames", [2, 512, 513, 1025, 5000])
def test_a_probe_ends_on_time_and_without_calling_pygame(mixer, frames):
    """SDL_mixer does not promise this. If it did call pygame, the channel would be emptied."""
    mixer.start()
    (probe := Probe(open_mixer(), pygame.mixer.Channel(0))).start(frames)
    mixer.run(1, until=lambda: not probe.is_running)
    assert probe.ended and mixer.played_frames == -(-frames // 512) * 512
    probe.start(frames)
    pygame.mixer.stop()
    assert not probe.ended


def test_the_heartbeat_shows_each_burst_but_none_in_a_pause(mixer):
    mixer.start()
    heartbeat, beats = Heartbeat(open_mixer(), pygame.mixer.Channel(0)), []
    for action in (lambda: None, pygame.mixer.pause, pygame.mixer.unpause):
        heartbeat.reset()
        action()
        beats.append(heartbeat.has_beaten())
        mixer.run(0.02)
        beats.append(heartbeat.has_beaten())
    assert beats == [False, True, False, False, False, True]
