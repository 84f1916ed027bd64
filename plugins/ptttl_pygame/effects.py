"""Turn songs into pygame sound effects.

Each effect is rendered whole, as an ordinary `pygame.mixer.Sound`. The samples of the most recently
used ones are cached, so that loading an effect again needs no synthesis.
"""

from __future__ import annotations

import os
import threading
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import fields
from functools import lru_cache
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
    Wave,
    Waves,
    checked_arguments,
    load_all,
    render,
    schedule,
)

from .errors import as_pygame_errors
from .log import log_silence
from .mixer import Mixer, open_mixer
from .pygame_import import pygame

_CACHE_BYTES = 16 << 20
_CACHE_ENTRIES = 512
_PITCH_STEPS = 4  # of a pitch variation, each way: few enough that all of them stay cached
_MOST_NAMES_SHOWN = 20
_MOST_ERRORS_SHOWN = 3

# The cache holds samples rather than Sounds, because each caller may set its own Sound's volume.
# The least recently used entry comes first.
_cache: dict[Hashable, bytes] = {}
_cache_lock = threading.Lock()


@checked_arguments
def load_sound(
    source: Source,
    wave: Waves = None,
    *,
    volume: float = 1.0,
    pan: float | None = None,
    speed: float = 1.0,
    transpose: float = 0,
    loop: bool = False,
) -> pygame.mixer.Sound:
    """Render a song as a pygame Sound, and start the mixer first if the game has not.

    Args:
        source: The song: its text or bytes, a path, an open file, a Song or a Timeline.
        wave: The sound to use in place of the song's own: a wave's name such as "square", a Wave or
            an Instrument. Give one for all tracks, a list by track, or a dict keyed by track index
            or name.
        volume: The level, from 0 to 1.
        pan: The place of all tracks, from -1 (left) to 1 (right). None keeps the song's own.
        speed: How many times as fast to play, from 0.01 to 100. The pitch stays the same.
        transpose: Semitones up, or down if negative, from -127 to 127.
        loop: Make a Sound for `play(loops=-1)`. It is exactly as long as the song's loop, without
            any intro, and the tails of its last notes are wrapped round to its start.

    Returns:
        A new Sound in the mixer's format, which holds the song once, without repeats.

    Raises:
        ParseError: The song has an error.
        OSError: The file cannot be read.
        DeviceError: There is no audio device. This and the two above are also a `pygame.error`.
        ValueError: An option is out of range, or the sound would last more than an hour.
    """
    timeline = _schedule_effect(source, wave, volume, pan=pan, speed=speed, transpose=transpose)
    return _make_sound(timeline, loop=loop)


@checked_arguments
def load_stems(
    source: Source,
    wave: Waves = None,
    *,
    volume: float = 1.0,
    pan: float | None = None,
    speed: float = 1.0,
    transpose: float = 0,
    loop: bool = False,
) -> list[pygame.mixer.Sound]:
    """Render each track of a song as a pygame Sound of its own.

    Args:
        source: The song: its text or bytes, a path, an open file, a Song or a Timeline.
        wave: The sound to use in place of the song's own: a wave's name such as "square", a Wave or
            an Instrument. Give one for all tracks, a list by track, or a dict keyed by track index
            or name.
        volume: The level, from 0 to 1.
        pan: The place of all tracks, from -1 (left) to 1 (right). None keeps the song's own.
        speed: How many times as fast to play, from 0.01 to 100. The pitch stays the same.
        transpose: Semitones up, or down if negative, from -127 to 127.
        loop: Make Sounds for `play(loops=-1)`, as in `load_sound`.

    Returns:
        One Sound for each track, all equally long. Played together, they are the song.

    Raises:
        ParseError: The song has an error.
        OSError: The file cannot be read.
        DeviceError: There is no audio device. This and the two above are also a `pygame.error`.
        ValueError: An option is out of range, or the sound would last more than an hour.
    """
    timeline = _schedule_effect(source, wave, volume, pan=pan, speed=speed, transpose=transpose)
    return [_make_sound(timeline, track, loop=loop) for track in range(len(timeline.instruments))]


