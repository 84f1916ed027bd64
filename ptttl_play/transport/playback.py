"""One playback on one output: it applies the controls, feeds the output and announces events.

A Playback has no thread and never sleeps. Something must call `step` again and again: normally the
loop in `thread.py`, or else a test that moves the output's clock by hand.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from math import inf
from time import monotonic, thread_time

from .cues import Cue
from .events import Event, TimedEvent
from .mix import Mix, MixChange
from .output import LedOutput, Output
from .state import Playhead, State
from .time_source import Step, time_source

Listeners = Mapping[str, Sequence[Callable[[Event], object]]]

PATIENCE_SECONDS = 0.5  # how long a stop waits for a device whose clock stands still
_LONGEST_SLEEP_SECONDS = 0.5

# A game may call a control in every frame. Applying it takes the GIL away from the game, so we then
# wait this many times as long as the work took, within these limits, before we apply the next.
_REST_PER_WORK = 35
_SHORTEST_REST_SECONDS, _LONGEST_REST_SECONDS = 0.015, 0.13


class Playback:
    """Plays from a `play` until the output falls silent.

    `lock` is the player's. Callers hold it for every method but `step` and `close`, and it is never
    held while a listener is called. `on_close` gets the error that ended the playback, if any.
    """

    state: State

    def __init__(
        self,
        output: Output,
        lock: threading.RLock,
        listeners: Listeners,
        on_close: Callable[[BaseException | None], None],
    ) -> None:
        self.output, self.time_source, self.lock = output, time_source(output), lock
        self.over = threading.Event()
        self.step_wanted = threading.Event()  # set when `step` should be called without delay
        self._listeners, self._on_close = listeners, on_close
        self._heard_seconds = 0.0  # the playing time up to which events have been announced
        self._collected_seconds = 0.0  # and up to which they have been put into `_events`
        self._events: list[TimedEvent] = []
        self._mix_changes: dict[Hashable, MixChange] = {}  # not yet applied, oldest first
        self._rest_until = -inf  # on `monotonic`: no change of the mix is applied before then
        self._deadline = inf  # on `monotonic`: when to close, even if the clock stands still
        if isinstance(output, LedOutput):
            output.wake = self.step_wanted.set

    def start(self, cue: Cue, position: float, mix: Mix) -> None:
        if position:
            self.time_source.permit("seek")
        self.state = State.playing(self.time_source.adapt(cue), position, mix)
        self.output.follow(self.state.plan, 0.0)

    def playhead(self) -> Playhead:
        """Return the place in the music that is being heard."""
        return self.state.playhead(self.output.now())

    def next_playhead(self) -> Playhead:
        """Return the place at which a change would take effect, a little ahead of what is heard."""
        return self.state.playhead(self.output.earliest())

    def change(self, step: Step, clock: float | None = None) -> None:
        """Take `step` at `clock`, or at the first moment that the output can still change."""
        clock = self.output.earliest() if clock is None else clock
        state = self.state.at(clock, self._heard_seconds)
        self._collect_events(until=state.time)  # these will be heard as the old state has them
        mix_changes, self._mix_changes = self._mix_changes, {}
        for change in mix_changes.values():
            state = state.remix(change)
        state = step(state)
        self.output.follow(state.plan, clock)
        self.state = state
        if state.under_way or state.plan.end > clock + 1e-6:
            self._deadline = inf
        elif self._deadline == inf:
            patience = PATIENCE_SECONDS if self.time_source.moves else 0
            self._deadline = monotonic() + self.output.linger + patience
        self.step_wanted.set()

    def remix(self, setting: Hashable, change: MixChange) -> None:
        """Change the speed, the pitch or a level, at once or in the background.

        Of the changes that wait with the same `setting`, only the latest is applied.
        """
        if not self._mix_changes and change(self.state.mix, self.state.time) == self.state.mix:
            return
        if not self.output.works_in_background:
            self.change(lambda state: state.remix(change))
            return
        is_first = not self._mix_changes
        self._mix_changes.pop(setting, None)
        self._mix_changes[setting] = change
        if is_first:
            self.step_wanted.set()

    def step(self) -> float:
        """Do all that is due, and return the seconds until the next step is needed.

        An error from the output or from a listener closes the playback, and goes to `on_close`.
        """
        try:
            return self._step()
        except BaseException as error:  # the player raises it in the caller's thread
            self.close(error)
            return 0.0

    def close(self, error: BaseException | None = None) -> None:
        """Silence the output at once, and end the playback."""
        with self.lock:
            if self.over.is_set():
                return
            try:
                self.output.close()
            except Exception as another:
                error = error or another
            finally:
                try:
                    self._on_close(error)
                finally:
                    self.over.set()
                    self.step_wanted.set()

    def _step(self) -> float:
        work_began, sleep_seconds = thread_time(), _LONGEST_SLEEP_SECONDS
        with self.lock:
            if self.over.is_set() or self.output.gone:
                self.close()
                return 0.0
            remixes = bool(self._mix_changes) and monotonic() >= self._rest_until
            if remixes:
                self.change(lambda state: state)
            self._follow_the_leader()
            if not self.output.works_in_background:
                sleep_seconds = min(sleep_seconds, self.output.feed())
        if self.output.works_in_background:
            sleep_seconds = min(sleep_seconds, self.output.feed())
        with self.lock:
            if self.over.is_set():
                return 0.0
            if remixes:
                rest = _REST_PER_WORK * (thread_time() - work_began)
                rest = min(max(rest, _SHORTEST_REST_SECONDS), _LONGEST_REST_SECONDS)
                self._rest_until = monotonic() + rest
            if self._mix_changes:
                sleep_seconds = min(sleep_seconds, max(self._rest_until - monotonic(), 0.0))
            events, sleep_seconds = self._take_heard_events(sleep_seconds)
        for event in events:
            for listener in self._listeners[event.kind]:
                listener(event)
        return 0.0 if events else sleep_seconds

    def _follow_the_leader(self) -> None:
        """Make the jump that another device's clock asks for. It may lie a little in the past."""
        if correction := self.time_source.correction(self.state):
            self.change(correction.step, correction.clock)
            self._heard_seconds = min(self._heard_seconds, correction.clock)
            self._collected_seconds = min(self._collected_seconds, correction.clock)
            self._events = [each for each in self._events if each.time < correction.clock]

    def _take_heard_events(self, sleep_seconds: float) -> tuple[list[Event], float]:
        """Return the events that are heard by now, and the sleep cut short at the next event.

        Closes the playback once its sound is over and its last event has been announced.
        """
        clock = self.output.now()
        closing_clock = self.state.plan.end + self.output.linger
        if monotonic() > self._deadline:
            clock = max(clock, closing_clock + 0.001)
        sleep_seconds = min(sleep_seconds, max(closing_clock - clock, 0.001))
        now = self._heard_seconds = max(self._heard_seconds, self.state.time_at(clock))
        self._collect_events(until=now)
        heard = [each.event for each in self._events if each.time < now]
        self._events = [each for each in self._events if each.time >= now]
        if clock > closing_clock and not heard:
            self.close()
        coming = self._events or self._uncollected_events(self.state.time_at(clock + sleep_seconds))
        if coming and coming[0].time < self.state.time_at(clock + sleep_seconds):
            sleep_seconds = min(sleep_seconds, max(coming[0].time - now, 0.0005))
        return heard, sleep_seconds

    def _collect_events(self, until: float) -> None:
        self._events += self._uncollected_events(until)
        self._collected_seconds = max(self._collected_seconds, until)

    def _uncollected_events(self, until: float) -> list[TimedEvent]:
        kinds = [kind for kind, listeners in self._listeners.items() if listeners]
        if not kinds or until <= self._collected_seconds:
            return []
        return self.state.events(self._collected_seconds, until, kinds)
