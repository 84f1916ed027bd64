"""Prepare a song's loop so that its samples join up with themselves, for `render(loop=True)`.

The tails of the last notes belong at the start of the next repeat. So the loop is written out until
even the longest tail has reached some repeat, and only that one is rendered.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from ..model.limits import MAX_SECONDS_IN_MEMORY, SPEEDS
from ..model.unchecked import unchecked_replace
from ..timeline.schedule import schedule
from ..timeline.timeline import Timeline, ringing_of
from .note import phase_at
from .note_spec import NoteSpec, PitchedSpec
from .wavetable import PHASE_PER_CYCLE

_MOST_REPEATS = 10_000
_TRIAL_CYCLES = 0.01  # small enough that no slide makes it half a cycle


def written_out(timeline: Timeline, sample_rate: int) -> tuple[Timeline, range]:
    """Return a song with enough repeats of its first loop, and the frames of the one to render.

    Raises:
        ValueError: The loop lasts more than an hour, or is far shorter than its notes ring.
    """
    timeline = replace(timeline, song=unchecked_replace(timeline.song, plays_once=False))
    seconds = timeline.seconds(timeline.song.loop_spans[0][1]) - timeline.loop_start
    if seconds > MAX_SECONDS_IN_MEMORY:
        raise ValueError(f"the loop lasts {seconds:,.0f} s, past the limit of one hour in memory")
    frames = round(seconds * sample_rate)
    # One more, so that the tails of the intro have died away too.
    repeats = 1 + ceil(ringing_of(timeline).longest_seconds / seconds)
    if not frames or repeats > _MOST_REPEATS:
        raise ValueError(f"the loop lasts {seconds * 1000:.3g} ms, which is too short to render")
    # The result has a whole number of frames. The tempo is fitted to that, by under half a frame in
    # all, so that all repeats are alike and a note that crosses the seam does not click.
    speed = timeline.speed * seconds * sample_rate / frames
    fitted = replace(timeline, speed=min(max(speed, SPEEDS[0]), SPEEDS[1]))
    first = round(fitted.loop_start * sample_rate) + repeats * frames
    # The very last repeat would not do, as a tie can lead out of it.
    return schedule(fitted, loops=repeats + 1), range(first, first + frames)


def steadied(spec: NoteSpec, loop_frames: int) -> NoteSpec:
    """Adjust a note that is held through the whole loop, so that its repeats join inaudibly.

    At the join the note fades out as its repeat fades in. Their sum is steady only if the two fades
    are equally long and the waves are in phase. So the note is tuned, by up to half a cycle in the
    whole loop, to end where it began. Any other note is returned as it is.
    """
    if not isinstance(spec, PitchedSpec):
        return spec
    if spec.held_frames != loop_frames or spec.timbre.sustain != 1:
        return spec
    fade_frames = min(spec.timbre.attack_frames, spec.release_frames)
    timbre = spec.timbre._replace(attack_frames=fade_frames)
    # A phase offset selects the oscillator that keeps exactly to the frequency.
    spec = spec._replace(timbre=timbre, release_frames=fade_frames, phase_offset=0)
    if timbre.wave == "noise":
        return spec
    # A slide or an arpeggio changes how much a step in frequency adds, so that is measured.
    trial_hz = _TRIAL_CYCLES * spec.sample_rate / loop_frames
    excess = _cycles_past_a_whole(spec)
    added = (_cycles_past_a_whole(spec._replace(frequency=spec.frequency + trial_hz)) - excess) % 1
    return spec._replace(frequency=spec.frequency - trial_hz * excess / added) if added else spec


def _cycles_past_a_whole(spec: PitchedSpec) -> float:
    """Return how far the wave is from its starting phase when the note ends: -0.5 to 0.5 cycles."""
    cycles = (phase_at(spec, spec.held_frames) - phase_at(spec, 0)) / PHASE_PER_CYCLE
    return (cycles + 0.5) % 1 - 0.5
