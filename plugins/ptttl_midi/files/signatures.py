"""Convert between a MIDI file's time signatures and a song's meters.

A file has no pickups. Each of its signatures begins a new bar, so a pickup is written as a short
bar with a signature of its own, such as 1/8 before 4/4. Both kinds are held in a `Meter` here.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil

from ptttl_play import TICKS_PER_BEAT, Meter, Song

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


def signatures_of(song: Song, stretch: int) -> Iterator[Meter]:
    """Yield the signatures of a song, for a file that has `stretch` ticks to each of the song's."""
    end_ticks = [*(meter.tick for meter in song.meters[1:]), song.ticks]
    for meter, end_tick in zip(song.meters, end_ticks, strict=True):
        tick, pickup_ticks = meter.tick * stretch, meter.pickup_ticks * stretch
        whole = meter._replace(tick=tick, pickup_ticks=0)
        if stretch > 1 or meter.numerator % 1 or meter.numerator > _MAX_NUMERATOR:
            whole = _signature_for(tick, meter.bar_ticks * stretch)
        if pickup_ticks and meter.tick + meter.pickup_ticks < end_tick:
            short = _signature_for(tick, pickup_ticks)
            yield short if short.bar_ticks == pickup_ticks else whole  # which is then cut short
            whole = whole._replace(tick=tick + pickup_ticks)
        yield whole


def _signature_for(tick: int | Fraction, bar_ticks: int | Fraction) -> Meter:
    """Return the simplest signature for a bar, such as 3/4 or 7/8. An odd length is rounded up."""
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
