"""The `//@` comments that give a song its loop, meter and instruments."""

from __future__ import annotations

import re
from dataclasses import replace

from ...model.chords import entries_of, notes_of
from ...model.errors import in_range
from ...model.limits import MAX_NAME, METERS
from ...model.song import TICKS_PER_BEAT, Song, Track
from ..base import FILLER
from ..report import Report, quoted
from .sections import Comment
from .tokens import Token
from .track_settings import KEYS, read_number, read_track_setting

_WORD = re.compile(r'(?:[^\s"]+|"[^"]*"?)+')
_NEAR_MISS = re.compile(r"(?://\s+@|/@|///+@|#\s*@)\s*(?:track|loop|meter)\b", re.I)
# The first format took these for unknown settings, so a bad value must not stop a song.
_LATER_KEYS = ("arpeggio", "arpeggio_rate", "detune", "vibrato_delay", "joins")


def apply_directives(song: Song, comments: list[Comment], report: Report) -> Song:
    directives = _Directives(song, report)
    for comment in comments:
        if comment.text.startswith("//@"):
            directives.read(comment)
        elif _NEAR_MISS.match(comment.text):
            hint = "a directive begins with //@, with no space before the @"
            report.warn(comment.offset, "this is read as a plain comment", hint)
    return directives.song()


class _Directives:
    def __init__(self, song: Song, report: Report) -> None:
        self._song, self._report = song, report
        self._tracks = list(song.tracks)
        self._joins: dict[int, int] = {}  # from a line to the earlier one whose track it is part of
        self._unknown: list[str] = []

    def read(self, comment: Comment) -> None:
        words = []
        for word in _WORD.finditer(comment.text, 3):
            if word[0][0] == "/":
                break
            words.append(Token(word[0], comment.offset + word.start()))
        kind, whole = (
            words[0].text.lower() if words else "",
            comment.text[3:].replace(FILLER, "").strip(),
        )
        if [word.bare for word in words] == ["mix", "midi"]:
            self._song = replace(self._song, midi_mix=True)
        elif kind not in ("loop", "meter", "track"):
            message = f"unknown directive {quoted(kind)}: ignored"
            self._report.warn(comment.offset, message, "try loop, meter, track")
            self._unknown.append(whole)
        else:
            value = words[1] if len(words) > 1 else Token("", words[0].end)
            try:
                number = read_number(kind, value.text, whole=kind == "track")
                if kind == "track":
                    self._set_track(int(number), value, words[2:], whole)
                elif len(words) > 2:
                    self._report.error(
                        words[2].offset, f"expected nothing more after the {kind}'s number"
                    )
                else:
                    self._set_song(kind, number)
            except ValueError as error:
                self._report.error(value.offset, str(error), _hint(kind, value.text))

    def song(self) -> Song:
        groups: dict[int, list[Track]] = {}
        for index, track in enumerate(self._tracks):
            while index in self._joins:
                index = self._joins[index]
            groups.setdefault(index, []).append(track)
        tracks = tuple(_merged(lines) for lines in groups.values())
        return replace(self._song, tracks=tracks, unknown_directives=tuple(self._unknown))

    def _set_song(self, kind: str, number: float) -> None:
        if kind == "meter":
            self._song = replace(self._song, meter=in_range("meter", number, *METERS))
        elif (
            0 <= (tick := round(number * TICKS_PER_BEAT)) < self._song.ticks or self._report.failed
        ):
            self._song = replace(self._song, loop_tick=tick)
        else:
            beats = float(self._song.ticks / TICKS_PER_BEAT)
            raise ValueError(f"the loop must start from beat 0 and before the end, {beats:g}")

    def _set_track(self, number: int, written: Token, words: list[Token], whole: str) -> None:
        if not 1 <= number <= len(self._tracks):
            message = f"no track {number}: the song has 1 to {len(self._tracks)}; ignored"
            self._report.warn(written.offset, message)
            self._unknown.append(whole)
            return
        for word in words:
            key, _, text = word.text.partition("=")
            try:
                if self._set(number - 1, key.lower(), text.strip('"')):
                    continue
                known = ", ".join(["name", *KEYS])
                message = f"unknown track setting {quoted(key.lower())}: ignored"
                self._report.warn(word.offset, message, f"try {known}")
            except ValueError as error:
                if key.lower() not in _LATER_KEYS:
                    self._report.error(word.offset, str(error))
                    continue
                self._report.warn(word.offset, f"{error}: ignored")
            self._unknown.append(f"track {number} {word.text}")

    def _set(self, index: int, key: str, text: str) -> bool:
        """False for an unknown key."""
        track = self._tracks[index]
        if key == "name":
            if not 0 < len(text) <= MAX_NAME:
                raise ValueError(f"a track's name must have 1 to {MAX_NAME} characters")
            self._tracks[index] = replace(track, name=text)
        elif key == "joins":
            self._joins[index] = (
                int(in_range(key, read_number(key, text, whole=True), 1, index)) - 1
            )
        elif key in KEYS:
            instrument = track.instrument | read_track_setting(key, text)
            self._tracks[index] = replace(track, instrument=instrument)
        return key in ("name", "joins", *KEYS)


def _merged(lines: list[Track]) -> Track:
    if len(lines) == 1:
        return lines[0]
    entries = [entry for line in lines for entry in entries_of(line)]
    return replace(lines[0], notes=notes_of(entries, max(line.starts[-1] for line in lines)))


def _hint(kind: str, text: str) -> str:
    signature = re.fullmatch(r"([0-9]{1,3})/([1-9][0-9]?)", text)
    if kind != "meter" or not signature:
        return ""
    return f"it counts quarter notes: write //@ meter {4 * int(signature[1]) / int(signature[2]):g}"
