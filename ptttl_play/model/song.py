"""Define `Song` and `Track`: a song as it was written.

Time is counted in exact ticks, so nothing is rounded until a timeline turns it into seconds. All
of these types are immutable.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from .arguments import converted
from .bars import BarMap, Meter
from .controllers import ControllerChange
from .errors import Diagnostic, counted, in_range, shortened
from .instrument import Instrument
from .keys import KeySignature
from .messages import MidiMessage
from .note import Note, sounding_ticks
from .sections import Section
from .sweeps import NO_CURVES, TEMPO, Change, Curves, tempo_steps
from .ticks import TICKS_PER_BEAT, Span, Ticks, exact
from .unchecked import unchecked_replace
from .validation import (
    SONG_CHECKS,
    TRACK_CHECKS,
    check_fields,
    check_loops,
    check_tempos,
    check_track_count,
    checked_messages,
    checked_meter,
    error_about,
    instance_of,
    tuple_of,
)

STRAIGHT = 50  # the swing of a song that has none: the second eighth comes at 50% of the beat


class TempoChange(NamedTuple):
    """A tempo, and the place from which it holds for all tracks.

    Attributes:
        tick: The place, in ticks from the start of the song.
        bpm: The tempo, in beats (quarter notes) a minute.
    """

    tick: Ticks
    bpm: float


@dataclass(frozen=True)
class Track:
    """A sequence of notes and rests, with the instrument that plays them.

    `len(track)` counts the notes and rests, and a `for` loop goes through them. To build a track
    from notes that overlap, use `track_of`. If a note is held past the end of `notes`, a rest is
    added for it.

    Attributes:
        notes: A tuple of `Note`s, rests included, in the order in which they start.
        name: The track's name, or None. It can be used in place of the track's index.
        instrument: The `Instrument` settings with which the track begins.
        controllers: A tuple of `ControllerChange`s in order of tick, which only MIDI uses.
        curves: The `Curves` of the settings that move, such as the volume in a swell.
        voices: A tuple of `Track`s among which the source divides these same notes, such as a
            piano's two hands. It is usually empty, and is used only to find a melody.
        messages: A tuple of `MidiMessage`s in order of tick: what a MIDI file has on the track's
            channel, other than its notes and `controllers`. MIDI sinks send these as they are, in
            place of the bends, programs, volumes and pans that were read from them.

    `==` ignores `voices` and `messages`, and `dataclasses.replace` empties them, as they may no
    longer match the notes.

    Raises:
        TypeError: A value has the wrong type. The message names the note that has it.
        ValueError: A value is out of range.
    """

    notes: tuple[Note, ...]
    name: str | None = None
    instrument: Instrument = field(default=Instrument())
    controllers: tuple[ControllerChange, ...] = ()
    curves: Curves = NO_CURVES
    voices: tuple[Track, ...] = field(default=(), init=False, compare=False, repr=False)
    messages: tuple[MidiMessage, ...] = field(default=(), init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        try:
            check_fields(self, TRACK_CHECKS)
        except (TypeError, ValueError) as error:
            name = f" {shortened(self.name)!r}" if isinstance(self.name, str) else ""
            raise error_about(f"track{name}", error) from None
        if overhang_ticks := _overhang_ticks(self.notes):
            vars(self)["notes"] += (Note(None, overhang_ticks),)

    def __repr__(self) -> str:
        return summary(self, self.name, counted(note_count(self), "note"), _beats(self.starts[-1]))

    def with_voices(self, voices: Iterable[Track]) -> Track:
        """Return a copy of the track that has `voices`.

        Args:
            voices: Tracks that together hold this track's notes, at the same ticks.
        """
        checked = tuple(converted("a voice", voice, Track) for voice in voices)
        return with_source(self, checked, self.messages)

    def with_messages(self, messages: Iterable[MidiMessage]) -> Track:
        """Return a copy of the track that has `messages`.

        Args:
            messages: The `MidiMessage`s, in order of tick.
        """
        return with_source(self, self.voices, checked_messages("messages", messages))

    def __len__(self) -> int:
        return len(self.notes)

    def __iter__(self) -> Iterator[Note]:
        return iter(self.notes)

    @cached_property
    def starts(self) -> tuple[Ticks, ...]:
        """The start tick of each of `notes`, followed by the track's length in ticks."""
        return tuple(accumulate([note.ticks for note in self.notes], initial=0))

    @cached_property
    def distinct(self) -> frozenset[Note]:
        """The set of the different notes in the track, without the rests."""
        return frozenset(note for note in set(self.notes) if note.note is not None)

    @cached_property
    def _note_indexes(self) -> list[int]:
        """The indexes of those of `notes` that are not rests."""
        return [index for index, note in enumerate(self.notes) if note.note is not None]

    @cached_property
    def has_chords(self) -> bool:
        """Whether any note lasts into the next one."""
        return any(note.held_ticks is not None for note in self.distinct)

    @cached_property
    def changes(self) -> frozenset[Instrument | None]:
        """The set of the `Note.instrument` values in the track.

        Each holds the settings that have changed since the track began, or is None if none has.
        """
        return frozenset(note.instrument for note in self.distinct)

    @cached_property
    def _latest_ends(self) -> tuple[Ticks, ...]:
        """For each of `notes`, a tick by which that note and all before it have ended.

        These never decrease, even among chords, so a binary search can find the first note that
        may still be sounding at a given tick.
        """
        if not self.has_chords:
            return self.starts[1:]
        end_ticks = (
            start + sounding_ticks(note)
            for start, note in zip(self.starts, self.notes, strict=False)
        )
        return tuple(accumulate(end_ticks, max))


