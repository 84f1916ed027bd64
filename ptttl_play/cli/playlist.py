"""The songs that the command was given."""

from __future__ import annotations

import glob
import os
import sys
from collections import Counter
from collections.abc import Iterator
from types import SimpleNamespace

import click

from ..errors import ParseError
from ..notation.parser import Options
from ..song import Song
from ..sources import Readable, song_files, songs_of
from ..timeline import Timeline, schedule
from .messages import Messages, is_terminal

_DEMO = os.path.join(os.path.dirname(os.path.dirname(__file__)), "demo.ptttl")
_Found = Song | ParseError | OSError


class Playlist:
    def __init__(self, given: SimpleNamespace, messages: Messages) -> None:
        self.given, self.messages = given, messages
        self.sources: list[Readable] = []  # with the files of folders, once they are read
        self._names = [name for source in given.sources for name in _expanded(source)]
        self._names += [_DEMO] * given.demo
        if not self._names and (sys.stdin is None or is_terminal(sys.stdin)):
            raise click.UsageError(
                "no song was given: name a file, paste a ringtone, or try --demo"
            )

    def check(self) -> None:
        counts = Counter[str]()
        for found in self._chosen():
            self._report(found)
            counts["song"] += 1
            problems = getattr(found, "warnings", getattr(found, "diagnostics", None))
            counts.update(["error"] if problems is None else (each.severity for each in problems))
        if not self.messages.quiet:
            totals = (
                f"{counts[k]} {k}{'s' * (counts[k] != 1)}" for k in ("song", "error", "warning")
            )
            self.messages.say(f"checked {', '.join(totals)}")

    def timelines(self) -> list[Timeline]:
        """The songs that can be read, with the options applied. The others are reported."""
        given = self.given
        waves = [name for names in given.wave for name in names]
        timelines = []
        for found in self._chosen():
            self._report(found)
            if isinstance(found, Song):
                try:
                    tracks = None if given.track is None else _tracks(found, given.track)
                except ValueError as error:
                    self.messages.error(error)
                    continue
                timelines.append(
                    schedule(
                        found,
                        given.speed or 1.0,
                        given.transpose or 0,
                        wave=waves[0] if len(waves) == 1 else waves,
                        volume=1.0 if given.volume is None else given.volume,
                        tracks=tracks,
                    )
                )
        return timelines

    def only_file(self) -> str:
        if len(self._names) != 1 or self._names[0] == "-" or os.path.isdir(self._names[0]):
            raise click.UsageError("--watch needs one file")
        if ":" in self._names[0] and not os.path.exists(self._names[0]):
            raise click.UsageError("--watch needs a file, not notation")
        return str(self._names[0])

    def _report(self, found: _Found) -> None:
        if isinstance(found, Song):
            self.messages.diagnostics(found.warnings)
        else:
            self.messages.error(found)

    def _read(self) -> Iterator[_Found]:
        options = Options(self.given.dialect, self.given.strict, self.given.underscore)
        self.sources.clear()
        for name in self._names or ["-"]:
            sources: list[Readable] = [sys.stdin.buffer if name == "-" and sys.stdin else name]
            try:
                if os.path.isdir(name):
                    sources = [*song_files(name)]
            except ParseError as error:
                yield error
                continue
            self.sources += sources
            for source in sources:
                try:
                    yield from songs_of(source, options)
                except (ParseError, OSError) as error:
                    yield error

    def _chosen(self) -> Iterator[_Found]:
        """All, or the one of --song. Bad songs count too, so that numbers go by the file."""
        if self.given.song is None:
            yield from self._read()
            return
        wanted, everything = self.given.song.casefold(), list(self._read())
        songs = [each for each in everything if isinstance(each, Song)]
        found: list[_Found] = [song for song in songs if song.name.casefold() == wanted][:1]  # type: ignore[assignment]
        if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(everything):
            found = [everything[int(wanted) - 1]]
        elif not found and not wanted.isdecimal():
            found = [song for song in songs if wanted in song.name.casefold()]
        if len(found) == 1:
            yield found[0]
            return
        if not found:
            yield from (each for each in everything if not isinstance(each, Song))
        listed = [
            f"\n  {number}  {each.name}"
            for number, each in enumerate(everything, 1)
            if isinstance(each, Song) and (not found or any(each is song for song in found))
        ]
        problem = "several songs match" if found else "no song matches"
        more = f"\n  and {len(listed) - 20} more" * (len(listed) > 20)
        raise ValueError(f"{problem} {self.given.song!r}:{''.join(listed[:20])}{more}")


def _expanded(source: str) -> list[str]:
    """The files that a wildcard matches, as Windows' shells leave that to the program."""
    if ("*" not in source and "?" not in source) or "=" in source or os.path.exists(source):
        return [source]
    return sorted(glob.glob(source.replace("[", "[[]"))) or [source]


def _tracks(song: Song, text: str) -> list[int]:
    """The indexes of the tracks that --track names."""
    names, indexes = [track.name for track in song.tracks], []
    for word in [text] if text in names else map(str.strip, text.split(",")):
        if word.isdecimal() and 1 <= int(word) <= len(names):
            indexes.append(int(word) - 1)
        elif word in names:
            indexes.append(names.index(word))
        else:
            known = "".join(f", {name!r}" for name in names if name)
            raise ValueError(f"no track {word!r} in {song.name!r}: it has 1 to {len(names)}{known}")
    return indexes
