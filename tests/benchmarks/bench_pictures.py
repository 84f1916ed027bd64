"""Pictures of MIDI files, against reading the same files."""

import io
from statistics import median

from measure import report, seconds

from ptttl_play import load, schedule
from ptttl_play.sinks.svg import SvgSink
from support.game_music import midi_files

NOTES = range(3000, 5001)


def ratio(path):
    """The least time of five for each. Every picture is of a song that has just been read."""
    reading, drawing = [], []
    for _ in range(5):
        songs = []
        reading.append(seconds(lambda songs=songs: songs.append(load(path))))
        timeline = schedule(songs[0])
        drawing.append(seconds(lambda each=timeline: SvgSink().write(each, io.BytesIO(), abs)))
    return min(drawing) / min(reading)


def main():
    counts = {path: len(schedule(path).notes) for path in midi_files()}
    for what, paths in (
        ("3,000 to 5,000 notes", [path for path in counts if counts[path] in NOTES]),
        ("any size", list(counts)),
    ):
        ratios = [ratio(path) for path in paths]
        figure = f"median {median(ratios):.2f} times, at worst {max(ratios):.2f}"
        report(f"{len(paths)} files of {what}", figure, "1")
