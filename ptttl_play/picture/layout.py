"""Decide which notes a picture shows, how its time is divided into rows, and which lanes it has."""

from __future__ import annotations

from heapq import merge
from itertools import islice, pairwise
from math import ceil, floor, log2
from operator import attrgetter
from statistics import median_low
from typing import NamedTuple

from ..model.drums import DRUM_NAMES_BY_NOTE, KIT_TITLES, kit_key
from ..model.pitch import A4_NOTE
from ..model.song import bars_of
from ..timeline.timeline import TimedNote, Timeline, notes_between
from .pitch_lines import is_modulated, modulated_points_per_second, pitch_of, pitch_range

ROW_PIXELS = 860

# This bounds a picture's size, at about 1 MB. A plain note is one point, and a curve is many.
_MAX_POINTS = 75_000
_MAX_ROWS = 24  # a longer song is squeezed, and then fills about this many
_USUAL_STEP_PIXELS = 13  # from one note to the next
_LONGEST_USUAL_ROW_SECONDS = 32  # or a vibrato could not be seen
_MOST_ROWS_SQUEEZED_INTO_ONE = 1.5
_TEMPO_SLACK = 1.02  # so that a row holds its bars even where they are a little slower

_FEWEST_LANES = 13
_VISIBLE_PITCHES = (-12, 139)  # a line that goes beyond these runs along the edge
_WANTED_PITCHES_HEIGHT = 300  # in pixels, of all their lanes together
_MIN_LANE_PIXELS, _MAX_LANE_PIXELS = 4, 10


class NotesByShape(NamedTuple):
    """Notes by the way in which they are drawn. Each list is in order of start."""

    hits: list[TimedNote]  # of drums
    steady: list[TimedNote]
    curved: list[TimedNote]  # with a slide, a vibrato or an arpeggio


class Layout(NamedTuple):
    """What a picture shows, and on which scales.

    Attributes:
        notes: The notes that are drawn.
        edges: The time in seconds at which each row starts, followed by the last row's end. That is
            before the song's end if there were too many notes.
        pixels_per_second: The scale of time.
        pitches: The pitches that have lanes. It is empty if there are only drums.
        lane_pixels: The height of a pitch's lane.
        drums: The label of each drum that has a lane, by its key, from the top lane down.
    """

    notes: NotesByShape
    edges: list[float]
    pixels_per_second: float
    pitches: range
    lane_pixels: int
    drums: dict[int, str]


def layout_of(timeline: Timeline) -> Layout:
    """Lay out a whole song, or as much of its beginning as a picture can hold."""
    by_track = (notes_between(timeline, track, 0, timeline.duration) for track in timeline.tracks)
    notes = list(islice(merge(*by_track, key=attrgetter("start")), _MAX_POINTS + 1))
    end_seconds = timeline.duration
    while True:
        edges = _row_edges(timeline, end_seconds, _usual_step_seconds(notes))
        row_seconds = max(end - start for start, end in pairwise(edges))
        shapes = _by_shape(notes)
        points = _points_of(shapes, row_seconds, end_seconds)
        if points <= _MAX_POINTS:
            break
        notes, end_seconds = _truncated(notes, end_seconds, min(0.9, _MAX_POINTS / points))

    drums = _drum_lanes(shapes.hits, timeline.song.midi_mix)
    pitches = _pitch_lanes(shapes) if shapes.steady or shapes.curved or not drums else range(0)
    lane_pixels = _WANTED_PITCHES_HEIGHT // max(1, len(pitches))
    lane_pixels = min(max(lane_pixels, _MIN_LANE_PIXELS), _MAX_LANE_PIXELS)
    return Layout(shapes, edges, ROW_PIXELS / row_seconds, pitches, lane_pixels, drums)


def tick_before(timeline: Timeline, seconds: float) -> float:
    """Return the place half a tick before a time, so that rounding cannot skip a line at it."""
    return timeline.ticks(seconds) - 0.5


def _truncated(
    notes: list[TimedNote], end_seconds: float, share: float
) -> tuple[list[TimedNote], float]:
    """Keep about the first `share` of the notes. Return them, and the time at which to stop."""
    count = int(len(notes) * share)
    if notes[count].start > 0:
        end_seconds = notes[count].start
    else:  # the notes that open the song are too much already, so less of their length is drawn
        end_seconds /= 2
        if end_seconds < 1:
            notes = notes[:count]
    return [note for note in notes if note.start < end_seconds], end_seconds


