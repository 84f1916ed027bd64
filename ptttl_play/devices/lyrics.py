"""Find the tracks that are sung, from where a MIDI file's lyrics fall."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence

from ..editing.chords import entries_of
from ..model.messages import LYRICS
from ..model.song import Song, Track
from ..model.ticks import TICKS_PER_BEAT, Ticks

_FEWEST_SYLLABLES = 4
_NEAR_TICKS = TICKS_PER_BEAT // 8  # a syllable falls on a note that starts this near to it
_LEAST_FIT = 0.5  # below this, the lyrics belong to a part that the file does not play
_NEARLY = 0.9  # of the best fit: such a track doubles the tune, or is a second voice


def syllables_of(song: Song) -> list[Ticks]:
    """Return the ticks of a song's lyrics, in order."""
    return sorted({message.tick for message in song.messages if message.kind == LYRICS})


def sung_among(
    tracks: Sequence[Track], indexes: list[int], syllable_ticks: list[Ticks]
) -> list[int]:
    """Return those of `indexes` whose notes the lyrics fall on, or else all of them."""
    if len(syllable_ticks) < _FEWEST_SYLLABLES:
        return indexes
    fits = {index: _fit(tracks[index], syllable_ticks) for index in indexes}
    least = max(_LEAST_FIT, _NEARLY * max(fits.values()))
    return [index for index in indexes if fits[index] >= least] or indexes


def _fit(track: Track, syllable_ticks: list[Ticks]) -> float:
    """Return how well a track's notes match the syllables, from 0 to 1.

    It is 1 if each syllable has a note and each note a syllable. Both matter, as a running arpeggio
    has a note for every syllable too. The notes of an intro or an interlude, which are over a bar
    from any syllable, do not count against a track.
    """
    starts = sorted({entry.tick for entry in entries_of(track)})
    sung = sum(_has_any(starts, tick, _NEAR_TICKS) for tick in syllable_ticks)
    notes = sum(_has_any(syllable_ticks, tick, 4 * TICKS_PER_BEAT) for tick in starts)
    return 2 * sung / (len(syllable_ticks) + max(sung, notes))


def _has_any(ticks: list[Ticks], tick: Ticks, distance_ticks: int) -> bool:
    first = bisect_left(ticks, tick - distance_ticks)
    return first < len(ticks) and ticks[first] <= tick + distance_ticks
