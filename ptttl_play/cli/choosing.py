"""Work out which files a wildcard means, which song `--song` means, and `--track`'s tracks."""

from __future__ import annotations

import glob
import os

from ..model.song import Song

SongOrError = Song | Exception  # a song, or the error that it could not be read

_MOST_SONGS_LISTED = 20


def expand_wildcards(source: str) -> list[str]:
    """Return the files that match `source`, or just `source` if it is no wildcard or none does.

    Windows' shells leave wildcards to the program. `*.rtttl` is one, and `why?:d=4:c` is not.
    """
    has_wildcard = "*" in source or "?" in source
    if not has_wildcard or "=" in source or os.path.exists(source):
        return [source]
    pattern = source.replace("[", "[[]")  # a bracket stands for itself
    return sorted(glob.glob(pattern)) or [source]


def songs_matching(playlist: list[SongOrError], wanted: str) -> list[SongOrError]:
    """Return the songs that `wanted` picks: by name, by number from 1, or by part of a name.

    Songs that could not be read are counted too, so that the numbers go by the file.
    """
    wanted = wanted.casefold()
    songs = [each for each in playlist if isinstance(each, Song)]
    for song in songs:
        if song.name.casefold() == wanted:
            return [song]
    if wanted.isdecimal():
        number = int(wanted)
        return [playlist[number - 1]] if 1 <= number <= len(playlist) else []
    return [song for song in songs if wanted in song.name.casefold()]


def song_choice_error(
    playlist: list[SongOrError], matching: list[SongOrError], wanted: str
) -> ValueError:
    """Make the error for a `--song` that matches several songs or none. It lists the choices."""
    candidates = {id(each) for each in matching or playlist}
    choices = [
        f"  {number}  {each.name}"
        for number, each in enumerate(playlist, 1)
        if isinstance(each, Song) and id(each) in candidates
    ]
    if len(choices) > _MOST_SONGS_LISTED:
        choices[_MOST_SONGS_LISTED:] = [f"  and {len(choices) - _MOST_SONGS_LISTED} more"]
    problem = "several songs match" if matching else "no song matches"
    advice = ". Give --song one of these numbers or names:" if choices else ""
    return ValueError("\n".join([f"{problem} {wanted!r}{advice}", *choices]))


def track_indexes(song: Song, text: str) -> list[int]:
    """Return the indexes of the tracks that a value of `--track`, such as `1,bass`, stands for."""
    names = [track.name for track in song.tracks]
    # A track's name may itself have a comma in it.
    words = [text] if text in names else [word.strip() for word in text.split(",")]
    indexes = []
    for word in words:
        if word.isdecimal() and 1 <= int(word) <= len(names):
            indexes.append(int(word) - 1)
        elif word in names:
            indexes.append(names.index(word))
        else:
            tracks = ", ".join(
                f"{number} ({name})" if name else str(number)
                for number, name in enumerate(names, 1)
            )
            raise ValueError(f"there is no track {word!r}: choose from its tracks {tracks}")
    return indexes
