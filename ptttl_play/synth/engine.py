"""Mix the notes of a song or a plan into blocks of samples.

A *frame* is one instant of sound, which is one sample in mono and two in stereo. A *block* is the
consecutive frames that one call of `Synth.render` returns.

To render a block, `Synth` asks `placing.py` for its notes, grouped into *buses* that share their
fades, curves and pan. It adds up each bus, applies those, and passes the total through the player's
low-pass and a soft limiter, which rounds off peaks. The samples of each note come from `note.py`.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
from cachetools import FIFOCache

from ..model.arguments import checked_arguments
from ..model.curve import value_at
from ..model.errors import in_range
from ..model.limits import MAX_SECONDS_IN_MEMORY
from ..timeline.schedule import Source, Waves, schedule
from ..timeline.timeline import Timeline, file_seconds, ringing_of
from ..transport.plan import Plan, lowpass_ramp, pitch_and_timing
from ..transport.ramp import curve_of, in_frames
from .loudness import LIMITER_THRESHOLD
from .lowpass import sweep_margin_frames, swept, whole_chunks
from .moving import MovingBus, multiply
from .note import phase_at, render_note
from .note_spec import NoteSpec, PitchedSpec, frame_at
from .patch import CENTRE
from .placing import MAIN_BUS, Bus, PlacedNote, notes_by_bus
from .seamless import steadied, written_out
from .shifted_plan import NO_SHIFT, Shift, late_pitch_ramp, shift_of, shifted
from .wavetable import PHASE_PER_CYCLE, Samples

_LIMITER_CEILING = 0.999  # no sample comes out of the limiter higher than this
# In a *pitch sweep*, a game changes the pitch or the speed again and again. `Synth.render` assumes
# one if `Synth.in_phase` has shifted the plan's waves, and the block is no longer than this.
_MAX_SWEEP_BLOCK_FRAMES = 1 << 14

_MAX_CACHED_NOTE_FRAMES = 1 << 17  # a longer note is rendered, uncached, in pieces this long
_MAX_CACHED_FRAMES = 1 << 21  # of all notes together: 8 MiB
_MAX_CACHED_NOTES = 4096


class Synth:
    """A synthesizer that renders any stretch of a song as samples.

    Blocks of any size, rendered in any order, join into the same samples as one rendering of the
    whole. A Synth caches notes without a lock, so use a separate one in each thread.

    Args:
        sample_rate: Frames per second, from 1,000 to 768,000.
        channels: 1 for mono, which ignores pan, or 2 for stereo.

    Attributes:
        sample_rate: The sample rate in Hz.
        channels: The number of channels.

    Raises:
        ValueError: `sample_rate` or `channels` is out of range.
    """

    @checked_arguments
    def __init__(self, sample_rate: int = 44100, channels: int = 1) -> None:
        self.sample_rate = int(in_range("sample_rate", sample_rate, 1000, 768_000))
        self.channels = int(in_range("channels", channels, 1, 2))
        # Whole notes by spec and gain.
        self._cache: FIFOCache[tuple[NoteSpec, float], Samples] = FIFOCache(_MAX_CACHED_FRAMES, len)

    @checked_arguments
    def frames(self, timeline: Timeline) -> int:
        """Return the length of a song in frames, including the release of its last notes.

        Args:
            timeline: The song, as returned by `schedule`.
        """
        return frame_at(file_seconds(timeline), self.sample_rate)

    @checked_arguments
    def render(self, song: Timeline | Plan, first: int, frames: int) -> Samples:
        """Render one block of a song.

        Args:
            song: A Timeline, which is played once from time 0, or the Plan that a live sink's
                output was given.
            first: The index of the block's first frame. Frame `n` is at `n / sample_rate`
                seconds, which for a Plan is on the output's clock.
            frames: The length of the block in frames. Frames outside the song are silent.

        Returns:
            A new float32 array of samples between -1 and 1. Its shape is `(frames,)` in mono and
            `(frames, 2)` in stereo.
        """
        plan = song if isinstance(song, Plan) else Plan.once(song)
        # In a pitch sweep no spec is used twice, so caching whole notes would be wasted work.
        is_pitch_sweep = bool(shift_of(plan).phase_offsets) and frames <= _MAX_SWEEP_BLOCK_FRAMES
        lowpass = in_frames(curve_of(lowpass_ramp(plan)), self.sample_rate)
        # A crossfade of two filters may have begun as early as the chunk that holds `first`.
        cutoffs = value_at(lowpass, whole_chunks(first, first).start), lowpass[-1][1]
        margin = sweep_margin_frames(cutoffs, self.sample_rate)
        speakers = self._mix_buses(plan, first - margin, frames + 2 * margin, is_pitch_sweep)
        if margin:
            speakers = [swept(each, margin, lowpass, first, self.sample_rate) for each in speakers]
        for samples in speakers:
            _soft_limit(samples)
        return speakers[0] if self.channels == 1 else np.stack((speakers[0], speakers[-1]), axis=1)

    @checked_arguments
    def in_phase(self, plan: Plan, previous: Plan, frame: int) -> Plan:
        """Shift the waves of a new plan, so that they line up with those of the plan before.

        Use this before a crossfade from one plan's samples to the next. A note whose pitch has
        changed would otherwise be out of phase with itself, and the crossfade would crackle. If a
        ramp of the pitch should have begun before `frame`, it begins there, and catches up.

        Args:
            plan: The plan that is taking over.
            previous: The plan that was rendered until now, with any shift that it was given.
            frame: The index of the frame at which the waves must line up, counted as in `render`.

        Returns:
            The plan to render in place of `plan`. It has the same notes.
        """
        is_shifted = shift_of(previous) != NO_SHIFT
        if not is_shifted and pitch_and_timing(plan) == pitch_and_timing(previous):
            return plan
        late_ramp = late_pitch_ramp(plan, previous, frame / self.sample_rate)
        plan = shifted(plan, Shift(late_pitch_ramp=late_ramp))
        old_notes = self._pitched_notes_at(previous, frame)
        offsets = {}
        for key, (index, spec) in self._pitched_notes_at(plan, frame).items():
            if key not in old_notes:
                continue
            old_index, old_spec = old_notes[key]
            wanted_phase = phase_at(old_spec, old_index)
            # Keep the old offset if it still fits, as it may be None, which renders faster.
            offset = old_spec.phase_offset
            if phase_at(spec._replace(phase_offset=offset), index) != wanted_phase:
                unshifted_phase = phase_at(spec._replace(phase_offset=0), index)
                offset = (wanted_phase - unshifted_phase) % PHASE_PER_CYCLE
            if offset is not None:
                offsets[key] = offset
        return shifted(plan, Shift(offsets, late_ramp))

    def _pitched_notes_at(self, plan: Plan, frame: int) -> dict[Hashable, tuple[int, PitchedSpec]]:
        """Return the pitched notes that sound at `frame`, each with its frames played so far."""
        return {
            note.key: (-note.start_frame, note.spec)
            for notes in notes_by_bus(plan, frame, 1, self.sample_rate, is_stereo=False).values()
            for note in notes
            if isinstance(note.spec, PitchedSpec) and 0 <= -note.start_frame < note.spec.frames
        }

    def _mix_buses(
        self, plan: Plan, first: int, frames: int, is_pitch_sweep: bool
    ) -> list[Samples]:
        """Return a block for the left and one for the right, or only one if nothing is panned."""
        buses = notes_by_bus(plan, first, frames, self.sample_rate, is_stereo=self.channels == 2)
        block = range(first, first + frames)

        def mix(notes: list[PlacedNote], span: range) -> Samples:
            return self._mix(notes, span.start - first, len(span), is_pitch_sweep)

        centre = mix(buses.pop(MAIN_BUS, []), block)
        panned: list[tuple[slice, Samples, tuple[Any, Any]]] = []
        # In the same order in every block, so that sums round the same way.
        for bus in sorted(buses, key=Bus.order):
            notes, span = buses[bus], block
            pan: tuple[Any, Any] | None = None
            if bus.pan != CENTRE:
                pan = np.float32(bus.pan.left), np.float32(bus.pan.right)
            if bus.movement:
                moving = MovingBus(bus.movement, block, _extent(notes, first), self.sample_rate)
                if not (span := moving.frames):
                    continue
                mixed = moving.samples(partial(mix, notes))
                pan = (self.channels == 2 and moving.pan()) or pan
            else:
                mixed = mix(notes, block)
            for curve in (*map(curve_of, bus.ramps), bus.ducking):
                multiply(mixed, in_frames(curve, self.sample_rate, bus.paused_seconds), span.start)
            place = slice(span.start - first, span.stop - first)
            if pan:
                panned.append((place, mixed, pan))
            else:
                centre[place] += mixed
        if not panned:
            return [centre]
        left, right = centre, centre.copy()
        for place, samples, (left_gain, right_gain) in panned:
            left[place] += samples * left_gain
            right[place] += samples * right_gain
        return [left, right]

    def _mix(
        self, notes: list[PlacedNote], offset: int, frames: int, is_pitch_sweep: bool
    ) -> Samples:
        """Add up notes into new mono samples, which begin `offset` frames into the notes' block."""
        block = np.zeros(frames, np.float32)
        # In order of time, so that the stretch being mixed stays in the processor's cache.
        for start, spec, gain, echo_level, _ in sorted(notes, key=lambda note: note.start_frame):
            start -= offset
            # The frames of the note, counted from its own start, that lie in the block.
            first = max(0, -start)
            end = min(spec.frames, frames - start)
            if first >= end:
                continue
            # A note that is unlikely to come again is not worth caching.
            is_one_off = isinstance(spec, PitchedSpec) and (
                is_pitch_sweep or spec.phase_offset is not None
            )
            if spec.frames <= _MAX_CACHED_NOTE_FRAMES and not is_one_off:
                samples = self._cached_note(spec, gain)[first:end]
                if echo_level != 1:
                    samples = samples * np.float32(echo_level)
                block[start + first : start + end] += samples
                continue
            for low in range(first, end, _MAX_CACHED_NOTE_FRAMES):
                high = min(low + _MAX_CACHED_NOTE_FRAMES, end)
                block[start + low : start + high] += render_note(spec, gain * echo_level, low, high)
        return block

    def _cached_note(self, spec: NoteSpec, gain: float) -> Samples:
        """Return all the samples of a note, rendering them only if they are not in the cache.

        Songs repeat their notes, and a stream needs each note in several blocks.
        """
        try:
            return self._cache[spec, gain]  # `get` would hash the spec twice
        except KeyError:
            pass
        samples = self._cache[spec, gain] = render_note(spec, gain, 0, spec.frames)
        if len(self._cache) > _MAX_CACHED_NOTES:
            self._cache.popitem()
        return samples


