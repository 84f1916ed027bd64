"""Sharing out what the notes leave of the cable among the voices that bend."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from math import ceil, floor
from typing import NamedTuple

from ptttl_play import Voice

from ..protocol import CABLE_BYTES_PER_SECOND
from .pitch_range import reach_of
from .steps import Bend, Pitch, Swing

SLOT_SECONDS = 0.1  # the cable is shared out one slot at a time

_SLOT_BYTES = round(0.62 * CABLE_BYTES_PER_SECOND * SLOT_SECONDS)
_MOST_BENDS = 20  # for one voice in one slot
_BENDS_PER_CYCLE = 4  # fewer would be heard as another rate


class Bender(NamedTuple):
    """A voice that has its channel's wheel, and is struck `key_offset` semitones off its note."""

    voice: Voice
    range_semitones: int
    key_offset: int
    swing: Swing
    moves: bool

    def pitch(self, time: float) -> Pitch:
        voice = self.voice
        semitones = voice.semitones(time) + (voice.instrument.detune or 0) / 100
        depth = min(self.swing.depth * 2 ** (-voice.semitones(time) / 12), 0.99)  # it is in Hz
        return Pitch(
            semitones - self.key_offset, self.range_semitones, self.swing._replace(depth=depth)
        )


def slot_of(seconds: float) -> int:
    return floor(seconds / SLOT_SECONDS + 1e-6)


def bender(
    voice: Voice, range_semitones: int, bending_tracks: int, warn: Callable[[str], None]
) -> Bender:
    """With as much of its movement as the bend range and the cable allow."""
    reach, swing = reach_of(voice.written, voice.instrument), Swing()
    offset = reach.key_offset(range_semitones)
    if max(offset - reach.lowest, reach.highest - offset) > range_semitones + 1e-9:
        warn(f"a slide or an arpeggio is limited to the bend range of {range_semitones} semitones")
    if voice.vibrato:
        rate, depth = voice.vibrato.rate, voice.vibrato.depth / voice.frequency
        if depth > (deepest := 1 - 2 ** (-range_semitones / 12)) + 1e-9:
            warn(f"a vibrato's depth is limited to the bend range of {range_semitones} semitones")
            depth = deepest
        per_slot = min(_MOST_BENDS, _SLOT_BYTES / 3 / bending_tracks)
        if rate > (fastest := per_slot / SLOT_SECONDS / _BENDS_PER_CYCLE):
            warn(f"a vibrato's rate is limited to {fastest:.3g} Hz by the MIDI cable")
            rate = fastest
        swing = Swing(rate, depth, (voice.instrument.vibrato_delay or 0) / 1000)
    return Bender(voice, range_semitones, offset, swing, reach.moves or bool(voice.vibrato))


def bends(
    benders: list[Bender],
    used_bytes: Counter[int],
    start: float,
    end: float,
    pace: float,
    warn: Callable[[str], None],
) -> Iterator[Bend]:
    """The bends of every slot that reaches into the time from `start` up to `end`.

    `pace` is how much faster than real time the slots go by.
    """
    by_slot = defaultdict(list)
    for each in filter(lambda each: each.moves, benders):
        first = max(each.voice.start, start - SLOT_SECONDS)
        last = min(each.voice.end, end + SLOT_SECONDS)
        for slot in range(floor(first / SLOT_SECONDS), ceil(last / SLOT_SECONDS)):
            by_slot[slot].append(each)
    for slot, sharing in by_slot.items():
        low, high = slot * SLOT_SECONDS, (slot + 1) * SLOT_SECONDS
        spans = [(max(each.voice.start, low), min(each.voice.end, high)) for each in sharing]
        demand = sum(last - first for first, last in spans) / SLOT_SECONDS
        spare = (_SLOT_BYTES / pace - used_bytes[slot]) // 3
        if demand < len(sharing) - 1e-6:  # a voice that fills only part may still get a whole bend
            spare -= len(sharing)
        count = min(ceil(_MOST_BENDS / pace), floor(spare / max(demand, 1e-6)))
        if count < 2:
            warn("in places the notes leave too little of the MIDI cable for vibrato and slides")
        for index, (each, (first, last)) in enumerate(zip(sharing, spans, strict=True)):
            for nth in range(count):
                # The voices alternate, so that a note never waits behind a burst of bends.
                time = low + (nth + (index + 0.5) / len(sharing)) * SLOT_SECONDS / count
                if first + 1e-6 < time < last - 1e-6:
                    yield Bend(time, each.voice.key, each.pitch(time))
