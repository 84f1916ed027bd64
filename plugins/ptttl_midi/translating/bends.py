"""Turn vibrato, slides and arpeggios into pitch bends, as many as a MIDI cable has room for.

Time is divided into *slots* of a tenth of a second, and each slot has a budget of bytes. Notes and
clock pulses are counted first, and what they leave is divided among the voices that bend. Slots
are counted from time 0, so the bends are the same however the song is cut into batches.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from math import ceil, floor
from typing import NamedTuple

from ptttl_play import Voice

from ..protocol import CABLE_BYTES_PER_SECOND, MESSAGE_BYTES
from .pitch_range import TOLERANCE_SEMITONES, pitch_range_of
from .steps import TOLERANCE_SECONDS, Bend, Pitch, RelativeVibrato

SLOT_SECONDS = 0.1

_CABLE_LOAD = 0.62  # the fraction of a cable that we plan to fill, so as to stay under 70%
_SLOT_BYTES = round(_CABLE_LOAD * CABLE_BYTES_PER_SECOND * SLOT_SECONDS)
_TOLERANCE_SLOTS = 1e-6  # for rounding errors
_MAX_BENDS_PER_SLOT = 20  # for one voice, which makes 200 a second
_MIN_BENDS_PER_SLOT = 2  # fewer get a warning
_MIN_BENDS_PER_CYCLE = 4  # of a vibrato: with fewer, it would be heard at another rate
_MAX_DEPTH = 0.99  # of a vibrato, as a fraction of the frequency, which must stay above 0 Hz


class BentVoice(NamedTuple):
    """A voice that needs pitch bend, and that no other track overlaps on its channel.

    Attributes:
        voice: The voice.
        bend_range: The semitones that a full pitch bend gives on its channel.
        note_offset: The semitones that are added to its note number, and taken off its bends.
        vibrato: Its vibrato, limited to what can be sent.
        moves: Whether its pitch changes. If not, it needs only one bend, before its note-on.
    """

    voice: Voice
    bend_range: int
    note_offset: int
    vibrato: RelativeVibrato
    moves: bool

    def pitch(self, clock_seconds: float) -> Pitch:
        """Return the bend that the voice needs at a given time."""
        moved = self.voice.semitones(clock_seconds)
        semitones = moved + (self.voice.instrument.detune or 0) / 100
        # The written depth is in Hz, so it is a smaller fraction of a note that has slid up.
        depth = min(self.vibrato.depth * 2 ** (-moved / 12), _MAX_DEPTH)
        vibrato = self.vibrato._replace(depth=depth)
        return Pitch(semitones - self.note_offset, self.bend_range, vibrato)


def slot_of(clock_seconds: float) -> int:
    """Return the number of the slot in which a time falls."""
    return floor(clock_seconds / SLOT_SECONDS + _TOLERANCE_SLOTS)


def bent_voice(
    voice: Voice, bend_range: int, bending_tracks: int, warn: Callable[[str], None]
) -> BentVoice:
    """Fit a voice's changes of pitch to the bend range and the cable, and warn of what is lost.

    `bending_tracks` is the number of tracks in the song that bend, and so compete for the cable.
    """
    pitches = pitch_range_of(voice.written, voice.instrument)
    offset = pitches.note_offset(bend_range)
    widest = max(offset - pitches.lowest, pitches.highest - offset)
    if widest > bend_range + TOLERANCE_SEMITONES:
        warn(f"a slide or an arpeggio is limited to the bend range of {bend_range} semitones")
    return BentVoice(
        voice,
        bend_range,
        note_offset=offset,
        vibrato=_limited_vibrato(voice, bend_range, bending_tracks, warn),
        moves=pitches.moves or bool(voice.vibrato),
    )


def _limited_vibrato(
    voice: Voice, bend_range: int, bending_tracks: int, warn: Callable[[str], None]
) -> RelativeVibrato:
    if not voice.vibrato:
        return RelativeVibrato()

    depth = voice.vibrato.depth / voice.frequency
    deepest = 1 - 2 ** (-bend_range / 12)
    if depth > deepest + 1e-9:  # by more than a rounding error
        warn(f"a vibrato's depth is limited to the bend range of {bend_range} semitones")
        depth = deepest

    rate_hz = voice.vibrato.rate
    bends_per_slot = min(_MAX_BENDS_PER_SLOT, _SLOT_BYTES / MESSAGE_BYTES / bending_tracks)
    fastest_hz = bends_per_slot / SLOT_SECONDS / _MIN_BENDS_PER_CYCLE
    if rate_hz > fastest_hz:
        warn(f"a vibrato's rate is limited to {fastest_hz:.3g} Hz by the MIDI cable")
        rate_hz = fastest_hz

    delay_ms = voice.instrument.vibrato_delay or 0
    return RelativeVibrato(rate_hz, depth, delay_seconds=delay_ms / 1000)


def bend_steps(
    voices: list[BentVoice],
    used_bytes: Counter[int],
    start: float,
    end: float,
    pace: float,
    warn: Callable[[str], None],
) -> Iterator[Bend]:
    """Yield the bends of every slot in or next to the clock time from `start` up to `end`.

    `used_bytes` holds what the notes and pulses take of each slot. `pace` is how many times
    faster than real time the slots go by. The bends are not sorted, nor trimmed to the span.
    """
    for slot, sounding in _moving_voices_by_slot(voices, start, end).items():
        slot_start = slot * SLOT_SECONDS
        slot_end = (slot + 1) * SLOT_SECONDS
        spans = [
            (max(bent.voice.start, slot_start), min(bent.voice.end, slot_end)) for bent in sounding
        ]
        count = _bends_per_voice(spans, used_bytes[slot], pace)
        if count < _MIN_BENDS_PER_SLOT:
            warn("in places the notes leave too little of the MIDI cable for vibrato and slides")
        for index, (bent, (first, last)) in enumerate(zip(sounding, spans, strict=True)):
            # Spread the voices' bends out in time, so that a note never queues behind many.
            stagger = (index + 0.5) / len(sounding)
            for nth in range(count):
                time = slot_start + (nth + stagger) * SLOT_SECONDS / count
                if first + TOLERANCE_SECONDS < time < last - TOLERANCE_SECONDS:
                    yield Bend(time, bent.voice.key, bent.pitch(time))


def _moving_voices_by_slot(
    voices: list[BentVoice], start: float, end: float
) -> dict[int, list[BentVoice]]:
    by_slot = defaultdict(list)
    for bent in voices:
        if bent.moves:
            first = max(bent.voice.start, start - SLOT_SECONDS)
            last = min(bent.voice.end, end + SLOT_SECONDS)
            for slot in range(floor(first / SLOT_SECONDS), ceil(last / SLOT_SECONDS)):
                by_slot[slot].append(bent)
    return by_slot


def _bends_per_voice(spans: list[tuple[float, float]], used_bytes: int, pace: float) -> int:
    """Return how many bends a voice gets if it sounds for the whole of a slot.

    `spans` holds the start and the end, within the slot, of each voice that bends in it.
    """
    mean_voices = sum(last - first for first, last in spans) / SLOT_SECONDS
    spare_messages = (_SLOT_BYTES / pace - used_bytes) // MESSAGE_BYTES
    if mean_voices < len(spans) - _TOLERANCE_SLOTS:
        # A voice that fills only part of the slot may get one bend more than its portion.
        spare_messages -= len(spans)
    affordable = floor(spare_messages / max(mean_voices, _TOLERANCE_SLOTS))
    return min(ceil(_MAX_BENDS_PER_SLOT / pace), affordable)
