"""What we write, as other programs and devices read it."""

import re
import sys
import types

import pytest
from hypothesis import given, settings
from ptttl.parser import PTTTLParser

from ptttl_play import Note, Song, Track, dumps, parse, schedule
from support.installs import call
from support.needs import rows, run
from support.songs import expressive_songs, played, songs
from support.sound import hertz

DEVICES = ["esphome", "adafruit", "flipper", "nokia", "arduino", "bluejay"]


def written(source, *arguments, **options):
    warnings = []
    return dumps(source, *arguments, on_warning=warnings.append, **options), warnings


def ringtones():
    return [parse(row["source"]) for row in rows("ringtones") if "tracks" in row]


def heard_in_ptttl(text):
    found = []
    for track, notes in enumerate(PTTTLParser().parse(text).tracks):
        now = 0
        for note in notes:
            found += [(track, now, note.duration, note.pitch)] * (note.pitch > 0)
            now += note.duration
    return [value for note in found for value in note]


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


@pytest.mark.parametrize("device", DEVICES)
def test_what_is_written_for_a_device_passes_its_check(tmp_path, device):
    tunes = []

    @settings(max_examples=60)
    @given(songs(lengths=(2, 4, 8, 16, 32, 64, 6, 5), tempos=(90, 900), tracks=1))
    def write(text):
        tunes.append(written(text, device=device)[0])

    write()
    done = run("--check", "--device", device, input="\n".join(tunes))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("device", "text", "fault"),
    [
        ("esphome", "x:d=4,o=5,b=100:e.5", "1:17: error: esphome needs the dot after"),
        ("adafruit", "x:d=4,o=5,b=100:e5.", "dot before"),
        ("esphome", "x:o=5,d=4,b=100:c", "in that order"),
        ("esphome", "x:d=4,o=5,b=300:c", "to 255, not 300"),
        ("esphome", "sixteen letters!:d=4,o=5,b=100:c", "at most 15"),
        ("esphome", "x:d=4,o=5,b=100:c,c8", "c4 to b7"),
        ("arduino", "x:d=4,o=5,b=100:c, eb", "white space"),
        ("nokia", "x:d=4,o=5,b=101:c", "only the 32 tempos in its list, from 25 to 900"),
        ("flipper", "x:d=4,o=5,b=100:c|e", "one track"),
        ("bluejay", "x:d=4,o=5,b=100:" + "c," * 40 + "c", "no room"),
    ],
)
def test_check_says_what_would_not_play(device, text, fault):
    done = run("--check", "--device", device, text)
    assert done.returncode == 1 and fault in done.stderr
