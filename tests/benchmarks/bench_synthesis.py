import random
import re
from statistics import mean

from measure import chorale, forget, report, seconds
from ptttl.audio import ptttl_to_samples
from tones import SAWTOOTH_WAVE, SINE_WAVE, SQUARE_WAVE, TRIANGLE_WAVE

from ptttl_play import render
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


def compare(label, text, wave, target=""):
    """Both start from the text. They take turns, and ours has empty caches each time.

    One run of the peer spans seconds of a machine's fast and slow spells, so ours is a mean over
    seconds too.
    """

    def ours():
        return [(forget(), seconds(lambda: render(text, wave=wave)))[1] for _ in range(200)]

    plain, times, peers = re.sub("//.*", "", text), ours(), []
    for _ in range(3):
        peers.append(seconds(lambda: ptttl_to_samples(plain, 0.5, PEER_WAVES[wave])))
        times += ours()
    time, peer = mean(times), mean(peers)
    report(f"{label}, {wave}", f"{time * 1e3:.1f} ms, {peer / time:.0f}x ptttl", target)


def main():
    for wave in PEER_WAVES:
        compare("chorale", chorale(), wave, "500x")
    for wave in PEER_WAVES:
        compare("no note repeats", without_repeats(), wave, "250x")
    compare("no note repeats, and all have vibrato", without_repeats("v"), "square")
    for wave in (*PEER_WAVES, "pulse12", "pulse25", "buzzer"):
        worst = max(
            dirt_db(
                render(f"x:b=150:1{name_of(n)}", rate, wave=wave)[rate // 4 : rate], rate, hertz(n)
            )
            for rate in (22050, 44100, 48000)
            for n in range(33, 109)
        )
        report(f"noise and aliasing at the worst note, {wave}", f"{worst:.0f} dB", "-80 dB")
