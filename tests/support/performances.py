"""MIDI files of notes as they might be played, for the tests of a melody on a buzzer."""

import io

import mido
from hypothesis import strategies as st

TICKS_PER_BEAT = 480


def in_a_row(pitches, beats=0.5, gate=0.9, start=0):
    """Return notes one after another, each as its start, its length in beats, and its pitch."""
    return [(start + index * beats, gate * beats, pitch) for index, pitch in enumerate(pitches)]


def part(notes, name=None, channel=None, program=None, velocity=90):
    """Describe one track of a file. By default it gets a channel of its own."""
    return notes, name, channel, program, velocity


def midi_file(*parts, tempos=((0, 120),)):
    """Return the bytes of a file named "x". `tempos` has pairs of a beat and a tempo."""
    conductor = [(0, mido.MetaMessage("track_name", name="x"))]
    conductor += [
        (beat, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm))) for beat, bpm in tempos
    ]
    tracks = [conductor]
    for index, (notes, name, channel, program, velocity) in enumerate(parts):
        on = {"channel": index if channel is None else channel}
        events = [(0, mido.MetaMessage("track_name", name=name))] if name else []
        if program:
            events.append((0, mido.Message("program_change", program=program - 1, **on)))
        events += [(at + beats, mido.Message("note_off", note=n, **on)) for at, beats, n in notes]
        events += [
            (at, mido.Message("note_on", note=n, velocity=velocity, **on)) for at, _, n in notes
        ]
        tracks.append(events)
    return bytes_of(mido.MidiFile(ticks_per_beat=TICKS_PER_BEAT, tracks=list(map(_track, tracks))))


def bytes_of(file):
    file.save(file=(data := io.BytesIO()))
    return data.getvalue()


def _track(events):
    track, now = mido.MidiTrack(), 0
    for beat, message in sorted(events, key=lambda event: round(event[0] * TICKS_PER_BEAT)):
        tick = round(beat * TICKS_PER_BEAT)
        track.append(message.copy(time=tick - now))
        now = tick
    return track


@st.composite
def performances(draw, closest_beats=0.0):
    """Files of one track with any timing, in which notes start at least `closest_beats` apart."""
    now, notes = draw(st.floats(0, 2)), []
    steps = st.tuples(st.floats(closest_beats, 3), st.floats(0.01, 3), st.integers(20, 110))
    for beats_to_next, beats, pitch in draw(st.lists(steps, min_size=1, max_size=70)):
        notes.append((now, beats, pitch))
        now += beats_to_next
    return midi_file(part(notes), tempos=[(0, draw(st.floats(60, 400)))])
