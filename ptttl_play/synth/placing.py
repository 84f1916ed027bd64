"""Find the notes and echoes of a plan that are heard in a block, and where each lies in it.

The notes are grouped into *buses*: those of one bus share their fades, curves and pan. No samples
are made here. `engine.py` does that, and mixes them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..model.drums import kit_key
from ..transport.echoes import Sounding, earliest_echoed, soundings
from ..transport.movement import Movement, Movements
from ..transport.parts import Part, Voice, fading_of, place_of
from ..transport.plan import Plan, pitch_and_timing
from ..transport.ramp import Ramp, delayed
from ..transport.stingers import NO_DUCKING, Ducking
from .lowpass import whole_chunks
from .note_spec import (
    NoteSpec,
    PitchedSpec,
    drum_spec,
    frame_at,
    longest_seconds,
    pitched_spec,
    ramped_spec,
)
from .patch import CENTRE, Patch, StereoGains, TrackPatches, patches_of
from .shifted_plan import heard_pitch_ramp, shift_of


class PlacedNote(NamedTuple):
    """A note, and where it lies in the block that is being rendered."""

    start_frame: int  # from the start of the block, so negative if the note began earlier
    spec: NoteSpec
    gain: float
    echo_level: float  # 1 for the note itself. It is apart from `gain`, which is in the cache key.
    key: Hashable  # identifies the note from one plan to the next, even if its pitch changes


class Bus(NamedTuple):
    """The level and pan that a group of notes has in common, so that they are applied only once."""

    ramps: tuple[Ramp, ...] = ()  # volumes, mutes and fades, in playing time
    paused_seconds: float = 0.0  # clock time minus playing time
    pan: StereoGains = CENTRE
    ducking: Ducking = NO_DUCKING
    movement: Movement | None = None  # if the notes' track has curves

    def order(self) -> tuple[Any, ...]:
        """Return a key by which buses can be sorted."""
        return *self[:-1], self.movement is not None, self.movement


MAIN_BUS = Bus()  # at full level and not panned; usually all the notes are on it


class _Tuning(NamedTuple):
    """What a plan does to the waves of all its notes."""

    pitch_ramp: Ramp  # in playing time
    paused_seconds: float  # clock time minus playing time
    phase_offsets: Mapping[Hashable, int]


def notes_by_bus(
    plan: Plan, first: int, frames: int, sample_rate: int, is_stereo: bool
) -> dict[Bus, list[PlacedNote]]:
    """Find the notes that overlap a block, and group them by level and pan.

    A track whose cutoff moves also gets the notes around the block that its filter needs.
    """
    buses = defaultdict[Bus, list[PlacedNote]](list)
    block = range(first, first + frames)
    block_seconds = _clock_span(block, sample_rate)
    paused_seconds = pitch_and_timing(plan).paused_seconds
    tuning = _Tuning(heard_pitch_ramp(plan), paused_seconds, shift_of(plan).phase_offsets)
    for part in plan.parts(*block_seconds):
        patches = patches_of(part.timeline, sample_rate)[part.track]
        part_bus = _bus_of(part, block_seconds[0], paused_seconds)
        movements = patches.steps and Movements(part, patches.steps)
        wanted = block
        if margin := patches.sweep_margin:
            chunks = whole_chunks(block.start, block.stop)
            wanted = range(chunks.start - margin, chunks.stop + margin)
        start_seconds, end_seconds = _clock_span(wanted, sample_rate)
        low, high = wanted.start - first, wanted.stop - first
        # Look further back, as a note that ended before the block may still ring in it.
        ringing_from = start_seconds - patches.tail_seconds
        voices = part.voices(earliest_echoed(part, ringing_from), end_seconds)
        for voice, patch, drum_keys in _with_filtered_drums_joined(voices, patches):
            ring_seconds = patches.tail_seconds
            if drum_keys:  # most are far shorter than the longest
                ring_seconds = longest_seconds(drum_keys)
            heard = soundings(plan, voice, start_seconds - ring_seconds, end_seconds)
            if not heard:
                continue
            is_panned = is_stereo and patch.pan != CENTRE
            bus = part_bus._replace(pan=patch.pan) if is_panned else part_bus
            if movements:
                bus = bus._replace(movement=movements.of(voice))
            spec: NoteSpec
            if drum_keys:
                spec = drum_spec(voice, drum_keys, patch, sample_rate)
            else:
                spec = pitched_spec(voice, patch, sample_rate)
            gain = patch.gain
            if patches.loud_notes:
                *_, number = place_of(voice)
                gain *= patches.loud_notes.get(number, 1)
            for note in _placed_notes(tuning, voice, spec, gain, heard, first):
                if note.start_frame < high and note.start_frame + note.spec.frames > low:
                    buses[bus].append(note)
    return buses


def _clock_span(frames: range, sample_rate: int) -> tuple[float, float]:
    """Return the times of some frames, and a little more, as notes are rounded to whole frames."""
    return (frames.start - 2) / sample_rate, (frames.stop + 1) / sample_rate


def _with_filtered_drums_joined(
    voices: Iterable[Voice], patches: TrackPatches
) -> Iterator[tuple[Voice, Patch, tuple[int, ...]]]:
    """Yield each voice with its patch, and the keys of its drums if it is a drum.

    Filtering is slow. With one cutoff it is done once for each drum of the kit, which is cached. If
    the cutoff changes, a chord is yielded as one voice with all its keys, and is filtered whole.
    """
    chords: dict[Hashable, tuple[Voice, Patch, list[int]]] = {}
    for voice in voices:
        written = voice.written
        patch = patches.by_change[written.instrument]
        if patch.timbre.wave != "drums":
            yield voice, patch, ()
            continue
        midi_mix = voice.part.timeline.song.midi_mix  # in which a hi-hat may be cut off alone
        key = kit_key(voice.note, midi_mix)
        if patch.timbre.cutoff_hz is None or not patches.cutoff_changes or midi_mix:
            yield voice, patch, (key,)
        else:
            in_common = voice.start, voice.end, written.level, written.instrument
            chords.setdefault(in_common, (voice, patch, []))[2].append(key)
    for voice, patch, keys in chords.values():
        yield voice, patch, tuple(keys)


def _placed_notes(
    tuning: _Tuning,
    voice: Voice,
    plain_spec: NoteSpec,
    patch_gain: float,
    heard: Sequence[Sounding],
    first: int,
) -> Iterator[PlacedNote]:
    """Place a voice and its echoes in the block that begins at frame `first`."""
    place = place_of(voice)
    gain = patch_gain * voice.written.level
    ramp, paused_seconds, phase_offsets = tuning
    for echo_number, delay_seconds, level in heard:
        key = place, echo_number
        start_seconds = voice.start + delay_seconds
        spec = plain_spec
        if isinstance(spec, PitchedSpec):
            is_ramped = voice.start - paused_seconds < ramp.end
            if is_ramped and not voice.instrument.drums:
                spec = ramped_spec(spec, voice, delayed(ramp, paused_seconds - start_seconds))
            if key in phase_offsets:
                spec = spec._replace(phase_offset=phase_offsets[key])
        start_frame = frame_at(start_seconds, spec.sample_rate) - first
        yield PlacedNote(start_frame, spec, gain, level, key)


def _bus_of(part: Part, clock_seconds: float, paused_seconds: float) -> Bus:
    """Return the bus, before any pan, for a part in a block that begins at a given time."""
    all_ramps, ducking = fading_of(part)
    ramps = tuple(ramp for ramp in all_ramps if ramp.old != 1 or ramp.new != 1)
    ducked_until, _ = ducking[-1]
    if ducking != NO_DUCKING and ducked_until + paused_seconds > clock_seconds:
        return Bus(ramps, paused_seconds, ducking=ducking)
    return Bus(ramps, paused_seconds) if ramps else MAIN_BUS
