"""Apply directives: the `//@` comments that give a song its form, meter, mix and track settings.

Directives are applied after the notes have been read. One that we do not know gets a warning and
is stored in `Song.unknown_directives`, so that writing the song does not lose it.
"""

from __future__ import annotations

import re
from dataclasses import replace

from ...editing.chords import entries_of, notes_of
from ...editing.controllers import in_order
from ...model.errors import in_range
from ...model.instrument import effective_instrument
from ...model.limits import MAX_NAME_LENGTH, METERS
from ...model.song import Song, Track
from ..report import Report, quoted
from .builder import TrackBuilder
from .controllers import OPENING_TICK, is_controller_key, read_controller, resolved
from .form import Form, SectionMarks
from .song_text import Comment
from .tokens import Token
from .track_settings import TRACK_KEYS, read_number, read_track_setting

_FORM_KINDS = ("loop", "stay", "section", "order", "swing")  # form.py reads these

# A comment that was probably meant as a directive.
# Accepts `// @ loop 4` and `#@track 1`. Refuses `// @sam` and `// loop 4`.
_MISTYPED_DIRECTIVE = re.compile(
    r"(?://\s+@|/@|///+@|#\s*@)\s*(?:track|loop|stay|meter|section|order|swing)\b", re.I
)
# Accepts `6/8`. Refuses `6/0` and `3`.
_TIME_SIGNATURE = re.compile(r"(?P<count>[0-9]{1,3})/(?P<unit>[1-9][0-9]?)")

# A bad value for these keys, or for a controller, is only a warning. An earlier release ignored
# them as unknown keys, and a song that it played must still play.
_LENIENT_KEYS = (
    *("arpeggio", "arpeggio_rate", "detune", "vibrato_delay", "joins", "bank", "gate"),
    *("cutoff", "echo", "echo_beats"),
)


def apply_directives(
    song: Song,
    written: list[TrackBuilder],
    comments: list[Comment],
    marks: SectionMarks,
    report: Report,
) -> Song:
    """Return the song with the directives among `comments` applied, and report any problems.

    `written` are the tracks that the song was made from, and `marks` has its sections.
    """
    form = Form(marks, report)
    reader = _DirectiveReader(replace(song, sections=marks.finish(song.ticks)), form, report)
    for comment in comments:
        if comment.is_directive:
            reader.read(comment)
        elif _MISTYPED_DIRECTIVE.match(comment.text):
            hint = "a directive begins with //@, with no space before the @"
            report.warn(comment.offset, "this is read as a plain comment", hint)
    reader.check_drum_names(written)
    return form.applied_to(reader.finish())


