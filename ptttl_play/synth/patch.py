"""Turn instruments into patches, the form in which the synthesizer uses them.

An `Instrument` holds only the settings that someone chose, with times in milliseconds. A `Patch`
has the defaults filled in, its times in frames, and its final gain.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from math import log2, sqrt
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..model.drums import DRUM_CHANNEL, KICKS
from ..model.instrument import (
    GAP_MS,
    SHORTEST_RAMP_MS,
    Instrument,
    instrument_gain,
    release_of,
    ring_seconds,
    value_of,
)
from ..model.sweeps import curves_that_are_set
from ..model.ticks import Ticks
from ..model.wave import Wave
from ..timeline.timeline import Timeline, default_waves
from ..transport.movement import steps_of
from .loudness import gains_of
from .lowpass import sweep_margin_frames

_DEFAULT_RELEASE_SECONDS = GAP_MS / 1000  # a release this short fits in the gap between notes
_NEUTRAL: dict[str, Any] = {"volume": 1, "pan": 0, "cutoff": None}

# General MIDI drum keys.
_TOMS = (41, 43, 45, 47, 48, 50)
_SNARES = range(37, 41)  # with the side stick and the clap
_CYMBALS = range(42, 60)  # with the hi-hats and some small percussion; the toms lie among them


class Timbre(NamedTuple):
    """The settings that shape each note's samples, such as its wave, envelope and filter."""

    wave: str | Wave
    attack_frames: int
    decay_frames: int
    sustain: float  # a level, from 0 to 1
    release_ms: float | None  # not in frames, as the real release depends on the note
    arpeggio: tuple[float, ...]  # in semitones, or empty
    arpeggio_step_frames: float
    vibrato_delay_frames: int
    cutoff_hz: float | None


class StereoGains(NamedTuple):
    """A pan position, as the gains of the two speakers."""

    left: float
    right: float


CENTRE = StereoGains(left=1.0, right=1.0)


class Patch(NamedTuple):
    """An instrument that is ready for the synthesizer, in one song and at one sample rate."""

    timbre: Timbre
    gain: float  # of a note at full level
    pan: StereoGains
    noise_drums: bool  # whether a note's number names a drum, which is played as noise


class TrackPatches(NamedTuple):
    """The patches of one track, which has several if its settings change between notes."""

    by_change: dict[Instrument | None, Patch]  # by `Note.instrument`, the change of settings
    tail_seconds: float  # the longest that any of its notes is heard after its end
    cutoff_changes: bool  # whether its notes have several cutoffs
    steps: list[list[Ticks]] | None  # from `steps_of`, if it has any curves
    sweep_margin: int  # the frames that its filter needs if its cutoff has a curve, or else 0
    loud_notes: dict[int, float]  # as in `Gains`


# By timeline and then by sample rate. An entry goes when its timeline does.
_patch_cache: WeakKeyDictionary[Timeline, dict[int, list[TrackPatches]]] = WeakKeyDictionary()


def patches_of(timeline: Timeline, sample_rate: int) -> list[TrackPatches]:
    """Return the patches of each track of a song. The result is cached."""
    by_rate = _patch_cache.setdefault(timeline, {})
    if sample_rate not in by_rate:
        by_rate[sample_rate] = _make_all_patches(timeline, sample_rate)
    return by_rate[sample_rate]


def noise_drum_hz(note: int, frequency: float) -> float:
    """Return the pitch of the noise that stands in for a General MIDI drum. Higher is brighter.

    Toms, and keys outside the basic kit, keep the note's own `frequency`.
    """
    if note in KICKS:
        return 30.0
    if note in _TOMS:
        return frequency
    if note in _SNARES:
        return 600.0
    if note in _CYMBALS:
        return 2400.0
    return frequency


def _make_all_patches(timeline: Timeline, sample_rate: int) -> list[TrackPatches]:
    song = timeline.song
    gains = gains_of(timeline)
    song_gain = gains.song * timeline.volume
    by_track = []
    waves = default_waves(timeline)
    for instruments, curves, wave, loud_notes in zip(
        timeline.instruments_by_change, timeline.curves, waves, gains.loud_notes, strict=True
    ):
        # A curve is applied to the mixed notes, which are made as if the setting did nothing.
        neutral = {key: _NEUTRAL[key] for key in curves_that_are_set(curves)}
        patches = {
            change: _make_patch(
                replace(instrument, **neutral) if neutral else instrument,
                wave,
                song_gain,
                song.midi_mix,
                sample_rate,
            )
            for change, instrument in instruments.items()
        }
        tail_seconds = max(map(ring_seconds, instruments.values()))
        cutoffs = {patch.timbre.cutoff_hz for patch in patches.values()} - {None}
        steps = steps_of(curves) if neutral else None
        margin = sweep_margin_frames((log2(hz) for _, hz in curves.cutoff), sample_rate)
        by_track.append(
            TrackPatches(patches, tail_seconds, len(cutoffs) > 1, steps, margin, loud_notes)
        )
    return by_track


@lru_cache(maxsize=256)
def _make_patch(
    instrument: Instrument, default_wave: str, song_gain: float, midi_mix: bool, sample_rate: int
) -> Patch:
    # A long release overlaps the notes after it and adds to their power, so it is turned down.
    # The 1 is a note length in seconds, which makes no difference to a legato note.
    release_seconds = release_of(instrument.release, 1, legato=True).fade_seconds
    overlap_gain = sqrt(1 + max(0.0, release_seconds - _DEFAULT_RELEASE_SECONDS))
    return Patch(
        timbre=_make_timbre(instrument, default_wave, sample_rate),
        gain=song_gain * instrument_gain(instrument, midi_mix) / overlap_gain,
        pan=StereoGains(*map(float, stereo_gains(value_of(instrument, "pan"), midi_mix))),
        noise_drums=instrument.channel == DRUM_CHANNEL and instrument.wave == "noise",
    )


def _make_timbre(instrument: Instrument, default_wave: str, sample_rate: int) -> Timbre:
    def stage_frames(setting: str) -> int:
        return round(max(value_of(instrument, setting), SHORTEST_RAMP_MS) * sample_rate / 1000)

    arpeggio = instrument.arpeggio or ()
    return Timbre(
        wave=instrument.wave or default_wave,
        attack_frames=stage_frames("attack"),
        decay_frames=stage_frames("decay"),
        sustain=value_of(instrument, "sustain"),
        release_ms=instrument.release,
        arpeggio=arpeggio if any(arpeggio) else (),  # steps that are all 0 switch it off
        arpeggio_step_frames=sample_rate / value_of(instrument, "arpeggio_rate"),
        vibrato_delay_frames=round(value_of(instrument, "vibrato_delay") * sample_rate / 1000),
        cutoff_hz=instrument.cutoff,
    )


def stereo_gains(pan: Any, constant_power: bool) -> tuple[Any, Any]:
    """Convert a pan from -1 (left) to 1, or an array of them, by turning the far speaker down.

    With `constant_power` the near speaker is turned up to make up for that, as on a MIDI synth.
    """
    left = np.minimum(1.0, 1 - pan)
    right = np.minimum(1.0, 1 + pan)
    if not constant_power:
        return left, right
    boost = np.sqrt(2 / (left**2 + right**2))
    return left * boost, right * boost
