"""Set a song's loops, move them along with its notes, and write their repeats out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from ..model.instrument import Instrument
from ..model.limits import MAX_NOTES
from ..model.song import Song
from ..model.ticks import Span, Ticks, exact
from ..model.unchecked import unchecked_replace
from .splicing import spliced

_MAX_NOTES_WITH_REPEATS = 10 * MAX_NOTES


def with_loop_spans(song: Song, spans: Iterable[Span]) -> Song:
    """Return a song with these loops, less any that are empty. With none, it loops as a whole."""
    loops = tuple((exact(start), exact(end)) for start, end in spans if start < end)
    first_start, first_end = loops[0] if loops else (0, song.ticks)
    return unchecked_replace(
        song, loop_tick=first_start, stays=() if first_end == song.ticks else loops
    )


def with_loops_moved(song: Song, original: Song, move: Callable[[Ticks], Ticks]) -> Song:
    """Return `song` with the loops of the `original` that it was made from.

    `move` converts a tick of the original. A loop that ended with the original still ends the song.
    """

    def moved(tick: Ticks) -> Ticks:
        return song.ticks if tick == original.ticks else min(max(move(tick), 0), song.ticks)

    return with_loop_spans(song, ((moved(start), moved(end)) for start, end in original.loop_spans))


def with_loops_repeated(song: Song, loops: int, overrides: Sequence[Instrument]) -> Song:
    """Return `song` with each of its loops written out `loops` more times.

    `overrides` are the caller's settings for each track, as in `spliced`.
    """
    notes_and_changes = len(song.messages) + sum(
        len(track) + len(track.controllers) + len(track.messages) for track in song.tracks
    )
    if notes_and_changes * (loops + 1) > _MAX_NOTES_WITH_REPEATS:
        raise ValueError(
            f"with {loops} loops, the song would have more than the limit of "
            f"{_MAX_NOTES_WITH_REPEATS:,} notes: give fewer loops"
        )
    played: list[Span] = []
    grown_loops = []
    entry_tick: Ticks = 0
    added_ticks: Ticks = 0
    for start, end in song.loop_spans:
        played += [(entry_tick, end), *[(start, end)] * (loops - 1)]
        entry_tick = start  # the last repeat plays on, out of the loop
        repeated_ticks = loops * (end - start)
        grown_loops.append((start + added_ticks, end + added_ticks + repeated_ticks))
        added_ticks += repeated_ticks
    played.append((entry_tick, song.ticks))
    written_out = spliced(song, played, overrides, most_notes=_MAX_NOTES_WITH_REPEATS)
    return with_loop_spans(written_out, grown_loops)
