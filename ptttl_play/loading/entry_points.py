"""Finding plugins by name."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

SINKS = "ptttl_play.sinks"
READERS = "ptttl_play.readers"


def registered(group: str) -> dict[str, EntryPoint]:
    """Nothing is imported until an entry point's `load` is called."""
    from importlib.metadata import entry_points  # slow to import, and notation needs no plugin

    return {entry.name: entry for entry in entry_points(group=group)}
