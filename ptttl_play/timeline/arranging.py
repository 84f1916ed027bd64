"""Provide `join`, `together`, `transposed` and `excerpt`, which make a song from any sources.

The work is done in the package `editing`, which knows only songs. These functions read the sources,
and write a timeline's options into its song.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..editing import combining, joining
from ..editing.pieces import map_once
from ..model.arguments import checked_arguments
from ..model.song import Song
from ..model.unchecked import unchecked_replace
from .as_played import song_of
from .excerpt import stretch_between
from .schedule import Source, schedule


@checked_arguments
def join(*sources: Source, name: str | None = None) -> Song:
    """Return a song that plays several one after another, each with its own tempo, meter and sound.

    No silence is put between them. Tracks that have the same name become one track, and so do
    drums. The rest are matched in order, unless both have names. If the songs have different names,
    each becomes a section. The result loops as a whole, unless the last song has an intro before
    its loop, or any has loops of `//@ stay`.

    Args:
        *sources: One or more songs, each in any form that `schedule` takes.
        name: The new song's name, or None for that of the first.

    Raises:
        ParseError: A source does not hold exactly one valid song.
        ValueError: The result would pass a limit, such as 1,000,000 notes.
    """
    return _combined(joining.joined, sources, name, "join")


@checked_arguments
def together(*sources: Source, name: str | None = None) -> Song:
    """Return a song that plays several at once, as its tracks.

    The result has the first song's tempo and bars. The others keep their timing in seconds.
    A song's only track takes that song's name, unless it has one.

    Args:
        *sources: One or more songs, each in any form that `schedule` takes.
        name: The new song's name, or None for that of the first.

    Raises:
        ParseError: A source does not hold exactly one valid song.
        ValueError: The result would pass a limit, such as 256 tracks.
    """
    return _combined(combining.together, sources, name, "together")


@checked_arguments
def transposed(source: Source, semitones: float) -> Song:
    """Return a song with its notes and its keys moved up or down. Drums are not moved.

    Args:
        source: The song, in any form that `schedule` takes.
        semitones: How far to move it up. A negative number moves it down.

    Raises:
        ParseError: The source does not hold exactly one valid song.
        ValueError: A note would leave MIDI's range of 0 to 127.
    """
    return song_of(schedule(source, transpose=semitones))


@checked_arguments
def excerpt(
    source: Source, start: float | str | None = None, end: float | str | None = None
) -> Song:
    """Return a part of a song. A note that crosses either edge is cut.

    Args:
        source: The song, in any form that `schedule` takes.
        start: Where the part begins: a number of seconds, or a string with a bar from 1 ("bar9"), a
            section's name or a time ("1:30"). None is the song's start.
        end: The place before which it stops, in the same form. None is the song's end.

    Raises:
        ParseError: The source does not hold exactly one valid song.
        ValueError: A place is not in the song, or nothing lies between the two.
    """
    return song_of(stretch_between(schedule(source), start, end))


def _combined(
    combine: Callable[[Sequence[Song]], Song],
    sources: Sequence[Source],
    name: str | None,
    function_name: str,
) -> Song:
    if not sources:
        raise TypeError(f"{function_name} needs at least one song")
    if isinstance(sources[0], list | tuple):
        raise TypeError(f"give each song as an argument of its own, as in {function_name}(*songs)")
    # A source that comes many times is read once, which an open file has to be.
    songs = map_once(lambda different: (song_of(schedule(each)) for each in different), sources)
    song = combine(songs)
    warnings = [warning for each in (*songs, song) for warning in each.warnings]
    name = song.name if name is None else name
    return unchecked_replace(song, name=name, warnings=tuple(dict.fromkeys(warnings)))
