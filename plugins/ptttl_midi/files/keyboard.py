"""Work out when each note of a MIDI channel ends, from its keys and its pedals."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(slots=True, eq=False)
class RecordedNote:
    """One note, with the state of its channel at its note-on.

    Attributes:
        start_tick: The time of its note-on.
        note: The MIDI note that is heard, after any coarse tuning.
        velocity: From 1 to 127.
        program: From 1 to 128, or None if the channel has had no program change.
        bank: The values of controllers 0 and 32 at that program change, as in an `Instrument`.
        is_drum: Whether the channel was a drum part.
        cents: The fine tuning.
        file_track: The index of the file's own track that holds it.
        key_up_tick: When its key was let go, or None until then.
        end_tick: When neither its key nor a pedal held it any longer, or None until then.
    """

    start_tick: int
    note: int
    velocity: int
    program: int | None
    bank: tuple[int, ...] | None
    is_drum: bool
    cents: float
    file_track: int
    key_up_tick: int | None = None
    end_tick: int | None = None


class Keyboard:
    """The keys and pedals of one channel. It fills in the ends of the notes that it is given."""

    def __init__(self) -> None:
        self._pressed: dict[int, list[RecordedNote]] = {}  # by key
        self._pedalled: dict[int, list[RecordedNote]] = {}  # by key: held by a pedal alone
        self._is_sustained = False
        self._caught: set[RecordedNote] | None = None  # by the sostenuto pedal, while that is down

    def press(self, key: int, note: RecordedNote) -> None:
        """Start a note. It ends one that a pedal holds on its key, and the last hit of its drum."""
        for earlier in self._pedalled.pop(key, ()):
            earlier.end_tick = note.start_tick
        pressed = self._pressed.setdefault(key, [])
        # Some files have no note-offs for drums, whose notes must not pile up.
        while note.is_drum and pressed and pressed[0].start_tick < note.start_tick:
            pressed.pop(0).end_tick = note.start_tick
        pressed.append(note)

    def release(self, key: int, tick: int) -> None:
        """End every note on a key, so that a doubled note-on leaves no drone.

        Many files strike a key again just before its note-off, on one tick. The new note is kept.
        """
        notes = self._pressed.pop(key, [])
        if notes and notes[0].start_tick < tick == notes[-1].start_tick:
            self._pressed[key] = [note for note in notes if note.start_tick == tick]
            notes = notes[: -len(self._pressed[key])]
        for note in notes:
            note.key_up_tick = tick
            if self._is_held(note):
                self._pedalled.setdefault(key, []).append(note)
            else:
                note.end_tick = tick

    def release_all(self, tick: int) -> None:
        """Release every key that was pressed before `tick`.

        A note that starts at `tick` is kept: real files send their opening resets just after one.
        """
        for key in [key for key, notes in self._pressed.items() if notes[0].start_tick < tick]:
            self.release(key, tick)

    def silence(self, tick: int) -> None:
        """Do the same as `release_all`, and end the notes that the pedals hold too."""
        self.release_all(tick)
        while self._pedalled:
            for note in self._pedalled.popitem()[1]:
                note.end_tick = tick

    def set_sustain(self, is_down: bool, tick: int) -> None:
        """Move the pedal that holds every note."""
        self._is_sustained = is_down
        self._end_unheld(tick)

    def set_sostenuto(self, is_down: bool, tick: int) -> None:
        """Move the pedal that holds only the notes whose keys are down as it is pressed."""
        if not is_down:
            self._caught = None
            self._end_unheld(tick)
        elif self._caught is None:
            self._caught = {note for notes in self._pressed.values() for note in notes}

    def _is_held(self, note: RecordedNote) -> bool:
        return not note.is_drum and (self._is_sustained or note in (self._caught or ()))

    def _end_unheld(self, tick: int) -> None:
        if self._is_sustained:
            return
        for key, notes in list(self._pedalled.items()):
            if not any(map(self._is_held, notes)):
                for note in self._pedalled.pop(key):
                    note.end_tick = tick
