"""Pictures, read back from their SVG."""

import io
import re
from dataclasses import replace
from math import log2, pi, sin
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ptttl_play as pp
from ptttl_play.sinks.svg import SvgSink
from support.game_music import midi_files
from support.needs import ROOT, run
from support.songs import HARBOUR, WALK, expressive_songs, name_of, whole_songs

SVG = "{http://www.w3.org/2000/svg}"
ROW_PIXELS = 860
HOSTILE = "</svg><script>"


class Stroke(NamedTuple):
    row: int
    colour: str
    opacity: float
    width: float
    points: np.ndarray  # of (x, y)


class Picture:
    def __init__(self, source):
        sink, file = SvgSink(), io.BytesIO()
        sink.write(pp.schedule(source), file, abs)
        self.data, self.warnings = file.getvalue(), sink.warnings
        self.root = ElementTree.fromstring(self.data)
        self.rows = self.root.findall(f"{SVG}g")
        self.strokes = [
            Stroke(number, path.get("stroke"), *self._look(path), self._points(part))
            for number, row in enumerate(self.rows)
            for path in row.findall(f"{SVG}g/{SVG}path")
            for part in path.get("d").split("M")[1:]
        ]

    @staticmethod
    def _look(path):
        return float(path.get("stroke-opacity")), float(path.get("stroke-width"))

    @staticmethod
    def _points(part):
        numbers, _, width = part.partition("h")
        points = np.array(numbers.split(), float).reshape(-1, 2)
        return np.vstack([points, points + np.array([float(width), 0])]) if width else points

    def texts(self, parent=None):
        return [each.text for each in (self.root if parent is None else parent).iter(f"{SVG}text")]

    def labels(self, row=0):
        """The y of each lane that has a label."""
        found = [each for each in self.rows[row].iter(f"{SVG}text") if float(each.get("x")) < 0]
        return {each.text: float(each.get("y")) - 3 for each in found}

    def pitch_at(self, y):
        """The pitch that a reader finds from the labels."""
        numbers = {name_of(pitch).upper(): pitch for pitch in range(128)}
        known = [(at, numbers[name]) for name, at in self.labels().items() if name in numbers]
        (y1, pitch1), (y2, pitch2) = known[0], known[-1]
        return pitch1 + (y - y1) * (pitch2 - pitch1) / (y2 - y1)

    def bar_numbers(self, row):
        found = self.rows[row].findall(f"{SVG}text[@y='-5.0']")
        return {each.text: float(each.get("x")) - 3 for each in found if float(each.get("x")) > 0}


def test_notes_are_at_their_times_and_pitches_in_their_tracks_colours():
    picture = Picture("//@ track 2 name=bass\ntune:d=4,o=4,b=120:c,p,2g|1c3")
    swatches = [each.get("fill") for each in picture.root.findall(f"{SVG}rect")[1:]]
    assert picture.texts()[:4] == ["tune", "120 bpm · 4/4 · 2 s", "track 1", "bass"]
    found = [
        (
            swatches.index(s.colour),
            *np.round(s.points[:, 0] / 215),
            picture.pitch_at(s.points[0, 1]),
        )
        for s in picture.strokes
    ]
    assert sorted(found) == [(0, 0, 1, 60), (0, 2, 4, 67), (1, 0, 4, 48)]


def test_a_timelines_options_are_drawn():
    picture = Picture(pp.schedule("x:d=4,o=4,b=120:c|e", 2, 3, loops=1, tracks=[1]))
    assert [picture.pitch_at(each.points[0, 1]) for each in picture.strokes] == [67, 67]
    assert picture.texts()[1:3] == ["240 bpm · 4/4 · 0.5 s", "track 2"]


def test_drums_have_a_strip_under_the_pitches():
    picture = Picture("x:d=4,o=4,b=120:c,c5|wave=drums,kick,hat+snare")
    labels = picture.labels()
    assert max(y for name, y in labels.items() if name[0].isupper()) < labels["hat"]
    hits = [tuple(each.points[0]) for each in picture.strokes if each.points[0, 1] >= labels["hat"]]
    assert sorted(hits) == [(0, labels["kick"]), (430, labels["hat"]), (430, labels["snare"])]
    assert list(Picture("x:wave=drums:kick").labels()) == ["kick", "0:00"]


