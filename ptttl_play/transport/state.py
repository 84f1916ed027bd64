"""Define what each control does, as a pure function from one `State` to the next.

To apply a control, `Playback.change` moves the state on to the moment at which the control takes
effect, calls the control's method, and gives the new state's `plan` to the output. A new control
gets a method here and one in `Player`. "Controls together" in docs/api.md has the rules.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

from ..model.song import bars_of
from ..model.ticks import TICKS_PER_BEAT
from .clip import Clip
from .cues import Cue, chain_clips, new_clip_key
from .events import EVENTS, TimedEvent, events_of
from .jumps import SectionJump
from .mix import Mix, MixChange
from .plan import Plan
from .repeats import INSTANT
from .stingers import Stinger, still_matters

_RESTART_GAP_SECONDS = 0.01  # lets the old sound stop before the restarted song's first note
_EVENT_TIME_DECIMALS = 7  # events whose times agree to this many decimals are sorted by kind

Pauser = Literal["player", "output"]  # by `Player.pause`, or by `Output.hold`


class Playhead(NamedTuple):
    """A moment of a playback, and the clip that is the current song then."""

    clip: Clip
    playing_seconds: float

    @property
    def position(self) -> float:
        """The seconds into the song as it is written."""
        return max(0.0, self.clip.place_at(self.playing_seconds).position)

    @property
    def is_under_way(self) -> bool:
        """Whether the song has yet to end. A paused song is still under way."""
        return self.playing_seconds < self.clip.end_seconds - INSTANT


@dataclass(frozen=True)
class State:
    """The songs, levels and pauses of a playback, as the controls so far have left them.

    A state is immutable. Each control returns a new one, and takes effect at the state's own
    moment, which only `advanced_to` moves on.

    Attributes:
        started: The clips that have begun. The last is the current song, not yet cut short by
            any cue (`clips` does that). Those before it may still sound, or have events left.
        mix: The speed, transposition and levels.
        cues: The songs that wait: a transition, if there is one, and then the queue.
        section_jump: The jump within the current song that waits, if there is one.
        stingers: The stingers that have begun, and may still sound. Each ends the one before.
        next_stinger: The stinger that waits, if there is one.
        clock_seconds: The state's moment, in clock time.
        playing_seconds: The same moment in playing time, which stands still in a pause.
        paused_seconds: The total length of the pauses that are over.
        paused_by: Who has paused the music. It goes on only when both have resumed it.
        discontinuity_seconds: The playing time of the latest seek, restart, resume or stop. The
            playhead is never before it, so the player reports the new place before it is heard.
    """

    started: tuple[Clip, ...]
    mix: Mix
    cues: tuple[Cue, ...] = ()
    section_jump: SectionJump | None = None
    stingers: tuple[Clip, ...] = ()
    next_stinger: Stinger | None = None
    clock_seconds: float = 0.0
    playing_seconds: float = 0.0
    paused_seconds: float = 0.0
    paused_by: frozenset[Pauser] = frozenset()
    discontinuity_seconds: float = 0.0

    @classmethod
    def initial(cls, cue: Cue, position: float, mix: Mix) -> State:
        """Return the state of a new playback, in which `cue` plays from `position` at time 0."""
        clip = cue._replace(key=new_clip_key()).to_clip(0.0, position, mix)
        return cls(started=(clip,), mix=mix)

    @classmethod
    def without_music(cls, stinger: Stinger, mix: Mix) -> State:
        """Return the state of a new playback that has only a stinger, from time 0."""
        # A state needs a current song, so it gets one that was stopped before the playback began.
        clip = Cue(stinger.timeline, loops=0, key=new_clip_key()).to_clip(-1.0, 0.0, Mix())
        stopped = replace(clip.faded_out(-1.0, fade_seconds=0), announces_end=False)
        return cls(started=(stopped,), mix=mix).add_stinger(stinger)

    # What follows from a state

    @cached_property
    def clips(self) -> tuple[Clip, ...]:
        """The clips that have started, followed by those that a jump and the cues will make."""
        return chain_clips(self._started_and_jumped, self.cues, self.playing_seconds, self.mix)

    @cached_property
    def plan(self) -> Plan:
        """What the output is to play from this state's moment on."""
        return Plan(
            _clips=self.clips,
            _stingers=self._all_stingers,
            _volume=self.mix.volume,
            _transposition=self.mix.transposition,
            _lowpass=self.mix.lowpass,
            _paused_seconds=self.paused_seconds,
            _paused_at=self.playing_seconds if self.paused else None,
        )

    @property
    def paused(self) -> bool:
        """Whether the music is paused now."""
        return bool(self.paused_by)

    @property
    def under_way(self) -> bool:
        """Whether the current song has yet to end."""
        playing_seconds = max(self.playing_seconds, self.discontinuity_seconds)
        return Playhead(self.started[-1], playing_seconds).is_under_way

    def playing_seconds_at(self, clock_seconds: float) -> float:
        """Convert clock time to playing time, which goes no further than the start of a pause."""
        if clock_seconds == self.clock_seconds:  # the subtraction would only add a rounding error
            return self.playing_seconds
        playing_seconds = clock_seconds - self.paused_seconds
        return min(playing_seconds, self.playing_seconds) if self.paused else playing_seconds

    def playhead(self, clock_seconds: float) -> Playhead:
        """Return the song and the moment that the player reports at a given clock time."""
        heard = self.playing_seconds if self.paused else clock_seconds - self.paused_seconds
        playing_seconds = max(heard, self.discontinuity_seconds)
        # The `min` is for a clip that was stopped before its start: it still counts as begun.
        begun = [
            clip
            for clip in self.clips
            if min(clip.start_seconds, clip.end_seconds) <= playing_seconds + INSTANT
        ]
        return Playhead((begun or self.clips)[-1], playing_seconds)

    def cues_after(self, clip: Clip) -> tuple[Cue, ...]:
        """Return the songs that still wait while `clip` plays."""
        keys = [cue.key for cue in self.cues]
        return self.cues[keys.index(clip.key) + 1 :] if clip.key in keys else self.cues

    def events(self, start: float, end: float, kinds: Collection[str]) -> list[TimedEvent]:
        """Return the events of the given kinds in a span of playing time, in order."""
        found = [
            event
            for clip in self.clips
            for event in events_of(clip, start, end, kinds, self.mix.transposition.semitones)
        ]
        return sorted(found, key=_event_order)

    # The passing of time

    def advanced_to(self, clock_seconds: float, announced_until: float = 0.0) -> State:
        """Move on to a clock time, and start the cues that are due by then.

        `announced_until` is the playing time up to which events have been announced. Clips that
        fell silent before it are dropped, as they have no sound and no events left.
        """
        playing_seconds = max(self.playing_seconds, self.playing_seconds_at(clock_seconds))
        # After a restart `discontinuity_seconds` may lie ahead. Cues due by then start too.
        begun_by = max(playing_seconds, self.discontinuity_seconds) + INSTANT
        started, section_jump = self.started, self.section_jump
        jumped = self._started_and_jumped
        if len(jumped) > len(started) and jumped[-1].start_seconds <= begun_by:
            started, section_jump = jumped, None
        cued_clips = self.clips[len(jumped) :]
        due_count = sum(1 for clip in cued_clips if clip.start_seconds <= begun_by)
        due_cues = self.cues[:due_count]
        *earlier, current = chain_clips(started, due_cues, self.playing_seconds, self.mix)
        still_needed: list[Clip] = []
        for clip in earlier:
            # The echoes of an earlier clip are timed by the clips that follow its jump.
            is_needed_for_echoes = bool(still_needed) and still_needed[-1].is_continued_by(clip)
            if is_needed_for_echoes or _is_still_needed(clip, announced_until):
                still_needed.append(clip)
        stingers, next_stinger = self.stingers, self.next_stinger
        if next_stinger and self._all_stingers[-1].start_seconds <= playing_seconds + INSTANT:
            stingers, next_stinger = self._all_stingers, None
        return replace(
            self,
            started=(*still_needed, current),
            stingers=tuple(clip for clip in stingers if still_matters(clip, announced_until)),
            next_stinger=next_stinger,
            cues=self.cues[due_count:],
            section_jump=None if due_cues else section_jump,  # it was for the song that has ended
            clock_seconds=clock_seconds,
            playing_seconds=playing_seconds,
        )

    # The controls

    def pause(self, by: Pauser = "player") -> State:
        """Pause the music, if a song is under way or anything is still heard, such as an echo."""
        now = self.playing_seconds + INSTANT
        is_heard = any(clip.sounds_after(now) for clip in self.started + self.stingers)
        return (
            replace(self, paused_by=self.paused_by | {by}) if self.under_way or is_heard else self
        )

    def resume(self, by: Pauser = "player") -> State:
        """Take back one of the two kinds of pause. The music goes on unless the other holds it."""
        others = self.paused_by - {by}
        return replace(self, paused_by=others) if others else self._unpaused()

    def _unpaused(self) -> State:
        if not self.paused:
            return self
        return replace(
            self,
            paused_by=frozenset(),
            paused_seconds=self.clock_seconds - self.playing_seconds,
            discontinuity_seconds=self.playhead(self.clock_seconds).playing_seconds,
        )

    def stop(self) -> State:
        """Silence every song and stinger at once, drop all that wait, and end any pause."""
        now = self.playing_seconds
        clips = tuple(clip.faded_out(now, fade_seconds=0) for clip in self.started)
        return replace(
            self._unpaused()._without_stingers(), started=clips, cues=(), discontinuity_seconds=now
        )

    def fade_out(self, fade_seconds: float) -> State:
        """Fade the current song out, and drop all that wait. In a pause this is a stop.

        Earlier songs and stingers that still sound are silent by the end of the fade too.
        """
        if self.paused or not fade_seconds:
            return self.stop()
        clips = [clip.faded_out(self.playing_seconds, fade_seconds) for clip in self.started]
        if self.under_way:
            clips[-1] = self.started[-1].with_fade_out_replaced(self.playing_seconds, fade_seconds)
        stingers = tuple(
            clip.faded_out(self.playing_seconds, fade_seconds) for clip in self.stingers
        )
        return replace(self, started=tuple(clips), cues=(), stingers=stingers, next_stinger=None)

    def unload(self, let_fade_finish: bool) -> State:
        """End the song and any stinger, drop all that wait, and forget the tracks' levels.

        With `let_fade_finish`, a fade-out that is being heard plays to its end, as it does in
        `pygame.mixer.music`.
        """
        now = self.playing_seconds
        *earlier, current = self.started
        is_fading = self.under_way and current.fade_out.new == 0
        is_heard = not self.paused and current.start_seconds <= now
        if let_fade_finish and is_fading and is_heard:
            clips = (*earlier, current.handed_over(now, notes_off_seconds=inf))
            started = tuple(replace(clip, unloaded=True) for clip in clips)
        else:
            started = self._clips_cut_off()
        mix = self.mix.without_track_levels()
        state = self._unpaused()._without_stingers(let_fade_finish and not self.paused)
        return replace(state, started=started, mix=mix, cues=(), discontinuity_seconds=now)

    def restart(
        self, cue: Cue, position: float, gap_seconds: float = _RESTART_GAP_SECONDS
    ) -> State:
        """Play `cue` from `position` in place of the current song, and keep the queue.

        It starts after `gap_seconds`, or when an unloaded song has finished fading out.
        """
        fade_ends = [clip.notes_off_seconds for clip in self.started if clip.unloaded]
        fade_end = max(fade_ends, default=-inf)
        waits_for_fade = fade_end > self.playing_seconds
        mix = self._mix_for_new_sound
        start_seconds = fade_end if waits_for_fade else self.playing_seconds + gap_seconds
        clip = cue._replace(key=new_clip_key()).to_clip(start_seconds, position, mix)
        return replace(
            self._unpaused(),
            started=(*self._clips_cut_off(), clip),
            mix=mix,
            cues=self._queue,
            section_jump=None,
            discontinuity_seconds=start_seconds,
        )

    def seek(self, position: float) -> State:
        """Move the current song to `position`. Its fades and the songs that wait are kept."""
        *earlier, clip = self.started
        seek_seconds = max(self.playing_seconds, clip.start_seconds)
        if clip.end_seconds <= seek_seconds:
            return self
        key = new_clip_key()
        run = clip.place_at(seek_seconds).run
        moved = clip.moved_to(seek_seconds, position, self.mix.speed, run)
        moved = replace(moved, key=key, beat_count_key=key)
        ended = clip.faded_out(self.playing_seconds, fade_seconds=0, announces_end=False)
        started = *earlier, ended, moved
        state = replace(
            self, started=started, section_jump=None, discontinuity_seconds=seek_seconds
        )
        # A seek past the end of the last song ends any pause, or the playback would never close.
        is_over = state.clips[-1].end_seconds <= seek_seconds + INSTANT
        return state._unpaused() if is_over else state

    def jump(self, section_jump: SectionJump) -> State:
        """Make a jump wait for its boundary, in place of any other, unless the song has changed.

        A jump into the song of a transition that waits only moves the place where it is entered.
        """
        if self.cues and self.cues[0].key == section_jump.cue_key:
            transition = self.cues[0]._replace(start_tick=section_jump.tick, keep_position=False)
            return replace(self, cues=(transition, *self.cues[1:]), section_jump=None)
        if section_jump.timeline is not self.started[-1].timeline:
            return self
        waiting = replace(self, section_jump=section_jump._replace(key=new_clip_key()))
        return waiting.advanced_to(self.clock_seconds)  # it may be due at once

    def locate(self, leader_beats: float) -> State:
        """Jump to the leader's position, in beats that count repeats and earlier songs too.

        A transition that waits happens now. The song must have no tempo changes, which
        `LeaderTimeSource.adapt_cue` ensures. Unlike in `seek`, the clip keeps its key, so that the
        voices prepared by `LedOutput.stand_by` match those of the real jump.
        """
        now = self.clock_seconds  # with a leader there are no pauses, so this is playing time too
        clip = self.started[-1]
        cues = self.cues
        if cues and cues[0].is_transition:
            clip = cues[0]._replace(fade_seconds=0).to_clip(now, position=0, mix=self.mix)
            cues = cues[1:]
        elif clip.handover_seconds < inf:  # it was stopped, or is fading out
            return self
        # At a speed of 2, the song plays two beats to each of the leader's.
        speed = clip.timeline.speed * self.mix.speed.new
        beats = leader_beats * speed
        # Earlier songs are gone, so a place before this song is counted from its own start.
        earlier_beats = clip.earlier_beats
        if not 0 < earlier_beats <= beats:  # a pickup comes at the end of the leader's first bar
            bars = bars_of(clip.timeline.song)
            earlier_beats = -bars.pickup_ticks % (bars.opening.bar_ticks * speed) / TICKS_PER_BEAT
        song_seconds = clip.timeline.seconds((beats - earlier_beats) * TICKS_PER_BEAT)
        # If the leader goes back to before the clip's own start, the loops there are played again.
        entry_position = min(song_seconds, max(0.0, clip.repeats.entry_position))
        clip = replace(clip, repeats=clip.repeats.moved(repeat=0, position=entry_position))
        moved = clip.starting_at(now, song_seconds, self.mix.speed)
        state = replace(self, playing_seconds=now)  # a leader's jump may lie a little in the past
        # The old clip gets a new key. Otherwise its voices would have the same keys as the moved
        # clip's, and an output that ends the old notes would end the new ones too.
        *earlier, left = state._clips_cut_off()
        left = replace(left, key=new_clip_key())
        started = (*earlier, left, replace(moved, earlier_beats=earlier_beats))
        return replace(
            state, started=started, cues=cues, section_jump=None, discontinuity_seconds=now
        )

    def add_cue(self, cue: Cue, *, append: bool = False) -> State:
        """Add a song that waits.

        A transition replaces any other, and goes before the queue. A queued song replaces the
        queue, or with `append` goes to its end.
        """
        cue = cue._replace(key=new_clip_key())
        if cue.is_transition:
            return replace(self, cues=(cue, *self._queue))
        if append:
            return replace(self, cues=(*self.cues, cue))
        transitions = [each for each in self.cues if each.is_transition]
        return replace(self, cues=(*transitions, cue))

    def add_stinger(self, stinger: Stinger) -> State:
        """Make a stinger wait for its boundary, in place of any other that waits."""
        stinger = stinger._replace(key=new_clip_key())
        state = self.change_mix(lambda mix, now: self._mix_for_new_sound)
        waiting = replace(state, next_stinger=stinger)
        return waiting.advanced_to(self.clock_seconds)  # it may be due at once

    def change_mix(self, change: MixChange) -> State:
        """Apply a control of speed, pitch or level. An unloaded song keeps its tracks' levels."""
        mix = change(self.mix, self.playing_seconds)
        clips = []
        for clip in self.started:
            levels = clip.levels if clip.unloaded else mix.track_levels(clip.timeline)
            if mix.speed != self.mix.speed:
                clip = clip.with_speed(mix.speed, self.playing_seconds)
            clips.append(replace(clip, levels=levels))
        return replace(self, started=tuple(clips), mix=mix)

    @cached_property
    def _started_and_jumped(self) -> tuple[Clip, ...]:
        """The clips that have started, and one more if the jump that waits is going to happen."""
        if not self.section_jump:
            return self.started
        *earlier, current = self.started
        pieces = self.section_jump.split(current, self.playing_seconds, self.mix)
        if self.cues and self.cues[0].is_transition:
            leaves_at = self.cues[0].handover_seconds(current, self.playing_seconds)
            if leaves_at <= pieces[-1].start_seconds + INSTANT:
                return self.started
        return (*earlier, *pieces)

    @cached_property
    def _all_stingers(self) -> tuple[Clip, ...]:
        """The stingers that have begun, followed by the one that waits."""
        if not self.next_stinger:
            return self.stingers
        start = self.playing_seconds
        current = self.clips[len(self.started) - 1]  # as a jump or a transition will end it
        is_ever_heard = current.end_seconds > current.start_seconds + INSTANT
        if self.next_stinger.when != "now" and is_ever_heard:
            start = self.next_stinger.start_seconds(current, start)
        return self.next_stinger.start_after(self.stingers, start)

    @property
    def _stinger_plays(self) -> bool:
        return any(clip.end_seconds > self.playing_seconds + INSTANT for clip in self.stingers)

    @property
    def _mix_for_new_sound(self) -> Mix:
        """The mix, but with its fades finished if nothing plays, just as in a new playback."""
        now = self.playing_seconds
        # An unloaded song is no longer under way, but it is heard until its notes are released.
        ends = [clip.notes_off_seconds for clip in self.started if clip.unloaded]
        is_busy = self.under_way or self._stinger_plays or max(ends, default=now) > now + INSTANT
        return self.mix if is_busy else self.mix.with_fades_finished()

    def _without_stingers(self, let_fade_finish: bool = False) -> State:
        """Silence the stingers at once, or with `let_fade_finish`, those that are not fading."""
        stingers = tuple(
            clip
            if let_fade_finish and clip.fade_out.new == 0
            else replace(clip.faded_out(self.playing_seconds, fade_seconds=0), duck=1.0)
            for clip in self.stingers
        )
        return replace(self, stingers=stingers, next_stinger=None)

    @property
    def _queue(self) -> tuple[Cue, ...]:
        return tuple(cue for cue in self.cues if not cue.is_transition)

    def _clips_cut_off(self) -> tuple[Clip, ...]:
        """Return the clips silenced now, with no "end" event. Unloaded ones finish their fade."""
        now = self.playing_seconds
        return tuple(
            clip if clip.unloaded else clip.faded_out(now, fade_seconds=0, announces_end=False)
            for clip in self.started
        )


# One call of a control, such as `State.pause`: it takes the state, and returns the new state.
StateChange = Callable[[State], State]


def _event_order(timed: TimedEvent) -> tuple[float, int]:
    return round(timed.playing_seconds, _EVENT_TIME_DECIMALS), EVENTS.index(timed.event.kind)


def _is_still_needed(clip: Clip, announced_until: float) -> bool:
    """Return whether a clip that is no longer the current song may have sound or events left."""
    was_cut_off_before_start = clip.notes_off_seconds <= clip.start_seconds
    if was_cut_off_before_start and not clip.announces_end:
        return False
    return clip.silent_from >= announced_until
