"""The controls, the same on every live sink."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace as replace_
from math import inf
from typing import Any, TypeVar

from ..errors import in_range
from ..sinks.base import LiveSink
from ..sinks.registry import sink_type
from ..song import TICKS_PER_BEAT
from ..sources import Source
from ..timeline import SPEEDS, TRANSPOSITIONS, Timeline, Waves, schedule
from .levels import Mix, TrackKey, track_keys
from .run import EVENTS, Event, Run
from .session import Session
from .state import BOUNDARIES, Cue, State

_Self = TypeVar("_Self", bound="Player")


class Player:
    """Plays songs on a live sink, in the background. Any thread may call it.

    An error in the background ends playback, and is raised by the next call.
    """

    _no_song: type[Exception] = RuntimeError
    _load_lets_a_fade_finish = False
    _volume_may_come_every_frame = False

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
        self._mix = Mix()
        self._volume = 1.0
        self._listeners: dict[str, tuple[Callable[[Event], object], ...]] = dict.fromkeys(
            EVENTS, ()
        )
        self._error: BaseException | None = None
        self._resting = 0.0  # the position while nothing plays
        self._last_over = -1
        self._one_shot = False

    def load(self, source: Source, *, wave: Waves = None) -> None:
        """Get the device and a song ready, in place of the one before."""
        timeline = schedule(source, wave=wave)
        with self._locked():
            self.sink.open()
            self.unload()
            self._loaded = timeline
            self.sink.prepare(timeline)

    def unload(self) -> None:
        """Stop, and forget the song, the queue and the tracks' levels."""
        with self._locked():
            if self._session:
                if self._load_lets_a_fade_finish and self._session.state.fading_out:
                    self._change(lambda state, clock: state.leave_fading())
                else:
                    self._session.stop(ends=False)
                self._current()
            self._loaded, self._resting = None, 0.0
            self._waiting.clear()
            self._mix = Mix(self.speed, self.transpose)

    def play(self, loops: int | None = None, start: float = 0.0, fade_ms: float = 0) -> None:
        """Play from `start` seconds. `loops` counts repeats: -1 is forever, None is the song's."""
        in_range("start", start, 0, inf)
        with self._locked():
            cue = Cue(self._song(), _loops(self._song(), loops), fade=_seconds(fade_ms))
            if self._session:
                self._session.output.restart()
                mix = self._mix._replace(volume=self._volume)
                self._change(
                    lambda state, clock: replace_(state, mix=mix).resume(clock).restart(cue, start)
                )
            else:
                self.sink.open()
                state = State.playing(cue, start, self._mix._replace(volume=self._volume))
                shared = self._lock, self._listeners, self._closed
                self._session = Session(self.sink.connect(), state, *shared)
            waiting, self._waiting = self._waiting, []
            for queued in waiting:
                self._cue(queued, append=True)

    def pause(self) -> None:
        self._change(lambda state, clock: state.pause())

    def resume(self) -> None:
        self._change(State.resume)

    def seek(self, seconds: float) -> None:
        """Jump to a position in the song. The repeats that are left stay as they were."""
        position = max(0.0, in_range("the position", seconds, -inf, inf))
        with self._locked():
            if self._session:
                self._session.output.jump()
                self._change(lambda state, clock: state.seek(position))

    def stop(self) -> None:
        """End playback and empty the queue. Returns at once."""
        with self._locked():
            self._waiting.clear()
            if self._session:
                self._session.stop()

    def fadeout(self, fade_ms: float) -> None:
        """Fade to silence, and stop. Returns at once."""
        seconds = _seconds(fade_ms)
        self._change(lambda now, clock: now.resume(clock).fade_out(0 if now.paused else seconds))

    def queue(self, source: Source, *, loops: int | None = None, replace: bool = False) -> None:
        """Play a song when those before it have ended, with no gap. `replace` empties the queue."""
        timeline = schedule(source)
        self._cue(Cue(timeline, _loops(timeline, loops)), append=not replace)

    def transition(
        self,
        source: Source,
        at: str = "bar",
        *,
        fade_ms: float = 0,
        loops: int | None = None,
        keep_position: bool = False,
    ) -> None:
        """Change song "now", or at the next "beat", "bar" or "loop" end, with a crossfade if asked.

        `loops=None` goes on forever if the song before did. `keep_position` enters the new song
        at the beat that the old one has reached. If nothing plays, the song starts now.
        """
        if at not in BOUNDARIES:
            raise ValueError(f"at must be one of {', '.join(BOUNDARIES)}, not {at!r}")
        timeline = schedule(source)
        with self._locked():
            if current := self._current():
                loops = -1 if loops is None and current[0].loops < 0 else _loops(timeline, loops)
                self._cue(Cue(timeline, loops, at, _seconds(fade_ms), keep_position))
            else:
                self._loaded = timeline
                self.play(loops, 0.0, fade_ms)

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

    def set_speed(self, speed: float) -> None:
        """Play `speed` times as fast, at the same pitch."""
        self._remix(speed=in_range("speed", speed, *SPEEDS))

    def set_transpose(self, semitones: float) -> None:
        """Play higher or lower, at the same speed."""
        self._remix(transpose=in_range("transpose", semitones, *TRANSPOSITIONS))

    def set_volume(self, volume: float, fade_ms: float = 0) -> None:
        seconds, session = _seconds(fade_ms), self._session
        if in_range("volume", volume, 0, 1) == self._volume and not self._error:
            return
        self._volume = volume
        if session and not seconds and session.take_volume_soon(volume):
            return
        with self._locked():
            if self._session:
                self._session.set_volume(volume, seconds, self._volume_may_come_every_frame)

    def set_track_volume(self, track: int | str, volume: float, fade_ms: float = 0) -> None:
        with self._locked():
            level = {self._key(track): in_range("volume", volume, 0, 1)}
            self._remix(fade_ms, levels={**self._mix.levels, **level})

    def mute(self, track: int | str, fade_ms: float = 0) -> None:
        with self._locked():
            self._remix(fade_ms, muted=self._mix.muted | {self._key(track)})

    def unmute(self, track: int | str, fade_ms: float = 0) -> None:
        with self._locked():
            self._remix(fade_ms, muted=self._mix.muted - {self._key(track)})

    def solo(self, *tracks: int | str, fade_ms: float = 0) -> None:
        """Hear only these tracks. With none, hear all again."""
        with self._locked():
            self._remix(fade_ms, solo=frozenset(map(self._key, tracks)))

    @property
    def speed(self) -> float:
        return self._mix.speed

    @property
    def transpose(self) -> float:
        return self._mix.transpose

    @property
    def volume(self) -> float:
        return self._volume

    @property
    def playing(self) -> bool:
        """Whether a song is under way, and not paused."""
        with self._locked():
            return self._current() is not None and not self.paused

    @property
    def paused(self) -> bool:
        with self._locked():
            return self._session is not None and self._session.state.paused

    @property
    def timeline(self) -> Timeline | None:
        """The song that is heard, or that `play` would play."""
        with self._locked():
            current = self._current()
            return current[0].timeline if current else self._loaded

    @property
    def position(self) -> float:
        """Seconds into the song as it is written, whatever the speed and the loops so far."""
        with self._locked():
            current = self._current()
            return current[0].locate(current[1])[1] if current else self._resting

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
            current = self._current()
            return max(0.0, current[1] - current[0].since) if current else None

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

    def _current(self) -> tuple[Run, float] | None:
        """The run that is under way, and its time. Notes what to report once it is over."""
        if not self._session:
            return None
        run, time = self._session.state.shown(self._session.output.now())
        if time < run.stop:
            return run, time
        if run.key != self._last_over:  # only once: another song may have been loaded since
            self._last_over = run.key
            self._loaded, self._resting = run.timeline, run.locate(run.stop)[1]
        return None

    def _song(self) -> Timeline:
        if (timeline := self.timeline) is None:
            raise self._no_song("no song is loaded: call load first")
        return timeline

    def _key(self, track: int | str) -> TrackKey:
        timelines = [self._song(), *(cue.timeline for cue in self._waiting)]
        if self._session:
            state = self._session.state
            timelines += [state.started[-1].timeline, *(cue.timeline for cue in state.cues)]
        for timeline in timelines:
            with suppress(ValueError):
                return track_keys(timeline)[timeline.track_index(track)]
        return self._song().track_index(track)  # for its error

    def _cue(self, cue: Cue, append: bool = False) -> None:
        with self._locked():
            if self._current():
                self._change(lambda state, clock: state.cue(cue, append))
            else:
                self._waiting = [*self._waiting, cue] if append else [cue]

    def _remix(self, fade_ms: float = 0, **settings: Any) -> None:
        seconds = _seconds(fade_ms)
        with self._locked():
            mix = self._mix._replace(**settings)
            if mix != self._mix:
                self._mix = mix
                self._change(
                    lambda state, clock: state.remix(mix._replace(volume=state.mix.volume), seconds)
                )

    def _change(self, step: Callable[[State, float], State]) -> None:
        with self._locked():
            if self._session:
                self._session.change(step)

    def _closed(self, error: BaseException | None) -> None:
        if current := self._current():
            self._loaded = current[0].timeline
        self._session, self._error = None, error
        if self._one_shot:
            self.sink.close()


def play(
    source: Source,
    sink: str | LiveSink = "pygame",
    *,
    loops: int | None = None,
    start: float = 0.0,
    fade_ms: float = 0,
    speed: float = 1.0,
    transpose: float = 0,
    volume: float = 1.0,
    wave: Waves = None,
    **options: Any,
) -> Player:
    """Start a song and return at once. Other options go to the sink, which is closed at the end."""
    player = Player(sink, **options)
    player._one_shot = True
    player.set_speed(speed)
    player.set_transpose(transpose)
    player.set_volume(volume)
    try:
        player.load(source, wave=wave)
        player.play(loops, start, fade_ms)
    except BaseException:
        player.close()
        raise
    return player


def _seconds(fade_ms: float) -> float:
    return in_range("fade_ms", fade_ms, 0, 1e9) / 1000


def _loops(timeline: Timeline, loops: int | None) -> int:
    return timeline.song.loops if loops is None else max(-1, int(loops))
