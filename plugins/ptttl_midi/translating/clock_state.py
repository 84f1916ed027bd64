"""Make the messages of the MIDI clock that we send with `--clock`.

A *run* is a series of pulses that are numbered in a row, until a seek or a new `play`. A break in
the numbers stops the song on the devices that follow us, and it starts again on the next sixteenth
note, as a song position is no finer. To *announce* that pulse is to send its Song Position, and
Start or Continue. In a pause the pulses go on, but belong to no run. Those of a pickup have
negative numbers, so that Start goes with bar 1.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

from .. import protocol as midi
from ..protocol import Message
from .steps import TOLERANCE_SECONDS, Announce, PortStep, Pulse

# A device needs `midi.TRANSPORT_GAP_SECONDS` after a Song Position, and again after a Start or a
# Continue. So these go out early, with some time to spare, and the pulse stays where it is.
_START_EARLY_SECONDS = 0.003
ANNOUNCE_SECONDS = 2 * _START_EARLY_SECONDS


def announcements(steps: Iterable[PortStep]) -> Iterator[PortStep]:
    """Yield the steps that announce the first sixteenth note of each port and run in a batch."""
    announced: set[tuple[int, Hashable]] = set()
    for port, step in steps:
        if isinstance(step, Pulse) and _can_start(step) and (port, step.run) not in announced:
            announced.add((port, step.run))
            yield PortStep(port, Announce(step.seconds - ANNOUNCE_SECONDS, step, starts=False))
            yield PortStep(port, Announce(step.seconds - _START_EARLY_SECONDS, step, starts=True))


def _can_start(pulse: Pulse) -> bool:
    """Return whether a pulse falls on a sixteenth note, and not in a pause or a pickup."""
    is_in_song = pulse.run is not None and pulse.number >= 0
    return is_in_song and pulse.number % midi.PULSES_PER_SIXTEENTH == 0


class ClockState:
    """A record of where the devices on one port believe the song to be."""

    def __init__(self) -> None:
        self._expected: Pulse | None = None  # the run and number that come next; None if stopped
        self._located_number: int | None = None  # where a Song Position has put the stopped song

    def pulse(self, pulse: Pulse) -> Iterator[Message]:
        """Send a pulse, after any Stop, Song Position, Start or Continue that it still needs."""
        if expected := self._expected:
            is_same_run = pulse.run == expected.run
            is_sent = is_same_run and pulse.number < expected.number  # by the batch before
            # Between a Start and its pulse, any other pulse would put the devices ahead.
            is_in_the_way = not is_same_run and pulse.seconds + TOLERANCE_SECONDS < expected.seconds
            if is_sent or is_in_the_way:
                return
            if not is_same_run or pulse.number != expected.number:
                yield from self.stop()
        if _can_start(pulse):
            yield from self.announce(Announce(pulse.seconds, pulse, starts=True))
        if self._expected:
            self._expected = pulse._replace(number=pulse.number + 1)
        yield (midi.CLOCK,)

    def announce(self, step: Announce) -> Iterator[Message]:
        """Move the devices' song to a pulse, and start it if the step says so."""
        pulse = step.pulse
        if self._expected and self._expected.run == pulse.run:
            return
        yield from self.stop()
        if pulse.number and pulse.number != self._located_number:
            self._located_number = pulse.number
            sixteenths = pulse.number // midi.PULSES_PER_SIXTEENTH
            yield midi.fourteen_bit_message(midi.SONG_POSITION, sixteenths)
        if step.starts:
            self._expected, self._located_number = pulse, None
            yield (midi.CONTINUE if pulse.number else midi.START,)

    def stop(self) -> Iterator[Message]:
        """Stop the devices' song, if it is running."""
        if self._expected:
            self._expected = None
            yield (midi.STOP,)
