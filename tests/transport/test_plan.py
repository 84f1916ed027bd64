"""What a plan tells an output: its voices, its parts and its metronomes."""

from math import inf

import pytest

from ptttl_play import Output, Plan, schedule
from support.stepping import Bench

# Three beats of 0.75 s, of which the last two repeat.
SONG = "//@ loop 1\nx:d=4,o=4,b=80:c,d,e"
QUICK = "y:d=4,o=5,b=240:c,d,e,f"


@pytest.fixture
def delayed(player):
    """The song begins at 10 s on the output's clock, after a pause."""
    player.play(2)
    player.pause()
    player.advance(10)
    player.resume()
    return player


def timed(pulses):
    return [(round(pulse.time, 6), pulse.number) for pulse in pulses]


def test_pulses_are_numbered_anew_in_each_repeat(delayed, bench):
    pulses = bench.plan.pulses(11.4, 13.1, 2)
    assert timed(pulses) == [(11.5, 4), (11.875, 5), (12.25, 2), (12.625, 3), (13, 4)]
    assert [pulse.key == pulses[0].key for pulse in pulses] == [True, True, False, False, False]
    assert timed(bench.plan.pulses(11.5, 11.875, 2)) == [(11.5, 4)]


def test_the_clock_counts_on_through_loops_and_songs(delayed, bench):
    delayed.queue(QUICK)
    pulses = bench.plan.clock(13.3, 15.6, 2)
    expected = [(10 + 0.375 * n, n) for n in range(9, 15)] + [(15.375, 15), (15.5, 16)]
    assert timed(pulses) == expected and len({pulse.key for pulse in pulses}) == 1


def test_the_clock_stays_even_through_a_loop_that_is_no_whole_number_of_pulses(player, bench):
    player.load("//@ loop 0.5\nx:b=60:4c,8d,16e")
    player.play(3)
    assert timed(bench.plan.clock(0, 100, 1)) == [(n, n) for n in range(6)]
    assert timed(bench.plan.pulses(0, 100, 1)) == [(0, 0), (1, 1), (2.25, 1), (3.5, 1), (4.75, 1)]


def test_after_a_seek_the_clock_still_counts_the_earlier_repeats(player, bench):
    player.play(5)
    player.advance(5.5)  # in the third repeat
    (before,) = bench.plan.clock(5.5, 6.1, 1)
    player.seek(0.75)
    assert [pulse.number for pulse in bench.plan.clock(5.5, 6, 1)] == [7]
    player.advance(1.6)
    player.seek(1.5)
    (after,) = bench.plan.clock(7.1, 7.2, 1)
    assert (before.number, after.number) == (8, 10) and after.key != before.key


def test_in_a_pause_the_clock_keeps_the_tempo_of_the_song_that_was_paused(delayed, bench):
    delayed.transition("z:d=4,b=30:c,b=100,d,e", "now")
    delayed.queue(QUICK)
    delayed.set_speed(2)
    delayed.advance(1.1)  # a third of a beat into the tempo of 100
    delayed.pause()
    pulses = bench.plan.clock(11.3, 11.8, 2)
    assert timed(pulses) == [(11.3, 0), (11.45, 0), (11.6, 0), (11.75, 0)]
    assert {pulse.key for pulse in pulses} == {None}
    assert timed(bench.plan.clock(11, 11.2, 2)) == [(11.15, 0)]
    assert (bench.plan.paused, bench.plan.end, bench.plan.voices(0, 99)) == (True, inf, [])


def test_a_short_pause_long_ago_moves_every_later_time_by_its_length(player, bench):
    player.play(-1)
    player.pause()
    player.advance(0.1)
    player.resume()
    assert bench.plan.loops(3, 6) == pytest.approx([3.85, 5.35])
    assert timed(bench.plan.pulses(3, 4, 1)) == [(3.1, 2), (3.85, 1)]
    assert timed(bench.plan.clock(3, 4, 1)) == [(3.1, 4), (3.85, 5)]


def test_in_a_pause_the_clock_has_the_tempo_of_the_latest_song_of_a_crossfade(player, bench):
    player.play()
    player.transition(QUICK, "now", fade_ms=5000)
    player.advance(0.1)
    player.pause()
    assert timed(bench.plan.clock(0.1, 0.6, 1)) == [(0.25, 0), (0.5, 0)]


def test_a_late_pause_has_the_tempo_of_the_song_that_has_begun_by_then(player, bench):
    player.play()
    player.queue(QUICK)
    player.advance(2.3)
    player.pause()
    assert timed(bench.plan.clock(2.3, 2.8, 1)) == [(2.5, 0), (2.75, 0)]


def test_an_outputs_own_clock_counts_real_seconds_from_its_making(monkeypatch):
    monkeypatch.setattr("time.perf_counter", iter([100.0, 101.5]).__next__)
    Output.__init__(output := Bench.__new__(Bench))
    heard = Output.now(output)
    monkeypatch.undo()
    assert heard == 1.5


