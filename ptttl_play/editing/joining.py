"""Join songs, so that one is played after another.

This file gives the songs the same tracks, and `splicing.py` then strings them together as it does
the sections of one song. `matching.py` decides which tracks belong together, in a `Column`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..model.bars import BarMap, Meter
from ..model.instrument import (
    Instrument,
    effective_instrument,
    settings_that_are_set,
    without_settings,
)
from ..model.limits import MAX_LOOPS
from ..model.sections import Section
from ..model.song import STRAIGHT, Song, Track, bars_of, with_notes_changed, with_source
from ..model.sweeps import Change, Curves, TickCurve, curve_of, curves_that_are_set, steady_value
from ..model.ticks import Span
from ..model.unchecked import unchecked_replace
from .loops import with_loop_spans
from .matching import Column, columns_of
from .messages import holds_words, warnings_of_lost_messages
from .pieces import Piece, map_once, pieces_in_turn
from .sound import default_waves_of, on_any_channel, with_common_mix, with_waves
from .splicing import check_total_size, strung_together


def joined(songs: Sequence[Song]) -> Song:
    """Return a song that plays these in turn, each with its own tempo, meter and sound.

    `songs` must not be empty. The result has the first one's name, and only warnings of its own.

    Raises:
        ValueError: The result would have too many notes, tracks or loops.
    """
    check_total_size(songs)
    if len(songs) == 1:
        return unchecked_replace(songs[0], warnings=())
    prepared = map_once(lambda different: _with_the_same_tracks(with_common_mix(different)), songs)
    pieces = pieces_in_turn((song, (0, song.ticks), 0) for song in prepared)
    whole = strung_together(list(_with_opening_sections(pieces))).with_meters(_meters(pieces))
    whole = unchecked_replace(
        whole,
        dialect=whole.dialect if len({song.dialect for song in songs}) == 1 else "ptttl",
        swing=whole.swing if len({song.swing for song in songs}) == 1 else STRAIGHT,
        loops=songs[-1].loops,
        plays_once=songs[-1].plays_once,
        unknown_directives=(),
    )
    return with_loop_spans(whole, _loops(pieces))


def _with_the_same_tracks(songs: list[Song]) -> list[Song]:
    """Give every song a track for each column, with the same name and opening settings in all."""
    columns = columns_of(songs)
    if not _have_the_same_waves(songs, columns):
        songs = [with_waves(song, default_waves_of(song)) for song in songs]
    keeps_messages = all(_is_one_midi_channel(songs, column) for column in columns)
    warnings = () if keeps_messages else warnings_of_lost_messages(songs, keeps_words=True)
    if not keeps_messages:
        songs = [_without_channels_of_file(song) for song in songs]
    aligned = [_aligned(songs, column, keeps_messages) for column in columns]
    return [
        unchecked_replace(
            song,
            tracks=tuple(tracks[number] for tracks in aligned),
            messages=song.messages if keeps_messages else tuple(filter(holds_words, song.messages)),
            warnings=warnings,
        )
        for number, song in enumerate(songs)
    ]


def _tracks_of(songs: list[Song], column: Column) -> list[Track]:
    return [songs[song_index].tracks[track_index] for song_index, track_index in column.items()]


def _have_the_same_waves(songs: list[Song], columns: list[Column]) -> bool:
    """Return whether joining leaves every track's default wave as it is."""
    defaults = [default_waves_of(song) for song in songs]
    for column in columns:
        waves = set()
        for song_index, track_index in column.items():
            track = songs[song_index].tracks[track_index]
            wave = track.instrument.wave or defaults[song_index][track_index]
            waves.add(wave if track.distinct else None)
        if len(column) < len(songs) or len(waves) > 1:
            return False
    return True


def _is_one_midi_channel(songs: list[Song], column: Column) -> bool:
    """Return whether a column is one channel of MIDI files, as in excerpts of the same file.

    Only then can its messages follow one another, as some of them name the channel.
    """
    tracks = _tracks_of(songs, column)
    if len(tracks) < len(songs) or not all(track.messages for track in tracks):
        return False
    return len({(track.instrument.channel, track.messages[0].port) for track in tracks}) == 1


def _without_channels_of_file(song: Song) -> Song:
    """Free a MIDI file's tracks from their channels, which another file may use differently."""
    if song.dialect != "midi":
        return song
    return unchecked_replace(song, tracks=tuple(map(on_any_channel, song.tracks)))


