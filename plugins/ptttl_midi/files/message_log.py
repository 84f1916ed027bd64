"""Collect the messages of a MIDI file that are passed on to a synth or to another file."""

from __future__ import annotations

from collections.abc import Iterable

from ptttl_play import MidiMessage

from ..protocol import RESET


class MessageLog:
    """The `messages` so far of one channel, or of a whole port. Add them in order of time."""

    def __init__(self, port: int) -> None:
        self.messages: list[MidiMessage] = []
        self._port = port
        self._settings: dict[bytes, None] = {}  # an ordered set of those that are in force

    def add(
        self,
        tick: int,
        data: bytes,
        kind: str = "",
        setting: bytes = b"",
        note_index: int | None = None,
    ) -> None:
        """Add a message for this port. The arguments are as in `MidiMessage`."""
        self.messages.append(MidiMessage(tick, data, kind, setting, self._port, note_index))
        if setting:
            self._settings[setting] = None

    def undo(self, tick: int, settings: Iterable[bytes] | None = None) -> None:
        """Record that a reset has undone `settings`. None means every setting but the reset."""
        for setting in list(self._settings if settings is None else settings):
            if setting in self._settings and setting != RESET:
                del self._settings[setting]
                self.messages.append(MidiMessage(tick, b"", "", setting, self._port))
