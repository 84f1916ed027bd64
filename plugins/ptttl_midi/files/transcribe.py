"""Turn the notes recorded on a MIDI channel into a track of a song.

MIDI's controllers belong to a channel and can change at any time, whereas most of a song's settings
belong to its notes. So each note takes its slide and its vibrato from the controllers while it
sounds. The volume and the pan are settings of the notes too, unless they move during one.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from operator import attrgetter
from typing import Any

from ptttl_play import (
    TICKS_PER_BEAT,
    Curves,
    Instrument,
    MidiMessage,
    Note,
    SlidePoint,
    Track,
    Vibrato,
    track_of,
)

from .. import protocol as midi
from .general_midi import DRUM_KIT, Family, family_of
from .keyboard import RecordedNote
from .performance import ChannelRecorder, ControllerCurve, Point
from .smf import LEGATO_OVERLAP_TICKS
from .swells import curve_through

_INSTANT_NOTE_TICKS = TICKS_PER_BEAT // 32  # the length given to a note that ends as it starts

# Two bends 120 ticks apart are joined by a glide. At 121, the pitch holds, then bends abruptly.
_LONGEST_GLIDE_TICKS = TICKS_PER_BEAT // 16
_ABRUPT_BEND_TICKS = 12  # how long such a bend takes
_NEGLIGIBLE_SEMITONES = 0.005  # a bend that is nearer than this to a straight glide is dropped

_WHEEL_CENTS = 47  # to each side, at the top of the modulation wheel, as on a GS synth
_WHEEL_RATE_HZ = 6
_DELAY_STEP_MS = 50  # a vibrato's delay is rounded to this, so that a track has few instruments
_LONGEST_DELAY_MS = 10_000


def family_playing(note: RecordedNote) -> Family:
    """Return the family of sounds that plays a note. With no program, that is the piano."""
    return DRUM_KIT if note.is_drum else family_of(note.program or 1)


def end_tick_of(note: RecordedNote, last_tick: int) -> int:
    """Return where a note ends. One that is never released lasts until `last_tick`."""
    end = last_tick if note.end_tick is None else note.end_tick
    return end if end > note.start_tick else note.start_tick + _INSTANT_NOTE_TICKS


def messages_without_notes(channel: ChannelRecorder) -> Iterator[MidiMessage]:
    """Yield the messages of a channel that has no notes, and so no track for its controllers."""
    kind = "channels with no notes"
    for message in channel.log.messages:
        yield message._replace(kind=kind)
    for tick, controller, value, *_ in channel.controllers:
        setting = bytes([midi.CONTROL_CHANGE | channel.number, controller])
        data = b"" if value is None else setting + bytes([value])
        yield MidiMessage(tick, data, kind, setting, channel.port)


class Transcriber:
    """A maker of tracks from the notes of one channel.

    Args:
        channel: What was recorded.
        number: The `channel` setting of the tracks.
        end_tick: The end of the song.
        bpm_by_tick: The tempos, in order.
    """

    def __init__(
        self,
        channel: ChannelRecorder,
        number: int | None,
        end_tick: int,
        bpm_by_tick: dict[int, float],
    ) -> None:
        self._channel = channel
        self._number = number
        self._end_tick = end_tick
        self._tempos = list(bpm_by_tick.items())

    def track(self, notes: list[RecordedNote], name: str | None) -> Track:
        """Make a track of `notes`, which are all drums or all pitched.

        The track has the settings of its first note, and the velocity of its loudest.
        """
        channel = self._channel
        spans = _spans(notes, self._end_tick)
        curves = Curves(
            volume=self._curve(channel.volume, spans, span=1),
            pan=self._curve(channel.pan, spans, span=2),
        )
        top_velocity = max(recorded.velocity for recorded in notes)
        is_pitched = not notes[0].is_drum
        bends = is_pitched and channel.bend_semitones.is_set_by(self._end_tick)
        wavers = is_pitched and channel.wheel.is_set_by(self._end_tick)
        settings = _Settings(channel, curves, is_detuned=any(each.cents for each in notes))
        timed_notes = []
        for recorded, (start, end, style) in zip(notes, spans, strict=True):
            vibrato = delay_ms = None
            slide: tuple[SlidePoint, ...] = ()
            if wavers and channel.wheel.leaves_zero(start, end):
                vibrato, delay_ms = self._vibrato(recorded, end)
            if bends and channel.bend_semitones.leaves_zero(start, end):
                slide = _slide(channel.bend_semitones.during(start, end), end)
            note = Note(
                recorded.note,
                end - start,
                vibrato,
                style,
                _level(recorded.velocity, top_velocity),
                slide,
                settings.changes_for(recorded, delay_ms),
            )
            timed_notes.append((start, note))
        instrument = Instrument(**settings.opening, channel=self._number, velocity=top_velocity)
        played = (change for change in channel.controllers if change.tick <= self._end_tick)
        controllers = tuple(sorted(played, key=attrgetter("tick", "controller")))
        return track_of(timed_notes, self._end_tick, name, instrument, controllers, curves)

    def messages(self, notes: list[RecordedNote]) -> list[MidiMessage]:
        """Return the messages of the track that has `notes`.

        They begin with one that names the channel. A note-off is among them only if it comes before
        its note's end.
        """
        number, port = self._channel.number, self._channel.port
        prefix = bytes([midi.META, midi.CHANNEL_PREFIX])
        messages = [MidiMessage(0, prefix + bytes([number]), "", prefix, port)]
        messages += (each for each in self._channel.log.messages if each.tick <= self._end_tick)
        # Of the notes that start on one key at one tick, the last says when the key comes up.
        for note in {(each.start_tick, each.note): each for each in notes}.values():
            if note.key_up_tick is None or note.start_tick < note.key_up_tick == note.end_tick:
                continue
            data = bytes([midi.NOTE_OFF | number, note.note, midi.RELEASE_VELOCITY])
            kind = "" if note.key_up_tick == note.end_tick else "key releases under a pedal"
            tick = max(note.key_up_tick, note.start_tick + 1)
            messages.append(MidiMessage(tick, data, kind, port=port, note_index=1))
        return sorted(messages, key=attrgetter("tick"))

    def _curve(
        self, controller: ControllerCurve, spans: list[tuple[int, int, str]], span: float
    ) -> tuple[tuple[int, float], ...]:
        """Return a controller's curve, or () if it changes only between notes."""
        if not any(controller.changes_within(start, end) for start, end, _ in spans):
            return ()
        curve = curve_through(controller.until(self._end_tick), span)
        return curve if len(curve) > 1 else ()

    def _vibrato(self, note: RecordedNote, end_tick: int) -> tuple[Vibrato | None, float | None]:
        """Return the vibrato that the modulation wheel gives a note, and its delay in ms.

        A note has one depth. It is the wheel's mean from where that reaches half of its peak.
        """
        points = self._channel.wheel.during(note.start_tick, end_tick)
        if not (peak := max(point.value for point in points)):
            return None, None
        points = points[next(i for i, point in enumerate(points) if point.value >= peak / 2) :]
        pieces = pairwise([*points, Point(end_tick, 0)])
        total = sum(point.value * (following.tick - point.tick) for point, following in pieces)
        cents = _WHEEL_CENTS * total / (end_tick - points[0].tick)
        if not (depth_hz := round(midi.hertz_of(note.note) * (2 ** (cents / 1200) - 1), 2)):
            return None, None
        _, bpm = self._tempos[bisect_right(self._tempos, (note.start_tick + 1,)) - 1]
        delay_ms = (points[0].tick - note.start_tick) / TICKS_PER_BEAT * 60_000 / bpm
        delay_ms = min(round(delay_ms / _DELAY_STEP_MS) * _DELAY_STEP_MS, _LONGEST_DELAY_MS)
        return Vibrato(_WHEEL_RATE_HZ, depth_hz), delay_ms


