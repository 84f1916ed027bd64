"""Define `SoundBank`, which holds a game's effects by name, and controls them together."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache
from math import isnan
from pathlib import Path
from random import Random
from typing import IO, Any

from ptttl_play import (
    Diagnostic,
    Instrument,
    ParseError,
    Source,
    Timeline,
    Wave,
    Waves,
    checked_arguments,
    load_all,
    schedule,
)

from .effects import Effect, mixer_or_silence, pcm_of, schedule_effect, silent_sound
from .errors import as_pygame_errors
from .pygame_import import pygame
from .recordings import Recording, is_recording, read_recording, recordings_in
from .sounds import BankSound, Bus

_PITCH_STEPS = 4  # of a pitch variation, each way: few enough that all of them stay cached
_FURTHEST_SEMITONES = 48  # for a recording, which this makes 16 times as long
_LONGEST_FADE_MS = 2**31 - 1  # SDL's limit
_MOST_NAMES_SHOWN = 20
_MOST_ERRORS_SHOWN = 3


class SoundBank(Mapping[str, "pygame.mixer.Sound"]):
    """A read-only mapping from names to sound effects, which are all made ready when it is made.

    `bank[name]` is a `pygame.mixer.Sound`, and `bank.play(name)` plays it. The other methods
    control all that the bank plays, and nothing else. If the game quits the mixer and starts
    another, the Sounds are made again as they are needed. An unknown name raises KeyError.

    Args:
        source: A folder, a file of many songs (a path or an open file), or a dict from names to
            songs, recordings (WAV, Ogg, FLAC or MP3 files) and Sounds, which are copied. In a
            folder, a file that holds one song or a recording is named by its path without the
            suffix, such as "coin" or "enemies/hit". Other songs from files keep their own names.
        allow_silence: If there is no audio device, work in silence rather than raise a DeviceError.
        loop: Make Sounds that loop with no gap, as in `load_sound`. Play one with `loops=-1`.
        **options: `wave`, `volume`, `pan`, `speed` and `transpose` for every effect, as in
            `load_sound`. Recordings ignore `wave` and `speed`.

    Attributes:
        errors: A ParseError for each effect in the folder or file that was left out, because it
            could not be read or its name was taken.
        warnings: A Diagnostic for each run of notes, or of settings, that belongs to no song, and
            for each recording that was left out because a song has its name.

    Raises:
        ParseError: Nothing in the folder or file can be read, or an item of the dict has an error.
        OSError: `source`, or a file that the dict names, cannot be read.
        DeviceError: There is no audio device, and `allow_silence` is False.
        ValueError: An option is out of range, or an effect would last more than an hour.
        TypeError: An option is unknown.
    """

    @checked_arguments
    def __init__(
        self,
        source: str | os.PathLike[str] | IO[str] | IO[bytes] | Mapping[str, Any],
        *,
        allow_silence: bool = False,
        loop: bool = False,
        **options: Any,
    ) -> None:
        if unknown := options.keys() - {"wave", "volume", "pan", "speed", "transpose"}:
            raise TypeError(
                f"SoundBank has no option {min(unknown)!r}: "
                "expected allow_silence, loop, wave, volume, pan, speed or transpose"
            )
        self.errors: list[ParseError] = []
        self.warnings: list[Diagnostic] = []
        self._allows_silence = allow_silence
        self._loop = loop
        self._bus = Bus()
        self._random = Random()  # our own, as the game may have seeded the shared one
        self._sounds: dict[str, pygame.mixer.Sound] = {}
        self._paused: set[int] = set()  # the indexes of the channels that `pause` has paused
        sources = source if isinstance(source, Mapping) else self._find_sources(source)
        songs = {name: each for name, each in sources.items() if not is_recording(each)}
        timelines = _schedule_effects(songs, **options)
        self._mixer = mixer_or_silence(allow_silence)  # the one for which `_sounds` were made
        self._effects: dict[str, Effect] = {}
        for name, each in sources.items():
            try:
                self._effects[name] = timelines.get(name) or self._recording(each, options)
            except (ParseError, OSError) as error:
                if isinstance(source, Mapping):
                    raise
                self.errors.append(
                    error if isinstance(error, ParseError) else ParseError(str(error), str(each))
                )
            else:
                self._sound(name)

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
            volume: From 0 to 1, as a share of the volume that `bank[name]` has. A value outside
                that range counts as its nearer end.
            pan: The effect's place, from -1 (left) to 1 (right), likewise. None keeps its own.
            transpose: Semitones up, or down if negative, from -127 to 127, or for a recording from
                -48 to 48.
            **options: `loops`, `maxtime` and `fade_ms`, as in `pygame.mixer.Sound.play`.

        Returns:
            The `pygame.mixer.Channel` that plays it, or None if no channel is free or the bank is
            silent.

        Raises:
            ValueError: `transpose` is out of range, or `volume` or `pan` is NaN.
        """
        effect = self._effect(name)  # mistakes are errors even with no device
        volume = _clamped("volume", volume, 0, 1)
        balance = _clamped("pan", pan or 0, -1, 1)
        fraction = self._random.randint(-_PITCH_STEPS, _PITCH_STEPS) / _PITCH_STEPS
        semitones = transpose + fraction * pitch_variation
        is_varied = semitones or pan is not None
        played = _varied(effect, semitones, centred=pan is not None) if is_varied else effect
        sound = self._sound(name)
        if self._mixer and (is_varied or volume != 1):
            # A copy, as the volume and pan of a Channel could be set only after it has begun.
            pcm = pcm_of(played, self._mixer, loop=self._loop)
            sound = BankSound(pcm, self._bus, name, sound.get_volume() * volume)
            if balance:
                self._mixer.pan(sound, balance)
        if self._paused:  # a paused effect may have been stopped, and this one may get its channel
            self._paused.intersection_update(self._channels())
        return sound.play(**options)

    @checked_arguments
    def set_volume(self, volume: float) -> None:
        """Set the level of all the bank's effects, including those that are playing.

        Args:
            volume: From 0 to 1, by which each effect's own volume is multiplied. A value outside
                that range counts as its nearer end.

        Raises:
            ValueError: `volume` is NaN.
        """
        self._bus.volume = _clamped("volume", volume, 0, 1)
        if self._mixer and self._mixer.alive:
            playing = (channel.get_sound() for channel in self._channels().values())
            for sound in (*self._sounds.values(), *playing):
                if isinstance(sound, BankSound):
                    sound.follow_bus()

    def get_volume(self) -> float:
        """Return the level that was last given to `set_volume`, or 1."""
        return self._bus.volume

    @checked_arguments
    def stop(self, name: Any = None) -> None:
        """Stop the effect `name`, or all that the bank is playing."""
        for index, channel in self._channels(name).items():
            channel.stop()
            self._paused.discard(index)

    @checked_arguments
    def fadeout(self, fade_ms: float, name: Any = None) -> None:
        """Fade out the effect `name`, or all that the bank is playing, and return at once.

        A `fade_ms` below 0 counts as 0. What is paused stops.
        """
        milliseconds = round(_clamped("fade_ms", fade_ms, 0, _LONGEST_FADE_MS))
        for index, channel in self._channels(name).items():
            # SDL would never finish the fade of a channel that is paused, or whose volume is 0.
            if milliseconds and channel.get_volume() and index not in self._paused:
                channel.fadeout(milliseconds)
            else:
                channel.stop()

    def pause(self) -> None:
        """Hold what the bank is playing until `unpause`. Effects that are started later play."""
        for index, channel in self._channels().items():
            channel.pause()
            self._paused.add(index)

    def unpause(self) -> None:
        """Go on with the bank's effects that are paused."""
        self._paused.clear()
        for channel in self._channels().values():
            channel.unpause()

    @checked_arguments
    def get_busy(self, name: Any = None) -> bool:
        """Return whether the effect `name`, or any, is playing. As in pygame, a pause counts."""
        return bool(self._channels(name))

    def __getitem__(self, name: str) -> pygame.mixer.Sound:
        return self._sound(name)

    def __contains__(self, name: object) -> bool:
        return name in self._effects

    def __iter__(self) -> Iterator[str]:
        return iter(self._effects)

    def __len__(self) -> int:
        return len(self._effects)

    def _effect(self, name: str) -> Effect:
        if name not in self._effects:
            names = list(self)[:_MOST_NAMES_SHOWN]
            # The song may be missing because it could not be read.
            reasons = "".join(f"\n{error}" for error in self.errors[:_MOST_ERRORS_SHOWN])
            raise KeyError(f"no sound is named {name!r}: the bank has {names}{reasons}")
        return self._effects[name]

    def _sound(self, name: str) -> pygame.mixer.Sound:
        """Return the bank's own Sound for an effect."""
        effect = self._effect(name)
        if self._mixer and not self._mixer.alive:  # a new mixer may have another format
            self._mixer = mixer_or_silence(self._allows_silence)
            self._sounds = {}
        if name in self._sounds:
            return self._sounds[name]
        if self._mixer:
            volume = effect.sound_volume if isinstance(effect, Recording) else 1.0
            pcm = pcm_of(effect, self._mixer, loop=self._loop)
            self._sounds[name] = BankSound(pcm, self._bus, name, volume)
        else:
            self._sounds[name] = silent_sound(effect, loop=self._loop)
        return self._sounds[name]

    def _channels(self, name: Any = None) -> dict[int, pygame.mixer.Channel]:
        """Return, by index, the channels that play one of the bank's effects, or any of them."""
        if name is not None:
            self._effect(name)  # which raises for an unknown name
        if not (self._mixer and self._mixer.alive):
            return {}
        channels = map(pygame.mixer.Channel, range(pygame.mixer.get_num_channels()))
        return {
            index: channel
            for index, channel in enumerate(channels)
            if isinstance(sound := channel.get_sound(), BankSound) and sound.bus is self._bus
            if name is None or sound.name == name
        }

    def _recording(self, source: Any, options: dict[str, Any]) -> Effect:
        with as_pygame_errors():
            recording = read_recording(source, self._mixer)
        # A song of one note has the options checked, as they are for the bank's real songs.
        checked = schedule_effect("x::c", **{k: v for k, v in options.items() if k != "wave"})
        recording = recording._replace(volume=checked.volume, pan=options.get("pan") or 0)
        return _varied(recording, checked.transpose, centred=False)

    def _find_sources(self, source: Any) -> dict[str, Any]:
        """Return the songs and recordings of a folder or a file by name."""
        is_folder = isinstance(source, str | os.PathLike) and os.path.isdir(source)
        recordings = recordings_in(source) if is_folder else []
        by_name: dict[str, Any] = {}
        try:
            by_name |= self._read_songs(source, is_folder)
        except ParseError as error:
            if not recordings:
                raise
            if error.diagnostics[0].path != os.fspath(source):  # or it only has no songs
                self.errors.append(error)
        for path in recordings:
            name = _name_in_folder(path, source)
            if by_name.setdefault(name, path) is not path:  # as when a song has been exported
                message = f"two sounds are named {name!r}, so this one is left out"
                self.warnings.append(Diagnostic(message, path=str(path), severity="warning"))
        return by_name

    def _read_songs(self, source: Any, is_folder: bool) -> dict[str, Source]:
        """Return the songs of a folder or a file by name, and add to `errors` and `warnings`."""
        with as_pygame_errors():
            songs = load_all(source)
        self.errors += songs.errors
        self.warnings += songs.warnings
        # A damaged song counts too, or a typo in it would rename the other song of its file.
        damaged_paths = [error.diagnostics[0].path for error in songs.errors]
        songs_per_file = Counter(songs.paths + damaged_paths)
        paths_with_stray_notes = {warning.path for warning in songs.warnings}
        by_name: dict[str, Source] = {}
        second_names: dict[str, Source] = {}
        for song, path in zip(songs, songs.paths, strict=True):
            name = song.name
            if is_folder and path and songs_per_file[path] == 1:
                name = _name_in_folder(path, source)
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
        timelines[name] = schedule_effect(song, own_wave, **options)
    return timelines


def _varied(effect: Effect, transpose: float, *, centred: bool) -> Effect:
    """Return an effect at another pitch. One rendering that is `centred` serves for every pan."""
    if isinstance(effect, Timeline):
        return _varied_song(effect, transpose, centred)
    semitones = effect.transpose + transpose
    if not abs(semitones) <= _FURTHEST_SEMITONES:
        limits = f"from -{_FURTHEST_SEMITONES} to {_FURTHEST_SEMITONES} for a recording"
        raise ValueError(f"transpose must be {limits}, not {semitones}")
    return effect._replace(transpose=semitones, pan=0 if centred else effect.pan)


@lru_cache(maxsize=64)
def _varied_song(timeline: Timeline, transpose: float, centred: bool) -> Timeline:
    return schedule(timeline, transpose=transpose, wave=Instrument(pan=0) if centred else None)


def _name_in_folder(path: str | Path, folder: str | os.PathLike[str]) -> str:
    return Path(path).relative_to(folder).with_suffix("").as_posix()


def _clamped(name: str, value: float, lowest: float, highest: float) -> float:
    if isnan(value):
        raise ValueError(f"{name} must be a number, not nan")
    return min(max(value, lowest), highest)
