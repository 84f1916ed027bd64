"""Play a song to MIDI messages on scripted time, with no sender and no port."""

import mido

from ptttl_midi.translating.port_routes import ChannelUse, Destination
from ptttl_midi.translating.routing import Routing
from ptttl_midi.translating.synth_state import SynthState
from ptttl_midi.translating.translator import Translator

from .midi import assert_silent
from .stepping import SteppedPlayer


class Rig:
    """A stepped player whose plans go through the translator, in batches as they do to a port."""

    def __init__(self, song, loops=None, fade_ms=0, **options):
        self.player, self.messages, self._plan = SteppedPlayer(), [], None
        self.warnings = self.player.sink.warnings
        port = Destination(ChannelUse())
        self._translator = Translator(Routing(**options, is_live=True), self.player.sink.warn, port)
        self._synth = SynthState()
        self.player.load(song)
        self.player.play(loops, fade_ms=fade_ms)

    def run(self, seconds):
        bench = self.player.sink
        end = bench.time + seconds
        while bench.time < end - 1e-9:
            changed, self._plan = bench.plan is not self._plan, bench.plan
            start, bench.time = bench.time, min(bench.time + 0.5, end)
            for step in self._translator.steps(bench.plan, start, bench.time, changed):
                self._record(self._synth.messages_for(step, step.seconds), step.seconds)

    def finish(self):
        self.player.stop()
        self.run(0.1)
        self._record(self._synth.release_channels(), self.player.sink.time)
        self._record(self._synth.reset_controllers(), self.player.sink.time)
        assert_silent(self.messages)
        return self.messages

    def _record(self, messages, seconds):
        self.messages += [mido.Message.from_bytes(each, round(seconds, 6)) for each in messages]


def chords_heard(messages, times, bend_range=2, obeys_rpn=True):
    """The pitches that channel 1 holds at each time."""
    keys, bend, found, messages = set(), 0, [], [m for m in messages if m.channel == 0]
    for time in times:
        while messages and messages[0].time <= time:
            message = messages.pop(0)
            if message.type == "pitchwheel":
                bend = message.pitch / 8192
            elif message.is_cc(6) and obeys_rpn:
                bend_range = message.value
            elif message.type in ("note_on", "note_off"):
                keys ^= {message.note}
        found.append(sorted(key + bend * bend_range for key in keys))
    return found
