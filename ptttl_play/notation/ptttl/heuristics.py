"""Telling at a glance what looks like notes or a comment. Reading them properly comes later."""

from __future__ import annotations

import re

SEPARATORS = ",|;"

_NOTE_OR_SETTING = re.compile(
    r"\[*(?:%?[\d.]*[#\u266f]?[a-hp][-#b_\u266f\u266d]?[\d.#_]*(?:[v>@^~][-\w.#>@^~]*)?"
    r"|[a-z_]+=[-+\w.]+|s[ncs])(?:\]\d*)*|(?:\]\d*)+|\[+",
    re.I,
)
_SEPARATOR = re.compile(f"[{SEPARATORS}]")
_WRAPPED_SHARP = re.compile(r"#[a-h]?[.\d]*(?:[v>@~\]][^\s,|;]*)?\s*(?:[,|;].*)?", re.I)
_GLANCE = 400  # characters


def is_note(token: str) -> bool:
    """Or a setting, which may stand among the notes."""
    return len(token) < _GLANCE and bool(_NOTE_OR_SETTING.fullmatch("".join(token.split())))


def tokens_of(line: str) -> list[str]:
    """The first of them, up to any comment."""
    return [token for token in _SEPARATOR.split(line[:_GLANCE].partition("/")[0]) if token.strip()]


def is_mostly_notes(line: str, at_least: int = 0) -> bool:
    """Whether half of its tokens are notes or settings, and `at_least` of them are notes."""
    tokens = tokens_of(line)
    good = [token for token in tokens if is_note(token)]
    note_count = sum("=" not in token for token in good)
    return bool(good) and 2 * len(good) >= len(tokens) and note_count >= at_least


def may_be_wrapped_sharp(line: str) -> bool:
    """Whether a line could be the rest of a wrapped note, as `#5,8e` is and `#, so on` is not."""
    if not _WRAPPED_SHARP.fullmatch(line):
        return False
    later = tokens_of(line)[1:]
    return not later or is_note(later[0]) or later[0].strip().isdigit()


def is_comment(line: str, notes_above: str = "") -> bool:
    """A line that begins with # is not one if it goes on with the note that ends the line above."""
    if line[0] == "#" and notes_above and notes_above[-1].lower() in "abcdefgh.0123456789":
        note = _SEPARATOR.split(notes_above[-40:].rpartition(":")[2])[-1] + tokens_of(line)[0]
        return not (may_be_wrapped_sharp(line) and (is_note(note) or note[:-1].isdigit()))
    return line[0] in "/#!"
