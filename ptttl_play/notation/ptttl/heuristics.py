"""Guess whether a piece of text is notes or a comment, without parsing it.

A line that begins with "#" may be either, as a mailer may have wrapped a note before its sharp.
"""

from __future__ import annotations

import re

from .grammar import LETTER, MODIFIER_SIGNS, NOTE_OR_SETTING

SEPARATORS = ",|;"  # between notes, tracks and blocks
COMMENT_MARKS = "/#!"  # a line that begins with one of these is a comment

# A guess looks no further into a line than this, so that reading takes linear time.
MAX_GUESS_CHARS = 400

_MAX_TOKEN_CHARS = 40  # far more than a real note has
_CHARS_BEFORE_A_SHARP = "abcdefgh.0123456789"

# Accepts `#5,8e` and `#`. Refuses `#1 Hit` and `# verse`.
_WRAPPED_SHARP = re.compile(
    rf"""
    \# {LETTER}? [.\d]*             # the sharp, then the note's letter, octave and dots
    (?: [{MODIFIER_SIGNS}\]] [^\s,|;]* )?   # modifiers, or the end of a repeat
    \s* (?: [,|;] .* )?             # more notes
    """,
    re.I | re.VERBOSE,
)
_SEPARATOR = re.compile(f"[{SEPARATORS}]")


def is_note(token: str) -> bool:
    """Return whether a token looks like a note, or like a setting, which may stand among notes."""
    if len(token) >= MAX_GUESS_CHARS:
        return False
    return bool(NOTE_OR_SETTING.fullmatch("".join(token.split())))


def first_tokens(line: str) -> list[str]:
    """Split the start of a line at its separators, leaving out blank tokens and any comment."""
    before_comment = line[:MAX_GUESS_CHARS].partition("/")[0]
    return [token for token in _SEPARATOR.split(before_comment) if token.strip()]


def last_token(line: str) -> str:
    """Return what follows the last separator or colon of a line, which may be nothing."""
    return _SEPARATOR.split(line[-_MAX_TOKEN_CHARS:].rpartition(":")[2])[-1]


def is_mostly_notes(line: str, min_notes: int = 0) -> bool:
    """Return whether at least half of a line's first tokens are notes or settings.

    `c,8x` passes, and `so,a,tune` does not. Settings with an "=" do not count towards `min_notes`.
    """
    tokens = first_tokens(line)
    plausible = [token for token in tokens if is_note(token)]
    note_count = sum("=" not in token for token in plausible)
    return bool(plausible) and 2 * len(plausible) >= len(tokens) and note_count >= min_notes


def may_be_wrapped_sharp(line: str) -> bool:
    """Return whether a line could be the rest of a note that was wrapped just before its "#".

    `#5,8e` could be, and `#, so on` could not.
    """
    if not _WRAPPED_SHARP.fullmatch(line):
        return False
    later = first_tokens(line)[1:]
    return not later or is_note(later[0]) or later[0].strip().isdigit()


def is_comment(line: str, notes_above: str = "") -> bool:
    """Return whether a line, given without its indentation, is a comment.

    `notes_above` is the line before it. A line that begins with "#" is no comment if it completes
    the last note there: `#5,8e` is notes below `4a,8c`, but a comment below `4a,8c,`.
    """
    if line[0] == "#" and notes_above and notes_above[-1].lower() in _CHARS_BEFORE_A_SHARP:
        joined = last_token(notes_above) + first_tokens(line)[0]
        completes_note = is_note(joined) or joined[:-1].isdigit()  # such as the `8#` of `8#c`
        return not (may_be_wrapped_sharp(line) and completes_note)
    return line[0] in COMMENT_MARKS
