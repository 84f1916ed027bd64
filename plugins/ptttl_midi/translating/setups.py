"""Decide when each channel's set-up is sent, so that the synth is ready for the note after it.

A synth takes time to load a patch, and some drop a note that comes meanwhile: Yoshimi loses one
that follows a program change by 1.5 ms. A note-on always brings its set-up along, in case none of
the steps made here has come before it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ptttl_play import Part, Plan, Voice

from ..protocol import MESSAGE_BYTES, UNHURRIED_BYTES_PER_SECOND
from .controllers import controller_states
from .passing import opening_messages
from .port_routes import RouteCache
from .steps import TOLERANCE_SECONDS, Patch, Prepare, Resend, SelectPatch, Setup, Step

PATCH_LOAD_SECONDS = 0.1

_MESSAGE_SECONDS = MESSAGE_BYTES / UNHURRIED_BYTES_PER_SECOND
_BEND_RANGE_MESSAGES = 6  # as many as `protocol.bend_range_messages` yields
_LONGEST_SETUP_SECONDS = 0.3  # enough for all sixteen channels
_NEXT_NOTE_SECONDS = 60  # how far ahead we look for a channel's next note
_NEXT_SONG_SECONDS = 2  # and for a song that waits


def opening_steps(plan: Plan, routes: RouteCache, has_leftovers: bool) -> list[Step]:
    """Return the steps that set the channels up before a playback. Their times are negative.

    `has_leftovers` says whether an earlier playback has left settings that may have to be reset.
    """
    setups = _first_setups(plan, routes, 0.0)
    if routes.passes_messages and not routes.is_live:  # the copy has the original's own opening
        return []
    states = [
        each for each in controller_states(plan, routes, 0.0, _MESSAGE_SECONDS) if each.values
    ]
    sets_nothing = all(setup == Setup(setup.channel) for setup in setups)
    has_more = states or has_leftovers or routes.uses_patches
    time = 0.0 if sets_nothing and not has_more else -PATCH_LOAD_SECONDS
    backwards: list[Step] = []
    for state in reversed(states):
        time -= len(state.values) * _MESSAGE_SECONDS
        backwards.append(state._replace(seconds=time))
    if states and routes.uses_patches:  # a patch that is still loading would undo the controllers
        time -= PATCH_LOAD_SECONDS
    backwards += (Prepare(*timed) for timed in _timed_backwards(setups, time))
    deadline = backwards[-1].seconds if backwards else time
    return [*opening_messages(plan, routes, deadline), *reversed(backwards)]


def resend_steps(plan: Plan, routes: RouteCache, start: float, end: float) -> list[Step]:
    """Return the steps from `start` up to `end` that send the set-ups again before each loop."""
    steps: list[Step] = []
    for loop_time in plan.loops(start, end + PATCH_LOAD_SECONDS + _LONGEST_SETUP_SECONDS):
        setups = _first_setups(plan, routes, loop_time)
        for time, setup in _timed_backwards(setups, loop_time - PATCH_LOAD_SECONDS):
            if start <= time < end:
                steps.append(Resend(time, setup.channel))
    return steps


def patch_steps(
    plan: Plan, routes: RouteCache, start: float, end: float, changed: bool
) -> Iterator[SelectPatch]:
    """Yield a step for the next note's patch whenever a channel that changes patch falls silent.

    `changed` says whether a control has just replaced the plan.
    """
    parts = list(plan.parts(start - TOLERANCE_SECONDS, end + _NEXT_SONG_SECONDS))
    songs = [routes.of(part) for part in parts if part.track == part.timeline.tracks[0]]
    if not routes.uses_patches:  # only known now that the songs have their routes
        return
    patches = defaultdict[int, set[Patch]](set)  # by channel
    for song in songs:
        for route in song.by_group.values():
            if route.setup.sends_patch:
                patches[route.setup.channel].add(route.setup.patch)
    # Looking for notes is slow, so it is left out for the channels that cannot need a change.
    may_be_new_song = changed or len(songs) > 1
    changing = {channel for channel, found in patches.items() if may_be_new_song or len(found) > 1}

    for channel, voices in _coming_voices(parts, routes, changing, start, end).items():
        silent_from = start
        for voice in voices:
            if silent_from <= voice.start + TOLERANCE_SECONDS:
                yield SelectPatch(silent_from, channel, routes.route(voice).setup.patch)
            silent_from = max(silent_from, voice.end)


def _first_setups(plan: Plan, routes: RouteCache, time: float) -> list[Setup]:
    """Return the set-up of each channel's first note from a given time on."""
    parts = list(plan.parts(time, time + TOLERANCE_SECONDS))
    setups = {}
    for part in parts:
        for group, route in routes.of(part).by_group.items():
            if group.changes is None:  # it will do for a channel whose first note is far off
                setups[route.setup.channel] = route.setup
    channels = {channel for part in parts for channel in routes.of(part).controllers}
    for channel, voices in _coming_voices(parts, routes, channels, time, time).items():
        setups[channel] = routes.route(voices[0]).setup
    return [setups[channel] for channel in sorted(setups)]


def _coming_voices(
    parts: Iterable[Part], routes: RouteCache, channels: set[int], start: float, end: float
) -> dict[int, list[Voice]]:
    """Return, by channel and in order, the voices in a span and each track's first one after it."""
    by_channel = defaultdict[int, list[Voice]](list)
    for part in parts if channels else ():
        for voice in _voices_of(part, routes, channels, start, end):
            by_channel[routes.route(voice).setup.channel].append(voice)
    return {
        channel: sorted(voices, key=lambda voice: voice.start)
        for channel, voices in by_channel.items()
    }


def _voices_of(
    part: Part, routes: RouteCache, channels: set[int], start: float, end: float
) -> Iterator[Voice]:
    """Yield a part's voices on these channels, until each channel has had one from `end` on."""
    groups = routes.of(part).by_group.items()
    wanted = channels & {
        route.setup.channel for group, route in groups if group.track == part.track
    }
    if not wanted:
        return
    for voice in filter(
        routes.sends, part.voices(start + TOLERANCE_SECONDS, end + _NEXT_NOTE_SECONDS)
    ):
        channel = routes.route(voice).setup.channel
        if channel in wanted:
            yield voice
            if voice.start >= end:
                wanted.remove(channel)
                if not wanted:
                    return


def _timed_backwards(setups: list[Setup], deadline: float) -> Iterator[tuple[float, Setup]]:
    """Yield the set-ups from last to first, timed so that all have been sent by `deadline`."""
    time = deadline
    for setup in reversed(setups):
        time -= _message_count(setup) * _MESSAGE_SECONDS
        yield time, setup


def _message_count(setup: Setup) -> int:
    """Return how many messages it takes to set up a channel that has not been used yet."""
    count = 1 + len(setup.patch.bank)  # the 1 is to centre the pitch bend
    count += sum(value is not None for value in (setup.patch.program, setup.volume, setup.pan))
    if setup.bend_range is not None:
        count += _BEND_RANGE_MESSAGES
    return count
