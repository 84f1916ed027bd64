"""Put a picture together: its title and legend, and each row's lanes, bars, sections and loops."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from math import ceil, log2

from ..editing.splicing import section_spans
from ..model.bars import Lines, Meter
from ..model.errors import shortened
from ..model.pitch import name_of
from ..model.song import bars_of
from ..model.ticks import Span
from ..timeline.timeline import Timeline, format_minutes
from .layout import ROW_PIXELS, Layout, layout_of, tick_before
from .notes import DRUM_LANE_PIXELS, NotePainter, drums_top
from .style import STYLE_SHEET, escaped, fitted, text, themed, track_colour, width_of

# All sizes are in pixels.
_MARGIN = 16
_LINE_HEIGHT = 18  # of a line of the heading or the legend, and of a section's band
_BAR_NUMBER_HEIGHT = 15
_ROW_GAP = 16
_TITLE_SIZE, _TEXT_SIZE, _LABEL_SIZE = 18, 12, 9
_LEAST_BAR_SPACING, _LEAST_BEAT_SPACING, _LEAST_BAND_WIDTH = 26, 9, 3
_LEAST_LANE_WITH_NAME = 9  # in narrower lanes, only each C is named

_BLACK_KEYS = (1, 3, 6, 8, 10)
_WIDEST_PITCH_LABEL = "C#-1"
_RIGHT_ALIGNED = 'text-anchor="end"'

_Band = tuple[float, float, str]  # a start and an end in seconds, and a name


def piano_roll(timeline: Timeline, warn: Callable[[str], None]) -> str:
    """Return the SVG document of a song. `warn` is told if it shows only the song's beginning."""
    layout = layout_of(timeline)
    facts = _facts(timeline)
    if layout.edges[-1] < timeline.duration:
        shown = f"only the first {format_minutes(layout.edges[-1])} is drawn"
        facts.append(shown)
        warn(f"the song has too many notes for one picture, so {shown}: draw the rest as excerpts")
    labels = [_WIDEST_PITCH_LABEL, *layout.drums.values()]
    left = _MARGIN + ceil(max(width_of(label, _LABEL_SIZE) for label in labels))
    width = left + ROW_PIXELS + _MARGIN
    elements, y = _heading(timeline, " \u00b7 ".join(facts), width)
    rows = _Rows(timeline, layout)
    for row in range(len(layout.edges) - 1):
        y += rows.headroom
        elements += [f'<g transform="translate({left} {y})">', *rows.elements_of(row), "</g>"]
        y += rows.lanes_height + _ROW_GAP
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y}" '
            f'viewBox="0 0 {width} {y}" role="img" font-family="sans-serif">',
            f"<title>{escaped(timeline.song.name or 'A piano roll')}</title>",
            STYLE_SHEET,
            f'<rect width="{width}" height="{y}" rx="6" {themed("page")}/>',
            *elements,
            "</svg>\n",
        ]
    )


def _facts(timeline: Timeline) -> list[str]:
    """Return the song's tempo, meter and length, in words."""
    tempos = [bpm * timeline.speed for _, bpm in timeline.song.tempos]
    slowest_and_fastest = dict.fromkeys(f"{round(bpm, 1):g}" for bpm in (min(tempos), max(tempos)))
    signatures = dict.fromkeys(map(_signature, bars_of(timeline.song).meters))
    meter = shortened(", ".join(signatures), 20)
    seconds = timeline.duration
    length = f"{seconds:.3g} s" if seconds < 60 else format_minutes(seconds)
    return [f"{' to '.join(slowest_and_fastest)} bpm", meter, length]


def _signature(meter: Meter) -> str:
    return f"{meter.numerator:g}/{meter.denominator}"


