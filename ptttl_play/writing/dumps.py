"""Choosing the writer for a song."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from ..model.devices import Device, device_named
from ..timeline.schedule import Source, schedule
from .extended import write_extended
from .lines import score_of
from .plain import write_ptttl
from .rtttl import write_flipper, write_rtttl


def dumps(
    song: Source,
    dialect: str = "ptttl",
    *,
    track: int | str | None = None,
    on_warning: Callable[[str], None] | None = None,
    device: str | None = None,
    extended: bool = False,
) -> str:
    """A song, or one track of it, as "ptttl", as one line of "rtttl", or for a "flipper".

    For a `device` it is RTTTL that plays there. `extended` is PTTTL that keeps the song exactly.
    What cannot be written exactly goes to `on_warning`, or else to Python's warnings.
    """
    target = checked_device(dialect, device, extended)
    problems: dict[str, None] = {}

    def warn(problem: str) -> None:
        problems[problem] = None

    score = score_of(schedule(song, tracks=None if track is None else [track]), warn)
    if dialect == "flipper":
        text = write_flipper(score, warn)
    elif dialect == "rtttl" or target:
        text = write_rtttl(score, target, warn)
    else:
        text = write_extended(score, warn) if extended else write_ptttl(score, warn)
    for problem in problems:
        if on_warning:
            on_warning(problem)
        else:
            warnings.warn(problem, stacklevel=2)
    return text


def checked_device(dialect: str, device: str | None, extended: bool) -> Device | None:
    """Raises a ValueError if these options do not go together."""
    if dialect not in ("ptttl", "rtttl", "flipper"):
        raise ValueError(f"the dialect to write must be ptttl, rtttl or flipper, not {dialect!r}")
    if extended and (device or dialect != "ptttl"):
        raise ValueError("only PTTTL can be extended, and no device reads it")
    found = None if device is None else device_named(device)
    if found and dialect == "flipper" != found.name:
        raise ValueError(f"{found.name} does not read Flipper Music Format: write RTTTL")
    return found
