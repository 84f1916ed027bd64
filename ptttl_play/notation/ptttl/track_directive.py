"""Apply `//@ track`, which names a track, gives it settings or joins it to another."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from ...editing.chords import entries_of, notes_of
from ...model.instrument import SETTINGS, effective_instrument
from ...model.limits import MAX_NAME_LENGTH
from ...model.song import Track
from ...model.unchecked import unchecked_replace
from ..report import Report, quoted
from .builder import TrackBuilder
from .settings import PITCH_SETTINGS, read_pitch_setting
from .sweeps import OPENING_TICK, Written, is_controller_key, is_sweep, read_change, with_changes
from .tokens import BadValue, Token, number_in_word, read_number
from .track_settings import read_track_setting

_KEYS = ("name", "joins", *PITCH_SETTINGS, *SETTINGS)


class TrackDirectives:
    """A song's tracks, with the changes that directives have made to them so far.

    `written` are the tracks' builders, whose `changes` are added to and then applied. The text of
    each setting that is ignored is appended to `ignored`.
    """

    def __init__(
        self,
        tracks: Sequence[Track],
        written: list[TrackBuilder],
        report: Report,
        ignored: list[str],
        dialect: str,
    ) -> None:
        self._tracks = list(tracks)
        self._written = written
        self._report = report
        self._ignored = ignored
        self._has_tracks = dialect != "pttl"
        self._joins: dict[int, int] = {}  # from a track's index to that of the earlier one it joins
        self._first_settings: dict[int, Token] = {}  # by track: its first setting other than joins

    def read(self, name: Token, arguments: list[Token]) -> None:
        """Apply a track's number and its `key=value` words, or raise a BadValue for the number."""
        number_word, *settings = arguments or [Token("", name.end)]
        number = int(number_in_word(number_word, "track", (-inf, inf), whole=True))
        if not 1 <= number <= len(self._tracks):
            hint = f"tracks are counted from 1, and the song has {len(self._tracks)}"
            raise BadValue(number_word, f"the song has no track {number}", hint)
        for word in settings_among(settings):
            if not self._try_setting(number - 1, word):
                self._ignored.append(f"track {number} {word.text}")

    def check_drum_names(self) -> None:
        """Report each track that names a drum while it is not a drum track."""
        for index, track in enumerate(self._written):
            for changes, token in track.drum_names.items():
                opening = self._tracks[self._first_index(index)].instrument
                if not effective_instrument(opening, changes).drums:
                    message = f"{quoted(token.normalized)} needs a drum track: add wave=drums"
                    number = self._first_index(index) + 1
                    hint = f"put it before the notes, or write //@ track {number} wave=drums"
                    self._report.error(token.offset_of(), message, hint)
                    break

    def finish(self, midi_mix: bool) -> tuple[Track, ...]:
        """Return the tracks with their changes. Those that `joins=` connects are merged."""
        for index in self._joins.keys() & self._first_settings.keys():
            message = "a track that joins another has that track's name and settings: ignored"
            hint = "to change a setting for these notes alone, write it before them"
            self._report.warn(self._first_settings[index].offset, message, hint)
        groups: dict[int, list[int]] = {}
        for index in range(len(self._tracks)):
            groups.setdefault(self._first_index(index), []).append(index)
        return tuple(self._finished(group, midi_mix) for group in groups.values())

    def _finished(self, indexes: list[int], midi_mix: bool) -> Track:
        """Make one track of these. It has the name and the settings of the first."""
        track = _merged([self._tracks[index] for index in indexes])
        moving = {key for index in indexes for key in self._written[index].moving}
        written = [
            Written(change, self._tracks[index])
            for index in indexes
            for change in self._written[index].changes
            if isinstance(change.key, int) or change.key in moving
            if index == indexes[0] or change.tick != OPENING_TICK
        ]
        moving &= {str(each.change.key) for each in written}
        return with_changes(track, written, moving, midi_mix) if written else track

    def _first_index(self, index: int) -> int:
        """Return the index of the track that a written track is part of."""
        while index in self._joins:
            index = self._joins[index]
        return index

    def _try_setting(self, index: int, word: Token) -> bool:
        """Apply one `key=value` word and return True, or report why not and return False."""
        key, _, value = word.text.partition("=")
        key = key.lower()
        if key not in _KEYS and not is_controller_key(key):
            hint = f"try {', '.join(_KEYS)}, or a controller such as cc74"
            if key == "key":
                hint = "all tracks share the key: write it among the song's settings"
            self._report.warn(word.offset, f"unknown track setting {quoted(key)}: ignored", hint)
            return False
        if key != "joins":
            self._first_settings.setdefault(index, word)
        try:
            self._set_track_setting(index, key, value.strip('"'))
        except ValueError as error:
            self._report.bad_value(word.offset, str(error))
            return False
        if key in SETTINGS and is_sweep(value):
            self._report.nonstandard(word.offset, "a sweep")
        elif key in PITCH_SETTINGS:  # other players would play other notes
            self._report.nonstandard(word.offset, f"the setting '{key}'")
        return True

    def _set_track_setting(self, index: int, key: str, text: str) -> None:
        """Apply a setting with a known key, or raise a ValueError for a bad value."""
        track = self._tracks[index]
        if key == "name":
            if not 0 < len(text) <= MAX_NAME_LENGTH:
                raise ValueError(f"a track's name must have 1 to {MAX_NAME_LENGTH} characters")
            self._tracks[index] = unchecked_replace(track, name=text)
        elif key == "joins":
            number = read_number(key, text, whole=True)
            if not 1 <= number <= index:
                raise ValueError(f"joins must be the number of an earlier track, not {number}")
            self._joins[index] = int(number) - 1
        elif key in PITCH_SETTINGS:  # pitches.py has applied it already
            if not self._has_tracks:
                raise ValueError(f"PTTL has {key} only among the song's settings")
            read_pitch_setting(key, text)
        elif is_controller_key(key) or is_sweep(text):
            self._written[index].changes.append(read_change(key, text))
            self._written[index].moving |= {key} & SETTINGS.keys()
        else:
            instrument = track.instrument | read_track_setting(key, text)
            self._tracks[index] = unchecked_replace(track, instrument=instrument)
            changes = self._written[index].changes  # this overrides a sweep in the song's settings
            changes[:] = [each for each in changes if (each.tick, each.key) != (OPENING_TICK, key)]


def settings_among(words: list[Token]) -> list[Token]:
    """Join the words of a directive into one token for each setting, as `pan = 1` has three."""
    whole: list[Token] = []
    for word in words:
        before = whole[-1].text if whole else ""
        continues_sweep = before.endswith(">") or (">" in before and word.text[0] == "(")
        is_value = before.endswith("=") and "=" not in word.text
        if whole and (word.text[0] in ">=" or continues_sweep or is_value):
            word = Token(before + word.text, whole.pop().offset)
        whole.append(word)
    # A name may really end in a comma.
    return [
        each
        if each.text.lower().startswith("name=")
        else each._replace(text=each.text.removesuffix(",") or ",")
        for each in whole
    ]


def _merged(tracks: list[Track]) -> Track:
    """Merge tracks into one that may have chords."""
    if len(tracks) == 1:
        return tracks[0]
    entries = [entry for track in tracks for entry in entries_of(track)]
    return unchecked_replace(
        tracks[0], notes=notes_of(entries, max(track.starts[-1] for track in tracks))
    )
