"""Running a game on a sound system with a real clock, and hearing it."""

import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .installs import RIGS, call, need

RATE = 44100


class SoundSystem(NamedTuple):
    """One of the scripts in rigs/, and how much sound its device takes at a time."""

    rig: str
    burst_seconds: float  # with a mixer buffer of 512
    arguments: tuple = ()
    environment: tuple = ()

    def record(self, recording, *command, timeout=240):
        """Run a command. Returns what it printed, and its sound as 16-bit stereo frames."""
        programs, packages = _NEEDS[self.rig]
        need(*programs, packages=packages)
        limit = ["timeout", "--signal=KILL", str(timeout)]
        environment = {**os.environ, **dict(self.environment)}
        rig = [RIGS / self.rig, *self.arguments, recording]
        said = call(*rig, *limit, *command, env=environment, timeout=timeout + 60)
        raw = np.memmap(recording, "<i2", "r")
        return said, raw[: len(raw) // 2 * 2].reshape(-1, 2)

    def run(self, folder, game, buffer=512, rate=RATE, timeout=240, **options):
        """Run a function of games.py. Returns its result, and its sound from -1 to 1."""
        script, recording = Path(__file__).with_name("games.py"), Path(folder) / "sound.raw"
        command = [sys.executable, script, game, recording, str(rate), str(buffer)]
        said, frames = self.record(recording, *command, json.dumps(options), timeout=timeout)
        return json.loads(said), np.asarray(frames, np.float32) / 32767


_NEEDS = {
    "with-pulse": (("pulseaudio", "parec"), "pulseaudio pulseaudio-utils"),
    "with-pipewire": (
        ("pipewire", "pipewire-pulse", "pipewire-media-session", "parec"),
        "pipewire pipewire-pulse pipewire-media-session pulseaudio-utils",
    ),
    "with-period": (("gcc",), "gcc libc6-dev"),
}
SYSTEMS = {
    "PulseAudio": SoundSystem("with-pulse", 512 / RATE),
    "PipeWire 1024": SoundSystem("with-pipewire", 1024 / 48000, (), (("QUANTUM", "1024"),)),
    "PipeWire 2048": SoundSystem("with-pipewire", 2048 / 48000, (), (("QUANTUM", "2048"),)),
    **{
        f"period {period}, callback {callback}": SoundSystem(
            "with-period", max(period, callback) / RATE, (str(period), str(callback))
        )
        for period, callback in ((441, 512), (441, 441), (441, 256), (1882, 512))
    },
}


class Pulse:
    """PulseAudio, recording into one folder."""

    def __init__(self, folder):
        self._folder = folder

    def run(self, game, buffer=512, rate=RATE, timeout=240, **options):
        return SYSTEMS["PulseAudio"].run(self._folder, game, buffer, rate, timeout, **options)


class Faults(NamedTuple):
    gaps: int
    clicks: int
    of_the_device: int  # times that it ran dry, which is the machine's fault and not ours


def faults(heard):
    """Count what is wrong in a sine on the left, beside a constant on the right.

    The constant is the game's own looping Sound. Where that is broken too, nothing is counted.
    """
    window = 441
    blocks = heard[: len(heard) // window * window].reshape(-1, window, 2)
    peaks = abs(blocks[:, :, 0]).max(axis=1)
    first, last = np.flatnonzero(peaks > 0.01)[[0, -1]]
    blocks, peaks = blocks[first + 3 : last - 3], peaks[first + 3 : last - 3]
    broken = abs(blocks[:, :, 1] - np.median(blocks[::50, 0, 1])).max(axis=1) > 0.002
    excused = np.convolve(broken, np.ones(11), "same") > 0
    bends = abs(np.diff(blocks[:, :, 0].ravel(), 2, prepend=blocks[0, 1::-1, 0]))
    clicks = bends.reshape(-1, window).max(axis=1) > 0.003
    clicks[0] = False

    def stretches(flags):
        return int(np.count_nonzero(np.diff(flags.astype(int), prepend=0) == 1))

    return Faults(
        stretches((peaks < 0.01) & ~excused), stretches(clicks & ~excused), stretches(broken)
    )


def levels(samples, frequency, window=441):
    """The amplitude of a multiple of 100 Hz in each hundredth of a second."""
    blocks = samples[: len(samples) // window * window].reshape(-1, window)
    return 2 * abs(blocks @ np.exp(-2j * np.pi * frequency * np.arange(window) / RATE)) / window


def silent_seconds(level):
    """Between its first sound and its last."""
    sounding = level > np.max(level) / 4
    return np.count_nonzero(~np.trim_zeros(sounding)) / 100


def onsets(samples, gap=2000):
    """The frames at which a sound begins after a silence."""
    loud = np.flatnonzero(abs(samples) > 0.003)
    return loud[np.diff(loud, prepend=-gap - 1) > gap]