@dataclass(frozen=True)
class Song:
    """A parsed song: its name, tempo and tracks.

    `parse`, `load` and `from_notes` return one. Its times are in ticks, with 1,920 to a beat (a
    quarter note). Use `schedule` to get them in seconds.

    You can also build one from `Track`s, or change one with `dataclasses.replace`. Every value is
    then checked, and sections from the song's end on are dropped.

    Attributes:
        name: The song's name, which may be empty.
        bpm: The opening tempo, in beats a minute: 1 to 10,000.
        tracks: A tuple of 1 to 256 `Track`s, which all start together.
        warnings: A `Diagnostic` for each warning from reading the song. `==` ignores them.
        dialect: The format that the song was read from: "ptttl", "pttl", "rtttl", "flipper",
            "composer", "midi", or the name that a plugin's reader gives.
        tempo_changes: The later tempos, as pairs of (tick, bpm) in order. A sweep of the tempo is
            many small changes.
        meter: The number of quarter notes in the first full bar: 0.25 to 256. If you set it, it
            holds for the whole song. `meters` and `with_meters` know of changes and pickups too.
        loop_tick: The tick at which the song's loop starts, or its first one. What comes before it
            is the intro.
        loops: How often live playback repeats the song by default: 0 plays it once, and -1 repeats
            it forever.
        unknown_directives: The text of each `//@` directive that was not understood, so that it
            can be written out again with the song.
        midi_mix: Whether the song is mixed like a MIDI file: volumes act as on a General MIDI
            synth, and the overall level is normalized.
        sections: A tuple of `Section`s, in the order in which they are played.
        swing: The percentage of a beat at which its second eighth comes, where 50 is straight. The
            ticks already include it: it is recorded only so that the song can be written again.
        stays: The start and end tick of each loop, in order and without overlap. It is empty for a
            song with one loop, from `loop_tick` to its end. `loop_spans` covers both cases.
        plays_once: Whether the song is never repeated, whatever `loops` is asked for.
        messages: A tuple of `MidiMessage`s in order of tick: those of a MIDI file that belong to no
            track, such as System Exclusive messages and lyrics. `==` ignores them.
        key_signatures: A tuple of `KeySignature`s in order of tick, which may be empty.

    Raises:
        TypeError: A value has the wrong type.
        ValueError: A value is out of range. For more than 256 tracks, this is a `ParseError`.
    """

    name: str
    bpm: float
    tracks: tuple[Track, ...]
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)
    dialect: str = "ptttl"
    tempo_changes: tuple[tuple[Ticks, float], ...] = ()
    meter: float = 4
    loop_tick: Ticks = 0
    loops: int = 0
    unknown_directives: tuple[str, ...] = ()
    midi_mix: bool = False
    sections: tuple[Section, ...] = ()
    swing: float = STRAIGHT
    stays: tuple[Span, ...] = ()
    plays_once: bool = False
    messages: tuple[MidiMessage, ...] = field(default=(), compare=False, repr=False)
    key_signatures: tuple[KeySignature, ...] = ()
    _meters: tuple[Meter, ...] = field(default=(), repr=False)  # empty if `meter` says it all
    # The tempos as they are written, if any is a sweep. They are recorded for editing and writing.
    _written_tempos: tuple[Change, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.tracks, Track):
            raise TypeError("tracks must be a list or a tuple, as in Song(name, bpm, [track])")
        check_fields(self, {"tracks": tuple_of(instance_of(Track)), **SONG_CHECKS})
        if not any(self.tracks):
            raise ValueError("a song needs at least one note or rest")
        check_track_count(len(self.tracks))
        check_tempos(self.bpm, self.tempo_changes, self.midi_mix)
        end_tick = self.ticks
        check_loops(self.loop_spans, end_tick)
        vars(self)["sections"] = tuple(each for each in self.sections if each.tick < end_tick)

    def __repr__(self) -> str:
        tracks = counted(len(self.tracks), "track")
        notes = counted(sum(map(note_count, self.tracks)), "note")
        length = f"{_beats(self.ticks)} at {self.bpm:g} bpm"
        return summary(self, self.name, tracks, notes, length)

    @property
    def ticks(self) -> Ticks:
        """The length of the song in ticks, which is that of its longest track."""
        return max((track.starts[-1] for track in self.tracks), default=0)

    @property
    def tempos(self) -> list[TempoChange]:
        """Every tempo as a named tuple of `tick` and `bpm`, from the opening one at tick 0."""
        return [TempoChange(0, self.bpm), *map(TempoChange._make, self.tempo_changes)]

    @cached_property
    def meters(self) -> tuple[Meter, ...]:
        """Every `Meter` in order, from the opening one at tick 0."""
        if self._meters and _quarter_notes(BarMap(self._meters).opening) == self.meter:
            return self._meters
        return (Meter(0, self.meter),)

    def with_meters(self, meters: Iterable[Meter]) -> Song:
        """Return a copy of the song with other bar lines, and the same notes.

        Args:
            meters: The `Meter`s. The song is in 4/4 until the first. Of two at one tick the last
                counts, and any from the song's end on are dropped.

        Raises:
            ValueError: A bar has no length, or a pickup is longer than its bar.
        """
        if isinstance(meters, Meter):
            raise TypeError("meters must be a list, as in with_meters([Meter(0, 3, 4)])")
        by_tick: dict[Ticks, Meter] = {0: Meter(0, 4)}
        end_tick = self.ticks
        for each in meters:
            meter: Meter = checked_meter("a meter", converted("a meter", each, Meter))
            if not (meter.denominator > 0 and meter.bar_ticks >= 1):
                raise ValueError(f"{meter.numerator}/{meter.denominator} is no time signature")
            in_range("pickup_ticks", float(meter.pickup_ticks), 0, float(meter.bar_ticks))
            if meter.tick == 0 or 0 < meter.tick < end_tick:
                by_tick[meter.tick] = meter
        in_order = tuple(sorted(by_tick.values()))
        quarter_notes = _quarter_notes(BarMap(in_order).opening)
        is_plain = in_order == (Meter(0, quarter_notes),)
        return unchecked_replace(self, meter=quarter_notes, _meters=() if is_plain else in_order)

    @cached_property
    def _bars(self) -> BarMap:
        return BarMap(self.meters)

    @property
    def loop_spans(self) -> tuple[Span, ...]:
        """The start and end tick of each stretch that `loops` repeats. There is at least one."""
        return self.stays or ((self.loop_tick, self.ticks),)