class _Settings:
    """The settings of one track's notes, which must be asked for in order.

    Attributes:
        opening: The first note's settings, as keywords for an Instrument.
    """

    def __init__(self, channel: ChannelRecorder, curves: Curves, is_detuned: bool) -> None:
        self.opening: dict[str, Any] = {}
        self._changed: dict[str, Any] = {}  # the latest value of each that has differed from those
        self._is_detuned = is_detuned
        self._controllers = [
            (setting, getattr(channel, setting))
            for setting in ("volume", "pan")
            if not getattr(curves, setting)
        ]
        self._last: tuple[Any, Instrument | None] = None, None

    def changes_for(self, note: RecordedNote, delay_ms: float | None) -> Instrument | None:
        """Return the `Note.instrument` of a note whose vibrato has this delay, if it has one."""
        tick = note.start_tick
        own: dict[str, Any] = {"program": note.program, "bank": note.bank}
        for setting, controller in self._controllers:
            if controller.is_set_by(tick):
                own[setting] = controller.value_at(tick)
        if self._is_detuned:
            own["detune"] = note.cents
        if delay_ms or (delay_ms == 0 and "vibrato_delay" in self._changed | self.opening):
            own["vibrato_delay"] = delay_ms
        if own != self._last[0]:  # most notes have the settings of the one before
            self._last = own, self._changes(vars(family_playing(note).instrument) | own)
        return self._last[1]

    def _changes(self, settings: dict[str, Any]) -> Instrument | None:
        settings = {setting: value for setting, value in settings.items() if value is not None}
        self.opening = self.opening or settings
        for setting, value in settings.items():
            if setting in self._changed or value != self.opening.get(setting):
                self._changed[setting] = value
        return _cached_instrument(*self._changed.items()) if self._changed else None


@lru_cache(maxsize=256)
def _cached_instrument(*settings: tuple[str, Any]) -> Instrument:
    return Instrument(**dict(settings))


def _spans(notes: list[RecordedNote], last_tick: int) -> list[tuple[int, int, str]]:
    """Return each note's start, end and style."""
    start_ticks = {note.start_tick for note in notes}
    spans = []
    for note in notes:
        start, end = note.start_tick, min(end_tick_of(note, last_tick), last_tick)
        next_start = end - LEGATO_OVERLAP_TICKS
        is_legato = next_start > start and next_start in start_ticks and not note.is_drum
        spans.append((start, next_start, "c") if is_legato else (start, end, "n"))
    return spans


@lru_cache(maxsize=1024)
def _level(velocity: int, top_velocity: int) -> float:
    """Return a note's amplitude as a fraction of the loudest note's.

    It is rounded to what text can hold, which is a percentage with four decimals.
    """
    return round((velocity / top_velocity) ** 2 * 100, 4) / 100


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
