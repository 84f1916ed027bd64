import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Instrument, Synth, Wave, render, schedule
from support.songs import name_of, songs
from support.sound import cents, dirt_db, hertz, pitch, rms, sharpest_bend, vibrato
from support.stepping import SteppedPlayer

PITCHED = ["sine", "square", "pulse12", "pulse25", "triangle", "sawtooth", "buzzer"]
OWN = Wave.from_harmonics([1, 0.5, 0, 0.25])


def held(note, wave, rate=44100):
    return render(f"x:b=150:1{note}", rate, wave=wave)[rate // 4 : rate * 3 // 2]


@pytest.mark.slow
@pytest.mark.parametrize("rate", [22050, 44100, 48000])
@pytest.mark.parametrize("wave", [*PITCHED, OWN], ids=[*PITCHED, "own"])
def test_every_note_is_clean_and_in_tune(wave, rate):
    for note in range(33, 109):  # a1 to c8
        samples = held(name_of(note), wave, rate)
        assert dirt_db(samples, rate, hertz(note)) < -80, note
        if note % 5 == 3:
            assert cents(pitch(samples, rate, hertz(note)), hertz(note)) < 0.1, note


@pytest.mark.parametrize(
    ("wave", "expected"),
    [
        ("sine", [0, 0, 0]),
        ("square", [0, 1 / 3, 0]),
        ("triangle", [0, 1 / 9, 0]),
        ("sawtooth", [1 / 2, 1 / 3, 1 / 4]),
        ("pulse25", [0.7071, 1 / 3, 0]),
        ("pulse12", [0.9239, 0.8047, 0.6533]),
        (OWN, [0.5, 0, 0.25]),
        (Wave.from_cycle(np.sin(np.arange(16) * np.pi / 8) ** 3 + 5), [0, 1 / 3, 0]),
    ],
)
def test_harmonics(wave, expected):
    spectrum = np.abs(np.fft.rfft(held("a4", wave)[:44100] * np.hanning(44100)))
    assert spectrum[[880, 1320, 1760]] / spectrum[440] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("note", ["a2", "a4", "a7"])
@pytest.mark.parametrize("wave", [*PITCHED, "noise"])
def test_waves_are_equally_loud_with_no_offset(wave, note):
    samples = held(note, wave)
    assert abs(20 * np.log10(rms(samples) / rms(held(note, "sine")))) < 1.5
    assert abs(np.average(samples, weights=np.hanning(len(samples)))) < 1e-3


def test_vibrato():
    found = vibrato(render("x:b=60:2a4v6-20", wave="sine"), 44100, 300, 600)
    assert found == pytest.approx((440, 6, 20), rel=0.002)


@pytest.mark.parametrize("note", ["a4v65535-65535", "c0v1-65535", "b8v9-9000", "a4v0.000001-400"])
@pytest.mark.parametrize("wave", ["square", "noise"])
def test_extreme_vibrato_stays_finite(note, wave):
    assert 0 < abs(render(f"x::{note}", 22050, wave=wave)).max() < 1


def test_a_pitch_above_half_the_rate_is_silent():
    assert not render("x::b8,b8v", 8000).any()


@pytest.mark.parametrize("tracks", [1, 2, 16, 256])
@pytest.mark.parametrize(
    "sound", ["pulse12", "sine", Instrument("pulse12", release=3000, sustain=1)]
)
def test_nothing_clips(tracks, sound):
    samples = render("x:b=240:" + "|".join(["a4,a4,a4,a4,a4,a4"] * tracks), 8000, wave=sound)
    assert 0.1 < abs(samples).max() < 1


def test_tracks_keep_their_level_alone():
    song = "//@ track 2 pan=-1\nx::c,e|g,a|c3,c3"
    stems = [render(song, channels=2, track=track) for track in range(3)]
    assert sum(stems) == pytest.approx(render(song, channels=2), abs=1e-6)
    assert stems[1][:, 0].any() and not stems[1][:, 1].any()


def test_repeated_notes_are_separate_and_do_not_click():
    samples = render("x:d=4,b=120:a3,a3,s=c,a3,a3", wave="sine")
    assert abs(samples[22040:22056]).max() < 0.005 < abs(samples[66100:66200]).max()
    assert sharpest_bend(np.pad(samples, 2)) < 0.001


def test_the_envelope():
    sound = Instrument("sine", attack=100, decay=100, sustain=0.5, release=200, volume=0.5)
    samples = render("x:b=60:4a6", wave=sound)
    start, peak, level, tail = (abs(samples[at : at + 50]).max() for at in (0, 4400, 30000, 48000))
    assert start < 0.001 and level / peak == pytest.approx(0.5, abs=0.01)
    assert tail / level == pytest.approx(0.5, abs=0.05) and len(samples) == round(44100 * 1.188)


@settings(max_examples=40)
@given(
    songs(tempos=(200, 900), tracks=3),
    st.sampled_from(["square", "noise", Instrument(release=300, pan=0.5)]),
    st.lists(st.floats(0, 1), max_size=8),
)
def test_blocks_in_any_order_give_the_same_samples(text, wave, cuts):
    timeline, synth = schedule(text, wave=wave), Synth(22050, 2)
    whole = render(timeline, 22050, 2)
    edges = sorted({0, 1, len(whole), *(int(cut * len(whole)) for cut in cuts)})
    for first, last in reversed(list(zip(edges, edges[1:], strict=False))):  # noqa: RUF007
        assert np.array_equal(synth.render(timeline, first, last - first), whole[first:last])


def test_a_long_note_is_the_same_in_blocks():
    timeline = schedule("x:b=20:1a4v|1c5")
    blocks = [Synth().render(timeline, first, 52920) for first in range(0, 529200, 52920)]
    assert np.array_equal(np.concatenate(blocks), render(timeline))


def test_after_an_hour_a_note_starts_on_its_sample():
    timeline = schedule("x:d=32,b=137:" + "p," * 66_000 + "4a4", wave="square")
    due = round(66_000 * 7.5 / 137 * 44100)
    opening = render("x:b=137:4a4", wave="square")[:500]
    assert np.array_equal(Synth().render(timeline, due - 100, 600), np.pad(opening, (100, 0)))
    with pytest.raises(ValueError, match="one hour"):
        render(timeline)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Instrument("organ"),
        lambda: Instrument(pan=2),
        lambda: Wave.from_harmonics([0]),
        lambda: Wave.from_cycle([1, 1]),
        lambda: render("x::c", 0),
        lambda: render("x::c", channels=3),
        lambda: render("x::c", track="bass"),
    ],
)
def test_bad_settings_are_refused(make):
    with pytest.raises(ValueError):
        make()


