"""A song in seconds, and the options of `schedule`."""

import pytest

from ptttl_play import TICKS_PER_BEAT, Instrument, schedule
from ptttl_play.timeline.timeline import notes_between, track_keys

DUET = "//@ track 2 name=bass\nx:d=4,o=4,b=60:a,p,a5|2a2,a3"


def test_scheduling_a_timeline_again_combines_the_options():
    once = schedule(DUET, 2, 3, volume=0.5, wave="sine", tracks=["bass"])
    twice = schedule(once, 4, -5, volume=0.6, wave=Instrument(pan=1))
    assert (twice.speed, twice.transpose, twice.volume, twice.tracks) == (8, -2, 0.3, (1,))
    assert twice.instruments[1] == Instrument("sine", pan=1)
    assert [(n.start, n.duration, n.note) for n in twice.notes] == [
        (0, 0.25, 43),
        (0.25, 0.125, 55),
    ]
    assert schedule(once) is once


@pytest.mark.parametrize(
    ("wave", "expected"),
    [
        ("sine", ["sine", "sine"]),
        (["sine"], ["sine", None]),
        ([None, "noise"], [None, "noise"]),
        ({"bass": "triangle"}, [None, "triangle"]),
    ],
)
def test_the_ways_to_give_waves(wave, expected):
    assert [each.wave for each in schedule(DUET, wave=wave).instruments] == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loops": -1}, "only live playback"),
        ({"tracks": []}, "at least one"),
        ({"tracks": [2]}, "no track 2: the song has 0 to 1, 'bass'$"),
        ({"tracks": [-1]}, "no track -1"),
        ({"volume": -0.1}, "volume"),
        ({"volume": 1.1}, "volume"),
        ({"transpose": 128}, "transpose"),
        ({"tracks": "bass"}, r"tracks must be a list: write \['bass'\]"),
        ({"loops": 10**8}, "give fewer loops"),
        ({"wave": "sqare"}, "unknown wave 'sqare': expected sine, square"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        schedule(DUET, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"speed": "fast"}, "speed must be a number, not 'fast'"),
        ({"transpose": "up"}, "transpose must be a number"),
        ({"volume": None}, "volume must be a number"),
        ({"loops": "2"}, "loops must be a whole number"),
        ({"loops": 1.5}, "loops must be a whole number"),
        ({"tracks": 1}, "tracks must be a list"),
        ({"wave": 3}, "wave must be a wave's name"),
    ],
)
def test_options_of_the_wrong_type_are_named(options, words):
    with pytest.raises(TypeError, match=words):
        schedule(DUET, **options)


def test_a_volume_of_0_and_one_more_loop():
    timeline = schedule(DUET, volume=0, loops=1)
    assert (timeline.volume, timeline.duration, len(timeline.notes)) == (0, 6, 8)
    assert repr(timeline) == "<Timeline 'x': 2 tracks, 6 s>"


def test_changes_of_tempo():
    timeline = schedule("//@ loop 3\nx:d=4,b=60:c,b=120,d,e,b=30,f|p,1g", speed=2)
    spans = [(round(note.start, 9), round(note.duration, 9)) for note in timeline.notes]
    assert spans == [(0, 0.5), (0.5, 0.25), (0.5, 2.5), (0.75, 0.25), (1, 1)]
    for beats, seconds in ((0.5, 0.25), (2.5, 0.875), (3, 1), (4.5, 2.5)):
        assert timeline.seconds(beats * TICKS_PER_BEAT) == pytest.approx(seconds)
        assert timeline.ticks(seconds) == pytest.approx(beats * TICKS_PER_BEAT)
    assert timeline.loop_start == pytest.approx(1)


def test_only_the_style_c_is_legato():
    assert [note.legato for note in schedule("x::s=c,c,s=n,d,s=s,e").notes] == [True, False, False]


def test_pitch():
    song = "//@ track 1 detune=50\n//@ track 2 wave=drums\nx:o=4:a|c2"
    pitched, drum = schedule(song, transpose=11.6).notes
    assert (pitched.note, drum.note) == (81, 36)
    assert pitched.frequency == pytest.approx(440 * 2 ** (12.1 / 12))


@pytest.mark.parametrize(
    ("body", "tail"),
    [
        ("4c,4d", 0),
        ("release=500,2c,2d.", 0.488),
        ("release=500,s=c,2c,2d.", 0.5),
        ("release=3000,1c,1c,release=0,4d,8p", 1.488),
        ("release=500,4c,4p", 0),
    ],
)
def test_the_tail_is_how_long_the_last_notes_ring_on(body, tail):
    assert schedule(f"x:b=60:{body}").tail == pytest.approx(tail)


def test_a_drum_rings_for_as_long_as_it_does():
    short, shorter = (schedule(f"x:b=60,wave=drums:4p,{n}c#3").tail for n in (8, 16))
    assert short > 0 and shorter - short == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("start", "end", "notes"),
    [
        (0, 1, [69]),
        (1.5, 1.9999, []),
        (0.9999, 2.0001, [69, 81]),
        (1, 2, []),
        (2.9999, 9, [81]),
        (3, 9, []),
    ],
)
def test_the_notes_between_two_times(start, end, notes):
    assert [note.note for note in notes_between(schedule(DUET), 0, start, end)] == notes


def test_a_second_track_of_the_same_name_goes_by_its_index():
    song = "//@ track 2 name=a\n//@ track 3 name=a\nx::c|d|e"
    assert track_keys(schedule(song)) == (0, "a", 2)
