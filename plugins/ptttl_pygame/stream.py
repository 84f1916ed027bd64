"""An endless sound on one mixer channel, whose future can be rewritten.

SDL joins a queued Sound to the playing one without a gap. A thread that does nothing else keeps
that one slot filled, and each hand-over that it sees tells it how far the mixer has come.
"""

from __future__ import annotations

import threading
from math import log2
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .mixer import Mixer, pygame

_CHUNK_SECONDS = 0.37  # rounded to a power of two in frames, so chunks end where SDL's buffers do
_DEVICE_FRAMES = 512  # pygame's default buffer; it does not tell the real one
_MARGIN = 0.012  # seconds between the mixer's place and the first that is safe to rewrite
_BLEND = 0.005  # seconds from the old sound to the new
_PATROL = 0.05  # seconds until we notice that the game has stopped or taken the channel
_HALTED = 0.03  # idle for less than this is only a hand-over waiting for the interpreter


class _Chunk(NamedTuple):
    first: int
    last: int
    sound: pygame.mixer.Sound
    data: memoryview


class Stream:
    _playing: _Chunk
    _queued: _Chunk
    _mark: tuple[float, int]  # a time, and the frame that the mixer had reached then
    _measured: bool  # whether the mark is from a hand-over
    _doubt: float  # seconds by which the mark may be off

    def __init__(self, mixer: Mixer, opening: NDArray[Any]) -> None:
        self._mixer, self._rate = mixer, mixer.rate
        self._lock = threading.RLock()
        self._ended = threading.Event()
        self._error: Exception | None = None
        self._pcm, self._base = bytearray(opening.data), 0
        self._longest = 1 << round(log2(mixer.rate * _CHUNK_SECONDS))
        self._pace = 1.0  # of the device's clock against ours
        self._heard = 0.0
        self._index = mixer.claim()
        self._start(0)
        self._thread = threading.Thread(target=self._pump, name="ptttl-play mixer", daemon=True)
        self._thread.start()

    @property
    def written(self) -> int:
        with self._lock:
            return self._base + len(self._pcm) // self._mixer.frame_bytes

    def check(self) -> None:
        if self._error:
            raise self._error

    def heard(self) -> float:
        """The frame that is coming out now."""
        with self._lock:
            self._look()
            self._heard = max(self._heard, self._mixed() - _DEVICE_FRAMES)
            return self._heard

    def safe(self) -> int:
        """The first frame that the mixer cannot have taken yet."""
        with self._lock:
            self._look()
            return round(self._mixed() + (_MARGIN + self._doubt) * self._rate)

    def write(self, first: int, pcm: NDArray[Any]) -> None:
        """Replace all from frame `first` on, blending into what was there."""
        with self._lock:
            size = self._mixer.frame_bytes
            self._look()
            late = max(0, round(self._mixed()) - first)  # if making it took longer than the margin
            first, pcm = first + late, pcm[late:]
            blend = min(round(_BLEND * self._rate), self.written - first, len(pcm))
            if blend > 0:
                old = np.frombuffer(self._read(first, first + blend), pcm.dtype)
                change = old.reshape(blend, -1) - pcm[:blend].astype(float)
                change *= (0.5 + 0.5 * np.cos(np.arange(blend) * np.pi / blend))[:, None]
                pcm[:blend] = pcm[:blend] + (change if pcm.dtype.kind == "f" else change.round())
            self._pcm += self._mixer.silence * (first - self.written)
            self._pcm[(first - self._base) * size :] = pcm.tobytes()
            for chunk in (self._playing, self._queued):
                if (start := max(first, chunk.first)) < chunk.last:
                    chunk.data[(start - chunk.first) * size :] = self._read(start, chunk.last)

    def close(self) -> None:
        self._ended.set()
        self._thread.join()
        with self._lock:
            try:
                if self._is_ours(self._sound()):
                    # Stopping a channel can start its queued sound, so both are silenced first.
                    for chunk in (self._playing, self._queued):
                        chunk.data[:] = self._mixer.silence * (chunk.last - chunk.first)
                for _ in range(2):
                    if self._is_ours(self._sound()):
                        self._channel.stop()
                if self._mixer.alive:
                    self._mixer.release(self._index)
            except pygame.error:
                if self._mixer.alive:
                    raise

    def _pump(self) -> None:
        wait = 0.0
        while not self._ended.wait(wait):
            with self._lock:
                self._look()
                # Often only around a hand-over, whose time is wanted. A paused mixer is late.
                left = self._due() - perf_counter()
                wait = min(max(left - self._doubt - 0.002, -left / 4, 0.002), _PATROL)
                wait = 0.01 if self._idle_looks else wait

    def _look(self) -> None:
        """See what the channel is doing, and keep it going."""
        try:
            if self._mixer.alive and not self._ended.is_set():
                self._keep_going(perf_counter())
                return
        except Exception as error:
            self._error = error if self._mixer.alive else None
        self._ended.set()

    def _keep_going(self, now: float) -> None:
        sound = self._sound()
        if self._is_ours(sound) and self._channel.get_busy():
            if sound is self._queued.sound:
                self._hand_over(now)
            self._looked, self._idle_looks = now, 0
            return
        self._idle_looks += 1
        if self._idle_looks == 1:
            self._idle_since = now
        if sound and not self._is_ours(sound):  # the game took the channel
            self._mixer.release(self._index)
            self._index = self._mixer.claim()
        elif self._index >= pygame.mixer.get_num_channels():  # or removed it
            self._index = self._mixer.claim()
        elif self._idle_looks < 3 or now - self._idle_since < _HALTED:  # or called mixer.stop
            return
        held = self._playing, self._queued  # pygame-ce frees a Sound twice if only it holds one
        self._start(round(max(held[0].first, self._mixed(held[1].last))))

    def _hand_over(self, now: float) -> None:
        due = self._due()
        at = min(max(due, self._looked), now)
        time, frame = self._mark
        pace = (self._playing.last - frame) / self._rate / max(at - time, 1e-6)
        if self._measured and 0.8 < pace < 1.25:
            self._pace += (pace - self._pace) * 0.4
        self._doubt = min(max(due - at, at - self._looked, self._doubt / 2), 0.015)
        self._mark, self._measured = (at, self._playing.last), True
        self._playing = self._queued
        self._queue_next()
        played = min(self._playing.first, self.written) - self._base
        del self._pcm[: played * self._mixer.frame_bytes]
        self._base += played

    def _start(self, frame: int) -> None:
        self._channel = pygame.mixer.Channel(self._index)
        self._playing = self._chunk(frame, self._longest // 4)  # short, to learn the clock soon
        self._channel.play(self._playing.sound)
        self._looked = self._idle_since = perf_counter()
        self._mark, self._measured = (self._looked, frame + _DEVICE_FRAMES // 2), False
        self._doubt, self._idle_looks = 0.015, 0
        self._queue_next()

    def _queue_next(self) -> None:
        first, last = self._playing[:2]
        self._queued = self._chunk(last, min(2 * (last - first), self._longest))
        if self._mixer.alive:
            self._channel.queue(self._queued.sound)

    def _chunk(self, first: int, frames: int) -> _Chunk:
        sound = pygame.mixer.Sound(buffer=self._read(first, first + frames))
        return _Chunk(first, first + frames, sound, np.frombuffer(sound, np.uint8).data)  # type: ignore[call-overload]

    def _read(self, first: int, last: int) -> bytearray:
        size = self._mixer.frame_bytes
        data = self._pcm[(first - self._base) * size : (last - self._base) * size]
        return data + self._mixer.silence * (last - first - len(data) // size)

    def _sound(self) -> object:
        return self._channel.get_sound() if self._mixer.alive else None

    def _is_ours(self, sound: object) -> bool:
        return sound is self._playing.sound or sound is self._queued.sound

    def _mixed(self, limit: int | None = None) -> float:
        """How far the mixer has come. It is not past the playing chunk, as we have just looked."""
        time, frame = self._mark
        reckoned = frame + (perf_counter() - time) * self._rate * self._pace
        return min(reckoned, self._playing.last if limit is None else limit)

    def _due(self) -> float:
        time, frame = self._mark
        return time + (self._playing.last - frame) / (self._rate * self._pace)
