"""Controls in pairs. A control changes what it names and nothing else, and the latest call wins."""

import pytest

from ptttl_play.transport import playback

SONG = "//@ loop 1\nx:d=4,o=4,b=60:c,d,e"
OTHER = "y:d=4,o=5,b=60:c,d"
LAYERS = "//@ track 1 name=lead\n//@ track 2 name=bass\nx:d=1,o=4,b=15:c|e"
TINY = "x:b=120,l=15:%0.01c"


@pytest.fixture
def real_time(monkeypatch):
    """The computer's own clock and the thread's CPU time, which stand still until they are set."""
    readings = {"monotonic": 0.0, "thread_time": 0.0}
    for name in readings:
        monkeypatch.setattr(playback, name, lambda name=name: readings[name])
    return readings


def levels(bench, seconds_on=0):
    time = bench.time + seconds_on
    return [part.level(time) for part in bench.plan.parts(time, time + 1e-9)]


def listen(player, *kinds):
    heard = []
    for kind in kinds:
        player.on(kind, lambda event: heard.append((event.kind, event.number)))
    return heard


@pytest.mark.parametrize("control", [lambda p: p.seek(0), lambda p: p.play()])
def test_the_queue_is_kept(player, bench, control):
    player.play()
    player.queue(OTHER)
    player.advance(1.5)
    control(player)
    assert bench.pitches() == [60, 62, 64, 72, 74]


def test_a_seek_to_the_start_plays_the_intro_and_keeps_the_repeats_that_are_left(player, bench):
    heard = listen(player, "loop", "end")
    player.play(2)
    player.advance(3.5)
    player.seek(0)
    assert bench.pitches() == [60, 62, 64, 62, 64] and player.position == 0
    player.advance(10)
    assert heard == [("loop", 1), ("loop", 2), ("end", 2)]


def test_a_seek_past_the_end_in_a_pause_leaves_the_next_song_paused(player):
    player.play()
    player.queue(OTHER)
    player.pause()
    player.seek(99)
    assert (player.paused, player.timeline.song.name, player.position) == (True, "y", 0)


def test_a_seek_past_the_end_in_a_pause_ends_the_playback(player):
    player.play()
    player.pause()
    player.seek(99)
    player.advance(1)
    assert not player.paused and player.wait()


@pytest.mark.parametrize(
    "control",
    [
        lambda player, fade_ms: player.set_volume(0, fade_ms),
        lambda player, fade_ms: player.set_track_volume("lead", 0, fade_ms),
        lambda player, fade_ms: player.mute("lead", fade_ms),
        lambda player, fade_ms: player.solo("bass", fade_ms=fade_ms),
        lambda player, fade_ms: player.fadeout(fade_ms),
    ],
    ids=["volume", "track volume", "mute", "solo", "fadeout"],
)
@pytest.mark.parametrize(
    ("fade_ms", "a_second_later"), [(0, 0), (2000, 0.45), (10_000, 0.8), (15_000, 0.84)]
)
def test_the_latest_fade_wins_unless_it_is_the_same(
    player, bench, control, fade_ms, a_second_later
):
    player.load(LAYERS)
    player.play(-1)
    control(player, 10_000)
    player.advance(1)
    control(player, fade_ms)
    assert [*levels(bench, 1), 0][0] == pytest.approx(a_second_later)


@pytest.mark.parametrize(
    ("control", "error"),
    [
        (lambda player: player.play(), "would last 0.0026 ms, which is too short"),
        (lambda player: player.play(1001), "under 1 ms can repeat at most 1,000 times"),
        (lambda player: player.queue(TINY), "too short"),
        (lambda player: player.transition(TINY), "too short"),
    ],
)
def test_a_loop_that_is_too_short_is_refused(player, control, error):
    player.load(TINY)
    with pytest.raises(ValueError, match=error):
        control(player)
    for loops in (0, 1000):
        player.play(loops)
        assert player.playing


@pytest.mark.parametrize("is_queued", [False, True])
def test_no_speed_makes_a_loop_too_short(player, is_queued):
    short = "x:b=120,l=15:%194c"  # 50.5 ms
    player.load(SONG if is_queued else short)
    player.play()
    if is_queued:
        player.queue(short)
    player.set_speed(50)
    with pytest.raises(ValueError, match="too short"):
        player.set_speed(51)
    assert player.playing and player.speed == 50


def test_what_is_already_on_its_way_is_announced_as_it_will_be_heard(player, bench):
    heard = listen(player, "note")
    player.play()
    player.advance(0.99)
    bench.latency = 0.03
    player.set_transpose(12)
    player.advance(1.5)
    assert heard == [("note", 60), ("note", 62), ("note", 76)]


