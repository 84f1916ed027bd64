"""The clock that we send, on scripted time."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.scripted_sender import ScriptedSink, run
from support.stepping import SteppedPlayer

SONG = "x:d=16,o=4,b={}:[c,d,e,f]40"


def clock_messages(sink):
    return [message for message in sink.sent if not hasattr(message, "channel")]


def assert_gaps(sink):
    """A device has 1 ms after each Song Position, Start and Continue has crossed a DIN cable."""
    gaps = [
        later.time - message.time - len(message) / 3125
        for message, later in pairwise(clock_messages(sink))
        if message.type in ("songpos", "start", "continue") and later.type != "stop"
    ]
    assert gaps and min(gaps) >= 0.001 - 1e-9


def test_start_and_continue_are_early_and_the_pulses_stay_even(monkeypatch):
    with SteppedPlayer(sink := ScriptedSink(monkeypatch, clock=True)) as player:
        player.load(SONG.format(125))
        player.play()
        run(player, 0.43)
        player.pause()
        run(player, 0.3)
        player.resume()
        run(player, 0.5)
    messages = clock_messages(sink)
    kinds = [message.type for message in messages if message.type != "clock"]
    assert kinds == ["start", "stop", "songpos", "continue", "stop"]
    assert_gaps(sink)
    pulses = [message.time for message in messages if message.type == "clock"]
    assert np.diff(pulses) == pytest.approx(0.02, abs=1e-6)
    assert next(m.time for m in sink.sent if m.type == "note_on") == pulses[0]


@settings(max_examples=60)
@given(
    st.sampled_from([40, 125, 900]),
    st.lists(
        st.tuples(
            st.sampled_from(["pause", "resume", "play", "set_volume", 0.0, 0.37, 1.5]),
            st.sampled_from([0, 0.01, 0.13, 0.51]),
        ),
        max_size=6,
    ),
)
def test_a_device_that_follows_us_is_at_the_place_of_each_note(bpm, script):
    with pytest.MonkeyPatch.context() as patch:
        sink = ScriptedSink(patch, clock=True)
        with SteppedPlayer(sink) as player:
            player.load(SONG.format(bpm))
            player.play(-1)
            for control, seconds in [("resume", 0.05), *script]:
                if isinstance(control, float):
                    player.seek(control)
                else:
                    getattr(player, control)(*[0.5] * (control == "set_volume"))
                run(player, seconds)
    assert_gaps(sink)
    next_pulse, runs, on_pulse = 0, False, None
    for message in sink.sent:
        if message.type in ("start", "songpos"):
            next_pulse = 6 * getattr(message, "pos", 0)
        if message.type in ("start", "continue", "stop"):
            runs = message.type != "stop"
        elif message.type == "clock" and runs:
            on_pulse, next_pulse = (message.time, next_pulse), next_pulse + 1
        elif message.type == "note_on" and runs and on_pulse and on_pulse[0] == message.time:
            assert message.note == (60, 62, 64, 65)[on_pulse[1] // 6 % 4]


def test_a_clock_that_we_pass_on_has_the_gaps_too(monkeypatch):
    with SteppedPlayer(sink := ScriptedSink(monkeypatch, follows=True, clock=True)) as player:
        player.load(SONG.format(120))
        player.play()
        run(player, 0.1)
        assert clock_messages(sink) == []
        for kind in ["start", *["clock"] * 8, "stop", "continue", *["clock"] * 8]:
            sink.receive(kind)
            run(player, 0.02)
    kinds = [message.type for message in clock_messages(sink) if message.type != "clock"]
    assert kinds == ["start", "stop", "songpos", "continue", "stop"]
    assert_gaps(sink)
