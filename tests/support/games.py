"""Play a small scripted game on a real audio clock, and print its result as JSON.

Usage: python games.py GAME RECORDING RATE BUFFER OPTIONS

GAME is the name of a function here, and OPTIONS its arguments as JSON. RECORDING is the file to
which the sound system writes what is heard. `sound_systems.py` runs this script.
"""

import ctypes
import json
import os
import random
import sys
import time
import wave

import numpy as np
import pygame

from ptttl_play import save, schedule
from ptttl_pygame import Music, music

DRONE = "//@ track 1 wave=sine sustain=1\nx:d=1,b=1:a4"  # four minutes


def recorded():
    """Return how many frames have been heard."""
    return os.path.getsize(RECORDING) // 4


def stall(seconds):
    """Hold the GIL for `seconds`, as a game does in a long C call."""
    ctypes.PyDLL(None).usleep(round(seconds * 1e6))


def tone(frequency):
    """Return one second of a sine, as 16-bit stereo bytes."""
    mono = (4000 * np.sin(2 * np.pi * frequency * np.arange(44100) / 44100)).astype("<i2")
    return np.repeat(mono, 2).tobytes()


def play_a_constant_on_the_right():
    """Loop a constant on the right, which is 0 in a recording only where the device ran dry."""
    pygame.mixer.Sound(buffer=np.tile(np.int16([0, 1000]), 4096).tobytes()).play(-1)


def start_pygames_music():
    """Loop a 3,000 Hz tone on pygame's own `mixer.music`."""
    with wave.open(path := f"{RECORDING}.wav", "wb") as file:
        file.setparams((2, 2, 44100, 0, "NONE", ""))
        file.writeframes(tone(3000))
    pygame.mixer.music.load(path)
    pygame.mixer.music.play(-1)


def stalls(lengths):
    """Stall for each of `lengths`, in seconds, while three tones play.

    Our music is at 400 Hz, a looping effect at 1,500, and pygame's own music at 3,000.
    """
    start_pygames_music()
    pygame.mixer.Sound(buffer=tone(1500)).play(-1)
    music.load(schedule(DRONE, transpose=12 * np.log2(400 / 440)))
    music.play(-1)
    for seconds in lengths:
        stall(seconds)
        time.sleep(0.15)
    music.close()


def one_song(song, stalled=0):
    """Play a song to its end, with a stall of `stalled` seconds near its start."""
    music.load(song)
    music.play()
    time.sleep(0.3)
    stall(stalled)
    music.wait()


