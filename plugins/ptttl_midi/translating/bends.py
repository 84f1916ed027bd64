"""Turn a voice's vibrato, slide, arpeggio and detuning into the pitch that it has at any time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from ptttl_play import Voice

from .budget import Glide, most_steps_per_second
from .pitch_range import AUTO_ADVICE, MAX_BEND_RANGE, pitch_range_of, ramped_semitones
from .routing import Route
from .steps import TOLERANCE_SECONDS, Bend, Pitch, RelativeVibrato
from .strikes import Strike

_MIN_BENDS_PER_CYCLE = 4  # of a vibrato: with fewer, it would be heard at another rate
_MAX_DEPTH = 0.99  # of a vibrato, as a fraction of the frequency, which must stay above 0 Hz


class BentVoice(NamedTuple):
    """A voice that needs pitch bend, and that no other track overlaps on its channel.

    Attributes:
        voice: The voice.
        bend_range: The semitones that a full pitch bend gives on its channel.
        strikes: The keys that it is played on, from `strikes_of`.
        vibrato: Its vibrato, limited to what can be sent.
        leads: False for a note of a chord that another of its notes bends.
    """

    voice: Voice
    bend_range: int
    strikes: list[Strike]
    vibrato: RelativeVibrato
    leads: bool = True

    def pitch(self, clock_seconds: float) -> Pitch:
        """Return the key and the bend that the voice needs at a given time."""
        moved = self.voice.semitones(clock_seconds)
        own_semitones = moved - ramped_semitones(self.voice, clock_seconds)
        semitones = own_semitones + (self.voice.instrument.detune or 0) / 100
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


def limited_vibrato(
    voice: Voice, route: Route, bending_tracks: int, warn: Callable[[str], None]
) -> RelativeVibrato:
    """Fit a voice's vibrato to the bend range and the cable, and warn of what is lost.

    `bending_tracks` is the number of tracks in the song that bend, and so compete for the cable.
    """
    if not voice.vibrato:
        return RelativeVibrato()

    depth = voice.vibrato.depth / voice.frequency
    deepest = 1 - 2 ** (-route.bend_range / 12)
    if depth > deepest + 1e-9:  # by more than a rounding error
        limit = f"a vibrato's depth is limited to the bend range of {route.bend_range} semitones"
        is_held_back = route.range_rule == "usual" and route.bend_range < MAX_BEND_RANGE
        warn(f"{limit}: {AUTO_ADVICE} allows more" if is_held_back else limit)
        depth = deepest

    rate_hz = voice.vibrato.rate
    fastest_hz = most_steps_per_second(bending_tracks) / _MIN_BENDS_PER_CYCLE
    if rate_hz > fastest_hz:
        warn(f"a vibrato's rate is limited to {fastest_hz:.3g} Hz by the MIDI cable")
        rate_hz = fastest_hz

    delay_ms = voice.instrument.vibrato_delay or 0
    return RelativeVibrato(rate_hz, depth, delay_seconds=delay_ms / 1000)
