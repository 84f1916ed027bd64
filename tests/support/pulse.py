"""Running a game on a real audio clock, and hearing it."""

import json
import sys
from pathlib import Path

import numpy as np

from .installs import RIGS, call, need

RATE = 44100


class Pulse:
    def __init__(self, folder):
        need("pulseaudio", "parec", packages="pulseaudio pulseaudio-utils")
        self._recording = folder / "pulse.raw"

    def run(self, game, buffer=512, rate=RATE, timeout=240, **options):
        """Run a function of games.py. Returns its result, and the sound as (frames, 2)."""
        script, settings = Path(__file__).with_name("games.py"), json.dumps(options)
        command = [sys.executable, script, game, self._recording, str(rate), str(buffer), settings]
        said = call(RIGS / "with-pulse", self._recording, "timeout", str(timeout), *command)
        raw = np.fromfile(self._recording, "<i2")
        return json.loads(said), raw[: len(raw) // 2 * 2].reshape(-1, 2) / 32767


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
