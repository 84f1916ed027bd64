"""The player: its controls, its song, and the playback that is under way.

This file checks arguments and remembers what outlasts a playback. What each control does to the
music is in `transport/state.py`.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from math import inf
from typing import Any, TypeVar

from ..model.errors import in_range
from ..model.limits import SPEEDS, TRANSPOSITIONS
from ..model.song import TICKS_PER_BEAT
from ..sinks.live import LiveSink
from ..sinks.registry import sink_type
from ..timeline.schedule import Source, Waves, schedule
from ..timeline.timeline import Timeline, TrackKey
from ..transport.cues import BOUNDARIES, Cue, check_loop
from ..transport.events import EVENTS, Event
from ..transport.leader import Leader
from ..transport.mix import Mix, MixChange
from ..transport.playback import Playback
from ..transport.state import Playhead, State
from ..transport.thread import PlaybackThread
from ..transport.time_source import Step

_Self = TypeVar("_Self", bound="Player")
_Callback = Callable[[Event], object]


class Player:
    """Plays songs on a live sink, in the background. Any thread may call it.

    `sink` is a LiveSink, or the name of one, which is then made with `options`. An error in the
    background ends playback, and is raised by the next call.

    A control changes what it names and nothing else, and the latest call wins.
    """

    _no_song: type[Exception] = RuntimeError
    _load_lets_a_fade_finish = False
    _thread_type = PlaybackThread  # a test puts in one that never runs, and steps by hand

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
        self._playback: Playback | None = None
        self._thread: PlaybackThread | None = None  # of that playback
        self._mix = Mix()  # only the goals of its fades count: the playback's own has their times
        self._listeners: dict[str, tuple[_Callback, ...]] = dict.fromkeys(EVENTS, ())
        self._error: BaseException | None = None
        self._closes_sink_at_end = False
        # These count while no song is under way.
        self._loaded: Timeline | None = None
        self._waiting: list[Cue] = []  # the queue
        self._resting_position = 0.0
        self._ended_clip_key: int | None = None

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # What is played

    def load(self, source: Source, *, wave: Waves = None) -> None:
        """Open the device and get a song ready, in place of the one before. See `unload`."""
        timeline = schedule(source, wave=wave)
        with self._locked():
            self.sink.open()
            self.unload()
            self._loaded = timeline
            self.sink.prepare(timeline)

    def unload(self) -> None:
        """Stop, and forget the song, the queue and the tracks' levels."""
        with self._locked():
            self._change(lambda state: state.unload(self._load_lets_a_fade_finish))
            self._playhead()  # which now notes the song as ended, and will not do so again
            self._loaded, self._resting_position = None, 0.0
            self._waiting.clear()
            self._mix = self._mix.without_track_levels()

    def play(self, loops: int | None = None, start: float = 0.0, fade_ms: float = 0) -> None:
        """Play the song from `start` seconds, fading in over `fade_ms`. Returns at once.

        `loops` counts repeats: 0 plays once, -1 forever, and None as the song's `l=` says.
        """
        in_range("start", start, 0, inf)
        fade_seconds = _fade_seconds(fade_ms)
        with self._locked():
            self._play(self._song(), loops, start, fade_seconds)

    def queue(self, source: Source, *, loops: int | None = None, replace: bool = False) -> None:
        """Play a song when those before it have ended, with no gap. `replace` empties the queue."""
        timeline = schedule(source)
        with self._locked():
            cue = Cue(timeline, self._loops(timeline, loops))
            if self._playhead():
                self._add_cue(cue, append=not replace)
            else:
                self._waiting = [cue] if replace else [*self._waiting, cue]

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
        timeline, fade_seconds = schedule(source), _fade_seconds(fade_ms)
        with self._locked():
            if self._playback and self._playhead():
                if loops is None and self._playback.next_playhead().clip.loops < 0:
                    loops = -1
                loops = self._loops(timeline, loops)
                self._add_cue(Cue(timeline, loops, at, fade_seconds, keep_position))
            else:
                self._play(timeline, loops, 0.0, fade_seconds)

    # When it is played

    def pause(self) -> None:
        """Hold the music, and every fade, until `resume`."""
        with self._locked():
            self._permit("pause")
            self._change(State.pause)

    def resume(self) -> None:
        """Go on after `pause`. If a leading clock has sent no Start, join it on its next beat."""
        with self._locked():
            if self._playback:
                self._playback.change(self._playback.time_source.resume())

    def seek(self, seconds: float) -> None:
        """Jump to a position in the song. The queue and the repeats that are left are kept."""
        position = max(0.0, in_range("the position", seconds, -inf, inf))
        with self._locked():
            self._permit("seek")
            if self._playback:
                self._playback.output.jump()
                self._playback.change(lambda state: state.seek(position))

    def stop(self) -> None:
        """End playback and empty the queue. Returns at once."""
        with self._locked():
            self._waiting.clear()
            self._change(State.stop)

    def fadeout(self, fade_ms: float) -> None:
        """Empty the queue, fade to silence over `fade_ms`, and stop. Returns at once."""
        seconds = _fade_seconds(fade_ms)
        with self._locked():
            self._waiting.clear()
            self._change(lambda state: state.fade_out(seconds))

    def wait(self, timeout: float | None = None) -> bool:
        """Block until playback is over and the device is silent. False if time ran out first."""
        thread = self._thread
        over = thread is None or thread.wait(timeout)
        with self._locked():
            return over

    def close(self) -> None:
        """Stop, wait for silence, and release the device."""
        if thread := self._thread:
            thread.finish()
        with self._lock:
            if not self._playback:  # or another thread has begun to play again
                self.sink.close()
            self._raise_pending()

    # Speed, pitch and levels

    def set_speed(self, speed: float) -> None:
        """Play `speed` times as fast, at the same pitch."""
        with self._locked():
            self._permit("change speed")
            in_range("speed", speed, *SPEEDS)
            for cue in self._songs_to_come():
                check_loop(cue.timeline, cue.loops, speed)
            self._remix("speed", lambda mix, time: mix._replace(speed=speed))

    def set_transpose(self, semitones: float) -> None:
        """Play higher or lower, at the same speed. Drums keep their pitch."""
        in_range("transpose", semitones, *TRANSPOSITIONS)
        with self._locked():
            self._remix("transpose", lambda mix, time: mix._replace(transpose=semitones))

    def set_volume(self, volume: float, fade_ms: float = 0) -> None:
        """Set the level of the whole music, from 0 to 1, at once or over `fade_ms`."""
        in_range("volume", volume, 0, 1)
        fade = _fade_seconds(fade_ms)
        with self._locked():
            self._remix("volume", lambda mix, time: mix.with_volume(volume, time, fade), fade)

    def set_track_volume(self, track: int | str, volume: float, fade_ms: float = 0) -> None:
        """Set the level of one track, from 0 to 1. A track is an index from 0, or a name."""
        in_range("volume", volume, 0, 1)
        fade = _fade_seconds(fade_ms)
        with self._locked():
            key = self._track_key(track)
            self._remix(
                ("volume", key),
                lambda mix, time: mix.with_track_volume(key, volume, time, fade),
                fade,
            )

    def mute(self, track: int | str, fade_ms: float = 0) -> None:
        """Silence a track. Its volume is remembered for `unmute`."""
        self._set_muted(track, True, _fade_seconds(fade_ms))

    def unmute(self, track: int | str, fade_ms: float = 0) -> None:
        """Undo `mute`."""
        self._set_muted(track, False, _fade_seconds(fade_ms))

    def solo(self, *tracks: int | str, fade_ms: float = 0) -> None:
        """Hear only these tracks. With none, hear all again. A muted track stays muted."""
        fade = _fade_seconds(fade_ms)
        with self._locked():
            keys = frozenset(map(self._track_key, tracks))
            self._remix("solo", lambda mix, time: mix.with_solo(keys, time, fade), fade)

    # How things stand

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
            if self._playback:
                self._playback.step_wanted.set()
        return remove

    @property
    def playing(self) -> bool:
        """Whether a song is under way, and not paused."""
        with self._locked():
            return self._playhead() is not None and not self.paused

    @property
    def paused(self) -> bool:
        """Whether `pause` is holding the music."""
        with self._locked():
            return self._playback is not None and self._playback.state.paused

    @property
    def leader(self) -> Leader | None:
        """The device whose clock this playback follows, if there is one."""
        with self._locked():
            return self._playback.time_source.leader if self._playback else None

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

    @property
    def speed(self) -> float:
        """The latest value that was given to `set_speed`."""
        return self._mix.speed

    @property
    def transpose(self) -> float:
        """The latest value that was given to `set_transpose`."""
        return self._mix.transpose

    @property
    def volume(self) -> float:
        """The latest value that was given to `set_volume`, even while it is still fading there."""
        return self._mix.volume.new

    @property
    def muted(self) -> frozenset[int]:
        """The indexes of the current song's tracks that `mute` has silenced."""
        keys = timeline.track_keys if (timeline := self.timeline) else ()
        return frozenset(index for index, key in enumerate(keys) if self._mix.is_muted(key))

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Hold the lock for one call, and first raise any error from the background."""
        with self._lock:
            if self._playback and self._playback.output.gone:
                self._playback.close()  # its thread has yet to notice
            self._raise_pending()
            yield

    def _raise_pending(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    def _play(self, song: Timeline, loops: int | None, start: float, fade_seconds: float) -> None:
        cue = Cue(song, self._loops(song, loops), fade_seconds=fade_seconds)
        if self._playback:
            self._playback.change(self._playback.time_source.restart(cue, start))
        else:
            self._start_playback(cue, start)
        waiting, self._waiting = self._waiting, []
        for queued in waiting:
            self._add_cue(queued, append=True)

    def _start_playback(self, cue: Cue, position: float) -> None:
        self.sink.open()
        output = self.sink.connect()
        try:
            playback = Playback(output, self._lock, self._listeners, self._playback_closed)
            playback.start(cue, position, self._mix.with_fades_finished())
            thread = self._thread_type(playback)
            thread.start()
        except BaseException:
            output.close()
            raise
        self._playback, self._thread = playback, thread

    def _playback_closed(self, error: BaseException | None) -> None:
        if playhead := self._playhead():
            self._loaded = playhead.clip.timeline
        self._playback, self._thread, self._error = None, None, error
        if self._closes_sink_at_end:
            self.sink.close()

    def _playhead(self) -> Playhead | None:
        """Return what is being heard, or None if no song is under way.

        The first call after a song has ended notes which song that was, and where it ended.
        """
        if not self._playback:
            return None
        playhead = self._playback.playhead()
        if playhead.is_under_way:
            return playhead
        if (clip := playhead.clip).key != self._ended_clip_key:  # once: `load` may follow
            self._ended_clip_key, self._loaded = clip.key, clip.timeline
            self._resting_position = clip.position_at(clip.end_seconds).seconds
        return None

    def _song(self) -> Timeline:
        """Return the song that a control acts on. It may be a moment away from being heard."""
        if self._playback:
            state = self._playback.state
            if state.under_way and not state.cues:  # the usual case, which needs no clock
                return state.started[-1].timeline
            playhead = self._playback.next_playhead()
            if playhead.is_under_way or self._playhead():
                return playhead.clip.timeline
        if self._loaded is None:
            raise self._no_song("no song is loaded: call load first")
        return self._loaded

    def _songs_to_come(self) -> Iterator[Cue]:
        """Yield the song that is under way and all that wait, in the order of playing."""
        if self._playback and (playhead := self._playback.next_playhead()).is_under_way:
            yield Cue(playhead.clip.timeline, playhead.clip.loops)
            yield from self._playback.state.cues_after(playhead.clip)
        yield from self._waiting

    def _track_key(self, track: int | str) -> TrackKey:
        """Find a track in the current song, or else in one that waits."""
        song = self._song()
        for timeline in chain([song], (cue.timeline for cue in self._songs_to_come())):
            with suppress(ValueError):
                return timeline.track_keys[timeline.track_index(track)]
        return song.track_index(track)  # raises the error, which lists the song's tracks

    def _loops(self, timeline: Timeline, loops: int | None) -> int:
        loops = timeline.song.loops if loops is None else max(-1, int(loops))
        check_loop(timeline, loops, self.speed)
        return loops

    def _permit(self, control: str) -> None:
        if self._playback:
            self._playback.time_source.permit(control)

    def _change(self, step: Step) -> None:
        if self._playback:
            self._playback.change(step)

    def _add_cue(self, cue: Cue, append: bool = False) -> None:
        assert self._playback
        adapted = self._playback.time_source.adapt(cue)
        self._playback.change(lambda state: state.cue(adapted, append))

    def _set_muted(self, track: int | str, muted: bool, fade: float) -> None:
        with self._locked():
            key = self._track_key(track)
            self._remix(
                ("mute", key), lambda mix, time: mix.with_mute(key, muted, time, fade), fade
            )

    def _remix(self, setting: Hashable, change: MixChange, fade_seconds: float = 0) -> None:
        self._mix = change(self._mix, 0.0)
        if self._playback:
            # A fade must not replace the jump before it, as in "to 0 at once, then slowly to 1".
            self._playback.remix((setting, fade_seconds > 0), change)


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
    player._closes_sink_at_end = True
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


def _fade_seconds(fade_ms: float) -> float:
    return in_range("fade_ms", fade_ms, 0, 1e9) / 1000
