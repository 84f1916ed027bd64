"""Read a song's tokens in order, and report each problem at its place in the text.

notes.py and settings.py parse one token at a time. This module holds what carries over from one
token to the next, such as the default octave, and recovers from the mistakes that are common in
real ringtones.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

from ...model.drums import DRUM_NAMES
from ...model.instrument import Instrument, settings_that_are_set
from ...model.keys import KeySignature, name_of_key
from ...model.limits import MAX_NOTES
from ...model.note import STYLES
from ...model.sweeps import TEMPO, Change
from ...model.ticks import Ticks
from ..report import TOO_MANY_NOTES, Report, quoted
from ..text import FILLER
from .builder import TrackBuilder
from .carry_over import CarryOver
from .chords import CHORD_OR_DRUM, DRUM_NAMES_HINT, read_chord
from .grammar import LETTER
from .notes import NoDefaultLength, ParsedNote, plain_note_cache, read_note
from .patterns import Patterns
from .pitches import Pitches, sets_pitches
from .repeats import Repeat, RepeatCollector
from .settings import PITCH_SETTINGS, NoteDefaults, Setting, read_setting
from .song_text import SongText
from .tokens import READ_AS_TRIPLET, Nonstandard, Token, TokenError, split_tokens

# A note that was cut off before its letter. Accepts `16` and `8.#`. Refuses `8x`.
_CUT_OFF_NOTE = re.compile(r"[0-9]{1,3}\.?#?")
# A full stop after a note that has its dot already. Accepts `2d.6.`. Refuses `2d6.` and `2d..`.
_FULL_STOP = re.compile(r"\.[^\s.]+\.$")
# White space that may separate two things: the "b" may be a note rather than a flat, and a tab may
# begin a table's next column. Accepts `a b` and `8\tc`. Refuses `8 c`.
_AMBIGUOUS_SPACE = re.compile(rf"{LETTER}[^\S{FILLER}]+b|\t", re.I)
# A default length that is a number or is empty. Accepts `d=0` and `d=`. Refuses `d=x`.
_NUMERIC_DEFAULT_LENGTH = re.compile("d=[0-9]*")
# Accepts `pan=1 c`. Refuses `pan = 1`.
_SPACE_IN_VALUE = re.compile(r"=.*[\w)]\s+\w", re.S)
# A tie, or a setting that may sweep. Accepts `c~` and `pan=0>1`. Refuses `pan=0,c>d`.
_MOVING_SETTING = re.compile(r"~|=[^,|;=]{0,80}>")
# Finds `hihat` in `8hihat.`, and nothing in `8x` or `cb5`.
_WORD = re.compile(r"[a-z]{3,}")

_DEFAULTS_OF_NOTES = frozenset("dofvs")
_STYLES_WITHOUT_EQUALS = [f"s{style}" for style in STYLES]
_DEFAULT_IN_HEADER = Nonstandard("'default' among the song's settings", "remove it", "ignored")
_SETTING_BETWEEN_NOTES = Nonstandard("a setting between notes")
_NO_TRACK_SETTINGS = Instrument()  # shared, so that each song need not make one


class _BadToken(NamedTuple):
    token: Token
    error: TokenError


class TokenReader:
    """The reader of one song's settings and notes.

    Call `read_settings` once, then `read_notes` for each stretch of notes in the order of the text,
    and then `finish`. Problems go to the report, and reading continues where it can. A `d=`, `o=`
    or `s=` between notes applies to all the text after it, in any track.

    `known_keys` is as in `Pitches`.

    Attributes:
        text: The song, with its name and comments blanked.
        report: Where problems are reported.
        song_settings: The values of the settings in the header, by key.
        instrument: The track settings in the header, which apply to every track.
        changes: The sweeps and controller settings in the header, which apply to every track too.
        tempo_changes: Each `b=` that sweeps or stands between notes, in the order of the text, with
            the track that has it, if one does.
        pitches: The keys, octaves and transpositions, or None if the song has had none so far.
    """

    def __init__(
        self,
        song_text: SongText,
        defaults: NoteDefaults,
        dialect: str,
        report: Report,
        known_keys: tuple[KeySignature, ...] = (),
    ) -> None:
        self.text = text = song_text.clean_text
        self._comments = comments = song_text.comments
        self.pitches: Pitches | None = None
        if known_keys or (comments and dialect != "pttl" and sets_pitches(comments)):
            self.pitches = Pitches(comments, known_keys)
        self._carry_over: CarryOver | None = None
        self.report = report
        self.song_settings: dict[str, Any] = {}
        self.instrument = _NO_TRACK_SETTINGS
        self.changes: tuple[Change, ...] = ()
        self.tempo_changes: list[tuple[Change, TrackBuilder | None]] = []
        self._defaults = defaults
        self._dialect = dialect
        # Each tempo, with the track that set it and its text.
        self._tempos_by_tick: dict[Ticks, tuple[TrackBuilder, Change, Token]] = {}
        self._keys_by_tick: dict[Ticks, tuple[TrackBuilder, KeySignature]] = {}
        self._last_token_end = len(text.rstrip().rstrip(",").rstrip())
        self._tokens_read = 0  # with repeats written out, and each note of a chord counted
        self._already_warned: set[Nonstandard] = set()
        # A bad `d=` is an error only if a note needs it, so its report has to wait.
        self._bad_default_length: _BadToken | None = None

    def read_settings(self, start: int, end: int) -> None:
        """Read the header's settings, which are `text[start:end]`."""
        tokens = split_tokens(self.text[start:end], start)
        for token in tokens:
            if not token.text.strip():
                self._report_spare_comma(token, tokens)
                continue
            key, value, _ = self._parse_setting(token, in_header=True)
            if value is None:
                continue
            if key == "track":
                self.instrument |= value
                continue
            if key == "change" and value.key != TEMPO:
                self.changes += (value,)
                continue
            if key == "change":
                self.tempo_changes.append((value._replace(tick=0), None))
                key, value = TEMPO, value.value
            if key == "reset":  # `read_setting`'s key for `pan=default`
                self._report_nonstandard(token, _DEFAULT_IN_HEADER)
                continue
            if key == "key":
                self._needed_pitches().add_key(value)
            elif key in PITCH_SETTINGS:
                self._needed_pitches().of_song[key] = value
            if self.song_settings.get(key, value) != value:
                second = Nonstandard(f"a second '{key}'", outcome="the last one is used")
                self._report_nonstandard(token, second)
            self.song_settings[key] = value
            if key in _DEFAULTS_OF_NOTES:
                self._defaults = _with_default(self._defaults, key, value)
        if self.pitches:
            self.pitches.instrument = self.instrument

    def new_track(self, index: int) -> TrackBuilder:
        """Return an empty track, to be given to `read_notes`."""
        return TrackBuilder(self.report, index, RepeatCollector(self.report, self._pattern_named))

    def read_notes(self, text: str, offset: int, track: TrackBuilder) -> None:
        """Read the comma-separated notes in `text`, which begins at `offset`, into `track`."""
        is_plain = track.takes_plain_notes and not self.pitches
        if self._carry_over:
            self._carry_over.enter(track.index)
            is_plain = is_plain and not self._carry_over.expected
        if is_plain and self._try_read_plain_notes(text, track):
            return
        tokens = split_tokens(text, offset)
        for token in tokens:
            if not token.text.strip():
                self._report_spare_comma(token, tokens)
            elif (
                track.repeats.is_open or "[" in token.text or "]" in token.text or "$" in token.text
            ):
                self._read_items(track.repeats.feed(token, MAX_NOTES - self._tokens_read), track)
            else:
                self._read_token(token, track)

    def finish(self) -> None:
        """Warn of a bad default length if no note has needed it."""
        if bad := self._bad_default_length:
            message = f"{bad.error.message}: ignored, as no note needs it"
            self.report.warn(bad.token.offset_of(), message)

    @cached_property
    def _patterns(self) -> Patterns:
        """The song's patterns, which are collected only if one is used."""
        return Patterns(self._comments, self.report)

    def _pattern_named(self, use: Token) -> Repeat | None:
        return self._patterns.named(use)

    def _needed_pitches(self) -> Pitches:
        if not self.pitches:
            self.pitches = Pitches(() if self._dialect == "pttl" else self._comments, known_keys=())
            self.pitches.instrument = self.instrument
        return self.pitches

    def _try_read_plain_notes(self, text: str, track: TrackBuilder) -> bool:
        """Read all of `text` at once if it has only standard notes, and return whether it did."""
        cache = plain_note_cache(self._defaults)
        try:
            notes = [cache[token] for token in text.split(",")]
        except KeyError:
            return False  # a token may need a report, and only the slow path knows its offset
        track.notes += notes
        self._tokens_read += len(notes)
        return True

    def _read_items(self, items: list[Token | Repeat], track: TrackBuilder) -> None:
        for item in items:
            if isinstance(item, Repeat):
                self._read_repeat(item, track)
            else:
                self._read_token(item, track)

    def _read_repeat(self, repeat: Repeat, track: TrackBuilder) -> None:
        """Read a repeat exactly as if it were written out, so that its settings carry over.

        Once a pass has changed no setting, each later pass would give the same, so it is copied.
        """
        for passes_left in reversed(range(1, repeat.count)):
            settings_before, start = self._settings_of(track), track.bookmark()
            self._read_items(repeat.contents, track)
            is_unchanged = self._settings_of(track) == settings_before
            if is_unchanged and self.pitches:
                end_tick = track.ticks + passes_left * (track.ticks - start.tick)
                is_unchanged = not self.pitches.changes_key(start.tick, end_tick)
            if is_unchanged and track.repeat_since(start, passes_left):
                self._tokens_read += repeat.size_of_pass * passes_left
                return
        self._read_items(repeat.contents, track)

    def _settings_of(self, track: TrackBuilder) -> object:
        """Return a value that changes with each setting that `repeat_since` cannot copy."""
        of_pitches = self.pitches and (len(self.pitches.keys_read), dict(track.pitch_settings))
        return self._defaults, len(self.tempo_changes), of_pitches

    def _read_token(self, token: Token, track: TrackBuilder) -> None:
        """Read one note or setting, which is not blank and has no repeat brackets."""
        self._tokens_read += 1
        defaults = self._defaults
        if self.pitches:
            defaults = self.pitches.defaults_for(track, defaults)
        if self._carry_over and self._carry_over.expected and "=" not in token.text:
            self._carry_over.check(
                track.index, self._defaults, partial(self._note_with, token, track)
            )
        if note := plain_note_cache(defaults).get(token.text):
            track.add(ParsedNote(note, is_tied=False, nonstandard=()), token)
            return
        normalized = token.normalized
        if "=" in normalized or normalized in _STYLES_WITHOUT_EQUALS:
            self._apply_setting_among_notes(token, track)
            return
        read = read_chord if CHORD_OR_DRUM.search(normalized) else read_note
        try:
            parsed = read(normalized, defaults)
        except NoDefaultLength:
            self._report_bad_default_length()  # this sets `d`, so the second try has a length
            self._read_token(token, track)
            return
        except TokenError as error:
            self._handle_bad_note(token, error, track)
            return
        track.add(parsed, token)
        self._tokens_read += len(parsed.intervals)
        if parsed.intervals and self._tokens_read > MAX_NOTES:
            self.report.fail(token.offset_of(), TOO_MANY_NOTES)
        for nonstandard in parsed.nonstandard:
            self._report_nonstandard(token, nonstandard)
        has_inner_space = len(token.text.strip().replace(FILLER, "")) != len(normalized)
        if has_inner_space:
            self._report_nonstandard(token, _space_inside_note(token))
        elif not parsed.nonstandard:
            plain_note_cache(defaults).add(token.text, parsed.note)

    def _note_with(self, token: Token, track: TrackBuilder, defaults: NoteDefaults) -> object:
        """Return what a token would be with other defaults, or None if it is no note."""
        if self.pitches:
            defaults = self.pitches.defaults_for(track, defaults)
        if track.tied_ticks:  # a tie has the style of its first piece
            defaults = defaults._replace(s="n")
        read = read_chord if CHORD_OR_DRUM.search(token.normalized) else read_note
        with suppress(TokenError, NoDefaultLength):
            return read(token.normalized, defaults)
        return None

    def _handle_bad_note(self, token: Token, error: TokenError, track: TrackBuilder) -> None:
        """Report the error, unless the song was merely cut off or ends in a full stop."""
        is_last = token.offset <= self._last_token_end <= token.end
        if is_last and _CUT_OFF_NOTE.fullmatch(token.normalized):
            what = f"a last note cut off after {quoted(token.normalized)}"
            self._report_nonstandard(token, Nonstandard(what, outcome="dropped"))
        elif is_last and _FULL_STOP.search(token.text.strip()):
            self._report_nonstandard(token, Nonstandard("a full stop after the song", "remove it"))
            self._read_token(token._replace(text=token.text.rstrip()[:-1]), track)
        elif self._has_drums and (word := _unknown_word(token)):
            message = f"expected a note or a drum's name, not {quoted(word)}"
            self.report.error(
                token.offset_of(token.normalized.index(word)), message, DRUM_NAMES_HINT
            )
        else:
            self._report_error(token, error)

    @cached_property
    def _has_drums(self) -> bool:
        """Whether the song mentions drums at all, so that a strange word may be meant as one."""
        return "drums" in self.report.text

    def _apply_setting_among_notes(self, token: Token, track: TrackBuilder) -> None:
        key, value, _ = self._parse_setting(token, in_header=False)
        if value is None:
            return
        if key in ("f", "v", "l"):
            message = f"'{key}' cannot change between notes"
            self.report.error(token.offset_of(), message, "move it to the settings")
            return
        self._report_nonstandard(token, _SETTING_BETWEEN_NOTES)
        if key == "key" or (value if key == "reset" else key) in PITCH_SETTINGS:
            self._change_pitches(key, value, token, track)
        elif key == TEMPO:
            self._change_tempo(Change(0, TEMPO, value), token, track)
        elif key == "change" and value.key == TEMPO:
            self._change_tempo(value, token, track)
        elif key == "change":
            track.add_change(value, token)
        elif key == "track":
            track.change_settings(value)
            for name, number in settings_that_are_set(value).items() if self._may_move else ():
                track.add_step(name, number, token)
        elif key == "reset":
            track.reset_setting(value)
            if self._may_move:
                track.add_step(value, None, token)
        else:
            if key == "s" and value != self._defaults.s:
                track.warn_if_in_tie(key, token)
            if key == "o" and self.pitches:  # in its own track, it wins over `octave=`
                track.pitch_settings["octave"] = None
            if self._has_tracks_and_blocks:
                self._carry_over = self._carry_over or CarryOver(self._defaults, self.report)
                self._carry_over.record(key, value, token, track.index)
            self._defaults = _with_default(self._defaults, key, value)

    def _change_pitches(self, key: str, value: Any, token: Token, track: TrackBuilder) -> None:
        if self._dialect == "pttl":  # its slots are not read track by track
            self.report.warn(
                token.offset_of(), "PTTL has this only among the song's settings: ignored"
            )
            return
        pitches = self._needed_pitches()
        if key == "key":
            value = value._replace(tick=track.ticks)
            other_track, other = self._keys_by_tick.get(track.ticks, (track, value))
            self._keys_by_tick[track.ticks] = track, value
            if other_track is not track and other != value:
                message = (
                    f"another track sets key={name_of_key(other)} at this moment: this one is used"
                )
                self.report.warn(token.offset_of(), message, "all tracks share one key")
            pitches.add_key(value)
        elif key == "reset":
            track.pitch_settings.pop(value, None)
        else:
            if key == "transpose":
                track.warn_if_in_tie(key, token)
            track.pitch_settings[key] = value

    @cached_property
    def _has_tracks_and_blocks(self) -> bool:
        """Whether the song has several of each, so that a default can reach an earlier track."""
        return "|" in self.text and ";" in self.text

    @cached_property
    def _may_move(self) -> bool:
        """Whether any track setting can need a curve. If not, recording them would waste time."""
        return bool(_MOVING_SETTING.search(self.report.text))

    def _change_tempo(self, change: Change, token: Token, track: TrackBuilder) -> None:
        tick = track.ticks
        self.tempo_changes.append((Change(tick, *change[1:]), track))
        track.await_note(change, token)
        other_track, other, other_token = self._tempos_by_tick.get(tick, (track, change, token))
        self._tempos_by_tick[tick] = track, change, token
        # In PTTL each slot is read as a track of its own, so its ticks say nothing yet.
        if other_track is not track and other != change and self._dialect != "pttl":
            theirs, ours = other_token.normalized, token.normalized
            message = f"another track sets {theirs:.40} at this moment: {ours:.40} is used"
            self.report.warn(token.offset_of(), message, "all tracks share one tempo")

    def _parse_setting(self, token: Token, in_header: bool) -> Setting:
        """Parse a setting and report its problems. After an error, its value is None."""
        try:
            setting = read_setting(token.normalized)
        except TokenError as error:
            is_default_length = in_header and _NUMERIC_DEFAULT_LENGTH.fullmatch(token.normalized)
            if is_default_length and not self.report.strict:
                self._bad_default_length = _BadToken(token, error)
                return Setting("d", 0)
            self._report_error(token, error)
            return Setting("", None)
        if setting.key == "key" and setting.value:
            self._warn_if_key_is_ambiguous(token, setting.value, in_header)
        for nonstandard in setting.nonstandard:
            if setting.value is None and _SPACE_IN_VALUE.search(token.text):
                nonstandard = nonstandard._replace(hint="is a comma missing?")
            self._report_nonstandard(token, nonstandard)
        return setting

    def _warn_if_key_is_ambiguous(self, token: Token, key: KeySignature, in_header: bool) -> None:
        """Warn of `key=EbM`, which may mean major, and `key=E b`, whose b may be a note."""
        name = token.text.partition("=")[2].strip()
        if name.endswith("M"):
            message = f"case does not matter, so this key is {name_of_key(key)}, a minor key"
            self.report.warn(token.offset_of(), message, "for a major key, leave out the M")
        if not in_header and _AMBIGUOUS_SPACE.search(name):
            message = f"white space inside a key: read as {name_of_key(key)}"
            self.report.warn(token.offset_of(), message, "is a comma missing?")

    def _report_bad_default_length(self) -> None:
        """Report the bad `d=` as an error, and assume `d=4` so that the rest can be checked."""
        if bad := self._bad_default_length:
            self._report_error(bad.token, bad.error)
        self._bad_default_length = None
        self._defaults = self._defaults._replace(d=4)

    def _report_nonstandard(self, token: Token, nonstandard: Nonstandard) -> None:
        """Report every occurrence in strict mode. Otherwise give each warning once in a song."""
        what, hint, outcome = nonstandard
        if outcome == READ_AS_TRIPLET and self._dialect != "rtttl":
            outcome = ""  # in a ringtone it may be a typing error, but here it is ordinary music
        if self.report.strict or (outcome and nonstandard not in self._already_warned):
            self._already_warned.add(nonstandard)
            self.report.nonstandard(token.offset_of(), what, hint, outcome)

    def _report_error(self, token: Token, error: TokenError) -> None:
        self.report.error(token.offset_of(error.index), error.message, error.hint)

    def _report_spare_comma(self, blank_token: Token, tokens: list[Token]) -> None:
        if blank_token is not tokens[-1]:
            hint = "is something missing?"
            self.report.nonstandard(blank_token.end, "a doubled comma", hint, outcome="ignored")
        elif len(tokens) > 1:
            self.report.nonstandard(blank_token.offset - 1, "a trailing comma", "remove it")


@lru_cache(maxsize=256)  # a look-up is much faster than `_replace`
def _with_default(defaults: NoteDefaults, key: str, value: Any) -> NoteDefaults:
    return defaults._replace(**{key: value})


def _unknown_word(token: Token) -> str | None:
    """Return the first word in a token that does not even begin with a drum's name, if any."""
    words = _WORD.findall(token.normalized)
    return next((word for word in words if not word.startswith(tuple(DRUM_NAMES))), None)


def _space_inside_note(token: Token) -> Nonstandard:
    """Describe white space inside a note. It gets a warning only if a comma may be missing."""
    what = "white space inside a note"
    note = quoted(token.normalized)
    if _AMBIGUOUS_SPACE.search(token.text.strip()):
        return Nonstandard(what, "is a comma missing?", outcome=f"read as one note, {note}")
    return Nonstandard(what, f"write {note}")
