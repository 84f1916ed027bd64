"""What a sink is. A package registers a subclass in the entry-point group `ptttl_play.sinks`."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, NamedTuple


class Option(NamedTuple):
    """A command-line option. `--bend-range` reaches the sink's constructor as `bend_range`."""

    flag: str
    help: str
    convert: Callable[[str], object] | None = None  # None makes it a switch
    metavar: str | None = None
    # A switch that plays nothing: the sink's method of this name runs, and yields lines to print.
    action: bool = False

    @property
    def keyword(self) -> str:
        return self.flag.lstrip("-").replace("-", "_")


class Sink:
    """The first line of a subclass's docstring is its description in `--list-sinks`."""

    options: ClassVar[tuple[Option, ...]] = ()

    @property
    def warnings(self) -> list[str]:
        """What the sink could not do as asked."""
        found: list[str] = vars(self).setdefault("_warnings", [])
        return found

    def warn(self, message: str) -> None:
        """Add to `warnings`, once."""
        if message not in self.warnings:
            self.warnings.append(message)
