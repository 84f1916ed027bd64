"""Every control in any order: the real player must do what the model in support/model.py does.

To try more sequences: PTTTL_SEQUENCES=20000 pytest tests/transport/test_against_a_model.py
"""

import os
from dataclasses import replace
from math import log2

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

from ptttl_play import TICKS_PER_BEAT, Meter, Section, parse, schedule
from ptttl_play.transport import playback
from support.model import OPEN, ORDER, Model, Tune, text_of
from support.stepping import SteppedPlayer

RESTART_GAP_SECONDS = 0.01

TUNES = [
    Tune(
        name="intro",
        bpm=120,
        meter=2,
        stays=((1, 4),),
        loops=0,
        tracks=(("lead", ((2, 60), (1, 62), (1, 64))), ("drums", ((2, 36), (1, None), (1, 38)))),
        sections=(("calm", 0), ("fight", 1), ("coda", 3)),
    ),
    Tune(
        name="plain",
        bpm=150,
        meter=4,
        stays=((0, 5),),
        loops=0,
        tracks=((None, ((4, 48), (1, 50))), ("lead", ((1, 72), (2, None), (2, 74)))),
        sections=(("fight", 2),),
    ),
    Tune(name="short", bpm=200, meter=3, stays=((0, 1),), loops=1, tracks=((None, ((1, 84),)),)),
    # Two loops side by side, with notes that are held into them and out of them, and an outro.
    Tune(
        name="level",
        bpm=240,
        meter=2,
        stays=((1, 3), (3, 6)),
        loops=0,
        tracks=(("lead", ((2, 65), (2, 67), (1, 69), (2, 71))), ("drums", ((1, 36),) * 7)),
        sections=(("calm", 1), ("fight", 3), ("coda", 6)),
    ),
    Tune(
        name="two",
        bpm=240,
        meter=4,
        stays=((0, 2), (3, 4)),
        loops=2,
        tracks=((None, ((2, 53), (1, 55), (1, 57))),),
        sections=(("calm", 0), ("fight", 2)),
    ),
    # A pickup of an eighth, a bar of 2/4, one of 6/8, and one of 5/8 that leaves room for it.
    Tune(
        name="jig",
        bpm=200,
        meter=2,
        stays=((0, 7.5),),
        loops=0,
        tracks=(("lead", ((0.5, 55), (2, 60), (1, 62), (2, 64), (2, 65))),),
        sections=(("calm", 0), ("fight", 2.5), ("coda", 4.5)),
        pickup=0.5,
        changes=((2.5, 6, 8), (5.5, 5, 8)),
    ),
    Tune(
        name="waltz",
        bpm=240,
        meter=3,
        stays=((1, 6),),
        loops=1,
        tracks=((None, ((1, 50), (2, 52), (1, 54), (2, 56), (1, 58))),),
        sections=(("calm", 0), ("fight", 1), ("coda", 6)),
        pickup=1,
        changes=((4, 2, 4),),
    ),
]


def timeline_of(tune):
    """In text a section or a meter cannot begin inside a note, as it can in a MIDI file."""
    sections = tuple(Section(name, int(beat * TICKS_PER_BEAT)) for name, beat in tune.sections)
    changes = [Meter(int(beat * TICKS_PER_BEAT), *numbers) for beat, *numbers in tune.changes]
    song = replace(parse(text_of(tune)), sections=sections)
    return schedule(song.with_meters([*song.meters, *changes]))


TIMELINES = {tune: timeline_of(tune) for tune in TUNES}

tunes = st.sampled_from(TUNES)
loops = st.sampled_from([None, 0, 1, 2, -1])
tracks = st.sampled_from([0, 1, "lead", "drums"])
levels = st.sampled_from([0.0, 0.3, 1.0])
positions = st.sampled_from([0.0, 0.5, 0.73313, 1.65171, 99.0])
places = st.sampled_from([0.0, "calm", "fight", "coda", 0.73313])
boundaries = st.sampled_from(["now", "beat", "bar", "section", "loop"])
# These never add up to the time of a note or a beat, where rounding would decide what comes first.
fades = st.sampled_from([0, 0, 317.1137, 1103.7291])
steps = st.sampled_from([0.0313371, 0.1771193, 0.5237717, 1.3109353, 3.0071939])


