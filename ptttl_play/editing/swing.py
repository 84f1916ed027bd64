"""Swing a song's rhythm, by moving the middle of each beat, and make it straight again.

With a swing of 67, the first half of each beat is stretched to 67% of the beat, and the second is
squeezed into the rest. The beats themselves stay where they are, and so does a MIDI clock. A beat
in which a track plays triplets is left even in that track, as a musician would leave it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from ..model.controllers import ControllerChange
from ..model.song import STRAIGHT, Note, SlidePoint, Song, Track, corner_ticks
from ..model.ticks import TICKS_PER_BEAT, Ticks, exact
from .loops import with_loops_moved

_HALF_BEAT = Fraction(TICKS_PER_BEAT, 2)
_MAX_SWING_DENOMINATOR = 100  # a swing is exact to two decimals


class _Warp:
    """A function that moves the tick `old_middle` of each beat to `new_middle`.

    Beats in which any of `ticks` is a triplet's are left as they are.
    """

    def __init__(self, old_middle: Fraction, new_middle: Fraction, ticks: Iterable[Ticks]) -> None:
        self._old_middle = old_middle
        self._new_middle = new_middle
        self._even_beats = {tick // TICKS_PER_BEAT for tick in ticks if _is_triplet(tick)}
        self._moved: dict[Ticks, Ticks] = {}  # a cache, by the tick within a beat

    def __call__(self, tick: Ticks) -> Ticks:
        beat, into_beat = divmod(tick, TICKS_PER_BEAT)
        if not into_beat or beat in self._even_beats:
            return tick
        if into_beat not in self._moved:
            self._moved[into_beat] = self._within_beat(into_beat)
        return beat * TICKS_PER_BEAT + self._moved[into_beat]

    def length(self, tick: Ticks, length_ticks: Ticks) -> Ticks:
        """Return the new length of something that starts at `tick`."""
        return exact(self(tick + length_ticks) - self(tick))

    def _within_beat(self, tick: Ticks) -> Ticks:
        old, new = self._old_middle, self._new_middle
        if tick <= old:
            return exact(tick * new / old)
        return exact(new + (tick - old) * (TICKS_PER_BEAT - new) / (TICKS_PER_BEAT - old))


def swung(song: Song, swing: float) -> Song:
    """Swing a straight song: move each beat's second eighth to `swing` percent of the beat."""
    return replace(_warped(song, _HALF_BEAT, _middle_tick(swing)), swing=swing)


def straightened(song: Song) -> Song:
    """Undo a song's swing. For a song that was not made by `swung`, the result may not be exact."""
    return replace(_warped(song, _middle_tick(song.swing), _HALF_BEAT), swing=STRAIGHT)


def swung_tick(tick: Ticks, swing: float) -> Ticks:
    """Return the tick to which a swing moves a place in a straight song."""
    return _Warp(_HALF_BEAT, _middle_tick(swing), [tick])(tick)


def straightened_tick(tick: Ticks, swing: float) -> Ticks:
    """Undo `swung_tick`."""
    return _Warp(_middle_tick(swing), _HALF_BEAT, [tick])(tick)


def _middle_tick(swing: float) -> Fraction:
    percent = Fraction(swing).limit_denominator(_MAX_SWING_DENOMINATOR)
    return percent * TICKS_PER_BEAT / 100


def _is_triplet(tick: Ticks) -> bool:
    """Return whether a tick is at a third of a beat, a sixth, a twelfth or the like."""
    return Fraction(tick, TICKS_PER_BEAT).denominator % 3 == 0


def _warped(song: Song, old_middle: Fraction, new_middle: Fraction) -> Song:
    def warp(tick: Ticks) -> Ticks:
        return _Warp(old_middle, new_middle, [tick])(tick)

    tempo_changes = sorted(tempo._replace(tick=warp(tempo.tick)) for tempo in song.tempos[1:])
    warped = replace(
        song,
        tracks=tuple(_warped_track(track, old_middle, new_middle) for track in song.tracks),
        tempo_changes=tuple(tempo_changes),
        sections=tuple(section._replace(tick=warp(section.tick)) for section in song.sections),
    )
    return with_loops_moved(warped, song, warp)


def _warped_track(track: Track, old_middle: Fraction, new_middle: Fraction) -> Track:
    timed_notes = list(zip(track.starts, track.notes, strict=False))
    held_ends = (tick + note.held_ticks for tick, note in timed_notes if note.held_ticks)
    warp = _Warp(old_middle, new_middle, [*track.starts, *held_ends])
    notes = tuple(_warped_note(note, tick, warp) for tick, note in timed_notes)
    controllers = tuple(_warped_change(change, warp) for change in track.controllers)
    return replace(track, notes=notes, controllers=controllers)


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


def _warped_change(change: ControllerChange, warp: _Warp) -> ControllerChange:
    sweep_ticks = warp.length(change.tick, change.sweep_ticks)
    return change._replace(tick=warp(change.tick), sweep_ticks=sweep_ticks)
