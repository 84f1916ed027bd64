"""Choose the gain of a song's notes, so that the song is loud and does not clip.

A *simple* song has up to four tracks with notes, no chords, and no `Song.midi_mix` (which is set
for songs from MIDI files). Its tracks divide the available peak level equally. That would make
other songs too quiet or too loud, so their gain comes from an estimate of what really sounds
together. The estimate is made from the notes, without rendering them. Loudness is measured as RMS
(root mean square), and power is its square.

The gain depends on the song alone, so muting one track does not change the others.
"""

from __future__ import annotations

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ..model.curve import between
from ..model.drums import KIT, kit_key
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

_MAX_MIDI_GAIN = 10_000.0  # enough for a file whose every velocity is 1

_WINDOW_SECONDS = 0.05  # power is estimated once for each window
_MAX_WINDOWS = 20_000  # a very long song gets longer windows

# A drum decays fast, so it counts as a steady sound for only its first fifth, at a lower level.
_DRUM_LENGTH_DIVISOR = 5
_DRUM_MEAN_LEVEL = 0.6


def note_gain(timeline: Timeline) -> float:
    """Return the RMS that a note of this song has at full level and volume."""
    whole = whole_song(timeline)  # so that the caller's options do not affect the gain
    song = whole.song
    sounding = [track for track in song.tracks if track.distinct]
    divisor = max(min(len(sounding), _MAX_SIMPLE_TRACKS), _MIN_TRACK_DIVISOR)
    simple_gain = LIMITER_THRESHOLD / MAX_CREST_FACTOR / divisor
    has_chords = any(track.has_chords for track in sounding)
    if len(sounding) <= _MAX_SIMPLE_TRACKS and not (has_chords or song.midi_mix):
        return simple_gain
    power = _estimate_power(whole)
    if not power.any():
        return simple_gain
    mean_power = power[power > power.max() / _SILENCE_POWER_RATIO].mean()
    gain = min(_TARGET_MEAN_RMS / sqrt(mean_power), _MAX_RMS / sqrt(power.max()))
    # The volumes of a song in text notation were set by ear, so a quiet one is not boosted.
    # Those of a MIDI file could be anything, so it may be.
    return min(gain, _MAX_MIDI_GAIN if song.midi_mix else simple_gain)


def _estimate_power(whole: Timeline) -> NDArray[np.float64]:
    """Estimate the power of the whole song in each window of time, at a gain of 1."""
    window_seconds = max(_WINDOW_SECONDS, whole.duration / _MAX_WINDOWS)
    windows = int(whole.duration / window_seconds) + 2
    # Notes of one pitch add up in amplitude, and different pitches add up in power.
    amplitudes_by_pitch: dict[int, NDArray[np.float64]] = {}
    for track in whole.tracks:
        for note in notes_between(whole, track, 0, whole.duration):
            if note.instrument.wave == "drums":
                pitch = -note.note  # negative, to keep drums apart from pitched notes
                seconds = KIT[kit_key(note.note, whole.song.midi_mix)].seconds / _DRUM_LENGTH_DIVISOR
            else:
                pitch = note.note
                seconds = note.duration
            first = int(note.start / window_seconds)
            end = max(first + 1, int((note.start + seconds) / window_seconds))
            if pitch not in amplitudes_by_pitch:
                amplitudes_by_pitch[pitch] = np.zeros(windows)
            amplitudes_by_pitch[pitch][first:end] += _mean_amplitude(note, whole)
    return sum((amplitudes**2 for amplitudes in amplitudes_by_pitch.values()), np.zeros(windows))


def _mean_amplitude(note: TimedNote, whole: Timeline) -> float:
    """Estimate a note's amplitude, averaged over its envelope. A swell counts at its loudest."""
    instrument = note.instrument
    volume = None
    if curve := whole.curves[note.track].volume:
        start_tick, end_tick = (whole.ticks(note.start + each) for each in (0, note.duration))
        volume = max(value for _, value in between(curve, start_tick + 0.5, end_tick - 0.5))
    level = note.level * instrument_gain(instrument, whole.song.midi_mix, volume)
    if instrument.wave == "drums":
        return level * KIT[kit_key(note.note, whole.song.midi_mix)].gain * _DRUM_MEAN_LEVEL
    sustain = value_of(instrument, "sustain")
    decay_seconds = value_of(instrument, "decay") / 1000
    # A note much shorter than its decay stays near full level, and a long one near `sustain`.
    return level * (sustain + (1 - sustain) * decay_seconds / (decay_seconds + 2 * note.duration))
