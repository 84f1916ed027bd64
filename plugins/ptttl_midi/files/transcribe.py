"""Turn the notes recorded on a MIDI channel into a track of a song.

MIDI's controllers belong to a channel and can change at any time, whereas a song's settings belong
to its notes. So each note takes its level, pan and slide from the controllers while it sounds. The
controllers that our own synth has no use for stay as they are, for the sake of MIDI synths.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ptttl_play import TICKS_PER_BEAT, Instrument, Note, SlidePoint, Track, track_of

from ..protocol import DATA_CENTRE, MAX_DATA
from ..translating.routing import DRUMS
from .general_midi import DRUM_KIT, Family, family_of
from .performance import ChannelRecorder, Point, RecordedNote
from .smf import LEGATO_OVERLAP_TICKS

_LONGEST_DRUM_TICKS = TICKS_PER_BEAT // 4  # a synth ignores a drum's length, so files give any
_INSTANT_NOTE_TICKS = TICKS_PER_BEAT // 32  # the length given to a note that ends as it starts
_LOWEST_LEVEL = 0.000001  # a note stays in the song, however far it is turned down

# Two bends 120 ticks apart are joined by a glide. At 121, the pitch holds, then bends abruptly.
_LONGEST_GLIDE_TICKS = TICKS_PER_BEAT // 16
_ABRUPT_BEND_TICKS = 12  # how long such a bend takes
_NEGLIGIBLE_SEMITONES = 0.005  # a bend that is nearer than this to a straight glide is dropped


def family_playing(note: RecordedNote) -> Family:
    """Return the family of sounds that plays a note. With no program, that is the piano."""
    return DRUM_KIT if note.is_drum else family_of(note.program or 1)


def transcribe(
    channel: ChannelRecorder, notes: list[RecordedNote], last_tick: int, name: str
) -> Track:
    """Make a track of `notes`, which are either a channel's drums or its other notes.

    The track has the settings of its first note, and the velocity of its loudest. Notes that were
    never released end at `last_tick`, the end of the file.
    """
    top_velocity = max(recorded.velocity for recorded in notes)
    is_detuned = any(recorded.cents for recorded in notes)
    opening: dict[str, Any] = {}  # the first note's settings
    changed: dict[str, Any] = {}  # the latest value of each that has ever differed from those
    start_ticks = {recorded.start_tick for recorded in notes}
    timed_notes = []
    for recorded in notes:
        start = recorded.start_tick
        end = _end_tick(recorded, last_tick)
        next_start = end - LEGATO_OVERLAP_TICKS
        is_legato = next_start > start and next_start in start_ticks and not recorded.is_drum
        if is_legato:
            end = next_start
        volumes = channel.volume.during(start, end)
        peak_volume = max(point.value for point in volumes)

        volume_is_set = channel.volume.is_set_by(end - 1)
        settings = _settings(recorded, channel, peak_volume if volume_is_set else None)
        if is_detuned:
            settings["detune"] = recorded.cents
        if not opening:
            opening = settings
        for setting, value in settings.items():
            if setting in changed or value != opening.get(setting):
                changed[setting] = value

        # Amplitude goes with the squares of velocity, volume and expression. The top velocity and
        # the peak volume are among the settings, so the level is relative to them.
        level = (recorded.velocity / top_velocity) ** 2 * _mean_square(volumes, end)
        if peak_volume:
            level /= peak_volume**2
        level *= _mean_square(channel.expression.during(start, end), end) / MAX_DATA**2

        slide = () if recorded.is_drum else _slide(channel.bend_semitones.during(start, end), end)
        note = Note(
            recorded.note,
            end - start,
            style="c" if is_legato else "n",
            level=_rounded_level(level),
            slide=slide,
            instrument=_cached_instrument(*changed.items()) if changed else None,
        )
        timed_notes.append((start, note))
    output_channel = _channel_to_play_on(channel.number, notes[0].is_drum)
    instrument = replace(Instrument(**opening), channel=output_channel, velocity=top_velocity)
    controllers = sorted(channel.controllers, key=lambda change: (change.tick, change.controller))
    track = track_of(timed_notes, last_tick, name, instrument)
    return replace(track, controllers=tuple(controllers))


def _channel_to_play_on(channel: int, is_drum: bool) -> int | None:
    """Return the channel, from 1, on which to send the track. None means any free one.

    We send no SysEx, so drums have to be on channel 10, and a melody cannot be.
    """
    if is_drum:
        return DRUMS + 1
    return None if channel == DRUMS else channel + 1


@lru_cache(maxsize=256)
def _cached_instrument(*settings: tuple[str, Any]) -> Instrument:
    return Instrument(**dict(settings))


def _end_tick(note: RecordedNote, last_tick: int) -> int:
    end = last_tick if note.end_tick is None else note.end_tick
    if note.is_drum:
        end = min(end, note.start_tick + _LONGEST_DRUM_TICKS)
    return end if end > note.start_tick else note.start_tick + _INSTANT_NOTE_TICKS


def _settings(note: RecordedNote, channel: ChannelRecorder, volume: float | None) -> dict[str, Any]:
    """Return a note's settings as keywords for an Instrument, without those that are not set."""
    settings = {**vars(family_playing(note).instrument), "program": note.program}
    settings["bank"] = note.bank
    if volume is not None:
        settings["volume"] = round(volume / MAX_DATA, 3)
    if channel.pan.is_set_by(note.start_tick):
        pan = channel.pan.value_at(note.start_tick)
        settings["pan"] = round((pan - DATA_CENTRE) / DATA_CENTRE, 3)
    return {setting: value for setting, value in settings.items() if value is not None}


def _rounded_level(level: float) -> float:
    """Round a level to a percentage with four decimals, and keep it above 0 and at most 1."""
    return min(max(round(level * 100, 4) / 100, _LOWEST_LEVEL), 1.0)


def _mean_square(points: list[Point], end_tick: int) -> float:
    """Average a controller's square over a note, as a note has one level even in a swell."""
    spans = pairwise([*points, Point(end_tick, 0)])
    total = sum(point.value**2 * (following.tick - point.tick) for point, following in spans)
    return total / (end_tick - points[0].tick)


def _slide(bends: list[Point], end_tick: int) -> tuple[SlidePoint, ...]:
    """Convert the pitch bends during a note to a slide, without the points that add nothing."""
    if not any(bend.value for bend in bends):
        return ()
    points = [bends[0]]
    for bend in [*bends[1:], Point(end_tick, bends[-1].value)]:
        previous = points[-1]
        was_held = bend.tick - previous.tick > _LONGEST_GLIDE_TICKS
        if was_held and bend.value != previous.value:
            points.append(Point(bend.tick - _ABRUPT_BEND_TICKS, previous.value))
        if len(points) > 1 and _is_on_line(points[-2], points[-1], bend):
            points.pop()
        points.append(bend)
    start_tick = bends[0].tick
    length_ticks = end_tick - start_tick
    return tuple(
        SlidePoint((point.tick - start_tick) / length_ticks, point.value) for point in points
    )


def _is_on_line(first: Point, middle: Point, last: Point) -> bool:
    fraction = (middle.tick - first.tick) / (last.tick - first.tick)
    value_on_line = first.value + (last.value - first.value) * fraction
    return abs(value_on_line - middle.value) < _NEGLIGIBLE_SEMITONES
