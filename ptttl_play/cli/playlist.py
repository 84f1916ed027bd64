"""Read the songs that the command was given, report their problems, and apply the options."""

from __future__ import annotations

import os
import sys
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import click

from ..devices.check import check_each
from ..devices.limits import device_named
from ..editing.combining import together
from ..loading.sources import Readable, load_each, song_files
from ..model.errors import Diagnostic, ParseError, counted
from ..model.song import Song
from ..model.unchecked import unchecked_replace
from ..notation.effects import effect
from ..notation.text import Options
from ..timeline.excerpt import stretch_between, trimmed
from ..timeline.schedule import schedule
from ..timeline.timeline import Timeline
from .choosing import (
    SongOrError,
    expand_wildcards,
    song_choice_error,
    songs_matching,
    track_indexes,
)
from .messages import Messages, is_terminal, to_stdout
from .options import Arguments
from .suggestions import with_advice_on_source

_DEMO = os.path.join(os.path.dirname(os.path.dirname(__file__)), "demo.ptttl")


class Playlist:
    """The songs of one command line. They are read anew each time that they are asked for.

    The line of an `--effect` is printed at once: on stderr, unless `stdout_is_free`.

    Attributes:
        arguments: The parsed command line.
        messages: Where problems are reported.
        fraction_read: How far the reading has come, from 0 to 1, for the progress bar.
    """

    def __init__(
        self, arguments: Arguments, messages: Messages, stdout_is_free: bool = True
    ) -> None:
        self.arguments = arguments
        self.messages = messages
        self.fraction_read = 0.0
        self._leftover_warnings = 0  # about notes that belong to no song
        self._names = [name for source in arguments.sources for name in expand_wildcards(source)]
        if arguments.demo:
            self._names.append(_DEMO)
        if arguments.seed is not None and not arguments.effect:
            raise click.UsageError("--seed chooses a sound effect: add one, as in --effect coin")
        if arguments.effect:
            line = effect(arguments.effect, arguments.seed)
            self._names.append(line)
            if stdout_is_free:
                to_stdout(line)
            else:
                messages.show(line)
        if not self._names and (sys.stdin is None or is_terminal(sys.stdin)):
            raise click.UsageError(
                "no song was given: name a file, paste a ringtone, or try --demo"
            )

    @property
    def sources(self) -> list[Readable]:
        """All that will be read, with each folder replaced by its files."""
        return [each for each in self._sources_and_errors if not isinstance(each, ParseError)]

    def check(self) -> None:
        """Report every problem of every song, and then the totals, for `--check`."""
        counts = Counter[str]()
        for found in self._chosen():
            self._report(found)
            counts["song"] += 1
            if isinstance(found, Song):
                counts.update(each.severity for each in found.warnings)
            elif isinstance(found, ParseError):
                counts.update(each.severity for each in found.diagnostics)
            else:
                counts["error"] += 1
        counts["warning"] += self._leftover_warnings
        if not self.messages.quiet:
            totals = [counted(counts[noun], noun) for noun in ("song", "error", "warning")]
            self.messages.say(f"checked {', '.join(totals)}")

    def timelines(self) -> list[Timeline]:
        """Return all that `each_timeline` yields."""
        return list(self.each_timeline())

    def each_timeline(self) -> Iterator[Timeline]:
        """Yield each song that can be read, with the options applied, and report the others."""
        songs = self._good_songs()
        if self.arguments.together:
            all_songs = list(songs)
            songs = iter([self._together(all_songs)] if all_songs else [])
        for song in songs:
            try:
                yield self._apply_options(song)
            except ValueError as error:
                self.messages.song_error(song, error)

    def file_to_watch(self) -> str:
        """Return the playlist's one file, or raise a usage error if it is anything else."""
        if len(self._names) != 1 or self._names[0] == "-" or os.path.isdir(self._names[0]):
            raise click.UsageError("--watch needs one file, as in --watch song.ptttl")
        name = self._names[0]
        # A colon means notation, as in `tune::c`, except after a drive letter, as in `C:\tune`.
        if ":" in name[2:] and not os.path.exists(name):
            raise click.UsageError("--watch needs a file: save the song, and give the file's name")
        return name

    def _good_songs(self) -> Iterator[Song]:
        for found in self._chosen():
            self._report(found)
            if isinstance(found, Song):
                yield found

    def _together(self, songs: list[Song]) -> Song:
        song = together(songs)
        self.messages.diagnostics(song.warnings)
        return song

    def _apply_options(self, song: Song) -> Timeline:
        arguments = self.arguments
        waves = [name for names in arguments.wave for name in names]
        timeline = schedule(
            song,
            speed=arguments.speed,
            transpose=arguments.transpose,
            wave=waves[0] if len(waves) == 1 else waves,
            volume=arguments.volume,
            tracks=None if arguments.track is None else track_indexes(song, arguments.track),
        )
        if arguments.start is not None or arguments.end is not None:
            timeline = stretch_between(timeline, arguments.start, arguments.end, prefix="--")
        if arguments.watch:  # a composer wants to hear all of it, and not to stay in the first loop
            whole = unchecked_replace(timeline.song, stays=(), plays_once=False)
            timeline = replace(timeline, song=whole)
        to_loop = bool(arguments.loops) or arguments.watch
        return trimmed(timeline, to_loop=to_loop) if arguments.trim else timeline

    def _report(self, found: SongOrError) -> None:
        if isinstance(found, Song):
            self.messages.diagnostics(found.warnings)
        else:
            self.messages.error(found)

    @cached_property
    def _sources_and_errors(self) -> list[Readable | ParseError]:
        listed: list[Readable | ParseError] = []
        for name in self._names or ["-"]:
            if name == "-" and sys.stdin:
                listed.append(sys.stdin.buffer)
            elif os.path.isdir(name):
                try:
                    listed += song_files(name)
                except ParseError as error:
                    listed.append(error)
            else:
                listed.append(name)
        return listed

    def _chosen(self) -> Iterator[SongOrError]:
        """Yield every song, or only the one that `--song` picks."""
        wanted = self.arguments.song
        if wanted is None:
            yield from self._read_all()
            return
        everything = list(self._read_all())
        matching = songs_matching(everything, wanted)
        if len(matching) == 1:
            yield matching[0]
            return
        if not matching:  # the wanted song may be one of those that could not be read
            yield from (each for each in everything if not isinstance(each, Song))
        raise song_choice_error(everything, matching, wanted)

    def _read_all(self) -> Iterator[SongOrError]:
        sources = self._sources_and_errors
        for index, source in enumerate(sources):
            # Taking each song off a queue frees its memory as soon as it has been used.
            waiting = deque(self._read(source))
            total = len(waiting)
            while waiting:
                self.fraction_read = (index + 1 - len(waiting) / total) / len(sources)
                found = waiting.popleft()
                if isinstance(found, Diagnostic):
                    self.messages.diagnostics([found])
                    self._leftover_warnings += 1
                else:
                    yield found

    def _read(self, source: Readable | ParseError) -> list[SongOrError | Diagnostic]:
        if isinstance(source, ParseError):
            return [source]
        arguments = self.arguments
        options = Options(
            dialect=arguments.dialect,
            strict=arguments.strict,
            underscore=arguments.underscore,
            extra_warnings="full" if arguments.check or arguments.watch else "brief",
        )
        found: list[SongOrError | Diagnostic]
        try:
            if arguments.check and arguments.device:
                found = list(check_each(source, options, device_named(arguments.device)))
            else:
                found = list(load_each(source, options))
        except (ParseError, OSError) as error:
            found = [error]
        if source in arguments.sources and isinstance(found[0], Exception):
            is_one_of_several = len(arguments.sources) > 1
            found[0] = with_advice_on_source(found[0], str(source), is_one_of_several)
        return found
