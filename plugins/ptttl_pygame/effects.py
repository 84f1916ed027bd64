"""Songs as pygame sound effects."""

from __future__ import annotations

import os
import threading
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from random import Random
from typing import IO, Any

from ptttl_play import (
    DeviceError,
    Diagnostic,
    Instrument,
    ParseError,
    Source,
    Timeline,
    Waves,
    load_all,
    render,
    schedule,
)

from .errors import as_pygame_errors
from .mixer import Mixer, open_mixer
from .pygame_import import pygame

_CACHE_BYTES = 16 << 20
_CACHE_ENTRIES = 512
_VARIATIONS = 4  # pitches each way: few enough that all of them stay cached

_cache: dict[Hashable, bytes] = {}  # samples, not Sounds: a Sound's volume is its owner's to set
_lock = threading.Lock()


def load_sound(
    source: Source,
    wave: Waves = None,
    *,
    volume: float = 1.0,
    pan: float | None = None,
    speed: float = 1.0,
    transpose: float = 0,
) -> pygame.mixer.Sound:
    """A song as a Sound, in the mixer's format. `pan` goes from -1 (left) to 1."""
    return _sound(_prepared(source, wave, volume, pan, speed, transpose), None)


def load_stems(
    source: Source,
    wave: Waves = None,
    *,
    volume: float = 1.0,
    pan: float | None = None,
    speed: float = 1.0,
    transpose: float = 0,
) -> list[pygame.mixer.Sound]:
    """One Sound for each track, all equally long. Played together, they are the song."""
    timeline = _prepared(source, wave, volume, pan, speed, transpose)
    return [_sound(timeline, track) for track in range(len(timeline.instruments))]


class SoundBank(Mapping[str, "pygame.mixer.Sound"]):
    """Sound effects by name, from a folder, a file of many songs, or a dict.

    A file with one song in a folder goes by the file's name. Songs that cannot be read are in
    `errors`. Other options are those of `load_sound`.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | IO[str] | IO[bytes] | Mapping[str, Source],
        *,
        allow_silence: bool = False,
        **options: Any,
    ) -> None:
        self.errors: list[ParseError] = []
        self.warnings: list[Diagnostic] = []
        named = source if isinstance(source, Mapping) else self._read(source)
        self._timelines = {name: _prepared(song, **options) for name, song in named.items()}
        self._sounds: dict[str, pygame.mixer.Sound] = {}
        self._mixer: Mixer | None = None
        self._random = Random()  # the game may have seeded the shared one
        self._silent = False
        try:
            for name in self._timelines:
                self._get(name, 0)
        except DeviceError:
            if not allow_silence:
                raise
            self._silent = True

    def play(self, name: str, pitch_variation: float = 0, **options: int) -> Any:
        """Play an effect up to `pitch_variation` semitones off, and return its Channel or None.

        Other options are those of Sound.play.
        """
        if self._silent and self._timeline(name):
            return None
        step = self._random.randint(-_VARIATIONS, _VARIATIONS) / _VARIATIONS
        sound = self._get(name, step * pitch_variation)
        sound.set_volume(self[name].get_volume())
        return sound.play(**options)

    def __getitem__(self, name: str) -> pygame.mixer.Sound:
        return self._get(name, 0)

    def __contains__(self, name: object) -> bool:
        return name in self._timelines

    def __iter__(self) -> Iterator[str]:
        return iter(self._timelines)

    def __len__(self) -> int:
        return len(self._timelines)

    def _timeline(self, name: str) -> Timeline:
        if name not in self._timelines:
            reasons = "".join(f"\n{error}" for error in self.errors[:3])
            raise KeyError(f"no sound is named {name!r}: the bank has {list(self)[:20]}{reasons}")
        return self._timelines[name]

    def _get(self, name: str, transpose: float) -> pygame.mixer.Sound:
        timeline, mixer = self._timeline(name), open_mixer()
        if mixer is not self._mixer:  # a new mixer may have another format
            self._mixer, self._sounds = mixer, {}
        if transpose:
            return _sound(schedule(timeline, transpose=transpose), None)
        if name not in self._sounds:
            self._sounds[name] = _sound(timeline, None)
        return self._sounds[name]

    def _read(self, source: Any) -> dict[str, Source]:
        songs = load_all(source)
        self.errors += songs.errors
        self.warnings += songs.warnings
        folder = isinstance(source, str | os.PathLike) and os.path.isdir(source)
        in_file = Counter(songs.paths)
        named: dict[str, Source] = {}
        for song, path in zip(songs, songs.paths, strict=True):
            name = song.name
            if folder and path and in_file[path] == 1:
                name = Path(path).relative_to(source).with_suffix("").as_posix()
            if name in named:
                self.errors.append(ParseError(f"a second sound is named {name!r}: left out", path))
            named.setdefault(name, song)
        return named


def _prepared(
    source: Source,
    wave: Waves = None,
    volume: float = 1.0,
    pan: float | None = None,
    speed: float = 1.0,
    transpose: float = 0,
) -> Timeline:
    with as_pygame_errors():
        timeline = schedule(source, speed, transpose, wave=wave, volume=volume)
    return timeline if pan is None else schedule(timeline, wave=Instrument(pan=pan))


def _sound(timeline: Timeline, track: int | None) -> pygame.mixer.Sound:
    mixer = open_mixer()
    # The key takes every field of the timeline, so a field that is added later is not forgotten.
    settings = tuple(getattr(timeline, field.name) for field in fields(timeline))
    key = settings, track, mixer.rate, mixer.dtype, mixer.channels
    with _lock:
        data = _cache.pop(key, None)
    fresh = data is None
    if data is None:
        samples = render(timeline, mixer.rate, min(mixer.channels, 2), track=track)
        data = mixer.pcm(samples).tobytes() or mixer.silence
    if len(data) <= _CACHE_BYTES:
        with _lock:
            _cache[key] = data  # last in the dict is last used
            size = sum(map(len, _cache.values())) if fresh else 0
            while size > _CACHE_BYTES or len(_cache) > _CACHE_ENTRIES:
                size -= len(_cache.pop(next(iter(_cache))))
    return pygame.mixer.Sound(buffer=data)
