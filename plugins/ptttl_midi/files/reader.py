"""Read a MIDI file as a song, with a track for each channel.

A *file track* is one of the file's own tracks. It can hold any channels, so it does not become a
track of the song. It only decides the names and the order of the song's tracks, and their voices.
"""

from __future__ import annotations

from collections import Counter, defaultdict

from ptttl_play import TICKS_PER_BEAT, Diagnostic, Meter, ParseError, Song, Track

from ..protocol import CHANNEL_BITS, CHANNELS, CONTROL_CHANGE, KIND_BITS
from . import smf
from .encoding import encoding_of
from .markers import LOOP_CONTROLLER, Markers
from .performance import ChannelRecorder, RecordedNote
from .signatures import meters_of
from .sysex import apply_sysex
from .transcribe import family_playing, transcribe

_DEFAULT_BPM = 120.0  # what the standard says that a file has, until it sets its own
_TEMPO_BYTES = 3
_MOST_VOICES = 16  # more file tracks than this on one channel are not hands or singers
_LONGEST_NAME = 250  # characters


def read(data: bytes) -> Song:
    """Read a MIDI file's bytes. What may be missing from a damaged file is in the song's warnings.

    Raises:
        ParseError: If `data` is not a MIDI file of type 0 or 1, has no notes, or is too large.
    """
    file = smf.read_file(data)
    recording = _Recording(file)
    if not recording.file_track_of_channel:
        cause = f", as {file.warnings[0]}" if file.warnings else ""
        raise ParseError(f"the MIDI file has no notes{cause}")
    warnings = file.warnings + recording.warnings()
    tracks = recording.tracks()
    end_tick = max(track.starts[-1] for track in tracks)
    loops = recording.markers.loop_spans(end_tick, warnings)
    loop_tick, first_loop_end = loops[0]
    (_, opening_bpm), *tempo_changes = recording.bpm_by_tick.items()
    song = Song(
        name=recording.file_track_names.get(0, ""),
        bpm=opening_bpm,
        tracks=tracks,
        warnings=tuple(Diagnostic(warning, severity="warning") for warning in warnings),
        dialect="midi",
        tempo_changes=tuple(tempo_changes),
        loop_tick=loop_tick,
        stays=() if first_loop_end == end_tick else tuple(loops),
        midi_mix=True,
        sections=recording.markers.sections(end_tick),
    )
    return song.with_meters(meters_of(recording.signatures))


