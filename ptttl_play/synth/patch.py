"""A track's instrument with every default filled in."""

from __future__ import annotations

from functools import lru_cache
from math import sqrt
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ..instrument import DRUM_CHANNEL, SHORTEST_RAMP_MS, Instrument, Wave, release_of, settings_of
from ..timeline import Timeline
from .waves import CREST

HEADROOM = 0.9  # all tracks at their peaks together reach this

_DEFAULT: dict[str, Any] = {"attack": 3, "decay": 120, "sustain": 0.7, "volume": 1, "pan": 0}


class Tone(NamedTuple):
    """What shapes the samples of every note on a track."""

    wave: str | Wave
    attack: int  # samples
    decay: int
    sustain: float
    release: float | None  # milliseconds, as it depends on the note
    gain: float


class Patch(NamedTuple):
    tone: Tone
    sides: tuple[float, float]  # the gains of left and right
    release: float  # the longest, in seconds
    overlaps: bool  # whether a note can still ring when the next begins
    drums: bool  # note numbers name General MIDI drums


_known: WeakKeyDictionary[Timeline, dict[int, list[Patch]]] = WeakKeyDictionary()


def patches_of(timeline: Timeline, rate: int) -> list[Patch]:
    """A patch per track. Levels follow from the song alone, so a mute changes no other track."""
    by_rate = _known.setdefault(timeline, {})
    if rate not in by_rate:
        tracks = timeline.song.tracks
        sounding = [index for index, track in enumerate(tracks) if track.distinct]
        share = HEADROOM / CREST / max(len(sounding), 1.2) * timeline.volume
        pitched = [index for index in sounding if timeline.instruments[index].wave != "noise"]
        by_rate[rate] = [
            _patch(
                _default_wave(index, pitched),
                instrument,
                any(note.style == "c" for note in tracks[index].distinct),
                share,
                rate,
            )
            for index, instrument in enumerate(timeline.instruments)
        ]
    return by_rate[rate]


def _default_wave(track: int, pitched: list[int]) -> str:
    """A square lead, thinner pulses inside and a triangle bass, as on an 8-bit console."""
    if len(pitched) >= 3 and track == pitched[-1]:
        return "triangle"
    return "square" if pitched[:1] == [track] else "pulse25"


@lru_cache(maxsize=256)
def _patch(wave: str, chosen: Instrument, legato: bool, share: float, rate: int) -> Patch:
    full = {**_DEFAULT, "wave": wave, **settings_of(chosen)}
    release = release_of(chosen.release, 1, True)[1]
    overlap = sqrt(1 + max(0.0, release - 0.012))  # long releases pile up on the notes after them
    attack, decay = (max(full[key], SHORTEST_RAMP_MS) * rate / 1000 for key in ("attack", "decay"))
    gain = share * full["volume"] / overlap
    tone = Tone(full["wave"], round(attack), round(decay), full["sustain"], chosen.release, gain)
    sides = (min(1.0, 1 - full["pan"]), min(1.0, 1 + full["pan"]))
    drums = chosen.channel == DRUM_CHANNEL and chosen.wave == "noise"
    return Patch(tone, sides, release, legato or overlap > 1, drums)


def drum_frequency(note: int, frequency: float) -> float:
    """How bright the noise is for a General MIDI drum: kicks, toms, snares, and then cymbals."""
    if note in (35, 36):
        return 30.0
    if note in (41, 43, 45, 47, 48, 50):
        return frequency
    if 37 <= note <= 40:
        return 600.0
    return 2400.0 if 42 <= note <= 59 else frequency
