"""Find sinks by name or by file suffix.

Sinks are registered as entry points in the group `ptttl_play.sinks`, and each is imported only when
it is needed.
"""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, TypeVar

from ..loading.entry_points import SINKS, registered
from ..loading.sources import suffix_of
from ..model.errors import DeviceError
from .file import FileSink
from .live import LiveSink

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

SinkType = type[FileSink] | type[LiveSink]
_Sink = TypeVar("_Sink")


def sink_type(name: str) -> SinkType:
    """Import and return the class of the sink called `name`, without importing any other.

    Raises:
        ValueError: No sink has that name.
        DeviceError: The sink failed to load.
    """
    entries = registered(SINKS)
    if name not in entries:
        raise ValueError(f"no sink is named {name!r}: expected one of {', '.join(sorted(entries))}")
    return _load(entries[name])


def make_sink(sink_class: type[_Sink], name: str, options: dict[str, Any]) -> _Sink:
    """Construct a sink. The TypeError for an unknown option lists the options that exist."""
    try:
        return sink_class(**options)
    except TypeError:
        parameters = inspect.signature(sink_class).parameters
        takes_any_option = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        unknown = [option for option in options if option not in parameters]
        if takes_any_option or not unknown:
            raise
        known = ", ".join(parameters) or "none"
        raise TypeError(
            f"the sink {name!r} has no option {unknown[0]!r}: it takes {known}"
        ) from None


def all_sinks() -> dict[str, SinkType | DeviceError]:
    """Import every sink, and map each name to its class, or to its error if it failed to load."""
    sinks: dict[str, SinkType | DeviceError] = {}
    for name, entry in sorted(registered(SINKS).items()):
        try:
            sinks[name] = _load(entry)
        except DeviceError as error:
            sinks[name] = error
    return sinks


def sink_for_file(path: str) -> str:
    """Return the name of the sink that writes files with the suffix of `path`.

    Raises:
        ValueError: No sink writes such files.
        DeviceError: The sink that is named after the suffix failed to load.
    """
    suffix = suffix_of(path)
    entries = registered(SINKS)
    # Most sinks are named after their suffix, which saves importing the others.
    if suffix in entries and suffix in _suffixes(_load(entries[suffix])):
        return suffix
    names_by_suffix = {each: name for name, sink in all_sinks().items() for each in _suffixes(sink)}
    if suffix not in names_by_suffix:
        known = ", ".join(f".{each}" for each in sorted(names_by_suffix))
        raise ValueError(f"no sink writes {path!r}: end its name in one of {known}")
    return names_by_suffix[suffix]


def _suffixes(sink: SinkType | DeviceError) -> tuple[str, ...]:
    """Return a file sink's suffixes. A live sink has none, and nor has one that failed to load."""
    return getattr(sink, "suffixes", ())


def _load(entry: EntryPoint) -> SinkType:
    """Import a sink's class, and turn any failure into a DeviceError."""
    failure = f"the sink {entry.name!r} failed to load"
    try:
        sink = entry.load()
    except (Exception, SystemExit) as error:  # a third-party plugin may fail in any way
        raise DeviceError(f"{failure} ({type(error).__name__}: {error})") from error
    if not (isinstance(sink, type) and issubclass(sink, FileSink | LiveSink)):
        raise DeviceError(f"{failure} ({entry.value} is not a subclass of FileSink or LiveSink)")
    return sink
