from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Instrument, Synth, render, schedule
from support.songs import expressive_songs, name_of
from support.sound import cents, frequency_track, hertz, pitch, rms, sharpest_bend, vibrato

RATE = 44100
HEAD = "x:d=4,o=4,b=60,wave=sine,sustain=1:"


def sound(body, **options):
    return render(HEAD + body, **options)


def test_a_tie_and_a_repeat():
    assert np.array_equal(sound("2a~,a"), sound("2a."))
    assert np.array_equal(sound("[8c,[8d]2]2"), sound("8c,8d,8d,8c,8d,8d"))


def test_a_slide_is_linear_in_semitones():
    track = frequency_track(sound("2a5>a4"), RATE, 300, 1100)
    expected = 880 * 2 ** -(np.arange(len(track)) / (2 * RATE) + 1 / 8)
    assert cents(track, expected).max() < 2


def test_a_slide_with_vibrato():
    plain, with_vibrato = (
        frequency_track(sound(body), RATE, 300, 1100) for body in ("2a5>a4", "2a5>a4v6-20")
    )
    assert np.ptp(with_vibrato - plain) == pytest.approx(40, abs=1)


def test_levels_and_settings_between_notes():
    left, right = sound("a,a@50,volume=0.25,a,pan=-1,wave=square,a", channels=2).T
    levels = [rms(left[at * RATE + 9000 :][:30000]) / rms(left[9000:39000]) for at in range(4)]
    assert levels == pytest.approx([1, 0.5, 0.25, 0.25], abs=0.002)
    assert not right[3 * RATE + 10 :].any()
    assert (
        cents(pitch(left[3 * RATE :], RATE, 1320), 1320)
        < 1
        < np.ptp(np.diff(left[3 * RATE :])) * 10
    )


def test_a_tempo_between_notes():
    assert np.array_equal(sound("a,b=120,a|2p"), sound("a,8a|4p."))


def test_arpeggio_detune_and_a_late_vibrato():
    stepped = sound("arpeggio=0+4+7,arpeggio_rate=4,a")
    found = [pitch(stepped[step * 11025 + 500 :][:10000], RATE) for step in range(4)]
    assert cents(np.array(found), hertz(np.array([69, 73, 76, 69]))).max() < 1
    assert cents(pitch(sound("detune=-30,a"), RATE), 440) == pytest.approx(30, abs=0.2)
    late = sound("vibrato_delay=1000,1av6-20")
    assert np.ptp(frequency_track(late[:40000], RATE, 300, 600)) < 1
    assert vibrato(late[RATE:], RATE, 300, 600) == pytest.approx((440, 6, 20), rel=0.01)


@pytest.mark.parametrize(
    "body", ["a3>a2", "a2~,a2>a3~,a3", "arpeggio=0+4+7,a2", "arpeggio=0+7,a2>a3v"]
)
def test_a_moving_pitch_does_not_click(body):
    assert sharpest_bend(np.pad(sound(body), 2)) < 0.0015


@pytest.mark.parametrize("wave", ["square", "sawtooth", "pulse12", "triangle"])
@pytest.mark.parametrize(
    ("body", "lowest"),
    [("2a6>a8", 93), ("2c8>c6", 84), ("arpeggio=0+4+7,2a6", 93), ("detune=30,2a7", 105)],
)
def test_a_moving_pitch_does_not_alias(wave, body, lowest):
    """What folds back lands all over the spectrum, and so also below the lowest note."""
    samples = sound(body, wave=wave)
    power = np.abs(np.fft.rfft(samples * np.kaiser(len(samples), 16))) ** 2
    below = np.fft.rfftfreq(len(samples), 1 / RATE) < hertz(lowest) * 0.4
    assert 10 * np.log10(power[below].sum() / power.sum()) < -70


def test_a_long_slide_stays_bright():
    end = sound("1a7>a2", wave="sawtooth")[-6000:-1000]
    spectrum = np.abs(np.fft.rfft(end * np.hanning(5000))) ** 2
    assert spectrum[900:].sum() / spectrum.sum() > 0.001  # above 8 kHz


@settings(max_examples=25)
@given(
    expressive_songs(),
    st.sampled_from([None, "noise", "drums"]),
    st.lists(st.floats(0, 1), max_size=6),
)
def test_blocks_give_the_same_samples(text, wave, shares):
    timeline = schedule(text, speed=4, wave=wave)
    whole = render(timeline, 11025, 2)
    edges = sorted({0, len(whole), *(int(share * len(whole)) for share in shares)})
    blocks = [Synth(11025, 2).render(timeline, a, b - a) for a, b in pairwise(edges)]
    assert np.array_equal(np.concatenate(blocks), whole) and abs(whole).max() < 1


def drum(note, length=32, rate=RATE):
    return render(f"x:b=120,wave=drums:{length}{name_of(note)}", rate)


def centre_hz(samples):
    power = np.abs(np.fft.rfft(samples)) ** 2
    return np.average(np.fft.rfftfreq(len(samples), 1 / RATE), weights=power)


def test_the_kit():
    kick, snare, clap, closed, opened, crash, ride = map(drum, (36, 38, 39, 42, 46, 49, 51))
    power = np.abs(np.fft.rfft(kick)) ** 2
    assert power[: len(kick) * 200 // RATE].sum() > 0.9 * power.sum()
    toms = [pitch(drum(note)[3000:], RATE) for note in (41, 43, 45, 47, 48, 50)]
    assert toms == sorted(toms) and toms[-1] > 2 * toms[0]
    assert (
        centre_hz(kick) < centre_hz(clap) < centre_hz(snare) < centre_hz(crash) < centre_hz(closed)
    )
    assert len(closed) < len(snare) < len(opened) < len(ride) < len(crash)
    assert np.array_equal(drum(49, 1)[: len(crash)], crash)
    assert np.array_equal(render(schedule("x:b=120,wave=drums:32c2", transpose=2)), kick)


@pytest.mark.parametrize("rate", [8000, 48000])
def test_every_key_has_a_drum_that_starts_and_ends_softly(rate):
    for note in range(24, 96):
        samples = drum(note, rate=rate)
        assert 0.05 < abs(samples).max() < 0.9 and abs(samples[[0, -1]]).max() < 1e-3, note


def test_the_level_goes_by_what_sounds_together():
    def level(lines):
        return rms(render(HEAD + "|".join(lines), track=0)[9000:39000])

    in_turn = ["p," * index + name_of(60 + index) for index in range(12)]
    assert level(["c"] * 4) == pytest.approx(0.075, rel=0.01)
    assert level(in_turn) == pytest.approx(0.075, rel=0.01)
    chord = render(
        HEAD + "|".join(name_of(50 + index) for index in range(16)), wave=Instrument("sine")
    )
    assert rms(chord) == pytest.approx(0.15, rel=0.1)
