"""Work out what a note's letter means, from the key and its track's `octave` and `transpose`.

These settings are used up while the notes are read, so a song has only the resulting pitches. None
of them moves a drum, except that `octave` is the default octave on a drum track too.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from math import inf
from operator import attrgetter

from ...model.instrument import Instrument, plays_drums
from ...model.keys import KeySignature, key_at, tidied_keys
from ...model.ticks import Ticks
from .builder import TrackBuilder
from .settings import PITCH_SETTINGS, NoteDefaults, read_pitch_setting
from .song_text import Comment
from .track_directive import settings_among
from .track_settings import read_track_setting

_Values = dict[str, int | None]  # by the keys of PITCH_SETTINGS


class Pitches:
    """The keys of one song, and the `octave` and `transpose` of each of its tracks.

    Args:
        comments: The song's comments. Its `//@ track` directives are needed before the notes are
            read, so they are looked at here, and their mistakes are left to track_directive.py.
        known_keys: All the song's keys, if an earlier reading has found them.

    Attributes:
        of_song: The values among the song's settings.
        instrument: The other track settings there.
        keys_read: The keys that have been read so far, in the order of the text.
    """

    def __init__(self, comments: Iterable[Comment], known_keys: tuple[KeySignature, ...]) -> None:
        self.of_song: _Values = {}
        self.instrument = Instrument()
        self.keys_read: list[KeySignature] = []
        self._keys = list(known_keys)
        self._knows_all_keys = bool(known_keys)
        self._of_directives: dict[int, _Values] = {}  # these three are by the track's index
        self._sounds: dict[int, Instrument] = {}
        self._joins: dict[int, int] = {}
        for comment in comments:
            if comment.is_directive and comment.kind == "track":
                self._read_directive([word.text for word in settings_among(comment.words[1:])])

    def add_key(self, key: KeySignature) -> None:
        """Record a key, which holds for all tracks from its tick."""
        self.keys_read.append(key)
        if not self._knows_all_keys:
            self._keys.insert(self._keys_until(key.tick), key)

    def keys(self, end_tick: float | Ticks = inf) -> tuple[KeySignature, ...]:
        """Return the keys that were read, in order of time."""
        return tidied_keys(self.keys_read, end_tick)

    def changes_key(self, start_tick: Ticks, end_tick: Ticks) -> bool:
        """Return whether a key begins after one tick and before another."""
        first = self._keys_until(start_tick)
        return first < len(self._keys) and self._keys[first].tick < end_tick

    def defaults_for(self, track: TrackBuilder, defaults: NoteDefaults) -> NoteDefaults:
        """Return the defaults for a track's next note. A tie keeps those of its first piece."""
        values = self._values_of(track)
        if track.tied_ticks:
            own = track.pitch_defaults or defaults
            return _with_pitch(defaults, values.get("octave"), own.sharps, own.transpose)
        sound = self._sounds.get(self._first_index(track.index))
        if plays_drums(self.instrument, sound, track.changed_settings):
            sharps = semitones = 0
        else:
            sharps, semitones = key_at(self._keys, track.ticks).sharps, values.get("transpose") or 0
        track.pitch_defaults = _with_pitch(defaults, values.get("octave"), sharps, semitones)
        return track.pitch_defaults

    def _keys_until(self, tick: Ticks) -> int:
        return bisect_right(self._keys, tick, key=attrgetter("tick"))

    def _values_of(self, track: TrackBuilder) -> _Values:
        of_directive = self._of_directives.get(self._first_index(track.index), {})
        return self.of_song | of_directive | track.pitch_settings

    def _first_index(self, index: int) -> int:
        while index in self._joins:
            index = self._joins[index]
        return index

    def _read_directive(self, words: list[str]) -> None:
        for word in words[1:]:
            key, _, text = word.lower().partition("=")
            with suppress(ValueError):
                index, text = int(words[0]) - 1, text.strip('"')
                if key in PITCH_SETTINGS:
                    self._of_directives.setdefault(index, {})[key] = read_pitch_setting(key, text)
                elif key in ("wave", "channel"):  # which decide whether it plays drums
                    sound = read_track_setting(key, text)
                    self._sounds[index] = self._sounds.get(index, sound) | sound
                elif key == "joins" and 1 <= int(text) <= index:
                    self._joins[index] = int(text) - 1


def sets_pitches(comments: Iterable[Comment]) -> bool:
    """Return whether any directive may have one of `PITCH_SETTINGS`."""
    texts = (comment.text.lower() for comment in comments)
    return any("octave" in text or "transpose" in text for text in texts)


@lru_cache(maxsize=256)
def _with_pitch(
    defaults: NoteDefaults, octave: int | None, sharps: int, transpose: int
) -> NoteDefaults:
    return defaults._replace(
        o=defaults.o if octave is None else octave, sharps=sharps, transpose=transpose
    )
