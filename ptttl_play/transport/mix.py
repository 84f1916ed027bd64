"""Define `Mix`: the speed, pitch, low-pass and levels, which carry over from one song to the next.

A track is identified by its `TrackKey`, its name or else its index, so that a level can apply to
the same track of the next song. All ramps here are in playing time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from math import log2
from typing import NamedTuple

from ..model.sweeps import OPEN_HZ
from ..timeline.timeline import Timeline, TrackKey, track_keys
from .ramp import FULL, Ramp, skipped_to_end, towards

# The low-pass is stored in octaves (log2 of its cutoff in Hz), so that it sweeps evenly to the ear.
OPEN_OCTAVES = log2(OPEN_HZ)
OPEN = Ramp(old=OPEN_OCTAVES, new=OPEN_OCTAVES)

_INAUDIBLE_WEIGHT = 1e-9  # an earlier solo that has faded to this weight is forgotten


class Solo(NamedTuple):
    """The tracks that are soloed, and the crossfade to them from earlier choices of tracks.

    A *choice* is the set of tracks given to one call of `Player.solo`, and its *weight* is its
    share in the crossfade. Choices are faded, rather than single tracks, because what a choice does
    to a track depends on the song (see `level`), and the song may change during the fade.

    Attributes:
        tracks: The current choice. Only these tracks are heard, or all if it is empty.
        fade: The weight of this choice, which rises from 0 to 1.
        earlier: Each choice that is still fading out, with its weight when `fade` began.
    """

    tracks: frozenset[TrackKey] = frozenset()
    fade: Ramp = FULL
    earlier: Mapping[frozenset[TrackKey], float] = {}

    def faded_to(
        self, tracks: frozenset[TrackKey], playing_seconds: float, fade_seconds: float
    ) -> Solo:
        """Return a solo that fades to `tracks` from where this one stands at a given time.

        As with a ramp, asking again for the fade that is running changes nothing.
        """
        is_same_fade = towards(self.fade, 1.0, playing_seconds, fade_seconds) == self.fade
        if tracks == self.tracks and is_same_fade:
            return self
        progress = self.fade.at(playing_seconds)
        weights = defaultdict(float, {self.tracks: progress})
        for choice, weight in self.earlier.items():
            weights[choice] += weight * (1 - progress)
        audible = {
            choice: weight for choice, weight in weights.items() if weight > _INAUDIBLE_WEIGHT
        }
        fade = Ramp(old=0.0, new=1.0, start=playing_seconds, end=playing_seconds + fade_seconds)
        return Solo(tracks, fade, earlier=audible)

    def level(self, key: TrackKey, song_keys: tuple[TrackKey, ...]) -> Ramp:
        """Return the level of the track `key` in a song whose tracks are `song_keys`.

        A choice that names none of the song's tracks lets them all be heard.
        """

        def lets_through(choice: frozenset[TrackKey]) -> bool:
            return key in choice or choice.isdisjoint(song_keys)

        old = sum(weight for choice, weight in self.earlier.items() if lets_through(choice))
        return self.fade._replace(old=old, new=1.0 if lets_through(self.tracks) else 0.0)


class Transposition(NamedTuple):
    """The player's transposition, and a record of whether it was ramped or set at once.

    A ramp bends the notes that are sounding, so they keep their `Voice.key`. A sudden change makes
    new notes of them. The last two fields tell the two cases apart.

    Attributes:
        semitones: Its value over time. After a sudden change, `old` and `new` are equal.
        last_step: The semitones that the latest sudden change went to.
        ramps_ended: How many sudden changes have followed a ramp.
    """

    semitones: Ramp = Ramp(old=0, new=0)
    last_step: float = 0
    ramps_ended: int = 0

    def faded_to(self, goal: float, playing_seconds: float, fade_seconds: float) -> Transposition:
        """Return a transposition that goes from where this one stands to `goal`."""
        ramp = towards(self.semitones, goal, playing_seconds, fade_seconds)
        if ramp == self.semitones or ramp.end > ramp.start:
            return self._replace(semitones=ramp)
        was_ramped = self.semitones.end > self.semitones.start
        return Transposition(skipped_to_end(ramp), goal, self.ramps_ended + was_ramped)


UNTRANSPOSED = Transposition()


class Mix(NamedTuple):
    """The player's speed, transposition, low-pass, volume and track levels.

    Each control has ramps of its own, so that none disturbs another's fade. The `with_...` methods
    return a copy in which a fade begins at `playing_seconds` and lasts `fade_seconds`.
    """

    speed: Ramp = FULL  # a factor on the tempo
    transposition: Transposition = UNTRANSPOSED
    lowpass: Ramp = OPEN
    volume: Ramp = FULL
    track_volumes: Mapping[TrackKey, Ramp] = {}
    mutes: Mapping[TrackKey, Ramp] = {}  # each goes to 0 for a mute, and back to 1
    solo: Solo = Solo()

    def with_speed(self, speed: float, playing_seconds: float, fade_seconds: float) -> Mix:
        """Return a copy in which the speed ramps to `speed`."""
        return self._replace(speed=towards(self.speed, speed, playing_seconds, fade_seconds))

    def with_transpose(self, semitones: float, playing_seconds: float, fade_seconds: float) -> Mix:
        """Return a copy in which the transposition ramps to `semitones`."""
        transposition = self.transposition.faded_to(semitones, playing_seconds, fade_seconds)
        return self._replace(transposition=transposition)

    def with_lowpass(self, hz: float | None, playing_seconds: float, fade_seconds: float) -> Mix:
        """Return a copy in which the low-pass sweeps to a cutoff, or opens if that is None."""
        octaves = OPEN_OCTAVES if hz is None else log2(hz)
        ramp = towards(self.lowpass, octaves, playing_seconds, fade_seconds)
        return self._replace(lowpass=ramp if ramp.end > ramp.start else skipped_to_end(ramp))

    def with_volume(self, volume: float, playing_seconds: float, fade_seconds: float) -> Mix:
        """Return a copy in which the player's volume fades to `volume`."""
        return self._replace(volume=towards(self.volume, volume, playing_seconds, fade_seconds))

    def with_track_volume(
        self, key: TrackKey, volume: float, playing_seconds: float, fade_seconds: float
    ) -> Mix:
        """Return a copy in which one track's volume fades to `volume`."""
        ramp = towards(self.track_volumes.get(key, FULL), volume, playing_seconds, fade_seconds)
        return self._replace(track_volumes={**self.track_volumes, key: ramp})

    def with_mute(
        self, key: TrackKey, muted: bool, playing_seconds: float, fade_seconds: float
    ) -> Mix:
        """Return a copy in which one track fades out if `muted`, and otherwise back in."""
        level = 0.0 if muted else 1.0
        ramp = towards(self.mutes.get(key, FULL), level, playing_seconds, fade_seconds)
        return self._replace(mutes={**self.mutes, key: ramp})

    def with_solo(
        self, keys: frozenset[TrackKey], playing_seconds: float, fade_seconds: float
    ) -> Mix:
        """Return a copy that fades to a solo of the tracks `keys`, or to all if there are none."""
        return self._replace(solo=self.solo.faded_to(keys, playing_seconds, fade_seconds))

    def without_track_levels(self) -> Mix:
        """Return a copy with no track volumes, mutes or solo."""
        return self._replace(track_volumes={}, mutes={}, solo=Solo())

    def with_fades_finished(self) -> Mix:
        """Return a copy in which every level has already reached the goal of its fade."""
        semitones = self.transposition.semitones
        return self._replace(
            speed=skipped_to_end(self.speed),
            transposition=Transposition(skipped_to_end(semitones), last_step=semitones.new),
            lowpass=skipped_to_end(self.lowpass),
            volume=skipped_to_end(self.volume),
            track_volumes={key: skipped_to_end(ramp) for key, ramp in self.track_volumes.items()},
            mutes={key: skipped_to_end(ramp) for key, ramp in self.mutes.items()},
            solo=Solo(self.solo.tracks),
        )

    def is_muted(self, key: TrackKey) -> bool:
        """Return whether a track is muted, even if the fade to silence is still running."""
        return self.mutes.get(key, FULL).new == 0

    def track_levels(self, timeline: Timeline) -> tuple[tuple[Ramp, ...], ...]:
        """Return, for each track of a song, the ramps whose product is its level."""
        keys = track_keys(timeline)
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


def hertz_of(octaves: float) -> float | None:
    """Convert a value of `Mix.lowpass` to Hz, or to None if the filter is open."""
    return None if octaves >= OPEN_OCTAVES else round(2**octaves, 6)  # 800, and not 799.9999999