class SoundBank(Mapping[str, "pygame.mixer.Sound"]):
    """A read-only mapping from names to sound effects, which are all rendered when it is made.

    `bank[name]` is a `pygame.mixer.Sound`, and `bank.play(name)` plays it. If the game quits the
    mixer and starts another, the Sounds are made again as they are needed.

    Args:
        source: A folder, a file of many songs (a path or an open file), or a dict from names to
            songs. In a folder, a file that holds one song is named by its path without the suffix,
            such as "coin" or "enemies/hit". Other songs from files keep their own names.
        allow_silence: If there is no audio device, make `play` do nothing rather than raise a
            DeviceError here. `bank[name]` still raises one.
        loop: Make Sounds that loop with no gap, as in `load_sound`. Play one with `loops=-1`.
        **options: `wave`, `volume`, `pan`, `speed` and `transpose` for every effect, as in
            `load_sound`.

    Attributes:
        errors: A ParseError for each song in the folder or file that was left out, because it
            could not be read or its name was taken.
        warnings: A Diagnostic for each run of notes, or of settings, that belongs to no song.

    Raises:
        ParseError: No song in the folder or file can be read, or a song in the dict has an error.
        OSError: `source`, or a file that the dict names, cannot be read.
        DeviceError: There is no audio device, and `allow_silence` is False.
        ValueError: An option is out of range, or an effect would last more than an hour.
        TypeError: An option is unknown.
    """

    @checked_arguments
    def __init__(
        self,
        source: str | os.PathLike[str] | IO[str] | IO[bytes] | Mapping[str, Source],
        *,
        allow_silence: bool = False,
        loop: bool = False,
        **options: Any,
    ) -> None:
        self.errors: list[ParseError] = []
        self.warnings: list[Diagnostic] = []
        songs = source if isinstance(source, Mapping) else self._read_songs(source)
        self._timelines = _schedule_effects(songs, **options)
        self._loop = loop
        self._sounds: dict[str, pygame.mixer.Sound] = {}
        self._mixer: Mixer | None = None  # the one for which `_sounds` were made
        self._random = Random()  # our own, as the game may have seeded the shared one
        self._is_silent = False
        try:
            for name in self._timelines:
                self._sound(name)
        except DeviceError as error:
            if not allow_silence:
                raise
            log_silence(error)
            self._is_silent = True

    @checked_arguments
    def play(
        self,
        name: Any,
        pitch_variation: float = 0,
        *,
        volume: float = 1.0,
        pan: float | None = None,
        transpose: float = 0,
        **options: int,
    ) -> Any:
        """Play an effect. The arguments hold for this one playing, and leave `bank[name]` alone.

        Args:
            name: The effect's name in the bank.
            pitch_variation: The most semitones by which to play it higher or lower. One of nine
                evenly spaced pitches in that range is picked at random.
            volume: From 0 to 1, as a share of the volume that `bank[name]` has.
            pan: The effect's place, from -1 (left) to 1 (right). None keeps its own.
            transpose: Semitones up, or down if negative, from -127 to 127.
            **options: `loops`, `maxtime` and `fade_ms`, as in `pygame.mixer.Sound.play`.

        Returns:
            The `pygame.mixer.Channel` that plays it, or None if no channel is free or the bank is
            silent.

        Raises:
            KeyError: The bank has no effect of that name.
            ValueError: `volume`, `pan` or `transpose` is out of range.
        """
        timeline = self._timeline(name)  # mistakes are errors even with no device
        _check_range("volume", volume, 0, 1)
        _check_range("pan", pan or 0, -1, 1)
        fraction = self._random.randint(-_PITCH_STEPS, _PITCH_STEPS) / _PITCH_STEPS
        played = _varied(timeline, transpose + fraction * pitch_variation, centred=pan is not None)
        if self._is_silent:
            return None
        own_sound = self[name]
        if played is timeline and volume == 1:
            return own_sound.play(**options)
        # A copy, as the volume and pan of a Channel could be set only after it has begun to play.
        sound = _make_sound(played, loop=self._loop)
        if pan:
            open_mixer().pan(sound, pan)
        sound.set_volume(own_sound.get_volume() * volume)
        return sound.play(**options)

    def __getitem__(self, name: str) -> pygame.mixer.Sound:
        return self._sound(name)

    def __contains__(self, name: object) -> bool:
        return name in self._timelines

    def __iter__(self) -> Iterator[str]:
        return iter(self._timelines)

    def __len__(self) -> int:
        return len(self._timelines)

    def _timeline(self, name: str) -> Timeline:
        if name not in self._timelines:
            names = list(self)[:_MOST_NAMES_SHOWN]
            # The song may be missing because it could not be read.
            reasons = "".join(f"\n{error}" for error in self.errors[:_MOST_ERRORS_SHOWN])
            raise KeyError(f"no sound is named {name!r}: the bank has {names}{reasons}")
        return self._timelines[name]

    def _sound(self, name: str) -> pygame.mixer.Sound:
        """Return the bank's own Sound for an effect."""
        timeline = self._timeline(name)
        mixer = open_mixer()
        if mixer is not self._mixer:  # a new mixer may have another format
            self._mixer = mixer
            self._sounds = {}
        if name not in self._sounds:
            self._sounds[name] = _make_sound(timeline, loop=self._loop)
        return self._sounds[name]

    def _read_songs(self, source: Any) -> dict[str, Source]:
        """Return the songs of a folder or a file by name, and add to `errors` and `warnings`."""
        with as_pygame_errors():
            songs = load_all(source)
        self.errors += songs.errors
        self.warnings += songs.warnings
        is_folder = isinstance(source, str | os.PathLike) and os.path.isdir(source)
        # A damaged song counts too, or a typo in it would rename the other song of its file.
        damaged_paths = [error.diagnostics[0].path for error in songs.errors]
        songs_per_file = Counter(songs.paths + damaged_paths)
        paths_with_stray_notes = {warning.path for warning in songs.warnings}
        by_name: dict[str, Source] = {}
        second_names: dict[str, Source] = {}
        for song, path in zip(songs, songs.paths, strict=True):
            name = song.name
            if is_folder and path and songs_per_file[path] == 1:
                name = Path(path).relative_to(source).with_suffix("").as_posix()
                if path in paths_with_stray_notes:  # they may be a song that lost a colon
                    second_names[song.name] = song
            if name in by_name:
                message = f"two sounds are named {name!r}, so this one is left out: rename it"
                self.errors.append(ParseError(message, path))
            else:
                by_name[name] = song
        for name, second in second_names.items():
            by_name.setdefault(name, second)
        return by_name


