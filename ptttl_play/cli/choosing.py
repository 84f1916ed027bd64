"""What the command's words stand for: files, a song of several, and tracks."""

from __future__ import annotations

import glob
import os

from ..model.song import Song

Found = Song | Exception  # a song, or the error that stands for it

_MOST_LISTED = 20


def expanded(source: str) -> list[str]:
    """The files that a wildcard matches, as Windows' shells leave that to the program."""
    if ("*" not in source and "?" not in source) or "=" in source or os.path.exists(source):
        return [source]
    return sorted(glob.glob(source.replace("[", "[[]"))) or [source]


def songs_matching(everything: list[Found], wanted: str) -> list[Found]:
    """By name, number or part of a name. Bad songs count too, so that numbers go by the file."""
    wanted, songs = wanted.casefold(), [each for each in everything if isinstance(each, Song)]
    for song in songs:
        if song.name.casefold() == wanted:
            return [song]
    if wanted.isdecimal():
        return everything[int(wanted) - 1 : int(wanted)] if int(wanted) else []
    return [song for song in songs if wanted in song.name.casefold()]


def unclear_choice(everything: list[Found], matching: list[Found], wanted: str) -> ValueError:
    ids = set(map(id, matching or everything))
    listed = [
        f"\n  {number}  {each.name}"
        for number, each in enumerate(everything, 1)
        if isinstance(each, Song) and id(each) in ids
    ]
    problem = "several songs match" if matching else "no song matches"
    more = f"\n  and {len(listed) - _MOST_LISTED} more" * (len(listed) > _MOST_LISTED)
    return ValueError(f"{problem} {wanted!r}:{''.join(listed[:_MOST_LISTED])}{more}")


def track_indexes(song: Song, text: str) -> list[int]:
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
