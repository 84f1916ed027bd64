"""Check the values from which a caller builds a `Track` or a `Song`.

A *check* is a function of a value's name and the value. It returns the value as it is stored, so
that `60.0` becomes `60` and a list becomes a tuple, or it raises a TypeError or a ValueError. The
tables at the end of this file give the check for each field.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from math import inf
from typing import Any

from .arguments import converted, require_iterable
from .bars import Meter
from .controllers import ControllerChange, check_controller
from .errors import Diagnostic, LimitError, in_range
from .instrument import Instrument
from .keys import KeySignature
from .limits import CUTOFFS_HZ, MAX_BPM, MAX_TRACKS, MAX_VIBRATO_HZ, SWINGS
from .messages import MidiMessage
from .note import STYLES, Note, Slide, SlidePoint, Vibrato
from .pitch import MIDI_NOTES, name_of
from .sections import Section
from .sweeps import OPEN_HZ, Curves
from .ticks import Span, Ticks, exact, from_float

Check = Callable[[str, Any], Any]

# These allow for any value that a reader can produce, so that its songs can be rebuilt.
_MAX_TICKS = 10**16
_MAX_SLIDE_SEMITONES = 256
_MAX_MIDI_BPM = 60_000_000  # one microsecond to a beat
_QUARTER_NOTES_IN_A_BAR = (1 / 32, 1020)  # from 1/128 to 255/1


def error_about(subject: str, error: TypeError | ValueError) -> TypeError | ValueError:
    """Return an error of the same kind, with a `subject` such as "rows[3]" before its message."""
    kind = TypeError if isinstance(error, TypeError) else ValueError
    return kind(f"{subject}: {error}")


def check_fields(record: object, checks: Mapping[str, Check]) -> None:
    """Check some fields of a frozen dataclass, and store the values that the checks return."""
    for name, check in checks.items():
        vars(record)[name] = check(name, getattr(record, name))


def checked_ticks(name: str, value: Any) -> Ticks:
    """Return a place or a length as exact ticks."""
    if type(value) is int and 0 <= value <= _MAX_TICKS:
        return value
    ticks = converted(name, value, int, float, Fraction)
    in_range(name, ticks, 0, inf)  # which gives the usual mistake a plainer message
    in_range(name, ticks, 0, _MAX_TICKS)
    return from_float(ticks) if isinstance(ticks, float) else exact(ticks)


def checked_note(index: int, value: Any) -> Note:
    """Check a note. An error names it by its `index` and its pitch, as in "notes[3] (c4)"."""
    if _is_plainly_good(value):
        return value  # type: ignore[no-any-return]
    name = f"notes[{index}]"
    note: Note = converted(name, value, Note)
    if isinstance(note.note, int | float) and note.note in MIDI_NOTES:
        name += f" ({name_of(int(note.note))})"
    note = Note._make(_NOTE(name, note))
    if note.held_ticks is not None and (note.note is None or note.held_ticks < note.ticks):
        raise ValueError(f"{name}: held_ticks is only for a note that lasts longer than its ticks")
    if not (note.ticks or note.held_ticks):
        raise ValueError(f"{name}: ticks must be more than 0. For a chord, use from_notes")
    return note._replace(held_ticks=None) if note.held_ticks == note.ticks else note


def check_track_count(count: int) -> None:
    """Raise a LimitError if there are too many tracks."""
    if count > MAX_TRACKS:
        raise LimitError(f"the song needs more than the limit of {MAX_TRACKS} tracks")


def check_tempos(bpm: float, changes: Sequence[tuple[Ticks, float]], midi_mix: bool) -> None:
    """Raise a ValueError unless all of a song's tempos are in range."""
    highest = _MAX_MIDI_BPM if midi_mix else MAX_BPM
    in_range("bpm", bpm, 1, highest)
    for index, (_, later_bpm) in enumerate(changes):
        in_range(f"tempo_changes[{index}]: bpm", later_bpm, 1, highest)


def check_loops(spans: Sequence[Span], end_tick: Ticks) -> None:
    """Raise a ValueError unless a song's loops lie within it, one after another."""
    earliest: Ticks = 0
    for start, end in spans:
        if not earliest <= start < end <= end_tick:
            raise ValueError(
                f"the loop from tick {start} must lie after any other, and within the song's "
                f"{end_tick} ticks: change loop_tick or stays"
            )
        earliest = end