class _DirectiveReader:
    """A song and the changes that its directives have made to it so far."""

    def __init__(self, song: Song, form: Form, report: Report) -> None:
        self._song = song
        self._form = form
        self._report = report
        self._tracks = list(song.tracks)
        self._joins: dict[int, int] = {}  # from a track's index to that of the earlier one it joins
        self._unknown: list[str] = []
        self._first_settings: dict[int, Token] = {}  # by track: its first setting other than joins

    def read(self, comment: Comment) -> None:
        """Apply one directive, or report what is wrong with it."""
        words, kind, directive = comment.words, comment.kind, comment.body
        if [word.normalized for word in words] == ["mix", "midi"]:
            self._song = replace(self._song, midi_mix=True)
            return
        if kind in _FORM_KINDS:
            try:
                self._form.read(words[0], words[1:])
            except ValueError as error:
                self._report.warn(words[0].offset, f"{error}: ignored")
                self._unknown.append(directive)
            return
        if kind not in ("meter", "track"):
            message = f"unknown directive {quoted(kind)}: ignored"
            self._report.warn(
                comment.offset, message, "try loop, meter, order, section, stay, swing, track"
            )
            self._unknown.append(directive)
            return
        number_word = words[1] if len(words) > 1 else Token("", words[0].end)
        later_words = words[2:]
        try:
            number = read_number(kind, number_word.text, whole=kind == "track")
            if kind == "track":
                self._read_track_directive(int(number), number_word, later_words, directive)
            elif later_words:
                message = f"expected nothing more after the {kind}'s number"
                self._report.error(later_words[0].offset, message)
            else:
                self._song = replace(self._song, meter=in_range("meter", number, *METERS))
        except ValueError as error:
            hint = _time_signature_hint(number_word.text) if kind == "meter" else ""
            self._report.error(number_word.offset, str(error), hint)

    def check_drum_names(self, written: list[TrackBuilder]) -> None:
        """Report each track that names a drum while it is not a drum track."""
        for index, track in enumerate(written):
            for changes, token in track.drum_names.items():
                opening = self._tracks[self._first_index(index)].instrument
                if not effective_instrument(opening, changes).drums:
                    message = f"{quoted(token.normalized)} needs a drum track: add wave=drums"
                    number = self._first_index(index) + 1
                    hint = f"put it before the notes, or write //@ track {number} wave=drums"
                    self._report.error(token.offset_of(), message, hint)
                    break

    def finish(self) -> Song:
        """Return the song, with the tracks that `joins=` connects merged into one."""
        for index in self._joins.keys() & self._first_settings.keys():
            message = "a track that joins another has that track's name and settings: ignored"
            hint = "to change a setting for these notes alone, write it before them"
            self._report.warn(self._first_settings[index].offset, message, hint)
        groups: dict[int, list[Track]] = {}
        for index, track in enumerate(self._tracks):
            groups.setdefault(self._first_index(index), []).append(track)
        tracks = tuple(resolved(_merge_tracks(group)) for group in groups.values())
        return replace(self._song, tracks=tracks, unknown_directives=tuple(self._unknown))

    def _first_index(self, index: int) -> int:
        """Return the index of the track that a written track is part of."""
        while index in self._joins:
            index = self._joins[index]
        return index

    def _read_track_directive(
        self, number: int, number_word: Token, settings: list[Token], directive: str
    ) -> None:
        """Apply `key=value` words to the track with this number, counted from 1."""
        if not 1 <= number <= len(self._tracks):
            message = f"the song has no track {number}: ignored"
            hint = f"tracks are counted from 1, and the song has {len(self._tracks)}"
            self._report.warn(number_word.offset, message, hint)
            self._unknown.append(directive)
            return
        for word in settings:
            key, _, value = word.text.partition("=")
            key = key.lower()
            if key not in ("name", "joins", *TRACK_KEYS) and not is_controller_key(key):
                hint = f"try name, {', '.join(TRACK_KEYS)}, or a controller such as cc74"
                self._ignore(number, word, f"unknown track setting {quoted(key)}", hint)
                continue
            if key != "joins":
                self._first_settings.setdefault(number - 1, word)
            try:
                self._set_track_setting(number - 1, key, value.strip('"'))
            except ValueError as error:
                if key in _LENIENT_KEYS or is_controller_key(key):
                    self._ignore(number, word, str(error))
                else:
                    self._report.error(word.offset, str(error))

    def _ignore(self, track_number: int, setting: Token, problem: str, hint: str = "") -> None:
        """Warn that a track setting is ignored, and store it among the unknown directives."""
        self._report.warn(setting.offset, f"{problem}: ignored", hint)
        self._unknown.append(f"track {track_number} {setting.text}")

    def _set_track_setting(self, index: int, key: str, text: str) -> None:
        """Apply a setting with a known key, or raise a ValueError for a bad value."""
        track = self._tracks[index]
        if key == "name":
            if not 0 < len(text) <= MAX_NAME_LENGTH:
                raise ValueError(f"a track's name must have 1 to {MAX_NAME_LENGTH} characters")
            self._tracks[index] = replace(track, name=text)
        elif key == "joins":
            number = read_number(key, text, whole=True)
            if not 1 <= number <= index:
                raise ValueError(f"joins must be the number of an earlier track, not {number}")
            self._joins[index] = int(number) - 1
        elif is_controller_key(key):
            controllers = (*track.controllers, read_controller(key, text))
            self._tracks[index] = replace(track, controllers=controllers)
        else:
            instrument = track.instrument | read_track_setting(key, text)
            self._tracks[index] = replace(track, instrument=instrument)


def _merge_tracks(tracks: list[Track]) -> Track:
    """Merge tracks into one that may have chords. It has the name and settings of the first."""
    if len(tracks) == 1:
        return tracks[0]
    entries = [entry for track in tracks for entry in entries_of(track)]
    end_tick = max(track.starts[-1] for track in tracks)
    # A sweep has to get its length now, from the note that follows it in its own written track.
    changes = list(resolved(tracks[0]).controllers)
    for track in tracks[1:]:
        between_notes = tuple(each for each in track.controllers if each.tick != OPENING_TICK)
        changes += resolved(replace(track, controllers=between_notes)).controllers
    return replace(tracks[0], notes=notes_of(entries, end_tick), controllers=in_order(changes))


def _time_signature_hint(text: str) -> str:
    """Return how to write a meter that was given as a time signature, or "" for other text."""
    signature = _TIME_SIGNATURE.fullmatch(text)
    if not signature:
        return ""
    quarter_notes = 4 * int(signature["count"]) / int(signature["unit"])
    return f"it counts quarter notes: write //@ meter {quarter_notes:g}"