def _aligned(songs: list[Song], column: Column, keeps_messages: bool) -> list[Track]:
    """Return each song's track of a column, changed to have the same name and opening settings."""
    tracks = _tracks_of(songs, column)
    moving = {key for track in tracks for key in curves_that_are_set(track.curves)}
    name = next((track.name for track in tracks if track.name), None)
    silent = Track((), name, _opening_of(tracks, is_in_every_song=len(tracks) == len(songs)))
    aligned = []
    for number, song in enumerate(songs):
        track = song.tracks[column[number]] if number in column else silent
        curves = {key: _curve(track, key, song.midi_mix) for key in moving}
        new = unchecked_replace(
            _with_opening(track, silent.instrument, moving),
            name=silent.name,
            curves=Curves(**curves),
        )
        aligned.append(with_source(new, track.voices, track.messages if keeps_messages else ()))
    return aligned


def _opening_of(tracks: list[Track], is_in_every_song: bool) -> Instrument:
    """Return a joined track's opening settings: the first track's, if the others set them too.

    Any other setting goes to the notes, as a note can change a setting but cannot unset one.
    """
    sounding = [track for track in tracks if track.distinct] or tracks
    opening = {
        key: value
        for key, value in settings_that_are_set(sounding[0].instrument).items()
        if all(getattr(track.instrument, key) is not None for track in sounding)
    }
    if Instrument(**opening).drums and not is_in_every_song:
        # On MIDI, these would also hold for the other songs' drums, which share the channel.
        opening |= dict.fromkeys(("program", "bank", "volume", "pan"))
    return Instrument(**opening)


def _with_opening(track: Track, opening: Instrument, moving: set[str]) -> Track:
    """Replace a track's instrument with `opening`, and move the settings that differ to its notes.

    The `moving` settings are left out of the notes, as curves carry them.
    """
    own = settings_that_are_set(track.instrument)
    different = Instrument(**{key: own[key] for key in own if own[key] != getattr(opening, key)})
    changes = {
        old: without_settings(effective_instrument(different, old), moving) for old in track.changes
    }
    track = with_notes_changed(
        track, lambda note: note._replace(instrument=changes[note.instrument])
    )
    return unchecked_replace(track, instrument=opening)


def _curve(track: Track, key: str, midi_mix: bool) -> TickCurve:
    """Return the curve of a setting. If the track has none, one is made from its notes' values."""
    if curve := curves_that_are_set(track.curves).get(key):
        return curve
    values = {
        changes: steady_value(effective_instrument(track.instrument, changes), key, midi_mix)
        for changes in (None, *track.changes)
    }
    steps = (
        Change(tick, key, values[note.instrument])
        for tick, note in zip(track.starts, track.notes, strict=False)
        if note.note is not None
    )
    return curve_of(steps, values[None])


def _with_opening_sections(pieces: list[Piece]) -> Iterator[Piece]:
    """Begin a section with each song, unless the songs have one name and no sections at all."""
    names = {piece.song.name for piece in pieces}
    has_sections = len(names) > 1 or any(piece.song.sections for piece in pieces)
    for number, piece in enumerate(pieces, 1):
        song = piece.song
        if has_sections and not (song.sections and song.sections[0].tick == 0):
            sections = (Section(song.name or f"part {number}", 0), *song.sections)
            piece = piece._replace(song=unchecked_replace(song, sections=sections))
        yield piece


def _meters(pieces: list[Piece]) -> list[Meter]:
    """Begin a new bar with each song, except one that is only a part of a bar in the same meter."""
    meters: list[Meter] = []
    for song, span, offset, _ in pieces:
        bars = bars_of(song)
        opening = bars.opening
        is_fragment = bars.is_regular and song.ticks < opening.bar_ticks
        is_same_meter = meters and (meters[-1].numerator, meters[-1].denominator) == (
            opening.numerator,
            opening.denominator,
        )
        if not (is_fragment and is_same_meter):
            meters += bars.meters_between(*span, offset)
    return BarMap(meters).meters


def _loops(pieces: list[Piece]) -> list[Span]:
    """Return the loops to keep: all of `Song.stays`, and the last song's if it has an intro."""
    spans = []
    for piece in pieces:
        song = piece.song
        has_last_loop = piece is pieces[-1] and song.loop_tick
        own = song.loop_spans if song.stays or has_last_loop else ()
        spans += [(start + piece.offset, end + piece.offset) for start, end in own]
    if len(spans) > MAX_LOOPS:
        raise ValueError(f"the song would have more than the limit of {MAX_LOOPS} loops")
    return spans