@pytest.mark.parametrize("change", [lambda p: p.set_transpose(0.7), lambda p: p.set_speed(1.5)])
@pytest.mark.parametrize("note", ["a4", "a4v", "a3>a5"])
def test_a_changed_plan_can_be_brought_into_phase(note, change):
    player, synth = SteppedPlayer(), Synth()
    player.load(f"x:b=20,wave=sine,sustain=1:4{note}")
    player.play()
    plan = player.sink.plan
    for frame, control in ((30_000, change), (50_000, lambda player: player.set_speed(0.6))):
        player.sink.time = frame / 44100
        control(player)
        previous, plan = plan, synth.in_phase(player.sink.plan, plan, frame)
        assert synth.render(plan, frame, 3) == pytest.approx(
            synth.render(previous, frame, 3), abs=0.02
        )


def test_a_plan_in_phase_equals_the_plain_one_and_its_copies_keep_the_shift():
    player, synth = SteppedPlayer(), Synth()
    player.load("x:b=20,wave=sine,sustain=1:4a4")
    player.play()
    previous = player.sink.plan
    player.advance(0.7)
    player.set_transpose(0.7)
    plain = player.sink.plan
    plan = synth.in_phase(plain, previous, 31_000)
    assert plan == plain and plain == plan and hash(plan) == hash(plain) and plan != previous
    samples = synth.render(plan, 31_000, 99)
    assert np.array_equal(synth.render(plan.at_full_volume(), 31_000, 99), samples)
    assert not np.allclose(synth.render(plain, 31_000, 99), samples, atol=0.02)