def _schedule_effects(
    sources: Mapping[str, Source], wave: Waves = None, **options: Any
) -> dict[str, Timeline]:
    """Return the timelines of a bank. A list of waves is cut for the effects with fewer tracks."""
    with as_pygame_errors():
        songs = {name: schedule(source) for name, source in sources.items()}
    most_tracks = max((len(song.instruments) for song in songs.values()), default=0)
    timelines = {}
    for name, song in songs.items():
        own_wave = wave
        has_fewer_tracks = len(song.instruments) < most_tracks
        if has_fewer_tracks and isinstance(wave, list | tuple) and not isinstance(wave, Wave):
            own_wave = wave[: len(song.instruments)]
        timelines[name] = _schedule_effect(song, own_wave, **options)
    return timelines


def _schedule_effect(
    source: Source,
    wave: Waves = None,
    volume: float = 1.0,
    *,
    pan: float | None = None,
    speed: float = 1.0,
    transpose: float = 0,
    **unknown_options: object,
) -> Timeline:
    """Read a song, and return its timeline with the options of `load_sound` applied."""
    if unknown_options:  # SoundBank passes on whatever it is given
        raise TypeError(
            f"SoundBank has no option {next(iter(unknown_options))!r}: "
            "expected allow_silence, loop, wave, volume, pan, speed or transpose"
        )
    with as_pygame_errors():
        timeline = schedule(source, speed, transpose, wave=wave, volume=volume)
    return timeline if pan is None else schedule(timeline, wave=Instrument(pan=pan))


@lru_cache(maxsize=64)
def _varied(timeline: Timeline, transpose: float, *, centred: bool) -> Timeline:
    """Return an effect at another pitch. One rendering that is `centred` serves for every pan."""
    return schedule(timeline, transpose=transpose, wave=Instrument(pan=0) if centred else None)


def _check_range(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise ValueError(f"{name} must be from {lowest} to {highest}, not {value}")


def _make_sound(timeline: Timeline, track: int | None = None, *, loop: bool) -> pygame.mixer.Sound:
    """Return a new Sound of one track or of all, from cached samples if there are any."""
    mixer = open_mixer()
    # The key takes every field of the timeline, so a field that is added later is not forgotten.
    settings = tuple(getattr(timeline, field.name) for field in fields(timeline))
    key = (settings, track, loop, mixer.rate, mixer.dtype, mixer.channels)
    with _cache_lock:
        pcm = _cache.pop(key, None)  # it is put back below, as the most recently used
    is_new = pcm is None
    if pcm is None:
        samples = render(timeline, mixer.rate, min(mixer.channels, 2), track=track, loop=loop)
        pcm = mixer.to_pcm(samples).tobytes() or mixer.silent_frame  # never an empty Sound
    _add_to_cache(key, pcm, is_new=is_new)
    return pygame.mixer.Sound(buffer=pcm)


def _add_to_cache(key: Hashable, pcm: bytes, *, is_new: bool) -> None:
    """Cache samples as the most recently used, and evict the oldest until the limits are met."""
    if len(pcm) > _CACHE_BYTES:
        return
    with _cache_lock:
        _cache[key] = pcm
        # Only a new entry makes the cache grow, so the sizes need not be added up for a hit.
        total_bytes = sum(map(len, _cache.values())) if is_new else 0
        while total_bytes > _CACHE_BYTES or len(_cache) > _CACHE_ENTRIES:
            oldest_key = next(iter(_cache))
            total_bytes -= len(_cache.pop(oldest_key))
