import gc
import os
import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

import numpy as np
import pygame
from measure import chorale, forget, percentile, report, seconds

from ptttl_play import parse, schedule
from ptttl_pygame import Music, load_sound


def frames(count):
    """The work in each frame of a 60 fps loop: some Python, and some drawing."""
    screen, clock, sprite = (
        pygame.display.get_surface(),
        pygame.time.Clock(),
        pygame.Surface((32, 32)),
    )

    def frame():
        screen.fill("black")
        for index in range(300):
            screen.blit(sprite, (index * 7 % 600, sum(range(index % 50)) % 440))
        pygame.event.get()

    return [(seconds(frame), clock.tick(60))[0] for _ in range(count)]


def starting(music, song):
    music.load(song)
    times = []
    for _ in range(15):
        times.append(seconds(music.play))
        music.stop()
        music.wait()
    return f"{median(times) * 1e3:.1f} ms, first {times[0] * 1e3:.1f} ms"


def response(folder):
    """From a call to the first changed sample that the mixer puts out, in the mixer's own time."""
    path = Path(folder, "mixer.raw")
    os.environ.update(SDL_AUDIODRIVER="disk", SDL_DISKAUDIOFILE=str(path))
    pygame.mixer.init(44100, -16, 2, 512)
    calls = []
    with Music() as music:
        music.load("x:b=4:1a4")
        music.set_volume(0)
        music.play()
        for _ in range(30):
            time.sleep(0.25)
            calls.append(path.stat().st_size // 4)
            music.set_volume(1)
            time.sleep(0.1)
            music.set_volume(0)
    pygame.mixer.quit()
    os.environ["SDL_AUDIODRIVER"] = "dummy"
    sound = np.flatnonzero(np.fromfile(path, "i2")[::2])
    return [(sound[np.searchsorted(sound, call)] - call) / 44.1 for call in calls]


def main():
    with tempfile.TemporaryDirectory() as folder:
        delays = response(folder)
    report(
        "a change is heard after", f"{median(delays):.0f} ms, at most {max(delays):.0f}", "50 ms"
    )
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
        quiet, playing, load = [], [], {}
        for _ in range(6):
            quiet += frames(240)
            music.play(-1)
            playing += frames(240)
            music.stop()
            music.wait()
        without, with_music = (percentile(each, 0.99) * 1e3 for each in (quiet, playing))
        report("99th-percentile frame", f"{without:.2f} ms, with music {with_music:.2f}", "+0.5 ms")
        for label, start in (("mixer", lambda: None), ("music", lambda: music.play(-1))):
            start()
            began = time.process_time()
            time.sleep(20)
            load[label] = (time.process_time() - began) / 20 * 100
        report(
            "share of a core, above the idle mixer's", f"{load['music'] - load['mixer']:.2f}%", "1%"
        )

        times = [seconds(lambda n=n: music.set_speed(1 + n / 100)) for n in range(1, 50)]
        report("set_speed() takes its caller", f"{median(times) * 1e3:.1f} ms")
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
