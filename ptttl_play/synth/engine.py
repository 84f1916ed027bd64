"""The one synthesizer, for streams, effects and files."""

from __future__ import annotations

from collections import Counter
from math import floor
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..errors import in_range
from ..sources import Source
from ..timeline import Timeline, Waves, schedule
from ..transport.levels import Ramp
from ..transport.plan import Plan
from ..transport.run import Part
from .note import Shape, fill, stages
from .patch import HEADROOM, Patch, drum_frequency, patches_of
from .waves import Samples

_HALF = 0.50001  # a hair over, so that one time reached by two sums rounds to one frame
_EDGE = 1e-9
_MIDDLE = (1.0, 1.0)
_MOST_SECONDS = 3600
_LONGEST_KEPT = 1 << 17  # samples of one note
_MOST_KEPT = 1 << 20  # samples of all notes: 4 MiB

_Placed = tuple[int, Shape]


class Synth:
    """Renders any stretch of a song. Blocks of any size join into the samples of one rendering."""

    def __init__(self, sample_rate: int = 44100, channels: int = 1) -> None:
        self.sample_rate = int(in_range("sample_rate", sample_rate, 1000, 768_000))
        self.channels = int(in_range("channels", channels, 1, 2))
        self._notes: dict[Shape, Samples | None] = {}
        # One block for all kept notes: fresh memory for each would cost more than making it.
        self._store = np.empty(_MOST_KEPT, np.float32)
        self._used = 0

    def frames(self, timeline: Timeline) -> int:
        """The length of a whole song, with its last release."""
        return floor((timeline.duration + timeline.tail) * self.sample_rate + _HALF)

    def render(self, song: Timeline | Plan, first: int, frames: int) -> Samples:
        """`frames` of float32 from frame `first` on: shaped (frames,), or (frames, 2) in stereo."""
        plan = song if isinstance(song, Plan) else Plan.once(song)
        rate = self.sample_rate
        # Tracks at one level and place are mixed together, and usually that is all of them.
        groups: dict[tuple[tuple[Ramp, ...], tuple[float, float]], list[_Placed]] = {}
        songs, piled, shift = set(), False, 0.0
        for part in plan.parts((first - 1) / rate, (first + frames + 1) / rate):
            patch, shift = patches_of(part.timeline, rate)[part.track], part.shift
            ramps = tuple(ramp for ramp in part.ramps if not ramp.old == ramp.new == 1)
            group = groups.setdefault((ramps, patch.sides if self.channels == 2 else _MIDDLE), [])
            group += _placed(part, patch, first, frames, rate)
            songs.add(part.run.key)
            piled = piled or patch.overlaps or len(songs) > 1
        centre = self._mixed(groups.pop(((), _MIDDLE), []), frames)
        sides: Samples | None = None
        for (ramps, place), notes in groups.items():
            if not notes:
                continue
            mixed = self._mixed(notes, frames)
            mixed *= _gain(ramps, first, frames, rate, shift)
            if place == _MIDDLE:
                centre += mixed
            else:
                sides = np.zeros((2, frames), np.float32) if sides is None else sides
                sides += mixed * np.array(place, np.float32)[:, None]
        mixed = centre if sides is None else np.add(sides, centre, out=sides)
        if piled:
            _limit(mixed)
        if self.channels == 1:
            return mixed
        stereo = np.empty((frames, 2), np.float32)
        stereo[:, 0], stereo[:, 1] = (mixed, mixed) if sides is None else mixed
        return stereo

    def _mixed(self, placed: list[_Placed], size: int) -> Samples:
        out, kept = np.zeros(size, np.float32), self._notes
        placed.sort(key=itemgetter(0))  # so that the part being mixed stays in the cache
        uses = Counter(map(itemgetter(1), placed))
        for at, shape in placed:
            samples = kept.get(shape)
            if samples is None:
                length = sum(stages(shape))
                if length > _LONGEST_KEPT:
                    for low in range(max(at, 0), min(at + length, size), _LONGEST_KEPT):
                        target = out[low : min(low + _LONGEST_KEPT, at + length)]
                        target += fill(np.empty_like(target), shape, low - at)
                    continue
                samples = fill(self._room(length), shape, 0)
                # Only a note that is needed again is kept. The others all use the same memory.
                if uses[shape] > 1 or shape in kept or at + length > size:
                    kept[shape] = samples
                    self._used += length
                else:
                    kept[shape] = None
            if at < 0:
                samples, at = samples[-at:], 0
            target = out[at : at + len(samples)]
            target += samples if len(target) == len(samples) else samples[: len(target)]
        return out

    def _room(self, length: int) -> Samples:
        if self._used + length > _MOST_KEPT or len(self._notes) > 4096:
            self._notes.clear()
            self._used = 0
        return self._store[self._used : self._used + length]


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
    if timeline.duration > _MOST_SECONDS + 1e-6:
        raise ValueError(
            f"the song lasts {timeline.duration:,.0f} s, past the limit of one hour of audio held "
            "in memory: play it or write it to a file, which have no such limit"
        )
    return synth.render(Plan.once(timeline, track), 0, synth.frames(timeline))


def _placed(part: Part, patch: Patch, first: int, frames: int, rate: int) -> list[_Placed]:
    """A part's notes that reach into a block, each with its first frame there."""
    voices = part.voices((first - 2) / rate - patch.release, (first + frames + 1) / rate)
    tone, drums = patch.tone, patch.drums
    return [
        (
            floor(start * rate + _HALF) - first,
            (
                tone,
                drum_frequency(note, frequency) if drums else frequency,
                vibrato,
                floor((end - start) * rate + _HALF),
                legato,
                rate,
            ),
        )
        for _, _, start, end, note, frequency, vibrato, legato in voices
    ]


def _gain(ramps: tuple[Ramp, ...], first: int, frames: int, rate: int, shift: float) -> Samples:
    """What the ramps come to: one number, or while one of them moves, a number for each frame."""
    start, end = first / rate - shift, (first + frames) / rate - shift
    gain: float | NDArray[np.float64] = 1.0
    for ramp in ramps:
        if ramp.old == ramp.new or ramp.end <= start + _EDGE or ramp.start >= end:
            gain = gain * ramp.at(start + _EDGE)
        else:
            times = np.arange(first, first + frames) / rate - shift
            gain = gain * np.interp(times, (ramp.start - 2 * _EDGE, ramp.end - _EDGE), ramp[:2])
    return np.asarray(gain, np.float32)


def _limit(samples: Samples) -> None:
    """Only releases that pile up can pass the headroom. They are bent under 1, not clipped."""
    if samples.size and max(samples.max(), -samples.min()) > HEADROOM:
        over = np.abs(samples) > HEADROOM
        room, loud = 0.999 - HEADROOM, samples[over]
        samples[over] = np.sign(loud) * (
            HEADROOM + room * np.tanh((np.abs(loud) - HEADROOM) / room)
        )
