"""The controls of speed, pitch and levels. They stay as they are from one song to the next."""

from __future__ import annotations

from contextlib import suppress

from ..model.errors import in_range
from ..model.limits import SPEEDS, TRANSPOSITIONS
from ..transport.mix import Mix, TrackKey, track_keys
from .deck import Deck, fade_seconds


class MixingDeck(Deck):
    _volume_may_come_every_frame = False
    _mix = Mix()
    _volume = 1.0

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
    def muted(self) -> frozenset[int]:
        """The indexes of the current song's tracks that `mute` has silenced."""
        keys = track_keys(timeline) if (timeline := self.timeline) else []
        return frozenset(index for index, key in enumerate(keys) if key in self._mix.muted)

    def set_speed(self, speed: float) -> None:
        """Play `speed` times as fast, at the same pitch."""
        with self._locked():
            self._permit("change speed")
            self._remix(self._mix._replace(speed=in_range("speed", speed, *SPEEDS)))

    def set_transpose(self, semitones: float) -> None:
        """Play higher or lower, at the same speed."""
        in_range("transpose", semitones, *TRANSPOSITIONS)
        with self._locked():
            self._remix(self._mix._replace(transpose=semitones))

    def set_volume(self, volume: float, fade_ms: float = 0) -> None:
        seconds, session = fade_seconds(fade_ms), self._session
        if in_range("volume", volume, 0, 1) == self._volume and not self._error:
            return
        self._volume = volume
        if session and not seconds and session.move_fader(volume):
            return
        with self._locked():
            if self._session:
                self._session.set_volume(volume, seconds, self._volume_may_come_every_frame)

    def set_track_volume(self, track: int | str, volume: float, fade_ms: float = 0) -> None:
        with self._locked():
            levels = {**self._mix.levels, self._key(track): in_range("volume", volume, 0, 1)}
            self._remix(self._mix._replace(levels=levels), fade_ms)

    def mute(self, track: int | str, fade_ms: float = 0) -> None:
        with self._locked():
            self._remix(self._mix._replace(muted=self._mix.muted | {self._key(track)}), fade_ms)

    def unmute(self, track: int | str, fade_ms: float = 0) -> None:
        with self._locked():
            self._remix(self._mix._replace(muted=self._mix.muted - {self._key(track)}), fade_ms)

    def solo(self, *tracks: int | str, fade_ms: float = 0) -> None:
        """Hear only these tracks. With none, hear all again."""
        with self._locked():
            self._remix(self._mix._replace(solo=frozenset(map(self._key, tracks))), fade_ms)

    def _key(self, track: int | str) -> TrackKey:
        """It may be a track of a song that is still to come."""
        timelines = [self._song(), *(cue.timeline for cue in self._waiting)]
        if self._session:
            state = self._session.state
            timelines += [state.started[-1].timeline, *(cue.timeline for cue in state.cues)]
        for timeline in timelines:
            with suppress(ValueError):
                return track_keys(timeline)[timeline.track_index(track)]
        return self._song().track_index(track)  # for its error

    def _remix(self, mix: Mix, fade_ms: float = 0) -> None:
        seconds = fade_seconds(fade_ms)
        if mix != self._mix:
            self._mix = mix
            self._change(lambda state: state.remix(mix, seconds))
