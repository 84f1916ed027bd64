"""Songs of format versions 1, 2 and 3 keep their notes.

The notes in released-songs.jsonl are what commits 9426317, f3b7fdb and 7e1a43c read those texts as.
"""

import json
from pathlib import Path

import pytest

from ptttl_play import dumps, parse, schedule

SONGS = [
    *map(json.loads, Path(__file__).with_name("released-songs.jsonl").read_text().splitlines())
]


def described(note):
    times = [round(note.start, 6), round(note.duration, 6)]
    pitch = [note.note, round(note.frequency, 3), note.vibrato and list(note.vibrato)]
    slide = [[round(number, 6) for number in point] for point in note.slide]
    return [note.track, *times, *pitch, note.level, slide]


@pytest.mark.parametrize("song", SONGS, ids=lambda song: f"version {song['version']}")
def test_a_released_song_keeps_its_notes(song):
    for text in (song["text"], dumps(parse(song["text"]), extended=True)):
        assert (
            list(map(described, schedule(parse(text), loops=song["loops"]).notes)) == song["notes"]
        )
