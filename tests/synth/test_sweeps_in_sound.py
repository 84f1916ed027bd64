"""Swells, pans and filter sweeps, in the samples."""

import wave

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Instrument, Synth, render, save, schedule
from support.songs import expressive_songs
from support.sound import dirt_db, hertz, rms, sharpest_bend
from support.stepping import SteppedPlayer

RATE = 44100
SINE = "x:d=4,o=4,b=60,wave=sine,sustain=1:"


def around(samples, seconds, width=0.05):
    return samples[round((seconds - width) * RATE) : round((seconds + width) * RATE)]


def level(samples, seconds, full):
    return rms(around(samples, seconds)) / rms(around(full, seconds))


def tone_db(samples, seconds, frequency):
    piece = around(samples, seconds, 0.025)
    turns = np.exp(-2j * np.pi * frequency * np.arange(len(piece)) / RATE)
    return 20 * np.log10(abs(np.sum(piece * np.hanning(len(piece)) * turns)))


@pytest.mark.parametrize("notes", ["volume=0.2>1,1a~,1a", "volume=0.2>1(8),[a,c]4"])
def test_a_swell_follows_its_curve_and_stays_at_its_end(notes):
    samples, full = (render(SINE + text + ",a") for text in (notes, notes.partition(",")[2]))
    for beat in np.arange(0.5, 9):
        assert level(samples, beat, full) == pytest.approx(min(1, 0.2 + beat / 10), rel=0.01)


def test_a_swell_moves_a_whole_chord_and_follows_a_ritardando():
    timeline = schedule(SINE + "b=120>30,volume=0>1,1c+e+g")
    samples, full = render(timeline), render(SINE + "b=120>30,1c+e+g")
    for beat in (1, 2, 3):
        assert level(samples, timeline.seconds(beat * 1920), full) == pytest.approx(
            beat / 4, rel=0.03
        )


def test_a_pan_moves_and_makes_a_file_stereo(tmp_path):
    text = SINE + "pan=-1>1,1a"
    left, right = render(text, channels=2).T
    full = render(text)
    levels = [(level(left, beat, full), level(right, beat, full)) for beat in (0.5, 2, 3)]
    assert levels == [pytest.approx(each, abs=0.02) for each in ((1, 0.25), (1, 1), (0.5, 1))]
    assert np.array_equal(full, render(SINE + "1a"))
    save(text, tmp_path / "a.wav")
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert file.getnchannels() == 2
    assert not render(text, channels=2, wave=Instrument(pan=-1))[:, 1].any()


@pytest.mark.parametrize("length", ["1", "4"])
def test_a_filter_sweep_is_even_in_octaves(length):
    head, seconds = "x:b=60,wave=sawtooth,sustain=1:", 4 / int(length)
    samples, full = (render(f"{head}{each}{length}a3") for each in ("cutoff=4000>200,", ""))
    for share in np.linspace(0.08, 0.92, 17):
        cutoff = 4000 * (200 / 4000) ** share
        for frequency in (220, 440, 880, 1760):
            expected = -20 * np.log10(1 + (2**0.5 - 1) * (frequency / cutoff) ** 4)
            heard = tone_db(samples, share * seconds, frequency) - tone_db(
                full, share * seconds, frequency
            )
            assert expected < -50 or heard == pytest.approx(expected, abs=0.6)


