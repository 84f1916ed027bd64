"""Taking songs out of links and out of the commands that a firmware takes."""

from __future__ import annotations

import re
from collections.abc import Callable
from urllib.parse import unquote

from .base import BOUNDARY, FILLER, blank

# Such as http://bell.local/play?tune=..., or only its end from the question mark.
_LINK = re.compile(rf"""(?:https?://|\?\w+=)[^\s"'<>{BOUNDARY}]+""")
_LINK_PUNCTUATION = re.compile(r"[?&]\w+=|[/?&]")
_ENCODED = re.compile(r"(?:%[0-9a-f]{2})+", re.I)
_ENCODED_SHARP = re.compile(r"(?<=[a-hA-H.])%23(?![0-9]{2})")  # f%23, but not the length in %23f

# ESPEasy's `rtttl,5:d=8,o=5:f-`, where 5 is a pin. It takes - for a sharp, which suits links.
_COMMAND = re.compile(
    rf"(?P<command>\brtttl(?:[, ] ?[0-9]{{1,2}})?)(?P<end>[, ](?=[dob]=)|(?=[,:]))"
    rf"(?P<song>[^\n{BOUNDARY}]*)",
    re.I,
)
# It also takes a comma for the second colon, as in `rtttl,5:d=8,o=5,b=90,c,e`.
_COMMA_AFTER_SETTINGS = re.compile(r"^([:,]?(?:[dob]=\d+,){0,2}[dob]=\d+),(?=[^=:]+$)")
_DASH_AS_SHARP = re.compile(r"(?<=[\d,:][a-hA-H])-(?=[\d.]*(?:,|\s|$))")


def unwrap(text: str, may_hold_song: Callable[[str], object]) -> str:
    """Return `text` with its links decoded, and with a boundary between a command and its song."""

    def opened(link: re.Match[str]) -> str:
        parts = blank(_LINK_PUNCTUATION, link[0], BOUNDARY)
        plain = _ENCODED.sub(_decoded, parts)
        has_song = any(may_hold_song(part) for part in plain.replace(FILLER, "").split(BOUNDARY))
        return plain if has_song else link[0]

    if "://" in text or "?" in text:
        text = _LINK.sub(opened, text)
    if "%23" in text:
        text = _ENCODED_SHARP.sub("#".rjust(3, FILLER), text)
    return _COMMAND.sub(_without_command, text) if "rtttl" in text.lower() else text


def _decoded(encoded: re.Match[str]) -> str:
    return unquote(encoded[0]).rjust(len(encoded[0]), FILLER)


def _without_command(line: re.Match[str]) -> str:
    song = _DASH_AS_SHARP.sub("#", line["song"])
    song = _COMMA_AFTER_SETTINGS.sub(r"\1:", song, count=1)
    return line["command"] + BOUNDARY * len(line["end"]) + song
