"""One playback: the thread that feeds an output and announces events."""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from math import inf

from ..sinks.base import Output
from .run import Event
from .state import State

Listeners = Mapping[str, Sequence[Callable[[Event], object]]]

_PATIENCE = 0.5  # how long a stop waits for a device whose clock stands still
_LONGEST_SLEEP = 0.5


class Session:
    """`lock` is the player's. It is held for every change, and never while a listener runs."""

    def __init__(
        self,
        output: Output,
        state: State,
        lock: threading.RLock,
        listeners: Listeners,
        closed: Callable[[BaseException | None], None],
    ) -> None:
        self.output, self.state = output, state
        self.over = threading.Event()
        self._lock, self._listeners, self._closed = lock, listeners, closed
        self._wake = threading.Event()
        self._heard = 0.0
        self._deadline = inf
        self._volume, self._volume_until = state.mix.volume, 0.0
        self._thread = threading.Thread(target=self._run, name="ptttl-play", daemon=True)
        try:
            output.follow(state.plan, 0.0)
            self._thread.start()
        except BaseException:
            output.close()
            raise
        atexit.register(self.finish)

    def change(self, step: Callable[[State, float], State]) -> None:
        """Take `step` at the first moment that the output can still change."""
        clock = self.output.earliest()
        state = step(self.state.at(clock, self._heard), clock)
        self.output.follow(state.plan, clock)
        self.state = state
        if state.plan.end > clock + 1e-6:
            self._deadline = inf
        elif self._deadline == inf:
            self._deadline = time.monotonic() + self.output.linger + _PATIENCE
        self.wake()

    def set_volume(self, volume: float, fade: float, expect_more: bool) -> None:
        self._volume = volume
        if expect_more:
            self._volume_until = time.monotonic() + 0.1
        self.change(lambda state, clock: state.remix(state.mix._replace(volume=volume), fade))

    def take_volume_soon(self, volume: float) -> bool:
        now = time.monotonic()
        if now > self._volume_until:
            return False
        self._volume, self._volume_until = volume, now + 0.1
        return True

    def wake(self) -> None:
        self._wake.set()

    def stop(self, ends: bool = True) -> None:
        self.change(lambda state, clock: state.resume(clock).fade_out(0, ends))

    def wait(self, timeout: float | None) -> bool:
        if threading.current_thread() is self._thread:
            raise RuntimeError("a callback cannot wait for the playback that it is part of")
        began = time.monotonic()
        if not self.over.wait(timeout):
            return False
        self._thread.join(_PATIENCE if timeout is None else timeout - (time.monotonic() - began))
        return True

    def finish(self) -> None:
        """Stop, and return once the device is silent."""
        try:
            with self._lock:
                if not self.over.is_set():
                    self.stop()
            if threading.current_thread() is not self._thread:
                self.wait(self.output.linger + 2 * _PATIENCE)
        except Exception as error:
            self.close(error)
        finally:
            self.close()

    def close(self, error: BaseException | None = None) -> None:
        with self._lock:
            if self.over.is_set():
                return
            atexit.unregister(self.finish)
            try:
                self.output.close()
            except Exception as another:
                error = error or another
            finally:
                try:
                    self._closed(error)
                finally:
                    self.over.set()
                    self.wake()

    def _run(self) -> None:
        try:
            while not self.over.is_set():
                self._wake.clear()
                events, sleep = self._step()
                for event in events:
                    for listener in self._listeners.get(event.kind, ()):
                        listener(event)
                if not events:
                    self._wake.wait(sleep)
        except BaseException as error:  # the player raises it in the caller's thread
            self.close(error)

    def _step(self) -> tuple[list[Event], float]:
        with self._lock:
            if self.over.is_set() or self.output.gone:
                self.close()
                return [], 0
            attentive = time.monotonic() < self._volume_until + 0.05
            if self._volume != self.state.mix.volume:
                self.set_volume(self._volume, 0, False)
            sleep = min(self.output.feed(), 0.01 if attentive else inf)
            state, clock = self.state, self.output.now()
            last = state.plan.end + self.output.linger
            if time.monotonic() > self._deadline:
                clock = max(clock, last + 0.001)
            left, now = last - clock, max(self._heard, state.time_at(clock))
            sleep = min(sleep, _LONGEST_SLEEP, max(left, 0.001))
            kinds = [kind for kind, listeners in self._listeners.items() if listeners]
            coming = state.events(self._heard, state.time_at(clock + sleep), kinds) if kinds else []
            self._heard = now
            events = [event for at, event in coming if at < now]
            if left < 0 and not events:
                self.close()
            return events, min([sleep, *(max(at - now, 0.0005) for at, _ in coming)])
