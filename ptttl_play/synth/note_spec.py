"""Describe a note by everything that decides its samples, apart from its gain.

Such a *spec* does not say when the note starts or which track it is on. Notes that sound alike
therefore have equal specs, and a spec can be the key under which their samples are cached.
"""

from __future__ import annotations

from functools import lru_cache
from math import floor
from typing import NamedTuple

from ..model.drums import CLOSED_HI_HATS, KIT, OPEN_HI_HAT
from ..model.instrument import release_of
from ..model.note import Slide, SlidePoint, Vibrato, semitones_at
from ..transport.parts import Voice, played_slide
from ..transport.ramp import Ramp
from .patch import Patch, Timbre, noise_drum_hz

# A time that lies midway between two frames must round up, whatever rounding error it carries.
_JUST_OVER_HALF = 0.50001

CHOKE_SECONDS = 0.01  # for an open hi-hat to fade once it is closed


class PitchedSpec(NamedTuple):
    """A note that an oscillator plays, as opposed to a drum.

    Attributes:
        timbre: The wave, envelope, arpeggio and filter.
        sample_rate: Frames per second.
        frequency: The pitch in Hz, before any slide, arpeggio or vibrato.
        vibrato: The vibrato as written, or None.
        slide: The slide, which spans `voice_frames`. It is empty if there is none.
        voice_frames: The length of the voice as played, after any change of speed or cut.
        held_frames: The frames before the release. Unless the note is legato this is a little
            less than `voice_frames`, so that a repeat of it is heard as a new note.
        release_frames: The length of the release.
        phase_offset: What `Synth.in_phase` adds to the wave's phase, because the note was changed
            while it sounded. It is None for any other note.
    """

    timbre: Timbre
    sample_rate: int
    frequency: float
    vibrato: Vibrato | None
    slide: Slide
    voice_frames: int
    held_frames: int
    release_frames: int
    phase_offset: int | None = None

    @property
    def frames(self) -> int:
        """The length of the sound, including the release."""
        return self.held_frames + self.release_frames


class DrumSpec(NamedTuple):
    """A drum or a chord of drums, which ring for their own lengths however long the note is."""

    notes: tuple[int, ...]  # keys of `KIT`
    sample_rate: int
    cutoff_hz: float | None
    choked_frames: int | None = None  # the length of an open hi-hat that a closed one cuts off

    @property
    def frames(self) -> int:
        """The length of the sound."""
        return self.choked_frames or round(longest_seconds(self.notes) * self.sample_rate)


NoteSpec = PitchedSpec | DrumSpec


@lru_cache(maxsize=256)
def longest_seconds(drum_keys: tuple[int, ...]) -> float:
    """Return how long the longest of some drums rings."""
    return max(KIT[key].seconds for key in drum_keys)


def frame_at(seconds: float, sample_rate: int) -> int:
    """Convert a time or a duration to the nearest whole number of frames."""
    return floor(seconds * sample_rate + _JUST_OVER_HALF)


def drum_spec(voice: Voice, keys: tuple[int, ...], patch: Patch, sample_rate: int) -> DrumSpec:
    """Return the spec of the drums that a voice strikes.

    As on a General MIDI synth, a closed hi-hat cuts off an open one in a song with `midi_mix`.
    """
    spec = DrumSpec(keys, sample_rate, patch.timbre.cutoff_hz)
    if keys == (OPEN_HI_HAT,) and voice.part.timeline.song.midi_mix:
        latest = voice.start + KIT[OPEN_HI_HAT].seconds - CHOKE_SECONDS
        for later in voice.part.voices(voice.start, latest):
            if later.note in CLOSED_HI_HATS and later.start > voice.start:
                seconds = later.start - voice.start + CHOKE_SECONDS
                return spec._replace(choked_frames=frame_at(seconds, sample_rate))
    return spec


def pitched_spec(voice: Voice, patch: Patch, sample_rate: int) -> PitchedSpec:
    """Return the spec of a voice that is played with `patch`, whose wave is not "drums"."""
    timbre = patch.timbre
    voice_frames = frame_at(voice.end - voice.start, sample_rate)
    held_frames, release_frames = _held_and_release_frames(
        timbre.release_ms, voice_frames, voice.legato, sample_rate
    )
    frequency = noise_drum_hz(voice.note, voice.frequency) if patch.noise_drums else voice.frequency
    # Positional arguments are faster than keywords, and this runs for each note of each block.
    return PitchedSpec(
        timbre,
        sample_rate,
        frequency,
        voice.vibrato,
        played_slide(voice),
        voice_frames,
        held_frames,
        release_frames,
    )


def ramped_spec(spec: PitchedSpec, voice: Voice, ramp: Ramp) -> PitchedSpec:
    """Return the spec of a voice, or of its echo, whose pitch follows the player's transposition.

    The times of `ramp` count from the start of the sound.
    """
    heard_seconds = spec.frames / spec.sample_rate
    included = voice.part.transpose_ramp.at(voice.start)  # in the voice's frequency
    ramp = Ramp(ramp.old - included, ramp.new - included, ramp.start, ramp.end)
    if ramp.at(heard_seconds) == ramp.at(0.0):
        return spec._replace(frequency=spec.frequency * 2 ** (ramp.at(0.0) / 12))
    slide = _with_ramp(spec.slide, ramp, voice.end - voice.start, heard_seconds)
    return spec._replace(slide=slide)


def _with_ramp(slide: Slide, ramp: Ramp, length_seconds: float, heard_seconds: float) -> Slide:
    """Add a ramp of semitones, whose times count from the voice's start, to a slide.

    The voice lasts `length_seconds`, and is heard for `heard_seconds` with its release, in
    which the shares go a little past 1.
    """
    times = (min(max(time, 0.0), heard_seconds) for time in (0.0, ramp.start, ramp.end))
    shares = {time / length_seconds for time in times}.union(point.share for point in slide)
    return tuple(
        SlidePoint(share, semitones_at(slide, share) + ramp.at(share * length_seconds))
        for share in sorted(shares)
    )


@lru_cache(maxsize=256)
def _held_and_release_frames(
    release_ms: float | None, voice_frames: int, legato: bool, sample_rate: int
) -> tuple[int, int]:
    """Return for how many frames a note is held, and how many it then takes to fade."""
    release = release_of(release_ms, voice_frames / sample_rate, legato)
    held_frames = voice_frames - round(release.gap_seconds * sample_rate)
    release_frames = max(1, round(release.fade_seconds * sample_rate))
    return held_frames, release_frames
