"""Define `MidiMessage`, which carries a MIDI file's own events to a synth or to another file.

The core moves messages along with the notes, and never parses their bytes. What it needs to know of
one is in its other fields, which the MIDI plugin fills in.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

LYRICS = "lyrics"  # the `kind` of a message that holds a syllable
TEXTS = "texts"  # the `kind` of one that holds other words, such as a whole line of lyrics


class MidiMessage(NamedTuple):
    """A message of a MIDI file, at its place in the song.

    Attributes:
        tick: The place, in ticks from the start of the song.
        data: Its bytes, from the status byte on. A meta event has no length bytes. A program change
            or a data entry begins with the messages that select its bank or its parameter. It is
            empty where a reset has undone its `setting`.
        kind: What to call such messages, such as "lyrics", if the song would lose something without
            them. It is empty for one that the notes and their settings stand for, such as a bend.
        setting: What it sets in a synth, such as one channel's program, or empty if it leaves no
            trace. Of the messages with one setting, the latest is in force.
        port: The file's port that it is for, from 0.
        note_index: If it is about one key, the index in `data` of that key's note number, which is
            transposed along with the notes. Otherwise None.
    """

    tick: int | Fraction
    data: bytes
    kind: str = ""
    setting: bytes = b""
    port: int = 0
    note_index: int | None = None


def kinds_of(messages: Iterable[MidiMessage]) -> str:
    """List what would be lost without some messages, such as "aftertouch, lyrics"."""
    return ", ".join(
        sorted({message.kind for message in messages if message.kind and message.data})
    )
