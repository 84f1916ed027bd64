"""Find a place in a song, such as `bar9` or `chorus`, and cut out a stretch of the song."""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import replace
from fractions import Fraction
from math import ceil, inf

from ..editing.chords import entries_of
from ..editing.controllers import in_order, pedals_left_down
from ..editing.loops import with_loops_moved
from ..editing.sound import with_waves
from ..editing.splicing import spliced
from ..model.bars import beat_ticks
from ..model.controllers import ControllerChange
from ..model.errors import in_range
from ..model.sections import listed_names
from ..model.song import Song, bars_of, with_source
from ..model.ticks import TICKS_PER_BEAT, Ticks, exact
from ..model.unchecked import unchecked_replace
from .tempo import TempoMap
from .timeline import Timeline, default_waves

# Accepts `12.5`, `1:30` and `0:07.5`. Refuses `-1`, `1:2:3` and `1:75`.
_TIME = re.compile(r"(?:(?P<minutes>\d{1,6}):(?=[0-5]?\d(?!\d)))?(?P<seconds>\d{1,9}\.?\d*|\.\d+)")
# Accepts `bar9` and `Bar 9`. Refuses `bar` and `bar1.5`.
_BAR = re.compile(r"bar ?(?P<number>\d{1,9})", re.I)
_LATE_RELEASE_TICKS = TICKS_PER_BEAT // 8  # a key that is held this far past a beat ends on it
_MAX_TICK_DENOMINATOR = 1000  # a time in seconds is rounded by less than a thousandth of a tick


def section_position(timeline: Timeline, name: str) -> float:
    """Return the time, in seconds, at which a section first comes, or raise a ValueError."""
    return timeline.seconds(section_tick(timeline.song, name))


def section_at(timeline: Timeline, position: float) -> str | None:
    """Return the name of the section at a time in seconds, or None if none has begun by then."""
    sections = timeline.song.sections
    tick = timeline.ticks(position) + 0.5  # so that a rounding error cannot give the one before
    begun = bisect_right(sections, tick, key=lambda section: float(section.tick))
    return sections[begun - 1].name if begun else None


def section_tick(song: Song, name: str) -> Ticks:
    """Return the tick at which a section first comes, or raise a ValueError."""
    for section in song.sections:
        if section.name == name:
            return section.tick
    raise ValueError(f"there is no section {name!r:.40}: {_known_sections(song)}")


def stretch_between(
    timeline: Timeline, start: float | str | None, end: float | str | None, prefix: str = ""
) -> Timeline:
    """Return the stretch of a song from the place `start` up to the place `end`.

    A place is a time in the song as it is written, a bar, or a section's name. None stands for the
    song's own start or end. The excerpt loops as a whole, unless it has loops of `//@ stay` in it.
    In an error, `prefix` goes before the words "start" and "end", to make them the command's flags.

    Raises:
        ValueError: A place is not understood, or nothing lies between the two.
    """
    song = timeline.song
    start_tick = 0 if start is None else _ticks_of(song, start, f"{prefix}start")[0]
    if start_tick >= song.ticks:
        raise ValueError(f"{prefix}start {start} is not before the song's end, {_length(song)}")
    end_ticks = [song.ticks] if end is None else _ticks_of(song, end, f"{prefix}end")
    end_tick = next((tick for tick in end_ticks if tick > start_tick), None)
    if end_tick is None:
        raise ValueError(
            f"{prefix}end {end} does not come after the start: "
            "an excerpt stops where that place begins"
        )
    timeline = replace(timeline, song=unchecked_replace(song, plays_once=False))
    return _stretch(timeline, start_tick, min(end_tick, song.ticks), keeps_loops=bool(song.stays))


def trimmed(
    timeline: Timeline, heard_as: Timeline | None = None, *, to_loop: bool = False
) -> Timeline:
    """Return a timeline without the silence before its first note and after its last.

    Only the tracks that the timeline plays count. If only some of their notes will be heard, pass
    a timeline of those as `heard_as`. With `to_loop`, a MIDI file keeps enough of the silence after
    its last note for a repeat to stay on the beat.

    Raises:
        ValueError: They have no note that can be heard.
    """
    song = timeline.song
    tracks = (heard_as or timeline).song.tracks
    entries = (entry for index in timeline.tracks for entry in entries_of(tracks[index]))
    heard = [entry for entry in entries if entry.note.level]
    if not heard:
        raise ValueError("the chosen part has no notes, so trimming leaves nothing")
    start_tick = min(entry.tick for entry in heard)
    end_tick = max(entry.end_tick for entry in heard)
    if to_loop and song.dialect == "midi":
        last_start_tick = max(entry.tick for entry in heard)
        beat = beat_ticks(bars_of(song).meter_at(last_start_tick))
        length_ticks = _on_the_beat(end_tick - start_tick, last_start_tick - start_tick, beat)
        end_tick = start_tick + length_ticks
    if (start_tick, end_tick) == (0, song.ticks):
        return timeline
    return _stretch(timeline, start_tick, end_tick, keeps_loops=True)