@pytest.mark.parametrize("sweep", ["volume=0.2>1", "cutoff=8000>3000", "cutoff=20000>1000"])
@pytest.mark.parametrize("wave_name", ["square", "sawtooth", "pulse12"])
def test_a_sweep_adds_no_aliasing(sweep, wave_name):
    for name, note in (("a3", 57), ("e6", 88), ("a7", 105)):
        samples = render(f"x:b=120,sustain=1:{sweep},1{name}", wave=wave_name)
        assert dirt_db(samples[RATE // 4 : RATE], RATE, hertz(note)) < -80


@pytest.mark.parametrize("setting", ["volume", "pan", "cutoff"])
def test_a_setting_inside_a_tie_takes_effect_there_with_no_click(setting):
    low, high = {"volume": (0.2, 1), "pan": (0.8, 0), "cutoff": (249, 20000)}[setting]
    samples = render(f"{SINE}{setting}={low},a~,{setting}={high},a", channels=2)[:, 0]
    full = render(SINE + "2a")
    assert [level(samples, time, full) for time in (0.93, 1.07)] == pytest.approx(
        [0.2, 1], abs=0.01
    )
    assert sharpest_bend(samples) < 1.6 * sharpest_bend(full)


def test_a_tail_follows_a_sweep_but_does_not_come_back_at_a_step_or_a_loop():
    head = "x:d=4,o=4,b=60,wave=sine,sustain=1,release=3000:"
    fading, full = (render(f"{head}{each}8a,1p") for each in ("volume=1>0(2),", ""))
    assert level(fading, 1.5, full) == pytest.approx(0.25, abs=0.01)
    assert not around(render(f"{head}volume=1>0,a,volume=1,1p"), 1.5).any()
    with SteppedPlayer() as player:
        player.load(f"{head}p,volume=1>0,a")
        player.play(1)
        assert not around(Synth().render(player.sink.plan, 0, 3 * RATE), 2.5).any()


def test_a_filter_sweep_reaches_the_ring_of_a_drum_and_starts_and_ends_at_zero():
    head = "x:d=4,b=60,wave=drums:"
    samples, full = (render(f"{head}{each}16crash") for each in ("cutoff=20000>500(0.8),", ""))
    assert level(samples, 0.06, full) > 0.7 and level(samples, 0.75, full) < 0.01
    dull = render("x:b=240,wave=sawtooth,sustain=1:cutoff=60>50,4a1")
    assert abs(dull[0]) < 1e-6 and abs(dull[-1]) < 0.001 and rms(dull) > 0.05


def test_a_swelling_chord_is_as_loud_at_its_top_as_a_steady_one():
    samples, full = (render(f"x:b=60,sustain=1:{each}1c+e+g+c5") for each in ("volume=0>1,", ""))
    assert level(samples, 3.9, full) == pytest.approx(0.975, abs=0.01)


@settings(max_examples=25)
@given(
    expressive_songs().filter(lambda text: "cutoff=" in text or "volume=0.2>" in text),
    st.sampled_from(["", ",echo=0.4", ",release=300"]),
    st.lists(st.integers(1, 9000), min_size=1, max_size=12),
)
def test_blocks_of_any_size_have_the_same_samples(text, tail, sizes):
    timeline, synth = schedule(text.replace(",f=6", tail), speed=2), Synth(8000, 2)
    firsts = np.cumsum([0, *sizes])
    blocks = [
        synth.render(timeline, first, size) for first, size in zip(firsts, sizes, strict=False)
    ]
    assert np.array_equal(np.concatenate(blocks), Synth(8000, 2).render(timeline, 0, firsts[-1]))


def test_steps_that_crowd_each_other_do_not_depend_on_the_blocks_either():
    timeline, synth = schedule(SINE + "[volume=1,%19a~,volume=0,%19a~]20,a"), Synth()
    blocks = [synth.render(timeline, first, 441) for first in range(0, 22050, 441)]
    assert np.array_equal(np.concatenate(blocks), synth.render(timeline, 0, 22050))


def test_a_sweep_keeps_to_its_place_while_the_speed_ramps():
    with SteppedPlayer() as player:
        player.load(SINE + "volume=0>1,1a~,1a")
        player.play()
        player.set_speed(3, fade_ms=2000)
        samples, full = Synth().render(player.sink.plan, 0, 3 * RATE), render(SINE + "1a")
    for seconds, beat in ((1, 1.5), (2, 4), (2.5, 5.5)):
        assert level(samples, seconds, full) == pytest.approx(beat / 8, rel=0.02)
