"""The thread around a playback. The output's clock is still the test's."""

import threading

import pytest

from ptttl_play import LiveSink, Player, play
from support.needs import python, until
from support.stepping import Bench

pytestmark = pytest.mark.portability

SONG = "x:d=4,o=4,b=60:c,d,e,f"


class QuickBench(Bench):
    def feed(self):
        return min(super().feed(), 0.001)


def test_play_closes_its_sink_and_leaves_no_thread():
    before, bench = threading.enumerate(), QuickBench()
    player = play(SONG, bench, speed=2)
    assert not player.wait(0.01)
    bench.time = 2.1
    assert player.wait()
    assert bench.closed == 2 and threading.enumerate() == before


def test_the_options_of_play():
    bench = QuickBench()
    options = {"loops": 1, "start": 3, "fade_ms": 250, "speed": 2, "transpose": 1, "volume": 0.5}
    with play(SONG, bench, wave="sine", **options):
        assert bench.coming()[:2] == [(0, 0.5, 66), (0.5, 1, 61)]
        (voice,) = bench.plan.voices(0, 0.1)
        assert (voice.part.level(0.125), voice.instrument.wave) == (0.25, "sine")


def test_play_closes_its_sink_if_it_cannot_start():
    bench = QuickBench()
    with pytest.raises(ValueError, match="start"):
        play(SONG, bench, start=-1)
    assert bench.closed == 1


def test_a_stop_ends_though_the_clock_stands_still():
    with Player(QuickBench()) as player:
        ends = []
        player.on("end", ends.append)
        player.load(SONG)
        player.play()
        player.stop()
        assert player.wait(30) and len(ends) == 1


def test_closing_stops_the_music_and_waits_for_the_device():
    bench, ends = QuickBench(), []
    bench.feed = lambda: setattr(bench, "time", bench.time + 0.001) or 0.001
    player = play(SONG, bench, loops=-1)
    player.on("end", ends.append)
    player.close()
    assert len(ends) == 1 and bench.plan.end < bench.time


def test_an_error_in_closing_the_output_reaches_the_caller():
    class Stuck(QuickBench):
        def close(self):
            if not self.closed:
                self.closed = 1
                raise OSError("stuck")

    player = play(SONG, bench := Stuck())
    bench.time = 9
    with pytest.raises(OSError, match="stuck"):
        player.wait()


def test_an_output_that_cannot_start_is_closed():
    bench = QuickBench()
    bench.follow = lambda plan, start: 1 / 0
    player = Player(bench)
    player.load(SONG)
    with pytest.raises(ZeroDivisionError):
        player.play()
    assert bench.closed == 1 and not player.playing


def test_a_device_that_its_owner_has_closed_ends_playback_quietly():
    class Borrowed(QuickBench):
        gone = False

    player = play(SONG, bench := Borrowed())
    bench.gone = True
    assert not player.playing and player.wait(30) and player.timeline.song.name == "x"


def test_a_callback_cannot_wait_but_may_close():
    bench = QuickBench()
    player = Player(bench)
    remove = player.on("beat", lambda event: player.wait())
    player.load(SONG)
    player.play()
    bench.time = 0.5
    with pytest.raises(RuntimeError, match=r'callback cannot wait .* use on\("end"'):
        player.wait()
    remove()
    player.on("beat", lambda event: player.close())
    player.play()
    bench.time = 0.5
    assert player.wait(30) and not player.playing


def test_no_call_waits_for_an_output_that_works_in_the_background():
    class Busy(Bench):
        works_in_background, entered, done = True, threading.Event(), threading.Event()

        def feed(self):
            self.entered.set()
            assert self.done.wait(30)
            return 0.001

    with play(SONG, bench := Busy()) as player:
        assert bench.entered.wait(30)
        player.set_transpose(2)
        assert player.playing and bench.pitches()[0] == 60
        bench.done.set()
        until(lambda: bench.pitches()[0] == 62)


def test_an_endless_song_does_not_keep_the_program_alive():
    done = python("import ptttl_play; ptttl_play.play('x::c', loops=-1)")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


INTERRUPT_AT_EACH_POINT = """
import faulthandler, gc, itertools, sys
from ptttl_play import play

def interrupt_at(point):
    # Python runs a signal's handler as a function begins, and as a C function returns.
    points = itertools.count()

    def profile(frame, event, argument):
        if event in ("call", "c_return") and next(points) == point:
            raise KeyboardInterrupt

    return profile

gc.disable()  # an interrupt inside a finalizer would be ignored
for point in itertools.count():
    faulthandler.dump_traceback_later(60, exit=True)
    try:
        with play("x:b=1:1c", "midi", port=type("Port", (), {"send": lambda *_: None})()) as player:
            sys.setprofile(interrupt_at(point))
            player.wait(0)
            player.on("beat", print)
            sys.setprofile(None)
        break
    except KeyboardInterrupt:
        pass
print("interrupted at", point, "points", file=sys.stderr)
"""


def test_ctrl_c_at_any_point_of_a_call_leaves_the_player_able_to_close():
    done = python(INTERRUPT_AT_EACH_POINT)
    assert done.returncode == 0, done.stderr
    assert int(done.stderr.split()[-2]) > 10


class Soon:
    """It compares as a short time does, but no lock takes it as a time-out."""

    def __lt__(self, other):
        return other > 0.001

    def __gt__(self, other):
        return other < 0.001


class Unsleepable(Bench):
    def feed(self):
        return Soon()


class StoppedClock(Bench):
    def feed(self):
        self.now = lambda: 1 / 0
        return 0.001


class Unclosable(LiveSink):
    def connect(self):
        bench = Bench()
        bench.time = 100  # so that the song is over at once
        return bench

    def close(self):
        raise OSError("it is stuck")


@pytest.mark.parametrize(
    ("sink", "error"),
    [(Unsleepable, TypeError), (StoppedClock, ZeroDivisionError), (Unclosable, OSError)],
)
def test_whatever_ends_the_thread_is_raised_by_the_next_call(sink, error):
    player = play(SONG, sink())
    with pytest.raises(error):
        player.wait(30)
    assert not player.playing


def test_an_error_in_a_callback_that_has_closed_the_player_is_raised_too():
    def close_and_fail(event):
        player.close()
        raise KeyError("late")

    player = Player(bench := Bench())
    player.load(SONG)
    player.on("beat", close_and_fail)
    player.play()
    thread = player._thread._thread
    bench.time = 0.1
    thread.join(30)
    with pytest.raises(KeyError, match="late"):
        player.stop()
