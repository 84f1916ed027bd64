"""Every control in any order: the real player must do what the model in support/model.py does.

To try more sequences: PTTTL_SEQUENCES=20000 pytest tests/transport/test_against_a_model.py
"""

import os

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from ptttl_play import schedule
from ptttl_play.transport import playback
from support.model import ORDER, Model, Tune
from support.songs import name_of
from support.stepping import SteppedPlayer

RESTART_GAP_SECONDS = 0.01

TUNES = [
    Tune(
        name="intro",
        bpm=120,
        meter=2,
        loop_beat=1,
        loops=0,
        tracks=(("lead", ((2, 60), (1, 62), (1, 64))), ("drums", ((2, 36), (1, None), (1, 38)))),
    ),
    Tune(
        name="plain",
        bpm=150,
        meter=4,
        loop_beat=0,
        loops=0,
        tracks=((None, ((4, 48), (1, 50))), ("lead", ((1, 72), (2, None), (2, 74)))),
    ),
    Tune(name="short", bpm=200, meter=3, loop_beat=0, loops=1, tracks=((None, ((1, 84),)),)),
]


def text_of(tune):
    lines = [f"//@ meter {tune.meter}", f"//@ loop {tune.loop_beat}"]
    for number, (name, _) in enumerate(tune.tracks, 1):
        if name:
            wave = " wave=drums" if name == "drums" else ""
            lines.append(f"//@ track {number} name={name}{wave}")
    tracks = [
        ",".join(f"{4 // beats}{name_of(note) if note else 'p'}" for beats, note in notes)
        for _, notes in tune.tracks
    ]
    return "\n".join([*lines, f"{tune.name}:b={tune.bpm},l={tune.loops}:{'|'.join(tracks)}"])


TIMELINES = {tune: schedule(text_of(tune)) for tune in TUNES}

tunes = st.sampled_from(TUNES)
loops = st.sampled_from([None, 0, 1, 2, -1])
tracks = st.sampled_from([0, 1, "lead", "drums"])
levels = st.sampled_from([0.0, 0.3, 1.0])
positions = st.sampled_from([0.0, 0.5, 0.73313, 1.65171, 99.0])
# These never add up to the time of a note or a beat, where rounding would decide what comes first.
fades = st.sampled_from([0, 0, 317.1137, 1103.7291])
steps = st.sampled_from([0.0313371, 0.1771193, 0.5237717, 1.3109353, 3.0071939])


