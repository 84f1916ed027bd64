"""Keep the sound of a track when it becomes part of another song.

Two things about a track's sound depend on its song. A track that names no wave gets one by its
place among the others, and `Song.midi_mix` decides what its volume and its drums' numbers mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from math import sqrt

from ..model.curve import tidied
from ..model.drums import kit_key
from ..model.instrument import DEFAULT_MIDI_LEVEL, Instrument, effective_instrument
from ..model.note import Note
from ..model.song import Song, Track, with_notes_changed, with_source
from ..model.sweeps import TickCurve, rounded
from ..model.ticks import exact
from ..model.unchecked import unchecked_replace

# A sweep of the amplitude is not a straight line of MIDI volumes, so it becomes 16 short ones.
_SWEEP_SHARES = [Fraction(step, 16) for step in range(1, 17)]


def default_waves_of(song: Song, instruments: Sequence[Instrument] = ()) -> list[str]:
    """Return, for each track, the wave that it has if neither the song nor the caller names one.

    As on an 8-bit console, the lead is a square, the inner parts are thinner pulses, and the bass
    is a triangle. The last pitched track is the bass only if there are three or more.
    `instruments` takes the place of the tracks' own, if the caller has overridden those.
    """
    instruments = instruments or [track.instrument for track in song.tracks]
    waves = ["pulse25"] * len(song.tracks)
    pitched_tracks = [
        index
        for index, track in enumerate(song.tracks)
        if track.distinct and instruments[index].wave not in ("noise", "drums")
    ]
    if pitched_tracks:
        waves[pitched_tracks[0]] = "square"
    if len(pitched_tracks) >= 3:
        waves[pitched_tracks[-1]] = "triangle"
    return waves


def with_waves(song: Song, waves: Sequence[str], defaults: Sequence[str] = ()) -> Song:
    """Give each track that names no wave the one in `waves`.

    A track is left as it is if that wave is its default anyway, according to `defaults`.
    """
    tracks = []
    for index, (track, wave) in enumerate(zip(song.tracks, waves, strict=True)):
        has_it_anyway = defaults and defaults[index] == wave
        if track.distinct and track.instrument.wave is None and not has_it_anyway:
            named = unchecked_replace(track, instrument=replace(track.instrument, wave=wave))
            track = with_source(named, track.voices, track.messages)
        tracks.append(track)
    return unchecked_replace(song, tracks=tuple(tracks))


def on_any_channel(track: Track) -> Track:
    """Return a track without its MIDI channel and messages, unless it plays drums."""
    if track.instrument.drums:
        return track
    freed = unchecked_replace(track, instrument=replace(track.instrument, channel=None))
    return with_source(freed, track.voices, messages=())


def with_common_mix(songs: Sequence[Song]) -> list[Song]:
    """If any of the songs has `midi_mix`, convert the others to it, with the same balance."""
    if not any(song.midi_mix for song in songs):
        return list(songs)
    return [
        song
        if song.midi_mix
        else unchecked_replace(song, tracks=tuple(map(_in_midi_mix, song.tracks)), midi_mix=True)
        for song in songs
    ]


def _in_midi_mix(track: Track) -> Track:
    def converted(note: Note) -> Note:
        assert note.note is not None
        if effective_instrument(track.instrument, note.instrument).wave == "drums":
            note = note._replace(note=kit_key(note.note, midi_mix=False))
        return note._replace(instrument=note.instrument and _with_midi_volume(note.instrument))

    return unchecked_replace(
        with_notes_changed(track, converted),
        instrument=_with_midi_volume(track.instrument),
        curves=track.curves._replace(volume=_in_midi_volumes(track.curves.volume)),
    )


def _with_midi_volume(instrument: Instrument) -> Instrument:
    volume = instrument.volume
    return instrument if volume is None else replace(instrument, volume=_midi_volume(volume))


def _in_midi_volumes(curve: TickCurve) -> TickCurve:
    points = list(curve[:1])
    for (start, old), (end, new) in pairwise(curve):
        points += (
            (exact(start + (end - start) * share), old + (new - old) * float(share))
            for share in _SWEEP_SHARES
        )
    return tidied((tick, _midi_volume(max(0, amplitude))) for tick, amplitude in points)


def _midi_volume(amplitude: float) -> float:
    """Convert an amplitude to a MIDI volume. The default of 1 becomes the default of 100/127."""
    return rounded(sqrt(amplitude) * DEFAULT_MIDI_LEVEL)