def test_a_control_acts_on_a_song_that_is_about_to_be_heard(player, bench):
    player.play()
    bench.latency = 0.03
    player.transition(OTHER, "now")
    assert player.timeline.song.name == "x"
    player.play(start=1)
    player.advance(0.1)
    assert bench.pitches() == [74]


def test_a_transition_while_the_last_song_rings_out_plays_the_new_song(player, bench):
    bench.linger = 1
    player.play()
    player.advance(3.5)
    player.transition(OTHER)
    assert bench.pitches() == [72, 74]


def test_a_track_of_a_song_that_has_been_left_is_unknown(player):
    player.load(LAYERS)
    player.play()
    player.transition(OTHER, "now")
    with pytest.raises(ValueError, match="no track 'bass'"):
        player.mute("bass")


def test_the_gap_of_a_restart_changes_no_meaning(player, bench):
    player.play()
    player.advance(1)
    player.play()
    player.transition(OTHER, "now")
    player.seek(1)
    assert bench.coming() == [(1.01, 2.01, 74)]
    player.load(LAYERS)
    player.advance(1)
    assert player.timeline.song.name == "x" and not player.playing


class TestAFadeOutThatOutlivesItsSong:
    @pytest.fixture(autouse=True)
    def fading(self, player, bench):
        player._load_lets_a_fade_finish = True
        player.load(LAYERS)
        player.mute("bass")
        player.play()
        self.heard = listen(player, "end")
        player.fadeout(2000)
        player.advance(1)
        player.load(OTHER)

    def test_the_song_is_over_and_keeps_its_levels(self, player, bench):
        player.set_track_volume(0, 0.1)
        player.advance(0.5)
        assert not player.playing and self.heard == [("end", 0)] and levels(bench) == [0.25, 0]

    def test_each_next_song_waits_for_it(self, player, bench):
        player.play()
        player.load(SONG)
        player.play()
        player.play(start=2)
        assert bench.coming() == [(0, 2, 60), (2, 3, 64)] and player.playing

    def test_a_stop_ends_it(self, player, bench):
        player.stop()
        assert bench.coming() == []


class TestInTheBackground:
    @pytest.fixture(autouse=True)
    def playing(self, player, bench, real_time):
        bench.works_in_background = True
        player.load(LAYERS)
        player.play()
        player.step()

    def test_a_control_only_records_and_the_latest_is_applied(self, player, bench):
        before = bench.plan
        for semitones in (1, 2, 3):
            player.set_transpose(semitones)
        assert bench.plan is before and player.transpose == 3
        player.step()
        assert bench.pitches() == [63, 67]

    def test_a_control_that_changes_nothing_makes_no_new_plan(self, player, bench):
        before = bench.plan
        player.set_volume(1)
        player.step()
        assert bench.plan is before

    def test_a_jump_and_then_a_fade(self, player, bench):
        player.set_volume(1, 1000)
        player.set_volume(0)
        player.set_volume(1, 2000)
        player.step()
        assert levels(bench, 0.5) == [0.25, 0.25]

    def test_another_control_does_not_overtake_them(self, player, bench):
        player.mute("lead")
        player.load(LAYERS)
        player.play()
        player.step()
        assert bench.pitches() == [60, 64]

    @pytest.mark.parametrize(("work", "cooldown"), [(0, 0.015), (0.002, 0.07), (1, 0.13)])
    def test_the_cooldown_is_in_proportion_to_the_work(
        self, player, bench, real_time, work, cooldown
    ):
        def feed():
            real_time["thread_time"] += work
            return 1.0

        bench.feed = feed
        player.set_transpose(1)
        player.step()
        player.set_transpose(2)
        assert player.step() == pytest.approx(cooldown) and bench.pitches()[0] == 61
        real_time["monotonic"] += cooldown + 1e-9
        player.step()
        assert bench.pitches()[0] == 62


def test_the_thread_sleeps_until_the_next_event(player):
    player.play()
    player.advance(0.8)
    assert player.step() == 0.5
    listen(player, "beat")
    assert player.step() == pytest.approx(0.2)


def test_a_stop_waits_only_so_long_for_a_clock_that_stands_still(player, bench, real_time):
    bench.linger = 0.1
    player.play()
    player.stop()
    real_time["monotonic"] = 0.59
    player.step()
    assert bench.closed == 0
    real_time["monotonic"] = 0.61
    player.step()
    assert bench.closed == 1


def test_errors_name_the_player(player):
    with pytest.raises(TypeError, match=r"^Player\.set_volume"):
        player.set_volume()
