"""The one synthesizer, for streams, effects and files: it mixes the notes of a plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.errors import in_range
from ..model.limits import MAX_SECONDS_IN_MEMORY
from ..timeline.schedule import Source, Waves, schedule
from ..timeline.timeline import Timeline
from ..transport.plan import Plan
from ..transport.ramp import Ramp
from .loudness import HEADROOM
from .note import phase_at, samples_of
from .note_spec import Hit, Pitched, frame_at, shape_of
from .patch import Sides, patches_of
from .wavetable import Samples

_EDGE_SECONDS = 1e-9
_LONGEST_KEPT = 1 << 17  # frames of one note
_SWEEP_FRAMES = 1 << 14  # a longer block is not part of a sweep
_MOST_KEPT = 1 << 21  # frames of all notes: 8 MiB


class _Strike(NamedTuple):
    frame: int  # in the block; below 0 for a note that began earlier
    shape: Pitched | Hit
    gain: float
    key: Hashable  # it stays the same when the plan changes, even in pitch


class _Bus(NamedTuple):
    """Notes with the same level and pan are mixed together, and usually that is all of them."""

    ramps: tuple[Ramp, ...] = ()
    paused_seconds: float = 0.0
    sides: Sides = Sides()


class Synth:
    """Renders any stretch of a song. Blocks of any size join into the samples of one rendering."""

    def __init__(self, sample_rate: int = 44100, channels: int = 1) -> None:
        self.sample_rate = int(in_range("sample_rate", sample_rate, 1000, 768_000))
        self.channels = int(in_range("channels", channels, 1, 2))
        # By shape and gain, oldest first.
        self._kept: dict[tuple[Pitched | Hit, float], Samples] = {}
        self._kept_frames = 0

    def frames(self, timeline: Timeline) -> int:
        """The length of a whole song, with its last release."""
        return frame_at(timeline.duration + timeline.tail, self.sample_rate)

    def render(self, song: Timeline | Plan, first: int, frames: int) -> Samples:
        """`frames` of float32 from frame `first` on: shaped (frames,), or (frames, 2) in stereo."""
        buses = self._strikes(song if isinstance(song, Plan) else Plan.once(song), first, frames)
        # In a sweep of the pitch no note comes twice, so caching whole notes would be wasted work.
        caches = not (isinstance(song, Plan) and song._phases and frames <= _SWEEP_FRAMES)
        centre = self._mixed(buses.pop(_Bus(), []), frames, caches)
        panned = []
        for bus in sorted(buses):  # one order in every block
            mixed = self._mixed(buses[bus], frames, caches)
            if bus.ramps:
                mixed *= _gain(bus, first, frames, self.sample_rate)
            if bus.sides == Sides():
                centre += mixed
            else:
                panned.append((bus.sides, mixed))
        if not panned:
            _limit(centre)
            return centre if self.channels == 1 else np.stack((centre, centre), axis=1)
        left, right = centre, centre.copy()
        for sides, mixed in panned:
            left += mixed * np.float32(sides.left)
            right += mixed * np.float32(sides.right)
        return np.stack((_limit(left), _limit(right)), axis=1)

    def in_phase(self, plan: Plan, previous: Plan, frame: int) -> Plan:
        """Return `plan` with its waves shifted, so that they meet those of `previous` at `frame`.

        Use it before a crossfade from one plan's samples to the next. A note whose pitch has
        changed would otherwise be out of phase with itself, and the crossfade would crackle.
        """
        if not previous._phases and plan._pitch_and_timing == previous._pitch_and_timing:
            return plan
        before, phases = self._sounding(previous, frame), {}
        for key, (index, shape) in self._sounding(plan, frame).items():
            if key not in before:
                continue
            old_index, old_shape = before[key]
            wanted, phase = phase_at(old_shape, old_index), old_shape.phase
            if phase_at(shape._replace(phase=phase), index) != wanted:
                phase = (wanted - phase_at(shape._replace(phase=0), index)) % 2**32
            if phase is not None:
                phases[key] = phase
        return replace(plan, _phases=phases)

    def _sounding(self, plan: Plan, frame: int) -> dict[Hashable, tuple[int, Pitched]]:
        """Return the pitched notes that sound at `frame`, each with its own index of that frame."""
        return {
            strike.key: (-strike.frame, strike.shape)
            for strikes in self._strikes(plan, frame, 1).values()
            for strike in strikes
            if isinstance(strike.shape, Pitched)
        }

    def _strikes(self, plan: Plan, first: int, frames: int) -> dict[_Bus, list[_Strike]]:
        """The notes that reach into a block."""
        rate, buses = self.sample_rate, defaultdict[_Bus, list[_Strike]](list)
        start, end = (first - 2) / rate, (first + frames + 1) / rate
        for part in plan.parts(start, end):
            patches = patches_of(part.timeline, rate)[part.track]
            ramps = tuple(ramp for ramp in part.ramps if not ramp.old == ramp.new == 1)
            bus = _Bus(ramps, part.paused_seconds) if ramps else _Bus()
            for voice in part.voices(start - patches.ring_seconds, end):
                written = voice.timed.written
                patch = patches.by_change[written.instrument]
                key = part.clip.key, voice.repeat, part.track, voice.timed.number
                shape = shape_of(voice, patch, rate, plan._phases.get(key))
                frame = frame_at(voice.start, rate) - first
                if -shape.frames < frame < frames:
                    panned = self.channels == 2 and patch.sides != bus.sides
                    own_bus = bus._replace(sides=patch.sides) if panned else bus
                    buses[own_bus].append(_Strike(frame, shape, patch.gain * written.level, key))
        return buses

    def _mixed(self, strikes: list[_Strike], frames: int, caches: bool) -> Samples:
        out = np.zeros(frames, np.float32)
        # In order of time, so that the part being mixed stays in the processor's cache.
        for frame, shape, gain, _ in sorted(strikes, key=lambda strike: strike.frame):
            first, last = max(0, -frame), min(shape.frames, frames - frame)
            comes_once = isinstance(shape, Pitched) and (shape.phase is not None or not caches)
            if shape.frames <= _LONGEST_KEPT and not comes_once:
                out[frame + first : frame + last] += self._whole(shape, gain)[first:last]
                continue
            for low in range(first, last, _LONGEST_KEPT):
                high = min(low + _LONGEST_KEPT, last)
                out[frame + low : frame + high] += samples_of(shape, gain, low, high)
        return out

    def _whole(self, shape: Pitched | Hit, gain: float) -> Samples:
        """Songs repeat their notes, and a stream needs each in several blocks."""
        samples = self._kept.get((shape, gain))
        if samples is None:
            samples = samples_of(shape, gain, 0, shape.frames)
            self._kept[shape, gain] = samples
            self._kept_frames += len(samples)
            while self._kept_frames > _MOST_KEPT or len(self._kept) > 4096:
                self._kept_frames -= len(self._kept.pop(next(iter(self._kept))))
        return samples


def render(
    source: Source,
    sample_rate: int = 44100,
    channels: int = 1,
    wave: Waves = None,
    *,
    track: int | str | None = None,
) -> Samples:
    """A whole song, or one track at its level in it, as float32 from -1 to 1."""
    timeline, synth = schedule(source, wave=wave), Synth(sample_rate, channels)
    if timeline.duration > MAX_SECONDS_IN_MEMORY + 1e-6:
        raise ValueError(
            f"the song lasts {timeline.duration:,.0f} s, past the limit of one hour of audio held "
            "in memory: play it or write it to a file, which have no such limit"
        )
    return synth.render(Plan.once(timeline, track), 0, synth.frames(timeline))


def _gain(bus: _Bus, first: int, frames: int, rate: int) -> Samples:
    """What the ramps come to: one number, or while one of them moves, a number for each frame."""
    start, end = first / rate - bus.paused_seconds, (first + frames) / rate - bus.paused_seconds
    gain: float | NDArray[np.float64] = 1.0
    for ramp in bus.ramps:
        if ramp.old == ramp.new or ramp.end <= start + _EDGE_SECONDS or ramp.start >= end:
            gain = gain * ramp.at(start + _EDGE_SECONDS)
        else:
            times = np.arange(first, first + frames) / rate - bus.paused_seconds
            span = ramp.start - 2 * _EDGE_SECONDS, ramp.end - _EDGE_SECONDS
            gain = gain * np.interp(times, span, (ramp.old, ramp.new))
    return np.asarray(gain, np.float32)


def _limit(samples: Samples) -> Samples:
    """What passes the headroom is bent under 1, not clipped."""
    if samples.size and max(samples.max(), -samples.min()) > HEADROOM:
        over = np.abs(samples) > HEADROOM
        room, loud = 0.999 - HEADROOM, samples[over]
        samples[over] = np.sign(loud) * (
            HEADROOM + room * np.tanh((np.abs(loud) - HEADROOM) / room)
        )
    return samples
