"""Read a MIDI file as a song, with a track for each channel of each port.

A *file track* is one of the file's own tracks. It can hold any channels, so it does not become a
track of the song. It only decides the names and the order of the song's tracks, and their voices.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter

from ptttl_play import (
    TICKS_PER_BEAT,
    Diagnostic,
    KeySignature,
    Meter,
    MidiMessage,
    ParseError,
    Song,
    Track,
)

from .. import protocol as midi
from ..translating.routing import DRUMS
from . import smf
from .encoding import encoding_of
from .keyboard import RecordedNote
from .markers import LOOP_CONTROLLERS, Markers
from .message_log import MessageLog
from .meta_events import exact_tempo_message, passed_meta_events, resolution_message
from .performance import ChannelRecorder
from .ports import ports_of_tracks
from .signatures import meters_of
from .sysex import receive_sysex
from .transcribe import Transcriber, end_tick_of, family_playing, messages_without_notes

_DEFAULT_BPM = 120.0  # what the standard says that a file has, until it sets its own
_TEMPO_BYTES = 3
_MOST_SHARPS = 7
_MOST_VOICES = 16  # more file tracks than this on one channel are not hands or singers
_LONGEST_NAME = 250  # characters


def read(data: bytes) -> Song:
    """Read a MIDI file's bytes. What may be missing from a damaged file is in the song's warnings.

    Raises:
        ParseError: If `data` is not a MIDI file of type 0 or 1, has no notes, or is too large.
    """
    file = smf.read_file(data)
    recording = _Recording(file)
    notes = [note for channel in recording.channels for note in channel.notes]
    if not notes:
        cause = f", as {file.warnings[0]}" if file.warnings else ""
        raise ParseError(f"the MIDI file has no notes{cause}")
    warnings = file.warnings + recording.warnings()
    note_ticks = sorted(note.start_tick for note in notes)
    # A note that is never released would last to the end, wherever that is put.
    silent_tick = max(end_tick_of(note, last_tick=note.start_tick) for note in notes)
    last_tick = max(recording.last_tick, silent_tick)
    spans, end_tick = recording.markers.loops(note_ticks, silent_tick, last_tick, warnings)
    loop_tick, first_loop_end = spans[0] if spans else (0, end_tick)
    (_, opening_bpm), *tempo_changes = recording.bpm_by_tick.items()
    song = Song(
        name=recording.file_track_names.get(0, ""),
        bpm=opening_bpm,
        tracks=recording.tracks(end_tick),
        warnings=tuple(Diagnostic(warning, severity="warning") for warning in warnings),
        dialect="midi",
        tempo_changes=tuple(change for change in tempo_changes if change[0] <= end_tick),
        loop_tick=loop_tick,
        stays=() if first_loop_end == end_tick else tuple(spans),
        key_signatures=tuple(key for key in recording.keys if key.tick < end_tick),
        plays_once=not spans,
        midi_mix=True,
        sections=recording.markers.sections(end_tick),
        messages=recording.messages_of_no_track(end_tick),
    )
    return song.with_meters(meters_of(recording.signatures))


class _Recording:
    """A file's notes, names, tempos, meters and markers, gathered in one pass over its events."""

    def __init__(self, file: smf.MidiFile) -> None:
        self.file_track_names: dict[int, str] = {}
        self.bpm_by_tick = {0: _DEFAULT_BPM}  # in order of time
        self.signatures: list[Meter] = []  # in order of time
        self.keys: list[KeySignature] = []  # in order of time, and without repeats
        self.markers = Markers()
        self._uses_timecode = file.uses_timecode
        meta_events = [event for event in file.events if event.status == midi.META]
        names = (event for event in meta_events if event.data[0] in (smf.TRACK_NAME, smf.MARKER))
        in_file_order = sorted(names, key=attrgetter("track"))
        self._encoding = encoding_of(event.data[1:] for event in in_file_order)

        def song_tick(file_tick: int) -> int:
            return round(file_tick * TICKS_PER_BEAT / file.ticks_per_beat)

        self._meta_messages = list(passed_meta_events(meta_events, song_tick))
        if not file.uses_timecode:
            self._meta_messages.append(resolution_message(int(file.ticks_per_beat)))
        port_of = ports_of_tracks(file.events, meta_events)
        ports = range(1 + max(port_of.values(), default=0))
        by_port = [[ChannelRecorder(number, port) for number in midi.CHANNELS] for port in ports]
        self.channels = [channel for channels in by_port for channel in channels]
        self._sysex_logs = [MessageLog(port) for port in ports]

        tick = last_file_tick = 0
        for file_tick, file_track, status, data in file.events:
            if file_tick != last_file_tick:  # most events share theirs
                tick, last_file_tick = song_tick(file_tick), file_tick
            port = port_of.get(file_track, 0)
            if status < midi.SYSEX:  # a channel message
                by_port[port][status & midi.CHANNEL_BITS].receive(tick, status, data, file_track)
                if data[0] in LOOP_CONTROLLERS and status & midi.KIND_BITS == midi.CONTROL_CHANGE:
                    self.markers.add_loop_controller(tick, controller=data[0])
            elif status == midi.SYSEX:
                receive_sysex(tick, data, by_port[port], self._sysex_logs[port])
            elif status == midi.META:
                self._read_meta_event(tick, file_track, kind=data[0], value=data[1:])
        self.last_tick = tick
        for channel in self.channels:
            channel.finish_tick()

    def _read_meta_event(self, tick: int, file_track: int, kind: int, value: bytes) -> None:
        if kind == smf.TRACK_NAME:
            self.file_track_names.setdefault(file_track, self._decode_name(value))
        elif kind == smf.MARKER:
            self.markers.add(tick, self._decode_name(value))
        elif kind == smf.TEMPO and len(value) >= _TEMPO_BYTES:
            microseconds_per_beat = int.from_bytes(value[:_TEMPO_BYTES], "big")
            if microseconds_per_beat and not self._uses_timecode:
                bpm = self.bpm_by_tick[tick] = _bpm(microseconds_per_beat)
                if round(smf.MICROSECONDS_PER_MINUTE / bpm) != microseconds_per_beat:
                    self._meta_messages.append(exact_tempo_message(tick, microseconds_per_beat))
        elif kind == smf.TIME_SIGNATURE and len(value) >= 2:
            self.signatures.append(Meter(tick, numerator=value[0], denominator=2 ** value[1]))
        elif kind == smf.KEY_SIGNATURE and len(value) >= 2:
            self._add_key(
                KeySignature(tick, int.from_bytes(value[:1], "big", signed=True), value[1] > 0)
            )

    def _add_key(self, key: KeySignature) -> None:
        if abs(key.sharps) <= _MOST_SHARPS:
            if self.keys and self.keys[-1].tick == key.tick:
                self.keys.pop()
            if not self.keys or self.keys[-1][1:] != key[1:]:
                self.keys.append(key)

    def _decode_name(self, data: bytes) -> str:
        return data.decode(self._encoding, errors="replace").strip("\0 ")[:_LONGEST_NAME]

    def warnings(self) -> list[str]:
        """Return the warnings of the channels that have notes."""
        return [
            f"channel {channel.number + 1} {warning}"
            for channel in self.channels
            if channel.notes
            for warning in sorted(channel.warnings)
        ]

    def messages_of_no_track(self, end_tick: int) -> tuple[MidiMessage, ...]:
        """Return the SysEx, the meta events, and all that is on the channels without notes."""
        messages = [message for log in self._sysex_logs for message in log.messages]
        messages += self._meta_messages
        for channel in self.channels:
            if not channel.notes:
                messages += messages_without_notes(channel)
        played = (message for message in messages if message.tick <= end_tick)
        return tuple(sorted(played, key=attrgetter("tick")))

    def tracks(self, end_tick: int) -> tuple[Track, ...]:
        """Make a track of each channel, or two if it plays both a melody and drums."""
        tracks = []
        ports = {each.number: each.port for each in reversed(self.channels) if each.notes}
        for channel, notes, name in self._named_parts():
            # Without the file's messages, drums have to be on channel 10, and a melody cannot be.
            # On one synth, a channel that two ports use is left to the first.
            number = None
            if notes[0].is_drum:
                number = DRUMS + 1
            elif channel.number != DRUMS and ports[channel.number] == channel.port:
                number = channel.number + 1
            transcriber = Transcriber(channel, number, end_tick, self.bpm_by_tick)
            track = self._with_voices(transcriber.track(notes, name), transcriber, notes)
            tracks.append(track.with_messages(transcriber.messages(notes)))
        return tuple(tracks)

    def _named_parts(self) -> Iterator[tuple[ChannelRecorder, list[RecordedNote], str]]:
        """Yield the channel, the notes and the name of each track.

        A track is named after its file track, if no other channel began there, or else after its
        instrument. Names that repeat are numbered: "piano", "piano 2".
        """
        played = [channel for channel in self.channels if channel.notes]
        channel_counts = Counter(channel.notes[0].file_track for channel in played)
        name_counts = Counter[str]()
        for channel in sorted(played, key=lambda channel: channel.notes[0].file_track):
            file_track = channel.notes[0].file_track
            is_only_channel = channel_counts[file_track] == 1
            name_in_file = self.file_track_names.get(file_track) if is_only_channel else None
            melody = [note for note in channel.notes if not note.is_drum]
            drums = [note for note in channel.notes if note.is_drum]
            for notes in filter(None, (melody, drums)):
                name = name_in_file or family_playing(notes[0]).name
                name_counts[name] += 1
                if name_counts[name] > 1:
                    name = f"{name} {name_counts[name]}"
                yield channel, notes, name

    def _with_voices(
        self, track: Track, transcriber: Transcriber, notes: list[RecordedNote]
    ) -> Track:
        """If a track's notes come from several file tracks, make each one of its voices."""
        by_file_track: defaultdict[int, list[RecordedNote]] = defaultdict(list)
        for note in notes:
            by_file_track[note.file_track].append(note)
        if notes[0].is_drum or not 1 < len(by_file_track) <= _MOST_VOICES:
            return track
        return track.with_voices(
            transcriber.track(own, self.file_track_names.get(file_track) or track.name)
            for file_track, own in by_file_track.items()
        )


def _bpm(microseconds_per_beat: int) -> float:
    """Convert a file's tempo to beats a minute, as a whole number if it was rounded from one.

    So 428,571 microseconds give exactly 140, and 428,000 give 140.19.
    """
    exact = smf.MICROSECONDS_PER_MINUTE / microseconds_per_beat
    whole = round(exact)
    was_rounded = abs(smf.MICROSECONDS_PER_MINUTE / whole - microseconds_per_beat) < 1
    return whole if was_rounded else exact
