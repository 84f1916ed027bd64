"""Send each note's pitch as a key and a pitch bend.

A note's *own* bend comes from its vibrato, slide, arpeggio and detuning. Most notes need one key
for it. A slide that is wider than the bend range needs several, each of which is *struck* where the
pitch bend runs out. With a range of 2, a slide up by 12 is played on the keys 2, 6 and 10 above its
note, and each is bent from -2 to 2. A wide arpeggio gets a key for each step.

A *ramp* of the player's transposition, as from `set_transpose(-12, fade_ms=800)`, moves every note
of a channel alike, which is just what pitch bend does. So the transposition is split in two. The
keys carry a whole number of semitones, which is chosen anew whenever a note starts on a silent
channel. The pitch bend carries the rest, the *shift*, on top of the notes' own bends. Only
`SynthState` knows which notes are on, so it makes that split, with `split_ramp`.

Say that a note with no bend of its own is held while the pitch goes from 0 to -12. Its key stays,
the bend range is widened from 2 to 12, and the shift goes to -12. The next note is played on the
key an octave down, with no shift, and with a range of 2 again. If the range may not be widened, the
note moves to another key whenever the bend runs out.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Collection, Hashable, Iterator
from functools import partial
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from ptttl_play import Part, SlidePoint, Voice

from ..protocol import BEND_CENTRE
from .as_written import Aspects
from .budget import Glide, most_steps_per_second
from .pitch_range import (
    MAX_BEND_RANGE,
    TOLERANCE_SEMITONES,
    UNBENT,
    PitchRange,
    RangeRule,
    bend_range_for,
    pitch_range_of,
    vibrato_semitones,
)
from .port_routes import RouteCache, SongRoutes
from .routing import DRUMS, Route
from .steps import TOLERANCE_SECONDS, Bend, Pitch, RampPoint, RelativeVibrato, Retune, Shift

_MIN_BENDS_PER_CYCLE = 4  # of a vibrato: with fewer, it would be heard at another rate
_MAX_DEPTH = 0.99  # of a vibrato, as a fraction of the frequency, which must stay above 0 Hz
_SHORTEST_KEY_SECONDS = 0.008  # a slide that passes a key more quickly does not strike it
_LEAST_ROOM_SEMITONES = 0.5  # the nearest key is never further away than this
_OCTAVE = 12  # many synths bend no further, so a wider range is asked for only if it is needed
_AUTO_ADVICE = "if the synth lets us set its bend range, --bend-range auto"


class _Strike(NamedTuple):
    """A clock time, and the key to play from then on, in semitones from the written note."""

    seconds: float
    key_offset: int


class BentVoice(NamedTuple):
    """A voice that needs pitch bend, and that no other track overlaps on its channel.

    Attributes:
        voice: The voice.
        bend_range: The semitones that a full pitch bend gives on its channel.
        strikes: The keys that it is played on, from `_strikes_of`.
        vibrato: Its vibrato, limited to what can be sent.
        leads: False for a note of a chord that another of its notes bends.
    """

    voice: Voice
    bend_range: int
    strikes: list[_Strike]
    vibrato: RelativeVibrato
    leads: bool = True

    def pitch(self, clock_seconds: float) -> Pitch:
        """Return the key and the bend that the voice needs at a given time."""
        moved = self.voice.semitones(clock_seconds)
        own_semitones = moved - _ramped_semitones(self.voice, clock_seconds)
        semitones = own_semitones + _detune_semitones(self.voice)
        # The written depth is in Hz, so it is a smaller fraction of a note that has slid up.
        depth = min(self.vibrato.depth * 2 ** (-moved / 12), _MAX_DEPTH)
        vibrato = self.vibrato._replace(depth=depth)
        struck = bisect_right(self.strikes, clock_seconds, key=lambda strike: strike.seconds)
        key_offset = self.strikes[max(0, struck - 1)].key_offset
        return Pitch(semitones, self.bend_range, vibrato, key_offset)

    def bend_at(self, clock_seconds: float) -> Bend:
        """Return the step that gives the voice its pitch at a given time."""
        return Bend(clock_seconds, self.voice.key, self.pitch(clock_seconds))

    @property
    def tail_pitch(self) -> Pitch:
        """The pitch at which the note dies away: its last one, without the vibrato."""
        return self.pitch(self.voice.end - TOLERANCE_SECONDS)._replace(vibrato=RelativeVibrato())

    @property
    def key_changes(self) -> list[Bend]:
        """The steps that strike a new key. Unlike other bends, they are never thinned out."""
        voice = self.voice
        times = (strike.seconds for strike in self.strikes[1:])
        return [self.bend_at(time) for time in times if voice.start < time < voice.end]

    @property
    def glide(self) -> Glide | None:
        """The voice's claim on the cable, or None if one bend before its note-on is enough."""
        voice = self.voice
        moves = voice.vibrato or pitch_range_of(voice.written, voice.instrument).moves
        if moves and (self.leads or len(self.strikes) > 1):  # each note changes its own keys
            return Glide(voice.start, voice.end, self.bend_at)
        return None


