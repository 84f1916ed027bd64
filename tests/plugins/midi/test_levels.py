"""Volumes and fades as a General MIDI synth hears them, and as one without controllers does."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import schedule
from support.midi import busiest_second, controls, notes
from support.scripted_midi import Rig

PAD = "x:d=1,o=4,b=30:c+g"


class Amplitude(NamedTuple):
    """A note's amplitude, as a fraction of that of a plain note with no settings."""

    general_midi: float
    velocity_alone: float


def amplitudes(messages, time):
    """Return the amplitude of each key that is held at a given time."""
    velocities, values = {}, {}
    for message in (each for each in messages if each.time <= time):
        if message.is_cc():
            values[message.channel, message.control] = message.value
        elif message.type == "note_on":
            velocities[message.channel, message.note] = message.velocity / 100
        elif message.type == "note_off":
            del velocities[message.channel, message.note]
    found = {}
    for (channel, key), velocity in velocities.items():
        controllers = values.get((channel, 7), 100) / 100 * values.get((channel, 11), 127) / 127
        found[key] = Amplitude((velocity * controllers) ** 2, velocity**2)
    return found


def heard(messages, times, key=60):
    return [amplitudes(messages, time)[key].general_midi for time in times]


def near(wanted):
    """Within half a decibel, or within the steps that seven bits make near silence."""
    return pytest.approx(wanted, rel=0.06, abs=0.005)


def expressions(messages, channel=0):
    return [value for number, value in controls(messages, channel) if number == 11]


@pytest.mark.parametrize("volume", [1, 0.9, 0.5, 0.25])
@pytest.mark.parametrize("way", ["setting", "option", "timeline", "player", "shared channel"])
def test_a_volume_is_an_amplitude_however_it_is_given(way, volume):
    setting = f"volume={volume}," if way in ("setting", "shared channel") else ""
    song = schedule(f"x:d=1,o=4:{setting}c|e", volume=volume if way == "timeline" else 1)
    options = {"option": {"track_volume": [volume]}, "shared channel": {"channel": 1}}
    rig = Rig(song, **options.get(way, {}))
    if way == "player":
        rig.player.set_track_volume(0, volume)
    rig.run(1)
    found = amplitudes(rig.finish(), 0.5)
    assert found[60].general_midi == near(volume)
    assert found[64].general_midi == near(volume if way == "timeline" else 1)


def test_two_drum_tracks_keep_their_balance():
    rig = Rig("x:d=4,b=60:wave=drums,volume=0.8,kick|wave=drums,volume=0.2,hat")
    rig.run(1)
    messages = rig.finish()
    assert heard(messages, [0.01], 36) + heard(messages, [0.01], 42) == near([0.8, 0.2])


def test_a_held_chord_follows_a_fade_out_and_its_tail_does_not_come_back():
    rig = Rig(PAD)
    rig.run(1)
    rig.player.fadeout(3000)
    rig.run(3.5)
    messages, times = rig.finish(), np.arange(0.5, 3.9, 0.1)
    assert heard(messages, times) == near(np.interp(times, (1, 4), (1, 0)))
    assert len(notes(messages)) == 2
    assert [each for each in controls(messages, 0) if each[0] != 123][-3:] == [
        (11, 0),
        (120, 0),
        (11, 127),
    ]


@pytest.mark.parametrize("song", [PAD, "x:d=4,o=4,b=60,s=c:[c,c#]4", "x:d=4,o=4,b=60:[c]8"])
def test_long_notes_fade_in(song):
    rig = Rig(song, fade_ms=2500)
    rig.run(4)
    messages, times = rig.finish(), np.arange(0.15, 3.9, 0.1)
    loudest = [max(amplitudes(messages, time).values()).general_midi for time in times]
    assert loudest == near(np.interp(times, (0, 2.5), (0, 1)))


def test_notes_that_overlap_fade_in_together():
    rig = Rig("//@ track 2 joins=1\nx:o=4,b=60:16c,2c,2c|8p,4e,2e,4e", fade_ms=3000)
    rig.run(4)
    messages, times = rig.finish(), np.arange(0.6, 3.9, 0.2) + 0.01
    for key in (60, 64):
        assert heard(messages, times, key) == near(np.interp(times, (0, 3), (0, 1)))


@pytest.mark.parametrize(
    ("control", "wanted"),
    [
        (lambda player: player.set_volume(0.3), [0.3, 0.3, 0.3]),
        (lambda player: player.set_track_volume(0, 0.2, 2000), [0.8, 0.4, 0.2]),
        (lambda player: player.stinger("f:b=60:2c6", "now", duck=0.25), [0.25, 0.25, 1]),
        (lambda player: player.stinger("f:b=60:2c6", "now", duck=0), [0, 0, 1]),
    ],
)
def test_controls_reach_a_held_note_without_striking_it(control, wanted):
    rig = Rig(PAD)
    rig.run(1)
    control(rig.player)
    rig.run(3)
    messages = rig.finish()
    assert heard(messages, [1.5, 2.5, 3.5]) == near(wanted) and rig.warnings == []
    assert sum(note[3] == 60 for note in notes(messages)) == 1
    assert expressions(messages)[-1] == 127


def test_an_unmute_fades_in_the_middle_of_a_note():
    rig = Rig(PAD)
    rig.player.mute(0)
    rig.run(1)
    rig.player.unmute(0, fade_ms=2000)
    rig.run(3)
    assert heard(rig.finish(), [1.5, 2.5, 3.5]) == near([0.25, 0.75, 1])


