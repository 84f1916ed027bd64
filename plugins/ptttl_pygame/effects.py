"""Turn songs into pygame sound effects.

Each effect is rendered whole, as an ordinary `pygame.mixer.Sound`. The samples of the most recently
used ones are cached, so that loading an effect again needs no synthesis.
"""

from __future__ import annotations

import threading
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import fields

from cachetools import LRUCache

from ptttl_play import (
    DeviceError,
    Instrument,
    Source,
    Timeline,
    Waves,
    checked_arguments,
    render,
    schedule,
)

from .errors import as_pygame_errors
from .log import log_silence
from .mixer import Mixer, open_mixer
from .pygame_import import pygame
from .recordings import Recording
from .sounds import SilentSound

_CACHE_BYTES = 16 << 20
_CACHE_ENTRIES = 512

Effect = Timeline | Recording

# The cache holds samples rather than Sounds, because each caller may set its own Sound's volume.
_cache: LRUCache[Hashable, bytes] = LRUCache(_CACHE_BYTES, getsizeof=len)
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
    allow_silence: bool = False,
) -> pygame.mixer.Sound:
    """Render a song as a pygame Sound, and start the mixer first if the game has not.

    Args:
        source: The song, in any form that `ptttl_play.schedule` takes.
        wave: A sound in place of the song's own, such as "square", as in `schedule`.
        volume: The level, from 0 to 1.
        pan: The place of all tracks, from -1 (left) to 1 (right). None keeps the song's own.
        speed: How many times as fast to play, from 0.01 to 100. The pitch stays the same.
        transpose: Semitones up, or down if negative, from -127 to 127.
        loop: Make a Sound for `play(loops=-1)`. It is exactly as long as the song's loop, without
            any intro, and the tails of its last notes are wrapped round to its start.
        allow_silence: If there is no audio device, return a Sound that is silent, rather than
            raise a DeviceError.

    Returns:
        A new Sound in the mixer's format, which holds the song once, without repeats.

    Raises:
        ParseError: The song has an error.
        OSError: The file cannot be read.
        DeviceError: There is no audio device. This and the two above are also a `pygame.error`.
        ValueError: An option is out of range, or the sound would last more than an hour.
    """
    timeline = schedule_effect(source, wave, volume, pan=pan, speed=speed, transpose=transpose)
    return _make_sound(timeline, mixer_or_silence(allow_silence), loop=loop)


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
    allow_silence: bool = False,
) -> list[pygame.mixer.Sound]:
    """Render each track of a song as a pygame Sound of its own, and return them as a list.

    All are equally long, and played together they are the song. `load_sound` explains the errors,
    and `source`, `wave`, `volume`, `pan`, `speed`, `transpose`, `loop` and `allow_silence`.
    """
    timeline = schedule_effect(source, wave, volume, pan=pan, speed=speed, transpose=transpose)
    mixer, tracks = mixer_or_silence(allow_silence), range(len(timeline.instruments))
    return [_make_sound(timeline, mixer, track, loop=loop) for track in tracks]


def schedule_effect(
    source: Source,
    wave: Waves = None,
    volume: float = 1.0,
    *,
    pan: float | None = None,
    speed: float = 1.0,
    transpose: float = 0,
) -> Timeline:
    """Read a song, and return its timeline with the options of `load_sound` applied."""
    with as_pygame_errors():
        timeline = schedule(source, speed, transpose, wave=wave, volume=volume)
    return timeline if pan is None else schedule(timeline, wave=Instrument(pan=pan))


def mixer_or_silence(allow_silence: bool) -> Mixer | None:
    """Return the mixer, or with `allow_silence`, None if there is no audio device."""
    try:
        return open_mixer()
    except DeviceError as error:
        if not allow_silence:
            raise
        log_silence(error)
        return None


def silent_sound(effect: Effect, *, loop: bool) -> SilentSound:
    """Return the stand-in for an effect's Sound."""
    if isinstance(effect, Recording):
        return SilentSound(0.0)
    loop_seconds = effect.seconds(effect.song.loop_spans[0][1]) - effect.loop_start
    return SilentSound(loop_seconds if loop else effect.duration + effect.tail)


def _make_sound(
    timeline: Timeline, mixer: Mixer | None, track: int | None = None, *, loop: bool
) -> pygame.mixer.Sound:
    if mixer is None:
        return silent_sound(timeline, loop=loop)
    return pygame.mixer.Sound(buffer=pcm_of(timeline, mixer, track, loop=loop))


def pcm_of(effect: Effect, mixer: Mixer, track: int | None = None, *, loop: bool) -> bytes:
    """Return the samples of one track or of all in the mixer's format, cached if possible."""
    settings: Hashable = effect
    if isinstance(effect, Timeline):
        # Every field is taken, so that one that is added later is not forgotten.
        settings = tuple(getattr(effect, field.name) for field in fields(effect))
    elif effect.pcm and effect.is_ready_for(mixer):
        return effect.pcm
    # A song is slow to hash, and the cache hashes a key several times. A frozenset keeps its hash.
    key = frozenset([(settings, track, loop, mixer.rate, mixer.dtype, mixer.channels)])
    with _cache_lock, suppress(KeyError):
        return _cache[key]
    if isinstance(effect, Recording):
        pcm = effect.converted(mixer)
    else:
        samples = render(effect, mixer.rate, min(mixer.channels, 2), track=track, loop=loop)
        pcm = mixer.to_pcm(samples).tobytes()
    pcm = pcm or mixer.silent_frame  # never an empty Sound
    if len(pcm) <= _CACHE_BYTES:
        with _cache_lock:
            _cache[key] = pcm
            if len(_cache) > _CACHE_ENTRIES:
                _cache.popitem()
    return pcm
