"""Measure what the controls cost a game that calls them in every frame, on 4,000 notes.

To measure only some, list them as in CONTROLS=jump,stinger.
"""

import json
import os
import sys
import tempfile
import time
from dataclasses import replace
from math import sin
from pathlib import Path
from statistics import median

import numpy as np
import pygame

sys.path.insert(1, str(Path(__file__).parents[1]))  # for when it runs as a game of its own

from measure import percentile, report, seconds

import ptttl_play
from ptttl_play import TICKS_PER_BEAT, Section
from ptttl_pygame import Music, SoundBank
from support.game_music import FOLDERS
from support.sound_systems import RATE, SYSTEMS, onsets

SONG = Path(FOLDERS[0]) / "tttheme2.mid"
WORK_SECONDS = 0.008
ROUND_SECONDS = 1.5
GAMES = 3  # each tries every control once; one long game would exceed the rig's time limit


def work():
    """Do one frame's work, in Python code that never releases the GIL by itself.

    It counts this thread's own CPU time, so that swings in the machine's speed do not count.
    """
    end = time.thread_time() + WORK_SECONDS
    while time.thread_time() < end:
        sum(range(200))


def play_a_round(control, frame_rate):
    """Return how many frames a second the game managed, and how long each call took."""
    clock, calls, began = pygame.time.Clock(), [], time.perf_counter()
    while (elapsed := time.perf_counter() - began) < ROUND_SECONDS:
        value = sin(2 * elapsed)
        calls.append(seconds(lambda value=value: control(value)))
        work()
        if frame_rate:
            clock.tick(frame_rate)
    return len(calls) / elapsed, calls


def every_frame():
    """Measure each control once, at 60 fps and with no frame limit.

    For each control, return the times of its calls and the two fractions of frames that are kept.
    """
    music = Music()
    song = ptttl_play.load(SONG)
    sections = (Section("calm", 32 * TICKS_PER_BEAT), Section("fight", 64 * TICKS_PER_BEAT))
    music.load(replace(song, sections=sections))
    music.play(-1, start=20)
    fanfare = ptttl_play.parse("fanfare:d=16,o=5,b=160:c,e,g,4c6|4c4,8g4")
    bank = SoundBank({"step": "step:d=32,o=3,b=200:c,g"}, volume=0.2)
    controls = {
        "set_speed": lambda value: music.set_speed(1 + value / 4),
        "set_transpose": lambda value: music.set_transpose(3 * value),
        "set_volume": lambda value: music.set_volume(0.7 + value / 4),
        "set_track_volume": lambda value: music.set_track_volume(1, 0.7 + value / 4),
        "ramp_speed": lambda value: music.set_speed(1 + value / 4, fade_ms=300),
        "ramp_transpose": lambda value: music.set_transpose(3 * value, fade_ms=300),
        "set_lowpass": lambda value: music.set_lowpass(2000 + 1500 * value if value else None),
        "ramp_lowpass": lambda value: music.set_lowpass(2000 + 1500 * value, fade_ms=300),
        "jump": lambda value: music.jump("calm" if value > 0.5 else "fight", at="beat"),
        "stinger": lambda value: music.stinger(fanfare, duck=0.5),
        "bank.play": lambda value: bank.play("step", volume=0.4, pan=value, transpose=2),
    }
    if chosen := os.environ.get("CONTROLS"):
        controls = {name: controls[name] for name in chosen.split(",")}
    found = {}
    for name, control in controls.items():
        shares, calls = [], []
        for frame_rate in (60, 0):
            music.seek(20)
            time.sleep(0.3)
            without, _ = play_a_round(lambda value: None, frame_rate)
            music.seek(20)
            time.sleep(0.3)
            with_it, more = play_a_round(control, frame_rate)
            shares.append(with_it / without)
            calls += more
            music.set_speed(1)
            music.set_transpose(0)
            music.set_lowpass(None)
            music.set_volume(1)
            music.set_track_volume(1, 1)
        found[name] = {"calls": calls, "shares": shares}
    music.close()
    return found


def starting():
    """Return the times that it takes to read, load, play and change to a large song."""
    music, times = Music(), {"load": [], "play": [], "transition": [], "read": []}
    for _ in range(9):
        # Each song is fresh from the file, so nothing about it has been worked out yet.
        times["read"].append(seconds(lambda: ptttl_play.load(SONG)))
        one, other = ptttl_play.load(SONG), ptttl_play.load(SONG)
        times["load"].append(seconds(lambda one=one: music.load(one)))
        times["play"].append(seconds(music.play))
        time.sleep(0.5)
        times["transition"].append(seconds(lambda other=other: music.transition(other, "now")))
        time.sleep(0.5)
    music.close()
    return times


def sweep():
    """Change the pitch of a sine in every frame, for ten seconds."""
    with Music() as music:
        music.load("//@ track 1 wave=sine sustain=1\nx:d=1,b=1:a4")
        music.play()
        clock, began = pygame.time.Clock(), time.perf_counter()
        while (elapsed := time.perf_counter() - began) < 10:
            music.set_transpose(12 * sin(elapsed))
            work()
            clock.tick(60)


def deepest_dip_db(heard):
    """Return a sine's lowest level against its usual one, by the peak of each 2.5 ms."""
    sound = np.trim_zeros(heard[:, 0])[RATE // 2 : -RATE // 2].astype(float)
    windows = np.lib.stride_tricks.sliding_window_view(abs(sound), RATE // 400)[::10]
    peaks = windows.max(axis=1)
    return 20 * np.log10(np.median(peaks) / max(peaks.min(), 1e-9))


def in_a_game(name):
    """Run one of this file's functions on PulseAudio, and return its result and its sound."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, name]
        said, heard = SYSTEMS["PulseAudio"].record(Path(folder) / "sound.raw", *command)
        return json.loads(said), np.array(heard)


def main():
    """Run the games, and report their figures."""
    games, recordings = zip(*(in_a_game("every_frame") for _ in range(GAMES)), strict=True)
    for name in games[0]:
        calls = [call for game in games for call in game[name]["calls"]]
        usual, slowest = median(calls), percentile(calls, 0.99)
        capped, uncapped = np.median([game[name]["shares"] for game in games], axis=0)
        figure = f"{usual * 1e3:.3f} ms, 99th percentile {slowest * 1e3:.2f}"
        report(f"{name} takes its caller", figure, "0.2 ms")
        report("  frames kept", f"{capped:.1%} at 60 fps, {uncapped:.1%} with no limit", "95%")
    for number, heard in enumerate(recordings, 1):
        gap_ends = onsets(abs(heard).max(axis=1) / 32767, 400)[1:] / RATE
        gaps = ", ".join(f"at {at:.1f} s" for at in gap_ends)
        report(f"gaps in the music of game {number}", gaps or "none")
    for name, times in in_a_game("starting")[0].items():
        figure = f"{median(times) * 1e3:.1f} ms, first {times[0] * 1e3:.1f}"
        report(name, figure, "" if name == "read" else "5 ms")
    report("a sweep over a sine dips by", f"{deepest_dip_db(in_a_game('sweep')[1]):.2f} dB", "1 dB")


if __name__ == "__main__":
    pygame.mixer.init(RATE, -16, 2, 512)
    print(json.dumps(globals()[sys.argv[1]]()))
