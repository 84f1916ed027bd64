"""Ties, slides, levels, repeats and settings between notes, as they are read and written."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Instrument, ParseError, dumps, parse, schedule
from support.needs import run
from support.songs import expressive_songs, played

HEAD = "x:d=4,o=5,b=60:"


def song(body):
    return parse(HEAD + body)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("2c~,4c", "2c."),
        ("c~|e;8c|g", "c.|e,g"),
        ("[c,[d]2]2", "c,d,d,c,d,d"),
        ("[c,d],e", "c,d,c,d,e"),
        ("[c|e;d]2|2g.", "c,d,c,d|e,2g."),
        ("[c,o=6,d]2", "c,o=6,d,c,d"),
        ("[8c~]3,8c", "2c"),
        ("8a>a4.@50v", "8a.v@50>a4"),
        ("%960c", "8c"),
        ("pan=1,pan=default,c", "c"),
    ],
)
def test_two_ways_to_say_it(short, long):
    assert song(short).tracks == song(long).tracks and not song(short).warnings


def test_slides_and_levels():
    first, second = schedule(song("a>a4@50,c~,c>e~,2e")).notes
    assert (first.note, first.level, first.slide) == (81, 0.5, ((0, 0), (1, -12)))
    assert (second.duration, second.slide) == (4, ((0, 0), (0.25, 0), (0.5, 4), (1, 4)))


def test_track_settings_hold_from_there_on_in_their_track():
    text = "//@ track 1 wave=sine pan=1\n" + HEAD + "c,wave=triangle,d|e;volume=0.5,f|g"
    waves = [(n.note, n.instrument.wave, n.instrument.volume) for n in schedule(text).notes]
    assert sorted(waves) == [
        (72, "sine", None),
        (74, "triangle", None),
        (76, None, None),
        (77, "triangle", 0.5),
        (79, None, None),
    ]
    assert {n.instrument.wave for n in schedule(text, wave="square").notes} == {"square"}
    assert parse("x:wave=noise,arpeggio=0+4-5:c").tracks[0].instrument == Instrument(
        "noise", arpeggio=[0, 4, -5]
    )


def test_a_tempo_in_one_track_holds_for_all():
    assert [n[:3] for n in played(song("2c,c|e,b=120,e,e"))] == [
        (0, 0, 1.5),
        (1, 0, 1),
        (1, 1, 0.5),
        (0, 1.5, 0.5),
        (1, 1.5, 0.5),
    ]


@pytest.mark.parametrize(
    "body", ["c~,c", "c>d", "c@50", "[c]2", "c,pan=1,c", "c,b=90,c|e", "%60c", "c^5"]
)
def test_strict_mode_refuses_them(body):
    with pytest.raises(ParseError, match="strict"):
        parse(HEAD + body, strict=True)


@pytest.mark.parametrize(
    ("body", "column", "cause"),
    [
        ("c~,d", 4, "from c5 to d5"),
        ("c>e~,c", 6, "from e5 to c5"),
        ("c,d~", 4, "leads to no note"),
        ("c@101", 3, "0 to 100"),
        ("c>p", 2, "unexpected '>p'"),
        ("p>c", 1, "rest"),
        ("c,[d", 3, "never closed"),
        ("c]2", 2, "closes no repeat"),
        ("[c]0", 3, "count"),
        ("[c]2d", 5, "expected ','"),
        ("[[[[c]99]99]99]99", 15, "1,000,000 notes"),
        ("[[c]1000]600|[[c]1000]600", 22, "1,000,000 notes"),
        ("[" * 65 + "c", 65, "nested"),
    ],
)
def test_mistakes(body, column, cause):
    with pytest.raises(ParseError, match=cause) as caught:
        song(body)
    assert caught.value.column - len(HEAD) == column


def test_hints_for_directives():
    (warning,) = parse("// @ track 1 wave=sine\n" + HEAD + "c").warnings
    assert "no space" in warning.hint
    (warning,) = parse("//@ pickup 1/8\n" + HEAD + "c").warnings
    assert "an eighth is 0.5" in warning.hint


def test_check_finds_a_missing_beat():
    text = HEAD + "\nc,d,e|\n2c,c|\nc,c;\nc|c|c"
    said = run("--check", text)
    assert said.returncode == 0 and said.stderr.count("warning:") == 1
    assert "4:1: warning: in this block, track 3 is 1 beat shorter than track 1" in said.stderr
    assert not parse(text).warnings


@pytest.mark.slow
@settings(max_examples=300)
@given(expressive_songs())
def test_extended_keeps_any_song_exactly(text):
    before, warnings = parse(text), []
    written = dumps(before, extended=True, on_warning=warnings.append)
    after = parse(written)
    assert replace(after, dialect=before.dialect) == before and not warnings
    assert all("whole bars" in each.message for each in after.warnings)


@given(expressive_songs(), st.sampled_from([0.5, 1.37]), st.integers(-5, 5))
def test_extended_writes_the_callers_options_in(text, speed, transpose):
    timeline = schedule(text, speed, transpose, wave="sine", loops=1)
    again = schedule(dumps(timeline, extended=True))
    assert [n.start for n in again.notes] == pytest.approx([n.start for n in timeline.notes])
    assert [(n.note, n.instrument) for n in again.notes] == [
        (n.note, n.instrument) for n in timeline.notes
    ]


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        ("c>e", "slides"),
        ("c@50", "levels"),
        ("c,pan=1,c", "settings"),
        ("1c~,1c~,8c", "shortened"),
        ("cv5.5", "whole"),
    ],
)
def test_by_default_what_cannot_be_said_is_lowered(body, warning):
    warnings = []
    written = parse(dumps(song(body), on_warning=warnings.append), strict=True)
    assert [warning in each for each in warnings] == [True] and written.tracks[0].notes[
        0
    ].note == 72
