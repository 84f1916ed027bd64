"""A player that a test moves through time by hand, with no thread and no sleep."""

from ptttl_play import LiveSink, Output, Player
from ptttl_play.transport.state import State


class NoThread:
    """Stands in for the player's thread, and never runs."""

    def __init__(self, playback):
        self._playback = playback

    def start(self):
        pass

    def wait(self, timeout):
        return self._playback.over.is_set()

    def finish(self):
        if not self._playback.over.is_set():
            self._playback.change(State.stop)
        self._playback.close()


class Bench(LiveSink, Output):
    """An output that only keeps the latest plan. Its clock stands at `time`."""

    time, latency, closed, connected, fault = 0.0, 0.0, 0, 0, None

    def connect(self):
        self.time, self.begun = 0.0, False
        self.connected += 1
        return self

    def now(self):
        return self.time

    def earliest(self):
        return self.time + self.latency

    def follow(self, plan, start):
        self.plan = plan

    def feed(self):
        if self.fault:
            raise self.fault
        return 1.0

    def close(self):
        self.closed += 1

    def coming(self, until=100):
        """The start, end and number of each note from now on."""
        voices = self.plan.voices(self.time, until)
        return [(round(v.start, 6), round(v.end, 6), v.note) for v in voices]

    def pitches(self):
        return [note for _, _, note in self.coming()]


class SteppedPlayer(Player):
    _thread_type = NoThread

    def __init__(self, sink=None):
        super().__init__(sink or Bench())

    def step(self):
        """Do what the thread would do now. Returns the seconds that it would then sleep."""
        sleep_seconds = 0.0
        while self._playback and not sleep_seconds:
            sleep_seconds = self._playback.step()
        return sleep_seconds

    def advance(self, seconds):
        self.sink.time += seconds
        self.step()
