"""Music on sound systems with a real clock, which does not wait for a game that stalls.

What came out is judged against the device's own count of frames, or against the game's own sounds.
The limits only tell right from wrong, and leave room for a busy machine. The benchmarks give the
figures.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ptttl_play import schedule
from support.game_music import midi_files
from support.songs import name_of
from support.sound import hertz, pitch, trimmed
from support.sound_systems import RATE, SYSTEMS, faults, levels, onsets, silent_seconds

pytestmark = pytest.mark.game_clock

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


def test_it_keeps_time_on_every_sound_system(tmp_path):
    """The games run side by side, and long enough for the ring to hand over.

    A starved audio thread can put the position out until the next hand-over, so the games wait for
    it to come back. A clock that drifts never does. test_clock.py checks how soon it comes back.
    """
    limits = {name: system.burst_seconds + 0.02 for name, system in SYSTEMS.items()}

    def run(name):
        (folder := tmp_path / name.replace(" ", "").replace(",", "-")).mkdir()
        options = {"seconds": 45, "stalls": 30, "settle_within": limits[name]}
        return SYSTEMS[name].run(folder, "in_time", **options)

    with ThreadPoolExecutor(len(SYSTEMS)) as pool:
        results = dict(zip(SYSTEMS, pool.map(run, SYSTEMS), strict=True))
    errors = {name: abs(found["error at the end"]) for name, (found, _) in results.items()}
    assert {name: error for name, error in errors.items() if error >= limits[name]} == {}
    for name, (found, heard) in results.items():
        gaps, clicks, _ = faults(heard[: found["frames before the pauses"] - RATE // 2])
        assert gaps == 0 and clicks < 18, name


@pytest.mark.parametrize("system", ["PulseAudio", "PipeWire 1024"])
def test_the_games_calls_do_the_same_as_beside_pygames_music(tmp_path, system):
    def results_and_gaps(owner):
        results, heard = SYSTEMS[system].run(tmp_path, "calls_for_effects", 2048, owner=owner)
        return results, gaps_on_the_left(heard)

    (their_results, their_gaps), (results, gaps) = map(results_and_gaps, ("pygame's", "ours"))
    assert results == their_results and results[0][0] == [True, False]
    [their_pause] = [seconds for seconds, _ in their_gaps if seconds > 0.2]  # or it ran dry
    # Our second gap is for `mixer.pause` alone.
    ours = [seconds for seconds, device_played in gaps if device_played]
    assert ours == pytest.approx([their_pause] * 2, abs=0.15)


def gaps_on_the_left(heard):
    """Return the seconds of each gap on the left, and whether the right sounded in most of it."""
    sounding = np.flatnonzero(abs(heard[:, 0]) > 0.01)
    is_gap = np.diff(sounding) > 100
    return [
        ((end - start) / RATE, np.median(abs(heard[start:end, 1])) > 0.01)
        for start, end in zip(sounding[:-1][is_gap], sounding[1:][is_gap], strict=True)
    ]


def test_pygames_own_music_can_be_paused_beside_ours(pulse):
    """It can deadlock whenever a Sound ends, so none of ours may before the ring hands over."""
    assert pulse.run("pausing_pygames_music", seconds=20, timeout=80)[0] > 0


def test_quitting_at_random(pulse):
    assert pulse.run("quitting", times=1000, timeout=800)[0] == 1000


@pytest.mark.parametrize(("rate", "buffer"), [(44100, 8192), (22050, 4096)])
def test_events_follow_what_is_heard_in_a_large_buffer(pulse, rate, buffer):
    events, heard = pulse.run("beats", buffer, rate, seconds=4)
    assert abs(np.median(onsets(heard[:, 0], 12000) - events)) / RATE < buffer / rate / 2


def test_the_densest_game_music_plays_without_a_gap(pulse):
    def busiest(path):
        seconds = np.bincount([int(note.start // 10) for note in schedule(path).notes])
        return int(seconds.max()), str(path), 10 * int(seconds.argmax())

    _, song, start = max(map(busiest, midi_files()))
    _, heard = pulse.run("stretch", 4096, song=song, start=start, seconds=10)
    assert len(onsets(abs(heard).max(axis=1), gap=400)) == 1 and len(trimmed(heard)) > 9 * RATE
