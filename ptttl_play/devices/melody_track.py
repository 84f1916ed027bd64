"""Choose the track that holds a song's melody, for the notations that have only one track.

The lyrics decide if they can, and then a track's name. Otherwise each track gets a score for how
much its notes look like a tune. That is a guess, so the user is always told which track was chosen.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import chain, pairwise
from math import prod, sqrt
from statistics import fmean

from ..editing.chords import Entry, entries_of, notes_of
from ..model.curve import value_at
from ..model.instrument import instrument_gain
from ..model.song import Song, Track
from ..model.ticks import TICKS_PER_BEAT, Ticks
from ..model.unchecked import unchecked_replace
from ..timeline.timeline import Timeline
from ..writing.spelling import Warn
from .lyrics import sung_among, syllables_of
from .top_line import top_line

# These patterns are matched against the words of a name, in lower case. They are tried in order, so
# "Melody" wins over "Vocals", and that over "Lead Guitar".
_MELODY_NAMES = (
    re.compile(r"\b(melod\w*|mel|tune)\b"),  # accepts "melodie", and refuses "mellotron"
    re.compile(r"\b(vocals?|vox|voc|singer)\b"),
    re.compile(r"\blead\b"),
)
_RIGHT_HAND = re.compile(r"\b(right|rh|r h|upper|treble)\b")
# Names that do not count. Matches "backing vocals" and "counter melody", but not "main melody".
_NOT_THE_MELODY = re.compile(r"\b(back\w*|harmony|counter|sub|echo|bass)\b")
# Matches `Lead` and `Vox` in "LeadVox2", and `RH` in "Piano_RH".
_WORD = re.compile(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])")
# The MIDI reader calls a nameless track by its instrument, so "lead 2" may say nothing of the tune.
_NAME_FROM_PROGRAM = re.compile(r"lead( \d+)?")
_SYNTH_LEAD_PROGRAMS = range(81, 89)
_UNPITCHED_PROGRAMS = range(116, 129)  # General MIDI's drums as instruments, and sound effects
_PIANO_PROGRAMS = (None, *range(1, 9))

_SINGING_RANGE = range(55, 85)  # g3 to c6
_LARGEST_STEP_SEMITONES = 5  # a tune mostly moves by no more than this, unlike a broken chord
_FEWEST_PITCHES = 5  # a track with fewer different pitches is more of a drone than a tune
_WINDOW_TICKS = 4 * TICKS_PER_BEAT
# A voice with less than this share of the busiest voice's notes cannot lead, however high it is.
_LEAST_SHARE_OF_NOTES = 0.1
_LEAST_SHARE = 0.01  # so that the other shares still count if one of them is 0 for every track
_MOST_TRACKS_LISTED = 8


def with_only_the_melody(timeline: Timeline, warn: Warn) -> Timeline:
    """Return a timeline that plays just the melody's track, and say which that is.

    Of a track that has several voices, such as a piano's two hands, only the leading one is kept.

    Raises:
        ValueError: The timeline has several tracks, but nothing other than drums and rests.
    """
    song = timeline.song
    syllable_ticks = syllables_of(song)
    tracks = tuple(_without_accompaniment(track, syllable_ticks) for track in song.tracks)
    melodic = replace(timeline, song=unchecked_replace(song, tracks=tracks))
    if len(timeline.tracks) > 1:
        pitched = [index for index in timeline.tracks if _is_pitched(melodic, index)]
        if not pitched:
            raise ValueError(
                "RTTTL and Flipper Music Format hold one track, and the song has only drums or "
                "rests: choose a track with --track (track= in Python)"
            )
        named = _best_named(tracks, sung_among(tracks, pitched, syllable_ticks))
        chosen = max(named, key=lambda index: _score(melodic.song, index))
        warn(_choice_message(song, chosen, [index for index in pitched if index != chosen]))
        melodic = replace(melodic, tracks=(chosen,))
    for index in melodic.tracks:
        if tracks[index] is not song.tracks[index]:
            name = tracks[index].name
            warn(f"of the voices in track {index + 1}, only the leading one ({name}) is kept")
    return melodic


def _without_accompaniment(track: Track, syllable_ticks: list[Ticks]) -> Track:
    """Return a track's leading voice, or the track itself if nothing accompanies that voice.

    The leading voice has the lyrics, or the best name, or else plays highest. A voice that takes
    turns with it, as a chorus does with a verse, is no accompaniment and stays.
    """
    voices = tuple(voice for voice in track.voices if voice.distinct)
    if len(voices) < 2:
        return track
    entries = [entries_of(voice) for voice in voices]
    named = _best_named(voices, sung_among(voices, list(range(len(voices))), syllable_ticks))
    fewest_notes = _LEAST_SHARE_OF_NOTES * max(len(entries[index]) for index in named)
    candidates = (index for index in named if len(entries[index]) >= fewest_notes)
    leader = max(candidates, key=lambda index: fmean(_pitches(entries[index])))
    leaders_windows = _windows(entries[leader])
    kept = [entries[leader]]
    for others in entries[:leader] + entries[leader + 1 :]:
        windows = _windows(others)
        if len(windows & leaders_windows) <= min(len(windows), len(leaders_windows)) / 2:
            kept.append(others)
    if len(kept) == len(voices):
        return track
    return unchecked_replace(voices[leader], notes=notes_of(chain(*kept), track.starts[-1]))


def _is_pitched(timeline: Timeline, index: int) -> bool:
    """Return whether a track has any note that can be heard, and is neither a drum nor noise."""
    heard = (note for note in timeline.song.tracks[index].distinct if note.level)
    instruments = (timeline.instrument_of(index, note) for note in heard)
    return any(
        not each.drums and each.wave != "noise" and each.program not in _UNPITCHED_PROGRAMS
        for each in instruments
    )


def _choice_message(song: Song, chosen: int, others: list[int]) -> str:
    def described(index: int) -> str:
        name = song.tracks[index].name
        return f"{index + 1} ({name})" if name else str(index + 1)

    choices = [described(index) for index in others[:_MOST_TRACKS_LISTED]]
    if len(others) > _MOST_TRACKS_LISTED:
        choices.append("...")
    listed = f": {', '.join(choices)}" if choices else ""
    return f"track {described(chosen)} is taken as the melody; --track chooses another{listed}"


def _best_named(tracks: tuple[Track, ...], indexes: list[int]) -> list[int]:
    """Return those of `indexes` whose names mark them as the melody, or else all of them."""
    is_piano_piece = all(tracks[index].instrument.program in _PIANO_PROGRAMS for index in indexes)
    words = {index: _telling_words(tracks[index]) for index in indexes}
    for pattern in (*_MELODY_NAMES, _RIGHT_HAND) if is_piano_piece else _MELODY_NAMES:
        if named := [index for index in indexes if pattern.search(words[index])]:
            return named
    return indexes


def _telling_words(track: Track) -> str:
    """Return the words of a track's name in lower case, or "" if it must not count as a melody."""
    name = track.name or ""
    if _NAME_FROM_PROGRAM.fullmatch(name) and track.instrument.program in _SYNTH_LEAD_PROGRAMS:
        return ""
    words = " ".join(_WORD.findall(name)).lower()
    return "" if _NOT_THE_MELODY.search(words) else words


