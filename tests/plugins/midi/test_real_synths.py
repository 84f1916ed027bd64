"""What amsynth and Yoshimi sound like. Unlike FluidSynth, they forgive nothing."""

import numpy as np
import pytest

from ptttl_play import Player
from support.jack import RATE
from support.needs import run, until
from support.sound import cents, hertz, pitch, rms, trimmed

WINDOW = RATE // 20


def windows(recorder):
    """The sound in pieces of 50 ms. No test counts on their times, which a busy machine shifts."""
    sound = trimmed(recorder.audio(), 0.002)
    return sound[: len(sound) // WINDOW * WINDOW].reshape(-1, WINDOW)


def held_notes(recorder):
    """The MIDI notes that are held for 150 ms, within 10 cents, in order."""
    found, run_of = [], []
    for window in windows(recorder):
        frequency = pitch(window, RATE) if rms(window) > 0.002 else 0
        note = round(69 + 12 * np.log2(frequency / 440)) if frequency else None
        if note is None or cents(frequency, hertz(note)) > 10:
            run_of = []
            continue
        run_of = [*run_of, note] if run_of[-1:] == [note] else [note]
        if len(run_of) == 3 and found[-1:] != [note]:
            found.append(note)
    return found


def play_on(synth, *arguments):
    done = run("-q", "--port", synth, *arguments)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "song", ["program=1,a,p,e5,p", "program=1,a,p,program=2,e5,p"], ids=["one", "changing"]
)
def test_yoshimi_plays_every_downbeat_of_a_loop(rack, song):
    recorder = rack.yoshimi()
    play_on("yoshimi", "--loops", 2, f"x:d=4,o=4,b=180:{song}")
    assert held_notes(recorder) == [69, 76] * 3


def test_yoshimi_plays_the_note_that_a_seek_lands_on(rack):
    recorder = rack.yoshimi()
    with Player("midi", port="yoshimi") as player:
        player.load("x:o=4,b=120:program=1,[1a~]20,1a,program=2,4e5")
        player.play()
        until(lambda: player.position > 0.4)
        player.seek(42)
        player.wait()
    assert held_notes(recorder) == [69, 76]


def test_on_amsynth_the_tail_of_a_slide_stays_at_its_last_pitch(rack):
    recorder = rack.amsynth()
    play_on("amsynth", "--bend-range", "auto", "x:d=4,o=4,b=90:a4>a5,2p,c,2p,e4>e5")
    sound = windows(recorder)
    # A note is held at 0.32, so these are the tails, as they die away.
    tails = [pitch(window, RATE) for window in sound if 0.01 < rms(window) < 0.25]
    nearest = [min((81, 60, 76), key=lambda note: cents(each, hertz(note))) for each in tails]
    in_tune = [n for n, each in zip(nearest, tails, strict=True) if cents(each, hertz(n)) < 10]
    assert all(in_tune.count(note) >= 8 for note in (81, 60, 76))
    assert len(tails) - len(in_tune) <= 2  # a window may hold the start of a note


@pytest.mark.parametrize(("style", "glides"), [("c", True), ("n", False)])
def test_amsynth_glides_only_in_the_continuous_style(rack, style, glides):
    legato = {"keyboard_mode": 2, "portamento_mode": 1, "portamento_time": 0.4, "amp_release": 0}
    recorder = rack.amsynth(**legato)
    play_on("amsynth", f"x:d=2,b=150,s={style}:a4,a5")
    on_the_way = [window for window in windows(recorder) if 470 < pitch(window, RATE) < 830]
    assert len(on_the_way) >= 4 if glides else len(on_the_way) <= 1


def test_on_amsynth_a_sweep_opens_the_filter(rack):
    recorder = rack.amsynth(osc1_waveform=2, amp_release=0)  # a sawtooth
    play_on("amsynth", "x:b=150:cc74=40>120,1a2")
    quarters = np.array_split(windows(recorder)[1:-1], 4)
    brightness = [rms(np.diff(part)) / rms(part) for part in quarters]
    assert brightness == sorted(brightness) and brightness[-1] > 2 * brightness[0]


@pytest.mark.parametrize("synth", ["amsynth", "yoshimi"])
def test_with_no_option_the_held_pitches_are_right(rack, synth):
    mono = {"keyboard_mode": 2, "amp_release": 0}
    recorder = rack.amsynth(**mono) if synth == "amsynth" else rack.yoshimi()
    song = "x:d=4,o=4,b=120:a~,a>a5~,a5,p,c~,c>d~,d,p,arpeggio=0+4+7,arpeggio_rate=2,2c."
    done = run("--port", synth, song)
    assert done.returncode == 0 and done.stderr.count("--bend-range auto") == 1
    assert held_notes(recorder) == [69, 81, 60, 62, 60, 64, 67]


def test_on_amsynth_a_held_note_glides_down_an_octave_and_a_jump_follows(rack):
    recorder = rack.amsynth()
    with Player("midi", port="amsynth", bend_range="auto") as player:
        player.load("x:o=5,b=120:\n//@ section a\n[1a~]20,1a;\n//@ section b\n4e")
        player.play()
        until(lambda: player.position > 0.4)
        player.set_transpose(-12, fade_ms=600)
        ramp_end = player.position + 0.6
        until(lambda: player.position > ramp_end + 0.3)
        player.jump("b", "beat")
        player.wait()
    assert held_notes(recorder) == [81, 69, 64] and player.sink.warnings == []
    heard = [pitch(window, RATE) for window in windows(recorder)]
    assert sum(470 < frequency < 830 for frequency in heard) >= 5
