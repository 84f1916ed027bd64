"""Compare a MIDI file with our copy of it, message by message and as FluidSynth plays them."""

import io
import subprocess
from bisect import bisect_left
from collections import defaultdict

import mido
import numpy as np
import soundfile

from .jack import FONT

RATE = 22050
DEFAULTS = {1: 0, 7: 100, 10: 64, 11: 127, 64: 0, 65: 0, 66: 0, 67: 0, "bend": 0, "pressure": 0}


def in_mido(path):
    """With its key signatures made harmless, as mido refuses some."""
    data = path.read_bytes().replace(b"\xff\x59\x02", b"\xff\x7f\x02")
    return mido.MidiFile(file=io.BytesIO(data), clip=True)


def effects(file):
    """The times of the messages that do something, by their bytes.

    One does nothing if it releases a key that is up, repeats the value that a setting has, or
    enters data for no parameter.
    """
    found, values, down, now = defaultdict(list), {}, set(), 0
    for message in file:
        now += message.time
        if message.is_meta:
            continue
        data, channel = tuple(message.bytes()), getattr(message, "channel", None)
        setting = value = None
        if message.type == "note_on" and message.velocity:
            down.add((channel, message.note))
        elif message.type in ("note_on", "note_off"):
            if (channel, message.note) not in down:
                continue
            down.remove((channel, message.note))
            data = (0x80 | channel, message.note)
        elif message.type == "pitchwheel":
            setting, value = "bend", message.pitch
        elif message.type == "aftertouch":
            setting, value = "pressure", message.value
        elif message.is_cc(121):
            values = {
                k: v
                for k, v in values.items()
                if k[0] != channel or k[1] in (7, 10) or k[1] not in (*DEFAULTS, "selected")
            }
        elif message.is_cc() and message.control in range(98, 102):
            values[channel, "selected"] = message.value < 127
        elif message.is_cc() and message.control in (6, 38):
            if not values.get((channel, "selected")):
                continue
        elif message.is_cc() and message.control not in (96, 97, *range(120, 128)):
            setting, value = message.control, message.value
        elif message.type == "sysex" and data[3:5] in ((9, 1), (0x42, 0x12)) and 0x15 not in data:
            values = {}  # a reset
        if setting is not None:
            if values.get((channel, setting), DEFAULTS.get(setting)) == value:
                continue
            values[channel, setting] = value
        found[data].append(now)
    return found


def messages_lost(original, copy, seconds=0.002):
    """The original's messages that have an effect, and that the copy does not have in time."""
    copied, now = defaultdict(list), 0
    for message in copy:
        now += message.time
        data = tuple(message.bytes())
        copied[data[:2] if message.type == "note_off" else data].append(now)
    lost = []
    for data, times in effects(original).items():
        index = 0
        for time in times:
            index = bisect_left(copied[data], time - seconds, lo=index)
            if index < len(copied[data]) and copied[data][index] <= time + seconds:
                index += 1
            else:
                lost.append((round(time, 4), bytes(data).hex(" ")))
    return sorted(lost)


def fluidsynth_levels(path, folder):
    """The level in dB of each half second of a file."""
    wav = folder / "levels.wav"
    command = ["fluidsynth", "-ni", "-r", str(RATE), "-O", "float", "-F", wav, FONT, path]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    power = (soundfile.read(wav)[0] ** 2).mean(axis=1)
    halves = power[: len(power) // (RATE // 2) * (RATE // 2)].reshape(-1, RATE // 2)
    return 10 * np.log10(halves.mean(axis=1) + 1e-20)


def level_errors(original, copy, folder):
    """By how many dB the copy is off, in each half second within 40 dB of the loudest."""
    theirs, ours = (fluidsynth_levels(path, folder) for path in (original, copy))
    ours = np.pad(ours, (0, len(theirs)), constant_values=-200)[: len(theirs)]
    return np.where(theirs > theirs.max() - 40, ours - theirs, 0)
