"""The songs that the command was given."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import click

from ..loading.sources import Readable, load_each, song_files
from ..model.arranging import together
from ..model.devices import device_named
from ..model.errors import Diagnostic, ParseError
from ..model.song import Song
from ..notation.base import Options
from ..timeline.schedule import schedule
from ..timeline.timeline import Timeline
from .choosing import Found, expanded, songs_matching, track_indexes, unclear_choice
from .messages import Messages, is_terminal
from .options import Given

_DEMO = os.path.join(os.path.dirname(os.path.dirname(__file__)), "demo.ptttl")


class Playlist:
    def __init__(self, given: Given, messages: Messages) -> None:
        self.given, self.messages = given, messages
        self.done = 0.0  # the share of it that has been gone through
        self._leftovers = 0  # how many warnings there were of notes that belong to no song
        self._names = [name for source in given.sources for name in expanded(source)]
        self._names += [_DEMO] * given.demo
        if not self._names and (sys.stdin is None or is_terminal(sys.stdin)):
            raise click.UsageError(
                "no song was given: name a file, paste a ringtone, or try --demo"
            )

    @property
    def sources(self) -> list[Readable]:
        """With the files of folders."""
        return [each for each in self._listed if not isinstance(each, ParseError)]

    def check(self) -> None:
        counts = Counter[str]()
        for found in self._chosen():
            self._report(found)
            counts["song"] += 1
            problems = getattr(found, "warnings", getattr(found, "diagnostics", None))
            counts.update(["error"] if problems is None else (each.severity for each in problems))
        counts["warning"] += self._leftovers
        if not self.messages.quiet:
            totals = (
                f"{counts[k]} {k}{'s' * (counts[k] != 1)}" for k in ("song", "error", "warning")
            )
            self.messages.say(f"checked {', '.join(totals)}")

    def timelines(self) -> list[Timeline]:
        return list(self.each_timeline())

    def each_timeline(self) -> Iterator[Timeline]:
        """The songs that can be read, with the options applied. The others are reported."""
        songs = self._good_songs()
        if self.given.together:
            all_songs = list(songs)
            songs = iter([together(all_songs)] if all_songs else [])
        for song in songs:
            try:
                yield self._scheduled(song)
            except ValueError as error:
                self.messages.error(error)

    def only_file(self) -> str:
        if len(self._names) != 1 or self._names[0] == "-" or os.path.isdir(self._names[0]):
            raise click.UsageError("--watch needs one file")
        if ":" in self._names[0][2:] and not os.path.exists(self._names[0]):
            raise click.UsageError("--watch needs a file, not notation")
        return self._names[0]

    def _good_songs(self) -> Iterator[Song]:
        for found in self._chosen():
            self._report(found)
            if isinstance(found, Song):
                yield found

    def _scheduled(self, song: Song) -> Timeline:
        given = self.given
        waves = [name for names in given.wave for name in names]
        return schedule(
            song,
            given.speed,
            given.transpose,
            wave=waves[0] if len(waves) == 1 else waves,
            volume=given.volume,
            tracks=None if given.track is None else track_indexes(song, given.track),
        )

    def _report(self, found: Found) -> None:
        if isinstance(found, Song):
            self.messages.diagnostics(found.warnings)
        else:
            self.messages.error(found)

    @cached_property
    def _listed(self) -> list[Readable | ParseError]:
        listed: list[Readable | ParseError] = []
        for name in self._names or ["-"]:
            try:
                if name == "-" and sys.stdin:
                    listed.append(sys.stdin.buffer)
                else:
                    listed += song_files(name) if os.path.isdir(name) else [name]
            except ParseError as error:
                listed.append(error)
        return listed

    def _read(self) -> Iterator[Found]:
        given = self.given
        device = device_named(given.device) if given.check and given.device else None
        options = Options(given.dialect, given.strict, given.underscore, "", given.check, device)
        for index, source in enumerate(self._listed):
            found: list[Found | Diagnostic]
            try:
                found = (
                    [source] if isinstance(source, ParseError) else [*load_each(source, options)]
                )
            except (ParseError, OSError) as error:
                found = [error]
            count = len(found)
            found.reverse()
            while found:  # each is let go once it has been used
                self.done = (index + 1 - len(found) / count) / len(self._listed)
                if isinstance(each := found.pop(), Diagnostic):
                    self.messages.diagnostics([each])
                    self._leftovers += 1
                else:
                    yield each

    def _chosen(self) -> Iterator[Found]:
        """All, or the one of --song."""
        if self.given.song is None:
            yield from self._read()
            return
        everything = list(self._read())
        matching = songs_matching(everything, self.given.song)
        if len(matching) == 1:
            yield matching[0]
            return
        if not matching:
            yield from (each for each in everything if not isinstance(each, Song))
        raise unclear_choice(everything, matching, self.given.song)
