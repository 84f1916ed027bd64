"""Compare our music with pygame.mixer.music: how soon it is silenced, and its share of a core."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pygame

sys.path.insert(1, str(Path(__file__).parents[1]))  # for when it runs as a game of its own

from measure import report

from ptttl_play import save
from ptttl_pygame import music
from support.needs import ROOT
from support.sound_systems import RATE, SYSTEMS, Pulse

SONG = ROOT / "examples" / "songs" / "ferry.ptttl"
CPU_SECONDS = 12


def silenced_after(pulse, owner, stalled):
    """Return the ms from each `set_volume(0)` until the tone is last above half its level."""
    calls, heard = pulse.run("silencing", owner=owner, times=30, stalled=stalled)
    tone = abs(heard[:, 0])
    loud = np.flatnonzero(tone > tone.max() / 2)
    ends = loud[np.diff(loud, append=len(tone) + RATE) > 200]
    return (ends[np.searchsorted(ends, calls)] - calls) * 1000 / RATE


def shares_of_a_core(folder):
    """Print the whole process's percent of a core: with no music, with pygame's and with ours."""
    save(SONG, recording := Path(folder) / "song.ogg", channels=2)
    pygame.mixer.init(RATE, -16, 2, 512)

    def share(player=None, source=None):
        if player:
            player.load(source)
            player.play(-1)
        time.sleep(0.5)
        began = time.process_time()
        time.sleep(CPU_SECONDS)
        used = time.process_time() - began
        if player:
            player.stop()
        return used / CPU_SECONDS * 100

    rounds = [(share(), share(pygame.mixer.music, recording), share(music, SONG)) for _ in range(3)]
    print(*map(median, zip(*rounds, strict=True)))


def main():
    """Report both, on PulseAudio with a buffer of 512."""
    with tempfile.TemporaryDirectory() as folder:
        pulse = Pulse(Path(folder))
        for stalled in (0, 0.3):
            theirs, ours = (silenced_after(pulse, owner, stalled) for owner in ("pygame's", "ours"))
            report(
                f"set_volume(0) is heard after, with a stall of {stalled} s",
                f"pygame {median(theirs):.0f} ms (at most {max(theirs):.0f}), "
                f"ours {median(ours):.0f} ms (at most {max(ours):.0f})",
                "20 ms more",
            )
        command = sys.executable, __file__, folder
        said, _ = SYSTEMS["PulseAudio"].record(Path(folder) / "sound.raw", *command)
        idle, theirs, ours = map(float, said.split()[-3:])
        figure = f"no music {idle:.2f}%, pygame {theirs:.2f}%, ours {ours:.2f}%"
        report("share of a core", f"{figure}: {ours / theirs:.1f} times", "2 times")


if __name__ == "__main__":
    shares_of_a_core(sys.argv[1])
