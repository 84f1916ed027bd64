"""What the controls mean, on a clock that the test turns."""

import pytest

from ptttl_play import Player
from support.stepping import SteppedPlayer

SONG = "//@ loop 2\n//@ meter 2\nx:d=4,o=4,b=60:c,d,e,f"
LAYERS = "//@ track 1 name=lead\n//@ track 2 name=bass\nx:d=1,o=4,b=60:c|e|g"
OTHER = "y:d=4,o=5,b=60:c,d,e,f"


def test_a_new_player_is_at_rest():
    player = SteppedPlayer()
    assert (player.position, player.beat, player.elapsed, player.timeline) == (0, 0, None, None)


def test_the_intro_plays_once(player, bench):
    player.play(2)
    assert bench.coming() == [(t, t + 1, n) for t, n in enumerate([60, 62, 64, 65, 64, 65, 64, 65])]
    bench.time = 6.5
    assert (player.position, player.beat, player.elapsed) == pytest.approx((2.5, 2.5, 6.5))
    player.advance(2.5)
    assert player.wait() and not player.playing and player.position == pytest.approx(4)


def test_the_songs_own_repeats_are_the_default(player, bench):
    player.load("x:b=60,l=2:c")
    player.play()
    assert len(bench.coming()) == 3


def test_pause_and_seek(player, bench):
    player.play(1, start=0.5)
    bench.time = 1
    player.pause()
    bench.time = 10
    assert (player.paused, player.playing, player.position, bench.coming()) == (
        True,
        False,
        1.5,
        [],
    )
    player.seek(3.25)
    assert player.paused and player.position == 3.25
    player.resume()
    assert bench.coming() == [(10, 10.75, 65), (10.75, 11.75, 64), (11.75, 12.75, 65)]


def test_a_pause_straight_after_a_restart(player, bench):
    player.play()
    bench.time = 1
    player.play(start=3)
    player.pause()
    assert player.position == 3
    player.resume()
    assert player.playing and player.position == 3


def test_the_next_songs_tracks_can_be_set_before_it_is_heard(player, bench):
    player.play()
    bench.latency = 0.03
    player.transition(LAYERS, "now")
    player.mute("lead")
    player.mute("bass")
    assert bench.pitches() == [60, 67] and bench.coming()[0][1] == 0.03


def test_a_seek_past_the_end_ends(player, bench):
    player.play()
    player.seek(99)
    assert not player.playing and not bench.coming()


def test_speed_and_transposition_are_independent(player, bench):
    player.play()
    player.queue(OTHER)
    bench.time = 2.5
    player.set_speed(2)
    assert bench.coming()[:3] == [(2, 2.75, 64), (2.75, 3.25, 65), (3.25, 3.75, 72)]
    player.set_transpose(-2)
    assert bench.coming()[:2] == [(2, 2.75, 62), (2.75, 3.25, 63)]


@pytest.mark.parametrize(("at", "time"), [("now", 0.5), ("beat", 1), ("bar", 2), ("loop", 4)])
def test_transitions(player, bench, at, time):
    player.play(-1)
    bench.time = 0.5
    player.transition(OTHER, at, loops=0)
    assert [n for n in bench.coming() if n[2] == 72] == [(time, time + 1, 72)]
    assert all(end <= time for _, end, note in bench.coming() if note < 72)
    bench.time = time + 0.25
    assert (player.timeline.song.name, player.position) == ("y", 0.25)


def test_a_waiting_transition_follows_the_speed_and_can_be_replaced(player, bench):
    player.play(-1)
    player.transition("z:b=60:c7", "beat")
    player.transition(OTHER, "bar", keep_position=True)
    bench.time = 1
    player.set_speed(2)
    assert bench.coming(2.4) == [(1, 1.5, 62), (1.5, 2, 76), (2, 2.5, 77)]
    assert bench.plan.end == float("inf")


def test_a_crossfade(player, bench):
    player.play()
    player.transition(OTHER, fade_ms=1000)
    levels = [(v.note, v.part.level(2.25)) for v in bench.plan.voices(2.2, 2.3)]
    assert levels == [(64, 0.75), (72, 0.25)]
    assert 65 not in bench.pitches()


