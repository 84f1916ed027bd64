"""Provide `dumps`, which checks its options and hands the song to the right writer."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from ..devices.limits import Device, device_named
from ..devices.rtttl import write_melody
from ..model.arguments import checked_arguments
from ..timeline.excerpt import trimmed
from ..timeline.schedule import Source, schedule
from ..writing.directives import with_ignored_directives_disabled
from ..writing.extended import write_extended
from ..writing.lines import score_of, song_as_played, warn_of_messages
from ..writing.plain import write_ptttl
from ..writing.simplifying import with_steady_settings_first


@checked_arguments
def dumps(
    song: Source,
    dialect: str = "ptttl",
    *,
    track: int | str | None = None,
    on_warning: Callable[[str], None] | None = None,
    device: str | None = None,
    extended: bool = False,
    trim: bool = False,
) -> str:
    """Write a song as notation, and return the text.

    Unless `extended` is set, the text holds only what other players read. The rhythm may then be
    rounded, and slides and the like are left out. Each kind of loss gives one warning. To write a
    file, including MIDI and audio, use `save`.

    Args:
        song: The song, in any form that `schedule` takes. A timeline's speed, transposition, volume
            and waves are written into the text.
        dialect: "ptttl", "rtttl" (one line) or "flipper" (Flipper Music Format). The last two hold
            a melody: one track, with one note at a time.
        track: The one track to write, as an index from 0 or a name. None writes all tracks as
            PTTTL. For a melody, None chooses the likeliest track, and a warning says which.
        on_warning: A function that is called with the text of each warning. With None, warnings go
            to Python's `warnings` module.
        device: The device to fit the song to: "esphome", "esphome-2025", "tasmota", "meshtastic",
            "adafruit", "flipper", "nokia", "arduino" or "bluejay". With a device, the text is RTTTL
            unless `dialect` is "flipper".
        extended: Whether to use this package's extensions to PTTTL, which other players do not
            read. They keep a song exactly, with a few exceptions, such as notes outside octaves 0
            to 8 and the phases of a custom `Wave`.
        trim: Whether to drop the silence before the first note and after the last.

    Returns:
        The text of the song. RTTTL has no newline at its end, and the other dialects have one.

    Raises:
        ValueError: The dialect, device or track is unknown, or the options do not go together, or
            the song is empty, has no melody, or has more notes than can be written.
        ParseError: `song` does not hold exactly one valid song.
        OSError: `song` is a file that cannot be read.
    """
    target_device = checked_device(dialect, device, extended)
    problems: dict[str, None] = {}  # an ordered set, so that each is reported once

    def warn(problem: str) -> None:
        problems[problem] = None

    timeline = schedule(song, tracks=None if track is None else [track])
    if dialect != "ptttl" or target_device:
        text = write_melody(timeline, target_device, warn, as_fmf=dialect == "flipper", trim=trim)
    else:
        timeline = trimmed(timeline) if trim else timeline
        warn_of_messages(timeline, warn)
        played = song_as_played(timeline, warn)
        if extended:
            text = write_extended(played, warn)
        else:
            text = write_ptttl(score_of(with_steady_settings_first(played)), warn)
        text = with_ignored_directives_disabled(text, played, warn)
    for problem in problems:
        if on_warning:
            on_warning(problem)
        else:
            warnings.warn(problem, stacklevel=3)  # past `checked_arguments`
    return text


def checked_device(dialect: str, device: str | None, extended: bool) -> Device | None:
    """Check the options of `dumps`, and return the limits of the device that they name, if any.

    Raises:
        ValueError: The dialect or the device is unknown, or the options do not go together.
    """
    if dialect not in ("ptttl", "rtttl", "flipper"):
        raise ValueError(
            f"the dialect to write must be ptttl, rtttl or flipper, not {dialect!r}: "
            "for MIDI or audio, use save() with a file name such as 'song.mid'"
        )
    if extended and (device or dialect != "ptttl"):
        raise ValueError(
            "extended notation is only for PTTTL: it cannot be combined with a device, "
            "or with RTTTL or Flipper Music Format"
        )
    if device is None:
        return None
    found = device_named(device)
    if dialect == "flipper" and found.name != "flipper":
        raise ValueError(f"{found.name} does not read Flipper Music Format: write RTTTL instead")
    return found.older or found
