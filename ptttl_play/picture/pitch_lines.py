"""Trace a note's pitch through time, as lines that a picture can draw.

A *line* is a list of points, each a time in seconds and a pitch. A pitch is a MIDI note number,
which may have a fraction.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, log2, pi, sin

from ..model.curve import value_at
from ..model.instrument import value_of
from ..model.pitch import A4_HZ, A4_NOTE
from ..timeline.timeline import TimedNote

Line = list[tuple[float, float]]

# A vibrato or an arpeggio that is too fast to be seen is drawn slower, with these sizes.
_LEAST_CYCLE_PIXELS = 4
_LEAST_STEP_PIXELS = 2
_SMOOTH_CYCLE_PIXELS = 8  # from this size on, a cycle gets eight points instead of four
_LOWEST_HZ = 1  # a deep vibrato could take the frequency below zero


def pitch_of(frequency: float) -> float:
    """Convert a frequency in Hz to a pitch."""
    return A4_NOTE + 12 * log2(max(frequency, _LOWEST_HZ) / A4_HZ)


def wavers(note: TimedNote) -> bool:
    """Return whether a note has a vibrato or an arpeggio."""
    return bool(note.vibrato or any(note.instrument.arpeggio or ()))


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


def wavering_line(note: TimedNote, until: float, pixels_per_second: float) -> Line:
    """Return a note's pitch as it is heard up to a time, with at most a point to a pixel."""
    centre = centre_line(note)
    rate_hz, depth_hz = note.vibrato or (0, 0)
    rate_hz = min(rate_hz, pixels_per_second / _LEAST_CYCLE_PIXELS)
    points_per_cycle = 8 if rate_hz * _SMOOTH_CYCLE_PIXELS <= pixels_per_second else 4
    points_per_second = rate_hz * points_per_cycle
    onset = note.start + value_of(note.instrument, "vibrato_delay") / 1000
    line = []
    for start, end, offset in _arpeggio_steps(note, until, pixels_per_second):
        first, after = (max(0, ceil((time - onset) * points_per_second)) for time in (start, end))
        times = [onset + number / points_per_second for number in range(first, after)]
        times += [time for time, _ in centre[1:-1] if start < time < end]
        for time in [start, *sorted(times), end]:
            pitch = (value_at(centre, time) if note.slide else centre[0][1]) + offset
            if depth_hz and time > onset:
                frequency = A4_HZ * 2 ** ((pitch - A4_NOTE) / 12)
                pitch = pitch_of(frequency + depth_hz * sin(2 * pi * rate_hz * (time - onset)))
            line.append((time, pitch))
    return line


def _arpeggio_steps(
    note: TimedNote, end: float, pixels_per_second: float
) -> Iterator[tuple[float, float, float]]:
    """Yield the start, the end and the semitones of each step. With no arpeggio, there is one."""
    arpeggio = note.instrument.arpeggio or ()
    if not any(arpeggio):
        yield note.start, end, 0
        return
    rate = min(value_of(note.instrument, "arpeggio_rate"), pixels_per_second / _LEAST_STEP_PIXELS)
    for step in range(max(1, ceil((end - note.start) * rate))):
        step_end = min(end, note.start + (step + 1) / rate)
        yield note.start + step / rate, step_end, arpeggio[step % len(arpeggio)]
