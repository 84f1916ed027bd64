"""Following, with a scripted leader and no device."""

from math import inf
from time import perf_counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptttl_play import LeaderClock, LedOutput, LiveSink, Player
from ptttl_play.transport.leader import clock_at
from support.needs import until
from support.stepping import SteppedPlayer

PULSE = 0.5 / 24  # on the follower's clock


def running(times, **options):
    clock = LeaderClock(**options)
    clock.start()
    for time in times:
        clock.pulse(time)
    return clock


def test_the_first_pulse_after_start_is_beat_0():
    clock = LeaderClock()
    clock.pulse(1.0)
    assert clock.due(0) == inf and clock.report.status == "unstarted"
    clock.start()
    assert clock.due(0) == inf
    clock.pulse(1.01)
    assert (clock.due(0), clock.due(PULSE)) == (1.01, inf)


def test_between_pulses_the_tempo_is_smoothed():
    clock = running([0.04 * n + 0.002 * (n % 2) for n in range(13)])
    assert clock.report.bpm == pytest.approx(62.5)
    assert clock.due(12.5 * PULSE) == pytest.approx(0.5)


@given(st.lists(st.floats(0, 0.3), min_size=1, max_size=200), st.sampled_from([0, 0.03]))
def test_whatever_the_tempo_does_a_moment_comes_by_its_next_pulse(intervals, early):
    clock, now = running([], early_seconds=early), 0.0
    for number, interval in enumerate(intervals):
        clock.pulse(now := now + interval)
        assert clock.due(number * PULSE) <= now and clock.due((number - 0.01) * PULSE) <= now
        assert early or clock.due((number + 1) * PULSE) == inf


def test_a_negative_latency_foresees_the_pulse():
    clock = running([0.02 * n for n in range(5)], early_seconds=0.03)
    assert clock.due(6 * PULSE) == pytest.approx(0.09) and clock.due(8 * PULSE) == inf


def test_pulses_count_for_nothing_while_stopped_and_silence_is_no_tempo():
    clock = running([0, 0.02])
    clock.stop()
    clock.pulse(0.04)
    assert clock.due(2 * PULSE) == inf
    clock.resume()
    clock.pulse(0.06)
    assert clock.due(2 * PULSE) == 0.06 and clock.silence_time < 1.06
    clock.fall_silent()
    assert clock.report.status == "silent"
    clock.pulse(9)
    assert clock.due(3 * PULSE) == 9 and clock.report.bpm == pytest.approx(125)


def test_a_short_stop_with_no_pulses_leaves_the_tempo_alone():
    clock = running([0, 0.02, 0.04])
    clock.stop()
    clock.resume()
    for time in (0.4, 0.42):
        clock.pulse(time)
        assert clock.report.bpm == pytest.approx(125)


def test_joining_waits_for_the_beat():
    clock = LeaderClock()
    for number in range(48):
        clock.pulse(number / 50)
        if number == 30:
            clock.join()
    assert clock.due(0) == inf
    clock.pulse(48 / 50)
    assert clock.due(0) == 48 / 50


def test_the_clock_runs_on_between_pulses_but_never_past_the_next():
    leader = running([10, 10.01, 10.02]).report
    assert (leader.bpm, leader.pace) == pytest.approx((250, 250 / 120))
    clocks = [clock_at(leader, time) / PULSE for time in (9, 10.02, 10.024, 11)]
    assert clocks == pytest.approx([2, 2, 2.4, 3])


def test_the_tempo_is_that_of_the_last_twelve_intervals():
    assert running([0, *(1 + n / 50 for n in range(13))]).report.bpm == pytest.approx(125)
    assert running([0, *(1 + n / 50 for n in range(12))]).report.bpm < 30


def test_pulses_that_come_all_at_once_tell_no_tempo_above_the_fastest():
    assert running([1, 1.0001, 1.0002]).report.bpm == pytest.approx(1000)


def test_silence_is_half_a_second_after_the_last_pulse():
    assert running([]).silence_time == inf and running([1, 2, 3]).silence_time == 3.5


