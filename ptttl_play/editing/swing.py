"""Swing a song's rhythm, by moving the middle of each beat, and make it straight again.

With a swing of 67, the first half of each beat is stretched to 67% of the beat, and the second is
squeezed into the rest. The beats themselves stay where they are, and so does a MIDI clock. Only a
beat that lasts a quarter note is swung, and so not one of 6/8, nor the last of 7/8. A beat in which
a track plays triplets is left even in that track, as a musician would leave it.

A pickup of an eighth is the short half of its beat, so swing brings all that follows it forward.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache, lru_cache

from ..model.note import Note, SlidePoint, corner_ticks
from ..model.song import STRAIGHT, Song, Track, bars_of, with_tempos, written_tempos
from ..model.ticks import TICKS_PER_BEAT, Ticks, exact
from ..model.unchecked import unchecked_replace
from .curves import moved_change, with_changes_moved
from .loops import with_loops_moved

_HALF_BEAT = Fraction(TICKS_PER_BEAT, 2)
_MAX_SWING_DENOMINATOR = 100  # a swing is exact to two decimals


class _Swing:
    """A move of the tick `old_middle` of each beat of a song to `new_middle`."""

    def __init__(self, song: Song, old_middle: Fraction, new_middle: Fraction) -> None:
        self._old_middle = old_middle
        self._new_middle = new_middle
        self._beats = bars_of(song).beat_lines
        # Two caches, as the tracks share most of their ticks.
        self.ticks_into_beat = cache(self._ticks_into_beat)
        self.shift = cache(self._shift)

    def moved(self, tick: Ticks) -> Ticks:
        """Return the new tick of a place that belongs to no track, such as a section's start."""
        return _Warp(self, [tick])(tick)

    def _ticks_into_beat(self, tick: Ticks) -> Ticks:
        """Return how far a tick is into its beat, or 0 if that beat is not one to swing."""
        number = self._beats.number_at(tick)
        start = self._beats.tick_of(number)
        is_swung = start != tick and self._beats.tick_of(number + 1) - start == TICKS_PER_BEAT
        return tick - start if is_swung else 0

    def _shift(self, into_beat: Ticks) -> Ticks:
        """Return how far a place is moved that is so many ticks into its beat."""
        old, new = self._old_middle, self._new_middle
        if into_beat <= old:
            return exact(into_beat * (new - old) / old)
        return exact((TICKS_PER_BEAT - into_beat) * (new - old) / (TICKS_PER_BEAT - old))


class _Warp:
    """A function that moves the ticks of one track, except in beats where `ticks` has a triplet."""

    def __init__(self, swing: _Swing, ticks: Iterable[Ticks]) -> None:
        self._swing = swing
        into_beat = swing.ticks_into_beat
        starts = (tick - into_beat(tick) for tick in ticks if _is_triplet(into_beat(tick)))
        # All tracks must agree on the length of a pickup, so there only its own start decides.
        self._even_beat_starts = {start for start in starts if start >= 0}
        if _is_triplet(into_beat(0)):
            self._even_beat_starts.add(-into_beat(0))
        self._opening_shift = self._shift(0)

    def __call__(self, tick: Ticks) -> Ticks:
        return exact(tick + self._shift(tick) - self._opening_shift)

    def _shift(self, tick: Ticks) -> Ticks:
        into_beat = self._swing.ticks_into_beat(tick)
        is_even = not into_beat or tick - into_beat in self._even_beat_starts
        return 0 if is_even else self._swing.shift(into_beat)

    def length(self, tick: Ticks, length_ticks: Ticks) -> Ticks:
        """Return the new length of something that starts at `tick`."""
        return _stretched(length_ticks, self._shift(tick), self._shift(tick + length_ticks))


@lru_cache(maxsize=1024)  # a song has few different rhythms, and fractions are slow
def _stretched(length_ticks: Ticks, start_shift: Ticks, end_shift: Ticks) -> Ticks:
    return exact(length_ticks + end_shift - start_shift)


def swung(song: Song, swing: float) -> Song:
    """Swing a straight song: move each beat's second eighth to `swing` percent of the beat."""
    return unchecked_replace(
        _warped(song, _Swing(song, _HALF_BEAT, _middle_tick(swing))), swing=swing
    )


def straightened(song: Song) -> Song:
    """Undo a song's swing. For a song that was not made by `swung`, the result may not be exact."""
    return unchecked_replace(_warped(song, _straightening(song)), swing=STRAIGHT)


def swung_tick(song: Song, tick: Ticks) -> Ticks:
    """Return the tick of a swung song that has a given place in the straight one."""
    straight_bars = _with_meters_moved(song, song, _straightening(song))
    return _Swing(straight_bars, _HALF_BEAT, _middle_tick(song.swing)).moved(tick)


def straightened_tick(song: Song, tick: Ticks) -> Ticks:
    """Undo `swung_tick`."""
    return _straightening(song).moved(tick)


def _straightening(song: Song) -> _Swing:
    return _Swing(song, _middle_tick(song.swing), _HALF_BEAT)


def _middle_tick(swing: float) -> Fraction:
    percent = Fraction(swing).limit_denominator(_MAX_SWING_DENOMINATOR)
    return percent * TICKS_PER_BEAT / 100


@lru_cache(maxsize=1024)
def _is_triplet(into_beat: Ticks) -> bool:
    """Return whether a place is at a third of its beat, a sixth, a twelfth or the like."""
    return Fraction(into_beat, TICKS_PER_BEAT).denominator % 3 == 0


def _warped(song: Song, swing: _Swing) -> Song:
    moved = swing.moved
    tempos = sorted(moved_change(change, moved) for change in written_tempos(song))
    warped = unchecked_replace(
        song,
        tracks=tuple(_warped_track(track, swing) for track in song.tracks),
        sections=tuple(section._replace(tick=moved(section.tick)) for section in song.sections),
        key_signatures=tuple(key._replace(tick=moved(key.tick)) for key in song.key_signatures),
    )
    warped = _with_meters_moved(with_tempos(warped, tempos), song, swing)
    return with_loops_moved(warped, song, moved)


def _with_meters_moved(song: Song, original: Song, swing: _Swing) -> Song:
    meters = []
    for meter in bars_of(original).meters:
        tick, bar_line = swing.moved(meter.tick), swing.moved(meter.tick + meter.pickup_ticks)
        meters.append(meter._replace(tick=tick, pickup_ticks=exact(bar_line - tick)))
    return song.with_meters(meters)


def _warped_track(track: Track, swing: _Swing) -> Track:
    timed_notes = list(zip(track.starts, track.notes, strict=False))
    held_ends = (tick + note.held_ticks for tick, note in timed_notes if note.held_ticks)
    warp = _Warp(swing, [*track.starts, *held_ends])
    notes = tuple(_warped_note(note, tick, warp) for tick, note in timed_notes)
    return with_changes_moved(unchecked_replace(track, notes=notes), warp)


def _warped_note(note: Note, tick: Ticks, warp: _Warp) -> Note:
    ticks = warp.length(tick, note.ticks)
    held_ticks = note.held_ticks and warp.length(tick, note.held_ticks)
    slide = note.slide
    if len(slide) > 2:  # it has corners, as where tied pieces meet
        corners = (
            SlidePoint(
                float(warp.length(tick, offset) / Fraction(held_ticks or ticks)), point.semitones
            )
            for offset, point in zip(corner_ticks(note), slide[1:-1], strict=True)
        )
        slide = (slide[0], *corners, slide[-1])
    return note._replace(ticks=ticks, held_ticks=held_ticks, slide=slide)
