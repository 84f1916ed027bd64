"""Music on PulseAudio, whose clock does not wait for a game that stalls.

The limits only tell right from wrong, and leave room for a busy machine. The benchmarks give the
figures.
"""

import numpy as np
import pytest

from ptttl_play import schedule
from support.game_music import midi_files
from support.pulse import RATE, levels, onsets, silent_seconds
from support.songs import name_of
from support.sound import hertz, pitch, trimmed

slow = pytest.mark.slow

SCALE = range(60, 76)
SCALE_SONG = "//@ track 1 wave=sine\nx:b=120:" + ",".join(f"8{name_of(n)},16p" for n in SCALE)


def test_a_stalled_game_leaves_no_gap(pulse):
    _, heard = pulse.run("stalls", 4096, lengths=[2, 0.5, 0.5, 2])
    ours, effect, control = (silent_seconds(levels(heard[:, 0], hz)) for hz in (400, 1500, 3000))
    assert np.count_nonzero(levels(heard[:, 0], 400) > 0.1) > 400
    assert max(ours, effect) <= control + 0.03 and control < 1


def assert_the_whole_scale(heard, starts):
    found = [
        round(69 + 12 * np.log2(pitch(heard[at : at + 1500], RATE) / hertz(69))) for at in starts
    ]
    assert found == sorted(found) and set(found) == set(SCALE)
    assert np.count_nonzero(abs(heard) > 0.003) / RATE == pytest.approx(len(SCALE) / 4, abs=0.2)


def test_after_a_longer_stall_it_goes_on_in_the_right_place(pulse):
    _, heard = pulse.run("one_song", 4096, song=SCALE_SONG, stalled=6)
    starts = onsets(heard[:, 0])
    assert_the_whole_scale(heard[:, 0], starts)
    assert np.diff(starts).max() > 2 * RATE


@slow
@pytest.mark.parametrize(
    ("step", "lengths", "stop"),
    [("read", [3.5], False), ("start", [0.6] * 3, True)],
    ids=["while it writes", "while it starts again"],
)
def test_a_stall_in_the_middle_of_our_own_step(pulse, step, lengths, stop):
    options = {"song": SCALE_SONG, "step": step, "lengths": lengths, "stop": stop}
    events, heard = pulse.run("stalled_within", 4096, **options)
    # The game can cut a note so that only a scrap is left, too short to tell its pitch.
    starts = [
        at for at in onsets(heard[:, 0]) if abs(heard[at + 1400 : at + 1500, 0]).max() > 0.003
    ]
    assert_the_whole_scale(heard[:, 0], starts)
    assert abs(np.median(onsets(heard[:, 0])[-3:] - events[-3:])) / RATE < 0.25


@pytest.mark.parametrize("seconds", [3, pytest.param(60, marks=slow)])
def test_pygames_own_music_can_be_paused_beside_ours(pulse, seconds):
    assert pulse.run("pausing_pygames_music", seconds=seconds, timeout=seconds + 60)[0] > 0


@pytest.mark.parametrize("times", [40, pytest.param(2000, marks=slow)])
def test_quitting_at_random(pulse, times):
    assert pulse.run("quitting", times=times, timeout=800)[0] == times


@pytest.mark.parametrize(("rate", "buffer"), [(44100, 8192), (22050, 4096)])
def test_events_follow_what_is_heard_in_a_large_buffer(pulse, rate, buffer):
    events, heard = pulse.run("beats", buffer, rate, seconds=4)
    assert abs(np.median(onsets(heard[:, 0], 12000) - events)) / RATE < buffer / rate / 2


@slow
def test_the_densest_game_music_plays_without_a_gap(pulse):
    def busiest(path):
        seconds = np.bincount([int(note.start // 10) for note in schedule(path).notes])
        return int(seconds.max()), str(path), 10 * int(seconds.argmax())

    _, song, start = max(map(busiest, midi_files()))
    _, heard = pulse.run("stretch", 4096, song=song, start=start, seconds=10)
    assert len(onsets(abs(heard).max(axis=1), gap=400)) == 1 and len(trimmed(heard)) > 9 * RATE
