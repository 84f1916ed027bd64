"""Reading MIDI messages as a synth would."""

import io
import time

import mido

from ptttl_midi.sinks import MidiFileSink
from ptttl_play import schedule


class Port(mido.ports.BaseOutput):
    """An open mido port that keeps what it is sent, with the time of sending."""

    def _open(self, **options):
        self.sent = []

    def _send(self, message):
        self.sent.append(message.copy(time=time.perf_counter()))


def notes(messages):
    """The start, end, channel and number of each note. Fails on a note that is struck twice."""
    down, found = {}, []
    for message in messages:
        if message.type == "note_on":
            assert (message.channel, message.note) not in down, f"{message} is already on"
            down[message.channel, message.note] = message.time
        elif message.type == "note_off":
            start = down.pop((message.channel, message.note))
            found.append((start, message.time, message.channel, message.note))
    assert not down, f"stuck notes: {down}"
    return sorted(found)


def controls(messages, channel):
    return [(m.control, m.value) for m in messages if m.is_cc() and m.channel == channel]


def assert_silent(messages):
    """Each note has its own off, and each channel ends centred, with all-notes-off."""
    played = notes(messages)
    assert played
    for channel in {note[2] for note in played}:
        own = [m for m in messages if getattr(m, "channel", None) == channel]
        assert [m.pitch for m in own if m.type == "pitchwheel"][-1] == 0
        last_note = max(index for index, m in enumerate(own) if m.type == "note_on")
        assert any(m.is_cc(123) for m in own[last_note:])


def busiest_second(messages):
    """The share of a DIN cable that the messages take."""
    first = most = total = 0
    for message in messages:
        total += len(message)
        while messages[first].time <= message.time - 1:
            total -= len(messages[first])
            first += 1
        most = max(most, total)
    return most / 3125


def states(messages):
    """The program, volume and pan that each note was struck with. None is for never set."""
    settings, found = {}, {}
    for message in messages:
        if message.type == "program_change":
            settings[message.channel, "program"] = message.program
        elif message.is_cc():
            settings[message.channel, message.control] = message.value
        elif message.type == "note_on":
            found[message.note] = tuple(
                settings.get((message.channel, k)) for k in ("program", 7, 10)
            )
    return found


def pitches(messages, bend_range):
    """After each message of one channel: its time, and the pitch of the latest key."""
    key, bend, found = None, 0, []
    for message in messages:
        if message.type == "note_on":
            key = message.note
        elif message.type == "pitchwheel":
            bend = message.pitch / 8192 * bend_range
        found.append((message.time, None if key is None else key + bend))
    return found


def pitch_at(messages, bend_range, seconds):
    return [pitch for time, pitch in pitches(messages, bend_range) if time <= seconds][-1]


def controllers_at_notes(messages, channel=0):
    """For each note in turn, the value that each controller had last been sent."""
    values, found = {}, []
    for message in messages:
        if getattr(message, "channel", None) == channel:
            if message.is_cc() and message.control < 120:
                values[message.control] = message.value
            elif message.type == "note_on":
                found.append(dict(values))
    return found


def controller_changes(file):
    """Each channel's banks and kept controllers, as sets of (beat, controller, new value)."""
    folded = {6, 7, 10, 11, 38, 64, *range(96, 102), *range(120, 128)}
    values, found, played, tick = {}, {}, set(), 0
    for message in mido.merge_tracks(file.tracks):
        tick += message.time
        if message.type == "note_on":
            played.add(message.channel)
        elif message.is_cc() and message.control not in folded:
            key = message.channel, message.control
            if values.get(key) != message.value:
                values[key] = message.value
                is_bank = message.control in (0, 32)  # which is sent with its program
                beat = None if is_bank else round(tick / file.ticks_per_beat, 2)
                found.setdefault(message.channel, set()).add((beat, message.control, message.value))
    return {channel: found[channel] for channel in found.keys() & played}


def exported(source, **options):
    sink, file = MidiFileSink(**options), io.BytesIO()
    sink.write(schedule(source), file, lambda done: None)
    return mido.MidiFile(file=io.BytesIO(file.getvalue())), sink.warnings


def translated(source, **options):
    (file, warnings), messages, now = exported(source, **options), [], 0
    for message in file:
        now += message.time
        if not message.is_meta:
            messages.append(message.copy(time=round(now, 5)))
    assert_silent(messages)
    return messages, warnings


# With these, this module is a mido back end that has one port.
Output = Port


def get_devices(**options):
    return [{"name": "kept", "is_input": False, "is_output": True}]
