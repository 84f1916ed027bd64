import io
import random

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import ParseError, dumps, load, parse, render, save, schedule
from support.songs import played, songs


def midi_bytes(*tracks, **options):
    """From lists of (tick, message), at 480 ticks to a beat."""
    file = mido.MidiFile(type=int(len(tracks) > 1), **options)
    for events in tracks:
        track, last = file.add_track(), 0
        for tick, message in sorted(events, key=lambda event: event[0]):
            track.append(message.copy(time=tick - last))
            last = tick
    file.save(file=(out := io.BytesIO()))
    return out.getvalue()


def note(start, length, number, channel=0):
    on = mido.Message("note_on", note=number, channel=channel)
    return [(start, on), (start + length, on.copy(velocity=0))]


def pedal(tick, value):
    return [(tick, mido.Message("control_change", control=64, value=value))]


def spans(data):
    return sorted((start, length, number) for _, start, length, number, _ in played(data))


def etude():
    rng, piano = random.Random(7), []
    for bar in range(40):
        for step in range(12):
            piano += note(bar * 1920 + step * 160, 150, rng.randrange(72, 90))
        for number in rng.sample(range(40, 66), 3):
            piano += note(bar * 1920 + rng.randrange(20), 2300, number, channel=bar % 2)
    tempos = [
        (bar * 7680, mido.MetaMessage("set_tempo", tempo=rng.randrange(350_000, 900_000)))
        for bar in range(10)
    ]
    return midi_bytes(tempos, piano)


def test_chords_triplets_and_tempo_changes_keep_their_time():
    data, now, truth, warnings = etude(), 0, [], []
    for message in mido.MidiFile(file=io.BytesIO(data)):
        now += message.time
        if message.type == "note_on" and message.velocity:
            truth.append((message.note, now))
    song = load(io.BytesIO(data))
    converted = parse(dumps(song, on_warning=warnings.append), strict=True)
    half_a_32nd = 60 / max(bpm for _, bpm in song.tempo_changes) / 16
    for version, error in ((song, 1e-4), (converted, half_a_32nd)):
        found = sorted((n.note, n.start) for n in schedule(version).notes)
        assert [n for n, _ in found] == [n for n, _ in sorted(truth)]
        assert [t for _, t in found] == pytest.approx([t for _, t in sorted(truth)], abs=error)
    assert any("notes were shortened" in warning for warning in warnings)


def test_the_sustain_pedal():
    keys = note(0, 100, 60) + note(480, 100, 64) + note(960, 100, 60) + note(1920, 480, 67)
    data = midi_bytes(pedal(0, 127) + pedal(1440, 0), keys)
    assert spans(data) == [(0, 1, 60), (0.5, 1, 64), (1, 0.5, 60), (2, 0.5, 67)]


def test_notes_with_no_end_no_length_or_a_late_off():
    data = midi_bytes(note(480, 480, 60) + note(0, 480, 60) + note(0, 0, 50) + note(0, 0, 70)[:1])
    assert spans(data) == [(0, 0.015625, 50), (0, 0.5, 60), (0, 1, 70), (0.5, 0.5, 60)]


def test_drums_become_noise():
    song = load(io.BytesIO(midi_bytes(note(0, 1, 36, 9) + note(480, 1, 42, 9) + note(0, 960, 60))))
    assert [track.instrument.wave for track in song.tracks] == [None, "noise"]
    drums = render(song, track=1)
    assert abs(drums[:4000]).max() > 0.05 and abs(drums[22050:26000]).max() > 0.05


def test_timecode_ticks():
    data = bytearray(midi_bytes(note(1000, 500, 60)))
    data[12:14] = 256 - 25, 40
    assert spans(bytes(data)) == [(1, 0.5, 60)]


@given(text=songs().filter(played))
def test_export_and_import(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "round.mid"
    save(text, path)
    assert spans(path) == [pytest.approx(each, abs=1e-3) for each in spans(text)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (etude()[:900], "cut off"),
        (etude()[:11], "damaged"),
        (b"MThd\0\0\0\6\0\2\0\1\1\0", "type 2"),
        (midi_bytes(pedal(0, 0)), "no notes"),
        (midi_bytes([each for n in range(300) for each in note(n, 999, n % 100)]), "256 tracks"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_explained(tmp_path, data, cause):
    (tmp_path / "a.mid").write_bytes(data)
    with pytest.raises(ParseError, match=rf"a\.mid.*{cause}"):
        load(tmp_path / "a.mid")


SMALL = midi_bytes(
    [(0, mido.MetaMessage("set_tempo")), (0, mido.MetaMessage("time_signature"))],
    note(0, 480, 60) + note(240, 480, 64, 9) + pedal(9, 127),
)


@settings(max_examples=500)
@given(st.dictionaries(st.integers(5, len(SMALL) - 1), st.integers(0, 255), max_size=4))
def test_any_damage_gives_a_song_or_a_parse_error(damage):
    try:
        assert schedule(bytes(damage.get(at, byte) for at, byte in enumerate(SMALL))).notes
    except ParseError as error:
        assert error.message
