"""The `//@` comments that give a song its loop, meter and instruments."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..errors import in_range, printable
from ..instrument import RANGES, WHOLE_NUMBERS, Instrument, Wave, settings_of
from ..song import MAX_NAME, TICKS_PER_BEAT, Song, Track
from .report import Report, quoted

_WORD = re.compile(r'(?:[^\s"]+|"[^"]*"?)+')


def apply_directives(song: Song, directives: list[tuple[int, str]], report: Report) -> Song:
    tracks, unknown, length = list(song.tracks), [], song.ticks
    changes: dict[str, Any] = {}
    for start, comment in directives:
        words = [(start + word.start(), word[0]) for word in _WORD.finditer(comment, 3)]
        words = words[: next((i for i, (_, w) in enumerate(words) if w[0] == "/"), None)]
        kind = words[0][1].lower() if words else ""
        if kind not in ("loop", "meter", "track"):
            report.warn(
                start, f"unknown directive {quoted(kind)}: ignored", "try loop, meter, track"
            )
            unknown.append(comment[3:].strip())
            continue
        at, text = words[1] if len(words) > 1 else (words[0][0] + len(kind), "")
        try:
            number = _number(kind, text, whole=kind == "track")
            if kind == "track":
                if not 1 <= number <= len(tracks):
                    report.warn(at, f"no track {number}: the song has 1 to {len(tracks)}; ignored")
                    unknown.append(comment[3:].strip())
                    continue
                index = int(number) - 1
                tracks[index], ignored = _set_track(tracks[index], words[2:], report)
                unknown += [f"track {number} {word}" for word in ignored]
            elif len(words) > 2:
                report.error(words[2][0], f"expected nothing more after the {kind}'s number")
            elif kind == "meter":
                changes["meter"] = in_range("meter", number, 0.25, 256)
            elif 0 <= (tick := round(number * TICKS_PER_BEAT)) < length or report.failed:
                changes["loop_tick"] = tick
            else:
                beats = length / TICKS_PER_BEAT
                raise ValueError(f"the loop must start from beat 0 and before the end, {beats:g}")
        except ValueError as error:
            report.error(at, str(error))
    return replace(song, tracks=tuple(tracks), unknown_directives=tuple(unknown), **changes)


def _set_track(
    track: Track, words: list[tuple[int, str]], report: Report
) -> tuple[Track, list[str]]:
    ignored = []
    for at, word in words:
        key, _, text = word.partition("=")
        key, text = key.lower(), text.strip('"')
        value: Any
        try:
            if key == "name":
                if not 0 < len(text) <= MAX_NAME:
                    raise ValueError(f"a track's name must have 1 to {MAX_NAME} characters")
                track = replace(track, name=text)
                continue
            if key == "wave":
                value = _wave(text.lower())
            elif key in RANGES:
                value = _number(key, text, whole=key in WHOLE_NUMBERS)
            else:
                known = ", ".join(["name", "wave", *RANGES])
                report.warn(at, f"unknown track setting {quoted(key)}: ignored", f"try {known}")
                ignored.append(word)
                continue
            track = replace(track, instrument=track.instrument | Instrument(**{key: value}))
        except ValueError as error:
            report.error(at, str(error))
    return track, ignored


def _number(what: str, text: str, whole: bool = False) -> float:
    if not re.fullmatch(
        r"[0-9]{1,9}" if whole else r"[-+]?(?:\d{1,9}\.?\d{0,20}|\.\d{1,20})", text
    ):
        raise ValueError(f"expected a {'whole ' * whole}number for {what}, not {quoted(text)}")
    return int(float(text)) if float(text).is_integer() else float(text)


def _wave(text: str) -> str | Wave:
    if text[:1].isalpha():
        return text
    return Wave.from_harmonics(_number("a harmonic", part) for part in text.split(","))


def decimal(value: float) -> str:
    """A number as notation writes it: every digit, and never an exponent."""
    from decimal import Decimal

    return f"{Decimal(repr(float(value))):f}".removesuffix(".0")


def write_directives(song: Song) -> Iterator[str]:
    if song.loop_tick:
        yield f"//@ loop {decimal(song.loop_tick / TICKS_PER_BEAT)}"
    if song.meter != 4:
        yield f"//@ meter {decimal(min(max(song.meter, 0.25), 256))}"
    for number, track in enumerate(song.tracks, 1):
        words = []
        if name := printable(track.name or "").replace('"', "'"):
            words.append(f'name="{name}"' if " " in name else f"name={name}")
        for key, value in settings_of(track.instrument).items():
            if isinstance(value, Wave):
                value = ",".join(
                    decimal(round(h.real if not h.imag else abs(h), 9)) for h in value[0]
                )
            elif isinstance(value, float):
                value = decimal(round(value, 9))
            words.append(f"{key}={value}")
        if words:
            yield f"//@ track {number} {' '.join(words)}"
    yield from (f"//@ {printable(line)}" for line in song.unknown_directives)
