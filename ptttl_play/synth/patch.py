"""An instrument with every default filled in."""

from __future__ import annotations

from functools import lru_cache
from math import sqrt
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ..model.drums import DRUM_CHANNEL
from ..model.instrument import (
    ATTACK_MS,
    DECAY_MS,
    SHORTEST_RAMP_MS,
    SUSTAIN,
    Instrument,
    Wave,
    arpeggio_rate_hz,
    release_of,
    ring_seconds,
)
from ..timeline.timeline import Timeline
from .loudness import note_gain, volume_of


class Tone(NamedTuple):
    """What shapes the samples of every note of an instrument."""

    wave: str | Wave
    attack_frames: int
    decay_frames: int
    sustain: float
    release_ms: float | None  # not in frames, as it depends on the note
    arpeggio: tuple[float, ...]
    arpeggio_frames: float  # of one step
    vibrato_delay_frames: int


class Sides(NamedTuple):
    """The gains of the two speakers."""

    left: float = 1.0
    right: float = 1.0


class Patch(NamedTuple):
    tone: Tone
    gain: float
    sides: Sides
    noise_drums: bool  # a note's number names a drum, which is played as noise


class TrackPatches(NamedTuple):
    by_change: dict[Instrument | None, Patch]  # by a written note's `instrument`
    ring_seconds: float


_known: WeakKeyDictionary[Timeline, dict[int, list[TrackPatches]]] = WeakKeyDictionary()


def patches_of(timeline: Timeline, rate: int) -> list[TrackPatches]:
    by_rate = _known.setdefault(timeline, {})
    if rate not in by_rate:
        by_rate[rate] = _all_patches(timeline, rate)
    return by_rate[rate]


def noise_drum_hz(note: int, frequency: float) -> float:
    """How bright the noise is for a General MIDI drum: kicks, toms, snares, and then cymbals."""
    if note in (35, 36):
        return 30.0
    if note in (41, 43, 45, 47, 48, 50):
        return frequency
    if 37 <= note <= 40:
        return 600.0
    return 2400.0 if 42 <= note <= 59 else frequency


def _all_patches(timeline: Timeline, rate: int) -> list[TrackPatches]:
    song, gain = timeline.song, note_gain(timeline) * timeline.volume
    pitched = [
        index
        for index, track in enumerate(song.tracks)
        if track.distinct and timeline.instruments[index].wave not in ("noise", "drums")
    ]
    found = []
    for index, instruments in enumerate(timeline.instruments_by_change):
        wave = _default_wave(index, pitched)
        patches = {
            c: _patch(each, wave, gain, song.midi_mix, rate) for c, each in instruments.items()
        }
        found.append(TrackPatches(patches, max(map(ring_seconds, instruments.values()))))
    return found


def _default_wave(track: int, pitched: list[int]) -> str:
    """A square lead, thinner pulses inside and a triangle bass, as on an 8-bit console."""
    if len(pitched) >= 3 and track == pitched[-1]:
        return "triangle"
    return "square" if pitched[:1] == [track] else "pulse25"


@lru_cache(maxsize=256)
def _patch(chosen: Instrument, usual_wave: str, gain: float, midi_mix: bool, rate: int) -> Patch:
    def frames(milliseconds: float | None, default: float) -> int:
        chosen_ms = default if milliseconds is None else milliseconds
        return round(max(chosen_ms, SHORTEST_RAMP_MS) * rate / 1000)

    tone = Tone(
        chosen.wave or usual_wave,
        frames(chosen.attack, ATTACK_MS),
        frames(chosen.decay, DECAY_MS),
        SUSTAIN if chosen.sustain is None else chosen.sustain,
        chosen.release,
        chosen.arpeggio if chosen.arpeggio and any(chosen.arpeggio) else (),
        rate / arpeggio_rate_hz(chosen),
        round((chosen.vibrato_delay or 0) * rate / 1000),
    )
    release = release_of(chosen.release, 1, legato=True).fade_seconds
    piling_up = sqrt(1 + max(0.0, release - 0.012))  # long releases add to the notes after them
    pan = chosen.pan or 0
    left, right = min(1.0, 1 - pan), min(1.0, 1 + pan)
    same_power = sqrt(2 / (left**2 + right**2)) if midi_mix else 1  # as a synth pans
    return Patch(
        tone,
        gain * volume_of(chosen, midi_mix) / piling_up,
        Sides(left * same_power, right * same_power),
        noise_drums=chosen.channel == DRUM_CHANNEL and chosen.wave == "noise",
    )
