"""What the model in test_against_a_model.py does not see: errors, plans and repeated calls."""

import numpy as np
import pytest

from ptttl_play import Event, Synth
from ptttl_play.transport import playback

SONG = "//@ loop a\nx:d=4,o=4,b=60:\n//@ section a\nc,d,e,f;\n//@ section b\ng,a"
FANFARE = "f:d=4,o=6,b=120:c,e"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: p.jump("c"), "no section 'c': the sections of 'x' are a, b"),
        (lambda p: p.jump("b", "soon"), "at must be one of now, beat, bar, section, loop"),
        (lambda p: p.jump(-1), "the position must be 0 or more"),
        (lambda p: p.jump(6), "must lie before the song's end at 6 s"),
        (lambda p: p.transition(FANFARE, start="b"), "'f' has no sections"),
        (lambda p: p.transition(SONG, start="b", keep_position=True), "either start or keep"),
        (lambda p: p.stinger(FANFARE, "end"), "at must be one of"),
        (lambda p: p.stinger(FANFARE, duck=1.5), "duck must be from 0 to 1"),
        (lambda p: p.set_speed(2, fade_ms=-1), "fade_ms must be"),
        (lambda p: p.set_transpose(2, fade_ms=float("nan")), "fade_ms must be"),
        (lambda p: p.set_lowpass(0), "cutoff in Hz must be from 20 to 20000"),
    ],
)
def test_a_mistake_raises_at_the_call_and_the_music_goes_on(player, bench, call, words):
    player.play()
    plan = bench.plan
    with pytest.raises(ValueError, match=words):
        call(player)
    player.advance(1)
    assert bench.plan is plan and player.playing
    assert (player.speed, player.transpose, player.lowpass) == (1, 0, None)


def test_a_jump_keeps_the_repeats_and_the_queue_even_at_the_loops_end(player, bench):
    player.play(1, start="b")
    player.queue(FANFARE)
    player.jump("b", "loop")
    assert bench.pitches() == [67, 69, 67, 69, 60, 62, 64, 65, 67, 69, 84, 88]


def test_a_midi_clock_runs_on_through_a_jump_and_ignores_a_stinger(player, bench):
    player.play()
    player.jump("b", "beat")
    player.stinger("f:b=77:[c]9")
    pulses = bench.plan.clock(0, 99, 1)
    assert [(pulse.time, pulse.number) for pulse in pulses] == [(0, 0), (1, 1), (2, 2)]
    assert len({pulse.key for pulse in pulses}) == 1


def test_a_section_event_has_a_name(player):
    events = []
    player.on("section", events.append)
    player.on("loop", events.append)
    player.play(1)
    player.advance(7)
    assert [(e.name, e.kind, e.position, e.beat, e.number, e.track) for e in events] == [
        ("a", "section", 0, 0, 0, None),
        ("b", "section", 4, 4, 1, None),
        (None, "loop", 0, 0, 1, None),
        ("a", "section", 0, 0, 0, None),
    ]
    assert isinstance(events[1], Event) and repr(events[1]).endswith("track=None, name='b')")


def test_a_sink_with_no_low_pass_says_so_once(player, bench):
    player.set_lowpass(None)
    assert bench.warnings == []
    player.set_lowpass(800)
    player.set_lowpass(400, fade_ms=100)
    assert bench.warnings == ["set_lowpass is not heard, as this sink has no low-pass filter"]


def test_a_ramp_keeps_a_notes_key_and_a_sudden_change_does_not(player, bench):
    def key():
        return bench.plan.voices(0, 0.1)[0].key

    player.play()
    before = key()
    player.set_transpose(5, fade_ms=500)
    assert key() == before
    player.advance(0.6)
    player.set_transpose(0)
    assert key() != before


@pytest.fixture
def in_cooldown(player, bench, monkeypatch):
    """A game has just changed a level, on an output that collects such changes."""
    monkeypatch.setattr(playback, "monotonic", lambda: 0.0)
    bench.works_in_background = True
    player.play()
    player.set_track_volume(0, 0.5)
    player.step()


def test_a_single_jump_does_not_wait_for_a_cooldown_but_a_repeated_one_does(
    player, bench, in_cooldown
):
    player.jump("b", "beat")
    plan = bench.plan
    assert bench.pitches() == [60, 67, 69]
    player.jump("b", "bar")
    player.step()
    assert bench.plan is plan
    player.pause()
    player.resume()
    assert bench.pitches() == [60, 62, 64, 65, 67, 69]


def test_a_stinger_that_waits_for_a_cooldown_is_not_lost_when_the_playback_ends(
    player, bench, in_cooldown
):
    player.stinger("s:b=6000:c", "now")
    player.advance(7 - 1.5)
    player.stinger(FANFARE, "now")
    player.advance(1.5)
    assert bench.pitches() == [84, 88] and bench.closed == 0


def test_blocks_join_during_ramps_a_sweep_and_a_duck(player, bench):
    player.play()
    player.set_transpose(7, fade_ms=1500)
    player.set_speed(1.5, fade_ms=1000)
    player.set_lowpass(300, fade_ms=1200)
    player.stinger(FANFARE, duck=0.3)
    synth = Synth(16000)
    whole = synth.render(bench.plan, 0, 42000)
    blocks = np.concatenate([synth.render(bench.plan, n, 3000) for n in range(0, 42000, 3000)])
    assert abs(blocks - whole).max() < 1e-4 < abs(whole).max() / 1000


@pytest.mark.parametrize("goal", [-3, 3.5, 24])
@pytest.mark.parametrize("wave", ["sine", "sawtooth"])
def test_each_sample_of_a_ramp_has_the_right_phase_and_no_harmonic_aliases(player, goal, wave):
    player.load(f"x:b=60,wave={wave},sustain=1:2a5")
    player.play()
    player.advance(0.3)
    player.set_transpose(goal, fade_ms=900)
    samples = Synth().render(player.sink.plan, 0, 80000)
    hertz = 880 * 2 ** (np.interp((np.arange(80000) - 0.5) / 44100, (0.3, 1.2), (0, goal)) / 12)
    phase = 2 * np.pi * (np.cumsum(hertz) - hertz[0]) / 44100
    for first in range(2000, 78000, 19000):
        piece = slice(first, first + 200)
        numbers = np.arange(1, 22050 // hertz[piece].max() + 1)
        harmonics = np.sin(np.outer(phase[piece], numbers))
        error = np.linalg.lstsq(harmonics, samples[piece], rcond=None)[1][0]
        assert error < 1e-5 * np.sum(samples[piece] ** 2), first


@pytest.mark.parametrize(("name", "beats"), [("a", 4), ("b", 2)])
def test_a_jump_at_each_section_event_stays_in_that_section(player, name, beats):
    names = []
    player.on(
        "section", lambda event: (names.append(event.name), player.jump(event.name, "section"))
    )
    player.play(start=name)
    for _ in range(6 * beats):
        player.advance(0.5)
    assert names == [name] * 3 and len(player._playback.state.started) <= 2