def test_the_loops_the_end_and_the_volume_are_on_the_outputs_clock(delayed, bench):
    assert bench.plan.loops(0, 99) == [12.25, 13.75] and bench.plan.loops(12.3, 13.8) == [13.75]
    assert bench.plan.loops(11, 13.7) == [12.25] and bench.plan.end == 15.25
    before = bench.plan
    delayed.advance(1)
    delayed.set_volume(0.5, 2000)
    assert bench.plan.volume == (1, 0.5, 11, 13) and bench.plan != before
    assert bench.plan.at_full_volume() == before


def test_the_parts_are_those_that_sound_in_the_span(delayed, bench):
    delayed.queue(QUICK)

    def names(start, end):
        return [part.timeline.song.name for part in bench.plan.parts(start, end)]

    spans = [(11, 12), (11, 15.25), (15, 16), (15.3, 16), (16.3, 17)]
    assert [names(*span) for span in spans] == [["x"], ["x"], ["x", "y"], ["y"], []]


def test_a_fade_out_cuts_the_note_that_it_silences(delayed, bench):
    delayed.mute(0, fade_ms=1000)
    assert bench.coming() == [(10, 10.75, 60), (10.75, 11, 62)]
    assert next(bench.plan.parts(10, 11)).level(10.25) == 0.75


@pytest.mark.parametrize(("speed", "end"), [(1, 1.288), (2, 0.8)])
def test_the_end_waits_for_the_last_release(player, bench, speed, end):
    player.load("x:b=60,release=300:4c")
    player.set_speed(speed)
    player.play()
    assert bench.plan.end == pytest.approx(end)
    player.transition("y:b=600:16c", "now")
    assert bench.plan.end == pytest.approx(0.3)


def test_a_voice_that_is_entered_in_its_middle(player, bench):
    player.load("//@ track 1 name=lead\nx:d=4,b=60,o=4,s=c:p,2av5-9>a5")
    player.set_transpose(12)
    player.play(start=1.5)
    player.advance(1)
    player.seek(1.5)
    (voice,) = bench.plan.voices(1, 2)
    assert (voice.start, voice.end, voice.note, voice.frequency) == (1, 2.5, 81, 880)
    assert (voice.vibrato, voice.legato, voice.written.note) == ((5, 9), True, 69)
    assert [voice.semitones(time) for time in (1, 2)] == pytest.approx([3, 9])
    assert (voice.part.track, voice.part.transpose) == (0, 12)
    assert voice.instrument == voice.part.instrument == voice.part.timeline.instruments[0]


def test_an_arpeggio_starts_with_its_note():
    song = "//@ track 1 arpeggio=0+4+7 arpeggio_rate=10\nx:b=80:4p,4c"
    (voice,) = Plan.once(schedule(song)).voices(0, 9)
    assert [voice.semitones(0.8 + step / 10) for step in range(5)] == [0, 4, 7, 0, 4]


def test_keys_stay_the_same_until_a_jump(player, bench):
    def keys():
        return [(voice.key, voice.part.key) for voice in bench.plan.voices(0, 99)]

    player.play(1)
    before = keys()
    assert len({key for key, _ in before}) == 5 and len({key for _, key in before}) == 1
    player.set_speed(2)
    assert keys() == before
    player.seek(0)
    assert not set(keys()) & set(before)


def test_a_plan_for_one_track():
    plan = Plan.once(schedule("x:b=60:4c,4d|2e", volume=0.5), track=1)
    assert [(v.start, v.end, v.note) for v in plan.voices(0, 9)] == [(0, 2, 64)]
    assert [part.level(1) for part in plan.parts(0, 9)] == [0, 0.5]


def test_a_long_note_keeps_its_start_through_many_changes_of_speed(player, bench):
    player.load("x:b=6:4p,4c")
    player.play()
    player.advance(10)
    for frame in range(50):
        player.set_speed(0.5 if frame % 2 else 1.5)
        player.advance(0.1)
    assert bench.coming() == [(10, 25, 84)] and player.position == pytest.approx(15)


def test_an_events_beat_is_rounded_to_millionths(player):
    beats = []
    player.load("x:b=60:%640c,%640d")
    player.on("note", lambda event: beats.append(event.beat))
    player.play()
    player.advance(1)
    assert beats == [0, 0.333333]


def test_a_fade_out_runs_on_evenly_until_a_crossfade_takes_over(player, bench):
    player.play()
    player.fadeout(3000)
    player.transition(QUICK, "beat", fade_ms=250)
    part = next(bench.plan.parts(0, 1))
    assert [part.level(time) for time in (0, 0.3, 0.75, 0.875)] == pytest.approx(
        [1, 0.9, 0.75, 0.375]
    )
