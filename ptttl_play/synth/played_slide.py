"""Work out the path of a note's pitch as it is played, which can differ from its written slide.

A seek or a stop cuts the slide short, a change of speed stretches the rest of it, and a ramp of the
player's pitch is added on top. The result is again a `Slide`, whose points each have a *share*:
0 at the voice's start, 1 at its end, and a little more in the release.

The path need only be right from the player's latest change on. Whatever came before that has been
heard already, and `Synth.in_phase` joins the two waves.
"""

from __future__ import annotations

from math import ceil

from ..model.song import Slide, SlidePoint, semitones_at, slide_between
from ..transport.parts import Voice
from ..transport.ramp import Ramp

# While the speed ramps, a slide is a curve in time. Straight pieces of this length stand in for it.
_PIECE_SECONDS = 0.02
_MOST_PIECES = 64


def played_slide(voice: Voice) -> Slide:
    """Return the part of a voice's written slide that is played, at the speeds that it has."""
    slide = voice.timed.written.slide
    if not slide:
        return slide
    if voice._has_one_speed:
        if (voice.start, voice.end) == (voice.full_start, voice.full_end):
            return slide
        return slide_between(slide, voice.share_at(voice.start), voice.share_at(voice.end))
    times = {voice.time_at(point.share) for point in slide}.union(_speed_corners(voice))
    inner_times = sorted(time for time in times if voice.start < time < voice.end)
    length_seconds = voice.end - voice.start
    return tuple(
        SlidePoint((time - voice.start) / length_seconds, semitones_at(slide, voice.share_at(time)))
        for time in (voice.start, *inner_times, voice.end)
    )


def with_ramp(slide: Slide, ramp: Ramp, length_seconds: float, heard_seconds: float) -> Slide:
    """Add a ramp of semitones, whose times count from the voice's start, to a slide.

    The voice lasts `length_seconds`, and is heard for `heard_seconds` with its release.
    """
    times = (min(max(time, 0.0), heard_seconds) for time in (0.0, ramp.start, ramp.end))
    shares = {time / length_seconds for time in times}.union(point.share for point in slide)
    return tuple(
        SlidePoint(share, semitones_at(slide, share) + ramp.at(share * length_seconds))
        for share in sorted(shares)
    )


def _speed_corners(voice: Voice) -> list[float]:
    """Return the clock times of the latest change of speed, and some on the way if it is a ramp."""
    paused = voice.part.paused_seconds
    before, last = voice.part.clip.speed_changes[-2:]  # the caller has ruled out one speed
    end = min(last.playing_seconds + paused, voice.end)
    if not before.acceleration:
        return [end]
    start = max(before.playing_seconds + paused, voice.start)
    pieces = min(max(ceil((end - start) / _PIECE_SECONDS), 1), _MOST_PIECES)
    return [start + (end - start) * number / pieces for number in range(pieces + 1)]
