"""The real SDL mixer, held between its callbacks so that a test decides when time passes.

The test's thread holds SDL's audio lock, and lets go of it for one burst of callbacks at a time.
SDL calls a function of ours after each buffer, which records it and pauses the device when the
burst is over. The clock that the product reads is scripted too, and players have no thread, so a
test gives the same samples however busy the machine is.
"""

import ctypes
import os
import random
import threading
from math import inf
from pathlib import Path

import pygame

from ptttl_play.transport import playback
from ptttl_play.transport.state import State
from ptttl_pygame import Music, clock, clock_sensors, ring, stream, streaming_output

from .mixer import as_floats

_POST_MIX = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int)


def _libraries():
    """Return SDL and SDL_mixer, as pygame has loaded them."""
    if os.name == "nt":
        folder = Path(pygame.__file__).parent
        return ctypes.CDLL(str(folder / "SDL2.dll")), ctypes.CDLL(str(folder / "SDL2_mixer.dll"))
    library = ctypes.CDLL(pygame.mixer.__file__)
    return library, library


class SteppedMixer:
    """The fixture `mixer`. Time passes only in `run`, `stall`, `hold_up` and a player's `wait`."""

    FIRST_BURST_SECONDS = 0.004

    def __init__(self, monkeypatch, folder):
        self.time = 0.0
        self.played_frames = 0
        self.records = True
        self._sdl, self._sdl_mixer = _libraries()
        self._callback = _POST_MIX(self._after_mixing)
        self._players, self._wake_times, self._buffers = [], {}, []
        self._open = False
        self._thread_name = "game"
        monkeypatch.setattr(streaming_output, "get_ident", lambda: self._thread_name)
        monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
        # The file is not read. On Windows SDL takes the delay for its name, so both are "0".
        self._file = folder / "0"
        monkeypatch.chdir(folder)
        monkeypatch.setenv("SDL_DISKAUDIOFILE", "0")
        monkeypatch.setenv("SDL_DISKAUDIODELAY", "0")
        for module in (clock, clock_sensors, ring, stream, streaming_output):
            monkeypatch.setattr(module, "perf_counter", lambda: self.time)
        monkeypatch.setattr(playback, "monotonic", lambda: self.time)
        monkeypatch.setattr(playback, "thread_time", lambda: 0.0)

    def start(self, rate=44100, size=-16, channels=2, buffer=512, period=None, pace=1, jitter=0):
        """Open a device that takes `period` frames at a time, `pace` times as fast as it claims.

        Each burst comes up to `jitter` seconds late.
        """
        pygame.mixer.init(rate, size, channels, buffer, allowedchanges=0)
        self.format, self.buffer, self.period = pygame.mixer.get_init(), buffer, period or buffer
        self.pace, self._jitter, self._random = pace, jitter, random.Random(1)
        self._frames = self._frames_due = 0
        self._burst_due = self._burst_time = self.time + self.FIRST_BURST_SECONDS
        self._done = threading.Semaphore(0)
        self._device = next(n for n in range(1, 17) if self._sdl.SDL_GetAudioDeviceStatus(n))
        self._sdl.SDL_LockAudioDevice(self._device)
        self._sdl_mixer.Mix_SetPostMix(self._callback, None)
        self._open, self._buffers = True, []

    def music(self, song=None, **options):
        """Return a new Music with `song` loaded, and open the mixer first if need be."""
        if not self._open:
            self.start()
        self._players.append(player := Music())
        player._thread_type = lambda playback: _SteppedThread(self, playback)
        if song:
            player.load(song, **options)
        return player

    def run(self, seconds, until=lambda: False):
        """Let time pass, for the mixer and for the players' threads."""
        end = self.time + seconds
        while self._step_players() or not until():
            next_time = min([self._burst_time, *self._wake_times.values()])
            if next_time > end:
                self.time = end
                return
            self.time = max(self.time, next_time)
            while self._burst_time <= self.time:
                self._burst()

    def stall(self, seconds):
        """Let time pass for the mixer alone, as when the game holds the GIL."""
        self.time += seconds
        while self._burst_time <= self.time:
            self._burst()

    def hold_up(self, seconds):
        """Let time pass while nothing is mixed, as when the audio thread waits for the GIL."""
        self.time += seconds
        self._burst_due += seconds
        self._burst_time += seconds

    def fall_behind(self, seconds):
        """Mix nothing for a while, and then all of it at once, as a late audio thread may."""
        self._burst_time += seconds

    @property
    def recorded_frames(self):
        """The number of frames that have been recorded."""
        return len(self._buffers) * self.buffer

    def samples(self):
        """Return all that has been mixed, from -1 to 1."""
        return as_floats(b"".join(self._buffers), *self.format[1:])

    def quit(self):
        """Release SDL's audio lock, and quit the mixer."""
        if self._open:
            self._sdl_mixer.Mix_SetPostMix(None, None)
            self._open, self._burst_time = False, inf
            self._sdl.SDL_UnlockAudioDevice(self._device)
        pygame.mixer.quit()

    def close(self):
        """Close every player, and quit pygame."""
        try:
            while self._players:
                self._players.pop().close()
        finally:
            self.quit()
            pygame.quit()
            self._file.unlink(missing_ok=True)

    def _after_mixing(self, _, buffer, size):
        if self.records:
            self._buffers.append(ctypes.string_at(buffer, size))
        self._frames += self.buffer
        self.played_frames += self.buffer
        if self._frames >= self._frames_due:
            self._sdl.SDL_PauseAudioDevice(self._device, 1)
            self._done.release()

    def _burst(self):
        """Run as many callbacks as it takes to fill one more period."""
        self._frames_due += self.period
        if self._frames < self._frames_due:
            self._sdl.SDL_PauseAudioDevice(self._device, 0)
            self._sdl.SDL_UnlockAudioDevice(self._device)
            assert self._done.acquire(timeout=60), "the mixer has stopped"
            self._sdl.SDL_LockAudioDevice(self._device)
        self._burst_due += self.period / self.format[0] / self.pace
        self._burst_time = self._burst_due + self._random.uniform(0, self._jitter)

    def _step_players(self):
        """Step each playback that is due. Returns whether there was one."""
        stepped = False
        for each, wake_time in list(self._wake_times.items()):
            if each.over.is_set():
                del self._wake_times[each]
            elif each.step_wanted.is_set() or wake_time <= self.time:
                each.step_wanted.clear()
                self._thread_name = "player"
                sleep_seconds = each.step()
                self._thread_name = "game"
                self._wake_times[each] = self.time + sleep_seconds + 1e-4 * bool(sleep_seconds)
                stepped = True
        return stepped


class _SteppedThread:
    """Stands in for a player's thread. Waiting for it lets the scripted time pass."""

    def __init__(self, mixer, playback):
        self._mixer, self._playback = mixer, playback

    def start(self):
        self._mixer._wake_times[self._playback] = self._mixer.time

    def wait(self, timeout):
        self._mixer.run(300 if timeout is None else timeout, until=self._playback.over.is_set)
        assert timeout is not None or self._playback.over.is_set(), "it never ended"
        return self._playback.over.is_set()

    def finish(self):
        if not self._playback.over.is_set():
            self._playback.change(State.stop)
        self.wait(None)
