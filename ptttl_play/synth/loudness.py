"""Choose the gain of a song's notes, so that the song is loud and does not clip.

A *simple* song has up to four tracks with notes, no chords, and no `Song.midi_mix` (which is set
for songs from MIDI files). Its tracks divide the available peak level equally. That would make
other songs too quiet or too loud, so their gain comes from an estimate of what really sounds
together. The estimate is made from the notes, without rendering them. Loudness is measured as RMS
(root mean square), and power is its square.

A MIDI file may have one moment that is far louder than the rest. Rather than make the whole song
quiet for it, the notes of that moment are turned down.

The gain depends on the song alone, so muting one track does not change the others.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.curve import between
from ..model.drums import KIT, Drum, kit_key
from ..model.instrument import instrument_gain, value_of
from ..timeline.timeline import TimedNote, Timeline, notes_between, whole_song
from .wavetable import MAX_CREST_FACTOR

LIMITER_THRESHOLD = 0.9  # the soft limiter in engine.py leaves samples up to this level alone

# Up to this many tracks get an equal part of the threshold, so their peaks add up to no more.
_MAX_SIMPLE_TRACKS = 4
_MIN_TRACK_DIVISOR = 1.2  # even a lone track stays a little under the threshold

# A song that is not simple aims at this mean RMS, or less if its loudest moment would pass the max.
_TARGET_MEAN_RMS = 0.15
_MAX_RMS = 0.25
_SILENCE_POWER_RATIO = 1000  # windows 30 dB or more under the loudest are left out of the mean

# However loud its loudest moment, a MIDI file reaches this RMS in the loudest tenth of its time.
_LEAST_FORTE_RMS = 0.085
_FORTE_QUANTILE = 0.9
_LOUD_MOMENT_RMS = 0.17  # under the max, as such a moment is often a chord whose peaks coincide
_MAX_MIDI_GAIN = 10_000.0  # enough for a file whose every velocity is 1

_WINDOW_SECONDS = 0.05  # power is estimated once for each window
_MAX_WINDOWS = 20_000  # a very long song gets longer windows

# A drum decays fast, so it counts as a steady sound for only its first fifth, at a lower level.
_DRUM_LENGTH_DIVISOR = 5
_DRUM_MEAN_LEVEL = 0.6


class Gains(NamedTuple):
    """The gains of a song's notes.

    Attributes:
        song: The RMS that a note has at full level and volume.
        loud_notes: For each track, a factor below 1 for each note that would be too loud, by its
            `TimedNote.number`.
    """

    song: float
    loud_notes: list[dict[int, float]]


def gains_of(timeline: Timeline) -> Gains:
    """Work out the gains of a song's notes."""
    whole = whole_song(timeline)  # so that the caller's options do not affect the gain
    song = whole.song
    loud_notes: list[dict[int, float]] = [{} for _ in song.tracks]
    sounding = [track for track in song.tracks if track.distinct]
    divisor = max(min(len(sounding), _MAX_SIMPLE_TRACKS), _MIN_TRACK_DIVISOR)
    simple_gain = LIMITER_THRESHOLD / MAX_CREST_FACTOR / divisor
    has_chords = any(track.has_chords for track in sounding)
    if len(sounding) <= _MAX_SIMPLE_TRACKS and not (has_chords or song.midi_mix):
        return Gains(simple_gain, loud_notes)
    power = _estimate_power(whole)
    if not power.any():
        return Gains(simple_gain, loud_notes)
    mean_power = power[power > power.max() / _SILENCE_POWER_RATIO].mean()
    target_gain, safe_gain = _TARGET_MEAN_RMS / sqrt(mean_power), _MAX_RMS / sqrt(power.max())
    gain = min(target_gain, safe_gain)
    if not song.midi_mix:  # its volumes were set by ear, so a quiet one is not boosted
        return Gains(min(gain, simple_gain), loud_notes)
    forte_power = np.quantile(power[power > 0], _FORTE_QUANTILE)
    gain = min(max(gain, _LEAST_FORTE_RMS / sqrt(forte_power)), _MAX_MIDI_GAIN)
    if gain > safe_gain:
        if timeline.song is not song:  # its loops are written out, so it has more notes
            whole = replace(whole, song=timeline.song)
            power = _estimate_power(whole)
        rms = gain * np.sqrt(power)
        for note, windows in _notes_in_windows(whole):
            if rms[windows.start] > _MAX_RMS:  # a note that was there before is not the cause
                loud_notes[note.track][note.number] = _LOUD_MOMENT_RMS / float(rms[windows].max())
    return Gains(gain, loud_notes)


def _estimate_power(whole: Timeline) -> NDArray[np.float64]:
    """Estimate the power of the whole song in each window of time, at a gain of 1."""
    silence = np.zeros(int(whole.duration / _window_seconds(whole)) + 2)
    # Notes of one pitch add up in amplitude, and different pitches add up in power.
    amplitudes_by_pitch = defaultdict[int, NDArray[np.float64]](silence.copy)
    for note, windows in _notes_in_windows(whole):
        pitch = -note.note if note.instrument.wave == "drums" else note.note  # to keep them apart
        amplitudes_by_pitch[pitch][windows] += _mean_amplitude(note, whole)
    return sum((amplitudes**2 for amplitudes in amplitudes_by_pitch.values()), silence)


def _window_seconds(whole: Timeline) -> float:
    return max(_WINDOW_SECONDS, whole.duration / _MAX_WINDOWS)


def _notes_in_windows(whole: Timeline) -> Iterator[tuple[TimedNote, slice]]:
    """Yield each note, and the windows in which it counts."""
    window_seconds = _window_seconds(whole)
    for track in whole.tracks:
        for note in notes_between(whole, track, 0, whole.duration):
            seconds = note.duration
            if note.instrument.wave == "drums":
                seconds = _drum_of(note, whole).seconds / _DRUM_LENGTH_DIVISOR
            first = int(note.start / window_seconds)
            yield note, slice(first, max(first + 1, int((note.start + seconds) / window_seconds)))


def _drum_of(note: TimedNote, whole: Timeline) -> Drum:
    return KIT[kit_key(note.note, whole.song.midi_mix)]


def _mean_amplitude(note: TimedNote, whole: Timeline) -> float:
    """Estimate a note's amplitude, averaged over its envelope. A swell counts at its loudest."""
    instrument = note.instrument
    volume = None
    if curve := whole.curves[note.track].volume:
        start_tick, end_tick = (whole.ticks(note.start + each) for each in (0, note.duration))
        volume = max(value for _, value in between(curve, start_tick + 0.5, end_tick - 0.5))
    level = note.level * instrument_gain(instrument, whole.song.midi_mix, volume)
    if instrument.wave == "drums":
        return level * _drum_of(note, whole).gain * _DRUM_MEAN_LEVEL
    sustain = value_of(instrument, "sustain")
    decay_seconds = value_of(instrument, "decay") / 1000
    # A note much shorter than its decay stays near full level, and a long one near `sustain`.
    return level * (sustain + (1 - sustain) * decay_seconds / (decay_seconds + 2 * note.duration))
