"""The speed, pitch and levels of a player, which carry over from one song to the next."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..timeline.timeline import Timeline, TrackKey
from .ramp import FULL, Ramp


class Solo(NamedTuple):
    """The tracks that alone are heard (none means all), and the fade from earlier choices.

    `earlier` holds each choice that is still fading out, with its share when the fade began.
    """

    tracks: frozenset[TrackKey] = frozenset()
    fade: Ramp = FULL
    earlier: Mapping[frozenset[TrackKey], float] = {}

    def towards(self, tracks: frozenset[TrackKey], time: float, seconds: float) -> Solo:
        if tracks == self.tracks and self.fade.towards(1.0, time, seconds) == self.fade:
            return self
        progress = self.fade.at(time)
        shares = defaultdict(float, {self.tracks: progress})
        for choice, share in self.earlier.items():
            shares[choice] += share * (1 - progress)
        audible = {choice: share for choice, share in shares.items() if share > 1e-9}
        return Solo(tracks, Ramp(0.0, 1.0, time, time + seconds), audible)

    def level(self, key: TrackKey, song_keys: tuple[TrackKey, ...]) -> Ramp:
        """Return the level of one track. A choice with none of the song's tracks leaves all on."""

        def lets_through(choice: frozenset[TrackKey]) -> bool:
            return key in choice or choice.isdisjoint(song_keys)

        old = sum(share for choice, share in self.earlier.items() if lets_through(choice))
        return self.fade._replace(old=old, new=float(lets_through(self.tracks)))


class Mix(NamedTuple):
    """Each control has ramps of its own, so that none disturbs another's fade."""

    speed: float = 1.0
    transpose: float = 0
    volume: Ramp = FULL
    track_volumes: Mapping[TrackKey, Ramp] = {}
    mutes: Mapping[TrackKey, Ramp] = {}  # each goes to 0 for a mute, and back to 1
    solo: Solo = Solo()

    def with_volume(self, volume: float, time: float, seconds: float) -> Mix:
        return self._replace(volume=self.volume.towards(volume, time, seconds))

    def with_track_volume(self, key: TrackKey, volume: float, time: float, seconds: float) -> Mix:
        ramp = self.track_volumes.get(key, FULL).towards(volume, time, seconds)
        return self._replace(track_volumes={**self.track_volumes, key: ramp})

    def with_mute(self, key: TrackKey, muted: bool, time: float, seconds: float) -> Mix:
        ramp = self.mutes.get(key, FULL).towards(0.0 if muted else 1.0, time, seconds)
        return self._replace(mutes={**self.mutes, key: ramp})

    def with_solo(self, keys: frozenset[TrackKey], time: float, seconds: float) -> Mix:
        return self._replace(solo=self.solo.towards(keys, time, seconds))

    def without_track_levels(self) -> Mix:
        return Mix(self.speed, self.transpose, self.volume)

    def with_fades_finished(self) -> Mix:
        return self._replace(
            volume=self.volume.finished(),
            track_volumes={key: ramp.finished() for key, ramp in self.track_volumes.items()},
            mutes={key: ramp.finished() for key, ramp in self.mutes.items()},
            solo=Solo(self.solo.tracks),
        )

    def is_muted(self, key: TrackKey) -> bool:
        return self.mutes.get(key, FULL).new == 0

    def track_levels(self, timeline: Timeline) -> tuple[tuple[Ramp, ...], ...]:
        """Return, for each track of a song, the ramps whose product is its level."""
        keys = timeline.track_keys
        return tuple(
            (
                self.track_volumes.get(key, FULL),
                self.mutes.get(key, FULL),
                self.solo.level(key, keys) if self.solo.tracks or self.solo.earlier else FULL,
            )
            for key in keys
        )


# One call of a control: it takes the mix and the playing time, and returns the new mix.
MixChange = Callable[[Mix, float], Mix]