def _by_shape(notes: list[TimedNote]) -> NotesByShape:
    hits, steady, curved = [], [], []
    for note in notes:
        if note.instrument.drums:
            hits.append(note)
        elif note.written.slide or is_modulated(note):
            curved.append(note)
        else:
            steady.append(note)
    return NotesByShape(hits, steady, curved)


def _usual_step_seconds(notes: list[TimedNote]) -> float | None:
    """Return the median time from one note to its track's next, or None if no track has two."""
    last_starts: dict[int, float] = {}
    steps = []
    for note in notes:
        if step := note.start - last_starts.get(note.track, note.start):
            steps.append(step)
        last_starts[note.track] = note.start
    return median_low(steps) if steps else None


def _row_edges(timeline: Timeline, end_seconds: float, step_seconds: float | None) -> list[float]:
    """Divide the time into rows. Each ends on a bar line, unless a bar is longer than a row."""
    wanted_seconds = (step_seconds or end_seconds) * ROW_PIXELS / _USUAL_STEP_PIXELS
    wanted_seconds = min(wanted_seconds, _LONGEST_USUAL_ROW_SECONDS)
    if end_seconds <= wanted_seconds * _MOST_ROWS_SQUEEZED_INTO_ONE:
        return [0, end_seconds]
    row_seconds = _longest_row_seconds(timeline, end_seconds, wanted_seconds)
    bar_lines = bars_of(timeline.song).bar_lines
    edges = [0.0]
    while (limit := edges[-1] + row_seconds) < end_seconds - row_seconds / ROW_PIXELS:
        last_bar = bar_lines.number_at(tick_before(timeline, limit) + 1)
        last_bar_line = timeline.seconds(bar_lines.tick_of(last_bar))
        is_far_enough = last_bar_line >= edges[-1] + row_seconds / 2
        edges.append(last_bar_line if is_far_enough else limit)
    return [*edges, end_seconds]


def _longest_row_seconds(timeline: Timeline, end_seconds: float, wanted_seconds: float) -> float:
    """Round a row's length to a power of two times the mean bar, such as 8 bars or half of one."""
    bar_lines = bars_of(timeline.song).bar_lines
    bar_count = max(1, bar_lines.number_from(tick_before(timeline, end_seconds)))
    pickup_seconds, last_bar_end = (timeline.seconds(bar_lines.tick_of(n)) for n in (0, bar_count))
    bar_seconds = (last_bar_end - pickup_seconds) / bar_count
    wanted_exponent = round(log2(wanted_seconds / bar_seconds))
    least_exponent = ceil(log2(end_seconds / _MAX_ROWS / bar_seconds))
    bars_per_row = 2.0 ** max(wanted_exponent, least_exponent)
    if bars_per_row < 1:
        return bars_per_row * bar_seconds
    return bars_per_row * bar_seconds * _TEMPO_SLACK + min(pickup_seconds, bar_seconds)


def _points_of(notes: NotesByShape, row_seconds: float, end_seconds: float) -> int:
    """Estimate the points that it takes to draw some notes."""
    points = len(notes.hits) + len(notes.steady)
    for note in [*notes.curved, *(note for note in notes.steady if note.duration > row_seconds)]:
        seconds = min(note.duration, end_seconds - note.start)
        line_points = len(note.written.slide) + 2 * ceil(seconds / row_seconds)
        points += line_points
        if is_modulated(note):
            rate = modulated_points_per_second(note, ROW_PIXELS / row_seconds)
            points += line_points + ceil(seconds * rate)
    return points


def _drum_lanes(notes: list[TimedNote], midi_mix: bool) -> dict[int, str]:
    """Label the drums of some notes: as notation names them, or else as General MIDI does."""
    keys = {kit_key(number, midi_mix) for number in {note.note for note in notes}}
    labels = KIT_TITLES if midi_mix else KIT_TITLES | DRUM_NAMES_BY_NOTE
    return {key: labels[key] for key in sorted(keys, reverse=True)}


def _pitch_lanes(notes: NotesByShape) -> range:
    """Return the pitches that some notes reach, with a margin."""
    reached = [pitch_of(frequency) for frequency in {note.frequency for note in notes.steady}]
    reached += (pitch for note in notes.curved for pitch in pitch_range(note))
    reached = reached or [A4_NOTE]
    lowest, highest = (
        min(max(pitch, _VISIBLE_PITCHES[0]), _VISIBLE_PITCHES[1])
        for pitch in (floor(min(reached) + 0.5), floor(max(reached) + 0.5))
    )
    margin = max(1, ceil((_FEWEST_LANES - (highest - lowest + 1)) / 2))
    return range(lowest - margin, highest + margin + 1)
