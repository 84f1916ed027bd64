"""Finding plugins by name."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from typing import Any

SINKS = "ptttl_play.sinks"
READERS = "ptttl_play.readers"


def registered(group: str) -> dict[str, str]:
    """Every entry point of `group`, as name: "module:attribute"."""
    from importlib.metadata import entry_points

    return {entry.name: entry.value for entry in entry_points(group=group)}


def find(group: str, name: str) -> str | None:
    """One entry point, from the usual place if it is there, without importing it.

    Importing importlib.metadata takes longer than checking or rendering a whole song, so it is
    asked only about names that the installed folders do not hold.
    """
    return in_folders(group, name) or registered(group).get(name)


def in_folders(group: str, name: str) -> str | None:
    """One entry point, if a `.dist-info` folder on the import path declares it."""
    for folder in sys.path:
        try:
            infos = [entry for entry in os.listdir(folder or ".") if entry.endswith(".dist-info")]
        except OSError:
            continue
        for info in sorted(infos, key=lambda info: "ptttl" not in info):  # the likely ones first
            try:
                with open(os.path.join(folder, info, "entry_points.txt"), "rb") as file:
                    text = file.read().decode(errors="replace")
            except OSError:
                continue
            for line in text.partition(f"[{group}]")[2].partition("\n[")[0].splitlines():
                key, _, value = line.partition("=")
                if key.strip() == name:
                    return value.strip()
    return None


def resolve(target: str) -> Any:
    """Import what an entry point names."""
    module, _, attributes = target.partition("[")[0].partition(":")
    found = import_module(module.strip())
    for attribute in filter(None, attributes.strip().split(".")):
        found = getattr(found, attribute)
    return found
