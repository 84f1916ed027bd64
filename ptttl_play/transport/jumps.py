"""Work out where and when `Player.jump` takes effect.

A seek happens at once, and cuts the sound off. A jump waits for a boundary, as a
transition does, and lets the notes that are sounding die away. It usually goes to a section, hence
the name, which also tells it from a leader's `Jump`. Moments are in playing time.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..timeline.timeline import Timeline
from .clip import ROUNDING_MARGIN_SECONDS, Clip
from .cues import lead_seconds, next_boundary
from .mix import Mix
from .repeats import INSTANT


class SectionJump(NamedTuple):
    """A move within the current song that waits for its boundary.

    Attributes:
        timeline: The song that it was asked of.
        tick: The place to go to.
        when: One of `BOUNDARIES`.
        cue_key: If that song still waits as a transition, the key of its cue.
        key: The number that will identify the clip that goes on from there.
    """

    timeline: Timeline
    tick: float
    when: str
    cue_key: int | None = None
    key: int = 0

    def split(self, clip: Clip, playing_seconds: float, mix: Mix) -> tuple[Clip, ...]:
        """Return `clip` up to the next boundary, and a clip that goes on from the new place.

        If the song is stopped or has faded out by then, return `clip` alone.
        """
        earliest = max(playing_seconds, clip.start_seconds)
        if clip.end_seconds <= earliest + INSTANT:
            return (clip,)
        lead = lead_seconds(self.timeline, self.tick, self.when)
        boundary = next_boundary(clip, earliest, self.when, lead)
        if clip.handover_seconds <= boundary + INSTANT:
            return (clip,)
        # The repeats are counted just before, so that a jump at a loop's end does not use one up.
        run = clip.place_at(max(earliest, boundary - ROUNDING_MARGIN_SECONDS)).run
        new = clip.moved_to(boundary, clip.timeline.seconds(self.tick), mix.speed, run)
        # As in a transition, the beat count runs on, so a MIDI clock that we send does not stop.
        skipped_beats = new.beat_count_at(boundary) - clip.beat_count_at(boundary)
        new = replace(new, key=self.key, earlier_beats=new.earlier_beats - skipped_beats)
        old = replace(clip.handed_over(boundary, notes_off_seconds=boundary), announces_end=False)
        return old, new
