"""List the installed plugins, which packages declare as entry points."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

# The two groups of entry points. A sink is a class. A reader is a function from a file's bytes to
# a Song, and its entry point is named after the file suffix that it reads, such as "mid".
SINKS = "ptttl_play.sinks"
READERS = "ptttl_play.readers"


def registered(group: str) -> dict[str, EntryPoint]:
    """Return the entry points of `group`, which is SINKS or READERS, by name.

    No plugin is imported until its entry point's `load` is called.
    """
    from importlib.metadata import entry_points  # slow to import, and often not needed

    return {entry.name: entry for entry in entry_points(group=group)}
