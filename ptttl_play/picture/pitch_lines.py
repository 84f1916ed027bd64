"""Trace a note's pitch through time, as lines that a picture can draw.

A *line* is a list of points, each a time in seconds and a pitch. A pitch is a MIDI note number,
which may have a fraction.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import repeat
from math import ceil, log2, pi, sin

from ..model.curve import value_at
from ..model.instrument import value_of
from ..model.pitch import A4_HZ, A4_NOTE
from ..timeline.timeline import TimedNote

Line = list[tuple[float, float]]

# A vibrato or an arpeggio whose points would be closer than this is drawn at a slower rate.
_POINT_PIXELS = 2
# One cycle of a sine at four resolutions. Each has a point on both peaks.
_CYCLES = [
    tuple(sin(2 * pi * (part + 0.5) / count) for part in range(count)) for count in (2, 6, 10, 18)
]
_LOWEST_HZ = 1  # a deep vibrato could take the frequency below zero


def pitch_of(frequency: float) -> float:
    """Convert a frequency in Hz to a pitch."""
    return A4_NOTE + 12 * log2(max(frequency, _LOWEST_HZ) / A4_HZ)


def is_modulated(note: TimedNote) -> bool:
    """Return whether a note has a vibrato or an arpeggio."""
    arpeggio = note.instrument.arpeggio
    return note.vibrato is not None or (arpeggio is not None and any(arpeggio))


def centre_line(note: TimedNote) -> Line:
    """Return the pitch of a note with its slide, but without any vibrato or arpeggio."""
    pitch = pitch_of(note.frequency)
    slide = note.slide or ((0, 0), (1, 0))
    return [(note.start + share * note.duration, pitch + semitones) for share, semitones in slide]


def pitch_range(note: TimedNote) -> tuple[float, float]:
    """Return the lowest and the highest pitch that a note can reach."""
    slide = [point.semitones for point in note.slide] or [0]
    arpeggio = note.instrument.arpeggio or (0,)
    depth_hz = note.vibrato.depth if note.vibrato else 0
    lowest_hz = note.frequency * 2 ** ((min(slide) + min(arpeggio)) / 12)
    highest_hz = note.frequency * 2 ** ((max(slide) + max(arpeggio)) / 12)
    return pitch_of(lowest_hz - depth_hz), pitch_of(highest_hz + depth_hz)


def modulated_line(note: TimedNote, until: float, pixels_per_second: float) -> Line:
    """Return a note's pitch as it is heard, up to the time `until`."""
    centre = centre_line(note)
    cycles_per_second, sines = _vibrato_grid(note, pixels_per_second)
    points_per_second = cycles_per_second * len(sines)
    depth_hz = note.vibrato.depth if note.vibrato else 0
    onset = note.start + value_of(note.instrument, "vibrato_delay") / 1000
    corners = [onset, *(time for time, _ in centre[1:-1])]
    line: Line = []
    for start, end, offset in _arpeggio_steps(note, until, pixels_per_second):
        # Each point is a time, and the value of the vibrato's sine then, from -1 to 1.
        first, after = (
            max(0, ceil((time - onset) * points_per_second - 0.5)) for time in (start, end)
        )
        points = [
            (onset + (number + 0.5) / points_per_second, sines[number % len(sines)])
            for number in range(first, after)
        ]
        for time in (start, end, *(each for each in corners if start < each < end)):
            points.append((time, sin(2 * pi * cycles_per_second * max(0, time - onset))))
        points.sort()
        pitches = (
            (value_at(centre, time) for time, _ in points) if note.slide else repeat(centre[0][1])
        )
        line += [
            (time, _moved_by_hertz(pitch + offset, depth_hz * sine))
            for (time, sine), pitch in zip(points, pitches, strict=False)
        ]
    return line


def modulated_points_per_second(note: TimedNote, pixels_per_second: float) -> float:
    """Return how many points `modulated_line` makes for each second of a note."""
    cycles_per_second, sines = _vibrato_grid(note, pixels_per_second)
    return cycles_per_second * len(sines) + 2 * _steps_per_second(note, pixels_per_second)


@lru_cache(maxsize=1024)  # a steady note comes back to the same few
def _moved_by_hertz(pitch: float, hertz: float) -> float:
    return pitch_of(A4_HZ * 2 ** ((pitch - A4_NOTE) / 12) + hertz)


def _vibrato_grid(note: TimedNote, pixels_per_second: float) -> tuple[float, tuple[float, ...]]:
    """Return the rate at which a vibrato is drawn, and the values of one cycle."""
    most_points_per_second = pixels_per_second / _POINT_PIXELS
    rate = min(note.vibrato.rate if note.vibrato else 0, most_points_per_second / 2)
    fitting = (each for each in reversed(_CYCLES) if rate * len(each) <= most_points_per_second)
    return rate, next(fitting)


def _steps_per_second(note: TimedNote, pixels_per_second: float) -> float:
    """Return the rate at which an arpeggio is drawn, or 0 if there is none."""
    if not any(note.instrument.arpeggio or ()):
        return 0
    return min(value_of(note.instrument, "arpeggio_rate"), pixels_per_second / _POINT_PIXELS)


def _arpeggio_steps(
    note: TimedNote, end: float, pixels_per_second: float
) -> Iterator[tuple[float, float, float]]:
    """Yield the start, the end and the semitones of each step. With no arpeggio, there is one."""
    arpeggio = note.instrument.arpeggio or ()
    if not (rate := _steps_per_second(note, pixels_per_second)):
        yield note.start, end, 0
        return
    for step in range(max(1, ceil((end - note.start) * rate))):
        step_end = min(end, note.start + (step + 1) / rate)
        yield note.start + step / rate, step_end, arpeggio[step % len(arpeggio)]