class _Recording:
    """A file's notes, names, tempos, meters and markers, gathered in one pass over its events.

    If no note begins after the last `loopEnd`, the song ends there, and the rest is not read.
    """

    def __init__(self, file: smf.MidiFile) -> None:
        self.file_track_of_channel: dict[int, int] = {}  # the one with the channel's first note
        self.file_track_names: dict[int, str] = {}
        self.bpm_by_tick = {0: _DEFAULT_BPM}  # in order of time
        self.signatures: list[Meter] = []  # in order of time
        self.markers = Markers()
        self._channels = [ChannelRecorder(number) for number in CHANNELS]
        self._uses_timecode = file.uses_timecode
        names = (
            event
            for event in file.events
            if event.status == smf.META and event.data[0] in (smf.TRACK_NAME, smf.MARKER)
        )
        in_file_order = sorted(names, key=lambda event: event.track)
        self._encoding = encoding_of(event.data[1:] for event in in_file_order)

        def tick_of(event: smf.Event) -> int:
            return round(event.tick * TICKS_PER_BEAT / file.ticks_per_beat)

        # Markers come first, as they decide how far the file is read.
        first_note_tick, last_note_tick = (
            next((tick_of(each) for each in events if each.is_note_on), 0)
            for events in (file.events, reversed(file.events))
        )
        for event in file.events:
            if event.status == smf.META and event.data[0] == smf.MARKER:
                tick = tick_of(event)
                self.markers.add(tick, self._decode_name(event.data[1:]), tick > first_note_tick)
        has_outro = last_note_tick >= self.markers.last_loop_end

        tick = 0
        for event in file.events:
            tick = tick_of(event)
            if not has_outro and tick > self.markers.last_loop_end:
                break
            if event.status < smf.SYSEX:  # a channel message
                self._read_channel_message(event, tick)
            elif event.status == smf.SYSEX:
                apply_sysex(event.data, self._channels)
            elif event.status == smf.META:
                self._read_meta_event(event, tick)
        self._last_tick = tick if has_outro else self.markers.last_loop_end

    def _read_channel_message(self, event: smf.Event, tick: int) -> None:
        channel = event.status & CHANNEL_BITS
        self._channels[channel].receive(tick, event.status, event.data)
        if event.is_note_on:
            self.file_track_of_channel.setdefault(channel, event.track)
            self._channels[channel].notes[-1].file_track = event.track
        elif event.status & KIND_BITS == CONTROL_CHANGE and event.data[0] == LOOP_CONTROLLER:
            self.markers.add_loop_controller(tick)

    def _read_meta_event(self, event: smf.Event, tick: int) -> None:
        kind, value = event.data[0], event.data[1:]
        if kind == smf.TRACK_NAME:
            self.file_track_names.setdefault(event.track, self._decode_name(value))
        elif kind == smf.TEMPO and len(value) >= _TEMPO_BYTES:
            microseconds_per_beat = int.from_bytes(value[:_TEMPO_BYTES], "big")
            if microseconds_per_beat and not self._uses_timecode:
                self.bpm_by_tick[tick] = _bpm(microseconds_per_beat)
        elif kind == smf.TIME_SIGNATURE and len(value) >= 2:
            self.signatures.append(Meter(tick, numerator=value[0], denominator=2 ** value[1]))

    def _decode_name(self, data: bytes) -> str:
        return data.decode(self._encoding, errors="replace").strip("\0 ")[:_LONGEST_NAME]

    def warnings(self) -> list[str]:
        """Return the warnings of the channels that have notes."""
        return [
            f"channel {channel.number + 1} {warning}"
            for channel in self._channels
            if channel.notes
            for warning in sorted(channel.warnings)
        ]

    def tracks(self) -> tuple[Track, ...]:
        """Make a track of each channel, or two if it plays both a melody and drums.

        A track is named after its file track, if no other channel began there, or else after its
        instrument. Names that repeat are numbered: "piano", "piano 2".
        """
        file_track_of = self.file_track_of_channel
        channel_counts = Counter(file_track_of.values())
        name_counts = Counter[str]()
        tracks = []
        for number in sorted(file_track_of, key=lambda number: (file_track_of[number], number)):
            channel = self._channels[number]
            file_track = file_track_of[number]
            is_only_channel = channel_counts[file_track] == 1
            name_in_file = self.file_track_names.get(file_track) if is_only_channel else None
            melody = [note for note in channel.notes if not note.is_drum]
            drums = [note for note in channel.notes if note.is_drum]
            for notes in (melody, drums):
                if notes:
                    name = name_in_file or family_playing(notes[0]).name
                    name_counts[name] += 1
                    if name_counts[name] > 1:
                        name = f"{name} {name_counts[name]}"
                    tracks.append(self._track(channel, notes, name))
        return tuple(tracks)

    def _track(self, channel: ChannelRecorder, notes: list[RecordedNote], name: str) -> Track:
        """Make a track. If its notes come from several file tracks, each is one of its voices."""
        track = transcribe(channel, notes, self._last_tick, name)
        by_file_track: defaultdict[int, list[RecordedNote]] = defaultdict(list)
        for note in notes:
            by_file_track[note.file_track].append(note)
        if notes[0].is_drum or not 1 < len(by_file_track) <= _MOST_VOICES:
            return track
        return track.with_voices(
            transcribe(channel, own, self._last_tick, self.file_track_names.get(file_track) or name)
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