def test_each_jump_has_a_new_number_and_the_time_at_which_it_came():
    clock = running([0, 0.02, 0.04])
    clock.locate(2.5)
    assert clock.report.jump == pytest.approx((2, 3 * PULSE, 2.5))
    assert clock_at(clock.report, 9) == 3 * PULSE


@pytest.mark.parametrize(("stops", "status"), [(False, "running"), (True, "unstarted")])
def test_a_new_playback_joins_a_leader_that_is_under_way_on_its_next_beat(stops, status):
    clock = running([])
    clock.locate(0.5)
    if stops:
        clock.stop()
    clock.begin()
    for number in range(12):
        clock.pulse(number / 50)
    assert clock.report[::2] == ("unstarted", None, None) and clock.report.next_pulse_clock == 0
    clock.pulse(0.24)
    assert clock.report.status == status and clock.due(0) == (inf if stops else 0.24)


class Scripted(LiveSink, LedOutput):
    """An output whose leader is the test. `jumps` has the jump that each plan knew of."""

    located_jump = None

    def connect(self):
        self.clock, self.jumps = LeaderClock(), []
        self.leader = self.clock.report
        return self

    def send(self, message, *arguments, pulses=0):
        getattr(self.clock, message)(*arguments)
        for _ in range(pulses):
            self.clock.pulse(perf_counter() + 1000)  # never past, so the clock stays on the pulse
        self.leader = self.clock.report
        self.wake()
        expected = [self.leader.jump] if self.leader.jump else []
        until(lambda: self.jumps[-1:] == expected)

    def coming(self, beats):
        """Return each coming note's start, in beats from the next pulse, and its MIDI number."""
        now = self.leader.next_pulse_clock
        return [
            (round((v.start - now) * 2, 6), v.note)
            for v in self.plan.voices(now, now + beats / 2 - 1e-6)
        ]

    def follow(self, plan, start):
        self.plan = plan
        if self.located_jump:
            self.jumps.append(self.located_jump)

    def located(self, jump):
        self.located_jump = jump

    def stand_by(self, plan, start):
        self.opening = [voice.note for voice in plan.voices(start, start + 0.9)]

    def join(self):
        self.clock.join()

    def feed(self):
        return 0.01

    def close(self):
        pass


@pytest.fixture
def leader():
    return Scripted()


@pytest.fixture
def player(leader):
    with Player(leader) as player:
        player.load("//@ loop 1\nx:d=4,o=4,b=33:c,d,b=500,e,f")
        yield player


def test_the_songs_tempo_is_ignored_and_a_position_counts_the_loops(player, leader):
    player.play(-1)
    assert leader.coming(5) == [(0, 60), (1, 62), (2, 64), (3, 65), (4, 62)]
    leader.send("start", pulses=30)
    leader.send("locate", 8.5)
    assert leader.coming(2) == [(0, 64), (0.5, 65), (1.5, 62)] and player.beat == pytest.approx(2.5)
    assert until(lambda: leader.opening) == [60, 62]


def test_a_position_counts_the_repeats_of_each_loop_and_start_goes_back_to_the_first(
    player, leader
):
    player.load("//@ stay 0 1\n//@ stay 2 3\nx:d=4,o=4,b=33:c,d,e,f")
    player.play(1)
    leader.send("start", pulses=30)
    leader.send("locate", 4)
    assert leader.coming(2) == [(0, 64), (1, 65)]
    leader.send("locate", 0)
    assert [note for _, note in leader.coming(6)] == [60, 60, 62, 64, 64, 65]


def test_double_time(player, leader):
    player.set_speed(2)
    player.play(-1)
    leader.send("locate", 1)
    assert leader.coming(1) == [(0, 64), (0.5, 65)]


def test_songs_come_in_on_the_leaders_beats_and_bars(player, leader):
    player.play(-1)
    leader.send("start", pulses=30)
    player.transition("y:d=4,o=5,b=200:c,d", "bar")
    assert leader.coming(4)[-2:] == [(2.75, 72), (3.75, 74)]
    player.play()
    assert leader.coming(2)[-2:] == [(0.75, 60), (1.75, 62)]