def needs_bend(voice: Voice, routes: RouteCache) -> bool:
    """Return whether a voice has a bend of its own, which no message of a MIDI file gives it."""
    moves = pitch_range_of(voice.written, voice.instrument) != UNBENT
    if not (moves or voice.vibrato):
        return False
    route = routes.route(voice)
    return Aspects.PITCH not in route.as_written and (moves or not route.has_wheel)


def bend_voices(
    voices: list[Voice],
    overlapped: Collection[Hashable],
    routes: RouteCache,
    start: float,
    end: float,
    warn: Callable[[str], None],
) -> dict[Hashable, BentVoice]:
    """Return, by key, those of `voices` that are bent, with their pitches from `start` up to `end`.

    `overlapped` has the keys of the voices that another track overlaps on their channel.
    """
    bent_voices = {}
    track_counts: dict[Hashable, int] = {}  # cached by part, as a song can have many routes
    chords: dict[Hashable, BentVoice] = {}  # the first note of each, which is its highest
    for voice in voices:
        if not needs_bend(voice, routes):
            continue
        if voice.key in overlapped:
            warn("a vibrato or slide is left out where it would bend another track's note")
            continue
        part, written = voice.part, voice.written
        # One wheel bends a whole chord, so all its notes get the vibrato of the highest.
        chord = (
            part.key,
            voice.start,
            voice.end,
            written.slide,
            written.vibrato,
            written.instrument,
        )
        if chord in chords:
            bent_voices[voice.key] = chords[chord]._replace(voice=voice, leads=False)
            continue
        if part.key not in track_counts:
            track_counts[part.key] = _count_bending_tracks(routes.of(part))
        route = routes.route(voice)
        if not route.bend_range:
            warn("with a bend range of 0, every pitch is rounded to a whole semitone")
        strikes = _strikes_of(voice, route, start, end, warn)
        slides_on_other_keys = written.slide and any(strike.key_offset for strike in strikes)
        if slides_on_other_keys and _overlaps_its_track(voice, voices):
            warn("overlapping notes that bend beyond the bend range may be out of tune")
        vibrato = _limited_vibrato(voice, route, track_counts[part.key], warn)
        chords[chord] = BentVoice(voice, route.bend_range, strikes, vibrato)
        bent_voices[voice.key] = chords[chord]
    return bent_voices


def is_bent_at_its_end(voice: Voice, bent: BentVoice | None, route: Route) -> bool:
    """Return whether a voice may leave its channel's pitch bend off centre."""
    if Aspects.PITCH in route.as_written and voice.written.slide and voice.written.slide[-1][1]:
        return True
    ramp = voice.part.transpose_ramp
    # The pitch bend carries a ramp until a note starts on a silent channel.
    may_overlap = voice.legato or voice.part.timeline.song.tracks[voice.part.track].has_chords
    was_ramped = ramp.start < ramp.end and not voice.instrument.drums
    may_be_shifted = was_ramped and (voice.start < ramp.end or may_overlap)
    return may_be_shifted or (bent is not None and bent.tail_pitch.bend_value(0) != BEND_CENTRE)


def _count_bending_tracks(song: SongRoutes) -> int:
    return len({group.track for group, route in song.by_group.items() if route.bends})


def _overlaps_its_track(voice: Voice, voices: list[Voice]) -> bool:
    """Return whether another note of the track sounds meanwhile, and not as the same chord."""
    return any(
        other.part.key == voice.part.key
        and max(other.start, voice.start) + TOLERANCE_SECONDS < min(other.end, voice.end)
        and (other.start, other.end) != (voice.start, voice.end)
        for other in voices
    )


def _limited_vibrato(
    voice: Voice, route: Route, bending_tracks: int, warn: Callable[[str], None]
) -> RelativeVibrato:
    """Fit a voice's vibrato to the bend range and the cable, and warn of what is lost.

    `bending_tracks` is the number of tracks in the song that bend, and so compete for the cable.
    """
    if not voice.vibrato or route.has_wheel:
        return RelativeVibrato()

    depth = voice.vibrato.depth / voice.frequency
    deepest = 1 - 2 ** (-route.bend_range / 12)
    if depth > deepest + 1e-9:  # by more than a rounding error
        limit = f"a vibrato's depth is limited to the bend range of {route.bend_range} semitones"
        is_held_back = route.range_rule == "usual" and route.bend_range < MAX_BEND_RANGE
        warn(f"{limit}: {_AUTO_ADVICE} allows more" if is_held_back else limit)
        depth = deepest

    rate_hz = voice.vibrato.rate
    fastest_hz = most_steps_per_second(bending_tracks) / _MIN_BENDS_PER_CYCLE
    if rate_hz > fastest_hz:
        warn(f"a vibrato's rate is limited to {fastest_hz:.3g} Hz by the MIDI cable")
        rate_hz = fastest_hz

    delay_ms = voice.instrument.vibrato_delay or 0
    return RelativeVibrato(rate_hz, depth, delay_seconds=delay_ms / 1000)


