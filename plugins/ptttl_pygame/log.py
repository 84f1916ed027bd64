"""Log why music stutters or is silent. All of the plugin's log messages are in this file.

They tell of the mixer's set-up, a missing device, a channel that the game has taken, and each *late
write*: samples that were ready only after the mixer needed them. All have the level INFO.

A log handler may block, so nothing is logged while `mixer_calls.lock`, or the lock of an output's
renderer, is held. `stream.py`, which must write before the mixer gets there, only records a fact in
a `StreamLog`. The player's thread logs it afterwards.
"""

from __future__ import annotations

import logging
from collections import deque
from typing import Any

import numpy as np

from .bursts import BurstGauge
from .pygame_import import pygame, sdl_library

_log = logging.getLogger(__name__)

_MOST_WAITING_LINES = 100  # the oldest are dropped, if the player's thread gets no time to log them
_SAMPLE_TYPES = {"i": "signed", "u": "unsigned", "f": "float"}  # by numpy's `dtype.kind`

_CHANGE_DELAYED = "late write at %.3f s of the playback: a change was put off by %.1f ms"
_START_DELAYED = "late write at %.3f s of the playback: a start or a jump waited for %.1f ms"
_RAN_OUT = "late write at %.3f s of the playback: the music ran out, and went on %.1f ms late"
_CHANNEL_LOST = "the game took the music's channel at %.3f s of the playback: it was started again"


def log_new_mixer(rate: int, dtype: np.dtype[Any], channels: int, *, started_by_us: bool) -> None:
    """Log the versions, the audio driver and the format of a mixer that we begin to use."""
    if not _log.isEnabledFor(logging.INFO):
        return
    _log.info(
        "%s %s, SDL %d.%d.%d, SDL_mixer %d.%d.%d, audio driver %s",
        "pygame-ce" if getattr(pygame, "IS_CE", False) else "pygame",
        pygame.version.ver,
        *pygame.get_sdl_version(),
        *pygame.mixer.get_sdl_mixer_version(),
        _audio_driver(),
    )
    if started_by_us:
        _log.info(
            "started the mixer, asking for pygame's default buffer "
            "(512 frames, unless mixer.pre_init set another)"
        )
    else:
        _log.info("using the game's mixer, with the buffer that the game asked for")
    _log.info(
        "mixer format: %d Hz, %d-bit %s samples, channels: %d",
        rate,
        8 * dtype.itemsize,
        _SAMPLE_TYPES[dtype.kind],
        channels,
    )


def log_silence(error: Exception) -> None:
    """Log that there is no device, and that the option `allow_silence` lets playback go on."""
    _log.info("no audio device (%s): playback goes on in silence", error.__cause__ or error)


class StreamLog:
    """What has gone wrong in one stream, recorded as it happens and logged later.

    The `record_` methods only append to a queue, so any thread may call them, under any lock. A
    `frame` is counted from the start of the playback. If `late_frames` is 0, nothing is recorded.
    """

    def __init__(self, rate: int, bursts: BurstGauge) -> None:
        self._rate = rate
        self._bursts = bursts
        self._waiting: deque[tuple[str, tuple[object, ...]]] = deque(maxlen=_MOST_WAITING_LINES)

    def record_change_delayed(self, frame: int, late_frames: int) -> None:
        """Record that a control meant for `frame` is heard later. The music keeps its time."""
        self._record_late_write(_CHANGE_DELAYED, frame, late_frames)

    def record_start_delayed(self, frame: int, late_frames: int) -> None:
        """Record that the music waited at `frame`, so as not to lose the start of something new."""
        self._record_late_write(_START_DELAYED, frame, late_frames)

    def record_ran_out(self, frame: int, late_frames: int) -> None:
        """Record that the mixer reached the end of the music that was written, which left a gap."""
        self._record_late_write(_RAN_OUT, frame, late_frames)

    def record_channel_lost(self, frame: int) -> None:
        """Record that the music lost its channel at `frame`, and has been started again."""
        self._waiting.append((_CHANNEL_LOST, (frame / self._rate,)))

    def flush(self) -> None:
        """Log what has been recorded. Do not call this while holding a lock.

        Once it has been measured, this also logs how much audio the mixer takes at a time.
        """
        if not self._bursts.is_logged and self._bursts.is_known:
            self._bursts.is_logged = True
            _log.info(
                "measured buffer: the mixer takes a burst of about %.0f ms (%.0f frames) at a time",
                1000 * self._bursts.seconds,
                self._rate * self._bursts.seconds,
            )
        while self._waiting:
            message, arguments = self._waiting.popleft()
            _log.info(message, *arguments)

    def _record_late_write(self, message: str, frame: int, late_frames: int) -> None:
        if late_frames:
            self._waiting.append((message, (frame / self._rate, 1000 * late_frames / self._rate)))


def _audio_driver() -> str:
    """Return the name of SDL's audio driver, such as "pulseaudio", or else "unknown"."""
    try:
        if get_driver := getattr(pygame.mixer, "get_driver", None):  # only pygame-ce has it
            return str(get_driver())
        from ctypes import c_char_p

        sdl = sdl_library("SDL2")
        sdl.SDL_GetCurrentAudioDriver.restype = c_char_p
        name: bytes | None = sdl.SDL_GetCurrentAudioDriver()
    except (ImportError, OSError, AttributeError, pygame.error):
        return "unknown"
    return name.decode() if name else "unknown"
