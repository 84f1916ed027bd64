"""What we write, as other programs and devices read it."""

import re
import sys
import types

import pytest
from hypothesis import given, settings

from ptttl_play import Note, Song, Track, parse, schedule
from support.installs import call
from support.needs import rows, run
from support.songs import expressive_songs, in_the_ptttl_package, name_of, played, written
from support.sound import hertz


def ringtones():
    return [parse(row["source"]) for row in rows("ringtones") if "tracks" in row]


def heard_in_ptttl(text):
    return [value for note in in_the_ptttl_package(text) for value in note]


def ours(source):
    notes = sorted(schedule(source).notes, key=lambda note: note.track)
    return [value for n in notes for value in (n.track, n.start, n.duration, hertz(n.note))]


@pytest.fixture
def adafruit(monkeypatch, tmp_path):
    """The real library, with a pin that notes what it is told to play."""
    package = "adafruit-circuitpython-rtttl>=2.4"  # without its drivers for real pins
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path, package)
    monkeypatch.syspath_prepend(tmp_path)
    events = []

    class PWMOut:
        def __init__(self, pin, duty_cycle, variable_frequency):
            self.duty_cycle, self.deinit = duty_cycle, lambda: None
            events.append(self)

    def play(text):
        def sleep(seconds):
            events.append((events[0].frequency if events[0].duty_cycle else 0, seconds))

        events.clear()
        monkeypatch.setattr(library, "time", types.SimpleNamespace(sleep=sleep))
        library.play(None, text)
        return events[1::2]  # it pauses after each note

    monkeypatch.setitem(sys.modules, "pwmio", types.SimpleNamespace(PWMOut=PWMOut))
    monkeypatch.setitem(sys.modules, "audioio", types.SimpleNamespace(AudioOut=object))
    monkeypatch.setitem(sys.modules, "audiocore", types.SimpleNamespace())
    monkeypatch.setitem(sys.modules, "adafruit_waveform", types.SimpleNamespace(sine=None))
    import adafruit_rtttl as library

    monkeypatch.setattr(library, "AUDIOIO_AVAILABLE", False)
    return play


@pytest.mark.slow
def test_the_ringtones_on_adafruits_library(adafruit):
    unwarned = 0
    for song in ringtones():
        text, warnings = written(song, device="adafruit")
        meant = parse(text) if any("name" not in each for each in warnings) else song
        unwarned += meant is song
        expected = [
            (hertz(n.note) if n.note else 0, n.beats * 60 / meant.bpm) for n in meant.tracks[0]
        ]
        heard = adafruit(text)
        assert [seconds for _, seconds in heard] == pytest.approx([s for _, s in expected])
        assert [hz for hz, _ in heard] == pytest.approx([hz for hz, _ in expected], abs=1)
    assert unwarned > 1900


@pytest.mark.slow
def test_the_ringtones_in_ptttl_and_through_flipper():
    for song in ringtones():
        assert heard_in_ptttl(written(song)[0]) == pytest.approx(ours(song))
        text, warnings = written(song, "flipper")
        assert played(parse(text)) == played(song) and not warnings


@settings(max_examples=150)
@given(expressive_songs())
def test_ptttl_reads_the_default_output_of_any_song(text):
    plain, _ = written(text)
    assert heard_in_ptttl(plain) == pytest.approx(
        ours(parse(re.sub("//@.*", "", plain), strict=True))
    )
    assert not re.search(r"[fv]=?[\d-]+\.\d", re.sub("//@.*", "", plain))


@pytest.mark.parametrize("name", ["#1 Hit", "!x", "a:b"])
def test_no_name_is_taken_for_a_comment(name):
    text, warnings = written(Song(name, 90, (Track((Note(12, 1920),), "a: b"),)))
    assert heard_in_ptttl(text) == pytest.approx([0, 0, 2 / 3, hertz(12)]) and len(warnings) == 2


@pytest.mark.parametrize(
    ("device", "expected", "warned"),
    [
        (
            "esphome",
            "A rather long n:d=16,o=4,b=200:c,8e5.,64g",
            ["tempo", "up by 1 octave", "name"],
        ),
        (
            "esphome-2025",
            "A rather long n:d=16,o=4,b=200:c,8e.5,64g",
            ["tempo", "up by 1 octave", "name"],
        ),
        ("tasmota", "A rather long name:d=8,o=4,b=400:c,4e.5,32g", ["up by 1 octave"]),
        ("meshtastic", "A rather long name:d=8,o=4,b=400:c,4e5.,32g", ["up by 1 octave"]),
        ("adafruit", "A rather long name:d=8,o=4,b=400:c,4e.5,32g", ["up by 1 octave"]),
        ("arduino", "A rather long name:d=8,o=4,b=400:c,4e.5,32g", ["up by 1 octave"]),
        ("flipper", "A rather long name:d=8,o=3,b=400:c,4e4.,32g", []),
        ("nokia", "A rather l:d=8,o=5,b=400:c,4e6.,32g", ["up by 2 octaves", "name"]),
    ],
)
def test_a_song_is_fitted_to_its_device(device, expected, warned):
    text, warnings = written("A rather long name:b=400,o=3,d=8:c,4e4.,32g", device=device)
    assert text == expected and len(warnings) == len(warned)
    assert all(word in warning for word, warning in zip(warned, warnings, strict=True))


@pytest.mark.parametrize(("tracks", "warned"), [(16, False), (17, True)])
def test_more_tracks_than_the_c_parser_holds(tracks, warned):
    chord = "x::" + "+".join(map(name_of, range(60, 60 + tracks)))
    for song in ("x::" + "|".join("c" * tracks), chord):
        _, warnings = written(song)
        assert (
            any("has 17 tracks, and PTTTL's own C parser holds 16" in w for w in warnings) == warned
        )
        assert not written(song, extended=True)[1]


def test_nokia_is_the_c_tools_name_for_the_buzzer():
    nokia, buzzer, square = (
        run("x:b=600:a", "-w", wave, "-o", "-", text=False)
        for wave in ("nokia", "buzzer", "square")
    )
    assert nokia.returncode == 0 and nokia.stdout == buzzer.stdout != square.stdout
