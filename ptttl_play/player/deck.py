"""What a player holds: its sink, its song, and the playback that is under way."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ..model.errors import in_range
from ..model.song import TICKS_PER_BEAT
from ..sinks.live import LiveSink
from ..sinks.registry import sink_type
from ..timeline.timeline import Timeline
from ..transport.cues import Cue
from ..transport.events import EVENTS, Event
from ..transport.leader import Leader
from ..transport.session import Session
from ..transport.state import Playhead
from ..transport.time_source import Step

_Self = TypeVar("_Self", bound="Deck")
_Callback = Callable[[Event], object]


class Deck:
    _no_song: type[Exception] = RuntimeError

    def __init__(self, sink: str | LiveSink = "pygame", **options: Any) -> None:
        if isinstance(sink, str):
            kind = sink_type(sink)
            if not issubclass(kind, LiveSink):
                raise ValueError(f"the sink {sink!r} writes files: use save")
            sink = kind(**options)
        elif options:
            raise TypeError("options are for a sink that is given by name")
        self.sink = sink
        self._lock = threading.RLock()
        self._session: Session | None = None
        self._loaded: Timeline | None = None
        self._waiting: list[Cue] = []  # queued while nothing plays
        self._listeners: dict[str, tuple[_Callback, ...]] = dict.fromkeys(EVENTS, ())
        self._error: BaseException | None = None
        self._resting_position = 0.0  # while nothing plays
        self._ended_clip_key = -1
        self._closes_sink_at_end = False

    def wait(self, timeout: float | None = None) -> bool:
        """Block until playback is over and the device is silent. False if time ran out first."""
        session = self._session
        over = session is None or session.wait(timeout)
        with self._locked():
            return over

    def close(self) -> None:
        """Stop, wait for silence, and let go of the device."""
        if session := self._session:
            session.finish()
        with self._lock:
            if not self._session:  # or another thread has begun to play again
                self.sink.close()
            self._raise_pending()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def on(self, kind: str, callback: Callable[[Event], object]) -> Callable[[], None]:
        """Call back, in the background, when a "note", "beat", "bar", "loop" or "end" is heard.

        Returns a function that removes the callback.
        """
        if kind not in EVENTS:
            raise ValueError(f"an event is one of {', '.join(EVENTS)}, not {kind!r}")

        def remove() -> None:
            with self._lock:
                others = (each for each in self._listeners[kind] if each is not callback)
                self._listeners[kind] = tuple(others)

        with self._locked():
            self._listeners[kind] += (callback,)
            if self._session:
                self._session.wake()
        return remove

    @property
    def playing(self) -> bool:
        """Whether a song is under way, and not paused."""
        with self._locked():
            return self._playhead() is not None and not self.paused

    @property
    def paused(self) -> bool:
        with self._locked():
            return self._session is not None and self._session.state.paused

    @property
    def leader(self) -> Leader | None:
        """The device whose clock this playback follows, if there is one."""
        with self._locked():
            return self._session.time_source.leader if self._session else None

    @property
    def timeline(self) -> Timeline | None:
        """The song that is heard, or that `play` would play."""
        with self._locked():
            playhead = self._playhead()
            return playhead.clip.timeline if playhead else self._loaded

    @property
    def position(self) -> float:
        """Seconds into the song as it is written, whatever the speed and the loops so far."""
        with self._locked():
            playhead = self._playhead()
            return playhead.position.seconds if playhead else self._resting_position

    @property
    def beat(self) -> float:
        """The position in beats, from 0."""
        with self._locked():
            timeline = self.timeline
            return timeline.ticks(self.position) / TICKS_PER_BEAT if timeline else 0.0

    @property
    def elapsed(self) -> float | None:
        """Seconds that this song has played, pauses aside; None if none is under way."""
        with self._locked():
            playhead = self._playhead()
            return max(0.0, playhead.time - playhead.clip.launch_seconds) if playhead else None

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._lock:
            if self._session and self._session.output.gone:
                self._session.close()  # its thread has yet to notice
            self._raise_pending()
            yield

    def _raise_pending(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    def _playhead(self) -> Playhead | None:
        """None if no song is under way. Notes what to report once one is over."""
        if not self._session:
            return None
        playhead = self._session.state.playhead(self._session.output.now())
        clip = playhead.clip
        if playhead.time < clip.end_seconds:
            return playhead
        if clip.key != self._ended_clip_key:  # only once: another song may be loaded by now
            self._ended_clip_key, self._loaded = clip.key, clip.timeline
            self._resting_position = clip.position_at(clip.end_seconds).seconds
        return None

    def _song(self) -> Timeline:
        if (timeline := self.timeline) is None:
            raise self._no_song("no song is loaded: call load first")
        return timeline

    def _change(self, step: Step) -> None:
        with self._locked():
            if self._session:
                self._session.change(step)

    def _permit(self, control: str) -> None:
        if session := self._session:
            session.time_source.permit(control)

    def _closed(self, error: BaseException | None) -> None:
        if playhead := self._playhead():
            self._loaded = playhead.clip.timeline
        self._session, self._error = None, error
        if self._closes_sink_at_end:
            self.sink.close()


def fade_seconds(fade_ms: float) -> float:
    return in_range("fade_ms", fade_ms, 0, 1e9) / 1000