# Strikes


def _strikes_of(
    voice: Voice, route: Route, start: float, end: float, warn: Callable[[str], None]
) -> list[_Strike]:
    """Return a voice's strikes in order: at least those that hold from `start` up to `end`."""
    pitches = pitch_range_of(voice.written, voice.instrument)
    room = _room_beside_vibrato(voice, pitches, route.bend_range)
    keys = _keys_within(pitches.lowest, pitches.highest, room)
    if 0 in keys:
        return [_Strike(voice.start, 0)]
    arpeggio = voice.instrument.arpeggio or (0,)
    if len(set(arpeggio)) > 1:
        if route.range_rule != "usual":  # by default, notes are how an arpeggio is sent
            warn(
                f"an arpeggio that is wider than the bend range of {route.bend_range} semitones "
                "is sent as notes"
            )
        return list(_arpeggio_strikes(voice, start, end))
    if keys:
        return [_Strike(voice.start, round((pitches.lowest + pitches.highest) / 2))]
    warn(_several_keys_warning("a slide", route.range_rule))
    return _slide_strikes(voice, room, shift=arpeggio[0] + _detune_semitones(voice))


def _detune_semitones(voice: Voice) -> float:
    return (voice.instrument.detune or 0) / 100


def _room_beside_vibrato(voice: Voice, pitches: PitchRange, bend_range: int) -> float:
    """Return how far a key can be bent, and still leave room for the voice's vibrato."""
    vibrato = 0.0
    if voice.vibrato:
        lowest_hz = voice.frequency * 2 ** ((pitches.lowest - _detune_semitones(voice)) / 12)
        vibrato = vibrato_semitones(voice.vibrato.depth, lowest_hz)
    return _room_semitones(bend_range, vibrato)


def _keys_within(lowest: float, highest: float, room: float) -> range:
    """Return the keys from which both of two pitches are at most `room` semitones away."""
    room += TOLERANCE_SEMITONES
    return range(ceil(highest - room), floor(lowest + room) + 1)


def _arpeggio_strikes(voice: Voice, start: float, end: float) -> Iterator[_Strike]:
    step_seconds = voice.arpeggio_step_seconds
    first = max(0, floor((min(start, voice.end) - voice.start) / step_seconds) - 1)
    last = floor((min(end, voice.end) - voice.start) / step_seconds)
    for number in range(first, max(first, last) + 1):
        # A little late, so that a rounding error cannot give the pitch of the step before.
        seconds = voice.start + number * step_seconds + TOLERANCE_SECONDS
        if number == first or seconds < voice.end:
            own_semitones = voice.semitones(seconds) - _ramped_semitones(voice, seconds)
            yield _Strike(seconds, round(own_semitones + _detune_semitones(voice)))


def _slide_strikes(voice: Voice, room: float, shift: float) -> list[_Strike]:
    """Return the strikes of a slide whose every pitch is moved by `shift` semitones."""
    points = [SlidePoint(share, semitones + shift) for share, semitones in voice.written.slide]
    first, *later = (_Strike(voice.time_at(share), key) for share, key in _keys_along(points, room))
    lasting = [
        strike
        for strike, following in pairwise(later)
        if following.seconds - strike.seconds >= _SHORTEST_KEY_SECONDS
    ]
    return [first, *lasting, *later[-1:]]


def _keys_along(points: list[SlidePoint], room: float) -> Iterator[tuple[float, int]]:
    """Cover a slide with as few keys as possible. Yield each as its first share and its key.

    Each key is kept for as long as all the pitches since its start are within `room` of it.
    """
    start_share = 0.0
    lowest = highest = points[0].semitones
    for before, after in pairwise(points):
        target = after.semitones
        while not _keys_within(min(lowest, target), max(highest, target), room):
            keys = _keys_within(lowest, highest, room)
            is_rising = target > highest
            key = keys[-1] if is_rising else keys[0]
            yield start_share, key
            lowest = highest = key + room if is_rising else key - room  # where the bend runs out
            fraction = (lowest - before.semitones) / (target - before.semitones)
            start_share = before.share + (after.share - before.share) * fraction
        lowest, highest = min(lowest, target), max(highest, target)
    last_pitch = points[-1].semitones
    yield start_share, min(_keys_within(lowest, highest, room), key=lambda k: abs(k - last_pitch))