def in_time(seconds, stalls=0, pauses=0, settle_within=None):
    """Return by how many seconds our position is ahead of SDL's count of what it has mixed.

    It is measured once a second while the volume changes four times a second, and then after each
    tenth stall and each tenth pause. A sine of ours is on the left, and a constant on the right.
    With `settle_within`, it then waits until the distance is that near its usual value, but no
    longer than it takes the ring to hand over once more.
    """
    with wave.open(path := f"{RECORDING}.wav", "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        file.writeframes(bytes(4 * RATE))
    pygame.mixer.music.load(path)
    pygame.mixer.music.play(-1)
    play_a_constant_on_the_right()
    music.load("//@ track 1 wave=sine sustain=1 pan=-1\nx:d=1,b=1:" + "~,".join(["a3"] * 16))
    music.play()
    rng, found = random.Random(1), {"steady": [], "stalls": [], "pauses": []}
    paused_seconds = 0.0  # pygame's own music plays on through `mixer.pause`

    def distance():
        distances = []
        for _ in range(7):
            time.sleep(0.003)
            distances.append(music.elapsed - pygame.mixer.music.get_pos() / 1000)
        return float(np.median(distances)) + paused_seconds

    time.sleep(1)
    for change in range(4 * seconds):
        music.set_volume(1 if change % 2 else 0.5)
        time.sleep(rng.uniform(0.2, 0.29))
        if change % 4 == 0:
            found["steady"].append(distance())
    for number in range(1, stalls + 1):
        # A stall at the hand-over holds up the mixer, so only short ones may fall there.
        is_long = number % 10 == 5 and 2 < music.elapsed % 60 < 55
        stall(2 if is_long else rng.uniform(0.02, 0.4))
        time.sleep(rng.uniform(0.15, 0.3))
        if number % 10 == 0:
            time.sleep(1)
            found["stalls"].append(distance())
    found["frames before the pauses"] = recorded()
    for number in range(1, pauses + 1):
        paused_seconds -= time.perf_counter()
        pygame.mixer.pause()
        time.sleep(rng.uniform(0.02, 0.3))
        paused_seconds += time.perf_counter()
        pygame.mixer.unpause()
        time.sleep(rng.uniform(0.02, 0.3))
        if number % 10 == 0:
            time.sleep(1)
            found["pauses"].append(distance())
    if settle_within:
        usual, deadline = np.median(found["steady"]), time.monotonic() + 65
        while abs(error := distance() - usual) >= settle_within and time.monotonic() < deadline:
            time.sleep(0.5)
        found["error at the end"] = error
    music.close()
    return found


def stretch(song, start, seconds):
    """Play `seconds` of a song, from the position `start`."""
    music.load(song)
    music.play(start=start)
    time.sleep(seconds)
    music.close()


def pausing_pygames_music(seconds):
    """Pause and unpause pygame's own music without a break. Return how long ours has played."""
    start_pygames_music()
    music.load(DRONE)
    music.play(-1)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pygame.mixer.music.pause()
        pygame.mixer.music.unpause()
    played = music.elapsed
    music.close()
    return played


def quitting(times):
    """Quit the mixer that many times, at random moments while music plays."""
    rng, other = random.Random(1), Music()
    for _ in range(times):
        for each in (music, other)[: rng.randint(1, 2)]:
            each.load("x::c")
            each.play(-1)
        end = time.perf_counter() + rng.uniform(0, 0.03)
        while time.perf_counter() < end:
            if rng.random() < 0.001:
                time.sleep(0.001)
        rng.choice([pygame.mixer.quit, pygame.quit])()
        if rng.random() < 0.7:
            pygame.mixer.init(rng.choice([22050, 44100]), -16, rng.choice([1, 2]))
    return times


def beats(seconds, stalling=False):
    """Return how many frames had been heard at each beat event."""
    heard = []
    music.load("//@ track 1 wave=square\nx:b=120:16a4,8p.")
    music.on("beat", lambda event: heard.append(recorded()))
    music.play(2 * seconds - 1)
    while music.get_busy():
        if stalling:
            stall(0.6)
            stall(0.6)
        time.sleep(5 if stalling else 0.1)
    music.wait()
    return heard


def controls(times):
    """Return how many frames had been heard at each call that brings the sound back.

    The music is on the left. On the right is a constant, which is 0 only where the device ran dry.
    """
    play_a_constant_on_the_right()
    rng, calls, settle = random.Random(1), [], 0.1 + 3 * BUFFER / RATE
    pairs = [
        (lambda: music.set_volume(0), lambda: music.set_volume(1)),
        (music.pause, music.unpause),
        (lambda: music.mute(0), lambda: music.unmute(0)),
    ]
    music.load(DRONE.replace("sustain=1", "sustain=1 pan=-1"))
    music.play()
    for silence, sound in pairs * times:
        time.sleep(settle + rng.random() / 10)
        silence()
        time.sleep(settle + rng.random() / 10)
        calls.append(recorded())
        sound()
    time.sleep(settle)
    music.close()
    return calls


def music_with_a_tone(owner, pan=-1):
    """Start a tone with "ours" or "pygame's" music, and return that `music`."""
    song = f"//@ track 1 wave=sine sustain=1 pan={pan}\nx:d=1,b=4:a5"
    player = music if owner == "ours" else pygame.mixer.music
    if owner != "ours":
        save(song, song := f"{RECORDING}.wav", channels=2)
    player.load(song)
    player.play()
    time.sleep(0.5)
    return player


def silencing(owner, times, stalled=0):
    """Return how many frames had been heard at each `set_volume(0)`, which a stall may follow."""
    player, rng, calls = music_with_a_tone(owner), random.Random(1), []
    for _ in range(times):
        calls.append(recorded())
        player.set_volume(0)
        stall(stalled)
        time.sleep(0.15 + rng.random() / 10)
        player.set_volume(1)
        time.sleep(0.15 + rng.random() / 10)
    player.stop()
    return calls


def calls_for_effects(owner):
    """Make the calls that a game makes for its effects. Return what each of them returned.

    The music pauses twice for 0.3 s: first with both kinds of pause, then with the mixer's alone.
    Beside ours, pygame's plays on the right, so that a device that runs dry is not taken for a gap.
    """
    if owner == "ours":
        music_with_a_tone("pygame's", pan=1)
    mixer, player = pygame.mixer, music_with_a_tone(owner)
    effect = mixer.Sound(buffer=bytes(RATE))  # a quarter of a second

    def channels():
        return [mixer.Channel(number) for number in range(mixer.get_num_channels())]

    def wait_for_an_effect():
        deadline = time.monotonic() + 5
        effect.play()
        was_busy = mixer.get_busy()
        while mixer.get_busy() and time.monotonic() < deadline:
            time.sleep(0.01)
        return was_busy, mixer.get_busy()

    def steal():
        for channel in channels():
            channel.play(effect, -1)
        stolen = mixer.find_channel(True)
        return mixer.find_channel(), stolen.get_sound() is effect, stolen.play(effect)

    def pause(*switches):
        results = [each.pause() for each in switches]
        time.sleep(0.3)
        return results, player.get_busy(), [each.unpause() for each in switches]

    results = []
    for call in (
        wait_for_an_effect,
        lambda: pause(mixer, player),
        steal,
        mixer.stop,
        steal,
        lambda: mixer.fadeout(50),
        lambda: mixer.set_num_channels(16),
        lambda: [channel.set_volume(0.1) for channel in channels()],
        lambda: mixer.set_num_channels(4),
        lambda: pause(mixer),
    ):
        result = call()
        time.sleep(0.4)
        results.append([result, mixer.get_num_channels(), mixer.get_busy(), player.get_busy()])
    player.stop()
    return results


if __name__ == "__main__":
    game, RECORDING, RATE, BUFFER = *sys.argv[1:3], *map(int, sys.argv[3:5])
    pygame.mixer.init(RATE, -16, 2, BUFFER, allowedchanges=0)
    time.sleep(0.2 + 2 * BUFFER / RATE)
    print(json.dumps(globals()[game](**json.loads(sys.argv[5]))))
    time.sleep(0.1 + BUFFER / RATE)
