"""Draw the notes of a picture, as a few SVG paths for each row.

Notes that look alike share one path, which keeps the file small and quick to show.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from math import sqrt

from ..model.curve import between
from ..model.drums import kit_key
from ..timeline.timeline import TimedNote
from .layout import Layout
from .pitch_lines import Line, centre_line, pitch_of, wavering_line, wavers
from .style import track_colour

DRUM_LANE_PIXELS = 11
_STRIP_GAP_PIXELS = 6  # between the pitches and the drums
_NOTE_GAP_PIXELS = 1  # so that a repeated note is seen as a new one
_HIT_PIXELS = 3
_THIN_PIXELS = 1.3

_SHADES = 10
_FAINTEST_OPACITY = 0.2  # of a note with the level 0
_UNDERLAY_OPACITY = 0.35  # of a note's body, under the thin line of its vibrato or arpeggio

_BODY, _UNDERLAY, _THIN, _HIT = range(4)  # the kinds of stroke, in the order in which they lie
_Look = tuple[int, int, int]  # a track, a kind of stroke and a shade


def drums_top(layout: Layout) -> int:
    """Return how far the strip of drums lies below the top of a row's lanes."""
    has_both = layout.pitches and layout.drums
    return len(layout.pitches) * layout.lane_pixels + (_STRIP_GAP_PIXELS if has_both else 0)


class NotePainter:
    """The paths of all the notes of a layout. In each row, (0, 0) is the top left of the lanes."""

    def __init__(self, layout: Layout, midi_mix: bool) -> None:
        self._layout = layout
        self._paths = [defaultdict[_Look, list[str]](list) for _ in layout.edges[1:]]
        drum_ys = {
            key: drums_top(layout) + (lane + 0.5) * DRUM_LANE_PIXELS
            for lane, key in enumerate(layout.drums)
        }
        steady_ys: dict[float, float] = {}  # by frequency
        scale, row = layout.pixels_per_second, 0
        for note in layout.notes:
            # A start that is a rounding error before a row's edge belongs to that row.
            while (
                row + 1 < len(self._paths) and (layout.edges[row + 1] - note.start) * scale < 0.01
            ):
                row += 1
            shade = round(sqrt(note.written.level) * _SHADES)  # nearer to loudness than the level
            x = max(0, note.start - layout.edges[row]) * scale
            fits_row = (note.start + note.duration - layout.edges[row + 1]) * scale < 0.5
            if note.instrument.drums:
                y = drum_ys[kit_key(note.note, midi_mix)]
                self._paths[row][note.track, _HIT, shade].append(f"M{x:.1f} {y:g}h{_HIT_PIXELS}")
            elif fits_row and not note.written.slide and not wavers(note):
                if note.frequency not in steady_ys:
                    steady_ys[note.frequency] = self._y_of(pitch_of(note.frequency))
                y, width = steady_ys[note.frequency], _without_gap(note.duration * scale)
                self._paths[row][note.track, _BODY, shade].append(f"M{x:.1f} {y:g}h{width:.1f}")
            else:
                self._add_as_lines(note, shade)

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

    def _add_as_lines(self, note: TimedNote, shade: int) -> None:
        layout = self._layout
        scale = layout.pixels_per_second
        end = min(note.start + _without_gap(note.duration * scale) / scale, layout.edges[-1])
        stroke = _UNDERLAY if wavers(note) else _BODY
        self._add_line(centre_line(note), end, (note.track, stroke, shade))
        if wavers(note):
            self._add_line(wavering_line(note, end, scale), end, (note.track, _THIN, shade))

    def _add_line(self, line: Line, end: float, look: _Look) -> None:
        """Add a line up to the time `end`, cut into a piece for each row that it crosses."""
        edges, scale = self._layout.edges, self._layout.pixels_per_second
        start = line[0][0]
        for row in range(bisect_right(edges, start) - 1, len(self._paths)):
            if edges[row] >= end:
                break
            points = between(line, max(start, edges[row]), min(end, edges[row + 1]))
            pairs = (
                f"{(time - edges[row]) * scale:.1f} {self._y_of(pitch):g}" for time, pitch in points
            )
            self._paths[row][look].append("M" + " ".join(pairs))

    def _y_of(self, pitch: float) -> float:
        pitches = self._layout.pitches
        lanes_above = pitches.stop - 0.5 - min(max(pitch, pitches.start), pitches.stop - 1)
        return round(lanes_above * self._layout.lane_pixels, 1)


def _without_gap(pixels: float) -> float:
    return max(pixels - _NOTE_GAP_PIXELS, pixels * 0.7, 1)