def _room_semitones(bend_range: float, used_semitones: float) -> float:
    """Return how far a key can still be bent, when part of the bend range is in use."""
    return max(bend_range - used_semitones, _LEAST_ROOM_SEMITONES)


def _several_keys_warning(what: str, rule: RangeRule) -> str:
    """Return the message for `what`, such as "a slide", when it is too wide for the bend range."""
    if rule == "usual":  # one line is enough, whatever it is that slides
        return f"a wide slide goes from key to key: {_AUTO_ADVICE} makes it smooth"
    semitones = bend_range_for(rule, MAX_BEND_RANGE)
    return (
        f"{what} that is wider than the bend range of {semitones} semitones "
        "is played on several keys"
    )


# Ramps


def is_pitched(voice: Voice, route: Route) -> bool:
    """Return whether a voice's key gives a pitch, which can be transposed, and not a drum."""
    return not voice.instrument.drums and route.setup.channel != DRUMS


def ramp_point(part: Part, route: Route, clock_seconds: float) -> RampPoint | None:
    """Return where the ramp stands at a given time, or None if the pitch was last set at once."""
    ramp = part.transpose_ramp
    if ramp.start == ramp.end:
        return None
    return RampPoint(
        ramp.at(clock_seconds), ramp.new, route.widest_bend, route.bend_range, route.range_rule
    )


def ramp_steps(
    voices: list[Voice], routes: RouteCache, warn: Callable[[str], None]
) -> tuple[list[Retune], list[Glide]]:
    """Return a final step and a glide for each channel on which a ramp bends a held note."""
    steps: dict[int, Retune] = {}
    glides: dict[int, Glide] = {}
    for voice, route in _ramped_voices(voices, routes):
        ramp = voice.part.transpose_ramp
        step_at = partial(_retune, voice.part, route)
        last_step = steps[route.setup.channel] = step_at(ramp.end)
        glides[route.setup.channel] = Glide(ramp.start, ramp.end, step_at)
        if abs(ramp.at(voice.end) - round(ramp.at(voice.start))) > _room_for_shift(last_step.point):
            warn(_several_keys_warning("a ramp of the pitch", route.range_rule))
    return list(steps.values()), list(glides.values())


def split_ramp(point: RampPoint, key_semitones: int) -> tuple[int, Shift | None]:
    """Split a transposition into the semitones for the keys, and the shift for the pitch bend.

    `key_semitones` is what the keys carry so far. It stays for as long as the bend can do the rest.
    """
    if point.semitones == point.goal == key_semitones:
        return key_semitones, None
    room = _room_for_shift(point)
    if abs(point.semitones - key_semitones) > room:
        lowest, highest = ceil(point.semitones - room), floor(point.semitones + room)
        key_semitones = min(max(round(point.goal), lowest), highest)
    bend_range = point.own_range
    needed = point.own_bend + max(
        abs(point.semitones - key_semitones), abs(point.goal - key_semitones)
    )
    if needed > bend_range:
        bend_range = _OCTAVE if needed <= _OCTAVE else MAX_BEND_RANGE
    shift = Shift(
        semitones=point.semitones - key_semitones,
        own_range=point.own_range,
        bend_range=bend_range_for(point.range_rule, bend_range),
        has_fixed_range=isinstance(point.range_rule, int),
    )
    return key_semitones, shift


def _room_for_shift(point: RampPoint) -> float:
    """Return the widest shift that still leaves the notes room for their own bends."""
    widest_range = bend_range_for(point.range_rule, MAX_BEND_RANGE)
    return _room_semitones(widest_range, point.own_bend) + TOLERANCE_SEMITONES


def _ramped_voices(voices: list[Voice], routes: RouteCache) -> Iterator[tuple[Voice, Route]]:
    for voice in voices:
        ramp = voice.part.transpose_ramp
        if max(voice.start, ramp.start) < min(voice.end, ramp.end):
            route = routes.route(voice)
            if is_pitched(voice, route):
                yield voice, route


def _retune(part: Part, route: Route, clock_seconds: float) -> Retune:
    point = ramp_point(part, route, clock_seconds)
    assert point
    return Retune(clock_seconds, route.setup.channel, point)


def _ramped_semitones(voice: Voice, clock_seconds: float) -> float:
    """Return the part of `Voice.semitones` that a ramp gives. It is sent as the shift."""
    ramp = voice.part.transpose_ramp
    return 0 if voice.instrument.drums else ramp.at(clock_seconds) - ramp.at(voice.start)
