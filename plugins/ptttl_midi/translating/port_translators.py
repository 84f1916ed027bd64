"""Translate a plan for all of a playback's ports at once."""

from __future__ import annotations

from collections.abc import Iterable

from ptttl_play import Plan

from .channel_state import Leftovers
from .setups import resend_steps
from .steps import KeepOnly, PortStep, Step, sending_order
from .translator import Translator


class PortTranslators:
    """A translator for each port of a playback, whose steps are merged onto one time line.

    Args:
        translators: The translators, in the order of the sender's ports.
        virtual_port: The index of the port that is virtual, or None. Only there are the set-ups
            sent again, for a DAW that has connected since. A synth would drop a note for them.
    """

    def __init__(self, translators: list[Translator], virtual_port: int | None) -> None:
        self._translators = translators
        self.virtual_port = virtual_port

    @property
    def pace(self) -> float:
        """The value of each `Translator.pace`."""
        return self._translators[0].pace

    @pace.setter
    def pace(self, pace: float) -> None:
        for translator in self._translators:
            translator.pace = pace

    @property
    def uses_patches(self) -> bool:
        """Whether any song so far has chosen a program or a bank."""
        return any(translator.routes.uses_patches for translator in self._translators)

    @property
    def leftovers(self) -> list[Leftovers]:
        """For each port, the settings that earlier playbacks have left off their defaults."""
        return [translator.port.channel_use.leftovers for translator in self._translators]

    def opening_steps(self, plan: Plan) -> list[PortStep]:
        """Return the steps that set up the channels of every port. Their times are negative."""
        return _merged(translator.opening_steps(plan) for translator in self._translators)

    def steps(self, plan: Plan, start: float, end: float, changed: bool = False) -> list[PortStep]:
        """Return a batch for all the ports, in order. See `Translator.steps`.

        It closes with a step that ends every note. The next batch replaces that, so it is sent only
        if no batch comes, as after Ctrl-Z.
        """
        by_port = [translator.steps(plan, start, end, changed) for translator in self._translators]
        if self.virtual_port is not None:
            routes = self._translators[self.virtual_port].routes
            by_port[self.virtual_port] += resend_steps(plan, routes, start, end)
        return _merged([*steps, KeepOnly(end, all_notes_off=True)] for steps in by_port)

    def tail_seconds(self, plan: Plan) -> float:
        """Return the longest `Translator.tail_seconds` of any port."""
        return max(translator.tail_seconds(plan) for translator in self._translators)

    def release_channels(self, leftovers: list[Leftovers]) -> None:
        """Free the playback's channels, and record what it leaves on each port."""
        for translator, left in zip(self._translators, leftovers, strict=True):
            translator.port.channel_use.release(translator.routes, left)


def _merged(steps_by_port: Iterable[list[Step]]) -> list[PortStep]:
    """Merge the ports' steps, so that notes that are due together follow each other directly."""
    steps = [PortStep(port, step) for port, steps in enumerate(steps_by_port) for step in steps]
    return sorted(steps, key=lambda each: sending_order(each.step))
