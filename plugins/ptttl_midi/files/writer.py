"""Write a timeline as a standard MIDI file, from the same messages that a live port would get."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import chain, groupby
from math import ceil, floor, log2
from operator import itemgetter
from typing import Any

import mido

from ptttl_play import TICKS_PER_BEAT, Plan, Song, Timeline, Track

from ..protocol import (
    CHANNEL_BITS,
    KIND_BITS,
    META,
    NOTE_OFF,
    NOTE_ON,
    PULSES_PER_BEAT,
    RESOLUTION,
    SYSEX,
    Message,
)
from ..translating.as_written import port_and_channel_of
from ..translating.port_routes import ChannelUse, Destination
from ..translating.routing import Routing
from ..translating.steps import Bend, LegatoOff, rounded_time
from ..translating.synth_state import SynthState
from ..translating.translator import Translator
from .encoding import encoding_for
from .markers import LOOP_CONTROLLERS, LOOP_END, LOOP_START, marker_for_section
from .meta_events import exact_tempos_of, resolution_of
from .ordering import Stem, order_in, ranks_in, stem_of
from .signatures import signatures_of
from .smf import KEY_SIGNATURE, LEGATO_OVERLAP_TICKS, MICROSECONDS_PER_MINUTE

_Event = tuple[int, Any]  # a tick at 1,920 to one of the file's beats, and a mido message

_MAX_MICROSECONDS_PER_BEAT = 0xFFFFFF  # a tempo has three bytes, so the slowest is 3.6 bpm
_SHORTEST_BATCH_SECONDS = 5
_MAX_BATCHES = 2000  # a very long song gets longer batches
_END_MARGIN_SECONDS = 0.001  # so that the last batch includes the note-offs at the very end


def midi_file(
    timeline: Timeline,
    routing: Routing,
    warn: Callable[[str], None],
    progress: Callable[[float], None],
) -> Any:
    """Build a `mido.MidiFile` of type 1, ready to be saved.

    Its first track holds the song's name, meters, tempos and markers. Then comes a track for each
    channel, rather than for each of the song's tracks, because messages on the same tick keep their
    order only within one track of a file. A song from a MIDI file with several ports keeps them.

    Args:
        timeline: The song.
        routing: The caller's options for channels, programs and so on.
        warn: Called with a message whenever MIDI cannot do what the song asks.
        progress: Called now and then with the fraction that is done, from 0 to 1.
    """
    stretch = _file_beats_per_beat(timeline)
    translators = [Translator(routing, warn, port) for port in _ports_of(timeline)]
    plan = Plan.once(timeline)
    end_tick = round(timeline.song.ticks * stretch)
    # The pitch bend is centred at the very end.
    if tail_seconds := max(translator.tail_seconds(plan) for translator in translators):
        end_tick = round(timeline.ticks(plan.end + tail_seconds) * stretch)

    conductor = _conductor_events(timeline, stretch) + _markers(timeline.song, stretch, end_tick)
    conductor += _meta_events(timeline, stretch)
    others: list[list[_Event]] = []
    for number, translator in enumerate(translators):

        def port_progress(fraction: float, done: int = number) -> None:
            progress((done + fraction) / len(translators))

        events = _channel_events(timeline, translator, stretch, end_tick, port_progress)
        port = [(0, mido.MetaMessage("midi_port", port=number))] if len(translators) > 1 else []
        if not port:
            conductor += events.of(None)
        elif sysex := events.of(None):
            others.append(port + sysex)
        tracks_on = translator.routes.of(next(plan.parts(0, plan.end))).tracks_on
        for channel in dict.fromkeys([*tracks_on, *events.channels]):
            own = {index: timeline.song.tracks[index] for index in tracks_on.get(channel, ())}
            name = ", ".join(track.name or f"Track {index + 1}" for index, track in own.items())
            in_order = _as_in_original(events.of(channel), own.values(), stretch)
            others.append([(0, _track_name(name or f"Channel {channel + 1}")), *port, *in_order])
    conductor.sort(key=lambda event: event[0])
    ticks_per_beat = _resolution(timeline.song, chain(conductor, *others), end_tick)
    tracks = [_track(events, end_tick, ticks_per_beat) for events in (conductor, *others)]
    markers = (message.text for message in tracks[0] if message.type == "marker")
    charset = encoding_for([tracks[0].name, *markers, *(track.name for track in tracks[1:])])
    return mido.MidiFile(type=1, ticks_per_beat=ticks_per_beat, charset=charset, tracks=tracks)


def _ports_of(timeline: Timeline) -> Iterator[Destination]:
    """Yield a destination for each port that the song's tracks had in a MIDI file, or just one."""
    ports = [port_and_channel_of(track)[0] for track in timeline.song.tracks]
    for port in sorted({ports[index] for index in timeline.tracks}):
        tracks = [index for index, each in enumerate(ports) if each == port]
        yield Destination(ChannelUse(), partial(_constant, tracks), file_port=port)


