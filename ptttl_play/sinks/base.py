"""Define what file sinks and live sinks have in common: options and warnings."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, NamedTuple

from ..model.arguments import checked_arguments


class Option(NamedTuple):
    """A command-line option that a sink adds to `ptttl-play`, by listing it in its `options`.

    If the user gives the option, its value reaches the sink's constructor as a keyword argument:
    `--bend-range 2` becomes `bend_range=2`. Otherwise the constructor's default applies.

    Attributes:
        flag: The option as it is typed, such as "--bend-range".
        help: Its description in `--help`.
        convert: A function from the typed text to the value, such as `int`. None makes the option
            a switch, which takes no text and has the value True.
        metavar: The placeholder for the value in `--help`, such as "HZ".
        action: Whether the option is a switch that runs a command instead of playing a song. The
            sink's method of the same name (`list_ports` for "--list-ports") is called with no
            arguments, and yields the lines to print.
        repeats: Whether the option may be given several times. Its value is then a list, with an
            item for each time. Otherwise the last one counts.
    """

    flag: str
    help: str
    convert: Callable[[str], object] | None = None
    metavar: str | None = None
    action: bool = False
    repeats: bool = False

    @property
    def keyword(self) -> str:
        """The flag as a Python name: "bend_range" for "--bend-range"."""
        return self.flag.lstrip("-").replace("-", "_")


class Sink:
    """The base class of FileSink and LiveSink. Subclass one of those.

    A subclass's constructor takes its options as keywords, and raises ValueError for a bad one. The
    first line of its docstring is its description in `--list-sinks`.

    Attributes:
        options: The sink's command-line options.
    """

    options: ClassVar[tuple[Option, ...]] = ()

    @property
    def warnings(self) -> list[str]:
        """The messages about what the sink could not do as asked, oldest first."""
        # The list is made on first use, so that a subclass need not call `super().__init__()`.
        messages: list[str] = vars(self).setdefault("_warnings", [])
        return messages

    @checked_arguments
    def warn(self, message: str) -> None:
        """Add a message to `warnings`, unless it is already there.

        Args:
            message: What could not be done as asked, in words for the user.
        """
        if message not in self.warnings:
            self.warnings.append(message)
