"""The sinks that write text: JSON, and each notation."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, BinaryIO

from ..model.devices import DEVICES
from ..model.instrument import Wave, settings_that_are_set
from ..timeline.timeline import TimedNote, Timeline
from ..writing.dumps import checked_device, dumps
from .base import Option
from .file import FileSink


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
            "notes": [_note_record(note) for note in timeline.notes],
        }
        # DEL is the one control character that JSON leaves unescaped.
        file.write(json.dumps(record).replace("\x7f", "\\u007f").encode() + b"\n")


def _note_record(note: TimedNote) -> dict[str, Any]:
    """The fields from `level` on are there only for a note that has them."""
    record: dict[str, Any] = {
        "track": note.track,
        "start": note.start,
        "duration": note.duration,
        "note": note.note,
        "frequency": note.frequency,
        "vibrato": note.vibrato and note.vibrato._asdict(),
    }
    if note.level != 1:
        record["level"] = note.level
    if note.slide:
        record["slide"] = [point._asdict() for point in note.slide]
    if changes := note.written.instrument:
        now = {key: getattr(note.instrument, key) for key in settings_that_are_set(changes)}
        record["settings"] = {key: "own" if isinstance(v, Wave) else v for key, v in now.items()}
    return record


class _NotationSink(FileSink):
    text = True
    dialect: str

    def __init__(
        self, track: int | str | None = None, device: str | None = None, extended: bool = False
    ) -> None:
        checked_device(self.dialect, device, extended)
        self._track, self._device, self._extended = track, device, extended

    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        track = self._track
        if isinstance(track, str) and track.isdecimal():  # counted as on the command line
            track = int(track) - 1
        text = dumps(
            timeline,
            self.dialect,
            track=track,
            on_warning=self.warn,
            device=self._device,
            extended=self._extended,
        )
        file.write(text.rstrip("\n").encode() + b"\n")


class PtttlSink(_NotationSink):
    """Tidy PTTTL that other players read."""

    suffixes = ("ptttl",)
    options = (Option("--extended", "Keep the song exactly, in notation that only we read."),)
    dialect = "ptttl"


class RtttlSink(_NotationSink):
    """One line of RTTTL, for a buzzer."""

    suffixes = ("rtttl",)
    options = (Option("--device", f"Fit it to one of: {', '.join(DEVICES)}.", str, "NAME"),)
    many = True
    dialect = "rtttl"


class FlipperSink(_NotationSink):
    """Flipper Music Format."""

    suffixes = ("fmf",)
    options = RtttlSink.options
    dialect = "flipper"
