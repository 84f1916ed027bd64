"""The reckoning of the mixer's clock, against a scripted device."""

from types import SimpleNamespace

import pytest

from ptttl_pygame import clock

RATE = 44100


class Device:
    """Takes a whole buffer at a time, at `pace` times the rate that it claims."""

    def __init__(self, buffer, pace):
        self.buffer, self.pace, self.now = buffer, pace, 0.0

    @property
    def taken(self):
        return int(self.now * self.pace * RATE / self.buffer + 0.5) * self.buffer


class ScriptedProbe:
    kept, end_frame, true_end = True, None, 0

    def __init__(self, device):
        self.device = device

    def start(self, first_frame, frames):
        self.end_frame, self.true_end = first_frame + frames, self.device.taken + frames

    @property
    def playing(self):
        return self.device.taken < self.true_end


@pytest.mark.parametrize("buffer", [256, 512, 2048, 8192])
@pytest.mark.parametrize("pace", [0.95, 1, 1.05])
def test_it_keeps_up_with_a_device_that_runs_fast_or_slow(monkeypatch, buffer, pace):
    device = Device(buffer, pace)
    monkeypatch.setattr(clock, "perf_counter", lambda: device.now)
    monkeypatch.setattr(clock, "Probe", lambda mixer: ScriptedProbe(device))
    reckoning = clock.MixerClock(SimpleNamespace(rate=RATE, buffer_frames=None))
    while device.now < 30:
        device.now += min(reckoning.seconds_to_next_look, 0.095)
        reckoning.look()
        if device.now > 1:
            assert 0 <= reckoning.untouched() - device.taken <= buffer + 0.04 * RATE
    assert reckoning.buffer_frames == buffer
