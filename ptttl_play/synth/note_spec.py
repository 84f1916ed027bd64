"""All that decides the samples of one note, its level aside. Equal notes are made only once."""

from __future__ import annotations

from functools import lru_cache
from math import floor
from typing import NamedTuple

from ..model.drums import drum_for_key
from ..model.instrument import release_of
from ..model.song import Slide, Vibrato, slide_between
from ..transport.parts import Voice
from .patch import Patch, Tone, noise_drum_hz

_HALF = 0.50001  # a hair over, so that one time reached by two sums rounds to one frame


class Pitched(NamedTuple):
    """A note of an oscillator, which lasts as long as it is written."""

    tone: Tone
    rate: int
    frequency: float
    vibrato: Vibrato | None
    slide: Slide  # over `written_frames`
    written_frames: int
    held_frames: int
    release_frames: int
    phase: int | None = None  # added to the wave's, once the note has changed while it sounded

    @property
    def frames(self) -> int:
        return self.held_frames + self.release_frames


class Hit(NamedTuple):
    """A drum, which rings for as long as it does."""

    note: int
    rate: int

    @property
    def frames(self) -> int:
        return round(drum_for_key(self.note).seconds * self.rate)


def frame_at(seconds: float, rate: int) -> int:
    return floor(seconds * rate + _HALF)


def shape_of(voice: Voice, patch: Patch, rate: int, phase: int | None = None) -> Pitched | Hit:
    tone, note = patch.tone, voice.timed
    if tone.wave == "drums":
        return Hit(note.note, rate)
    frames = frame_at(voice.end - voice.start, rate)
    held, release = _stages(tone.release_ms, frames, note.legato, rate)
    frequency = noise_drum_hz(note.note, note.frequency) if patch.noise_drums else note.frequency
    slide = note.written.slide
    if slide and (voice.start, voice.end) != (voice.full_start, voice.full_end):
        slide = slide_between(slide, voice.share_at(voice.start), voice.share_at(voice.end))
    return Pitched(tone, rate, frequency, note.vibrato, slide, frames, held, release, phase)


@lru_cache(maxsize=256)
def _stages(release_ms: float | None, frames: int, legato: bool, rate: int) -> tuple[int, int]:
    """For how many frames a note is held, and how many it then takes to fade."""
    release = release_of(release_ms, frames / rate, legato)
    return frames - round(release.gap_seconds * rate), max(1, round(release.fade_seconds * rate))