class PlayerAndModel(RuleBasedStateMachine):
    @initialize(tune=tunes, loops=loops, in_background=st.booleans())
    def begin(self, tune, loops, in_background):
        self.player, self.model, self.heard = SteppedPlayer(), Model(TUNES), []
        self.player.sink.works_in_background = in_background
        for kind in ORDER:
            self.player.on(kind, self.heard.append)
        self.load(tune)
        self.play(loops, 0, 0)

    def gap(self):
        """Return the gap before a song that starts now: there is one only within a playback."""
        has_playback = self.player.sink.connected > self.player.sink.closed
        return RESTART_GAP_SECONDS if has_playback else 0.0

    def on_a_track(self, real, modelled):
        """Apply a control to both. Either both know its track, or neither does."""
        try:
            modelled()
        except ValueError:
            with pytest.raises(ValueError, match="no track"):
                real()
        else:
            real()

    @rule(tune=tunes)
    def load(self, tune):
        self.player.load(TIMELINES[tune])
        self.model.load(tune)

    @rule(loops=loops, start=positions, fade_ms=fades)
    def play(self, loops, start, fade_ms):
        self.model.play(loops, start, fade_ms / 1000, self.gap())
        self.player.play(loops, start, fade_ms)

    @rule(tune=tunes, loops=loops, replace=st.booleans())
    def queue(self, tune, loops, replace):
        self.player.queue(TIMELINES[tune], loops=loops, replace=replace)
        self.model.queue(tune, loops, replace)

    @rule(
        tune=tunes,
        at=st.sampled_from(["now", "beat", "bar", "loop"]),
        fade_ms=fades,
        loops=loops,
        keep=st.booleans(),
    )
    def transition(self, tune, at, fade_ms, loops, keep):
        self.model.transition(tune, at, fade_ms / 1000, loops, keep, self.gap())
        song = TIMELINES[tune]
        self.player.transition(song, at, fade_ms=fade_ms, loops=loops, keep_position=keep)

    @rule(control=st.sampled_from(["pause", "resume", "resume", "stop"]))
    def plain_control(self, control):
        getattr(self.player, control)()
        getattr(self.model, control)()

    @rule(position=positions)
    def seek(self, position):
        self.player.seek(position)
        self.model.seek(position)

    @rule(fade_ms=fades)
    def fadeout(self, fade_ms):
        self.player.fadeout(fade_ms)
        self.model.fadeout(fade_ms / 1000)

    @rule(speed=st.sampled_from([0.5, 1.0, 2.0]))
    def set_speed(self, speed):
        self.player.set_speed(speed)
        self.model.speed = speed

    @rule(semitones=st.sampled_from([-5, 0, 7]))
    def set_transpose(self, semitones):
        self.player.set_transpose(semitones)
        self.model.transpose = semitones

    @rule(volume=levels, fade_ms=fades)
    def set_volume(self, volume, fade_ms):
        self.player.set_volume(volume, fade_ms)
        self.model.volume.ask(volume, fade_ms / 1000)

    @rule(track=tracks, volume=levels, fade_ms=fades)
    def set_track_volume(self, track, volume, fade_ms):
        self.on_a_track(
            lambda: self.player.set_track_volume(track, volume, fade_ms),
            lambda: self.model.set_track_volume(track, volume, fade_ms / 1000),
        )

    @rule(track=tracks, muted=st.booleans(), fade_ms=fades)
    def mute(self, track, muted, fade_ms):
        self.on_a_track(
            lambda: (self.player.mute if muted else self.player.unmute)(track, fade_ms),
            lambda: self.model.mute(track, muted, fade_ms / 1000),
        )

    @rule(chosen=st.lists(tracks, max_size=2), fade_ms=fades)
    def solo(self, chosen, fade_ms):
        self.on_a_track(
            lambda: self.player.solo(*chosen, fade_ms=fade_ms),
            lambda: self.model.solo(chosen, fade_ms / 1000),
        )

    @rule(seconds=steps)
    def let_time_pass(self, seconds):
        self.player.step()
        self.player.advance(seconds)
        expected = self.model.advance(seconds)
        heard = [(each.kind, each.position, each.number, each.track) for each in self.heard]
        self.heard.clear()
        assert heard == [pytest.approx(event, abs=1e-6) for event in expected]
        assert self.sounding() == [pytest.approx(n, abs=1e-6) for n in self.model.sounding()]

    @rule(seconds=steps)
    def let_more_time_pass(self, seconds):
        """A second rule makes time pass twice as often."""
        self.let_time_pass(seconds)

    def sounding(self):
        bench = self.player.sink
        return sorted(
            (voice.part.timeline.song.name, voice.part.track, voice.note, level)
            for voice in bench.plan.voices(bench.time, bench.time + 1e-9)
            if (level := voice.part.level(bench.time)) > 1e-7
        )

    @invariant()
    def they_say_the_same(self):
        player, model = self.player, self.model
        assert player.timeline.song.name == model.tune.name
        assert player.paused == model.paused
        assert player.playing == (model.deck is not None and not model.paused)
        assert player.position == pytest.approx(model.position, abs=1e-6)
        assert player.beat == pytest.approx(model.position / model.tune.beat_seconds, abs=1e-5)
        assert player.elapsed == (model.deck and pytest.approx(model.deck.elapsed, abs=1e-6))
        assert (player.speed, player.transpose) == (model.speed, model.transpose)
        assert (player.volume, player.muted) == (model.volume.goal, model.muted)

    def teardown(self):
        if hasattr(self, "model"):
            self.plain_control("resume")
            for seconds in (0.2113577, 0.9017311, 4.1303713):
                self.let_time_pass(seconds)


def test_the_player_does_what_the_model_does(monkeypatch):
    monkeypatch.setattr(playback, "monotonic", lambda: 0.0)
    monkeypatch.setattr(playback, "_SHORTEST_COOLDOWN_SECONDS", 0.0)
    monkeypatch.setattr(playback, "thread_time", lambda: 0.0)
    sequences = int(os.environ.get("PTTTL_SEQUENCES", 300))
    chosen = settings(max_examples=sequences, stateful_step_count=20, report_multiple_bugs=False)
    run_state_machine_as_test(PlayerAndModel, settings=chosen)
