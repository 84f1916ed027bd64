"""Measure what music and effects cost a game: start-up, frame time, CPU and memory."""

import gc
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

import pygame
from measure import DEMO, chorale, demo_with_sweeps, forget, percentile, report, seconds

from ptttl_play import Instrument, parse, schedule
from ptttl_pygame import Music, load_sound
from support.installs import RIGS

CPU_SECONDS = 16  # about one round of the demo


def frames(count, also=lambda: None):
    """Return the seconds of work in each frame of a 60 fps loop of Python and drawing."""
    screen, clock, sprite = (
        pygame.display.get_surface(),
        pygame.time.Clock(),
        pygame.Surface((32, 32)),
    )

    def frame():
        also()
        screen.fill("black")
        for index in range(300):
            screen.blit(sprite, (index * 7 % 600, sum(range(index % 50)) % 440))
        pygame.event.get()

    return [(seconds(frame), clock.tick(60))[0] for _ in range(count)]


def starting(music, song):
    """Return the median and the first time that `play` takes, as text."""
    music.load(song)
    times = []
    for _ in range(15):
        times.append(seconds(music.play))
        music.stop()
        music.wait()
    return f"{median(times) * 1e3:.1f} ms, first {times[0] * 1e3:.1f} ms"


def shares_of_a_core(music, song):
    """Return the percent of a core for `song`, and for three versions of the demo.

    They are with the low-pass and echoes, as it is, and with sweeps on every track.

    The idle mixer's own share swings, so it takes turns with them, and the medians count.
    """

    def share(source=None, lowpass=None):
        music.unload()
        music.wait()
        music.set_lowpass(lowpass)
        if source:
            music.load(source)
            music.play(-1)
        began = time.process_time()
        time.sleep(CPU_SECONDS)
        return (time.process_time() - began) / CPU_SECONDS * 100

    echoing = schedule(DEMO, wave=Instrument(echo=0.5))
    swept = demo_with_sweeps()
    rounds = [
        (share(), share(song), share(echoing, lowpass=800), share(DEMO), share(swept))
        for _ in range(5)
    ]
    idle, *shares = map(median, zip(*rounds, strict=True))
    return [each - idle for each in shares]


def main():
    """Run this file as a program of its own, on PulseAudio."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {"PYTHONPATH": str(Path(__file__).parents[1])}
        command = [RIGS / "with-pulse", f"{folder}/out.raw", sys.executable, __file__]
        subprocess.run(command, check=True, env={**os.environ, **paths})


def costs():
    """Measure and report every figure."""
    pygame.mixer.pre_init(44100, -16, 2, 512)
    pygame.init()
    pygame.display.set_mode((640, 480))
    song = parse(chorale())
    with Music() as music:
        report("play(), a minute-long song", starting(music, song), "5 ms")
        report("play(), an hour-long song", starting(music, schedule(song, loops=62)), "5 ms")
        for label, before in (("new", lambda: None), ("new, with every table to make", forget)):
            effects = [f"{label}{n}:d=16,o=6,b=240:c,e,g,c7,4{'cdefgab'[n % 7]}" for n in range(60)]
            times = [(before(), seconds(lambda e=each: load_sound(e)))[1] for each in effects]
            report(
                f"a half-second effect of five notes, {label}",
                f"{median(times) * 1e3:.2f} ms",
                "1 ms",
            )

        music.load(song)
        quiet, playing = [], []
        for _ in range(6):
            quiet += frames(240)
            music.play(-1)
            playing += frames(240)
            music.stop()
            music.wait()
        without, with_music = (percentile(each, 0.99) * 1e3 for each in (quiet, playing))
        report("99th-percentile frame", f"{without:.2f} ms, with music {with_music:.2f}", "+0.5 ms")
        plain, with_effects, demo, swept = shares_of_a_core(music, song)
        report("share of a core, above the idle mixer's", f"{plain:.2f}%", "1%")
        report("the same for the demo, with the low-pass and echoes", f"{with_effects:.2f}%", "3%")
        figure = f"{swept:.2f}%, which is {swept / demo:.1f}x its {demo:.2f}%"
        report("the same for the demo, with sweeps on every track", figure, "2x")

        music.set_lowpass(None)
        music.load(song)
        music.play(-1)
        music.set_speed(20)
        tracemalloc.start()
        sizes = []
        for _ in range(4):
            time.sleep(6)
            gc.collect()
            sizes.append(f"{tracemalloc.get_traced_memory()[0] / 2**20:.1f}")
        tracemalloc.stop()
        report("MiB held after every second loop", " ".join(sizes), "flat")
    pygame.quit()


if __name__ == "__main__":
    costs()
