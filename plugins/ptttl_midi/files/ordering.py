"""Give a copy of a MIDI file the original's order of messages within one tick.

We send a tick's note-ons last. Some files have a note-off for the same key, an All Notes Off or a
program change just after one. Synths differ in what they make of that, so a copy sounds like its
original on all of them only if it does the same. A *stem* is a message's kind and its key or
controller, which is enough to find it again.
"""

from __future__ import annotations

from collections.abc import Sequence

from ptttl_play import MidiMessage

from .. import protocol as midi

_ORDER = bytes([midi.META, midi.ORDER])
_MOST_MESSAGES = 256  # on one tick of one channel: the order of more is not worth the time

Stem = tuple[int, int]


def stem_of(status: int, data: Sequence[int]) -> Stem:
    """Return the stem of a channel message."""
    kind = status & midi.KIND_BITS
    if kind == midi.NOTE_ON and not data[1]:
        kind = midi.NOTE_OFF
    return kind, data[0] if kind <= midi.CONTROL_CHANGE else 0


def order_message(stems: list[Stem]) -> bytes | None:
    """Return the data of a message that records a tick's order, unless ours would do as well."""
    started: set[int] = set()
    for kind, number in stems if len(stems) <= _MOST_MESSAGES else ():
        if kind == midi.NOTE_ON:
            started.add(number)
        elif started and (kind != midi.NOTE_OFF or number in started):
            return _ORDER + bytes(byte for stem in stems for byte in stem)
    return None


def order_in(message: MidiMessage) -> list[Stem]:
    """Return the stems that a message records, or none if it is of another kind."""
    data = message.data
    return list(zip(data[2::2], data[3::2], strict=False)) if data.startswith(_ORDER) else []


def ranks_in(order: list[Stem], stems: list[Stem]) -> list[int]:
    """Return keys that sort our own messages of a tick into the original's `order`.

    A message that the original lacks stays just before the next. If that is a note-on, as in a
    transposed song, nothing is moved.
    """
    unused: list[Stem | None] = list(order)
    ranks = []
    waiting = 0
    for stem in stems:
        waiting += 1
        if stem in unused:
            rank = unused.index(stem)
            unused[rank] = None
            ranks += [rank] * waiting
            waiting = 0
        elif stem[0] == midi.NOTE_ON:
            return [0] * len(stems)
    return ranks + [len(order)] * waiting