def _is_plainly_good(value: Any) -> bool:
    """Return whether a note is valid and needs no conversion, as nearly all are.

    This is many times faster than the full check, which is used for any other note.
    """
    if type(value) is not Note:
        return False
    pitch, ticks, vibrato, style, level, slide, instrument, held_ticks = value
    if type(ticks) is not int:
        return False
    if held_ticks is None:
        has_good_length = 0 < ticks <= _MAX_TICKS
    else:
        has_good_length = type(held_ticks) is int and 0 <= ticks < held_ticks <= _MAX_TICKS
    is_rest = pitch is None and held_ticks is None
    return (
        has_good_length
        and (is_rest or (type(pitch) is int and 0 <= pitch <= 127))
        and (vibrato is None or _is_plain_vibrato(vibrato))
        and style in STYLES
        and (type(level) is float and 0.0 <= level <= 1.0)
        and (type(slide) is tuple and (not slide or _is_plain_slide(slide)))
        and (instrument is None or type(instrument) is Instrument)
    )


def _is_plain_vibrato(vibrato: Any) -> bool:
    return type(vibrato) is Vibrato and all(
        type(hz) in (int, float) and 0 < hz <= MAX_VIBRATO_HZ for hz in vibrato
    )


def _is_plain_slide(slide: Any) -> bool:
    last_share = 0.0
    for point in slide:
        if type(point) is not SlidePoint:
            return False
        share, semitones = point
        if type(share) is not float or type(semitones) not in (int, float):
            return False
        if not (share >= last_share and abs(semitones) <= _MAX_SLIDE_SEMITONES):
            return False
        last_share = share
    return (slide[0].share, last_share) == (0, 1)


def instance_of(*classes: type) -> Check:
    """Return the check of a value that must be of one of these classes."""
    return lambda name, value: converted(name, value, *classes)


def _number(low: float, high: float) -> Check:
    return _in_range(low, high, int, float)


def _whole_number(low: float, high: float) -> Check:
    return _in_range(low, high, int)


def _in_range(low: float, high: float, *classes: type) -> Check:
    def check(name: str, value: Any) -> Any:
        if type(value) in classes and low <= value <= high:
            return value
        return in_range(name, converted(name, value, *classes), low, high)

    return check


