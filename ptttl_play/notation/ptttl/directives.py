"""List the directives, which are the `//@` comments of a song, and apply them to its notes.

A new directive is a row in `DIRECTIVES`. One that we do not know, or that has a bad value, is
ignored. Its text is stored in `Song.unknown_directives`, so that writing the song does not lose it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from ...model.song import Song
from ...model.unchecked import unchecked_replace
from ..report import Report, quoted
from .blocks import BlockLog
from .builder import TrackBuilder
from .form import Form, SectionMarks
from .meters import MeterDirectives
from .patterns import check_pattern
from .song_text import Comment
from .tokens import BadValue, Token
from .track_directive import TrackDirectives


class _Draft:
    """A song while its directives are read. Its `meters`, `form` and `tracks` are applied last."""

    def __init__(
        self,
        song: Song,
        written: list[TrackBuilder],
        log: BlockLog,
        marks: SectionMarks,
        report: Report,
    ) -> None:
        self.song = unchecked_replace(song, sections=marks.finish(song.ticks))
        self.ignored: list[str] = []
        self.meters = MeterDirectives(log, report, self.ignored)
        self.form = Form(marks, report, self.ignored)
        self.tracks = TrackDirectives(song.tracks, written, report, self.ignored, song.dialect)
        self.pattern_names: set[str] = set()


class Directive(NamedTuple):
    """How one kind of directive is read and written.

    Attributes:
        read: Takes the draft, the directive's name and the words after it. It changes the draft,
            or raises a BadValue.
        write: Returns the words that a song needs after the name, or "" if it needs no such
            directive. It is None where that depends on how the notes are laid out, which
            writing/directives.py knows.
    """

    read: Callable[[_Draft, Token, list[Token]], None]
    write: Callable[[Song], str] | None = None


def _read_mix(draft: _Draft, name: Token, arguments: list[Token]) -> None:
    if [word.normalized for word in arguments] != ["midi"]:
        raise BadValue(name, "expected midi after mix")
    draft.song = unchecked_replace(draft.song, midi_mix=True)


def _read_play(draft: _Draft, name: Token, arguments: list[Token]) -> None:
    if [word.normalized for word in arguments] != ["once"]:
        raise BadValue(name, "expected once after play")
    draft.song = unchecked_replace(draft.song, plays_once=True)


DIRECTIVES = {
    "loop": Directive(lambda draft, *words: draft.form.read_loop(*words)),
    "meter": Directive(lambda draft, *words: draft.meters.read_meter(*words)),
    "mix": Directive(_read_mix, lambda song: "midi" if song.midi_mix else ""),
    "order": Directive(lambda draft, *words: draft.form.read_order(*words)),
    "pattern": Directive(lambda draft, *words: check_pattern(draft.pattern_names, *words)),
    "pickup": Directive(lambda draft, *words: draft.meters.read_pickup(*words)),
    "play": Directive(_read_play, lambda song: "once" if song.plays_once else ""),
    "section": Directive(lambda draft, *words: draft.form.read_section(*words)),
    "stay": Directive(lambda draft, *words: draft.form.read_stay(*words)),
    "swing": Directive(lambda draft, *words: draft.form.read_swing(*words)),
    "track": Directive(lambda draft, *words: draft.tracks.read(*words)),
}
DIRECTIVE_NAME = rf"(?:{'|'.join(DIRECTIVES)})\b"  # a pattern for any of the names

# A comment that was probably meant as a directive.
# Accepts `// @ loop 4` and `#@track 1`. Refuses `// @sam` and `// loop 4`.
_MISTYPED_DIRECTIVE = re.compile(rf"(?://\s+@|/@|///+@|#\s*@)\s*{DIRECTIVE_NAME}", re.I)


def apply_directives(
    song: Song,
    written: list[TrackBuilder],
    log: BlockLog,
    comments: list[Comment],
    marks: SectionMarks,
    report: Report,
) -> Song:
    """Return the song with the directives among `comments` applied, and report any problems.

    `written` are the tracks that the song was made from, `log` has its blocks, and `marks` has its
    sections.
    """
    draft = _Draft(song, written, log, marks, report)
    for comment in comments:
        if comment.is_directive:
            _read_directive(comment, draft, report)
        elif _MISTYPED_DIRECTIVE.match(comment.text):
            hint = "a directive begins with //@, with no space before the @"
            report.warn(comment.offset, "this is read as a plain comment", hint)
    draft.tracks.check_drum_names()
    song = unchecked_replace(draft.song, tracks=draft.tracks.finish(draft.song.midi_mix))
    song = draft.meters.applied_to(song)
    song = draft.form.applied_to(song)
    return unchecked_replace(song, unknown_directives=tuple(draft.ignored))


def _read_directive(comment: Comment, draft: _Draft, report: Report) -> None:
    if comment.kind not in DIRECTIVES:
        message = f"unknown directive {quoted(comment.kind)}: ignored"
        hint = f"try {', '.join(DIRECTIVES)}"
        if comment.kind.partition("=")[0] == "key":
            hint = "put it among the settings, as in d=4,key=Eb"
        report.warn(comment.offset, message, hint)
        draft.ignored.append(comment.body)
        return
    name, *arguments = comment.words
    try:
        DIRECTIVES[comment.kind].read(draft, name, arguments)
    except BadValue as error:
        report.bad_value(error.offset, str(error), error.hint)
        draft.ignored.append(comment.body)
