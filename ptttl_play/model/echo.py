"""Work out how often, how far apart and how loud the track setting `echo` repeats a note."""

from __future__ import annotations

from functools import lru_cache
from math import floor, log
from typing import NamedTuple

from .errors import in_range
from .instrument import SETTINGS, Instrument, value_of
from .ticks import TICKS_PER_BEAT

_LOWEST_LEVEL = 0.000999  # just under -60 dB: a quieter echo counts as inaudible


class Echo(NamedTuple):
    """One echo of a note: how long after the note it comes, and its share of the note's level."""

    delay_ticks: float
    level: float


def echoes_of(instrument: Instrument) -> tuple[Echo, ...]:
    """Return the echoes that follow each note of an instrument, in order. There may be none."""
    if not instrument.echo:
        return ()
    return _echoes(instrument.echo, value_of(instrument, "echo_beats"))


def last_echo_ticks(instrument: Instrument) -> float:
    """Return the delay of an instrument's last echo, or 0 if it has none."""
    echoes = echoes_of(instrument)
    return echoes[-1].delay_ticks if echoes else 0.0


def echo_beats_at_other_tempo(instrument: Instrument, ratio: float) -> float:
    """Return the `echo_beats` that keeps an echo's time if the tempo is multiplied by `ratio`.

    Raises:
        ValueError: That is more or less than `echo_beats` can be.
    """
    beats = value_of(instrument, "echo_beats") * ratio
    return in_range("at the new tempo, echo_beats", beats, *SETTINGS["echo_beats"].range)


@lru_cache(maxsize=64)
def _echoes(share: float, beats_apart: float) -> tuple[Echo, ...]:
    count = floor(log(_LOWEST_LEVEL) / log(share))
    return tuple(Echo(n * beats_apart * TICKS_PER_BEAT, share**n) for n in range(1, count + 1))
