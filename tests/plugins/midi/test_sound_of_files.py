"""What our own synth makes of a MIDI file. The results for shared files are model-labelled."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptttl_midi.files.performance import Point
from ptttl_midi.files.swells import curve_through
from ptttl_play import Curves, Synth, dumps, load, parse, render, schedule
from support.midi_files import GM_ON, GS_RESET, copy_of, file_of, note, song_of
from support.needs import data_folder
from support.sound import cents, frequency_track, hertz, pitch, rms
from support.stepping import SteppedPlayer

RATE = 44100


def shared(name):
    return load(data_folder() / "files" / name)


def heard(source, **options):
    notes = schedule(source, **options).notes
    return [(round(n.start, 3), round(n.duration, 3), n.note) for n in notes]


def keys(source, **options):
    return [key for _, _, key in heard(source, **options)]


def between(samples, start, end):
    return samples[round(start * RATE) : round(end * RATE)]


def decibels(samples, reference):
    return 20 * np.log10(rms(samples) / rms(reference))


def as_text(song):
    return parse(dumps(song, extended=True, on_warning=len))


@pytest.fixture(params=["as read", "through text", "through a copy", "text to a copy"])
def kept(request, tmp_path):
    """A function that takes a song through one of the forms that keep its sound."""

    def convert(song):
        song = as_text(song) if "text" in request.param else song
        return song_of(copy_of(song, tmp_path)) if "copy" in request.param else song

    return convert


def test_a_swell_is_heard_within_its_note(kept):
    samples = render(kept(shared("swell.mid")))
    halves = [between(samples, n / 2, n / 2 + 0.5) for n in range(8)]
    expected = [0, -3, -5, -9, -12, -19, -27, -42]
    assert [decibels(each, halves[0]) for each in halves] == pytest.approx(expected, abs=1.6)


@pytest.mark.parametrize(
    "half", ["f07f7f04010040f7", "f041104212400004407cf7", "f043104c00000440f7"]
)
def test_the_master_volume_is_heard_within_a_note_until_a_reset(kept, half):
    song = file_of(
        f"1000:{half} 2000:{GM_ON} 2000:c013 0:c013" + note(0, 2000, 60) + note(2100, 1000, 60)
    )
    samples = render(kept(song_of(song)))
    full, turned_down, reset = (between(samples, at, at + 0.4) for at in (0.5, 1.5, 2.6))
    assert decibels(turned_down, full) == pytest.approx(40 * np.log10(64 / 127), abs=0.3)
    assert decibels(reset, full) == pytest.approx(0, abs=0.3)


def test_a_swell_is_a_few_lines_and_leaves_the_velocity_alone():
    (track,) = shared("swell.mid").tracks
    assert (track.instrument.velocity, track.notes[0].level) == (100, 1)
    assert 2 <= len(track.curves.volume) <= 4


def test_a_swell_in_our_own_file_is_read_back(tmp_path):
    song = "x:d=1,b=120,wave=sine,program=17:volume=0.1>1,a"
    samples = render(copy_of(song, tmp_path))
    rise = decibels(between(samples, 1.8, 1.9), between(samples, 0.3, 0.4))
    assert rise == pytest.approx(20 * np.log10(0.9325 / 0.2575), abs=0.5)


def test_the_pan_moves_within_a_note():
    left, right = render(file_of("0:c013 0:b00a00 500:b00a7f" + note(0, 1000, 60)), channels=2).T
    assert not between(right, 0, 0.49).any()
    assert decibels(between(left, 0.6, 0.9), between(right, 0.6, 0.9)) < -30


@given(st.lists(st.tuples(st.integers(1, 400), st.integers(-20, 20)), max_size=60))
def test_a_curve_has_each_of_its_controllers_values(moves):
    points = [Point(0, 0.5)]
    for ticks, change in moves:
        points.append(Point(points[-1].tick + ticks, points[-1].value + change / 127))
    curves = Curves(curve_through(points, span=1))
    for before, (tick, value) in pairwise(points):
        if value != before.value:
            assert curves.value_at("volume", tick) == pytest.approx(value, abs=0.0061)


def depth_cents(samples):
    hertzes = frequency_track(samples, RATE, 380, 500)[4000:-4000]
    return cents(hertzes.max(), hertzes.min()) / 2


def test_the_wheel_gives_a_vibrato(kept):
    assert depth_cents(render(kept(shared("wheel.mid")))) == pytest.approx(45, abs=4)


def test_the_vibrato_waits_for_the_wheel():
    samples = render(
        file_of("0:c013 1000:b00140 2000:b00100" + note(0, 2000, 69) + note(2000, 900, 69))
    )
    depths = [depth_cents(between(samples, start, start + 0.85)) for start in (0.1, 1.1, 2.03)]
    assert depths == pytest.approx([0, 24, 0], abs=3)


def test_the_sostenuto_pedal_holds_only_the_notes_that_it_caught(kept):
    expected = [(0, 3, 48), (1, 0.5, 72), (1.5, 0.5, 74), (2, 0.5, 76)]
    assert heard(kept(shared("sostenuto.mid"))) == expected


def test_a_doubled_note_on_leaves_no_drone():
    song = shared("stuck.mid")
    assert [start + seconds for start, seconds, key in heard(song) if key == 72] == [1, 1]
    assert not between(render(song), 1.1, 1.9).any()


def test_drums_with_no_note_offs_do_not_pile_up():
    assert len(heard(file_of(" ".join(f"{n * 10}:992a64" for n in range(400))))) == 400


def test_a_reset_undoes_the_program_the_tuning_and_the_volume():
    song, plain = shared("gm-reset.mid"), file_of(note(1000, 500, 60))
    assert heard(song) == heard(plain) and song.tracks[0].name == "piano"
    assert np.allclose(render(song), render(plain), atol=1e-4)


@pytest.mark.parametrize("reset", [GM_ON, GS_RESET, "f043104c00007e00f7"])
def test_a_reset_within_a_song_ends_its_notes_and_settings(reset, kept):
    opening = "0:c049 0:b00a00 0:b0407f 0:e00060 0:b0017f 0:904564"
    song = kept(song_of(file_of(f"{opening} 500:{reset}" + note(1000, 400, 69) + "2000:b00240")))
    assert heard(song) == [(0, 0.5, 69), (1, 0.4, 69)]
    last = schedule(song).notes[-1]
    assert (last.instrument.program, last.instrument.pan) == (1, 0)
    assert not last.slide and not last.vibrato


def test_reset_all_controllers_deselects_the_rpn():
    samples = between(render(shared("reset-rpn.mid")), 0.05, 0.45)
    assert cents(pitch(samples, RATE, near=hertz(62)), hertz(62)) < 2


def centre_hz(samples):
    power = abs(np.fft.rfft(samples)) ** 2
    return np.average(np.fft.rfftfreq(len(samples), 1 / RATE), weights=power)


def test_the_bells_are_bright():
    samples = render(shared("drumkeys.mid"))
    assert all(centre_hz(between(samples, start, start + 0.4)) > 3000 for start in (0, 0.5, 1))


def test_each_key_of_general_midi_2_has_a_sound_of_its_own():
    sounds = {key: render(file_of(note(0, 9, key, 9))) for key in range(27, 88)}
    traits = {key: np.array([centre_hz(each), len(each)]) for key, each in sounds.items()}
    for key in (*range(27, 35), *range(83, 88)):
        assert abs(traits[key] / traits[36 + key % 12] - 1).max() > 0.3, key


def test_in_text_those_keys_are_still_the_drums_of_octave_2():
    assert np.array_equal(*(render(f"x:wave=drums:{name}") for name in ("c6", "c2")))


@pytest.mark.parametrize(("closing", "is_cut"), [(42, True), (44, True), (36, False)])
def test_a_closed_hi_hat_cuts_off_an_open_one(closing, is_cut):
    timeline = schedule(file_of(note(0, 50, 46, 9) + note(100, 50, closing, 9) + "900:b90240"))
    samples = render(timeline)
    assert between(samples, 0.25, 0.4).any() != is_cut
    blocks = [Synth().render(timeline, first, 1000) for first in range(0, 20000, 1000)]
    assert np.array_equal(np.concatenate(blocks), samples[:20000])


def test_in_text_an_open_hi_hat_rings_on():
    assert between(render("x:b=120,wave=drums:32openhat,hat"), 0.25, 0.4).any()


def test_one_channel_of_two_ports_is_two_tracks(kept):
    tracks = kept(shared("ports.mid")).tracks
    assert [(t.name, t.instrument.program, len(t.distinct)) for t in tracks] == [
        ("Flute", 74, 4),
        ("Tuba", 59, 2),
    ]


def test_a_set_up_in_a_track_that_names_no_port_counts():
    song = song_of(file_of("0:c049", "0:ff2101" + note(0, 500, 60)))
    assert [track.instrument.program for track in song.tracks] == [74]


def test_the_outro_follows_the_repeats(kept):
    song = kept(shared("outro.mid"))
    assert (len(keys(song)), schedule(song).duration) == (8, 4)
    assert keys(song, loops=1) == [48, 50, *[60, 62, 64, 65] * 2, 72, 76]


def test_a_note_that_is_held_past_the_loops_end_is_not_cut():
    song = file_of("500:ff06" + b"loopEnd".hex() + note(0, 2000, 60))
    assert heard(song) == [(0, 2, 60)]


def test_controllers_110_and_111_mark_a_loop(kept):
    assert keys(kept(shared("loopcc.mid")), loops=1) == [48, 50, *[60, 62, 64, 65] * 2]


def test_controller_111_at_the_end_means_play_once(kept):
    song = kept(shared("loopstop.mid"))
    assert keys(song, loops=3) == [60, 64, 67, 72] and not song.warnings
    player = SteppedPlayer()
    player.load(song)
    player.play(-1)
    assert player.sink.plan.end < 2.2
    assert len(render(song, loop=True)) == 2 * RATE


def test_so_it_does_a_moment_before_the_last_note_ends():
    assert keys(file_of(note(0, 500, 60) + "499:b06f00 501:b00240"), loops=2) == [60]


@pytest.mark.parametrize("loops", [0, 1])
@pytest.mark.parametrize("quiet_velocity", [48, 20])
def test_one_loud_chord_neither_quietens_the_rest_nor_clips(quiet_velocity, loops):
    def chord(start, velocity):
        return "".join(note(start, 480, key, velocity=velocity) for key in (48, 60, 64, 67))

    velocities = [127 if number == 30 else quiet_velocity for number in range(40)]
    song = file_of("0:c013" + "".join(chord(n * 500, each) for n, each in enumerate(velocities)))
    samples = render(schedule(song, loops=loops))[loops * 20 * RATE :]
    rest, loud = between(samples, 0, 15), between(samples, 15, 15.5)
    assert 20 * np.log10(rms(rest)) > -23 and decibels(loud, rest) > 5
    assert abs(samples).max() < 0.9  # so the limiter has had nothing to do


def test_the_melody_is_the_track_that_the_lyrics_fall_on():
    warnings = []
    text = dumps(shared("melody.kar"), "rtttl", on_warning=warnings.append)
    assert "(Solo) is taken as the melody" in warnings[0]
    assert keys(text) == [60, 64, 67, 72, 67, 64, 55, 60]


@pytest.mark.parametrize(
    ("words", "channel", "lowest"), [("la", 1, 50), ("la", 0, 50), ("a whole line of words", 1, 70)]
)
def test_syllables_outweigh_a_name_and_a_higher_voice(words, channel, lowest):
    starts = [0, 500, 1000, 2000, 2500, 3500]
    lyrics = " ".join(f"{start + 10}:ff05{words.encode().hex()}" for start in starts)
    running = "".join(note(n * 250, 240, 70 + n % 5) for n in range(16))
    sung = "".join(note(start, 400, 50 + n, channel) for n, start in enumerate(starts))
    song = file_of(lyrics, f"0:ff03{b'Lead'.hex()}" + running, sung)
    assert min(keys(dumps(song, "rtttl", on_warning=len))) % 12 == lowest % 12
