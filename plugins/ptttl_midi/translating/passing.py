"""Turn the messages that are sent as they were written (see `as_written.py`) into steps."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import attrgetter

from ptttl_play import MidiMessage, Passage, Plan, Voice

from .. import protocol as midi
from .as_written import AsWritten
from .controllers import passages_of
from .port_routes import RouteCache
from .steps import TOLERANCE_SECONDS, CatchUp, KeyPressure, KeyUp, PassOn, Step, rounded_time

_tick_of = attrgetter("tick")


def message_steps(plan: Plan, routes: RouteCache, start: float, end: float) -> Iterator[Step]:
    """Yield the steps for the messages from `start` up to `end`, apart from those for one key.

    On a port, each passage's steps begin with a `CatchUp`.
    """
    for passage in passages_of(plan, start, end):
        written = routes.of(passage.part).as_written
        if passage.part.is_stinger or not routes.passes_messages:
            continue
        time = max(start, passage.start)
        first = _count_before(written, passage, time)
        # A file is played once, so it also gets the messages on the song's last tick.
        until = min(end, passage.end) if routes.is_live else end
        after = _count_before(written, passage, until)
        if routes.is_live and time < until - TOLERANCE_SECONDS:
            yield CatchUp(time, passage.part.key, _settings_before(written, first))
        for message in written.messages[first:after]:
            yield PassOn(passage.time_at(message.tick), message.data, message.setting)


def opening_messages(plan: Plan, routes: RouteCache, deadline: float) -> list[PassOn]:
    """Return the steps that give a synth the settings of a playback's start, by `deadline`."""
    steps = message_steps(plan, routes, 0.0, 2 * TOLERANCE_SECONDS)
    settings = next((step.settings for step in steps if isinstance(step, CatchUp)), {})
    backwards = []
    for setting, data in reversed(settings.items()):
        deadline -= midi.seconds_to_take(data)
        backwards.append(PassOn(deadline, data, setting))
    return backwards[::-1]


def key_steps(voices: list[Voice], routes: RouteCache, start: float, end: float) -> Iterator[Step]:
    """Yield the steps for the voices' keys, in and near a span: early releases, and aftertouch."""
    for voice in voices if routes.passes_messages else ():
        assert voice.written.note is not None
        for_keys = routes.of(voice.part).as_written.for_keys
        if messages := for_keys.get((voice.part.track, voice.written.note)):
            yield from _key_steps_of(voice, messages, start - TOLERANCE_SECONDS, end)


def _key_steps_of(
    voice: Voice, messages: list[MidiMessage], start: float, end: float
) -> Iterator[Step]:
    timeline = voice.part.timeline
    end_tick = voice.tick + (voice.written.held_ticks or voice.written.ticks)
    start_seconds, end_seconds = timeline.seconds(voice.tick), timeline.seconds(end_tick)

    def time_of(message: MidiMessage) -> float:
        seconds = timeline.seconds(message.tick) - start_seconds
        return voice.time_at(seconds / (end_seconds - start_seconds))

    own = [bisect_left(messages, tick, key=_tick_of) for tick in (voice.tick, end_tick)]
    first, after = (bisect_left(messages, time, *own, key=time_of) for time in (start, end))
    for message in messages[first:after]:
        if message.data[0] & midi.KIND_BITS == midi.KEY_PRESSURE:
            yield KeyPressure(time_of(message), voice.key, message.data[2])
        elif message.tick > voice.tick:  # one at its start is for the note before
            yield KeyUp(time_of(message), voice.key)


def _count_before(written: AsWritten, passage: Passage, time: float) -> int:
    """Return how many messages come before a clock time.

    Times are rounded, so that a message on the edge between two batches is in only one.
    """

    def time_of(message: MidiMessage) -> float:
        return rounded_time(passage.time_at(message.tick))

    after_opening = bisect_right(written.messages, -1, key=_tick_of)
    return bisect_left(written.messages, rounded_time(time), lo=after_opening, key=time_of)


def _settings_before(written: AsWritten, count: int) -> dict[bytes, bytes]:
    """Return the settings that the first `count` messages leave in force, in order of sending."""
    latest = (
        indexes[place - 1]
        for indexes in written.indexes.values()
        if (place := bisect_left(indexes, count))
    )
    messages = (written.messages[index] for index in sorted(latest))
    return {each.setting: each.data for each in messages if each.data}