def test_a_note_that_was_struck_quietly_is_struck_again_to_be_turned_up():
    rig = Rig(PAD)
    rig.player.set_volume(0.2)
    rig.run(1)
    rig.player.set_volume(1, fade_ms=2000)
    rig.run(3)
    messages = rig.finish()
    assert heard(messages, [0.5, 1.01, 2, 3.5]) == near([0.2, 0.2, 0.6, 1])
    assert len(notes(messages)) == 4


@pytest.mark.parametrize("length", [4, 8, 16])
@pytest.mark.parametrize("style", ["n", "c"])
def test_a_fade_over_short_notes_is_in_their_velocities(length, style):
    rig = Rig(f"x:o=4,b=120,s={style}:[{length}c,{length}d]30")
    rig.player.fadeout(4000)
    rig.run(4.1)
    messages = rig.finish()
    for start, end, _, key in notes(messages)[:-1]:
        middle = (start + end) / 2
        amplitude = amplitudes(messages, middle)[key]
        assert amplitude.general_midi == near(1 - middle / 4)
        assert 1 - end / 4 < amplitude.velocity_alone < 1.01 - start / 4
    assert length == 4 or expressions(messages) == []


@pytest.mark.parametrize(("length", "step_db"), [(2, 6), (4, 6), (32, 2.5)])
def test_the_next_notes_do_not_bring_the_tail_of_a_long_one_back(length, step_db):
    rig = Rig(f"x:o=4,b=60:2c,[{length}c+g]99")
    rig.run(1)
    rig.player.set_volume(0.05)
    rig.run(12)
    messages, times = rig.finish(), np.arange(1.55, 12, 0.5)
    assert heard(messages, times) == near([0.05] * len(times))
    rises = 40 * np.diff(np.log10(expressions(messages)))
    assert rises[0] < 6.5 and rises[1:].max() < step_db + 0.5
    assert amplitudes(messages, 11.55)[60].velocity_alone == near(0.05)


def test_a_volume_that_rises_in_every_frame_strikes_a_note_again_only_twice():
    rig = Rig(PAD)
    for frame in range(1, 121):
        rig.player.set_volume(frame / 120)
        rig.run(1 / 60)
    messages = rig.finish()
    assert heard(messages, [0.51, 1.01, 1.99]) == near([31 / 120, 61 / 120, 1])
    assert sum(note[3] == 60 for note in notes(messages)) == 3


@pytest.mark.parametrize("next_song", [None, "y:b=60:4p,4e"])
def test_a_song_with_no_fade_sends_no_expression(next_song):
    rig = Rig("x:o=4,b=60:4c,4d")  # it ends just where a batch does
    if next_song:
        rig.player.queue(next_song)
    rig.run(5)
    assert {number for number, _ in controls(rig.finish(), 0)} == {123}


def test_a_songs_own_expression_is_multiplied_in():
    rig = Rig("x:d=1,o=4,b=60:cc11=90,c~,cc11=64,c")
    rig.run(1)
    rig.player.set_volume(0.5)
    rig.run(5)
    messages = rig.finish()
    assert expressions(messages) == [90, 64, 45, 127]


def test_one_tracks_fade_leaves_another_on_its_channel_alone():
    rig = Rig("x:o=4,b=60:1c|[8e,8p]4", channel=1)
    rig.run(0.2)
    rig.player.mute(0, fade_ms=2000)
    rig.run(3)
    messages = rig.finish()
    assert heard(messages, [1.2, 2.1, 3.1], 64) == near([1, 1, 1]) and expressions(messages) == []


def test_a_queued_song_does_not_turn_the_last_note_up():
    rig = Rig("//@ track 1 name=pad\nx:o=4,b=60:2c")
    rig.player.queue("y:o=4,b=60:4e")
    rig.run(0.25)
    rig.player.set_track_volume("pad", 0.25)
    rig.run(3)
    messages = rig.finish()
    assert heard(messages, [1, 1.99]) + heard(messages, [2.5], 64) == near([0.25, 0.25, 1])


@pytest.mark.parametrize("song", ["1c", "[4c,4ev]2"])
def test_a_fade_of_many_channels_fits_the_cable(song):
    rig = Rig("x:b=120:" + "|".join([song] * 15))
    rig.run(0.1)
    rig.player.fadeout(1500)
    rig.run(1.3)
    assert 0.3 < busiest_second([m for m in rig.messages if m.time > 0.1]) < 0.7


@settings(max_examples=40)
@given(
    st.sampled_from(["[1c]4", "[4c,1c+e,8c,2c]3", "s=c,[2c,2e]6", "[1c>c5]4", "[1c]4|[8e]32"]),
    st.sampled_from([None, 1]),
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.2, 0.5, 1]),
            st.sampled_from([0, 700, 2100]),
            st.sampled_from([0.31, 0.93, 1.77]),
        ),
        max_size=4,
    ),
)
def test_whatever_the_fades_a_long_note_has_the_level_of_the_plan(song, channel, calls):
    rig, wanted = Rig(f"x:o=4,b=77:{song}", channel=channel), []
    for volume, fade_ms, seconds in [(1, 0, 0.2), *calls]:
        rig.player.set_volume(volume, fade_ms)
        rig.run(seconds)
        time = rig.player.sink.time - 0.002
        for voice in rig.player.sink.plan.voices(time, time + 1e-6):
            if voice.part.track == 0 and time + 0.3 < voice.end:
                wanted.append((time, voice.part.level(time)))
    messages = rig.finish()
    for time, level in wanted:
        found = amplitudes(messages, time).values()
        loudest = max((each.general_midi for each in found), default=0)
        assert level / 1.3 - 0.01 <= loudest <= level * 1.06 + 0.01
    assert expressions(messages)[-1:] in ([], [127])
