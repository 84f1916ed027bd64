"""Reading a song's settings and the tokens of its tracks."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from ...model.instrument import Instrument
from ...model.limits import MAX_NOTES
from ...model.song import TempoChange
from ..base import FILLER
from ..report import Report, quoted
from .builder import TrackBuilder
from .notes import NoDefault, plain_notes, read_note
from .settings import Setting, Settings, read_setting
from .tokens import Mistake, Quirk, Token, split

_CUT_OFF = re.compile(r"[0-9]{1,3}\.?#?")
_FULL_STOP = re.compile(r"\.[^\s.]+\.$")  # as in 2d.6. which has its dot already
# The b may be a note of its own, and what follows a tab may be the next column of a table.
_DOUBTFUL_SPACE = re.compile(rf"[a-h][^\S{FILLER}]+b|\t", re.I)
_NO_SETTINGS = Instrument()


class _BadToken(NamedTuple):
    token: Token
    mistake: Mistake


class Body:
    """Reads pieces of `code` in order. A setting applies to all the text after it."""

    def __init__(self, code: str, settings: Settings, report: Report) -> None:
        self.code, self.report = code, report
        self.given: dict[str, Any] = {}  # the song's own settings, by key
        self.instrument = _NO_SETTINGS  # what they say of every track
        self.tempo_changes: list[TempoChange] = []
        self._settings = settings
        self._last = len(code.rstrip().rstrip(",").rstrip())
        self._tokens_read = 0
        self._warned: set[Quirk] = set()
        self._bad_default: _BadToken | None = None

    def read_settings(self, start: int, end: int) -> None:
        tokens = split(self.code[start:end], start)
        for token in tokens:
            if not token.text.strip():
                self._stray_comma(token, tokens)
            elif (setting := self._setting(token, is_default=True)).value is None:
                continue
            elif setting.key == "track":
                self.instrument |= setting.value
            else:
                if self.given.get(setting.key, setting.value) != setting.value:
                    self._quirk(token, Quirk(f"a second '{setting.key}'", reading="it counts"))
                self.given[setting.key] = setting.value
        own = {key: value for key, value in self.given.items() if key in Settings._fields}
        self._settings = self._settings._replace(**own)

    def read_notes(self, text: str, offset: int, track: TrackBuilder) -> None:
        if track.is_plain and self._read_if_plain(text, track):
            return
        tokens = split(text, offset)
        for token in tokens:
            if not token.text.strip():
                self._stray_comma(token, tokens)
            elif track.repeats.is_open or "[" in token.text or "]" in token.text:
                for each in track.repeats.take(token, MAX_NOTES - self._tokens_read):
                    self._read_token(each, track)
            else:
                self._read_token(token, track)

    def finish(self) -> None:
        """A bad default length that no note needs leaves nothing to guess."""
        if bad := self._bad_default:
            message = f"{bad.mistake.message}: ignored, as no note needs it"
            self.report.warn(bad.token.offset_of(), message)

    def _read_if_plain(self, text: str, track: TrackBuilder) -> bool:
        plain = plain_notes(self._settings)
        try:
            notes = [plain[token] for token in text.split(",")]
        except KeyError:
            return False  # something here is odd, and needs its offset
        track.notes += notes
        self._tokens_read += len(notes)
        return True

    def _read_token(self, token: Token, track: TrackBuilder) -> None:
        self._tokens_read += 1
        if note := plain_notes(self._settings).get(token.text):
            return track.add(note, False, token)
        bare = token.bare
        if "=" in bare or bare in ("sn", "sc", "ss"):
            return self._change_setting(token, track)
        try:
            read = read_note(bare, self._settings)
        except NoDefault:
            if self._bad_default:
                self._mistake(*self._bad_default)
            self._bad_default, self._settings = None, self._settings._replace(d=4)
            return self._read_token(token, track)
        except Mistake as mistake:
            if token.end >= self._last and _CUT_OFF.fullmatch(bare):
                what = f"a last note cut off after {quoted(bare)}"
                return self._quirk(token, Quirk(what, reading="dropped"))
            if token.end >= self._last and _FULL_STOP.search(token.text.strip()):
                self._quirk(token, Quirk("a full stop after the song", "remove it"))
                return self._read_token(token._replace(text=token.text.rstrip()[:-1]), track)
            return self._mistake(token, mistake)
        track.add(read.note, read.tied, token)
        for quirk in read.quirks:
            self._quirk(token, quirk)
        if len(token.text.strip().replace(FILLER, "")) != len(bare):
            is_doubtful = _DOUBTFUL_SPACE.search(token.text.strip())
            reading = f"read as one note, {quoted(bare)}" if is_doubtful else ""
            hint = "is a comma missing?" if reading else f"write {quoted(bare)}"
            self._quirk(token, Quirk("white space inside a note", hint, reading))
        elif not read.quirks:
            plain_notes(self._settings).remember(token.text, read.note)
        return None

    def _change_setting(self, token: Token, track: TrackBuilder) -> None:
        setting = self._setting(token)
        if setting.value is None:
            return
        if setting.key in ("f", "v", "l"):
            message = f"'{setting.key}' cannot change between notes"
            self.report.error(token.offset_of(), message, "move it to the settings")
            return
        self._quirk(token, Quirk("a setting between notes"))
        if setting.key == "b":
            self.tempo_changes.append(TempoChange(track.ticks, setting.value))
        elif setting.key == "track":
            track.change(setting.value)
        elif setting.key == "reset":
            track.reset(setting.value)
        else:
            self._settings = self._settings._replace(**{setting.key: setting.value})

    def _setting(self, token: Token, is_default: bool = False) -> Setting:
        try:
            setting = read_setting(token.bare)
        except Mistake as mistake:
            if is_default and not self.report.strict and re.fullmatch("d=[0-9]*", token.bare):
                self._bad_default = _BadToken(token, mistake)
                return Setting("d", 0)
            self._mistake(token, mistake)
            return Setting("", None)
        for quirk in setting.quirks:
            self._quirk(token, quirk)
        return setting

    def _quirk(self, token: Token, quirk: Quirk) -> None:
        if self.report.strict or (quirk.reading and quirk not in self._warned):
            self._warned.add(quirk)
            self.report.nonstandard(token.offset_of(), *quirk)

    def _mistake(self, token: Token, mistake: Mistake) -> None:
        self.report.error(token.offset_of(mistake.index), mistake.message, mistake.hint)

    def _stray_comma(self, token: Token, tokens: list[Token]) -> None:
        if token is not tokens[-1]:
            self.report.nonstandard(
                token.end, "a doubled comma", "is something missing?", "ignored"
            )
        elif len(tokens) > 1:
            self.report.nonstandard(token.offset - 1, "a trailing comma", "remove it")
