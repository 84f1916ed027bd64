"""Run one playback on one output: apply the controls, feed the output and announce events.

A `Playback` has no thread and never sleeps. Something must call `step` again and again: normally
the loop in `thread.py`, or else a test that moves the output's clock by hand.

To *announce* an event is to pass it to the *listeners*, which are the callbacks of `Player.on`.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from math import inf
from time import monotonic, thread_time

from .clip import ROUNDING_MARGIN_SECONDS
from .events import Event, TimedEvent
from .flag import Flag
from .mix import MixChange
from .output import LedOutput, Output
from .state import Playhead, State, StateChange
from .time_source import time_source_for

Listeners = Mapping[str, Sequence[Callable[[Event], object]]]  # the callbacks, by kind of event

STOP_TIMEOUT_SECONDS = 0.5  # how long a stop waits for a device whose clock stands still

_LONGEST_SLEEP_SECONDS = 0.5
# These keep the thread from spinning while the clock creeps up to the moment that it waits for.
_SHORTEST_SLEEP_BEFORE_CLOSE_SECONDS = 0.001
_SHORTEST_SLEEP_BEFORE_EVENT_SECONDS = 0.0005

# A game may change the mix in every frame. Applying a change takes the GIL away from the game, so
# the next waits for a cooldown: the CPU time of the last one times this factor, within the limits.
_COOLDOWN_PER_WORK = 35
_SHORTEST_COOLDOWN_SECONDS = 0.015
_LONGEST_COOLDOWN_SECONDS = 0.13
_REPEATED_CALL_SECONDS = 0.1  # a control that is called again this soon is called in every frame


class Playback:
    """The playing of songs on one output, from a `play` until the output falls silent.

    Args:
        output: Where the music goes. The playback closes it at the end.
        lock: The player's lock. Callers hold it for every method but `step` and `close`. It is
            never held while a listener is called.
        listeners: The player's callbacks. The player may change them during the playback.
        on_close: Called once, at the end.
        on_error: Called with each error that ends the playback, or that comes as it ends.

    Attributes:
        state: The result of the controls so far. It exists once `start` has been called.
        time_source: Decides what the controls do if another device sets the tempo.
        over: Set once the playback has been closed.
        step_wanted: Set when `step` should be called without delay.
    """

    state: State

    def __init__(
        self,
        output: Output,
        lock: threading.RLock,
        listeners: Listeners,
        on_close: Callable[[], None],
        on_error: Callable[[BaseException], None],
    ) -> None:
        self.output = output
        self.time_source = time_source_for(output)
        self.lock = lock
        self.over = Flag()
        self.step_wanted = Flag()
        self._listeners = listeners
        self._on_close = on_close
        self._on_error = on_error
        # An event is first collected into `_events`, and then announced once it has been heard.
        self._events: list[TimedEvent] = []
        self._collected_until = 0.0  # in playing time
        self._announced_until = 0.0  # in playing time
        self._pending_changes: dict[Hashable, StateChange] = {}  # oldest first
        self._cooldown_until = -inf  # on `monotonic`: pending changes wait until then
        self._last_calls: dict[Hashable, float] = {}  # on `monotonic`, for `is_repeated_call`
        self._close_deadline = inf  # on `monotonic`: when to close, even if the clock stands still
        if isinstance(output, LedOutput):
            output.wake = self.step_wanted.set

    def start(self, state: State) -> None:
        """Begin with a state, and give the output its first plan."""
        self.state = state
        self.output.hold = self._hold
        self.output.follow(state.plan, 0.0)

    def playhead(self) -> Playhead:
        """Return the place in the music that is being heard."""
        return self.state.playhead(self.output.now())

    def next_playhead(self) -> Playhead:
        """Return the place at which a change would take effect, a little ahead of what is heard."""
        return self.state.playhead(self.output.earliest())

    def change(self, state_change: StateChange, clock_seconds: float | None = None) -> None:
        """Apply a control, and give the output the new plan.

        The control takes effect at `clock_seconds`, or by default at the first moment that the
        output can still change. Pending changes are applied first, to keep the order.
        """
        if clock_seconds is None:
            clock_seconds = self.output.earliest()
        state = self.state.advanced_to(clock_seconds, self._announced_until)
        # Events before the change still happen, so collect them before `self.state` is replaced.
        self._collect_events(until=state.playing_seconds)
        pending, self._pending_changes = self._pending_changes, {}
        for pending_change in pending.values():
            state = pending_change(state)
        state = state_change(state)
        self.output.follow(state.plan, clock_seconds)
        self.state = state
        self._update_close_deadline(clock_seconds)
        self.step_wanted.set()

    def change_mix(self, setting: Hashable, change: MixChange) -> None:
        """Change the speed, the pitch or a level.

        If the output works in the background, the change is left pending for `step` to apply. It
        then replaces any pending change that has the same `setting`, a label for what it changes.
        """
        mix = self.state.mix
        if self._pending_changes or change(mix, self.state.playing_seconds) != mix:
            self._defer(setting, lambda state: state.change_mix(change))

    def change_on_time(self, setting: Hashable, state_change: StateChange) -> None:
        """Apply a control that aims at the next beat or bar, and that a game may call very often.

        A single call takes effect at once, as a cooldown could make it miss its beat. Calls that
        follow each other closely are left pending, like those of `change_mix`.
        """
        if self.is_repeated_call(setting):
            self._defer(setting, state_change)
        else:
            self.change(state_change)

    def is_repeated_call(self, setting: Hashable) -> bool:
        """Record a call of a control, and return whether it closely follows the one before."""
        now = monotonic()
        previous, self._last_calls[setting] = self._last_calls.get(setting, -inf), now
        return now < previous + _REPEATED_CALL_SECONDS

    def apply_pending(self) -> None:
        """Apply any pending changes now, rather than leave them for `step`."""
        if self._pending_changes:
            self.change(lambda state: state)

    def close(self, error: BaseException | None = None) -> None:
        """Silence the output at once and end the playback, passing `error` on to `on_error`.

        An error is passed on even if the playback is closed already, and so is one from closing.
        """
        with self.lock:
            if error:
                self._on_error(error)
            if self.over.is_set():
                return
            try:
                try:
                    self.output.close()
                finally:
                    self._on_close()
            except Exception as close_error:
                self._on_error(close_error)
            finally:
                self.over.set()
                self.step_wanted.set()

    def step(self) -> float:
        """Do whatever is due, and return the real seconds until the next step is needed.

        An error from the output or from a listener closes the playback, and goes to `on_error`.
        """
        try:
            return self._step()
        except BaseException as error:  # the player raises it in the caller's thread
            self.close(error)
            return 0.0

    def _hold(self, is_held: bool) -> None:
        """Pause or go on, as the output asks."""
        with self.lock:
            if not self.over.is_set() and is_held != ("output" in self.state.paused_by):
                control = State.pause if is_held else State.resume
                self.change(lambda state: control(state, "output"))

    def _step(self) -> float:
        cpu_time_before = thread_time()
        sleep_seconds = _LONGEST_SLEEP_SECONDS
        with self.lock:
            if self.over.is_set() or self.output.gone:
                self.close()
                return 0.0
            applies_pending = bool(self._pending_changes) and monotonic() >= self._cooldown_until
            if applies_pending:
                self.apply_pending()
            self._follow_the_leader()
            if not self.output.works_in_background:
                sleep_seconds = min(sleep_seconds, self.output.feed())
        if self.output.works_in_background:  # without the lock, so that no control has to wait
            sleep_seconds = min(sleep_seconds, self.output.feed())
        with self.lock:
            if self.over.is_set():
                return 0.0
            if applies_pending:
                self._start_cooldown(work_seconds=thread_time() - cpu_time_before)
            if self._pending_changes:
                sleep_seconds = min(sleep_seconds, max(self._cooldown_until - monotonic(), 0.0))
            events, sleep_seconds = self._take_events_and_close_if_over(sleep_seconds)
        for event in events:
            for listener in self._listeners[event.kind]:
                listener(event)
        return 0.0 if events else sleep_seconds  # listeners take time, so the sleep is stale

    def _defer(self, setting: Hashable, state_change: StateChange) -> None:
        """Leave a change for `step`, in place of any with the same label, or else make it now."""
        if not self.output.works_in_background:
            self.change(state_change)
            return
        is_first = not self._pending_changes
        self._pending_changes.pop(setting, None)  # so that the new one goes to the end of the order
        self._pending_changes[setting] = state_change
        if is_first:
            self.step_wanted.set()

    def _start_cooldown(self, work_seconds: float) -> None:
        seconds = _COOLDOWN_PER_WORK * work_seconds
        seconds = min(max(seconds, _SHORTEST_COOLDOWN_SECONDS), _LONGEST_COOLDOWN_SECONDS)
        self._cooldown_until = monotonic() + seconds

    def _update_close_deadline(self, clock_seconds: float) -> None:
        """Set the deadline if the music is over at `clock_seconds`, and otherwise clear it.

        Without a deadline, a stop would never finish on a device whose clock stands still.
        """
        state = self.state
        if state.under_way or state.plan.end > clock_seconds + ROUNDING_MARGIN_SECONDS:
            self._close_deadline = inf
        elif self._close_deadline == inf:
            timeout = STOP_TIMEOUT_SECONDS if self.time_source.clock_is_running else 0
            self._close_deadline = monotonic() + self.output.linger + timeout

    def _follow_the_leader(self) -> None:
        """Make any jump or stop that a leader asks for. Its time may be a little in the past."""
        correction = self.time_source.correction(self.state)
        if correction is None:
            return
        self.change(correction.state_change, correction.clock_seconds)
        # Collect the events anew from there. With a leader, clock time is also playing time.
        changed_at = correction.clock_seconds
        self._announced_until = min(self._announced_until, changed_at)
        self._collected_until = min(self._collected_until, changed_at)
        self._events = [each for each in self._events if each.playing_seconds < changed_at]

    def _take_events_and_close_if_over(self, sleep_seconds: float) -> tuple[list[Event], float]:
        """Take the events that have been heard, and close the playback if nothing is left.

        Returns those events, and `sleep_seconds` cut short at the next event or at the close.
        """
        clock_seconds = self.output.now()
        if clock_seconds >= self.state.plan.end + self.output.linger:
            self.apply_pending()  # or a pending stinger would be lost in the close
        close_clock_seconds = self.state.plan.end + self.output.linger
        if monotonic() > self._close_deadline:
            # The clock stands still, so act as if it were a millisecond past the end.
            clock_seconds = max(clock_seconds, close_clock_seconds + 0.001)
        until_close = close_clock_seconds - clock_seconds
        sleep_seconds = min(sleep_seconds, max(until_close, _SHORTEST_SLEEP_BEFORE_CLOSE_SECONDS))
        heard = self._take_heard_events(clock_seconds)
        if clock_seconds > close_clock_seconds and not heard:  # the last events go out first
            self.close()
        return heard, self._shorten_to_next_event(sleep_seconds, clock_seconds)

    def _take_heard_events(self, clock_seconds: float) -> list[Event]:
        """Remove the events before `clock_seconds` from those that wait, and return them."""
        now = max(self._announced_until, self.state.playing_seconds_at(clock_seconds))
        self._announced_until = now
        self._collect_events(until=now)
        heard = [each.event for each in self._events if each.playing_seconds < now]
        self._events = [each for each in self._events if each.playing_seconds >= now]
        return heard

    def _shorten_to_next_event(self, sleep_seconds: float, clock_seconds: float) -> float:
        wake_playing_seconds = self.state.playing_seconds_at(clock_seconds + sleep_seconds)
        coming = self._events or self._uncollected_events(until=wake_playing_seconds)
        if coming and coming[0].playing_seconds < wake_playing_seconds:
            until_event = coming[0].playing_seconds - self._announced_until
            return min(sleep_seconds, max(until_event, _SHORTEST_SLEEP_BEFORE_EVENT_SECONDS))
        return sleep_seconds

    def _collect_events(self, until: float) -> None:
        """Add the events up to a playing time to `_events`, so that later controls keep them."""
        self._events += self._uncollected_events(until)
        self._collected_until = max(self._collected_until, until)

    def _uncollected_events(self, until: float) -> list[TimedEvent]:
        """Return the events up to a playing time that have a listener and are not yet collected."""
        kinds = [kind for kind, listeners in self._listeners.items() if listeners]
        if not kinds or until <= self._collected_until:
            return []
        return self.state.events(self._collected_until, until, kinds)
