"""Build a `Song` or a `Track` without checking its values.

`Song()`, `Track()` and `dataclasses.replace` check every value that they are given. The core uses
these two functions instead, for two reasons. Its own values are known to be good, and checking
them at each step would slow parsing down. And its half-finished songs need not be valid, such as
one whose errors the parser is about to report.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

__all__ = ["unchecked", "unchecked_replace"]

_Record = TypeVar("_Record")


def unchecked(kind: Callable[..., _Record], **values: Any) -> _Record:
    """Return `kind(**values)` for a frozen dataclass, without running its `__post_init__`."""
    record: _Record = object.__new__(kind)  # type: ignore[arg-type]
    vars(record).update(values)  # a field that is left out finds its default on the class
    return record


if TYPE_CHECKING:  # so that mypy checks the names and the types of the fields
    from dataclasses import replace as unchecked_replace
else:

    def unchecked_replace(record, /, **changes):
        """Return a copy with some fields changed, as `dataclasses.replace` does.

        Like that, it leaves out a track's `voices` and `messages`. `with_source` puts them back.
        """
        kind = type(record)
        values = {name: getattr(record, name) for name in _parameters_of(kind)}
        return unchecked(kind, **values | changes)

    @cache
    def _parameters_of(kind):
        return [each.name for each in fields(kind) if each.init]
