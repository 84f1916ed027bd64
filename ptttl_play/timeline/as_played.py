"""Turn a timeline back into a song, with the caller's options written into it."""

from __future__ import annotations

from dataclasses import replace

from ..editing.sound import default_waves_of, with_waves
from ..editing.transposing import transposed
from ..model.instrument import Instrument, effective_instrument, settings_that_are_set, value_of
from ..model.note import Note
from ..model.song import (
    Song,
    Track,
    lengthened,
    with_notes_changed,
    with_source,
    with_tempos,
    without_track_directives,
    written_tempos,
)
from ..model.sweeps import Change, steady_value
from ..model.unchecked import unchecked_replace
from ..model.validation import check_tempos
from .timeline import Timeline, default_waves, override_of


def song_of(timeline: Timeline) -> Song:
    """Return a valid song that sounds as a timeline does.

    A transposition by a fraction of a semitone is stored as `detune`.

    Raises:
        ValueError: The options take a note, a tempo or `detune` out of range.
    """
    semitones = round(timeline.transpose)
    song = transposed(untransposed_song_of(timeline), semitones)
    check_tempos(song.bpm, song.tempo_changes, song.midi_mix)
    if cents := round((timeline.transpose - semitones) * 100, 6):
        song = unchecked_replace(song, tracks=tuple(_detuned(each, cents) for each in song.tracks))
    return song


def untransposed_song_of(timeline: Timeline) -> Song:
    """Return a song of the played tracks, with the speed, volume and waves written into it.

    Its tempos may be out of range.
    """
    whole = timeline.song
    tracks = [_track_as_played(timeline, index, whole.tracks[index]) for index in timeline.tracks]
    # If the song's longest track is not played, a rest keeps the song at its full length.
    if max(track.starts[-1] for track in tracks) < whole.ticks:
        tracks[0] = lengthened(tracks[0], whole.ticks)
    song = unchecked_replace(whole, tracks=tuple(tracks))
    if timeline.speed != 1:
        song = with_tempos(song, [_faster(each, timeline.speed) for each in written_tempos(whole)])
    if len(tracks) < len(whole.tracks):
        waves = default_waves(timeline)
        song = with_waves(song, [waves[index] for index in timeline.tracks], default_waves_of(song))
        song = without_track_directives(song)
    return song


def _faster(tempo: Change, speed: float) -> Change:
    value, sweep_to = (bpm and bpm * speed for bpm in (tempo.value, tempo.sweep_to))
    return tempo._replace(value=value, sweep_to=sweep_to)


def _track_as_played(timeline: Timeline, index: int, track: Track) -> Track:
    """Write the timeline's volume and overrides into a track.

    `track` is the one at `index`, or one of that track's `voices`. If it changes, it loses its MIDI
    messages, which would undo the change.
    """
    override = override_of(timeline, index)
    # The caller's settings hold for the whole track, so changes to them between notes are removed.
    cleared = dict.fromkeys(settings_that_are_set(override), None)
    if not cleared and timeline.volume == 1:
        return track

    def as_played(note: Note) -> Note:
        if note.instrument is None:
            return note
        changes = replace(note.instrument, **cleared)
        if changes.volume is not None:
            changes = _with_timeline_volume(changes, timeline)
        return note._replace(instrument=changes)

    curves, factor = timeline.curves[index], _volume_factor(timeline)
    played = unchecked_replace(
        with_notes_changed(track, as_played),
        instrument=_with_timeline_volume(track.instrument | override, timeline),
        curves=curves._replace(
            volume=tuple((tick, value * factor) for tick, value in curves.volume)
        ),
    )
    voices = tuple(_track_as_played(timeline, index, voice) for voice in track.voices)
    return with_source(played, voices, messages=())


def _with_timeline_volume(instrument: Instrument, timeline: Timeline) -> Instrument:
    if timeline.volume == 1:
        return instrument
    own_volume = steady_value(instrument, "volume", timeline.song.midi_mix)
    return replace(instrument, volume=_volume_factor(timeline) * own_volume)


def _volume_factor(timeline: Timeline) -> float:
    # In a MIDI mix, the amplitude goes with the square of a track's volume.
    return float(timeline.volume**0.5) if timeline.song.midi_mix else timeline.volume


def _detuned(track: Track, cents: float) -> Track:
    def detuned(note: Note) -> Note:
        instrument = effective_instrument(track.instrument, note.instrument)
        if instrument.drums:
            return note
        detune = Instrument(detune=value_of(instrument, "detune") + cents)
        return note._replace(instrument=(note.instrument or Instrument()) | detune)

    return with_notes_changed(track, detuned)
