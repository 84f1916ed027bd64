"""The sinks that write text: JSON, PTTTL and RTTTL."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import BinaryIO

from ..timeline import Timeline
from .base import FileSink


class JsonSink(FileSink):
    """The timeline as JSON, one line per song."""

    suffixes = ("json", "jsonl")
    text = many = True

    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        song = timeline.song
        record = {
            "name": song.name,
            "dialect": song.dialect,
            "bpm": song.bpm,
            "tracks": len(song.tracks),
            "duration": timeline.duration,
            "warnings": [
                {"line": warning.line, "column": warning.column, "message": warning.message}
                for warning in song.warnings
            ],
            "notes": [
                {
                    "track": note.track,
                    "start": note.start,
                    "duration": note.duration,
                    "note": note.note,
                    "frequency": note.frequency,
                    "vibrato": note.vibrato and note.vibrato._asdict(),
                }
                for note in timeline.notes
            ],
        }
        # DEL is the one control character that JSON leaves unescaped.
        file.write(json.dumps(record).replace("\x7f", "\\u007f").encode() + b"\n")


class PtttlSink(FileSink):
    """Tidy, strictly valid PTTTL."""

    suffixes = ("ptttl",)
    text = True
    dialect = "ptttl"

    def __init__(self, track: int | str | None = None) -> None:
        self._track = track

    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        from ..notation.writer import dumps

        track, count = self._track, len(timeline.instruments)
        if isinstance(track, str) and track.isdecimal():  # as typed on the command line
            if not 1 <= int(track) <= count:
                raise ValueError(f"no track {track}: the song has 1 to {count}")
            track = int(track) - 1
        text = dumps(timeline, self.dialect, track=track, on_warning=self.warn)
        file.write(text.rstrip("\n").encode() + b"\n")


class RtttlSink(PtttlSink):
    """One line of RTTTL, for a buzzer."""

    suffixes = ("rtttl",)
    many = True
    dialect = "rtttl"
