"""MIDI files, against themselves and against FluidSynth's rendering of each channel."""

import io
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from timeit import repeat

import mido
import numpy as np
import pyloudnorm
import soundfile
from measure import report

from ptttl_play import dumps, load, parse, render, save, schedule
from support.copies import in_mido, level_errors, messages_lost
from support.game_music import FOLDERS, midi_files
from support.jack import FONT
from support.midi_files import file_of, note
from support.sound import band_db

RATE = 22050
SECONDS = 40  # of each channel, in every fourth file


def loudness(samples, rate=RATE):
    return pyloudnorm.Meter(rate).integrated_loudness(samples)


def opening(path, folder, channel=None):
    """The file's first seconds, with the notes of only one channel if that is given."""
    file, now, last = mido.MidiFile(type=0, ticks_per_beat=500), 0, 0
    track = file.add_track()
    for message in in_mido(path):
        now += message.time
        other = message.type == "note_on" and channel not in (None, message.channel)
        if now < SECONDS and not message.is_meta and not other:
            track.append(message.copy(time=round(now * 1000) - last))
            last = round(now * 1000)
    # FluidSynth renders for as long as any note sounds.
    track += [mido.Message("control_change", channel=c, control=120) for c in range(16)]
    file.save(folder / "part.mid")
    return folder / "part.mid"


def balance_error(path, folder):
    """The RMS difference in dB between our channels and FluidSynth's, the overall level aside."""
    song, differences = load(opening(path, folder)), []
    for channel in sorted({track.instrument.channel for track in song.tracks}):
        part, wav = opening(path, folder, channel - 1), folder / "part.wav"
        command = ["fluidsynth", "-ni", "-R0", "-C0", "-r", str(RATE), "-O", "float", "-F", wav]
        subprocess.run([*command, FONT, part], check=True, capture_output=True, timeout=30)
        own = [i for i, track in enumerate(song.tracks) if track.instrument.channel == channel]
        ours = sum(render(song, RATE, 2, track=index) for index in own)
        theirs = soundfile.read(wav)[0]
        if min(len(ours), len(theirs)) > RATE:
            differences.append(loudness(ours * 10) - loudness(theirs * 10))
    return float(np.std([each for each in differences if np.isfinite(each)]))


def quieter(path):
    """The file's bytes, with every velocity divided by four."""
    file = in_mido(path)
    for message in (m for track in file.tracks for m in track if m.type == "note_on"):
        message.velocity = -(-message.velocity // 4)
    file.save(file=(out := io.BytesIO()))
    return out.getvalue()


def balance(files):
    with tempfile.TemporaryDirectory() as folder:
        return median(balance_error(path, Path(folder)) for path in files[::4])


def treble_excess_db(path, folder):
    """How much more of its power our rendering has above 10 kHz than FluidSynth's has."""
    wav = folder / "whole.wav"
    command = ["fluidsynth", "-ni", "-R0", "-C0", "-r", "44100", "-O", "float", "-F", wav]
    subprocess.run([*command, FONT, path], check=True, capture_output=True, timeout=120)
    shares = []
    for samples in (render(path, 44100, 2), soundfile.read(wav)[0]):
        mono = samples.mean(axis=1)
        mono = np.pad(mono, (0, (1 << len(mono).bit_length()) - len(mono)))  # for a fast FFT
        shares.append(band_db(mono, 44100, 10_000, np.inf) - band_db(mono, 44100, 0, np.inf))
    return shares[0] - shares[1]


def treble(files):
    with tempfile.TemporaryDirectory() as folder:
        excess = [treble_excess_db(path, Path(folder)) for path in files]
    figure = f"median {median(excess):+.1f} dB, from {min(excess):+.1f} to {max(excess):+.1f}"
    return f"{figure}; median distance {median(map(abs, excess)):.1f} dB"


def one_loud_chord():
    velocities = [127 if number == 100 else 48 for number in range(240)]
    chords = (
        note(number * 500, 480, key, velocity=velocity)
        for number, velocity in enumerate(velocities)
        for key in (48, 60, 64, 67)
    )
    samples = render(file_of("".join(chords)), 44100, 2)
    return f"{loudness(samples, 44100):.1f}, peak {abs(samples).max():.2f}"


def reading(files):
    ratios = []
    for path in sorted(files, key=lambda path: path.stat().st_size)[-10:]:
        ours, midos = (
            min(repeat(partial(read, path), number=1, repeat=5)) for read in (load, in_mido)
        )
        ratios.append(ours / midos)
    return f"median {median(ratios):.2f} times, at worst {max(ratios):.2f}"


def main():
    files, levels, limited, sounding, lost, errors = midi_files(), [], [], [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for path in files:
            timeline, copy = schedule(path), Path(folder, "copy.mid")
            samples = render(timeline, 44100, 2)
            levels.append(loudness(samples, 44100))
            limited.append(np.mean(abs(samples) > 0.9))
            again = schedule(parse(dumps(timeline, extended=True, on_warning=len)))
            before, after = (
                sum(note.duration for note in each.notes) for each in (timeline, again)
            )
            sounding.append(after / before)
            save(timeline, copy)
            lost += messages_lost(in_mido(path), in_mido(copy))
            errors.append(abs(level_errors(path, copy, Path(folder))).max())
    figure = f"median {median(levels):.1f}, from {min(levels):.1f} to {max(levels):.1f}"
    report(f"LUFS of {len(files)} files", figure, "-20, none under -24")
    levels = [loudness(render(quieter(path), 44100, 2), 44100) for path in files]
    figure = f"median {median(levels):.1f}, from {min(levels):.1f} to {max(levels):.1f}"
    report("the same with a quarter of the velocities", figure, "none under -24")
    report("samples that the limiter touches, at worst", f"{max(limited):.4%}", "0.1%")
    report("sounding time kept as extended text", f"{min(sounding):.2%} to {max(sounding):.2%}")
    report("messages lost from MIDI to MIDI", str(len(lost)), "0")
    report("a copy's level in FluidSynth, at worst", f"{max(errors):.2f} dB off", "1 dB")
    report("LUFS with one chord 17 dB over the rest", one_loud_chord(), "-24, peak under 1")
    report("reading the densest ten, against mido", reading(files), "2 times")
    report("balance of channels against FluidSynth's", f"{balance(files):.1f} dB off")
    openmsx = [path for path in files if path.parent == Path(FOLDERS[0])]
    report("openmsx above 10 kHz, against FluidSynth", treble(openmsx), "within 3 dB")
