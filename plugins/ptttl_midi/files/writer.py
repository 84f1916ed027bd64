"""A standard MIDI file, from the translation that a port gets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from math import ceil, log2
from typing import Any

import mido

from ptttl_play import TICKS_PER_BEAT, Plan, Timeline

from ..protocol import Message
from ..translating.channel_use import ChannelUse
from ..translating.routing import Routing
from ..translating.steps import instant
from ..translating.synth_state import SynthState
from ..translating.translator import Translator

_SLOWEST_TEMPO = 0xFFFFFF  # microseconds a beat


def midi_file(
    timeline: Timeline,
    routing: Routing,
    warn: Callable[[str], None],
    progress: Callable[[float], None],
) -> Any:
    """A file track for each channel: only within a track is the order of one instant certain."""
    song, plan = timeline.song, Plan.once(timeline)
    tempos = [(tick, 60e6 / (bpm * timeline.speed)) for tick, bpm in song.tempos]
    # Below 3.6 beats a minute, the file needs several beats for each of the song's.
    scale = 2 ** max(0, ceil(log2(max(tempo for _, tempo in tempos) / _SLOWEST_TEMPO)))
    end, synth, translator = (
        round(song.ticks * scale),
        SynthState(),
        Translator(routing, warn, ChannelUse()),
    )
    by_channel: dict[int, list[tuple[int, Any]]] = defaultdict(list)

    def add(tick: int, messages: Iterable[Message]) -> None:
        for message in messages:
            by_channel[message[0] & 15].append((tick, mido.Message.from_bytes(message)))

    for step in translator.opening(plan):
        add(0, synth.messages_for(step, 0.0))
    batch = max(5, ceil(timeline.duration / 2000))
    for start in range(0, ceil(timeline.duration + 0.001), batch):
        for step in translator.steps(plan, start, start + batch):
            tick = round(timeline.ticks(instant(step.seconds)) * scale)
            add(min(tick, end), synth.messages_for(step, step.seconds))
        progress(min(1.0, (start + batch) / timeline.duration))
    add(end, synth.release_channels())

    conductor = [(0, _name(song.name))]
    meter = Fraction(song.meter * scale / 4).limit_denominator(64)
    times = max(1, 4 // meter.denominator)
    if meter.numerator * times < 256 and meter.denominator.bit_count() == 1:
        signature = {"numerator": meter.numerator * times, "denominator": meter.denominator * times}
        conductor.append((0, mido.MetaMessage("time_signature", **signature)))
    for tick, tempo in tempos:
        conductor.append(
            (round(tick * scale), mido.MetaMessage("set_tempo", tempo=round(tempo / scale)))
        )
    tracks, users = [conductor], defaultdict[int, set[int]](set)
    for section, route in routing.routes(timeline).items():
        users[route.setup.channel].add(section.track)
    for channel, indexes in sorted(users.items(), key=lambda item: (min(item[1]), item[0])):
        names = (song.tracks[index].name or f"Track {index + 1}" for index in sorted(indexes))
        tracks.append([(0, _name(", ".join(names))), *by_channel[channel]])
    tracks = [_track(events, end) for events in tracks]
    return mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_BEAT, tracks=tracks)


def _name(text: str) -> Any:
    plain = "".join(c if c.isprintable() else " " for c in text)
    if not all(ord(c) < 256 for c in plain):
        plain = plain.encode().decode("latin-1")  # mido writes Latin-1, so these bytes are UTF-8
    return mido.MetaMessage("track_name", name=plain)


def _track(events: list[tuple[int, Any]], end: int) -> Any:
    track, last = mido.MidiTrack(), 0
    for tick, message in [*events, (end, mido.MetaMessage("end_of_track"))]:
        message.time, last = max(0, tick - last), max(tick, last)
        track.append(message)
    return track