def with_source(
    track: Track, voices: tuple[Track, ...], messages: tuple[MidiMessage, ...]
) -> Track:
    """Return a copy of a track with `voices` and `messages`, which `Track()` does not take."""
    track = unchecked_replace(track)
    object.__setattr__(track, "voices", voices)  # the class is frozen
    object.__setattr__(track, "messages", messages)
    return track


def with_notes_changed(track: Track, change: Callable[[Note], Note]) -> Track:
    """Return a track in which `change` has converted each note, but not the rests.

    `change` is called only once for notes that are equal.
    """
    changed = {note: change(note) for note in track.distinct}
    return unchecked_replace(track, notes=tuple(changed.get(note, note) for note in track.notes))


def summary(thing: object, name: str | None, *facts: str) -> str:
    """Return a `repr` of one short line, such as "<Track 'bass': 3 notes, 4 beats>"."""
    quoted_name = f" {shortened(name)!r}" if name else ""
    return f"<{type(thing).__name__}{quoted_name}: {', '.join(facts)}>"


def lengthened(track: Track, ticks: Ticks) -> Track:
    """Return a track that lasts at least `ticks`, with a rest added if it needs one."""
    missing_ticks = ticks - track.starts[-1]
    if missing_ticks <= 0:
        return track
    longer = unchecked_replace(track, notes=(*track.notes, Note(None, missing_ticks)))
    return with_source(longer, track.voices, track.messages)