def pitch_of(voice, time):
    return round(69 + 12 * log2(voice.frequency / 440) + voice.semitones(time), 7)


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

    def on_both(self, real, modelled):
        """Apply a control to both. Either both know its track or its place, or neither does."""
        try:
            modelled()
        except ValueError:
            with pytest.raises(ValueError, match=r"no track|no section|before the song"):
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

    @rule(tune=tunes, at=boundaries, fade_ms=fades, loops=loops, start=st.just("keep") | places)
    def transition(self, tune, at, fade_ms, loops, start):
        keep, start = (True, 0.0) if start == "keep" else (False, start)
        options = {"fade_ms": fade_ms, "loops": loops, "keep_position": keep, "start": start}
        self.on_both(
            lambda: self.player.transition(TIMELINES[tune], at, **options),
            lambda: self.model.transition(tune, at, fade_ms / 1000, loops, keep, start, self.gap()),
        )

    @rule(place=places, at=boundaries)
    def jump(self, place, at):
        self.on_both(lambda: self.player.jump(place, at), lambda: self.model.jump(place, at))
        self.player.step()  # a call that closely follows another is left to the thread

    @rule(tune=tunes, at=boundaries, duck=levels)
    def stinger(self, tune, at, duck):
        self.player.stinger(TIMELINES[tune], at, duck=duck)
        self.model.stinger(tune, at, duck)
        self.player.step()

    @rule()
    def pause(self):
        """The model knows nothing of sound, so it is told whether the last notes still ring."""
        bench = self.player.sink
        self.model.pause(bench.connected > bench.closed and bench.plan.end > bench.time + 1e-9)
        self.player.pause()

    @rule(control=st.sampled_from(["resume", "resume", "stop"]))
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

    @rule(speed=st.sampled_from([0.5, 1.0, 2.0]), fade_ms=fades)
    def set_speed(self, speed, fade_ms):
        self.player.set_speed(speed, fade_ms)
        self.model.speed.ask(speed, fade_ms / 1000)

    @rule(semitones=st.sampled_from([-5, 0, 7]), fade_ms=fades)
    def set_transpose(self, semitones, fade_ms):
        self.player.set_transpose(semitones, fade_ms)
        self.model.transpose.ask(semitones, fade_ms / 1000)

    @rule(hz=st.sampled_from([None, 300, 2000]), fade_ms=fades)
    def set_lowpass(self, hz, fade_ms):
        self.player.set_lowpass(hz, fade_ms)
        self.model.lowpass.ask(log2(hz) if hz else OPEN, fade_ms / 1000)
        assert self.player.lowpass == hz

    @rule(volume=levels, fade_ms=fades)
    def set_volume(self, volume, fade_ms):
        self.player.set_volume(volume, fade_ms)
        self.model.volume.ask(volume, fade_ms / 1000)

    @rule(track=tracks, volume=levels, fade_ms=fades)
    def set_track_volume(self, track, volume, fade_ms):
        self.on_both(
            lambda: self.player.set_track_volume(track, volume, fade_ms),
            lambda: self.model.set_track_volume(track, volume, fade_ms / 1000),
        )

    @rule(track=tracks, muted=st.booleans(), fade_ms=fades)
    def mute(self, track, muted, fade_ms):
        self.on_both(
            lambda: (self.player.mute if muted else self.player.unmute)(track, fade_ms),
            lambda: self.model.mute(track, muted, fade_ms / 1000),
        )

    @rule(chosen=st.lists(tracks, max_size=2), fade_ms=fades)
    def solo(self, chosen, fade_ms):
        self.on_both(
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
        deck = self.model.deck
        speed = self.model.speed.after(deck.delay) if deck else self.model.speed.goal
        assert self.player.bpm == pytest.approx(self.model.tune.bpm * speed)
        if self.model.sounding():
            bench = self.player.sink
            assert bench.plan.lowpass_at(bench.time) == pytest.approx(self.model.cutoff_hz)

    @rule(seconds=steps)
    def let_more_time_pass(self, seconds):
        """A second rule makes time pass twice as often."""
        self.let_time_pass(seconds)

    def sounding(self):
        bench = self.player.sink
        return sorted(
            (voice.part.timeline.song.name, voice.part.track, pitch_of(voice, bench.time), level)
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
        assert player.section == model.tune.section_at(model.position)
        assert player.elapsed == (model.deck and pytest.approx(model.deck.elapsed, abs=1e-6))
        assert (player.speed, player.transpose) == (model.speed.goal, model.transpose.goal)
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
