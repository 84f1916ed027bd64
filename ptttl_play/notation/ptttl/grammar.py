"""State the grammar of a note and of a setting, as regular expressions.

    8c#5.v@50    a length, a letter, an accidental, an octave, a dot, and two modifiers

The parser builds on these patterns, and so does the code that only recognizes notes. All are for
text in lower case.

To add a modifier, give it a row in `MODIFIERS`, and its meaning in `read_note` (notes.py). Chords,
error hints, strict mode and the choice of dialect then know of it. Its sign must not be one that
begins a comment (`/`, `#` or `!`). builder.py decides what becomes of it in a tie.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from ...model.drums import DRUM_PATTERN
from ...model.note import STYLES

# A length is a divisor of a whole note: 4 is a quarter note, and 12 an eighth of a triplet.
STANDARD_LENGTHS = (1, 2, 4, 8, 16, 32)  # those of RTTTL's specification
TRIPLET_LENGTHS = (3, 6, 12, 24, 48)

# Numbers with no sign. Both accept `120` and `92.5`, and refuse `.5` and `1e3`.
NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,20})?"
HERTZ = r"[0-9]+(?:\.[0-9]+)?"

LETTER = "[a-h]"  # `h` is the German name for `b`
LETTER_OR_REST = "[a-hp]"
ACCIDENTAL = "[#b_]"  # sharp, flat, or either: dialect.py decides what `_` means in a song
_OR_NATURAL = "[#b_n]"  # `n` undoes the key's accidental
HIGHEST_OCTAVE = 8
OCTAVE = f"[0-{HIGHEST_OCTAVE}]"
PITCH = f"{LETTER}{_OR_NATURAL}?{OCTAVE}?"  # such as `c`, `eb` or `g#5`
_CENTS = rf"(?:\^(?P<cents>[-+]?{NUMBER}))?"

# A note up to its modifiers. People put the dot and the sharp in several places, so each place has
# a group. Every part is optional, so that the end of the match shows where a bad token goes wrong.
# It matches all of `8c#5.`, `8.#c5` and `%250a^-25`, but only the `8` of `8x`.
NOTE = re.compile(
    rf"""
    (?: %(?P<ticks>{NUMBER}) | (?P<length>[0-9]*) )
    (?P<early_dot>\.*) (?P<early_sharp>\#?)
    (?:
        (?P<letter>{LETTER_OR_REST}) (?P<accidental>{_OR_NATURAL}|-|) (?P<dot>\.*)
        (?P<octave>[0-9]?) (?P<late_accidental>[#_]?) (?P<late_dot>\.*)
        {_CENTS}
    )?
    """,
    re.VERBOSE,
)


class Modifier(NamedTuple):
    """Something that may follow a note's pitch.

    Attributes:
        name: What messages call it.
        pattern: Matches it, from its sign on.
        hint: How to write it, for the error about a malformed one. It is "" if it is only a sign.
        is_standard: Whether PTTTL's specification has it. Strict mode refuses the others.
    """

    name: str
    pattern: re.Pattern[str]
    hint: str = ""
    is_standard: bool = False


# The modifiers, by the sign that begins them. A note may have each once, in any order.
MODIFIERS = {
    "v": Modifier(
        name="a vibrato",  # `v`, `v7` or `v7-10`, but not `v-10`
        pattern=re.compile(rf"v(?:(?P<rate>{HERTZ})(?:-(?P<depth>{HERTZ}))?)?"),
        hint="write v, v7 or v7-10",
        is_standard=True,
    ),
    ">": Modifier(
        name="a slide",  # `>a` or `>c#6.`, but not `>p`. A dot here lengthens the note that slides.
        pattern=re.compile(
            rf">(?P<letter>{LETTER})(?P<accidental>{_OR_NATURAL}?)(?P<octave>{OCTAVE}?)"
            rf"{_CENTS}(?P<dot>\.{{0,2}})"
        ),
        hint="write a5>a4, or for a setting, volume=0.2>1",
    ),
    "@": Modifier(
        name="a level",  # the loudness in percent: `@50`, but not `@`
        pattern=re.compile(rf"@(?P<percent>{NUMBER})"),
        hint="write a@50, from 0 to 100",
    ),
    "~": Modifier(name="a tie", pattern=re.compile("~")),
}
MODIFIER_SIGNS = re.escape("".join(MODIFIERS))  # for use between square brackets

_STYLE = f"[{''.join(STYLES)}]"
CONTROLLER_KEY = "cc[0-9]{1,9}"  # such as `cc74`. model/controllers.py checks the number.
_SWEEP_BEATS = r"\(\s*[\d.]+\s*\)"  # the `(8)` of `b=112>60(8)`
# What may follow an "=". Accepts `sine`, `0+4` and `-1>1(8)`. Refuses `f(4)`.
SETTING_VALUE = rf"[-+#\w.]+(?:>[-+\w.]*(?:{_SWEEP_BEATS})?)?"
# A sweep from its ">" on. Finds `>-1(8)` in `pan=1>-1(8)`, and nothing in `a5>a4` or `x>1`.
SWEEP_END = re.compile(rf">(?<=[\d.\s]>)\s*[-+]?[\d.]+(?:\s*{_SWEEP_BEATS})?")
# A setting. Accepts `d=4`, `cc74=20`, `b100` and `sc`. Refuses `q100` and `=4`.
SETTING = re.compile(
    rf"""
    (?P<key> {CONTROLLER_KEY} | [a-z][a-z_]* ) = (?P<value> .* )
    | (?P<short_key> [doblfv](?=[0-9]) | s(?={_STYLE}$) ) (?P<short_value> .* )    # without "="
    """,
    re.S | re.VERBOSE,
)

# The two patterns below only recognize, and ignore case. They accept more than the parser does, so
# that a song with a mistake in it is still taken for a song, and gets a proper error.

# The start of a list of settings. Accepts `d=4`, `cc7=90` and `b100,`. Refuses `8c,` and `b5`.
SETTING_START = re.compile(
    rf"\s*(?:(?:[a-z_]{{1,20}}|{CONTROLLER_KEY})\s*=|[dob]\d+\s*[,:;])", re.I
)
# Accepts `8c#5.`, `[a5>a4]2`, `c+e`, `hat`, `$riff` and `wave=sine`. Refuses `8x` and `bad`.
NOTE_OR_SETTING = re.compile(
    rf"""
    \[*                                     # repeats that open here
    (?:
        (?! an$ )                           # which is more often a word than a note
        %?[\d.]* [#\u266f]?                 # a length, and a sharp before the letter
        (?: {DRUM_PATTERN} | {LETTER_OR_REST} (?:{_OR_NATURAL}|[-\u266d-\u266f])? )
        [\d.#_]*                            # an octave and dots
        (?: \+ \d*                          # a chord's other pitches
            (?: (?: {DRUM_PATTERN} | {LETTER_OR_REST}{_OR_NATURAL}? ) [\d.]* )?
        )*
        (?: [{MODIFIER_SIGNS}^] [-+\w.#{MODIFIER_SIGNS}^]* )?   # cents and modifiers
      | (?: [a-z_]+ | {CONTROLLER_KEY} ) = {SETTING_VALUE}      # or a setting
      | \$ \w+                             # or a pattern
      | s{_STYLE}                           # or a style without its "="
    )
    (?: \]\d* )*                            # repeats that close here
    | (?: \]\d* )+ | \[+                    # or nothing but brackets
    """,
    re.I | re.VERBOSE,
)
