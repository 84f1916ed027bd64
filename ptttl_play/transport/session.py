"""One playback: the thread that feeds an output and announces events."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable, Mapping, Sequence
from math import inf
from time import monotonic

from .cues import Cue
from .events import Event
from .mix import Mix
from .output import LedOutput, Output
from .state import State
from .time_source import Step, time_source

Listeners = Mapping[str, Sequence[Callable[[Event], object]]]

_PATIENCE_SECONDS = 0.5  # how long a stop waits for a device whose clock stands still
_LONGEST_SLEEP_SECONDS = 0.5
_FADER_SECONDS = 0.1  # volumes that come closer together than this are one movement of a fader
_FADER_POLL_SECONDS = 0.012


class Session:
    """`lock` is the player's. It is held for every change, and never while a listener is called."""

    state: State

    def __init__(
        self,
        output: Output,
        lock: threading.RLock,
        listeners: Listeners,
        closed: Callable[[BaseException | None], None],
    ) -> None:
        self.output, self.time_source = output, time_source(output)
        self.over = threading.Event()
        self._lock, self._listeners, self._closed = lock, listeners, closed
        self._wake = threading.Event()
        self._heard_seconds = 0.0  # events before this playing time have been announced
        self._deadline = inf
        self._volume, self._fader_moved = 1.0, -inf
        self._thread = threading.Thread(target=self._work, name="ptttl-play", daemon=True)
        if isinstance(output, LedOutput):
            output.wake = self.wake

    def start(self, cue: Cue, position: float, mix: Mix, volume: float) -> None:
        try:
            if position:
                self.time_source.permit("seek")
            self.state = State.playing(self.time_source.adapt(cue), position, mix, volume)
            self._volume = volume
            self.output.follow(self.state.plan, 0.0)
            self._thread.start()
        except BaseException:
            self.output.close()
            raise
        atexit.register(self.finish)

    def change(self, step: Step, clock: float | None = None) -> None:
        """Take `step` at `clock`, or at the first moment that the output can still change."""
        clock = self.output.earliest() if clock is None else clock
        state = step(self.state.at(clock, self._heard_seconds))
        self.output.follow(state.plan, clock)
        self.state = state
        if state.plan.end > clock + 1e-6:
            self._deadline = inf
        elif self._deadline == inf:
            patience = _PATIENCE_SECONDS if self.time_source.moves else 0
            self._deadline = monotonic() + self.output.linger + patience
        self.wake()

    def set_volume(self, volume: float, fade_seconds: float, fader: bool = False) -> None:
        """With `fader`, more may follow in every frame, through `move_fader`."""
        self._volume = volume
        if fader:
            self._fader_moved = monotonic()
        self.change(lambda state: state.set_volume(volume, fade_seconds))

    def move_fader(self, volume: float) -> bool:
        """Hand a volume to our thread, which takes no lock and no time. False if it is asleep."""
        if monotonic() > self._fader_moved + _FADER_SECONDS:
            return False
        self._volume, self._fader_moved = volume, monotonic()
        return True

    def wake(self) -> None:
        self._wake.set()

    def wait(self, timeout: float | None) -> bool:
        if threading.current_thread() is self._thread:
            raise RuntimeError("a callback cannot wait for the playback that it is part of")
        began = monotonic()
        if not self.over.wait(timeout):
            return False
        self._thread.join(_PATIENCE_SECONDS if timeout is None else timeout - (monotonic() - began))
        return True

    def finish(self) -> None:
        """Stop, and return once the device is silent."""
        try:
            with self._lock:
                if not self.over.is_set():
                    self.change(State.stop)
            if threading.current_thread() is not self._thread:
                self.wait(self.output.linger + 2 * _PATIENCE_SECONDS)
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

    def _work(self) -> None:
        try:
            while not self.over.is_set():
                self._wake.clear()
                with self._lock:
                    if self.over.is_set() or self.output.gone:
                        return self.close()
                    events, sleep_seconds = self._collect_events(self._feed())
                for event in events:
                    for listener in self._listeners.get(event.kind, ()):
                        listener(event)
                if not events:
                    self._wake.wait(sleep_seconds)
        except BaseException as error:  # the player raises it in the caller's thread
            self.close(error)

    def _feed(self) -> float:
        """Returns the seconds until it is needed again."""
        fader_moves = monotonic() < self._fader_moved + 2 * _FADER_SECONDS
        if self._volume != self.state.volume.new:
            self.change(lambda state: state.set_volume(self._volume, 0))
        if correction := self.time_source.correction(self.state):
            self.change(correction.step, correction.clock)
            self._heard_seconds = min(self._heard_seconds, correction.clock)
        return min(
            self.output.feed(), _FADER_POLL_SECONDS if fader_moves else _LONGEST_SLEEP_SECONDS
        )

    def _collect_events(self, sleep_seconds: float) -> tuple[list[Event], float]:
        """Those heard by now, and the sleep that is left before the next. Closes at the end."""
        state, clock = self.state, self.output.now()
        last = state.plan.end + self.output.linger
        if monotonic() > self._deadline:
            clock = max(clock, last + 0.001)
        sleep_seconds = min(sleep_seconds, max(last - clock, 0.001))
        heard, now = self._heard_seconds, max(self._heard_seconds, state.time_at(clock))
        kinds = [kind for kind, listeners in self._listeners.items() if listeners]
        coming = state.events(heard, state.time_at(clock + sleep_seconds), kinds) if kinds else []
        self._heard_seconds = now
        events = [each.event for each in coming if each.time < now]
        if clock > last and not events:
            self.close()
        return events, min([sleep_seconds, *(max(each.time - now, 0.0005) for each in coming)])
