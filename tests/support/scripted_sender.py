"""Run the real MIDI outputs and senders on scripted time, in one thread and with no sleep."""

from collections import deque
from types import SimpleNamespace

import mido

from ptttl_midi.sending import follower, output, sender
from ptttl_midi.sending.inbox import Inbox
from ptttl_midi.sending.requests import Done, Received
from ptttl_midi.translating.port_routes import ChannelUse, Destination
from ptttl_midi.translating.routing import Routing
from ptttl_midi.translating.translator import PortTranslators, Translator
from ptttl_play import Leader, LiveSink
from ptttl_play.transport import output as core_output

TIME_IS_UP = object()


class ScriptedSink(LiveSink):
    """The sink `midi` on one port, which is also its own link to the sender, and its own waiter.

    Attributes:
        now: The real time, which only `wait_until` and the sender's sleeps move.
        sent: The port's messages, with their times.
    """

    is_closed = False

    def __init__(self, patch, follows=False, clock=False):
        self.now, self.sent = 100.0, []
        self._follows, self._clock = follows, clock
        self._inbox, self._answers = Inbox(), deque()
        self.mailbox = SimpleNamespace(on_leader_report=None)
        for module in (follower, output, sender):
            patch.setattr(module, "perf_counter", lambda: self.now)
        patch.setattr(core_output, "time", SimpleNamespace(perf_counter=lambda: self.now))
        patch.setattr(sender, "sleep", self._sleep)
        patch.setattr(sender, "Waiter", lambda inbox: self)
        parts = [self._send], self._inbox, self._reply, lambda: None
        if follows:
            self._sender = follower.Follower(*parts, latency_seconds=0, virtual_port=None)
        else:
            self._sender = sender.Sender(*parts)

    def connect(self):
        translator = Translator(
            Routing(is_live=True), self.warn, Destination(ChannelUse()), self._clock
        )
        translators = PortTranslators([translator], virtual_port=None)
        if self._follows:
            return output.FollowingOutput(self, translators, 0)
        return output.TimedOutput(self, translators, 0, 0, self._clock)

    def receive(self, kind, **fields):
        """Take a message from the leader."""
        self._inbox.put(Received(self.now, tuple(mido.Message(kind, **fields).bytes())))
        self.wait_until(self.now)

    def wait_until(self, time):
        """Let the sender work until a given time. The player does nothing meanwhile."""
        self._until = time
        while (request := self._sender._play_until_request()) is not TIME_IS_UP:
            self._sender._handle(request)

    # As the sender's waiter and port

    def wait(self, deadline, accuracy):
        if not self._inbox.empty():
            return self._inbox.get(0)
        self.now = max(self.now, min(deadline, self._until))
        return TIME_IS_UP if deadline > self._until else None

    def _sleep(self, seconds):
        self.now += seconds

    def _send(self, message):
        self.sent.append(mido.Message.from_bytes(message, self.now))

    def _reply(self, answer):
        if isinstance(answer, Done):
            self._answers.append(answer)
        elif isinstance(answer, Leader) and self.mailbox.on_leader_report:
            self.mailbox.on_leader_report(answer)

    # As the output's link

    def tell(self, request):
        self._inbox.put(request)

    def answer(self, kind):
        self.wait_until(self.now)
        return self._answers.popleft()

    def check(self):
        """The sender cannot die here."""

    def log_late_steps(self):
        """No step is late here."""


def run(player, seconds):
    """Let a `SteppedPlayer` and its `ScriptedSink` work in turns."""
    for _ in range(round(seconds / 0.01)):
        player.step()
        player.sink.wait_until(player.sink.now + 0.01)
