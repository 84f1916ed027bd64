"""Writing a song as tidy, strictly valid notation."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from ..errors import ParseError, printable
from ..instrument import Instrument, Wave
from ..song import TICKS_PER_BEAT, Track, Vibrato
from ..sources import Source
from ..timeline import Timeline, schedule
from .directives import decimal, write_directives
from .fitting import LENGTHS, UNITS_PER_BEAT, Fit, Placed, fit, rests
from .parser import parse

_T = TypeVar("_T")
_Warn = Callable[[str], None]

_NAMES = ("c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b")
_EDGES = {11: ("cb", 0), 120: ("b#", 8)}


def dumps(
    song: Source,
    dialect: str = "ptttl",
    *,
    track: int | str | None = None,
    on_warning: Callable[[str], None] | None = None,
) -> str:
    """A song, or one track of it, as "ptttl" or as one line of "rtttl".

    What cannot be written exactly goes to `on_warning`, or else to Python's warnings.
    """
    if dialect not in ("ptttl", "rtttl"):
        raise ValueError(f"the dialect to write must be ptttl or rtttl, not {dialect!r}")
    timeline, one_line = schedule(song), dialect == "rtttl"
    tracks = list(timeline.tracks)
    if track is not None:
        tracks = [timeline.track_index(track)]
    if one_line and len(tracks) > 1:
        raise ValueError(
            f"RTTTL has one track, and the song has {len(tracks)}: choose with --track"
        )
    problems: list[str] = []
    text = _write(timeline, tracks, one_line, problems.append)
    for problem in dict.fromkeys(problems):
        if on_warning:
            on_warning(problem)
        else:
            warnings.warn(problem, stacklevel=2)
    return text


def _write(timeline: Timeline, tracks: list[int], one_line: bool, warn: _Warn) -> str:
    song, fitted = timeline.song, fit(timeline, tracks, not one_line, warn)
    scale = fitted.bpm / (song.bpm * timeline.speed)
    bar = max(2, 2 * round(song.meter * scale * UNITS_PER_BEAT / 2))
    lines = [list(_with_rests(line, fitted.length, bar)) for _, line in fitted.lines]
    placed = [each for line in lines for each in line]
    length = _commonest((LENGTHS[each.length][0] for each in placed), 4)
    octave = _commonest(
        (_spelled(each.note, warn)[1] for each in placed if each.note is not None), 5
    )
    vibrato = _commonest((each.vibrato for each in placed if each.vibrato), None)
    directives = _directives(timeline, fitted, bar, warn)
    if song.loops:
        warn("the default number of repeats (l=) is left out: it is not standard")
    if any(note.style == "c" for track in tracks for note in song.tracks[track].distinct):
        warn("the continuous style (s=c) is left out: it is not standard")
    if timeline.transpose % 1:
        warn("the transposition is rounded to whole semitones")

    def token(each: Placed) -> str:
        value, dotted = LENGTHS[each.length]
        name, number = ("p", octave) if each.note is None else _spelled(each.note, warn)
        text = f"{str(value) * (value != length)}{name}{str(number) * (number != octave)}"
        return text + "." * dotted + ("" if one_line else _vibrato(each.vibrato, vibrato))

    settings = [f"d={length}", f"o={octave}", f"b={fitted.bpm}"]
    if one_line:
        if vibrato or directives:
            warn("RTTTL has no vibrato and no directives: they are left out")
        return f"{_name(song.name, ':', warn)}:{','.join(settings)}:{','.join(map(token, placed))}"
    if vibrato:
        settings += [f"f={decimal(vibrato.rate)}", f"v={decimal(vibrato.depth)}"]
    name = _name(song.name, ":\n", warn)
    head = "\n".join([*directives, f"{name}:", f"{', '.join(settings)}:"])
    body = " ;\n\n".join(_aligned(block, token) for block in _bars(lines, bar))
    return f"{head}\n\n{body.rstrip()}\n"


def _with_rests(line: list[Placed], length: int, bar: int) -> Iterator[Placed]:
    end = 0
    for each in line:
        yield from rests(end, each.start, bar)
        yield each
        end = each.start + each.length
    yield from rests(end, length, bar)


def _bars(lines: list[list[Placed]], bar: int) -> list[list[list[Placed]]]:
    """A block for each bar. A bar in which some track starts nothing joins the one before."""
    by_bar = [
        {n: list(notes) for n, notes in groupby(line, lambda p: p[0] // bar)} for line in lines
    ]
    blocks: list[list[list[Placed]]] = []
    for number in sorted(set().union(*by_bar)):
        if not blocks or all(number in track for track in by_bar):
            blocks.append([[] for _ in lines])
        for row, track in zip(blocks[-1], by_bar, strict=True):
            row += track.get(number, [])
    return blocks


def _aligned(block: list[list[Placed]], token: Callable[[Placed], str]) -> str:
    """Notes that start together stand in one column."""
    rows = [
        {each.start: token(each) + "," * (each is not row[-1]) for each in row} for row in block
    ]
    starts = sorted(set().union(*rows))
    widths = {start: max(len(row.get(start, "")) for row in rows) for start in starts}
    lines = [" ".join(row.get(start, "").ljust(widths[start]) for start in starts) for row in rows]
    return " |\n".join(lines)


def _directives(timeline: Timeline, fitted: Fit, bar: int, warn: _Warn) -> list[str]:
    song, tracks = timeline.song, []
    for line, (index, _) in enumerate(fitted.lines):
        sound = timeline.instruments[index]
        if timeline.volume != 1:
            sound |= Instrument(
                volume=timeline.volume * (1 if sound.volume is None else sound.volume)
            )
        if isinstance(sound.wave, Wave) and any(each.imag for each in sound.wave.harmonics):
            warn("a wave of your own is written without the phases of its harmonics")
        spilled = any(index == earlier for earlier, _ in fitted.lines[:line])
        tracks.append(Track((), None if spilled else song.tracks[index].name, sound))
    whole = len(tracks) >= len(song.tracks)  # or the numbers in unknown track directives are wrong
    written = replace(
        song,
        tracks=tuple(tracks),
        meter=song.meter if fitted.bpm == song.bpm * timeline.speed else bar / UNITS_PER_BEAT,
        loop_tick=fitted.loop * TICKS_PER_BEAT // UNITS_PER_BEAT,
        unknown_directives=tuple(
            line for line in song.unknown_directives if whole or not line.startswith("track")
        ),
    )
    return list(write_directives(written))


def _name(name: str, end: str, warn: _Warn) -> str:
    """The nearest name that reads back as itself."""
    for each in (name, " ".join(printable(name).replace(":", " ").split())):
        with suppress(ParseError):
            if each.isprintable() and parse(f"{each}{end}d=4:c", strict=True).name == each:
                break
    else:
        each = " ".join(re.findall(r"[^\W_]+", name))[:256].strip()
    if each != name:
        warn(f"the name is written as {each!r}")
    return each


def _spelled(note: int, warn: _Warn) -> tuple[str, int]:
    if not 11 <= note <= 120:
        warn("notes outside octaves 0 to 8 are moved into them")
    return _EDGES.get(note, (_NAMES[note % 12], min(max(note // 12 - 1, 0), 8)))


def _vibrato(vibrato: Vibrato | None, default: Vibrato | None) -> str:
    if vibrato is None or vibrato == default:
        return "v" * bool(vibrato)
    return f"v{decimal(vibrato.rate)}-{decimal(vibrato.depth)}"


def _commonest(values: Iterable[_T], default: _T) -> _T:
    return next((value for value, _ in Counter(values).most_common(1)), default)
