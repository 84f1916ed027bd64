"""Format a song's directives (the `//@` comments at its top) and its track settings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..editing.splicing import OrderEntry
from ..model.bars import Meter, continued
from ..model.errors import printable
from ..model.instrument import settings_that_are_set
from ..model.song import STRAIGHT, Song
from ..model.sweeps import OPEN_HZ, Change
from ..model.ticks import TICKS_PER_BEAT, Ticks
from ..model.wave import Wave
from ..notation.ptttl.directives import DIRECTIVES
from ..notation.ptttl.meters import format_meter
from ..notation.ptttl.tokens import format_number
from ..notation.text import Options
from ..search.reader import parse_one
from .folding import WrittenForm
from .lines import Line
from .spelling import Warn

_DECIMALS = 9  # rounding to this many hides the noise in a float's last digits
_MOST_DECIMALS = 20  # that the parser reads


def format_directives(song: Song, lines: list[Line], warn: Warn) -> Iterator[str]:
    """Yield the directives that a song needs, such as `//@ mix midi`. A default needs none.

    The controller changes of `lines` are written too, as the values with which each track begins.
    """
    if song.loop_tick:
        yield _format_loop([song.loop_tick])
    for name, directive in DIRECTIVES.items():
        if directive.write and (words := directive.write(song)):
            yield f"//@ {name} {words}"
    for number, line in enumerate(lines, start=1):
        if settings := _track_settings(line, warn):
            yield f"//@ track {number} {' '.join(settings)}"
    for text in song.unknown_directives:
        yield f"//@ {printable(text)}"


def with_ignored_directives_disabled(text: str, song: Song, warn: Warn) -> str:
    """Turn each directive that `song` ignores, but `text` would obey, into a plain comment.

    For example, `//@ loop 6` is past the end of four beats, but not once they are written twice.
    """
    if not song.unknown_directives:
        return text
    still_ignored = set(parse_one(text, Options(logs_dialect=False), path=None).unknown_directives)
    for directive in map(printable, song.unknown_directives):
        # The ignored directives are written last, so an earlier one like it is the song's own.
        before, found, after = text.rpartition(f"//@ {directive}\n")
        if found and directive not in still_ignored:
            warn(f"the ignored //@ {directive} would now take effect: it is written as a comment")
            text = f"{before}// {directive}\n{after}"
    return text


def format_form(form: WrittenForm) -> Iterator[str]:
    """Yield the directives for a song's order, loops and swing, where it needs them."""
    if form.order:
        yield f"//@ order {' '.join(_format_entry(entry, form) for entry in form.order)}"
    yield from map(_format_loop, form.loops)
    if form.swing != STRAIGHT:
        yield f"//@ swing {format_number(form.swing)}"


def format_meters(meters: Sequence[Meter]) -> dict[Ticks, list[str]]:
    """Return, by tick, the directives for meters and pickups. 4/4 throughout needs none."""
    by_tick: dict[Ticks, list[str]] = {}
    for previous, meter in zip([Meter(0, 4), *meters], meters, strict=False):
        is_same = (previous.numerator, previous.denominator) == (meter.numerator, meter.denominator)
        moves_bar_lines = continued(previous, meter.tick).pickup_ticks != 0
        directives = by_tick[meter.tick] = []
        is_restated = not meter.pickup_ticks if meter.tick else len(meters) > 1
        if not is_same or is_restated:
            directives.append(f"//@ meter {format_meter(meter)}")
        # A meter that is only stated again leaves the bar lines where they are.
        if meter.pickup_ticks or (is_same and moves_bar_lines):
            directives.append(f"//@ pickup {_format_beats(meter.pickup_ticks)}")
    return by_tick


def format_section(name: str) -> str:
    """Return the directive that begins a section."""
    return f"//@ section {_format_name(name)}"


def _format_entry(entry: OrderEntry, form: WrittenForm) -> str:
    """Format one section of an order, so that it is not taken for a section named `verse+2`."""
    name = _format_name(entry.name)
    sign = "-" if entry.semitones < 0 else "+"
    digits = str(abs(entry.semitones))
    while any(section.name == f"{name}{sign}{digits}" for section in form.song.sections):
        digits = f"0{digits}"
    return f"{name}{sign}{digits}" if entry.semitones else name


def _format_loop(places: Sequence[str | Ticks]) -> str:
    """Return `//@ loop` for a start alone, or `//@ stay` for a start and an end."""
    words = [
        _format_name(place) if isinstance(place, str) else _format_beats(place)
        for place in dict.fromkeys(places)  # a loop of one section names it once
    ]
    return f"//@ {'loop' if len(places) == 1 else 'stay'} {' '.join(words)}"


def _format_beats(ticks: Ticks) -> str:
    return format_number(float(ticks / TICKS_PER_BEAT))


def _format_name(name: str) -> str:
    """Put a name in quotes if it has white space, or would be taken for the start of a remark."""
    return f'"{name}"' if name.split() != [name] or name.startswith("/") else name


def format_setting(key: str, value: Any, warn: Warn, *, separator: str) -> str:
    """Format one track setting as `key=value`.

    `separator` goes between the numbers of a list. It is "," in a directive (`arpeggio=0,4,-5`).
    Between notes, where a comma would end the setting, it is "+" (`arpeggio=0+4-5`).
    """
    if isinstance(value, str):
        return f"{key}={value}"
    if isinstance(value, Wave):
        if any(harmonic.imag for harmonic in value.harmonics):
            warn("a wave of your own is written without the phases of its harmonics")
        # A real amplitude keeps its sign. Of a complex one, only the magnitude can be written.
        numbers = [abs(each) if each.imag else each.real for each in value.harmonics]
    elif isinstance(value, tuple):
        numbers = list(value)
    else:
        numbers = [value]
    text = separator.join(format_number(round(number, _DECIMALS)) for number in numbers)
    return f"{key}={text.replace('+-', '-')}"


def format_change(change: Change, note_end_tick: Ticks = 0) -> str:
    """Format a change as `cc74=20`, `pan=default`, `b=120>60` or `volume=0>1(8)`.

    A sweep states its length, unless it ends with its note, at `note_end_tick`.
    """
    key = f"cc{change.key}" if isinstance(change.key, int) else change.key
    if change.value is None or change.value == OPEN_HZ:
        return f"{key}=default"
    text = f"{key}={_format_value(change.value)}"
    if change.sweep_to is None:
        return text
    text += f">{_format_value(change.sweep_to)}"
    ends_with_note = change.tick + change.sweep_ticks == note_end_tick
    return text if ends_with_note else f"{text}({_format_beats(change.sweep_ticks)})"


def _format_value(value: float) -> str:
    return format_number(round(value, _MOST_DECIMALS))


def _track_settings(line: Line, warn: Warn) -> list[str]:
    """Return the `key=value` items of a line's `//@ track` directive."""
    if line.joins is not None:  # it takes its name and settings from the line that it joins
        return [f"joins={line.joins + 1}"]
    items = []
    if name := printable(line.track.name or "").replace('"', "'"):
        items.append(f"name={_format_name(name)}")
    for key, value in settings_that_are_set(line.track.instrument).items():
        items.append(format_setting(key, value, warn, separator=","))
    return [*items, *(format_change(Change(*each)) for each in line.track.controllers)]