def _heading(timeline: Timeline, facts: str, width: int) -> tuple[list[str], int]:
    """Return the title, the facts and the legend, and the height that they take."""
    song = timeline.song
    y = _MARGIN + _TITLE_SIZE - 4
    room = width - 3 * _MARGIN - width_of(facts, _TEXT_SIZE)
    elements = [
        text(_MARGIN, y, fitted(song.name, _TITLE_SIZE, room), _TITLE_SIZE, "text"),
        text(width - _MARGIN, y, facts, _TEXT_SIZE, more=_RIGHT_ALIGNED),
    ]
    x, y = float(_MARGIN), y + _LINE_HEIGHT + 4
    for index in timeline.tracks:
        name = shortened(song.tracks[index].name or f"track {index + 1}")
        entry_width = _LINE_HEIGHT + width_of(name, _TEXT_SIZE)
        if x + entry_width > width - _MARGIN:
            x, y = _MARGIN, y + _LINE_HEIGHT
        elements += [
            f'<rect x="{x:.1f}" y="{y - 9}" width="13" height="9" fill="{track_colour(index)}"/>',
            text(x + _LINE_HEIGHT, y, name, _TEXT_SIZE, "text"),
        ]
        x += entry_width + _MARGIN
    return elements, y + _ROW_GAP


