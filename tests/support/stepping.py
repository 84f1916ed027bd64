"""Provide a player that a test moves through time by hand, with no thread and no sleep."""

from ptttl_play import LiveSink, Output, Player
from ptttl_play.transport import events
from ptttl_play.transport.state import State


class NoThread:
    """A stand-in for `PlaybackThread` that never runs."""

    def __init__(self, playback):
        self._playback = playback

    def start(self):
        """Do nothing: the test calls `SteppedPlayer.step` instead."""

    def wait(self, timeout):
        """Return whether the playback is over, without waiting."""
        return self._playback.over.is_set()

    def finish(self):
        """Stop the playback, and close it at once."""
        if not self._playback.over.is_set():
            self._playback.change(State.stop)
        self._playback.close()


class Bench(LiveSink, Output):
    """A test bench: a sink, and its own output, that makes no sound and stores the latest plan.

    Attributes:
        plan: The latest plan.
        time: The clock time, which only the test moves.
        latency: How many seconds after `time` a control takes effect.
        connected: How many playbacks have begun.
        closed: How often `close` was called, whether on the output or on the sink.
        fault: An exception for `feed` to raise, or None.
    """

    time = 0.0
    latency = 0.0
    connected = 0
    closed = 0
    fault = None

    def connect(self):
        """Begin a playback at time 0."""
        self.time = 0.0
        self.connected += 1
        return self

    def now(self):
        """Return the time that the test has set."""
        return self.time

    def earliest(self):
        """Return the time at which a control takes effect."""
        return self.time + self.latency

    def follow(self, plan, start):
        """Store the plan for the test to look at."""
        self.plan = plan

    def feed(self):
        """Deliver nothing, and raise `fault` if there is one."""
        if self.fault:
            raise self.fault
        return 1.0

    def close(self):
        """Count the call."""
        self.closed += 1

    def coming(self, until=100):
        """Return the start, end and MIDI number of each note from now to the time `until`."""
        voices = self.plan.voices(self.time, until)
        return [(round(v.start, 6), round(v.end, 6), v.note) for v in voices]

    def pitches(self):
        """Return the MIDI numbers of the coming notes."""
        return [note for _, _, note in self.coming()]


class SteppedPlayer(Player):
    """A player without a thread, on a `Bench` unless another sink is given."""

    _thread_type = NoThread

    def __init__(self, sink=None):
        super().__init__(sink or Bench())

    def step(self):
        """Do what the thread would do now, and return the seconds that it would then sleep."""
        sleep_seconds = 0.0
        while self._playback and not sleep_seconds:
            sleep_seconds = self._playback.step()
        return sleep_seconds

    def advance(self, seconds):
        """Move the bench's clock on, and then step."""
        self.sink.time += seconds
        self.step()


def events_of(source, kind, loops=0):
    """Return the time and the `Event` of each event of one kind in a song."""
    with SteppedPlayer() as player:
        player.load(source)
        player.play(loops)
        (clip,) = player.sink.plan._clips
    return list(events.events_of(clip, 0, clip.end_seconds, [kind]))