def _constant(tracks: list[int], _: Timeline) -> list[int]:
    return tracks


def _tempos(timeline: Timeline) -> list[tuple[int | Fraction, float]]:
    """Return the tick in the song, and the microseconds to a beat, of each tempo."""
    return [
        (tick, MICROSECONDS_PER_MINUTE / (bpm * timeline.speed))
        for tick, bpm in timeline.song.tempos
    ]


def _file_beats_per_beat(timeline: Timeline) -> int:
    """Return how many of the file's beats stand for one of the song's.

    This is 1, unless a tempo is too slow for a MIDI file. At 2 bpm it is 2, and the file has 4 bpm.
    """
    slowest = max(microseconds for _, microseconds in _tempos(timeline))
    doublings = max(0, ceil(log2(slowest / _MAX_MICROSECONDS_PER_BEAT)))
    return 1 << doublings


class _ChannelEvents:
    """The messages of a file, collected by channel. SysEx has none, and is kept under None."""

    def __init__(self) -> None:
        self._by_channel = defaultdict[int | None, list[_Event]](list)
        self._last_note_offs: dict[tuple[int, int], int] = {}  # their indexes, by channel and key

    def add(self, tick: int, messages: Iterable[Message], note_off_delay: int = 0) -> None:
        """Add messages at a tick, except that the note-offs come `note_off_delay` ticks later."""
        for message in messages:
            kind, channel = message[0] & KIND_BITS, message[0] & CHANNEL_BITS
            events = self._by_channel[None if kind == SYSEX else channel]
            if kind == NOTE_OFF:
                self._last_note_offs[channel, message[1]] = len(events)
            elif kind == NOTE_ON and (channel, message[1]) in self._last_note_offs:
                # A delayed note-off must not end the next note on its key.
                index = self._last_note_offs.pop((channel, message[1]))
                off_tick, note_off = events[index]
                events[index] = min(off_tick, tick), note_off
            delay = note_off_delay if kind == NOTE_OFF else 0
            events.append((tick + delay, mido.Message.from_bytes(message)))

    @property
    def channels(self) -> list[int]:
        """The channels that have any messages."""
        return sorted(channel for channel in self._by_channel if channel is not None)

    def of(self, channel: int | None) -> list[_Event]:
        """Return a channel's events in order."""
        return sorted(self._by_channel[channel], key=lambda event: event[0])


def _channel_events(
    timeline: Timeline,
    translator: Translator,
    stretch: int,
    end_tick: int,
    progress: Callable[[float], None],
) -> _ChannelEvents:
    """Translate the song from start to end, and return its messages."""
    plan = Plan.once(timeline)
    synth = SynthState()
    events = _ChannelEvents()
    for step in translator.opening_steps(plan):
        events.add(0, synth.messages_for(step, now_seconds=0.0))
    batch_seconds = max(_SHORTEST_BATCH_SECONDS, ceil(timeline.duration / _MAX_BATCHES))
    for start in range(0, ceil(timeline.duration + _END_MARGIN_SECONDS), batch_seconds):
        end = start + batch_seconds
        for step in translator.steps(plan, start, end):
            tick = round(timeline.ticks(rounded_time(step.seconds)) * stretch)
            # A DAW puts the note-offs of one tick first, so legato needs a real overlap.
            overlaps = isinstance(step, LegatoOff | Bend) and tick < end_tick
            messages = synth.messages_for(step, now_seconds=step.seconds)
            events.add(min(tick, end_tick), messages, LEGATO_OVERLAP_TICKS if overlaps else 0)
        progress(min(1.0, end / timeline.duration))
    events.add(end_tick, synth.release_channels())
    return events


