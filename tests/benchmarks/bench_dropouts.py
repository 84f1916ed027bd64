"""Count dropouts while the command line and the example game play on PipeWire.

Each program also gets a looping Sound that holds a constant. Where only that constant is heard, our
music has dropped out. Where even that is missing, the whole device ran dry.
"""

import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measure import report

from support.needs import ROOT
from support.sound_systems import RATE, SYSTEMS

SECONDS = int(os.environ.get("SECONDS_OF_MUSIC", 600))
WINDOW = 220  # frames: 5 ms
CONSTANT = 1000

BESIDE_A_CONSTANT = f"""
import numpy, pygame, runpy, sys
pygame.mixer.init(44100, -16, 2, 512)
pygame.mixer.Sound(buffer=numpy.full(8192, {CONSTANT}, numpy.int16)).play(-1)
"""
PROGRAMS = {
    "ptttl-play --demo --loops -1": """
sys.argv[1:] = ["--demo", "--loops", "-1"]
runpy.run_module("ptttl_play", run_name="__main__")
""",
    # The game's tunes have rests that would hide a dropout, so their notes are made to ring on.
    "examples/catch.py": f"""
import ptttl_play
from ptttl_play import Instrument, load, schedule
ptttl_play.load = lambda path: schedule(load(path), wave=Instrument(release=2000))
runpy.run_path({str(ROOT / "examples" / "catch.py")!r}, run_name="__main__")
""",
}


def stretches(flags):
    """Return how often, and for how many ms in all, the flags are set, as text."""
    count = np.count_nonzero(np.diff(flags.astype(int), prepend=0) == 1)
    return f"{count} times ({np.count_nonzero(flags) * WINDOW * 1000 / RATE:.0f} ms)"


def run(name):
    """Record one of the programs, and report its dropouts."""
    script = f'timeout --signal=INT {SECONDS + 5} "$@"; [ $? = 124 ]'  # it must still be playing
    command = ["sh", "-c", script, "sh", sys.executable, "-c", BESIDE_A_CONSTANT + PROGRAMS[name]]
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder) / "sound.raw"
        _, frames = SYSTEMS["PipeWire 1024"].record(recording, *command, timeout=SECONDS + 40)
        windows = frames[: len(frames) // WINDOW * WINDOW].reshape(-1, 2 * WINDOW)
        low, high = (np.array(each, int) for each in (windows.min(axis=1), windows.max(axis=1)))
    is_flat = high - low < 5
    music = np.flatnonzero(high - low > 1.5 * CONSTANT)
    playing = slice(music[0], music[-1])
    dropouts, dry = (is_flat & (abs(high - level) < 20) for level in (CONSTANT, 0))
    report(
        f"{name}, {(music[-1] - music[0]) * WINDOW / RATE:.0f} s",
        f"dropped out {stretches(dropouts[playing])}; the device ran dry {stretches(dry[playing])}",
        "no dropout",
    )


def main():
    """Run both programs at the same time."""
    with ThreadPoolExecutor(len(PROGRAMS)) as pool:
        list(pool.map(run, PROGRAMS))
