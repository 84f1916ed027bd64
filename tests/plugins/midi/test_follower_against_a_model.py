"""A leader's messages in any order: the port must hold the notes of the model in support/model.py.

To try more sequences, run this file with PTTTL_SEQUENCES=5000.
"""

import os
from collections import Counter

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from support.midi import notes
from support.model import Model, Tune, text_of
from support.scripted_sender import ScriptedSink
from support.stepping import SteppedPlayer

PULSE_SECONDS = 0.5 / 24  # in the model, whose tunes are at 120 bpm
EARLY_IN_THE_PULSE = 0.001
MOST_LATE_PULSES = 4

PAD = Tune("pad", 120, 4, ((0, 6),), 0, ((None, ((4, 60), (1, 60), (1, 64))),))
BAND = Tune(
    name="band",
    bpm=120,
    meter=4,
    stays=((1, 4),),
    loops=0,
    tracks=(
        ("lead", ((2, 72), (1, None), (1, 74))),
        ("bass", ((1, 48), (1, 48), (2, 50))),
        ("drums", ((1, 36), (1, 38), (2, 36))),
    ),
)


class PortAndModel:
    """A follower and the model, which are given the same leader.

    In the model, Stop is a pause, Continue resumes, and a position is reached by playing up to it.
    """

    def __init__(self, patch, tune, loops, bpm):
        self.sink = ScriptedSink(patch, follows=True)
        self.player = SteppedPlayer(self.sink)
        self.player.load(text_of(tune))
        self.player.play(loops)
        self.model = Model([tune])
        self.model.load(tune)
        self.tune, self.loops, self.pulse_seconds = tune, loops, 2.5 / bpm
        self.runs = False
        self.late_pulses = 0  # for so many more pulses, the player is held up
        self.strikes = Counter()  # by key: the note-ons that the model has made
        self.move_to(0)
        self.settle()

    def move_to(self, beats):
        self.model.play(self.loops, 0, 0, 0)
        self.model.advance(beats / 2)
        self.was_silenced = True

    def settle(self):
        """Let the player and the sender hear from each other, unless the player is held up."""
        if not self.late_pulses:
            for _ in range(2):
                self.player.step()
                self.sink.wait_until(self.sink.now)
        self.is_behind = bool(self.late_pulses)

    def leader_does(self, action, late_pulses):
        self.late_pulses = late_pulses
        match action:
            case "start":
                self.sink.receive("start")
                self.move_to(0)
                self.runs = True
            case "continue":
                self.sink.receive("continue")
                self.runs = True
            case "stop":
                self.sink.receive("stop")
                self.runs, self.was_silenced = False, True
            case "falls silent":
                self.sink.wait_until(self.sink.now + 0.6)
                self.was_silenced = True
            case ("songpos", sixteenths):
                self.sink.receive("songpos", pos=sixteenths)
                self.move_to(sixteenths / 4)
            case ("pulses", count):
                for _ in range(count):
                    self.pulse()
        self.settle()
        if self.was_silenced:
            assert self.held() == set() and self.struck() <= self.strikes
            self.strikes = self.struck()  # a player that was held up until now has missed its notes

    def pulse(self):
        if self.runs and self.was_silenced and self.is_behind and self.a_note_is_nearly_over():
            # A player that was held up would rightly skip that note, which the model cannot.
            self.late_pulses = 0
            self.settle()
        self.sink.receive("clock")
        self.late_pulses = max(0, self.late_pulses - 1)
        self.settle()
        self.sink.wait_until(self.sink.now + self.pulse_seconds * 0.9)
        if self.runs:
            events = self.model.advance(EARLY_IN_THE_PULSE)
            wanted = {key for _, _, key, _ in self.model.sounding()}
            started = {key for kind, _, key, _ in events if kind == "note"}
            pitched = {key for key in wanted if key >= 48}
            self.strikes.update(started | (pitched if self.was_silenced else set()))
            self.was_silenced = False
            self.model.advance(PULSE_SECONDS - EARLY_IN_THE_PULSE)
            self.check(wanted, pitched)
        self.sink.wait_until(self.sink.now + self.pulse_seconds * 0.1)

    def a_note_is_nearly_over(self):
        seconds_left = (end - self.model.position for _, _, end, _, _ in self.tune.notes())
        return any(0.001 < left < (MOST_LATE_PULSES + 2) * PULSE_SECONDS for left in seconds_left)

    def check(self, wanted, pitched):
        assert self.held() <= wanted and self.struck() <= self.strikes
        if not self.late_pulses:
            assert pitched <= self.held()
            assert self.struck() == self.strikes

    def struck(self):
        return Counter(message.note for message in self.sink.sent if message.type == "note_on")

    def held(self):
        keys = set()
        for message in self.sink.sent:
            if message.type in ("note_on", "note_off"):
                keys ^= {message.note}
        return keys


actions = st.one_of(
    st.sampled_from(["start", "stop", "continue", "falls silent"]),
    st.tuples(st.just("songpos"), st.sampled_from([0, 1, 4, 7, 15, 16, 21, 40])),
    st.tuples(st.just("pulses"), st.sampled_from([1, 2, 11])),
    st.tuples(st.just("pulses"), st.sampled_from([23, 24, 30, 47])),
)
PULSES = (("pulses", 11), 0)


@settings(max_examples=int(os.environ.get("PTTTL_SEQUENCES", 60)))
@given(
    tune=st.sampled_from([PAD, BAND]),
    loops=st.sampled_from([-1, -1, 0, 1]),
    bpm=st.sampled_from([60, 120, 200]),
    script=st.lists(
        st.tuples(actions, st.sampled_from([0, 0, 2, MOST_LATE_PULSES])), min_size=4, max_size=16
    ),
)
@example(PAD, -1, 60, [("start", 0), PULSES, ("stop", 0), ("start", 2), (("pulses", 30), 2)])
@example(PAD, -1, 60, [("start", 0), PULSES, ("stop", 0), ("continue", 0), PULSES])
def test_the_follower_plays_what_the_model_does(tune, loops, bpm, script):
    with pytest.MonkeyPatch.context() as patch:
        both = PortAndModel(patch, tune, loops, bpm)
        with both.player:
            for action, late_pulses in script:
                if both.model.deck:
                    both.leader_does(action, late_pulses)
            both.leader_does("continue", late_pulses=0)
            both.leader_does(("pulses", 3), late_pulses=0)
            assert both.player.playing or not both.model.deck
        notes(both.sink.sent)  # which fails if one is stuck


def test_a_start_begins_with_the_levels_that_hold_by_then(monkeypatch):
    both = PortAndModel(monkeypatch, BAND, loops=-1, bpm=120)
    sink, player = both.sink, both.player
    with player:
        both.leader_does("start", late_pulses=0)
        player.mute("lead", fade_ms=200)
        player.stinger("f:b=240:8c7", "now")
        for kind in [*["clock"] * 30, "stop"]:
            sink.receive(kind)
            both.settle()
            sink.wait_until(sink.now + PULSE_SECONDS)
        sink.sent.clear()
        sink.receive("start")
        sink.receive("clock")  # before the player has heard of the Start
        assert both.held() == {48, 36}
