"""Finding sinks by name or by file suffix."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..loading.entry_points import SINKS, registered
from ..loading.sources import suffix_of
from ..model.errors import DeviceError
from .file import FileSink
from .live import LiveSink

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

SinkType = type[FileSink] | type[LiveSink]


def sink_type(name: str) -> SinkType:
    """Import one sink, and no other."""
    entries = registered(SINKS)
    if name not in entries:
        raise ValueError(f"no sink is named {name!r}: expected one of {', '.join(sorted(entries))}")
    return _load(entries[name])


def all_sinks() -> dict[str, SinkType | DeviceError]:
    """Every sink, or the error that importing it gave."""
    found: dict[str, SinkType | DeviceError] = {}
    for name, entry in sorted(registered(SINKS).items()):
        try:
            found[name] = _load(entry)
        except DeviceError as error:
            found[name] = error
    return found


def sink_for_file(path: str) -> str:
    """The name of the sink that writes this kind of file."""
    suffix, entries = suffix_of(path), registered(SINKS)
    # Most sinks are named after their suffix, which saves importing the others.
    if suffix in entries and suffix in _suffixes(_load(entries[suffix])):
        return suffix
    names = {each: name for name, sink in all_sinks().items() for each in _suffixes(sink)}
    if suffix not in names:
        known = ", ".join(f".{each}" for each in sorted(names))
        raise ValueError(f"no sink writes {path!r}: end its name in one of {known}")
    return names[suffix]


def _suffixes(sink: object) -> tuple[str, ...]:
    return getattr(sink, "suffixes", ())


def _load(entry: EntryPoint) -> SinkType:
    failure = f"the sink {entry.name!r} failed to load"
    try:
        sink = entry.load()
    except (Exception, SystemExit) as error:  # a stranger's code may fail in any way
        raise DeviceError(f"{failure} ({type(error).__name__}: {error})") from error
    if not (isinstance(sink, type) and issubclass(sink, FileSink | LiveSink)):
        raise DeviceError(f"{failure} ({entry.value} is no FileSink or LiveSink)")
    return sink
