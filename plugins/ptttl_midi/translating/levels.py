"""Send the player's volume, mutes, fades and ducking as velocity and expression.

A *level* is the amplitude that those controls give to a part, from 0 to 1. Velocity works on nearly
every synth, but cannot change during a note. Expression (controller 11) can, but acts on a whole
channel, and some synths ignore it. So a note's velocity *carries* the highest level that the note
will need, and the expression turns the channel down from there. Short notes need no expression.

Say that a long note is struck at the level 0.8, which then fades to 0.2. Its velocity carries 0.8,
and the expression's *gain* goes from 1 to 0.25. The next notes carry less and less, down to 0.2,
as the gain goes back to 1.

`Levels` works out the steps ahead of time. Only `SynthState` knows which notes are on, so it makes
the split between velocity and expression, with the functions at the end of this file.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from math import inf

from ptttl_play import Part, Plan, Voice

from .budget import Glide
from .port_routes import RouteCache
from .steps import TOLERANCE_SECONDS, FadeLevels, Loudness, SetLevels

_SHORT_NOTE_SECONDS = 0.3  # a note of up to this length keeps one level throughout
_ATTACK_SECONDS = 0.03  # a note that starts with a stinger is ducked within this time

# Raising the gain for a new note also raises the tails of the notes before it. So it goes up in
# small steps, and no faster than a tail dies away.
_MAX_RISE_DB = 6
_RISE_DB_PER_SECOND = 20

# Expression cannot make a note louder than its velocity, so one that is too quiet is struck again.
_TOO_QUIET = 1.26  # by 2 dB
_HEADROOM = 2  # it then carries 6 dB more than it needs, as the level may go on rising

_Span = tuple[float, float]


class _PartLevel:
    """One part's level during a batch, without its song's own volume, which never changes."""

    def __init__(self, part: Part, start: float, end: float) -> None:
        self.part = part
        self.fades = [fade for fade in part.fades if fade[1] >= start]
        self._steady = None if self.fades else self._work_out(start)
        self._phrase = False, -inf  # the latest result of `phrase_from`
        passages = list(part.passages(start, end))
        self._begins = passages[0].start if passages else -inf
        self._ends = passages[-1].end if passages else -inf
        if part.silent_from < inf:  # in a crossfade, a song is heard after its last passage
            self._ends = part.silent_from

    def at(self, time: float) -> float:
        return self._work_out(time) if self._steady is None else self._steady

    def plays_at(self, time: float) -> bool:
        """Return whether the part's song has begun, and has neither ended nor been silenced."""
        return self._begins <= time + TOLERANCE_SECONDS < self._ends

    def ends_at(self, time: float) -> bool:
        return abs(self._ends - time) <= TOLERANCE_SECONDS

    def phrase_from(self, voice: Voice) -> tuple[bool, float]:
        """Return whether a voice's phrase has a long note, and when the phrase ends.

        A phrase is a chain of notes that overlap. They share the channel's expression, so in a fade
        their velocities must carry one level. The voices must be passed in order of start.
        """
        if not self.fades:
            return _is_long(voice), voice.end
        has_long_note, end = self._phrase
        if voice.start + TOLERANCE_SECONDS > end:
            has_long_note, end = _is_long(voice), voice.end
            for later in self.part.voices(voice.start, max(last for _, last in self.fades)):
                if later.start + TOLERANCE_SECONDS > end:
                    break
                has_long_note, end = has_long_note or _is_long(later), max(end, later.end)
            self._phrase = has_long_note, end
        return has_long_note or _is_long(voice), max(end, voice.end)

    def peak(self, start: float, end: float) -> float:
        corners = [time for fade in self.fades for time in fade if start < time < end]
        return max(map(self.at, [start, (start + end) / 2, end - TOLERANCE_SECONDS, *corners]))

    def _work_out(self, time: float) -> float:
        volume = self.part.timeline.volume
        return self.part.level(time) / volume if volume else 0


