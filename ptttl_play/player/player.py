"""The controls of what is played, and when."""

from __future__ import annotations

from math import inf
from typing import Any

from ..model.errors import in_range
from ..sinks.live import LiveSink
from ..timeline.schedule import Source, Waves, schedule
from ..timeline.timeline import Timeline
from ..transport.cues import BOUNDARIES, Cue
from ..transport.mix import Mix
from ..transport.session import Session
from ..transport.state import State
from .deck import fade_seconds
from .mixing import MixingDeck


class Player(MixingDeck):
    """Plays songs on a live sink, in the background. Any thread may call it.

    An error in the background ends playback, and is raised by the next call.
    """

    _load_lets_a_fade_finish = False

    def load(self, source: Source, *, wave: Waves = None) -> None:
        """Get the device and a song ready, instead of the one before."""
        timeline = schedule(source, wave=wave)
        with self._locked():
            self.sink.open()
            self.unload()
            self._loaded = timeline
            self.sink.prepare(timeline)

    def unload(self) -> None:
        """Stop, and forget the song, the queue and the tracks' levels."""

        def end(state: State) -> State:
            if self._load_lets_a_fade_finish and state.fading_out:
                return state.let_fade_finish()
            return state.stop(announces_end=False)

        with self._locked():
            self._change(end)
            self._playhead()  # which now notes the song as ended, and will not do so again
            self._loaded, self._resting_position = None, 0.0
            self._waiting.clear()
            self._mix = Mix(self.speed, self.transpose)

    def play(self, loops: int | None = None, start: float = 0.0, fade_ms: float = 0) -> None:
        """Play from `start` seconds. `loops` counts repeats: -1 is forever, None is the song's."""
        in_range("start", start, 0, inf)
        with self._locked():
            timeline = self._song()
            cue = Cue(timeline, _loops(timeline, loops), fade_seconds=fade_seconds(fade_ms))
            if self._session:
                self._session.change(self._session.time_source.restart(cue, start, self._mix))
            else:
                self.sink.open()
                session = Session(self.sink.connect(), self._lock, self._listeners, self._closed)
                session.start(cue, start, self._mix, self._volume)
                self._session = session
            waiting, self._waiting = self._waiting, []
            for queued in waiting:
                self._cue(queued, append=True)

    def pause(self) -> None:
        self._permit("pause")
        self._change(State.pause)

    def resume(self) -> None:
        """When following a clock that has sent no Start, join it on its next beat."""
        with self._locked():
            if self._session:
                self._session.change(self._session.time_source.resume())

    def seek(self, seconds: float) -> None:
        """Jump to a position in the song. The repeats that are left stay as they were."""
        position = max(0.0, in_range("the position", seconds, -inf, inf))
        with self._locked():
            self._permit("seek")
            if self._session:
                self._session.output.jump()
                self._session.change(lambda state: state.seek(position))

    def stop(self) -> None:
        """End playback and empty the queue. Returns at once."""
        with self._locked():
            self._waiting.clear()
            self._change(State.stop)

    def fadeout(self, fade_ms: float) -> None:
        """Fade to silence, and stop. Returns at once."""
        seconds = fade_seconds(fade_ms)
        self._change(lambda state: state.fade_out(seconds))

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
            if playhead := self._playhead():
                loops = -1 if loops is None and playhead.clip.loops < 0 else _loops(timeline, loops)
                self._cue(Cue(timeline, loops, at, fade_seconds(fade_ms), keep_position))
            else:
                self._loaded = timeline
                self.play(loops, 0.0, fade_ms)

    def _cue(self, cue: Cue, append: bool = False) -> None:
        with self._locked():
            if self._session and self._playhead():
                adapted = self._session.time_source.adapt(cue)
                self._session.change(lambda state: state.cue(adapted, append))
            else:
                self._waiting = [*self._waiting, cue] if append else [cue]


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


def _loops(timeline: Timeline, loops: int | None) -> int:
    return timeline.song.loops if loops is None else max(-1, int(loops))
