"""Time events and controls against what PulseAudio really plays."""

import tempfile
from pathlib import Path

import numpy as np
from measure import report

from support.sound import sharpest_bend
from support.sound_systems import Pulse, levels, onsets, silent_seconds

BUFFERS = (256, 512, 1024, 2048, 4096, 8192)


def event_leads(pulse, buffer, seconds):
    """Return by how many ms each beat's event came before its sound."""
    events, heard = pulse.run("beats", buffer, timeout=seconds + 60, seconds=seconds)
    return (onsets(heard[:, 0], 12000) - events) / 44.1


def main():
    """Report the silence in stalls, and the latencies at each buffer size."""
    with tempfile.TemporaryDirectory() as folder:
        pulse = Pulse(Path(folder))
        heard = pulse.run("stalls", lengths=[0.5] * 8 + [1.5, 2, 2])[1][:, 0]
        gaps = [f"{silent_seconds(levels(heard, hertz)):.2f}" for hertz in (400, 1500, 3000)]
        report(
            "seconds of silence in 9.5 s of stalls", "ours {}, effect {}, pygame's {}".format(*gaps)
        )
        for buffer in BUFFERS:
            leads = event_leads(pulse, buffer, 8)
            report(
                f"events ahead of the sound, buffer {buffer}",
                f"{leads.min():.0f} to {leads.max():.0f} ms",
            )
            calls, heard = pulse.run("controls", buffer, times=3)
            starts = onsets(heard[:, 0])
            delays = (starts[np.searchsorted(starts, calls)] - calls) / 44.1
            bend = sharpest_bend(heard[heard[:, 1] != 0, 0])
            figure = f"at most {delays.max():.0f} ms, sharpest bend {bend:.4f}"
            report("  a control is heard after", figure, f"{2 * buffer / 44.1 + 30:.0f} ms, 0.002")
            report("  times that the device ran dry", len(onsets(heard[:, 1], gap=1)) - 1)
