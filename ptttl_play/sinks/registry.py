"""Finding sinks by name or by file suffix."""

from __future__ import annotations

from typing import Any

from .. import entry_points
from ..errors import DeviceError
from ..sources import suffix_of
from .base import FileSink, LiveSink

SinkType = type[FileSink] | type[LiveSink]


def sink_type(name: str) -> SinkType:
    """Import one sink, and no other."""
    target = entry_points.find(entry_points.SINKS, name)
    if target is None:
        known = ", ".join(sorted(entry_points.registered(entry_points.SINKS)))
        raise ValueError(f"no sink is named {name!r}: expected one of {known}")
    return _load(name, target)


def all_sinks() -> dict[str, SinkType | DeviceError]:
    """Every sink, or the error that importing it gave."""
    found: dict[str, SinkType | DeviceError] = {}
    for name, target in sorted(entry_points.registered(entry_points.SINKS).items()):
        try:
            found[name] = _load(name, target)
        except DeviceError as error:
            found[name] = error
    return found


def sink_for_file(path: str) -> str:
    """The name of the sink that writes this kind of file."""
    suffix = suffix_of(path)
    # Most sinks are named after their suffix, which saves importing the others.
    if entry_points.in_folders(entry_points.SINKS, suffix) and suffix in _suffixes(
        sink_type(suffix)
    ):
        return suffix
    names = {each: name for name, sink in all_sinks().items() for each in _suffixes(sink)}
    if suffix not in names:
        known = ", ".join(f".{each}" for each in sorted(names))
        raise ValueError(f"no sink writes {path!r}: end its name in one of {known}")
    return names[suffix]


def _suffixes(sink: object) -> tuple[str, ...]:
    return getattr(sink, "suffixes", ())


def _load(name: str, target: str) -> SinkType:
    try:
        sink: Any = entry_points.resolve(target)
    except (Exception, SystemExit) as error:  # a stranger's code may fail in any way
        cause = f"{type(error).__name__}: {error}"
        raise DeviceError(f"the sink {name!r} failed to load ({cause})") from error
    if not (isinstance(sink, type) and issubclass(sink, FileSink | LiveSink)):
        raise DeviceError(f"the sink {name!r} failed to load ({target} is no FileSink or LiveSink)")
    return sink
