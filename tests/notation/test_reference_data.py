"""Other people's songs, which are not part of this project: see CONTRIBUTING.md."""

import io
import re
import textwrap

import pytest

from ptttl_midi.files.reader import read
from ptttl_midi.sinks import MidiFileSink
from ptttl_play import ParseError, dumps, load_all, parse, render, schedule
from support.needs import data_folder, rows
from support.songs import played


def written(song):
    return [[[n.note, n.beats, *(n.vibrato or ())] for n in track] for track in song.tracks]


def with_notes():
    return [
        row for name in ("reference-cases", "ringtones") for row in rows(name) if "tracks" in row
    ]


def test_expected_notes():
    found = with_notes()
    assert len(found) == 17 + 2258
    for row in found:
        song = parse(row["source"])
        assert (song.bpm, written(song)) == (row["bpm"], row["tracks"]), row["id"]


def test_refusals_and_oddities():
    cases = [row for row in rows("reference-cases") if "tracks" not in row]
    assert len(cases) == 63 - 17
    for row in cases:
        if "error_line" in row:
            with pytest.raises(ParseError) as caught:
                parse(row["source"], dialect="ptttl", strict=True)
            empty = re.search("no notes|empty|no song", caught.value.message)
            assert empty or caught.value.line == row["error_line"], row["id"]
        else:
            assert row["valid_here"] and parse(row["source"], dialect="ptttl", strict=True).tracks


def test_damaged_ringtones_give_a_song_or_a_place():
    damaged = [row["source"] for row in rows("ringtones") if "tracks" not in row]
    assert len(damaged) == 17
    for source in damaged:
        try:
            assert parse(source).tracks
        except ParseError as error:
            lines = source.splitlines() or [""]
            assert 1 <= error.column <= len(lines[error.line - 1]) + 1


def test_they_have_their_names():
    named = {
        row["id"]: parse(row["source"]).name for row in rows("reference-cases") if "tracks" in row
    }
    assert named["multiline_name_1"] == "multi- line name" and all(named.values())


@pytest.mark.slow
def test_every_song_survives_being_written():
    for row in with_notes():
        song = parse(row["source"])
        again = parse(dumps(song, on_warning=lambda text: None), strict=True)
        assert played(again) == played(song), row["id"]
        assert schedule(again).duration == pytest.approx(schedule(song).duration)


@pytest.mark.slow
def test_every_song_survives_a_midi_file():
    for row in with_notes():
        timeline, file = schedule(parse(row["source"])), io.BytesIO()
        MidiFileSink().write(timeline, file, lambda done: None)
        ours, again = (
            sorted((round(each.ticks(n.start)), n.note) for n in each.notes)
            for each in (timeline, schedule(read(file.getvalue())))
        )
        assert ours == again, row["id"]


def test_examples_in_the_specifications():
    spec, examples = data_folder().parent / "spec", []
    for name in ("ptttl.rst", "pttl.rst"):
        blocks = re.findall(r"^::\n((?:\n|  .*\n?)+)", (spec / name).read_text("utf-8"), re.M)
        examples += [textwrap.dedent(block) for block in blocks if "16c" in block or "|" in block]
    examples += re.findall(r"^\w+:d=.*", (spec / "rtttl.txt").read_text("utf-8"), re.M)
    assert len(examples) == 6
    for text in examples:
        (song,) = load_all(io.StringIO(text), strict=True)
        assert abs(render(song)).max() > 0.1
