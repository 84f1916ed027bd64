"""Finding plugins by name."""

from __future__ import annotations

from importlib.metadata import EntryPoint, entry_points

SINKS = "ptttl_play.sinks"
READERS = "ptttl_play.readers"


def registered(group: str) -> dict[str, EntryPoint]:
    """Nothing is imported until an entry point's `load` is called."""
    return {entry.name: entry for entry in entry_points(group=group)}
