"""Write songs as text: JSON, PTTTL, RTTTL and Flipper Music Format.

The sinks for the three notations are thin wrappers around `dumps`.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, BinaryIO

from ..devices.limits import DEVICES
from ..model.arguments import checked_arguments
from ..model.controllers import ControllerChange
from ..model.instrument import settings_that_are_set
from ..model.sweeps import curves_that_are_set
from ..model.wave import Wave
from ..timeline.timeline import TimedNote, Timeline
from .base import Option
from .dumps import checked_device, dumps
from .file import FileSink


class JsonSink(FileSink):
    """The timeline as JSON, one line per song.

    Each line is an object with the song's `name`, `dialect`, `bpm`, number of `tracks`, `duration`
    in seconds, `warnings` and `notes`, and `controllers` and `curves` if it has any.
    docs/command-line.md shows their fields. This sink has no options.
    """

    suffixes = ("json", "jsonl")
    text = True
    many = True

    @checked_arguments
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Write `timeline` to `file` as one line of JSON. That is too quick for any `progress`."""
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
        controllers = [
            _controller_record(timeline, track, change)
            for track in timeline.tracks
            for change in song.tracks[track].controllers
        ]
        if controllers:
            record["controllers"] = sorted(controllers, key=lambda change: change["start"])
        curves = [
            {
                "track": track,
                "setting": key,
                "points": [(timeline.seconds(tick), value) for tick, value in curve],
            }
            for track in timeline.tracks
            for key, curve in curves_that_are_set(timeline.curves[track]).items()
        ]
        if curves:
            record["curves"] = curves
        file.write(json.dumps(record).encode() + b"\n")


def _note_record(note: TimedNote) -> dict[str, Any]:
    """Return a note's JSON object, with `level`, `slide` and `settings` only if it has them."""
    record: dict[str, Any] = {
        "track": note.track,
        "start": note.start,
        "duration": note.duration,
        "note": note.note,
        "frequency": note.frequency,
        "vibrato": note.vibrato._asdict() if note.vibrato else None,
    }
    if note.level != 1:
        record["level"] = note.level
    if note.slide:
        record["slide"] = [point._asdict() for point in note.slide]
    if note.written.instrument:
        changed = settings_that_are_set(note.written.instrument)
        # The values come from `note.instrument`, where the caller's overrides have been applied.
        record["settings"] = {key: _json_value(getattr(note.instrument, key)) for key in changed}
    return record


def _controller_record(timeline: Timeline, track: int, change: ControllerChange) -> dict[str, Any]:
    """Return a controller change's JSON object, with `sweep_to` and `duration` for a sweep."""
    start = timeline.seconds(change.tick)
    record = {
        "track": track,
        "start": start,
        "controller": change.controller,
        "value": change.value,
    }
    if change.sweep_to is not None:
        record["sweep_to"] = change.sweep_to
        record["duration"] = timeline.seconds(change.tick + change.sweep_ticks) - start
    return record


def _json_value(setting: object) -> object:
    """Return a setting as JSON shows it. A custom Wave has no name, so it is shown as "own"."""
    return "own" if isinstance(setting, Wave) else setting


class _NotationSink(FileSink):
    """The base class of the sinks that write notation. A subclass sets `dialect` for `dumps`."""

    text = True
    dialect: str

    @checked_arguments
    def __init__(
        self,
        track: int | str | None = None,
        device: str | None = None,
        extended: bool = False,
        trim: bool = False,
    ) -> None:
        checked_device(self.dialect, device, extended)  # refuse bad options before any writing
        self._track = track
        self._device = device
        self._extended = extended
        self._trim = trim

    @checked_arguments
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Write `timeline` to `file` as UTF-8 text, with no report of `progress`.

        What cannot be written exactly is added to `warnings`.

        Raises:
            ValueError: The song has no such track, or nothing that the notation can hold.
        """
        text = dumps(
            timeline,
            self.dialect,
            track=self._track,
            on_warning=self.warn,
            device=self._device,
            extended=self._extended,
            trim=self._trim,
        )
        file.write(text.rstrip("\n").encode() + b"\n")


class PtttlSink(_NotationSink):
    """Tidy PTTTL that other players read.

    `track`, `device`, `extended` and `trim` are as in `dumps`.
    """

    suffixes = ("ptttl",)
    options = (
        Option("--extended", "Keep the song exactly, in notation that only ptttl-play reads."),
    )
    dialect = "ptttl"


class RtttlSink(_NotationSink):
    """One line of RTTTL, for a buzzer.

    `track`, `device`, `extended` and `trim` are as in `dumps`.
    """

    suffixes = ("rtttl",)
    options = (Option("--device", f"Fit the song to one of: {', '.join(DEVICES)}.", str, "NAME"),)
    many = True
    _holds_only_melody = True
    dialect = "rtttl"


class FlipperSink(_NotationSink):
    """Flipper Music Format.

    `track`, `device`, `extended` and `trim` are as in `dumps`.
    """

    suffixes = ("fmf",)
    options = RtttlSink.options
    _holds_only_melody = True
    dialect = "flipper"