class _Rows:
    """The painter of a layout's rows. In each, (0, 0) is the top left of the lanes.

    Attributes:
        headroom: The height of what stands above the lanes: sections, loops and bar numbers.
        lanes_height: The height of the pitches and the drums together.
    """

    def __init__(self, timeline: Timeline, layout: Layout) -> None:
        song = timeline.song
        self._timeline = timeline
        self._layout = layout
        self._notes = NotePainter(layout, song.midi_mix)
        self._sections = [self._band(span, name) for name, span in section_spans(song)]
        # Any song can be looped as a whole, so that is drawn only if the song itself asks for it.
        has_loops = (song.loop_tick or song.stays or song.loops) and not song.plays_once
        self._loops = [self._band(span, "loop") for span in song.loop_spans] if has_loops else []
        self.headroom = (
            _BAR_NUMBER_HEIGHT
            + (_LINE_HEIGHT if self._loops else 0)
            + (_LINE_HEIGHT if self._sections else 0)
        )
        self.lanes_height = drums_top(layout) + len(layout.drums) * DRUM_LANE_PIXELS

    def elements_of(self, row: int) -> list[str]:
        """Return all that is drawn in a row, from the back to the front."""
        start, end = self._layout.edges[row : row + 2]
        return [
            *self._lanes(self._x(end, start)),
            *self._bars(start, end),
            *self._section_bands(start, end),
            *self._loop_brackets(start, end),
            text(-5, -5, self._time_label(start), _LABEL_SIZE, more=_RIGHT_ALIGNED),
            '<g fill="none" stroke-linejoin="round">',
            *self._notes.paths_of(row),
            "</g>",
        ]

    def _x(self, seconds: float, row_start: float) -> float:
        return round((seconds - row_start) * self._layout.pixels_per_second, 1)

    def _time_label(self, seconds: float) -> str:
        has_short_rows = len(self._layout.edges) > 2 and self._layout.edges[1] < 1
        return f"{seconds:.2f} s" if has_short_rows else format_minutes(seconds)

    def _band(self, span: Span, name: str) -> _Band:
        return self._timeline.seconds(span[0]), self._timeline.seconds(span[1]), name

    def _lanes(self, width: float) -> Iterator[str]:
        layout = self._layout
        names_white_keys = layout.lane_pixels >= _LEAST_LANE_WITH_NAME
        lanes = []  # each is a top, a height, whether it is dark, and a label
        for lane, pitch in enumerate(reversed(layout.pitches)):
            is_black = pitch % 12 in _BLACK_KEYS
            is_named = pitch % 12 == 0 or (names_white_keys and not is_black)
            label = name_of(pitch).upper() if is_named else ""
            lanes.append((lane * layout.lane_pixels, layout.lane_pixels, is_black, label))
        for lane, label in enumerate(layout.drums.values()):
            top = drums_top(layout) + lane * DRUM_LANE_PIXELS
            lanes.append((top, DRUM_LANE_PIXELS, lane % 2 == 0, label))
        for kind, is_dark in (("white-keys", False), ("black-keys", True)):
            boxes = (
                f"M0 {y}h{width}v{height}H0z" for y, height, dark, _ in lanes if dark == is_dark
            )
            yield f'<path {themed(kind)} d="{"".join(boxes)}"/>'
        for top, height, _, label in lanes:
            if label:
                yield text(-5, top + height / 2 + 3, label, _LABEL_SIZE, more=_RIGHT_ALIGNED)

    def _bars(self, start: float, end: float) -> Iterator[str]:
        """Yield the lines of the beats and the bars, and the bars' numbers, as far as they fit."""
        bars = bars_of(self._timeline.song)
        beats, step = self._grid_lines(bars.beat_lines, start, end, _LEAST_BEAT_SPACING)
        if step == 1:
            lines = "".join(f"M{x} 0V{self.lanes_height}" for x in beats.values())
            yield f'<path {themed("beat")} d="{lines}"/>'
        xs, step = self._grid_lines(bars.bar_lines, start, end, _LEAST_BAR_SPACING)
        lines = "".join(f"M{x} {2 - _BAR_NUMBER_HEIGHT}V{self.lanes_height}" for x in xs.values())
        yield f'<path {themed("bar")} d="{lines}"/>'
        for number, x in xs.items():
            label = str(number + 1 + self._timeline._earlier_bars)
            previous, signature = (
                _signature(bars.meter_at(bars.bar_lines.tick_of(max(0, each))))
                for each in (number - step, number)
            )
            room = xs.get(number + step, ROW_PIXELS + _MARGIN) - x
            if signature != previous and width_of(f"{label} ({signature})", _LABEL_SIZE) < room:
                label += f" ({signature})"
            yield text(x + 3, -5, label, _LABEL_SIZE)

    def _grid_lines(
        self, lines: Lines, start: float, end: float, least_spacing: int
    ) -> tuple[dict[int, float], int]:
        """Return the x of a row's bar or beat lines by their numbers, and the step between those.

        The step is 1 if all the lines fit, and otherwise 2, 4, 8 or more.
        """
        timeline = self._timeline
        first, after = (lines.number_from(tick_before(timeline, time)) for time in (start, end))
        most = max(1, self._x(end, start) / least_spacing)
        step = 2 ** ceil(log2(max(1, (after - first) / most)))
        numbers = range(ceil(first / step) * step, after, step)
        return {n: self._x(timeline.seconds(lines.tick_of(n)), start) for n in numbers}, step

    def _visible(
        self, bands: list[_Band], start: float, end: float
    ) -> Iterator[tuple[float, float, _Band]]:
        """Yield the left and the right x of each band that has room in a row, and the band."""
        first = bisect_right(bands, start, key=lambda band: band[1])
        for band in bands[first : bisect_left(bands, end, key=lambda band: band[0])]:
            left, right = self._x(max(band[0], start), start), self._x(min(band[1], end), start)
            if right - left >= _LEAST_BAND_WIDTH:
                yield left, right, band

    def _section_bands(self, start: float, end: float) -> Iterator[str]:
        top = -self.headroom
        for left, right, (_, _, name) in self._visible(self._sections, start, end):
            size = f'width="{right - left - 2:.1f}" height="{_LINE_HEIGHT - 2}"'
            yield f'<rect x="{left}" y="{top}" {size} rx="3" {themed("band")}/>'
            name = fitted(name, _TEXT_SIZE, right - left - 8)
            yield text(left + 4, top + _TEXT_SIZE, name, _TEXT_SIZE, "text")

    def _loop_brackets(self, start: float, end: float) -> Iterator[str]:
        """Yield a line over each loop, which turns down at the loop's two ends."""
        y = -_BAR_NUMBER_HEIGHT - _LINE_HEIGHT // 2
        for left, right, (first, last, name) in self._visible(self._loops, start, end):
            label = fitted(name, _LABEL_SIZE, right - left - 12)
            gap = width_of(label, _LABEL_SIZE) + 6 if label else 0
            opening = f"M{left + 1} {y + 6}V{y}" if first >= start else f"M{left + 1} {y}"
            closing = "v6" if last <= end else ""
            path = f"{opening}h5m{gap:.1f} 0H{right - 2:.1f}{closing}"
            yield f'<path {themed("mark")} fill="none" d="{path}"/>'
            yield text(left + 9, y + 3, label, _LABEL_SIZE, "text")