def test_a_restart_on_the_very_beat_does_not_wait_for_the_next(player, leader):
    player.play(-1)
    leader.send("start", pulses=48)
    leader.send("stop")
    player.play()
    assert leader.coming(1) == [(0, 60)]


def test_a_start_of_the_leaders_takes_a_waiting_transition_at_once(player, leader):
    player.play(-1)
    leader.send("start", pulses=30)
    player.transition("y:d=4,o=5,b=200:c,d", "bar", loops=0)
    player.queue("z:o=6:4c")
    leader.send("start")
    assert leader.coming(3) == [(0, 72), (1, 74), (2, 84)]


@pytest.mark.parametrize(("beats", "note"), [(5, 74), (1, 74), (0, 72), (6, 76)])
def test_a_position_counts_the_beats_of_the_songs_before(player, leader, beats, note):
    """The second song comes in at beat 4. A position before that counts from its own start."""
    player.play()
    player.queue("y:d=4,o=5:c,d,e,f,g,a,b,c6")
    leader.send("start", pulses=4 * 24 + 12)
    leader.send("locate", beats)
    assert leader.coming(1) == [(0, note)]


def test_a_transition_now_waits_for_the_leaders_beat(player, leader):
    player.play(-1)
    leader.send("start", pulses=30)
    player.transition("y:d=4,o=5,b=200:c,d", "now")
    assert leader.coming(1)[-1] == (0.75, 72) and player.leader.status == "running"


def test_events_that_a_jump_of_the_leaders_overtakes_are_not_announced():
    leader, heard = Scripted(), []
    leader.earliest = lambda: leader.now() + 0.6
    with SteppedPlayer(leader) as player:
        player.load("x:d=4,o=4:c,d,e,f")
        player.on("note", lambda event: heard.append(event.number))
        player.play()
        player.set_transpose(1)  # which settles the events up to the second note
        leader.clock.locate(2)
        leader.clock.resume()
        for _ in range(30):
            leader.clock.pulse(perf_counter() + 1000)
        leader.leader = leader.clock.report
        player.step()
        assert heard == [65, 66]


@pytest.mark.parametrize(
    "control", [Player.pause, Player.resume, lambda p: p.seek(1), lambda p: p.set_speed(2)]
)
def test_what_contradicts_the_leader_is_refused(player, control):
    player.play()
    with pytest.raises(ValueError, match="while following"):
        control(player)
    assert player.playing


def test_a_fade_out_is_a_stop_while_the_leader_stands_still(player, leader):
    player.play(-1)
    leader.send("start", pulses=30)
    leader.send("stop")
    player.fadeout(200)
    assert player.wait(30)


def test_it_ends_when_the_leader_stops_at_the_songs_end(player, leader):
    ends = []
    player.on("end", ends.append)
    player.play()
    leader.send("start", pulses=4 * 24)
    leader.send("stop")
    assert player.wait(30) and [end.beat for end in ends] == [4]
    assert leader.plan.end == pytest.approx(2, abs=0.001)


def test_a_jump_stays_on_the_leaders_beats_and_a_stinger_keeps_its_own_tempo(leader):
    player = SteppedPlayer(leader)
    player.load("x:d=4,o=4,b=33:\n//@ section a\nc,d,b=500,e,f;\n//@ section b\ng,a")
    player.play()
    player.stinger("f:b=60:4c6")
    assert "waits for the leader's clock" in leader.warnings.pop()
    future = perf_counter() + 1000  # so that the clock stays on its last pulse
    leader.leader = running([future + n / 96 for n in range(6)]).report  # 240 bpm
    player.jump("b", "now")
    player.stinger("f:b=60:8c6,8e6")
    expected = [(-0.25, 60), (0.75, 67), (0.75, 84), (1.75, 69), (2.75, 88)]
    assert leader.coming(4) == [pytest.approx(each, abs=1e-6) for each in expected]
    assert leader.warnings == []
