"""A MIDI file as a song, with a track for each channel."""

from __future__ import annotations

from collections import Counter, defaultdict

from ptttl_play import METERS, TICKS_PER_BEAT, ParseError, Song

from .performance import Performance
from .smf import read_file
from .transcribe import family_playing, transcribe


def read(data: bytes) -> Song:
    file = read_file(data)
    channels: dict[int, Performance] = defaultdict(Performance)
    file_tracks: dict[int, int] = {}  # for each channel, the one that has its first note
    names: dict[int, str] = {}  # by file track
    tempos, meter, tick = {0: 120.0}, None, 0
    for event in file.events:
        message, tick = event.message, round(event.tick * TICKS_PER_BEAT / file.ticks_per_beat)
        if message.type == "track_name":
            names.setdefault(event.track, _text(message.name))
        elif message.type == "set_tempo" and message.tempo and not file.timecode:
            tempos[tick] = _bpm(message.tempo)
        elif message.type == "time_signature":
            meter = meter or message.numerator * 4 / message.denominator
        elif not message.is_meta and hasattr(message, "channel"):
            channels[message.channel].take(tick, message)
            if channels[message.channel].notes:
                file_tracks.setdefault(message.channel, event.track)
    if not file_tracks:
        raise ParseError("the MIDI file has no notes")
    tracks, sharing, uses = [], Counter(file_tracks.values()), Counter[str]()
    for channel in sorted(file_tracks, key=lambda channel: (file_tracks[channel], channel)):
        played, file_track = channels[channel], file_tracks[channel]
        name = names.get(file_track) if sharing[file_track] == 1 else None
        name = name or family_playing(channel, played.notes[0]).name
        uses[name] += 1
        tracks.append(transcribe(channel, played, tick, name + f" {uses[name]}" * (uses[name] > 1)))
    return Song(
        names.get(0, ""),
        tempos.pop(0),
        tuple(tracks),
        dialect="midi",
        tempo_changes=tuple(tempos.items()),
        meter=meter if meter and METERS[0] <= meter <= METERS[1] else 4,
        midi_mix=True,
    )


def _bpm(microseconds: int) -> float:
    """The whole number that the file's tempo was rounded from, if there is one."""
    whole = round(60e6 / microseconds)
    return whole if abs(60e6 / whole - microseconds) < 1 else 60e6 / microseconds


def _text(latin_1: str) -> str:
    """mido reads every text as Latin-1, and many are UTF-8."""
    try:
        text = latin_1.encode("latin-1").decode()
    except UnicodeError:
        text = latin_1
    return text.strip("\0 ")[:250]
