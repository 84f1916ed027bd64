"""The reckoning of the mixer's clock, against a scripted device."""

import random
from math import sin
from types import SimpleNamespace

import pytest

from ptttl_pygame import clock

RATE = 44100


class Device:
    """Takes a whole buffer at a time, at `pace` times the rate that it claims."""

    def __init__(self, buffer, pace=1, jitter_seconds=0):
        self.buffer, self.pace, self.now = buffer, pace, 0.0
        self.jitter_frames = jitter_seconds * RATE
        self.stalls = []  # their lengths: one begins whenever a probe has been started

    @property
    def steady_frame(self):
        return self.now * self.pace * RATE + self.buffer / 2

    @property
    def taken(self):
        early = self.jitter_frames * sin(1000 * round(self.steady_frame / self.buffer))
        return int((self.steady_frame + early) / self.buffer) * self.buffer


class ScriptedProbe:
    kept, end_frame, true_end = True, None, 0

    def __init__(self, device):
        self.device = device

    def start(self, first_frame, frames):
        self.end_frame, self.true_end = first_frame + frames, self.device.taken + frames
        if self.device.stalls:
            self.device.now += self.device.stalls.pop()

    @property
    def playing(self):
        return self.device.taken < self.true_end


def clock_of(device, monkeypatch):
    monkeypatch.setattr(clock, "perf_counter", lambda: device.now)
    monkeypatch.setattr(clock, "Probe", lambda mixer: ScriptedProbe(device))
    return clock.MixerClock(SimpleNamespace(rate=RATE, buffer_frames=None))


def looks(reckoning, device, seconds):
    """Looks as often as the stream does, and yields after each."""
    end = device.now + seconds
    while device.now < end:
        device.now += min(reckoning.seconds_to_next_look, 0.095)
        reckoning.look()
        yield


@pytest.mark.parametrize("buffer", [256, 512, 2048, 8192])
@pytest.mark.parametrize("pace", [0.95, 1, 1.05])
def test_it_keeps_up_with_a_device_that_runs_fast_or_slow(monkeypatch, buffer, pace):
    device = Device(buffer, pace)
    reckoning = clock_of(device, monkeypatch)
    for _ in looks(reckoning, device, 30):
        if device.now > 1:
            assert 0 <= reckoning.untouched() - device.taken <= buffer + 0.04 * RATE
    assert reckoning.buffer_frames == buffer


def errors_after_stalls(device, monkeypatch, times, in_a_row):
    """In frames. Each stall of a row begins as soon as we have started a probe."""
    reckoning, rng = clock_of(device, monkeypatch), random.Random(1)
    list(looks(reckoning, device, 3))
    for _ in range(times):
        device.now += rng.uniform(0.2, 2)
        device.stalls = [rng.uniform(0.2, 2) for _ in range(in_a_row - 1)]
        list(looks(reckoning, device, 7))
        yield abs(reckoning.mixed - device.steady_frame)


@pytest.mark.parametrize("buffer", [2048, 4096, 8192])
@pytest.mark.parametrize("in_a_row", [1, 4])
def test_no_stall_costs_a_buffer_that_is_far_longer_than_the_jitter(monkeypatch, buffer, in_a_row):
    device = Device(buffer, jitter_seconds=0.008)
    assert max(errors_after_stalls(device, monkeypatch, 100, in_a_row)) < 0.01 * RATE


@pytest.mark.parametrize("buffer", [256, 512, 1024])
def test_a_row_of_stalls_costs_a_small_buffer_little(monkeypatch, buffer):
    device = Device(buffer, jitter_seconds=0.002)
    assert max(errors_after_stalls(device, monkeypatch, 5, in_a_row=4)) < 0.03 * RATE
