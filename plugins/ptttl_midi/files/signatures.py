"""Convert between a MIDI file's time signatures and a song's meters.

A file has no pickups. Each of its signatures begins a new bar, so a pickup is written as a short
bar with a signature of its own, such as 1/8 before 4/4. Both kinds are held in a `Meter` here.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import ceil

from ptttl_play import TICKS_PER_BEAT, Meter, Song

from .markers import Ticks

_MAX_NUMERATOR = 255
_DENOMINATORS = (1, 2, 4, 8, 16, 32, 64, 128)


def meters_of(signatures: Sequence[Meter]) -> list[Meter]:
    """Return the meters of a file's signatures, in which a short first bar is a pickup."""
    by_tick = {
        signature.tick: signature
        for signature in [Meter(0, 4), *signatures]
        if signature.numerator and signature.denominator in _DENOMINATORS
    }
    first, *later = by_tick.values()
    if not later or later[0].tick > first.bar_ticks or later[0].tick >= later[0].bar_ticks:
        return [first, *later]
    pickup_ticks = later[0].tick
    if first == _signature_for(0, pickup_ticks):  # the one that we would write for it anyway
        first, *later = later
    return [first._replace(tick=0, pickup_ticks=pickup_ticks), *later]


def signatures_of(song: Song, stretch: int) -> list[Meter]:
    """Return the signatures of a song, for a file with `stretch` ticks to each of the song's."""
    signatures: list[Meter] = []
    end_ticks = [*(meter.tick for meter in song.meters[1:]), song.ticks]
    for meter, end_tick in zip(song.meters, end_ticks, strict=True):
        bar_line = min(meter.tick + meter.pickup_ticks, end_tick)
        whole = meter._replace(tick=bar_line * stretch, pickup_ticks=0)
        if stretch > 1 or meter.numerator % 1 or meter.numerator > _MAX_NUMERATOR:
            whole = _signature_for(whole.tick, meter.bar_ticks * stretch)
        if meter.pickup_ticks and signatures:
            _extend_last_bar(signatures, meter.tick * stretch, whole.tick)
        elif meter.pickup_ticks:
            short = _signature_for(0, whole.tick)
            is_exact = short.bar_ticks == whole.tick and bar_line < end_tick
            signatures.append(short if is_exact else whole._replace(tick=0))  # ends early
        if bar_line < end_tick or not signatures:
            signatures.append(whole)
    return signatures


def _extend_last_bar(signatures: list[Meter], from_tick: Ticks, to_tick: Ticks) -> None:
    """Make a pickup within a song a part of the bar before it, so that no bar is added."""
    last = signatures[-1]
    start_tick = from_tick - ((from_tick - last.tick) % last.bar_ticks or last.bar_ticks)
    if to_tick - start_tick != last.bar_ticks:
        if start_tick == last.tick:
            signatures.pop()
        signatures.append(_signature_for(start_tick, to_tick - start_tick))


def _signature_for(tick: Ticks, bar_ticks: Ticks) -> Meter:
    """Return the simplest signature for a bar, such as 3/4 or 7/8. If none fits, it is too long."""
    quarter_notes = Fraction(bar_ticks, TICKS_PER_BEAT)
    best = Meter(tick, _MAX_NUMERATOR, 1)
    for denominator in _DENOMINATORS:
        numerator = quarter_notes * denominator / 4
        if numerator > _MAX_NUMERATOR:
            break
        best = Meter(tick, ceil(numerator), denominator)
        if numerator.denominator == 1 and denominator >= 4:  # to write 4/4, and not 1/1
            break
    return best