def _or_none(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _record(kind: Callable[..., Any], **checks: Check) -> Check:
    """Return the check of a named tuple, from those of its fields. A plain tuple will do for it."""
    fields = list(checks.items())

    def check(name: str, value: Any) -> Any:
        if not isinstance(value, tuple | list) or len(value) != len(checks):
            raise TypeError(f"{name} must be ({', '.join(checks)}), not {value!r:.40}")
        try:
            return kind(*[each(key, item) for (key, each), item in zip(fields, value, strict=True)])
        except (TypeError, ValueError) as error:
            raise error_about(name, error) from None

    return check


def _plain_tuple(**checks: Check) -> Check:
    """Return the check of a plain tuple, from those of its items."""
    return _record(lambda *items: items, **checks)


def tuple_of(check_item: Check) -> Check:
    """Return the check of a list or a tuple, from that of its items."""

    def check(name: str, value: Any) -> tuple[Any, ...]:
        require_iterable(name, value, "a list or a tuple")
        if isinstance(value, str):
            raise TypeError(f"{name} must be a list or a tuple, not a string")
        return tuple(check_item(f"{name}[{index}]", item) for index, item in enumerate(value))

    return check


def _in_order(check_item: Check) -> Check:
    """Return the check of a tuple whose items begin with a time, and are sorted by it."""

    def check(name: str, value: Any) -> Any:
        items = tuple_of(check_item)(name, value)
        times = (item.tick if isinstance(item, Section) else item[0] for item in items)
        for index, (earlier, later) in enumerate(pairwise(times), 1):
            if later < earlier:
                raise ValueError(f"{name} must be in order of time, and {name}[{index}] is not")
        return items

    return check


def _checked_style(name: str, value: Any) -> str:
    style: str = converted(name, value, str)
    if style not in STYLES:
        raise ValueError(f"{name} must be one of {', '.join(STYLES)}, not {style!r:.40}")
    return style


def _checked_vibrato(name: str, value: Any) -> Vibrato | None:
    vibrato: Vibrato | None = _VIBRATO(name, value)
    return vibrato if vibrato and all(vibrato) else None  # as `v0` is no vibrato in notation


def _checked_slide(name: str, value: Any) -> Slide:
    slide: Slide = _SLIDE_POINTS(name, value)
    if slide and (slide[0].share, slide[-1].share) != (0, 1):
        raise ValueError(f"{name} must run from share 0 to share 1")
    return slide


def _checked_notes(name: str, value: Any) -> tuple[Note, ...]:
    require_iterable(name, value, "a list or a tuple of Notes")
    return tuple([checked_note(index, note) for index, note in enumerate(value)])


def _checked_controller(name: str, value: Any) -> int:
    controller: int = converted(name, value, int)
    check_controller(controller)
    return controller


def _checked_change(name: str, value: Any) -> ControllerChange:
    change: ControllerChange = _CONTROLLER_CHANGE(name, value)
    is_sweep = change.sweep_to is not None
    if is_sweep != bool(change.sweep_ticks) or (is_sweep and change.value is None):
        raise ValueError(f"{name}: a sweep needs a value, sweep_to and sweep_ticks")
    return change


def _curve(low: float, high: float) -> Check:
    return _in_order(_plain_tuple(tick=checked_ticks, value=_number(low, high)))


def _checked_message(name: str, value: Any) -> MidiMessage:
    message: MidiMessage = converted(name, value, MidiMessage)
    tick = checked_ticks(name, message.tick)
    return message if tick is message.tick else message._replace(tick=tick)


_BOOL, _STRING = instance_of(bool), instance_of(str)
_MIDI_VALUE = _whole_number(0, 127)
_HERTZ = _number(0, MAX_VIBRATO_HZ)
_VIBRATO = _or_none(_record(Vibrato, rate=_HERTZ, depth=_HERTZ))
_SEMITONES = _number(-_MAX_SLIDE_SEMITONES, _MAX_SLIDE_SEMITONES)
_SLIDE_POINTS = _in_order(_record(SlidePoint, share=_number(0, 1), semitones=_SEMITONES))
# `_is_plainly_good` must accept nothing that this refuses or converts. A test compares the two.
_NOTE = _plain_tuple(
    note=_or_none(_MIDI_VALUE),
    ticks=checked_ticks,
    vibrato=_checked_vibrato,
    style=_checked_style,
    level=_in_range(0, 1, float),
    slide=_checked_slide,
    instrument=_or_none(instance_of(Instrument)),
    held_ticks=_or_none(checked_ticks),
)
_CONTROLLER_CHANGE = _record(
    ControllerChange,
    tick=checked_ticks,
    controller=_checked_controller,
    value=_or_none(_MIDI_VALUE),
    sweep_to=_or_none(_MIDI_VALUE),
    sweep_ticks=checked_ticks,
    closes_section=_BOOL,
)

checked_messages = _in_order(_checked_message)
checked_meter = _record(
    Meter,
    tick=checked_ticks,
    numerator=_number(0, _QUARTER_NOTES_IN_A_BAR[1]),
    denominator=_whole_number(0, inf),
    pickup_ticks=checked_ticks,
)

TRACK_CHECKS: dict[str, Check] = {
    "notes": _checked_notes,
    "name": _or_none(_STRING),
    "instrument": instance_of(Instrument),
    "controllers": _in_order(_checked_change),
    "curves": _record(
        Curves, volume=_curve(0, 1), pan=_curve(-1, 1), cutoff=_curve(CUTOFFS_HZ[0], OPEN_HZ)
    ),
}

# The song itself checks its tracks, and the fields that depend on others.
SONG_CHECKS: dict[str, Check] = {
    "name": _STRING,
    "bpm": instance_of(int, float),
    "warnings": tuple_of(instance_of(Diagnostic)),
    "dialect": _STRING,
    "tempo_changes": _in_order(_plain_tuple(tick=checked_ticks, bpm=instance_of(int, float))),
    "meter": _number(*_QUARTER_NOTES_IN_A_BAR),
    "loop_tick": checked_ticks,
    "loops": _whole_number(-1, inf),
    "unknown_directives": tuple_of(_STRING),
    "midi_mix": _BOOL,
    "sections": _in_order(_record(Section, name=_STRING, tick=checked_ticks)),
    "swing": _number(*SWINGS),
    "stays": tuple_of(_plain_tuple(start=checked_ticks, end=checked_ticks)),
    "plays_once": _BOOL,
    "messages": checked_messages,
    "key_signatures": _in_order(
        _record(KeySignature, tick=checked_ticks, sharps=_whole_number(-7, 7), is_minor=_BOOL)
    ),
}
