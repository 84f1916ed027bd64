"""Turn a stinger into a clip, and work out how far it turns the music down.

A *stinger* is a short song, such as a fanfare, that is played once over the music. Turning the
music down meanwhile is called *ducking*. Moments are in playing time.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ..model.curve import between, value_at
from ..timeline.timeline import Timeline
from .clip import Clip
from .cues import Cue, boundary_or_end, lead_seconds, next_line
from .mix import Mix

# The music goes down quickly, to make room for the first note, and comes back more gently.
_DUCK_SECONDS = 0.02
_RECOVERY_SECONDS = 0.1

Ducking = tuple[tuple[float, float], ...]  # a `Curve` of the music's level, which ends at 1
NO_DUCKING: Ducking = ((0.0, 1.0),)


class Stinger(NamedTuple):
    """A stinger that waits for its boundary in the music.

    Attributes:
        timeline: The song.
        when: One of `BOUNDARIES`.
        duck: The music's level while it plays, from 0 to 1.
        tempo_scale: A factor on its tempo, which undoes the pace of a leader's clock.
        key: The number that will identify its clip.
    """

    timeline: Timeline
    when: str
    duck: float
    tempo_scale: float = 1.0
    key: int = 0

    def start_seconds(self, music: Clip, playing_seconds: float) -> float:
        """Return when this stinger starts over the clip `music`, at a given time or later."""
        # The player's speed does not apply to a stinger, so its lead is in playing time.
        lead = lead_seconds(self.timeline, 0, self.when) / self.tempo_scale
        if not lead:
            return boundary_or_end(music, playing_seconds, self.when)
        earliest = max(playing_seconds, music.start_seconds)
        line = next_line(music, music.song_seconds_at(earliest + lead), self.when)
        if line is None:
            return boundary_or_end(music, earliest, "loop")
        return max(earliest, min(music.end_seconds, music.playing_seconds_at(line) - lead))

    def start_after(self, earlier: Iterable[Clip], playing_seconds: float) -> tuple[Clip, ...]:
        """Start this stinger at a given time, and end the `earlier` ones. Return all the clips."""
        ended = [clip.handed_over(playing_seconds, playing_seconds) for clip in earlier]
        cue = Cue(self.timeline, loops=0, tempo_scale=self.tempo_scale, key=self.key)
        clip = cue.to_clip(playing_seconds, 0.0, Mix())  # no speed or track level applies to it
        duck_from = value_at(ducking_of(ended), playing_seconds)
        return (*ended, replace(clip, is_stinger=True, duck=self.duck, duck_from=duck_from))


def ducking_of(stingers: Iterable[Clip]) -> Ducking:
    """Return the level to which some stingers, which follow each other, turn the music down."""
    points: list[tuple[float, float]] = []
    for clip in stingers:
        if clip.duck < 1:  # otherwise the music simply recovers from the stinger before
            start, end = clip.start_seconds, clip.end_seconds
            points = [point for point in points if point[0] < start] or [(start, 1.0)]
            down = (start, clip.duck_from), (start + _DUCK_SECONDS, clip.duck)
            points += [*between(down, start, end), (end + _RECOVERY_SECONDS, 1.0)]
    return tuple(points) or NO_DUCKING


def still_matters(stinger: Clip, playing_seconds: float) -> bool:
    """Return whether a stinger can still be heard at a given time, or affects the music's level."""
    ducks_until = stinger.end_seconds + _RECOVERY_SECONDS
    return ducks_until > playing_seconds or stinger.sounds_after(playing_seconds)
