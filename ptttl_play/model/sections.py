"""Define `Section`, a named part of a song."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .ticks import Ticks

_MOST_SECTIONS_LISTED = 20


class Section(NamedTuple):
    """A named part of a song, such as a verse, which lasts until the next section begins.

    Attributes:
        name: Its name. A section that is played twice is in `Song.sections` twice.
        tick: Where it begins, in ticks from the start of the song as it is played.
    """

    name: str
    tick: Ticks


def listed_names(sections: Iterable[Section]) -> str:
    """Return the sections' different names for a message, such as "intro, verse"."""
    names = list(dict.fromkeys(section.name for section in sections))
    more = ", ..." if len(names) > _MOST_SECTIONS_LISTED else ""
    return ", ".join(names[:_MOST_SECTIONS_LISTED]) + more
