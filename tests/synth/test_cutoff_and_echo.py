"""The track settings `cutoff`, `echo` and `echo_beats`."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Instrument, Synth, dumps, parse, render, schedule
from ptttl_play.editing.combining import together
from ptttl_play.synth import drums
from ptttl_play.synth.lowpass import low_passed
from support.midi import exported
from support.songs import name_of, songs
from support.sound import band_db, dirt_db, hertz, rms
from support.stepping import SteppedPlayer


def loss_db(notes, low_hz, high_hz, cutoff=800):
    """How much the cutoff takes from a band."""
    dry, wet = (render(f"x:b=60,d=4:{notes}", wave=Instrument(cutoff=c)) for c in (None, cutoff))
    return band_db(dry, 44100, low_hz, high_hz) - band_db(wet, 44100, low_hz, high_hz)


@pytest.mark.parametrize(
    "notes",
    [
        "wave=sawtooth,a2",
        "wave=sawtooth,a2v5-2",
        "wave=sawtooth,a1>a2",
        "wave=sawtooth,arpeggio=0+12,arpeggio_rate=2,a1",
        "wave=noise,a5",
        "wave=noise,a5>c6",
        "wave=drums,snare",
    ],
)
def test_a_cutoff_is_a_low_pass_for_every_kind_of_sound(notes):
    assert loss_db(notes, 90, 300) == pytest.approx(0, abs=0.3)
    assert loss_db(notes, 730, 890) == pytest.approx(3.3, abs=1.3)
    assert loss_db(notes, 1560, 1700) == pytest.approx(17.8, abs=2)
    assert loss_db(notes, 3100, 3400) > 34


@pytest.mark.parametrize("note", ["a6", "a6>a#6"])
def test_a_note_above_the_cutoff_is_quiet(note):
    assert loss_db(f"wave=sine,{note}", 1600, 2000) == pytest.approx(21, abs=2)


@pytest.mark.parametrize("cutoff", [300, 2000, 9000])
@pytest.mark.parametrize("wave", ["sawtooth", "pulse12", "triangle"])
def test_a_filtered_note_is_still_clean(wave, cutoff):
    for note in range(33, 109, 15):
        samples = render(f"x:b=150,cutoff={cutoff}:1{name_of(note)}", wave=wave)[11025:55125]
        assert dirt_db(samples, 44100, hertz(note)) < -80, note


def with_echoes(dry, share, delays_seconds, frames):
    """What a delay line would make of the samples `dry`."""
    wet = np.zeros(frames + len(dry))
    for number, seconds in enumerate([0, *delays_seconds]):
        wet[round(seconds * 44100) :][: len(dry)] += dry * share**number
    return wet[:frames]


@pytest.mark.parametrize("notes", ["c,e", "cv,e>g", "wave=drums,kick,hat", "2c+e"])
@pytest.mark.slow
def test_an_echo_repeats_each_note_until_it_is_60_db_down(notes):
    dry = render(f"x:b=120,d=8:{notes}")
    wet = render(f"x:b=120,d=8,echo=0.5,echo_beats=1.5:{notes}")
    assert len(wet) == pytest.approx(len(dry) + 9 * 0.75 * 44100, abs=1) or "drums" in notes
    assert wet == pytest.approx(with_echoes(dry, 0.5, np.arange(1, 10) * 0.75, len(wet)), abs=1e-6)
    assert 0 < abs(wet[-22050:]).max() < abs(dry).max() / 400


def test_an_echo_is_a_dotted_eighth_by_default_and_can_be_switched_off():
    dry = render("x:b=60,d=8:c")
    wet = render("x:b=60,d=8:echo=0.01,c,echo=0,2p,c")
    expected = with_echoes(dry, 0.01, [0.75], len(wet))
    expected[110250:] += dry
    assert wet == pytest.approx(expected, abs=1e-6)


def test_echoes_stay_on_the_beat_when_the_tempo_changes():
    wet = render("x:b=120,d=8,echo=0.1,echo_beats=1:c,p,p,b=60,p")
    expected = with_echoes(render("x:b=120:8c"), 0.1, [0.5, 1.25, 2.25], 110250)
    assert wet == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("speed", [1, 2, 0.5])
def test_live_echoes_are_those_of_a_file_across_loops_and_tempo_changes(speed):
    song = "//@ loop 1\nx:b=240,d=4,echo=0.3,echo_beats=1.5:c,e,b=120,g|2c3,8g3"
    player = SteppedPlayer()
    player.load(song)
    player.set_speed(speed)
    player.play(2)
    expected = render(schedule(song, speed, loops=2), 16000)
    assert player.sink.plan.end >= (len(expected) - 1) / 16000
    assert Synth(16000).render(player.sink.plan, 0, len(expected)) == pytest.approx(
        expected, abs=1e-6
    )


def test_echoes_outlast_a_transition_but_not_a_stop():
    player = SteppedPlayer()
    player.load("x:b=60,d=4,echo=0.5,echo_beats=2:c,d")
    player.play()
    player.transition("y:b=60:4p", "beat")
    assert rms(Synth().render(player.sink.plan, 4 * 44100, 44100)) > 0.03
    player.advance(0.5)
    player.stop()
    assert not Synth().render(player.sink.plan, 22060, 4 * 44100).any()


@pytest.mark.parametrize("notes", ["echo=0.5,c", "release=3000,c", "wave=drums,crash"])
def test_a_pause_holds_what_rings_after_the_songs_end(notes):
    song = f"x:d=8,b=120:{notes}"
    player = SteppedPlayer()
    player.load(song)
    player.play()
    player.advance(0.5)
    player.pause()
    assert player.paused and not Synth().render(player.sink.plan, 22050, 44100).any()
    player.advance(20)
    player.resume()
    rest = render(song)[22050:]
    assert rest.any() and not player.playing
    assert Synth().render(player.sink.plan, 20 * 44100 + 22050, len(rest)) == pytest.approx(rest)
    player.advance(20)
    player.pause()
    assert not player.paused


THREE_TEMPOS = """x:d=4,o=5,b=120,echo=0.3,echo_beats=1.5:
//@ section a
c, e ;
//@ section b
b=40, p, p ;
//@ section c
b=200, p, p ;
//@ section d
b=90, p, p
"""


@pytest.mark.parametrize("speed", [1, 2])
@pytest.mark.parametrize(("jumps", "order"), [("c", "a c d"), ("dc", "a d c d"), ("ac", "a a c d")])
def test_after_a_jump_echoes_follow_the_tempo_that_is_heard(jumps, order, speed):
    expected = schedule(f"//@ order {order}\n{THREE_TEMPOS}", speed)
    player = SteppedPlayer()
    player.load(THREE_TEMPOS)
    player.set_speed(speed)
    player.play()
    for name, section in zip(jumps, expected.song.sections, strict=False):
        player.advance(expected.seconds(section.tick) + 0.01 - player.sink.time)
        player.jump(name, at="section")
    first, samples = round(player.sink.time * 8000), render(expected, 8000)
    heard = Synth(8000).render(player.sink.plan, first, len(samples) - first)
    assert heard == pytest.approx(samples[first:], abs=1e-6)


def test_after_a_transition_echoes_keep_their_last_tempo():
    player = SteppedPlayer()
    player.load(THREE_TEMPOS)
    player.play()
    player.transition("y:b=77:1p", "section")
    expected = render("x:d=4,o=5,b=120,echo=0.3,echo_beats=1.5:c,e", 8000)
    heard = Synth(8000).render(player.sink.plan, 0, len(expected))
    assert heard == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("notes", ["echo=0.3,c,e", "echo=0.3,c,p,p,p,p,p,b=140,echo_beats=1,e"])
@pytest.mark.slow
def test_together_each_songs_echoes_keep_their_own_tempo(notes):
    song = parse(f"two:d=4,o=5,b=70,wave=sine:{notes}")
    both, alone = render(together([parse("one:d=4,o=5,b=120:p"), song])), render(song)
    assert both == pytest.approx(alone, abs=1e-6)


def test_echoes_keep_their_time_in_text_that_is_written_at_another_tempo():
    song = "x:d=64,o=5,b=100,echo=0.3:c,e"
    assert "b=200" in dumps(song) and render(dumps(song)) == pytest.approx(render(song), abs=1e-6)


def test_under_a_changing_cutoff_a_chord_of_drums_is_filtered_once(monkeypatch):
    filtered = []
    monkeypatch.setattr(drums, "low_passed", lambda *a: filtered.append(a) or low_passed(*a))
    chord = render("x:b=120,wave=drums,cutoff=99:cutoff=1234,kick+hat+crash@10")
    assert len(filtered) == 1
    apart = render("x:b=120,wave=drums,cutoff=1234:kick+hat+crash@10")
    assert len(filtered) == 4
    chord, apart = (each / abs(each).max() for each in (chord, apart))
    assert rms(chord - apart) < rms(apart) / 100  # the filter's own fade is on the chord's end


@settings(max_examples=15)
@given(
    songs(tempos=(400, 900), tracks=2),
    st.sampled_from(["square", "noise", "drums"]),
    st.floats(0, 1),
)
def test_blocks_join_with_a_cutoff_and_an_echo(text, wave, cut):
    timeline = schedule(text, wave=Instrument(wave, cutoff=900, echo=0.2, echo_beats=0.6))
    whole, synth = render(timeline, 8000), Synth(8000)
    first = int(cut * len(whole))
    later = synth.render(timeline, first, len(whole) - first)
    assert abs(np.concatenate([synth.render(timeline, 0, first), later]) - whole).max() < 1e-4


def test_the_settings_are_written_and_read_again():
    song = parse("//@ track 1 cutoff=800 echo=0.5 echo_beats=0.25\nx:d=4,o=5,b=90:c,echo=0,e")
    assert song.tracks[0].instrument == Instrument(cutoff=800, echo=0.5, echo_beats=0.25)
    assert parse(dumps(song, extended=True)).tracks == song.tracks


@pytest.mark.parametrize("setting", ["echo=1", "echo=on", "cutoff=0", "echo_beats=0"])
def test_a_bad_value_is_only_a_warning_as_in_earlier_releases(setting):
    for text in (f"//@ track 1 {setting}\nx:d=4,o=5,b=90:c", f"x:d=4,o=5,b=90:c,{setting},e"):
        (warning,) = parse(text).warnings
        assert setting.partition("=")[0] in warning.message


def test_echoes_count_towards_the_limit_of_an_hour():
    with pytest.raises(ValueError, match="one hour"):
        render("x:b=10,echo=0.9,echo_beats=16:c")


def test_midi_says_that_it_leaves_them_out():
    file, warnings = exported("x:b=60,echo=0.5,cutoff=800:c")
    assert [warning.split()[2] for warning in warnings] == ["echo", "cutoff"]
    file.save(file=(saved := io.BytesIO()))
    assert exported(saved.getvalue())[1] == []


@pytest.mark.parametrize("notes", ["program=1,c", "program=41,c", "program=57,c", "channel=10,f#2"])
def test_a_midi_file_is_less_bright_than_the_raw_waves(notes):
    exported(f"x:d=4,o=4,b=90:{notes}")[0].save(file=(saved := io.BytesIO()))
    filtered, raw = (
        render(saved.getvalue(), wave=wave) for wave in (None, Instrument(cutoff=20_000))
    )
    assert band_db(raw, 44100, 10_000, 22050) - band_db(filtered, 44100, 10_000, 22050) > 4
