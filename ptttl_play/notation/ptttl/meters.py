"""Read the directives `//@ meter` and `//@ pickup`, each of which holds from the next block."""

from __future__ import annotations

import re
from bisect import bisect_left
from math import remainder
from operator import attrgetter
from typing import NamedTuple

from ...model.bars import Meter, continued
from ...model.limits import MAX_NUMERATOR, METERS, NOTE_VALUES
from ...model.song import Song
from ...model.ticks import TICKS_PER_BEAT, Ticks, from_float
from ..report import Report, quoted
from .alignment import warn_of_broken_bars
from .blocks import BlockLog
from .tokens import BadValue, Token, format_number, number_in_word

# Accepts `6/8` and `6/0`. Refuses `3` and `1.5/4`.
_FRACTION = re.compile(r"(?P<numerator>[0-9]{1,4})/(?P<denominator>[0-9]{1,4})")
# Decimals cannot state a triplet exactly, so 0.3333 counts as a third.
_TRIPLET_TICKS = TICKS_PER_BEAT // 12
_TRIPLET_TOLERANCE_TICKS = 0.1


class _Pickup(NamedTuple):
    ticks: Ticks
    word: Token


class MeterDirectives:
    """The meters and pickups that a song's directives have stated so far.

    Each `read_` method takes a directive's name and the words after it, and may raise a BadValue.
    A pickup can only be checked last. If it is bad, its text is then appended to `ignored`.
    """

    def __init__(self, log: BlockLog, report: Report, ignored: list[str]) -> None:
        self._log = log
        self._report = report
        self._ignored = ignored
        self._meters: dict[Ticks, Meter] = {}
        self._pickups: dict[Ticks, _Pickup] = {}

    def read_meter(self, name: Token, arguments: list[Token]) -> None:
        """Set the meter from the next block on. With no such block, it is the whole song's."""
        word = _only_word(name, arguments)
        meter = _meter_in(word)
        tick = self._tick_after(name)
        if tick is None:
            replaced, self._meters = list(self._meters.values()), {}
            message = "this meter begins no block, so it replaces the others for the whole song"
            hint = "put it above the block where it begins, and outside any repeat"
        else:
            replaced = [self._meters[tick]] if tick in self._meters else []
            message, hint = "a second meter for one block: the last one is used", ""
        if any(each[1:] != meter[1:] for each in replaced):
            self._report.warn(name.offset, message, hint)
        self._meters[tick or 0] = meter._replace(tick=tick or 0)

    def read_pickup(self, name: Token, arguments: list[Token]) -> None:
        """Give the next block a pickup, or the first if there is no next one."""
        word = _only_word(name, arguments)
        hint = "it counts quarter notes, so an eighth is 0.5, and one of a triplet 0.3333"
        quarter_notes = number_in_word(word, "pickup", (0, METERS[1]), hint=hint)
        ticks = quarter_notes * TICKS_PER_BEAT
        is_triplet = abs(remainder(ticks, _TRIPLET_TICKS)) < _TRIPLET_TOLERANCE_TICKS
        pickup = _Pickup(round(ticks) if is_triplet else from_float(ticks), word)
        tick = self._tick_after(name) or 0
        if self._pickups.get(tick, pickup).ticks != pickup.ticks:
            self._report.warn(name.offset, "a second pickup for one block: the last one is used")
        self._pickups[tick] = pickup

    def applied_to(self, song: Song) -> Song:
        """Return the song with its meters, and warn of the blocks that are not whole bars."""
        if not (self._meters or self._pickups):
            return song
        meters = [Meter(0, 4)]
        for tick in sorted(self._meters.keys() | self._pickups.keys()):
            running = continued(meters[-1], tick)
            meter = self._meters.get(tick, running)
            is_restated = meter._replace(pickup_ticks=running.pickup_ticks) == running
            if self._check_pickup(meter):
                meters.append(meter._replace(pickup_ticks=self._pickups[tick].ticks))
            elif not (is_restated and running.pickup_ticks):  # inside a bar, that begins no new one
                meters.append(meter)
        song = song.with_meters(meters)
        # What was written from a MIDI file is a recording, which may stop anywhere.
        if self._meters and not (song.midi_mix or song.dialect == "pttl" or self._report.failed):
            warn_of_broken_bars(self._report, self._log, song)
        return song

    def _check_pickup(self, meter: Meter) -> bool:
        """Return whether a pickup is stated where a meter begins. Report one that is too long."""
        if not (pickup := self._pickups.get(meter.tick)):
            return False
        following = self._meters.get(meter.tick + pickup.ticks, meter)
        has_own_signature = meter.tick == 0 and pickup.ticks == meter.bar_ticks  # see `BarMap`
        if pickup.ticks < (following if has_own_signature else meter).bar_ticks:
            return True
        message = f"a pickup must be shorter than a bar of {format_meter(meter)}"
        self._report.bad_value(pickup.word.offset, message, "it counts quarter notes")
        self._ignored.append(f"pickup {pickup.word.text}")
        return False

    def _tick_after(self, name: Token) -> Ticks | None:
        """Return the tick at which the block after a directive begins, or None if none does."""
        if self._log.is_before_all(name.offset):
            return 0
        blocks = self._log.blocks
        index = bisect_left(blocks, name.offset, key=attrgetter("offset"))
        if index == len(blocks):
            return None
        if name.offset < blocks[index - 1].end_offset:
            message = (
                f"this stands inside a block or a repeat, so the {name.normalized} comes later"
            )
            self._report.warn(name.offset, message, "end the notes above it with ';'")
        return blocks[index].tick


def format_meter(meter: Meter) -> str:
    """Return a meter as a directive has it: `6/8`, or `3.5` if it is no time signature."""
    if meter.numerator % 1 == 0 and meter.numerator <= MAX_NUMERATOR:
        return f"{meter.numerator:.0f}/{meter.denominator}"
    return format_number(min(max(float(meter.bar_ticks / TICKS_PER_BEAT), METERS[0]), METERS[1]))


def _only_word(name: Token, arguments: list[Token]) -> Token:
    word, *surplus = arguments or [Token("", name.end)]
    if surplus:
        raise BadValue(surplus[0], f"expected nothing more after the {name.normalized}'s number")
    return word


def _meter_in(word: Token) -> Meter:
    signature = _FRACTION.fullmatch(word.text)
    if not signature:
        hint = "write a time signature, such as 3/4 or 6/8"
        return Meter(0, number_in_word(word, "meter", METERS, hint=hint))
    numerator, denominator = map(int, signature.groups())
    if not (1 <= numerator <= MAX_NUMERATOR and denominator in NOTE_VALUES):
        hint = f"it is 1 to {MAX_NUMERATOR} over 1, 2, 4, 8 and so on, up to {NOTE_VALUES[-1]}"
        raise BadValue(word, f"expected a time signature, not {quoted(word.text)}", hint)
    return Meter(0, numerator, denominator)