class Levels:
    """The levels on each channel of a port, from `start` up to `end`.

    `voices` are those that are sent in that span, in order of start.
    """

    def __init__(
        self, plan: Plan, routes: RouteCache, voices: list[Voice], start: float, end: float
    ) -> None:
        self._routes = routes
        self._parts: dict[Hashable, _PartLevel] = {}
        self._on_channel = defaultdict[int, list[_PartLevel]](list)
        for part in plan.parts(start, end):
            level = self._parts[part.key] = _PartLevel(part, start, end)
            for channel, tracks in routes.of(part).tracks_on.items():
                if part.track in tracks:
                    self._on_channel[channel].append(level)

        self._long_notes = defaultdict[int, list[_Span]](list)  # by channel
        self._joining: set[Hashable] = set()  # the voices that start while a long note is held
        held_until: dict[int, float] = {}
        for voice in voices:
            channel = routes.route(voice).setup.channel
            if voice.start + TOLERANCE_SECONDS < held_until.get(channel, -inf):
                self._joining.add(voice.key)
            if _is_long(voice):
                self._long_notes[channel].append((voice.start, voice.end))
                held_until[channel] = max(voice.end, held_until.get(channel, -inf))

    def loudness(self, voice: Voice, time: float) -> Loudness:
        """Return the levels for a voice's note-on at a given time."""
        part = self._parts[voice.part.key]
        if not part.fades and part.at(time) == 1:  # the usual case: the gain can only be 1
            seconds_left = voice.end - time if _is_long(voice) else 0
            return Loudness({voice.part.key: 1.0}, peak=1.0, seconds_left=seconds_left)
        has_long_note, end = part.phrase_from(voice)
        joins_long_note = voice.key in self._joining
        if not (has_long_note or joins_long_note):
            # If it is silent in its middle, it may still be unmuted before its end.
            own = part.at((time + voice.end) / 2) or part.at(voice.end - TOLERANCE_SECONDS)
            return Loudness({voice.part.key: own}, peak=own)
        return Loudness(
            levels=self._levels_at(self._routes.route(voice).setup.channel, time),
            peak=part.peak(min(time + _ATTACK_SECONDS, (time + end) / 2), end),
            joins_long_note=joins_long_note,
            seconds_left=voice.end - time,
        )

    def steps(self, start: float) -> tuple[list[SetLevels], list[Glide]]:
        """Return the steps and the glides that give long notes their levels from `start` on."""
        steps = []
        glides = []
        for channel, notes in self._long_notes.items():
            fades = {fade for level in self._on_channel[channel] for fade in level.fades}
            held = _merged(notes)
            for time in sorted({start, *(end for _, end in fades)}):
                if any(first < time <= last + TOLERANCE_SECONDS for first, last in held):
                    # The notes of a song that ends just now are still on.
                    levels = self._levels_at(channel, time, with_ending=True)
                    steps.append(SetLevels(time, channel, levels))
            step_at = partial(self._fade_step, channel)
            glides += [Glide(*span, step_at) for span in _overlaps(_merged(fades), held)]
        return steps, glides

    def _fade_step(self, channel: int, time: float) -> FadeLevels:
        return FadeLevels(time, channel, self._levels_at(channel, time))

    def _levels_at(
        self, channel: int, time: float, with_ending: bool = False
    ) -> dict[Hashable, float]:
        return {
            each.part.key: each.at(time)
            for each in self._on_channel[channel]
            if each.plays_at(time) or (with_ending and each.ends_at(time))
        }


def is_ever_heard(voice: Voice) -> bool:
    """Return whether the controls leave a voice above silence at some time."""
    times = (voice.start, (voice.start + voice.end) / 2, voice.end - TOLERANCE_SECONDS)
    return any(map(voice.part.level, times))


def _is_long(voice: Voice) -> bool:
    return voice.end - voice.start > _SHORT_NOTE_SECONDS and not voice.instrument.drums


def _merged(spans: Iterable[_Span]) -> list[_Span]:
    merged: list[_Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1] + TOLERANCE_SECONDS:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def _overlaps(spans: list[_Span], others: list[_Span]) -> Iterator[_Span]:
    for start, end in spans:
        for other_start, other_end in others:
            if max(start, other_start) < min(end, other_end):
                yield max(start, other_start), min(end, other_end)


# The split between velocity and expression


def level_to_carry(
    note: Loudness, part: Hashable, gain: float, last_carried: float, seconds_since_last: float
) -> float:
    """Return the level that a new note's velocity is to carry.

    That is its peak, unless the channel's `gain` is low and must rise slowly. At a gain of 0.25,
    which may double, a note with the level 0.1 carries 0.2, unless the note before carried less.
    """
    if note.joins_long_note:  # a higher gain would make that note louder too
        highest_gain, limit = gain, 1.0
    else:
        rise_db = min(_MAX_RISE_DB, _RISE_DB_PER_SECOND * seconds_since_last)
        highest_gain, limit = gain * 10 ** (rise_db / 20), last_carried
    level = min(note.levels.get(part, 0), note.peak)
    needed = level / highest_gain if highest_gain else 0
    return max(note.peak, min(needed, limit))


def loudness_to_strike_again(
    note: Loudness, carried: float, is_second_time: bool
) -> Loudness | None:
    """Return the levels with which to strike a sounding note again, if it is too quiet.

    The second time, a game is probably raising the volume in every frame, so it carries the most.
    """
    if note.peak > carried * _TOO_QUIET and note.seconds_left > _SHORT_NOTE_SECONDS:
        return note._replace(peak=1.0 if is_second_time else min(1.0, note.peak * _HEADROOM))
    return None


def gain_for(levels: dict[Hashable, float], notes: Iterable[tuple[Hashable, float]]) -> float:
    """Return a channel's gain, given each sounding note's part and the level that it carries.

    The gain is the highest that any note needs. It is also never below any part's level, or that
    part's next note could not be loud enough.
    """
    needed = [levels.get(part, 0) / carried for part, carried in notes]
    return min(1.0, max([*needed, *levels.values()]))
