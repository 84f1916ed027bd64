"""Define `ControllerChange`: a MIDI controller that is set, or swept, at one place in a track.

A *controller* is one of a synth's numbered knobs, such as 74 for the filter. Unlike the settings of
an `Instrument`, it does not belong to a note: it can move in the middle of one, or in a rest.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from .arguments import checked_arguments
from .curve import value_at
from .errors import in_range

_MAX_DATA = 127  # the highest controller, and the highest value

# The MIDI plugin sends these itself, and keeps a record that a song's own messages would falsify.
_PARAMETER_CONTROLLERS = (6, 38, *range(96, 102))  # they select and set RPNs and NRPNs
_CHANNEL_MODES = range(120, 128)
PEDALS = range(64, 70)


class ControllerChange(NamedTuple):
    """A new value for a MIDI controller, as in `cc74=20`, or a sweep, as in `cc74=20>100`.

    Attributes:
        tick: The place, in ticks from the start of the song.
        controller: The controller's number: 0 to 119, but not 6, 38 or 96 to 101.
        value: From 0 to 127. None means that the song no longer sets this controller.
        sweep_to: The value at which a sweep ends, or None if this is no sweep.
        sweep_ticks: The length of the sweep, which must end by this controller's next change.
        closes_section: Whether it stands after the last note of the section that ends at `tick`.
            It then belongs to that section, and not to the one that begins there.
    """

    tick: int | Fraction
    controller: int
    value: int | None
    sweep_to: int | None = None
    sweep_ticks: int | Fraction = 0
    closes_section: bool = False

    @checked_arguments
    def value_at(self, tick: float | Fraction) -> int | None:
        """Return the value that this change gives its controller at a place at or after its own.

        Args:
            tick: The place, in ticks from the start of the song.
        """
        if self.value is None or self.sweep_to is None:
            return self.value
        sweep = (self.tick, self.value), (self.tick + self.sweep_ticks, self.sweep_to)
        return round(value_at(sweep, tick))


def check_controller(controller: int) -> None:
    """Raise a ValueError unless a song may set this controller."""
    in_range("a controller's number", controller, 0, _MAX_DATA)
    if controller in _PARAMETER_CONTROLLERS:
        raise ValueError(f"controller {controller} is reserved for setting the pitch bend range")
    if controller in _CHANNEL_MODES:
        raise ValueError(f"controller {controller} is a channel mode, which ends or resets notes")
