"""Unwrap the songs in URLs and in the `rtttl` command of the ESPEasy firmware.

Networked doorbells and buzzers are sent their tunes in these forms, and people copy them from
there.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from urllib.parse import unquote

from ..notation.text import BOUNDARY, FILLER, blank

# Matches `http://bell.local/play` and, as the end of a link, `?tune=x`, but not `why? tune=x`.
_LINK = re.compile(rf"""(?:https?://|\?\w+=)[^\s"'<>{BOUNDARY}]+""")
# What separates the parts of a link. Matches `&tune=` and `/`, but not `,o=`.
_LINK_PUNCTUATION = re.compile(r"[?&]\w+=|[/?&]")
# Matches `%3A%20`, but not `%zz`.
_PERCENT_ENCODED = re.compile(r"(?:%[0-9a-f]{2})+", re.I)
# An encoded `#` outside a link. Matches in `f%23`, but not in `c,%23f`, a length in ticks.
_ENCODED_SHARP = re.compile(r"(?<=[a-hA-H.])%23(?![0-9]{2})")

# Matches `rtttl,5:d=8,o=5:f-` and `rtttl d=8,o=5:f`, but not `rtttl is a format`.
_COMMAND = re.compile(
    rf"""
    (?P<command> \brtttl (?:[, ][ ]?[0-9]{{1,2}})? )  # the number is the buzzer's pin
    (?P<separator> [, ](?=[dob]=) | (?=[,:]) )        # empty, unless the settings follow at once
    (?P<song> [^\n{BOUNDARY}]* )
    """,
    re.I | re.VERBOSE,
)
# ESPEasy accepts a comma in place of the colon after the settings.
# Matches the start of `:d=8,o=5,b=90,c,e`, but not of `:d=8,o=5,b=90:c,e`.
_COMMA_AFTER_SETTINGS = re.compile(r"^([:,]?(?:[dob]=\d+,){0,2}[dob]=\d+),(?=[^=:]+$)")
# ESPEasy accepts `-` for a sharp, as `#` cannot stand in a link.
# Matches in `8f-5,`, but not in `:a-team`.
_DASH_AS_SHARP = re.compile(r"(?<=[\d,:][a-hA-H])-(?=[\d.]*(?:,|\s|$))")


def unwrap(text: str, may_hold_song: Callable[[str], object]) -> str:
    """Return `text` with its links decoded, and the songs of `rtttl` commands as plain RTTTL.

    A link is left as it is unless `may_hold_song` is true for one of its parts.
    """

    def unwrap_link(link: re.Match[str]) -> str:
        separated = blank(_LINK_PUNCTUATION, link[0], BOUNDARY)
        decoded = _PERCENT_ENCODED.sub(_percent_decoded, separated)
        parts = decoded.replace(FILLER, "").split(BOUNDARY)
        return decoded if any(map(may_hold_song, parts)) else link[0]

    if "://" in text or "?" in text:
        text = _LINK.sub(unwrap_link, text)
    if "%23" in text:
        text = _ENCODED_SHARP.sub("#".rjust(len("%23"), FILLER), text)
    if "rtttl" in text.lower():
        text = _COMMAND.sub(_unwrap_command, text)
    return text


def _percent_decoded(encoded: re.Match[str]) -> str:
    return unquote(encoded[0]).rjust(len(encoded[0]), FILLER)


def _unwrap_command(line: re.Match[str]) -> str:
    song = _DASH_AS_SHARP.sub("#", line["song"])
    song = _COMMA_AFTER_SETTINGS.sub(r"\1:", song, count=1)
    return line["command"] + BOUNDARY * len(line["separator"]) + song