def test_a_slide_and_a_vibrato_are_their_curves():
    picture = Picture("x:d=1,o=4,b=240,vibrato_delay=250:a>c5v4-30")
    underlay, wave = picture.strokes
    assert picture.pitch_at(underlay.points[:, 1]) == pytest.approx([69, 72], abs=0.02)
    assert len(wave.points) > 50
    for x, y in wave.points:
        seconds = x / ROW_PIXELS
        hertz = 440 * 2 ** (3 * seconds / 12) + 30 * sin(2 * pi * 4 * max(0, seconds - 0.25))
        assert picture.pitch_at(y) == pytest.approx(69 + 12 * log2(hertz / 440), abs=0.1)


def test_an_arpeggio_is_its_steps():
    picture = Picture("x:d=1,o=4,b=240,arpeggio=0+4+7,arpeggio_rate=4:c")
    steps = picture.strokes[-1].points
    assert list(picture.pitch_at(steps[::2, 1])) == [60, 64, 67, 60]
    assert list(steps[::2, 0]) == [0, 215, 430, 645]


def test_a_quieter_note_is_fainter():
    strokes = sorted(Picture("x:d=4:c@0,c@25,c@50,c").strokes, key=lambda each: each.points[0, 0])
    assert [each.opacity for each in strokes] == [0.2, 0.4, 0.6, 1]


def test_bars_follow_a_pickup_and_a_change_of_meter():
    numbers = Picture(HARBOUR).bar_numbers(0)
    assert list(numbers) == ["1", "2 (6/8)", "3 (4/4)"]
    assert list(numbers.values()) == pytest.approx([860 * n / 12 for n in (1, 5, 8)], abs=0.1)


def test_the_command_numbers_an_excerpts_bars_as_in_the_song(tmp_path):
    assert run(WALK, "--start", "bar3", "-o", tmp_path / "x.svg").returncode == 0
    texts = [each.text for each in ElementTree.parse(tmp_path / "x.svg").iter(f"{SVG}text")]
    assert [each for each in texts if each.isdigit()] == ["3", "4"]


def test_sections_and_loops():
    (row,) = (picture := Picture(WALK)).rows
    assert [float(each.get("x")) for each in row.findall(f"{SVG}rect")] == [0, 215, 430, 645]
    assert {"intro", "verse", "chorus", "loop"} <= set(picture.texts())
    bracket = row.find(f"{SVG}path[@class='ptttl-mark']").get("d")
    assert bracket.startswith("M216.0 ") and bracket.endswith("H858.0v6")
    assert "loop" not in Picture(HARBOUR).texts()


def test_rows_hold_whole_bars_and_a_long_note_goes_on_in_the_next():
    picture = Picture("x:d=8,o=4,b=120:[c]192|[1c3~]23,1c3")
    assert [list(picture.bar_numbers(row)) for row in range(3)] == [
        [str(first + bar) for bar in range(8)] for first in (1, 9, 17)
    ]
    held = [each for each in picture.strokes if picture.pitch_at(each.points[0, 1]) == 48]
    assert [(each.row, *np.round(each.points[:, 0], -1)) for each in held] == [
        (row, 0, 860) for row in range(3)
    ]


@pytest.mark.parametrize("name", [HOSTILE, "a & b", '"]]><!--', "$x$ 曲 ♯"])
def test_names_stay_text(name):
    song = pp.from_notes([(0, 4, 60)], name=name)
    track = replace(song.tracks[0], name=name)
    picture = Picture(replace(song, tracks=[track], sections=[(name, 0)]))
    assert picture.root.find(f"{SVG}title").text == name and picture.texts().count(name) == 3
    assert b"<script" not in picture.data


