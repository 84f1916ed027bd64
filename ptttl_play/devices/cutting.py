"""Cut a melody short at the end of a phrase or a bar, for a device that stores only a short text.

A *phrase* here ends with a note that a rest follows, or that is much longer than the usual note.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from statistics import median_low
from typing import NamedTuple

from ..model.song import Song, bars_of
from ..model.ticks import TICKS_PER_BEAT, Ticks
from ..model.unchecked import unchecked_replace

_SHORTEST_BREATH_TICKS = TICKS_PER_BEAT // 2  # a shorter rest does not end a phrase
_LONG_NOTE_FACTOR = 3  # a long note lasts this many times as long as the median one
_BAR_LINE_TOLERANCE_TICKS = TICKS_PER_BEAT // 16  # a note that was played is never quite on it
# An ending that keeps this share of the notes that would fit is late enough, and the clearest such
# ending is taken. If there is none, the latest ending is taken instead.
_AMPLE_SHARE = 0.7
_LEAST_SHARE = 0.4  # an ending that keeps fewer notes than this is never taken


class Cut(NamedTuple):
    """A song that was cut short, and what it ends with: a "phrase", a "bar", or just a "note"."""

    song: Song
    ending: str


class _Ending(NamedTuple):
    note_count: int  # up to and including the last note, without the rests
    kind: str
    ticks_to_next: Ticks  # from the start of the last note. The longer, the clearer is the ending.


def cut_to_fit(song: Song, fits: Callable[[Song], bool], most_notes: int) -> Cut | None:
    """Cut a song short so that it fits and ends well. Return None if not even one note fits.

    Args:
        song: A song of one track, with one note at a time, that does not fit as a whole.
        fits: Tells whether the text of a song is short enough.
        most_notes: A number of notes above which none can fit.
    """
    track = song.tracks[0]
    sounding = (index for index, note in enumerate(track) if note.note is not None)
    indexes = list(islice(sounding, most_notes + 1))

    def start_of_song(note_count: int) -> Song:
        return _first_items(song, indexes[note_count - 1] + 1)

    counts = range(1, len(indexes) + 1)
    notes_that_fit = bisect_left(counts, True, key=lambda count: not fits(start_of_song(count)))
    if notes_that_fit == 0:
        return None
    if notes_that_fit == len(indexes):  # only the rests at the song's end are too much
        return Cut(start_of_song(notes_that_fit), "phrase")

    endings = _endings(song, indexes[: notes_that_fit + 1])

    def merit(ending: _Ending) -> tuple[int, int]:
        is_ample = ending.note_count >= _AMPLE_SHARE * notes_that_fit
        eighths = round(ending.ticks_to_next / _SHORTEST_BREATH_TICKS)
        return eighths if is_ample else -1, ending.note_count

    late_enough = (
        ending for ending in endings if ending.note_count >= _LEAST_SHARE * notes_that_fit
    )
    for ending in sorted(late_enough, key=merit, reverse=True):
        # Fewer notes can need more text, as they may get another tempo or other defaults.
        if fits(start := start_of_song(ending.note_count)):
            return Cut(start, ending.kind)
    return Cut(start_of_song(notes_that_fit), "note")


def _endings(song: Song, indexes: list[int]) -> Iterator[_Ending]:
    """Yield the ends of phrases and bars that lie between the notes at `indexes`."""
    starts = song.tracks[0].starts
    usual_ticks = median_low(starts[after] - starts[index] for index, after in pairwise(indexes))
    for count, (index, after) in enumerate(pairwise(indexes), 1):
        ticks_to_next = starts[after] - starts[index]
        rest_ticks = starts[after] - starts[index + 1]
        if rest_ticks >= _SHORTEST_BREATH_TICKS or ticks_to_next >= _LONG_NOTE_FACTOR * usual_ticks:
            yield _Ending(count, "phrase", ticks_to_next)
        elif _is_bar_line(starts[after], song):
            yield _Ending(count, "bar", ticks_to_next)


def _first_items(song: Song, count: int) -> Song:
    """Return a song of the first `count` notes and rests of a song's only track."""
    track = song.tracks[0]
    changes = tuple(tempo for tempo in song.tempos[1:] if tempo.tick < track.starts[count])
    start = unchecked_replace(track, notes=track.notes[:count])
    return unchecked_replace(song, tracks=(start,), tempo_changes=changes, loop_tick=0, stays=())


def _is_bar_line(tick: Ticks, song: Song) -> bool:
    bar_line = bars_of(song).bar_lines.tick_from(tick - _BAR_LINE_TOLERANCE_TICKS)
    return bar_line <= tick + _BAR_LINE_TOLERANCE_TICKS