class _LoopSynth(Synth):
    """A synthesizer for one repeat of a loop, which keeps held notes steady where repeats join."""

    def __init__(self, sample_rate: int, channels: int, loop_frames: int) -> None:
        super().__init__(sample_rate, channels)
        self._loop_frames = loop_frames

    def _mix(
        self, notes: list[PlacedNote], offset: int, frames: int, is_pitch_sweep: bool
    ) -> Samples:
        notes = [note._replace(spec=steadied(note.spec, self._loop_frames)) for note in notes]
        return super()._mix(notes, offset, frames, is_pitch_sweep)


@checked_arguments
def render(
    source: Source,
    sample_rate: int = 44100,
    channels: int = 1,
    wave: Waves = None,
    *,
    track: int | str | None = None,
    loop: bool = False,
) -> Samples:
    """Render a whole song as an array of samples.

    The song is played once. For loops, speed or transposition, pass the result of `schedule`.

    Args:
        source: The song, in any form that `schedule` takes.
        sample_rate: Frames per second, from 1,000 to 768,000.
        channels: 1 for mono, which ignores pan, or 2 for stereo.
        wave: A sound in place of the song's own, such as "triangle", as in `schedule`.
        track: The only track to render, as an index from 0 or a name. It has the level that it
            has in the whole song, and the array has the whole song's length. None renders all.
        loop: Render only the song's loop, or its first one, to be played again and again. The tails
            of its last notes are wrapped round to its start.

    Returns:
        A float32 numpy array of samples between -1 and 1. Its shape is `(frames,)` in mono and
        `(frames, 2)` in stereo.

    Raises:
        ParseError: The source is not a valid song.
        OSError: The file cannot be read.
        ValueError: An argument is out of range or names no wave or track, or the song lasts more
            than an hour. `save` and `Synth` can handle longer songs.
    """
    timeline = schedule(source, wave=wave)
    synth = Synth(sample_rate, channels)
    if loop:
        timeline, frames = written_out(timeline, synth.sample_rate)
        synth = _LoopSynth(sample_rate, channels, len(frames))
        return synth.render(Plan.once(timeline, track), frames.start, len(frames))
    has_echoes = any(ringing_of(timeline).echo_seconds)
    seconds = timeline.duration + (timeline.tail if has_echoes else 0)
    if seconds > MAX_SECONDS_IN_MEMORY + 1e-6:  # exactly an hour passes, however rounded
        raise ValueError(
            f"the song lasts {seconds:,.0f} s, past the limit of one hour of audio held "
            "in memory: play it or write it to a file, which have no such limit"
        )
    return synth.render(Plan.once(timeline, track), first=0, frames=synth.frames(timeline))


def _extent(notes: list[PlacedNote], first: int) -> range:
    """Return the frames that some notes span, if their block begins at the frame `first`."""
    end = max(note.start_frame + note.spec.frames for note in notes)
    return range(first + min(note.start_frame for note in notes), first + end)


def _soft_limit(samples: Samples) -> None:
    """Squeeze the peaks above the threshold to below 1, in place.

    A tanh curve rounds them off, which sounds less harsh than clipping. Other samples are left
    as they are.
    """
    if samples.size and max(samples.max(), -samples.min()) > LIMITER_THRESHOLD:
        is_over = np.abs(samples) > LIMITER_THRESHOLD
        peaks = samples[is_over]
        room = _LIMITER_CEILING - LIMITER_THRESHOLD
        excess = np.abs(peaks) - LIMITER_THRESHOLD
        samples[is_over] = np.sign(peaks) * (LIMITER_THRESHOLD + room * np.tanh(excess / room))