def test_a_name_of_tags_is_kept_by_the_command(tmp_path):
    assert run(f"{HOSTILE}:d=4,o=5,b=90:c,e", "-o", tmp_path / "x.svg").returncode == 0
    assert ElementTree.parse(tmp_path / "x.svg").find(f"{SVG}title").text == HOSTILE


@given(st.text(st.characters(exclude_categories=()), max_size=300))
def test_any_name_gives_well_formed_xml(name):
    title = Picture(pp.from_notes([(0, 1, 60)], name=name)).root.find(f"{SVG}title").text
    assert len(title) == len(name) or not name


def assert_inside(picture):
    lanes = picture.rows[0].find(f"{SVG}path[@class='ptttl-bar']")
    height = max(float(each) for each in re.findall(r"V(\d+)", lanes.get("d") or "V9999"))
    for stroke in picture.strokes:
        assert np.all(stroke.points >= 0) and np.all(stroke.points <= (ROW_PIXELS + 4, height))


@settings(max_examples=80)
@given(expressive_songs() | whole_songs(), st.sampled_from([0.01, 0.3, 1, 100]))
def test_every_note_of_any_song_is_drawn_inside_its_row(text, speed):
    timeline = pp.schedule(text, speed)
    picture = Picture(timeline)
    assert len(picture.strokes) >= len(timeline.notes) and len(picture.rows) <= 48
    assert_inside(picture)


def test_real_midi_files_are_drawn_whole():
    for path in sorted(midi_files(), key=lambda path: path.stat().st_size)[-3:]:
        picture = Picture(path)
        assert len(picture.strokes) >= len(pp.schedule(path).notes) and not picture.warnings
        assert_inside(picture)


@pytest.mark.parametrize(
    "text",
    [
        "x:d=16,b=200:[[c,e,g,c6]250]200",
        "x:d=1,b=30:" + "|".join(["[cv~]200,c"] * 256),
        "x:d=1,b=30,arpeggio=0+7:" + "|".join(["[c+e+g]60"] * 40),
    ],
    ids=["many notes", "long vibratos", "arpeggios"],
)
def test_a_huge_song_is_cut_short_and_says_so(text):
    picture = Picture(text)
    assert len(picture.data) < 1_300_000 and len(picture.strokes) > 100
    assert "only the first" in picture.warnings[0] and "only the first" in picture.texts()[1]


@pytest.mark.parametrize(
    "text", ["x::p", "x:b=10000:%1c", "x:b=1:%999999999c", "x:o=0:cv9-60000", "x::c^12800"]
)
def test_odd_songs(text):
    assert_inside(picture := Picture(text))
    assert len(picture.data) < 200_000 and not picture.warnings


def contrast(*colours):
    def luminance(colour):
        channels = np.array(list(bytes.fromhex(colour[1:]))) / 255
        linear = np.where(channels < 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
        return linear @ (0.2126, 0.7152, 0.0722) + 0.05

    darker, lighter = sorted(map(luminance, colours))
    return lighter / darker


def test_it_can_be_read_in_both_themes():
    picture = Picture("x::" + "|".join("c" * 64))
    colours = [each.colour for each in picture.strokes][::-1]
    assert len(set(colours)) == 64
    light = {each.get("class"): each.get("fill") for each in picture.root.iter()}
    dark = dict(re.findall(r"\.([\w-]+)\{fill:(#\w+)", picture.root.find(f"{SVG}style").text))
    for theme in (light, dark):
        for words in ("ptttl-text", "ptttl-label"):
            assert contrast(theme[words], theme["ptttl-page"]) > 4.5
        for lanes in ("ptttl-white-keys", "ptttl-black-keys"):
            assert min(contrast(each, theme[lanes]) for each in colours) > 3


def test_the_readmes_picture_is_todays():
    saved = (ROOT / "docs" / "demo.svg").read_text("utf-8")
    command = "ptttl-play --demo -o docs/demo.svg"
    assert saved == Picture(ROOT / "ptttl_play" / "demo.ptttl").data.decode(), f"run {command}"
