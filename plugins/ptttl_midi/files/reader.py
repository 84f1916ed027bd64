"""A MIDI file as a song, with a track for each channel."""

from __future__ import annotations

from collections import Counter

from ptttl_play import METERS, TICKS_PER_BEAT, Diagnostic, ParseError, Song, Track

from ..protocol import CHANNELS
from . import smf
from .performance import Performance
from .sysex import apply_sysex
from .transcribe import family_playing, transcribe


def read(data: bytes) -> Song:
    """Read a MIDI file's bytes. What may be missing from a damaged file is in the warnings."""
    file = smf.read_file(data)
    channels = [Performance(channel) for channel in CHANNELS]
    file_tracks: dict[int, int] = {}  # for each channel, the one that has its first note
    names: dict[int, str] = {}  # by file track
    tempos, meter, tick = {0: 120.0}, None, 0
    for event in file.events:
        tick = round(event.tick * TICKS_PER_BEAT / file.ticks_per_beat)
        if event.status < smf.SYSEX:
            channels[event.status & 15].take(tick, event.status, event.data)
            if event.is_note_on:
                file_tracks.setdefault(event.status & 15, event.track)
        elif event.status == smf.SYSEX:
            apply_sysex(event.data, channels)
        elif event.status == smf.META:
            kind, value = event.data[0], event.data[1:]
            if kind == smf.TRACK_NAME:
                names.setdefault(event.track, _text(value))
            elif kind == smf.TEMPO and len(value) >= 3 and any(value[:3]) and not file.timecode:
                tempos[tick] = _bpm(int.from_bytes(value[:3], "big"))
            elif kind == smf.TIME_SIGNATURE and len(value) >= 2:
                meter = meter or value[0] * 4 / 2 ** value[1]
    if not file_tracks:
        raise ParseError(", as ".join(["the MIDI file has no notes", *file.warnings[:1]]))
    warnings = file.warnings + [
        f"channel {played.channel + 1} {warning}"
        for played in channels
        for warning in sorted(played.warnings if played.notes else ())
    ]
    return Song(
        names.get(0, ""),
        tempos.pop(0),
        _tracks(channels, file_tracks, names, last_tick=tick),
        warnings=tuple(Diagnostic(warning, severity="warning") for warning in warnings),
        dialect="midi",
        tempo_changes=tuple(tempos.items()),
        meter=meter if meter and METERS[0] <= meter <= METERS[1] else 4,
        midi_mix=True,
    )


def _tracks(
    channels: list[Performance], file_tracks: dict[int, int], names: dict[int, str], last_tick: int
) -> tuple[Track, ...]:
    """Make a track of each channel, or two if it plays both a melody and drums."""
    tracks, sharing, uses = [], Counter(file_tracks.values()), Counter[str]()
    for channel in sorted(file_tracks, key=lambda channel: (file_tracks[channel], channel)):
        played, file_track = channels[channel], file_tracks[channel]
        own_name = names.get(file_track) if sharing[file_track] == 1 else None
        for is_drum in (False, True):
            if part := [struck for struck in played.notes if struck.is_drum == is_drum]:
                name = own_name or family_playing(part[0]).name
                uses[name] += 1
                numbered = f"{name} {uses[name]}" if uses[name] > 1 else name
                tracks.append(transcribe(played, part, last_tick, numbered))
    return tuple(tracks)


def _bpm(microseconds: int) -> float:
    """The whole number that the file's tempo was rounded from, if there is one."""
    whole = round(60e6 / microseconds)
    return whole if abs(60e6 / whole - microseconds) < 1 else 60e6 / microseconds


def _text(data: bytes) -> str:
    """Decode a name as UTF-8, or else as Latin-1. A MIDI file does not say which it uses."""
    try:
        text = data.decode()
    except UnicodeError:
        text = data.decode("latin-1")
    return text.strip("\0 ")[:250]
