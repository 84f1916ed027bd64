"""Writing the `//@` comments, and the track settings in them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..model.errors import printable
from ..model.instrument import Wave, settings_that_are_set
from ..model.limits import METERS
from ..model.song import TICKS_PER_BEAT, Song
from .lines import Line
from .spelling import Warn, format_number


def directives(song: Song, lines: list[Line], warn: Warn) -> Iterator[str]:
    if song.loop_tick:
        yield f"//@ loop {format_number(round(float(song.loop_tick / TICKS_PER_BEAT), 9))}"
    if song.meter != 4:
        yield f"//@ meter {format_number(min(max(song.meter, METERS[0]), METERS[1]))}"
    if song.midi_mix:
        yield "//@ mix midi"
    for number, line in enumerate(lines, 1):
        settings = settings_that_are_set(line.track.instrument).items()
        words = [setting(key, value, warn, ",") for key, value in settings]
        if line.joins is not None:
            words = [f"joins={line.joins + 1}"]
        elif name := printable(line.track.name or "").replace('"', "'"):
            words.insert(0, f'name="{name}"' if " " in name else f"name={name}")
        if words:
            yield f"//@ track {number} {' '.join(words)}"
    yield from (f"//@ {printable(line)}" for line in song.unknown_directives)


def setting(key: str, value: Any, warn: Warn, separator: str = "+") -> str:
    if isinstance(value, Wave):
        if any(harmonic.imag for harmonic in value.harmonics):
            warn("a wave of your own is written without the phases of its harmonics")
        value = tuple(abs(each) if each.imag else each.real for each in value.harmonics)
    if isinstance(value, str):
        return f"{key}={value}"
    numbers = [
        format_number(round(each, 9)) for each in (value if isinstance(value, tuple) else [value])
    ]
    return f"{key}={separator.join(numbers).replace('+-', '-')}"
