"""Draw the notes of a picture, as a few SVG paths for each row.

Notes that look alike share one path, which keeps the file small and quick to show.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache

from ..model.curve import between
from ..model.drums import kit_key
from ..timeline.timeline import TimedNote
from .layout import Layout
from .pitch_lines import Line, centre_line, is_modulated, modulated_line, pitch_of
from .style import track_colour

DRUM_LANE_PIXELS = 11
_STRIP_GAP_PIXELS = 6  # between the pitches and the drums
_NOTE_GAP_PIXELS = 1  # so that a repeated note is seen as a new one
_NEGLIGIBLE_PIXELS = 0.01
_HIT_PIXELS = 3
_THIN_PIXELS = 1.3

_SHADES = 16
_FAINTEST_OPACITY = 0.2  # of a note with the level 0
_UNDERLAY_OPACITY = 0.35  # of a note's body, under the thin line of its vibrato or arpeggio

_BODY, _UNDERLAY, _THIN, _HIT = range(4)  # the kinds of stroke, from back to front
_Look = tuple[int, int, int]  # a track, a kind of stroke and a shade


def drums_top(layout: Layout) -> int:
    """Return how far the strip of drums lies below the top of a row's lanes."""
    has_both = layout.pitches and layout.drums
    return len(layout.pitches) * layout.lane_pixels + (_STRIP_GAP_PIXELS if has_both else 0)


class NotePainter:
    """Turns a layout's notes into SVG paths. In each row, (0, 0) is the top left of the lanes."""

    def __init__(self, layout: Layout, midi_mix: bool) -> None:
        self._layout = layout
        self._y_of = cache(self._formatted_y)  # a song has few different pitches
        self._paths = [defaultdict[_Look, list[str]](list) for _ in layout.edges[1:]]
        self._add_hits(layout.notes.hits, midi_mix)
        self._add_steady(layout.notes.steady)
        for note in layout.notes.curved:
            self._add_as_lines(note)

    def paths_of(self, row: int) -> list[str]:
        """Return a row's path elements. The first track comes last, so that it lies on top."""
        body_pixels = self._layout.lane_pixels - 1
        widths = {_THIN: _THIN_PIXELS, _HIT: DRUM_LANE_PIXELS - 3}
        elements = []
        for look in sorted(self._paths[row], key=lambda look: (-look[0], look)):
            track, stroke, shade = look
            opacity = _FAINTEST_OPACITY + (1 - _FAINTEST_OPACITY) * shade / _SHADES
            opacity *= _UNDERLAY_OPACITY if stroke == _UNDERLAY else 1
            elements.append(
                f'<path stroke="{track_colour(track)}" stroke-opacity="{opacity:.2g}" '
                f'stroke-width="{widths.get(stroke, body_pixels)}" '
                f'd="{"".join(self._paths[row][look])}"/>'
            )
        return elements

    def _add_hits(self, notes: list[TimedNote], midi_mix: bool) -> None:
        top = drums_top(self._layout) + DRUM_LANE_PIXELS / 2
        lanes = {key: lane for lane, key in enumerate(self._layout.drums)}
        strokes = {
            number: f"{top + lanes[kit_key(number, midi_mix)] * DRUM_LANE_PIXELS}h{_HIT_PIXELS}"
            for number in {note.note for note in notes}
        }
        for note, row, x in self._placed(notes):
            look = note.track, _HIT, _shade_of(note.written.level)
            self._paths[row][look].append(f"M{x:.1f} {strokes[note.note]}")

    def _add_steady(self, notes: list[TimedNote]) -> None:
        edges, scale = self._layout.edges, self._layout.pixels_per_second
        ys = {hz: self._y_of(pitch_of(hz)) for hz in {note.frequency for note in notes}}
        for note, row, x in self._placed(notes):
            if (note.start + note.duration - edges[row + 1]) * scale > _NOTE_GAP_PIXELS:
                self._add_as_lines(note)  # it goes on in the next row
                continue
            look = note.track, _BODY, _shade_of(note.written.level)
            width = _without_gap(note.duration * scale)
            self._paths[row][look].append(f"M{x:.1f} {ys[note.frequency]}h{width:.1f}")

    def _placed(self, notes: list[TimedNote]) -> Iterator[tuple[TimedNote, int, float]]:
        """Yield each note with the row and the x at which it starts."""
        edges, scale = self._layout.edges, self._layout.pixels_per_second
        # A start that is only a rounding error before an edge belongs to the row after it.
        later_rows = [edge - _NEGLIGIBLE_PIXELS / scale for edge in edges[1:-1]]
        for note in notes:
            row = bisect_right(later_rows, note.start)
            yield note, row, max(0.0, note.start - edges[row]) * scale

    def _add_as_lines(self, note: TimedNote) -> None:
        shade = _shade_of(note.written.level)
        layout = self._layout
        scale = layout.pixels_per_second
        end = min(note.start + _without_gap(note.duration * scale) / scale, layout.edges[-1])
        stroke = _UNDERLAY if is_modulated(note) else _BODY
        self._add_line(centre_line(note), end, (note.track, stroke, shade))
        if is_modulated(note):
            self._add_line(modulated_line(note, end, scale), end, (note.track, _THIN, shade))

    def _add_line(self, line: Line, end: float, look: _Look) -> None:
        """Add a line up to the time `end`, cut into a piece for each row that it crosses."""
        edges, scale = self._layout.edges, self._layout.pixels_per_second
        start = line[0][0]
        for row in range(bisect_right(edges, start) - 1, len(self._paths)):
            if edges[row] >= end:
                break
            origin = edges[row]
            points = between(line, max(start, origin), min(end, edges[row + 1]))
            pairs = [f"{(time - origin) * scale:.1f} {self._y_of(pitch)}" for time, pitch in points]
            self._paths[row][look].append("M" + " ".join(pairs))

    def _formatted_y(self, pitch: float) -> str:
        pitches = self._layout.pitches
        lanes_above = pitches.stop - 0.5 - min(max(pitch, pitches.start), pitches.stop - 1)
        return f"{round(lanes_above * self._layout.lane_pixels, 1):g}"


def _shade_of(level: float) -> int:
    return round(level * _SHADES)


@lru_cache(maxsize=256)
def _without_gap(pixels: float) -> float:
    """Shorten a note's width to leave a gap after it, but not so far that it cannot be seen."""
    return max(pixels - _NOTE_GAP_PIXELS, pixels * 0.7, 1)