def test_the_queue(player, bench):
    player.queue("a:b=60:c6")
    player.play()
    player.queue("b:b=60:d6", loops=1)
    assert bench.coming()[4:] == [(4, 5, 84), (5, 6, 86), (6, 7, 86)]
    player.queue("c:b=60:e6", replace=True)
    assert bench.pitches()[4:] == [88]
    player.stop()
    assert not player.playing and not bench.coming()


def test_layers(player, bench):
    player.load(LAYERS)
    player.mute("bass")
    player.play()
    assert bench.pitches() == [60, 67]
    player.unmute(1, fade_ms=2000)
    player.set_track_volume("lead", 0.5)
    assert [v.part.level(0.5) for v in bench.plan.voices(0, 1)] == [0.5, 0.25, 1]
    player.solo("bass", 2)
    assert bench.pitches() == [64, 67]
    player.solo()
    player.mute("lead")
    player.transition("//@ track 2 name=lead\nx:o=5:c|d", "now")
    assert bench.pitches() == [72]
    with pytest.raises(ValueError, match="no track 'drums'"):
        player.mute("drums")


def test_events_come_once_and_in_order(player, bench):
    heard = []
    for kind in ("note", "beat", "bar", "loop", "end"):
        player.on(kind, lambda event: heard.append((event.kind, event.number, event.beat)))
    player.play(1, start=2)
    player.advance(1.5)
    assert len(heard) == 5
    player.pause()
    player.resume()
    player.set_speed(4)
    player.advance(10)
    turn = [("bar", 1, 2), ("beat", 2, 2), ("note", 64, 2), ("beat", 3, 3), ("note", 65, 3)]
    assert heard == [*turn, ("loop", 1, 2), *turn, ("end", 1, 4)]


def test_stopping_is_an_end_and_seeking_or_restarting_is_not(player, bench):
    ends = []
    player.on("end", ends.append)
    player.play()
    bench.time = 1
    player.seek(3)
    player.play()
    bench.time = 2
    player.stop()
    player.advance(0.1)
    assert [round(event.position, 1) for event in ends] == [1.0]


def test_a_callback_can_start_the_next_song(player, bench):
    def again(event):
        remove()
        player.load(OTHER)
        player.play()

    remove = player.on("end", again)
    player.play()
    player.advance(5)
    assert 72 in bench.pitches() and player.playing and player.timeline.song.name == "y"


def test_background_errors_reach_the_caller(player, bench):
    player.on("beat", lambda event: 1 / 0)
    player.play()
    player.advance(0.5)
    with pytest.raises(ZeroDivisionError):
        player.wait()
    assert bench.closed == 1
    player.play()
    bench.fault = OSError("unplugged")
    player.step()
    assert bench.closed == 2
    with pytest.raises(OSError, match="unplugged"):
        player.pause()
    assert not player.playing


@pytest.mark.parametrize(
    "misuse",
    [
        lambda player: player.set_speed(0),
        lambda player: player.seek(float("nan")),
        lambda player: player.play(start=-1),
        lambda player: player.fadeout(-1),
        lambda player: player.set_transpose(128),
        *(lambda player, v=volume: player.set_volume(v) for volume in (-0.1, 1.1)),
        *(lambda player, v=volume: player.set_track_volume(0, v) for volume in (-0.1, 1.1)),
        lambda player: player.transition(OTHER, "soon"),
        lambda player: player.on("tick", print),
        lambda player: Player("wav"),
        lambda player: Player("speaker"),
    ],
)
def test_misuse_is_refused(player, misuse):
    with pytest.raises(ValueError):
        misuse(player)


def test_a_file_sink_is_refused_with_the_function_to_use():
    with pytest.raises(ValueError, match=r"'wav' writes files .*: call ptttl_play\.save"):
        Player("wav")


def test_options_for_a_sink_that_is_already_made_are_named(bench):
    with pytest.raises(TypeError, match="cannot pass port, clock to a sink that is already made"):
        Player(bench, port=1, clock=True)


def test_an_unknown_kind_of_event_is_refused_with_the_known_ones(player):
    with pytest.raises(ValueError, match="one of end, loop, section, bar, beat, note, not 'x'"):
        player.on("x", print)