def _conductor_events(timeline: Timeline, stretch: int) -> list[_Event]:
    """Return the events of the first track: the song's name, time signatures and tempos."""
    events = [(0, _track_name(timeline.song.name))]
    for tick, numerator, denominator, _ in signatures_of(timeline.song, stretch):
        message = mido.MetaMessage(
            "time_signature", numerator=int(numerator), denominator=denominator
        )
        if denominator == 8 and numerator % 3 == 0:  # so that a DAW clicks on dotted quarters
            message.clocks_per_click = PULSES_PER_BEAT * 3 // 2
        events.append((round(tick), message))
    exact = exact_tempos_of(timeline.song)
    for tick, microseconds in _tempos(timeline):
        own = exact & {floor(microseconds), ceil(microseconds)}
        tempo = mido.MetaMessage("set_tempo", tempo=round(min(own, default=microseconds) / stretch))
        events.append((round(tick * stretch), tempo))
    return events


def _meta_events(timeline: Timeline, stretch: int) -> Iterator[_Event]:
    """Yield the key signatures, and the lyrics and texts of a MIDI file byte for byte."""
    for key in timeline.song.key_signatures:
        tick, sharps, is_minor = key.transposed(round(timeline.transpose))
        value = bytes([sharps % 256, is_minor])
        yield round(tick * stretch), mido.UnknownMetaMessage(KEY_SIGNATURE, value)
    for tick, data, *_ in timeline.song.messages:
        if data and data[0] == META and data[1] < RESOLUTION:
            yield round(tick * stretch), mido.UnknownMetaMessage(data[1], data[2:])


def _markers(song: Song, stretch: int, end_tick: int) -> list[_Event]:
    """Return a marker for each section, and for the ends of the loops that are not the file's."""
    places = [(section.tick, marker_for_section(section.name)) for section in song.sections]
    controllers = {change.controller for track in song.tracks for change in track.controllers}
    if song.plays_once:
        places.append((song.ticks, LOOP_START))
    # Without a marker, those controllers would pass for the loop's ends.
    elif song.loop_spans != ((0, song.ticks),) or controllers.intersection(LOOP_CONTROLLERS):
        for start, end in song.loop_spans:
            places.append((start, LOOP_START))
            if end < song.ticks:
                places.append((end, LOOP_END))
    if end_tick > round(song.ticks * stretch):
        places.append((song.ticks, LOOP_END))
    return [
        (round(tick * stretch), mido.MetaMessage("marker", text=_printable(name)))
        for tick, name in places
    ]


def _as_in_original(events: list[_Event], tracks: Iterable[Track], stretch: int) -> list[_Event]:
    """Put the events of each tick in the order that their tracks had in a MIDI file."""
    orders: dict[int, list[Stem]] = {
        round(message.tick * stretch): order
        for track in tracks
        for message in track.messages
        if (order := order_in(message))
    }
    ordered: list[_Event] = []
    for tick, group in groupby(events, key=itemgetter(0)):
        together = list(group)
        if tick in orders:
            as_bytes = (message.bytes() for _, message in together)
            stems = [stem_of(status, data) for status, *data in as_bytes]
            ranked = zip(ranks_in(orders[tick], stems), together, strict=True)
            together = [event for _, event in sorted(ranked, key=itemgetter(0))]
        ordered += together
    return ordered


def _track_name(text: str) -> Any:
    return mido.MetaMessage("track_name", name=_printable(text))


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _resolution(song: Song, events: Iterable[_Event], end_tick: int) -> int:
    """Return the file's ticks to a beat: those of the song's own MIDI file, if every event fits.

    A player rounds times to ticks, so with any other resolution the copy would sound different.
    """
    own = resolution_of(song)
    if not own or own > TICKS_PER_BEAT:
        return TICKS_PER_BEAT
    step = TICKS_PER_BEAT / own
    ticks = (tick for tick, _ in events if tick < end_tick)
    # The reader has rounded each tick, and has put a few events one tick late to keep their order.
    fits = all(abs(tick - round(tick / step) * step) <= 1.5 for tick in ticks)
    return own if fits else TICKS_PER_BEAT


def _track(events: list[_Event], end_tick: int, ticks_per_beat: int) -> Any:
    """Make a `mido.MidiTrack`, in which each time counts from the message before."""
    track = mido.MidiTrack()
    previous_tick = 0
    for fine_tick, message in [*events, (end_tick, mido.MetaMessage("end_of_track"))]:
        tick = round(fine_tick * ticks_per_beat / TICKS_PER_BEAT)
        message.time = max(0, tick - previous_tick)
        previous_tick = max(tick, previous_tick)
        track.append(message)
    return track
