"""The level of one note, such that the whole song is loud and does not clip.

It follows from the song alone, so a mute changes no other track.
"""

from __future__ import annotations

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ..model.drums import drum_for_key
from ..model.instrument import DECAY_MS, SUSTAIN, Instrument
from ..timeline.timeline import TimedNote, Timeline
from .wavetable import CREST

HEADROOM = 0.9  # above this, the limiter sets in

_CHIP_TRACKS = 4  # up to this many share the headroom equally, and so can never pass it
_MEAN_RMS, _LOUDEST_RMS = 0.15, 0.25  # what a song of more is brought to
_MOST_MIDI_GAIN = 10_000.0  # enough for a file whose every velocity is 1
_USUAL_MIDI_LEVEL = 100 / 127
_STEP_SECONDS = 0.05
_MOST_STEPS = 20_000


def note_gain(timeline: Timeline) -> float:
    """The RMS of a note at full level and volume."""
    song = timeline.song
    sounding = [track for track in song.tracks if track.distinct]
    chip_share = HEADROOM / CREST / max(min(len(sounding), _CHIP_TRACKS), 1.2)
    chords = any(track.has_chords for track in sounding)
    if len(sounding) <= _CHIP_TRACKS and not (chords or song.midi_mix):
        return chip_share
    power = _power(timeline)
    if not power.any():
        return chip_share
    mean = power[power > power.max() / 1000].mean()
    gain = min(_MEAN_RMS / sqrt(mean), _LOUDEST_RMS / sqrt(power.max()))
    # The author of a written song has set its volumes by ear. A MIDI file's could be anything.
    return min(gain, _MOST_MIDI_GAIN if song.midi_mix else chip_share)


def volume_of(instrument: Instrument, midi_mix: bool) -> float:
    """As amplitude. A General MIDI synth squares both its volume and the velocity."""
    if not midi_mix:
        return 1.0 if instrument.volume is None else instrument.volume
    volume = _USUAL_MIDI_LEVEL if instrument.volume is None else instrument.volume
    velocity = instrument.velocity / 127 if instrument.velocity else _USUAL_MIDI_LEVEL
    return (volume * velocity) ** 2


def _power(timeline: Timeline) -> NDArray[np.float64]:
    """The power of what sounds together, step by step through the song, at a gain of 1."""
    whole = Timeline(
        timeline.song, 1, 0, 1, timeline.overrides, tuple(range(len(timeline.overrides)))
    )
    step = max(_STEP_SECONDS, whole.duration / _MOST_STEPS)
    size = int(whole.duration / step) + 2
    by_pitch: dict[int, NDArray[np.float64]] = {}  # a unison adds up in amplitude
    for track in whole.tracks:
        for note in whole.between(track, 0, whole.duration):
            drums = note.instrument.wave == "drums"
            seconds = drum_for_key(note.note).seconds / 5 if drums else note.duration
            first = int(note.start / step)
            last = max(first + 1, int((note.start + seconds) / step))
            pitch = -note.note if drums else note.note
            if pitch not in by_pitch:
                by_pitch[pitch] = np.zeros(size)
            by_pitch[pitch][first:last] += _amplitude(note, timeline.song.midi_mix)
    return sum((amplitudes**2 for amplitudes in by_pitch.values()), np.zeros(size))


def _amplitude(note: TimedNote, midi_mix: bool) -> float:
    """Its envelope's mean is guessed from how much of the note the decay takes."""
    instrument, level = note.instrument, note.level * volume_of(note.instrument, midi_mix)
    if instrument.wave == "drums":
        return level * drum_for_key(note.note).gain * 0.6
    sustain = SUSTAIN if instrument.sustain is None else instrument.sustain
    decay_seconds = (DECAY_MS if instrument.decay is None else instrument.decay) / 1000
    return level * (sustain + (1 - sustain) * decay_seconds / (decay_seconds + 2 * note.duration))