def without_track_directives(song: Song) -> Song:
    """Drop an unknown `//@ track 2 ...`, which could apply to the wrong track if numbers change."""
    kept = (text for text in song.unknown_directives if not text.startswith("track"))
    return unchecked_replace(song, unknown_directives=tuple(kept))


def note_count(track: Track) -> int:
    """Return the number of a track's notes, without its rests."""
    return len(track._note_indexes)


def bars_of(song: Song) -> BarMap:
    """Return the map of a song's bars and beats."""
    return song._bars


def written_tempos(song: Song) -> list[Change]:
    """Return a song's tempos from tick 0 on, with each sweep as one change."""
    recorded = song._written_tempos
    # The record is out of date if the song's tempos have been replaced.
    if recorded and list(tempo_steps(recorded, song.ticks).items()) == song.tempos:
        return list(recorded)
    return [Change(tick, TEMPO, bpm) for tick, bpm in song.tempos]


def with_tempos(song: Song, changes: Sequence[Change]) -> Song:
    """Return a song with other tempos, which are in order from tick 0 on and do not overlap."""
    end_tick = song.ticks
    opening, *later = map(TempoChange._make, tempo_steps(changes, end_tick).items())
    played = tuple(change for change in changes if change.tick < end_tick)
    recorded = played if any(change.sweep_ticks for change in played) else ()
    return unchecked_replace(
        song, bpm=opening.bpm, tempo_changes=tuple(later), _written_tempos=recorded
    )


def _overhang_ticks(notes: Sequence[Note]) -> Ticks:
    """Return how long a held note goes on after the last of `notes`, or 0 if none does."""
    overhang: Ticks = 0
    for note in notes:
        if note.held_ticks is not None and note.held_ticks > overhang:
            overhang = note.held_ticks
        overhang = overhang - note.ticks if overhang > note.ticks else 0
    return exact(overhang)


def _beats(ticks: Ticks) -> str:
    beats = float(ticks / TICKS_PER_BEAT)
    return "1 beat" if beats == 1 else f"{beats:,g} beats"


def _quarter_notes(meter: Meter) -> float:
    return meter.numerator if meter.denominator == 4 else meter.numerator * 4 / meter.denominator
