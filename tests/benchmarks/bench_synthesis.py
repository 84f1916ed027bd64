import random
import re
import subprocess
import sys
from functools import partial
from statistics import mean, median

from measure import DEMO, chorale, demo_with_sweeps, report, seconds
from ptttl.audio import ptttl_to_samples
from tones import SAWTOOTH_WAVE, SINE_WAVE, SQUARE_WAVE, TRIANGLE_WAVE

from ptttl_play import render, schedule
from support.songs import name_of
from support.sound import dirt_db, hertz

PEER_WAVES = {
    "sine": SINE_WAVE,
    "square": SQUARE_WAVE,
    "triangle": TRIANGLE_WAVE,
    "sawtooth": SAWTOOTH_WAVE,
}


def without_repeats(suffix=""):
    """Four tracks, about as long as the chorale, in which no pitch has the same length twice."""
    lengths = ("2{}", "4{}.", "4{}", "8{}.", "8{}", "16{}")
    notes = [length.format(name_of(note)) + suffix for note in range(36, 100) for length in lengths]
    random.Random(1).shuffle(notes)
    return "x:d=4,o=5,b=100:" + "|".join(",".join(notes[track::4]) for track in range(4))


# numpy is imported before the clock starts. Loading our synthesizer is timed.
FIRST_RENDER = """
import sys, time, numpy, ptttl_play
text = sys.stdin.read()
began = time.perf_counter()
ptttl_play.render(text, wave=sys.argv[1])
print(time.perf_counter() - began)
"""


def compare(label, text, wave, target=""):
    """Both start from the text, and take turns. Each of our runs is the first in a new process."""

    def ours():
        command = [sys.executable, "-c", FIRST_RENDER, wave]
        return [float(subprocess.check_output(command, input=text, text=True)) for _ in range(7)]

    plain, times, peers = re.sub("//.*", "", text), ours(), []
    for _ in range(2):
        peers.append(seconds(lambda: ptttl_to_samples(plain, 0.5, PEER_WAVES[wave])))
        times += ours()
    time, peer = median(times), mean(peers)
    report(f"{label}, {wave}", f"{time * 1e3:.1f} ms, {peer / time:.0f}x ptttl", target)


def cost_of_sweeps():
    """The least time of nine renderings each, in stereo."""
    sweeps = "".join(f"//@ track {n} volume=0.3>0.9(36) cutoff=6000>300(36)\n" for n in range(1, 5))
    songs = [schedule(text) for text in (DEMO, sweeps + DEMO, demo_with_sweeps())]
    rounds = [[seconds(partial(render, song, channels=2)) for song in songs] for _ in range(9)]
    plain, long, every_bar = map(min, zip(*rounds, strict=True))
    report("the demo with one long sweep of volume and cutoff", f"{long / plain:.1f}x", "2x")
    report("the demo with new sweeps in every bar", f"{every_bar / plain:.1f}x", "2x")
    for sweep in ("volume=0.2>1", "cutoff=8000>4000", "cutoff=4000>200"):
        worst = max(
            dirt_db(
                render(f"x:b=60:{sweep},1{name_of(n)}", wave=wave)[11025:44100], 44100, hertz(n)
            )
            for wave in ("square", "sawtooth", "pulse12")
            for n in range(33, 109, 3)
        )
        report(f"noise and aliasing at the worst note, {sweep}", f"{worst:.0f} dB", "-80 dB")


def main():
    cost_of_sweeps()
    for wave in PEER_WAVES:
        compare("first render: the chorale", chorale(), wave, "150x")
    compare("first render: no note repeats", without_repeats(), "square")
    compare("first render: and all have vibrato", without_repeats("v"), "square")
    for wave in (*PEER_WAVES, "pulse12", "pulse25", "buzzer"):
        worst = max(
            dirt_db(
                render(f"x:b=150:1{name_of(n)}", rate, wave=wave)[rate // 4 : rate], rate, hertz(n)
            )
            for rate in (22050, 44100, 48000)
            for n in range(33, 109)
        )
        report(f"noise and aliasing at the worst note, {wave}", f"{worst:.0f} dB", "-80 dB")