def _on_the_beat(ticks: Ticks, last_start_ticks: Ticks, ticks_per_beat: Ticks) -> Ticks:
    """Round a played length to whole beats, as its last key was not let go just on one.

    The note that starts at `last_start_ticks` is never cut off. A length of exact 16th notes was
    typed and not played, so it stays.
    """
    if ticks % (TICKS_PER_BEAT // 4) == 0:
        return ticks
    beats = ceil((ticks - _LATE_RELEASE_TICKS) / ticks_per_beat)
    return max(beats, last_start_ticks // ticks_per_beat + 1) * ticks_per_beat


def _stretch(
    timeline: Timeline, start_tick: Ticks, end_tick: Ticks, *, keeps_loops: bool
) -> Timeline:
    song = spliced(timeline.song, [(start_tick, end_tick)], timeline._overrides)
    bars = bars_of(timeline.song)
    song = song.with_meters(bars.meters_between(start_tick, end_tick, new_tick=0))
    song = _with_pedals_lifted(timeline.song, song)
    if keeps_loops:
        song = with_loops_moved(song, timeline.song, lambda tick: tick - start_tick)
    earlier_bars = timeline._earlier_bars + bars.bar_lines.number_from(start_tick)
    cut = replace(timeline, song=song, _earlier_bars=earlier_bars, _unlooped_song=None)
    # A track's default wave depends on the other tracks that have notes, and a part may lack some.
    return replace(cut, song=with_waves(song, default_waves(timeline), default_waves(cut)))


def _with_pedals_lifted(whole: Song, cut: Song) -> Song:
    """Lift the pedals that are down at an excerpt's end, unless the whole song leaves them so."""
    tracks = []
    for in_whole, track in zip(whole.tracks, cut.tracks, strict=True):
        if pedals := pedals_left_down(track.controllers) - pedals_left_down(in_whole.controllers):
            lifts = (ControllerChange(cut.ticks, pedal, 0) for pedal in pedals)
            controllers = in_order([*track.controllers, *lifts])
            track = with_source(
                unchecked_replace(track, controllers=controllers), track.voices, track.messages
            )
        tracks.append(track)
    return unchecked_replace(cut, tracks=tuple(tracks))


def _ticks_of(song: Song, place: float | str, flag: str) -> list[Ticks]:
    """Return the ticks that a place can mean. There are several for a section that comes again."""
    if not isinstance(place, str):
        return [_tick_at(song, in_range(flag, place, 0, inf))]
    ticks = [section.tick for section in song.sections if section.name == place.strip('"')]
    if time := _TIME.fullmatch(place):
        if ticks:
            raise ValueError(
                f"{flag} {place} could be a time or a section: write 0{place} for the time, "
                f"""or '"{place}"' for the section"""
            )
        return [_tick_at(song, int(time["minutes"] or 0) * 60 + float(time["seconds"]))]
    if ticks:
        return ticks
    if (bar := _BAR.fullmatch(place)) and int(bar["number"]) >= 1:
        return [bars_of(song).bar_lines.tick_of(int(bar["number"]) - 1)]
    raise ValueError(
        f"{flag} takes seconds (12.5), minutes and seconds (1:30), a bar from 1 (bar9) or a "
        f"section's name, not {place!r:.40}: {_known_sections(song)}"
    )


def _tick_at(song: Song, seconds: float) -> Ticks:
    tick = TempoMap(song, speed=1).ticks(seconds)
    if tick >= song.ticks:
        return song.ticks
    return exact(Fraction(tick).limit_denominator(_MAX_TICK_DENOMINATOR))


def _known_sections(song: Song) -> str:
    if not song.sections:
        return f"{song.name!r} has no sections"
    return f"the sections of {song.name!r} are {listed_names(song.sections)}"


def _length(song: Song) -> str:
    seconds = TempoMap(song, speed=1).seconds(song.ticks)
    last_bar = bars_of(song).bar_lines.number_from(song.ticks)
    return f"as it lasts {seconds:.4g} s, and ends in bar {last_bar}"