def _score(song: Song, index: int) -> float:
    """Return how much a track looks like a tune, as a product of shares that are each 0 to 1."""
    track = song.tracks[index]
    entries = entries_of(track)
    line = entries_of(top_line(song, track))
    pitches = _pitches(line)
    steps = [abs(pitch - before) <= _LARGEST_STEP_SEMITONES for before, pitch in pairwise(pitches)]
    gain = fmean(_gain(entry, track, song.midi_mix) for entry in line)
    shares = {
        "starts alone": len(line) / len(entries),
        "sounds alone": _total_ticks(line) / max(1, _total_ticks(entries)),
        "in a singing range": fmean(pitch in _SINGING_RANGE for pitch in pitches),
        "present through the song": len(_windows(line)) / (song.ticks // _WINDOW_TICKS + 1),
        "moves by small steps": fmean(steps or [0]),
        "has enough pitches": min(1, len(set(pitches)) / _FEWEST_PITCHES),
        "loud": sqrt(gain),
    }
    return prod(max(float(share), _LEAST_SHARE) for share in shares.values())


def _gain(entry: Entry, track: Track, midi_mix: bool) -> float:
    """Return the amplitude of a note in its middle."""
    volume = entry.note.instrument.volume if entry.note.instrument else None
    if track.curves.volume:
        volume = value_at(track.curves.volume, entry.tick + entry.note.ticks / 2)
    return entry.note.level * instrument_gain(track.instrument, midi_mix, volume)


def _pitches(entries: list[Entry]) -> list[int]:
    return [entry.note.note for entry in entries if entry.note.note is not None]


def _windows(entries: list[Entry]) -> set[int]:
    """Return the numbers of the stretches of four beats in which any of the notes starts."""
    return {entry.tick // _WINDOW_TICKS for entry in entries}


def _total_ticks(entries: list[Entry]) -> Ticks:
    return sum(entry.note.ticks for entry in entries)
