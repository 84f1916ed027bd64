"""Take the user's calls to play and control music, and pass them on to the current playback.

A *playback* lasts from one `play` until the sound has died away, and can span several songs. In it,
a *clip* is a song that is being played, and a *cue* is one that waits. A song is *under way* from
its start to its end, including any pause. So while the last notes ring, a player has a playback and
yet no song under way: it is *idle*.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from math import inf
from typing import Any, TypeVar

from ..model.arguments import checked_arguments
from ..model.errors import in_range
from ..model.limits import CUTOFFS_HZ, SPEEDS, TRANSPOSITIONS
from ..model.ticks import TICKS_PER_BEAT
from ..sinks.live import LiveSink
from ..sinks.registry import make_sink, sink_type
from ..timeline.excerpt import section_at, section_position, section_tick
from ..timeline.schedule import Source, Waves, schedule
from ..timeline.timeline import Timeline, TrackKey, track_keys
from ..transport.cues import BOUNDARIES, Cue, check_loop, is_tiny_loop
from ..transport.events import EVENTS, Event
from ..transport.jumps import SectionJump
from ..transport.leader import Leader
from ..transport.mix import Mix, hertz_of
from ..transport.playback import Playback
from ..transport.repeats import INSTANT
from ..transport.state import Playhead, State, StateChange
from ..transport.stingers import Stinger
from ..transport.thread import PlaybackThread
from ..transport.time_source import TimeSource

_Self = TypeVar("_Self", bound="Player")
_Callback = Callable[[Event], object]

_LONGEST_FADE_MS = 1e9  # over 11 days: the limit is only there to keep a fade finite
_BPM_DECIMALS = 6  # so that `bpm` is 120.0, and not 119.99999999


class Player:
    """A player of songs on a live sink, such as the loudspeaker or a MIDI port.

    Call `load` and then `play`. The music plays in the background, and any thread may call the
    player. The sink stays open between songs, until `close` or the end of a `with` block.

    A control returns at once, changes only what its description says, and the latest call wins.
    Speed, transposition, low-pass and volume stay from one song to the next. An error in the
    background, or in a callback, ends playback and is raised by the next call.

    These arguments mean the same in every method:

    - `source` and `wave` are as in `schedule`. Reading a source can raise ParseError or OSError.
    - `fade_ms` is the length of a gradual change, in milliseconds. With 0 the change is sudden.
    - `at` is "now", the next "beat", "bar" or "section", or the end of a "loop".
    - `track` is an index from 0, or a name, in the current song or in one that waits.
    - A *position* is in seconds into the song as it is written, whatever the speed. A section's
      name stands for the place where it first comes.

    A number out of range, or an unknown name, raises ValueError. A call that needs a song raises
    RuntimeError if none is loaded, and one that opens the device raises DeviceError if it cannot.

    Args:
        sink: A `LiveSink`, or the name of one, such as "pygame" or "midi".
        **options: Arguments for the sink's constructor, if the sink is given by name. "pygame"
            takes `allow_silence`, and "midi" takes `port`, `channel`, `program` and others, which
            `ptttl_midi.sinks.MidiSink` describes.

    Attributes:
        sink: The `LiveSink`. Its `warnings` list what it could not do as asked.

    Raises:
        ValueError: No sink has that name, the sink writes files, or it refuses an option's value.
        TypeError: The sink has no such option, or options came with a sink that is already made.
        DeviceError: The sink could not be loaded.
    """

    # ptttl_pygame.Music overrides these two, to behave as pygame.mixer.music does.
    _no_song_error: type[Exception] = RuntimeError  # for a control when no song is loaded
    _load_lets_a_fade_finish = False  # and so does `unload`

    _thread_type = PlaybackThread  # a test puts in one that never runs, and steps by hand

    @checked_arguments
    def __init__(self, sink: str | LiveSink = "pygame", **options: Any) -> None:
        if isinstance(sink, str):
            sink_class = sink_type(sink)
            if not issubclass(sink_class, LiveSink):
                raise ValueError(
                    f"the sink {sink!r} writes files and cannot play: call ptttl_play.save instead"
                )
            sink = make_sink(sink_class, sink, options)
        elif options:
            raise TypeError(
                f"cannot pass {', '.join(options)} to a sink that is already made: "
                "give the options to its constructor, or give the sink by name"
            )
        self.sink = sink
        self._lock = threading.RLock()
        self._playback: Playback | None = None
        self._thread: PlaybackThread | None = None  # of that playback
        # This mix holds only the target levels. The playback's own mix times the fades.
        self._mix = Mix()
        self._listeners: dict[str, tuple[_Callback, ...]] = dict.fromkeys(EVENTS, ())
        self._background_error: BaseException | None = None  # for the next call to raise
        self._closes_sink_at_end = False
        # These apply while no song is under way. Otherwise the playback's state has the answers.
        self._idle_timeline: Timeline | None = None  # the song that was loaded, or played last
        self._idle_queue: list[Cue] = []
        self._idle_position = 0.0
        self._ended_clip_key: int | None = None  # of the last clip whose end was recorded

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # What is played

    @checked_arguments
    def load(self, source: Source, *, wave: Waves = None) -> None:
        """Open the device, and get the song `source` ready for `play`.

        `wave` replaces its sound. Both are as in `schedule`.

        Like `unload`, this stops the last song, empties the queue and resets the tracks' levels.
        """
        timeline = schedule(source, wave=wave)
        with self._locked():
            self.sink.open()
            self.unload()
            self._idle_timeline = timeline
            self.sink.prepare(timeline)

    def unload(self) -> None:
        """Stop, and forget the song, the queue and the tracks' volumes, mutes and solo.

        The player's speed, transposition, low-pass and volume are kept, and the device stays open.
        """
        with self._locked():
            self._change(lambda state: state.unload(self._load_lets_a_fade_finish))
            # This records the ended song. If a later call did that, it would bring the song back.
            self._playhead()
            self._idle_timeline = None
            self._idle_position = 0.0
            self._idle_queue.clear()
            self._mix = self._mix.without_track_levels()

    @checked_arguments
    def play(self, loops: int | None = None, start: float | str = 0.0, fade_ms: float = 0) -> None:
        """Start the current song. One that is playing or paused starts again. The queue is kept.

        Args:
            loops: How many times to repeat each loop: 0 plays once, -1 forever, and None as the
                song's `l=` setting says. A loop of under 1 ms can repeat at most 1,000 times.
            start: The position to start from, in seconds or as a section's name. It must be 0 while
                a MIDI clock is followed.
            fade_ms: The length of a fade-in.
        """
        if not isinstance(start, str):
            in_range("start", start, 0, inf)
        fade_seconds = _fade_seconds(fade_ms)
        with self._locked():
            song = self._current_song()
            position = section_position(song, start) if isinstance(start, str) else start
            self._play(song, loops, position, fade_seconds)

    @checked_arguments
    def queue(self, source: Source, *, loops: int | None = None, replace: bool = False) -> None:
        """Add the song `source`, to be played with no gap when those before it have ended.

        `loops` is as in `play`. With `replace`, the queue is emptied first.

        This does not start playback. If nothing is playing, the song follows the one that `play`
        starts next. A song that loops forever never makes way: use `transition` to leave it.
        """
        timeline = schedule(source)
        with self._locked():
            cue = Cue(timeline, self._checked_loops(timeline, loops))
            if self._playhead():
                self._add_cue(cue, append=not replace)
            else:
                self._idle_queue = [cue] if replace else [*self._idle_queue, cue]

    @checked_arguments
    def transition(
        self,
        source: Source,
        at: str = "bar",
        *,
        fade_ms: float = 0,
        loops: int | None = None,
        keep_position: bool = False,
        start: float | str = 0.0,
    ) -> None:
        """Change to another song, in time with the one that is playing.

        If no song is playing or paused, the new one starts now. A transition replaces any other
        that still waits. The queue is kept, and follows the new song.

        Args:
            source: The new song.
            at: When to change: "now", "beat", "bar", "section" or "loop".
            fade_ms: The length of a crossfade that begins then.
            loops: As in `play`, except that None means forever if the old song loops forever.
            keep_position: Whether to enter the new song at the beat that the old one has reached.
                If that is at or past the end of either song, the new one starts at its loop.
            start: The position at which to enter it instead. Giving both is a ValueError.
        """
        _check_boundary(at)
        if start and keep_position:
            raise ValueError("give either start or keep_position, as both say where to enter")
        timeline = schedule(source)
        start_tick = _tick_of(timeline, "start", start)
        fade_seconds = _fade_seconds(fade_ms)
        with self._locked():
            if self._playback and self._playhead():
                if loops is None and self._playback.next_playhead().clip.loops < 0:
                    loops = -1
                cue = Cue(
                    timeline,
                    self._checked_loops(timeline, loops),
                    when=at,
                    fade_seconds=fade_seconds,
                    start_tick=start_tick,
                    keep_position=keep_position,
                )
                self._add_cue(cue)
            else:
                self._play(timeline, loops, timeline.seconds(start_tick), fade_seconds)

    @checked_arguments
    def stinger(self, source: Source, at: str = "beat", *, duck: float = 1.0) -> None:
        """Play a short song once over the music, in time with it.

        With no song playing or paused, it starts now. It keeps its own tempo, but has the player's
        transposition, volume and low-pass. It has no events, and `position` stays with the music.
        It replaces any stinger that waits, and when it starts, it ends any that is playing.

        Args:
            source: The stinger.
            at: When to start, as in `transition`. If the song ends, jumps or gives way to another
                before that, it starts then.
            duck: The music's level meanwhile, from 0 (silent) to 1 (unchanged).
        """
        _check_boundary(at)
        in_range("duck", duck, 0, 1)
        stinger = Stinger(schedule(source), at, duck)

        def first_state(time_source: TimeSource, mix: Mix) -> State:
            state = State.without_music(time_source.adapt_stinger(stinger, self.sink.warn), mix)
            self._ended_clip_key = state.started[-1].key  # so that the loaded song stays loaded
            return state

        with self._locked():
            if self._playback:
                adapted = self._playback.time_source.adapt_stinger(stinger, self.sink.warn)
                self._playback.change_on_time(
                    ("stinger", at == "now"), lambda state: state.add_stinger(adapted)
                )
            else:
                self._start_playback(first_state)

    # When it is played

    def pause(self) -> None:
        """Hold the music, any stinger and every fade until `resume`.

        A song's last echoes are held too. If nothing is heard, this does nothing.

        Raises:
            ValueError: The player is following a MIDI clock.
        """
        with self._locked():
            self._check_allowed("pause")
            self._change(State.pause)

    def resume(self) -> None:
        """Go on after `pause`. If the music is not paused, do nothing.

        When following a MIDI clock that sends pulses but no Start, join it on its next beat.

        Raises:
            ValueError: The player is following a MIDI clock that has stopped or sends no pulses.
        """
        with self._locked():
            if self._playback:
                self._playback.change(self._playback.time_source.resume())

    @checked_arguments
    def seek(self, seconds: float | str) -> None:
        """Move to a position in the song that is playing or paused. If there is none, do nothing.

        `seconds` may also be a section's name. Below 0 counts as 0, and past the end, the next
        repeat or the next song follows. A pause, the queue and the repeats that are left are all
        kept. A `jump` that waits is cancelled.

        Raises:
            ValueError: The player is following a MIDI clock.
        """
        with self._locked():
            if isinstance(seconds, str):
                seconds = section_position(self._current_song(), seconds) if self.timeline else 0
            position = max(0.0, in_range("the position", seconds, -inf, inf))
            self._check_allowed("seek")
            if self._playback:
                self._playback.output.jump()  # tells it that the next plan follows a seek
                self._playback.change(lambda state: state.seek(position))

    @checked_arguments
    def jump(self, section: str | float, at: str = "bar") -> None:
        """Go to another part of the current song, in time with the music.

        Notes that are sounding then are released. The queue and the repeats that are left are kept.
        It replaces any jump that still waits. If no song is playing or paused, it does nothing.

        Args:
            section: A section's name, or a position before the song's end. If a transition waits,
                and its song has the section, that song is entered there instead.
            at: When to jump, as in `transition`. If a transition comes first or at the same moment,
                there is no jump.
        """
        _check_boundary(at)
        with self._locked():
            song, cue_key = self._song_to_jump_in(section)
            tick = _tick_of(song, "the position", section)
            if self._playback:
                when = self._playback.time_source.adapt_boundary(at)
                jump = SectionJump(song, tick, when, cue_key)
                # A jump that waits must not replace one that was to be made at once.
                self._playback.change_on_time(("jump", at == "now"), lambda state: state.jump(jump))

    def stop(self) -> None:
        """Stop the music and any stinger, and empty the queue. The song stays loaded."""
        with self._locked():
            self._idle_queue.clear()
            self._change(State.stop)

    @checked_arguments
    def fadeout(self, fade_ms: float) -> None:
        """Empty the queue, and begin a fade of `fade_ms` to silence, after which the music stops.

        It replaces any fade-out that is running. In a pause it is the same as `stop`.
        """
        fade_seconds = _fade_seconds(fade_ms)
        with self._locked():
            self._idle_queue.clear()
            if self._playback:
                self._change(self._playback.time_source.fade_out(fade_seconds))

    @checked_arguments
    def wait(self, timeout: float | None = None) -> bool:
        """Block until the last song has ended and the device is silent.

        Args:
            timeout: The longest to wait, in real seconds. With None there is no limit, even if the
                music is paused or loops forever.

        Returns:
            True if the playback is over or there was none, and False if the time ran out first.

        Raises:
            RuntimeError: It was called from a callback, which would block the playback itself.
        """
        thread = self._thread
        is_over = thread is None or thread.wait(timeout)
        with self._locked():  # raises the error that ended the playback, if one did
            return is_over

    def close(self) -> None:
        """Stop the music, wait for silence, and release the device.

        The player can still be used: `load` and `play` open the device again.
        """
        if thread := self._thread:
            thread.finish()
        with self._lock:
            if not self._playback:  # if there is one, another thread has begun to play again
                self.sink.close()
            self._raise_background_error()

    # Speed, pitch and levels

    @checked_arguments
    def set_speed(self, speed: float, fade_ms: float = 0) -> None:
        """Multiply the tempo by `speed`, from 0.01 to 100, in an even ramp of `fade_ms`.

        2 is twice as fast. The pitch stays the same.

        Raises:
            ValueError: A loop of over 1,000 repeats would become shorter than 1 ms, or the player
                is following a MIDI clock.
        """
        with self._locked():
            self._check_allowed("change speed")
            in_range("speed", speed, *SPEEDS)
            if self._has_a_tiny_loop_at(speed):
                for cue in self._songs_to_come():
                    check_loop(cue.timeline, cue.loops, speed)
            self._change_mix(Mix.with_speed, to=speed, fade_ms=fade_ms)

    @checked_arguments
    def set_transpose(self, semitones: float, fade_ms: float = 0) -> None:
        """Play `semitones` above the written pitch, from -127 to 127, after a glide of `fade_ms`.

        Fractions are allowed. The speed stays the same, and drums keep their pitch.
        """
        in_range("transpose", semitones, *TRANSPOSITIONS)
        with self._locked():
            self._change_mix(Mix.with_transpose, to=semitones, fade_ms=fade_ms)

    @checked_arguments
    def set_lowpass(self, hz: float | None, fade_ms: float = 0) -> None:
        """Muffle the whole music with a low-pass filter, which sweeps to `hz` in `fade_ms`.

        The cutoff is from 20 to 20,000, and None opens the filter again. Above it the sound falls
        by 24 dB an octave. A sink that has no such filter, as on MIDI, says so in its `warnings`.
        """
        if hz is not None:
            in_range("the cutoff in Hz", hz, *CUTOFFS_HZ)
        with self._locked():
            self._change_mix(Mix.with_lowpass, to=hz, fade_ms=fade_ms)
            if hz is not None and not self.sink.has_lowpass:
                self.sink.warn("set_lowpass is not heard, as this sink has no low-pass filter")

    @checked_arguments
    def set_volume(self, volume: float, fade_ms: float = 0) -> None:
        """Set the `volume` of the whole music, from 0 (silent) to 1 (full), over `fade_ms`.

        Asking again for the fade that is running leaves it alone, so a game may ask in every frame.
        """
        in_range("volume", volume, 0, 1)
        with self._locked():
            is_new = volume != self.volume
            self._change_mix(Mix.with_volume, to=volume, fade_ms=fade_ms)
            # The change is applied now, as a game that loads a level next would block our thread.
            # A slider's many calls are still left to the thread, unless they ask for silence.
            playback = self._playback
            if playback and is_new and (not playback.is_repeated_call("volume") or volume == 0):
                playback.apply_pending()

    @checked_arguments
    def set_track_volume(self, track: int | str, volume: float, fade_ms: float = 0) -> None:
        """Set the `volume` of one `track`, from 0 (silent) to 1 (full), over `fade_ms`.

        Like a mute or a solo, it carries over to a queued song or a transition, by the track's name
        if it has one. `load` resets it.
        """
        in_range("volume", volume, 0, 1)
        with self._locked():
            key = self._track_key(track)
            self._change_mix(Mix.with_track_volume, key, to=volume, fade_ms=fade_ms)

    @checked_arguments
    def mute(self, track: int | str, fade_ms: float = 0) -> None:
        """Silence a `track` over `fade_ms`. Its volume is remembered for `unmute`."""
        with self._locked():
            self._change_mix(Mix.with_mute, self._track_key(track), to=True, fade_ms=fade_ms)

    @checked_arguments
    def unmute(self, track: int | str, fade_ms: float = 0) -> None:
        """Bring a muted `track` back over `fade_ms`, at the volume that it had."""
        with self._locked():
            self._change_mix(Mix.with_mute, self._track_key(track), to=False, fade_ms=fade_ms)

    @checked_arguments
    def solo(self, *tracks: int | str, fade_ms: float = 0) -> None:
        """Silence all but the given `tracks` over `fade_ms`, in place of any solo before.

        With no tracks, the solo ends. A muted track stays muted. A later song that has none of
        these tracks is heard in full.
        """
        with self._locked():
            keys = frozenset(map(self._track_key, tracks))
            self._change_mix(Mix.with_solo, to=keys, fade_ms=fade_ms)

    # Events and status

    @checked_arguments
    def on(self, kind: str, callback: Callable[[Event], object]) -> Callable[[], None]:
        """Register a function to be called each time an event of one kind is heard.

        Args:
            kind: "note" when a note starts, "beat", "bar", "section", "loop" when a repeat begins,
                or "end" when a song runs out, is stopped, or is left by a transition.
            callback: A function that takes the `Event`. It runs in the player's thread, so keep it
                short. It may call any control but `wait`. If it raises an exception, playback
                ends, and the next call of the player raises that.

        Returns:
            A function without arguments that removes the callback.
        """
        if kind not in EVENTS:
            raise ValueError(f"kind must be one of {', '.join(EVENTS)}, not {kind!r}")

        def remove() -> None:
            with self._lock:
                others = (each for each in self._listeners[kind] if each is not callback)
                self._listeners[kind] = tuple(others)

        with self._locked():
            self._listeners[kind] += (callback,)
            if self._playback:
                self._playback.step_wanted.set()  # the thread might sleep past the next event
        return remove

    @property
    def playing(self) -> bool:
        """Whether a song has been started, has not ended, and is not paused."""
        with self._locked():
            return self._playhead() is not None and not self.paused

    @property
    def paused(self) -> bool:
        """Whether `pause` is holding the music."""
        with self._locked():
            return self._playback is not None and "player" in self._playback.state.paused_by

    @property
    def leader(self) -> Leader | None:
        """The `status` and `bpm` of the device whose MIDI clock is being followed, or else None."""
        with self._locked():
            return self._playback.time_source.leader if self._playback else None

    @property
    def timeline(self) -> Timeline | None:
        """The song that is heard, or that `play` would play. It is None if none is loaded."""
        with self._locked():
            return self._song_and_position()[0]

    @property
    def position(self) -> float:
        """The seconds into the song as it is written, whatever the speed.

        It goes back at each loop. After a song has ended or been stopped it stays where that
        happened, and after `load` it is 0.
        """
        with self._locked():
            return self._song_and_position()[1]

    @property
    def beat(self) -> float:
        """The `position` in beats, from 0."""
        with self._locked():
            timeline, position = self._song_and_position()
            return timeline.ticks(position) / TICKS_PER_BEAT if timeline else 0.0

    @property
    def section(self) -> str | None:
        """The name of the section in which `position` lies, or None if it is in none."""
        with self._locked():
            timeline, position = self._song_and_position()
            return section_at(timeline, position) if timeline else None

    @property
    def bpm(self) -> float | None:
        """The beats a minute that are heard at `position`, or None if no song is loaded.

        This includes the song's changes of tempo, the speed, and the tempo of any leader.
        """
        with self._locked():
            timeline, position = self._song_and_position()
            if timeline is None:
                return None
            speed = self.speed
            is_ramp = self._mix.speed.end > self._mix.speed.start
            if is_ramp and (playhead := self._playhead()):
                speed = playhead.clip.speed_at(playhead.playing_seconds) / playhead.clip.tempo_scale
            if (leader := self.leader) and leader.bpm:
                return leader.bpm * timeline.speed * speed
            beat_seconds = timeline._tick_seconds_at(position + INSTANT) * TICKS_PER_BEAT
            return round(60 * speed / beat_seconds, _BPM_DECIMALS)

    @property
    def elapsed(self) -> float | None:
        """The seconds for which this song has played, or None if none is playing or paused.

        Pauses are left out. Unlike `position`, it starts at 0 and runs on through loops and seeks.
        """
        with self._locked():
            playhead = self._playhead()
            if playhead is None:
                return None
            return max(0.0, playhead.playing_seconds - playhead.clip.first_start_seconds)

    @property
    def speed(self) -> float:
        """The factor on the tempo that was last given to `set_speed`, even during a ramp, or 1."""
        return self._mix.speed.new

    @property
    def transpose(self) -> float:
        """The semitones that were last given to `set_transpose`, even during a ramp, or 0."""
        return self._mix.transposition.semitones.new

    @property
    def lowpass(self) -> float | None:
        """The cutoff that was last given to `set_lowpass`, even during a sweep, or None."""
        return hertz_of(self._mix.lowpass.new)

    @property
    def volume(self) -> float:
        """The value that was last given to `set_volume`, even while still fading there, or 1."""
        return self._mix.volume.new

    @property
    def muted(self) -> frozenset[int]:
        """The indexes of the current song's tracks that `mute` has silenced."""
        timeline = self.timeline
        keys = track_keys(timeline) if timeline else ()
        return frozenset(index for index, key in enumerate(keys) if self._mix.is_muted(key))

    # The lock, and errors from the background

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Hold the lock for one call, and first raise any error from the background."""
        with self._lock:
            if self._playback and self._playback.output.gone:
                self._playback.close()  # its thread has yet to notice
            self._raise_background_error()
            yield

    def _record_background_error(self, error: BaseException) -> None:
        self._background_error = self._background_error or error  # the first is the cause

    def _raise_background_error(self) -> None:
        error, self._background_error = self._background_error, None
        if error:
            raise error

    # The start and end of a playback

    def _play(
        self, song: Timeline, loops: int | None, position: float, fade_seconds: float
    ) -> None:
        """Start a song, in the current playback or a new one, and pass the idle queue on to it."""
        cue = Cue(song, self._checked_loops(song, loops), fade_seconds=fade_seconds)

        def first_state(time_source: TimeSource, mix: Mix) -> State:
            if position:
                time_source.check_allowed("seek")
            return State.initial(time_source.adapt_cue(cue), position, mix)

        if self._playback:
            self._playback.change(self._playback.time_source.restart(cue, position))
        else:
            self._start_playback(first_state)
        queue, self._idle_queue = self._idle_queue, []
        for queued in queue:
            self._add_cue(queued, append=True)

    def _start_playback(self, first_state: Callable[[TimeSource, Mix], State]) -> None:
        self.sink.open()
        output = self.sink.connect()
        try:
            playback = Playback(
                output,
                self._lock,
                self._listeners,
                self._on_playback_closed,
                self._record_background_error,
            )
            playback.start(first_state(playback.time_source, self._mix.with_fades_finished()))
            thread = self._thread_type(playback)
            thread.start()
        except BaseException:
            output.close()
            raise
        self._playback = playback
        self._thread = thread

    def _on_playback_closed(self) -> None:
        try:
            if playhead := self._playhead():  # it was closed in the middle of a song
                self._idle_timeline = playhead.clip.timeline
        finally:  # even if the output's clock has failed
            self._playback = None
            self._thread = None
            if self._closes_sink_at_end:
                self.sink.close()

    # Finding the song and its tracks

    def _playhead(self) -> Playhead | None:
        """Return what is being heard, or None if no song is under way.

        The first call after a song has ended records which song that was, and where it ended.
        """
        if not self._playback:
            return None
        playhead = self._playback.playhead()
        if playhead.is_under_way:
            return playhead
        clip = playhead.clip
        if clip.key != self._ended_clip_key:  # only once, or it would undo a `load` that followed
            self._ended_clip_key = clip.key
            self._idle_timeline = clip.timeline
            self._idle_position = clip.place_at(clip.end_seconds).position
        return None

    def _song_and_position(self) -> tuple[Timeline | None, float]:
        """Return `timeline` and `position` from one reading of the clock, so that they agree."""
        if playhead := self._playhead():
            return playhead.clip.timeline, playhead.position
        return self._idle_timeline, self._idle_position

    def _current_song(self) -> Timeline:
        """Return the song that a control acts on. It may be a moment away from being heard."""
        if self._playback:
            state = self._playback.state
            if state.under_way and not state.cues:  # the usual case, which needs no clock
                return state.started[-1].timeline
            playhead = self._playback.next_playhead()  # where a change would take effect
            if playhead.is_under_way or self._playhead():
                return playhead.clip.timeline
        if self._idle_timeline is None:
            raise self._no_song_error("no song is loaded: call load first")
        return self._idle_timeline

    def _song_to_jump_in(self, place: str | float) -> tuple[Timeline, int | None]:
        """Return the song that a jump to `place` is for, and the key of its cue if it waits."""
        current = self._current_song()
        if not (self._playback and isinstance(place, str)):
            return current, None
        songs: list[tuple[Timeline, int | None]] = [
            (cue.timeline, cue.key) for cue in self._playback.state.cues[:1] if cue.is_transition
        ]
        songs.append((current, None))
        # A song is heard a moment longer than it can be changed. A jump in it then does nothing.
        if playhead := self._playhead():
            songs.append((playhead.clip.timeline, None))
        for timeline, cue_key in songs:
            if any(section.name == place for section in timeline.song.sections):
                return timeline, cue_key
        return songs[0]  # for the error, which lists its sections

    def _songs_to_come(self) -> Iterator[Cue]:
        """Yield the song that is under way and all that wait, in the order of playing."""
        if self._playback:
            playhead = self._playback.next_playhead()
            if playhead.is_under_way:
                yield Cue(playhead.clip.timeline, playhead.clip.loops)
                yield from self._playback.state.cues_after(playhead.clip)
        yield from self._idle_queue

    def _has_a_tiny_loop_at(self, speed: float) -> bool:
        """Return whether any song has a loop that may be too short. This reads no clock."""
        timelines = [cue.timeline for cue in self._idle_queue]
        if self._playback:
            state = self._playback.state
            timelines += [state.started[-1].timeline, *(cue.timeline for cue in state.cues)]
        return any(is_tiny_loop(timeline, speed) for timeline in timelines)

    def _track_key(self, track: int | str) -> TrackKey:
        """Find a track in the current song, or else in one that waits."""
        song = self._current_song()
        for timeline in chain([song], (cue.timeline for cue in self._songs_to_come())):
            with suppress(ValueError):
                return track_keys(timeline)[timeline.track_index(track)]
        return song.track_index(track)  # raises the error, which lists the song's tracks

    # Passing controls on

    def _checked_loops(self, timeline: Timeline, loops: int | None) -> int:
        """Return the number of repeats that `loops` asks for, or raise if the loop is too short."""
        loops = timeline.song.loops if loops is None else max(-1, loops)
        fastest = self.speed
        if self._playback:  # a ramp may still be on its way down
            state = self._playback.state
            fastest = max(fastest, state.mix.speed.at(self._playback.playhead().playing_seconds))
        check_loop(timeline, loops, fastest)
        return loops

    def _check_allowed(self, control: str) -> None:
        """Raise a ValueError if the playback follows a leader, which is in charge of `control`."""
        if self._playback:
            self._playback.time_source.check_allowed(control)

    def _change(self, state_change: StateChange) -> None:
        if self._playback:
            self._playback.change(state_change)

    def _add_cue(self, cue: Cue, *, append: bool = False) -> None:
        assert self._playback
        adapted = self._playback.time_source.adapt_cue(cue)
        self._playback.change(lambda state: state.add_cue(adapted, append=append))

    def _change_mix(
        self, setter: Callable[..., Mix], *key: TrackKey, to: object, fade_ms: float
    ) -> None:
        """Apply a `with_...` method of `Mix` to the player's own mix, and to the playback's.

        `key` is the track, if the method takes one.
        """
        fade_seconds = _fade_seconds(fade_ms)

        def change(mix: Mix, playing_seconds: float) -> Mix:
            return setter(mix, *key, to, playing_seconds, fade_seconds)

        self._mix = change(self._mix, 0.0)
        if self._playback:
            # The playback skips all but the latest change of each setting. But a fade must not
            # replace a sudden change, as in "to 0 at once, then slowly to 1".
            setting = setter, key, fade_seconds > 0
            self._playback.change_mix(setting, change)


@checked_arguments
def play(
    source: Source,
    sink: str | LiveSink = "pygame",
    *,
    loops: int | None = None,
    start: float | str = 0.0,
    fade_ms: float = 0,
    speed: float = 1.0,
    transpose: float = 0,
    volume: float = 1.0,
    wave: Waves = None,
    **options: Any,
) -> Player:
    """Start a song in the background, and return its `Player` at once.

    The sink is closed when the music ends. The music also ends with the program, so a script should
    call `play(...).wait()`.

    This is a shortcut for these calls, which explain the arguments and the errors:

        player = Player(sink, **options)
        player.set_speed(speed)
        player.set_transpose(transpose)
        player.set_volume(volume)
        player.load(source, wave=wave)
        player.play(loops, start, fade_ms)
    """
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
    """Check the length of a fade, and convert it to seconds."""
    return in_range("fade_ms", fade_ms, 0, _LONGEST_FADE_MS) / 1000


def _check_boundary(at: str) -> None:
    if at not in BOUNDARIES:
        raise ValueError(f"at must be one of {', '.join(BOUNDARIES)}, not {at!r}")


def _tick_of(timeline: Timeline, argument: str, place: float | str) -> float:
    """Convert a section's name, or seconds, to a tick. It must lie before the song's end."""
    if isinstance(place, str):
        tick = float(section_tick(timeline.song, place))
    else:
        tick = timeline.ticks(in_range(argument, place, 0, inf))
    if place and timeline.seconds(tick) > timeline.duration - INSTANT:
        raise ValueError(
            f"{argument} must lie before the song's end at {timeline.duration:g} s, not {place!r}"
        )
    return tick
