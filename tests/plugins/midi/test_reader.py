import io
import random

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import ParseError, dumps, load, parse, render, save, schedule
from support.midi import states
from support.songs import played, songs
from support.sound import cents, hertz, pitch, rms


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


def control(tick, number, value, channel=0):
    return [(tick, mido.Message("control_change", control=number, value=value, channel=channel))]


def test_drums_go_to_the_kit():
    song = load(io.BytesIO(midi_bytes(note(0, 1, 36, 9) + note(480, 1, 42, 9) + note(0, 960, 60))))
    assert [(t.name, t.instrument.wave) for t in song.tracks] == [
        ("piano", "pulse25"),
        ("drums", "drums"),
    ]
    drums = render(song, track=1)
    assert abs(drums[:4000]).max() > 0.05 and abs(drums[22050:26000]).max() > 0.05


def test_a_channels_voices_are_one_track():
    chord = note(0, 960, 60) + note(0, 480, 64) + note(240, 960, 67)
    song = load(io.BytesIO(midi_bytes(chord + note(0, 480, 40, 1))))
    assert len(song.tracks) == 2
    assert sorted(n.note for n in schedule(song, tracks=["piano"]).notes) == [60, 64, 67]
    assert parse(dumps(song, extended=True)).tracks == song.tracks


@pytest.mark.parametrize("what", ["velocity", 7, 11])
def test_loudness_follows_general_midi(what):
    first, second = note(0, 400, 69), note(960, 400, 69)
    if what == "velocity":
        second[0] = 960, second[0][1].copy(velocity=32)
    settings = [] if what == "velocity" else control(0, what, 120) + control(900, what, 60)
    samples = render(midi_bytes(settings + first + second))
    assert rms(samples[44100:60000]) / rms(samples[:15900]) == pytest.approx(0.25, abs=0.005)


def test_pan_programs_and_bends_are_followed_and_written_back(tmp_path):
    bend = [(1440, mido.Message("pitchwheel", pitch=4096))]
    programs = [
        (tick, mido.Message("program_change", program=p)) for tick, p in ((0, 73), (900, 33))
    ]
    rpn = control(0, 101, 0) + control(0, 100, 0) + control(0, 6, 12)
    pans = control(0, 10, 0) + control(900, 10, 127) + control(0, 7, 90)
    data = midi_bytes(rpn + pans + programs + note(0, 400, 60) + note(960, 960, 69) + bend)
    left, right = render(data, channels=2).T
    assert (
        left[:15000].any()
        and not right[:15000].any()
        and rms(left[50000:]) < rms(right[50000:]) / 20
    )
    assert cents(pitch(right[46000:64000], 44100), 440) < 2
    assert cents(pitch(right[68000:86000], 44100), hertz(75)) < 2
    save(data, tmp_path / "again.mid")
    messages = [m for m in mido.MidiFile(tmp_path / "again.mid") if not m.is_meta]
    assert states(messages) == {60: (73, 90, 0), 69: (33, 90, 127)}
    assert {m.velocity for m in messages if m.type == "note_on"} == {64}
    assert max(point.semitones for point in schedule(tmp_path / "again.mid").notes[1].slide) == 6


def test_a_key_struck_again_while_it_is_down_is_kept(tmp_path):
    save(midi_bytes(note(0, 960, 60) + note(480, 960, 60) + note(480, 240, 60)), tmp_path / "a.mid")
    assert len(schedule(tmp_path / "a.mid").notes) == 3


@pytest.mark.parametrize(
    "odd",
    [
        b"\0\xff\x59\2\x0c\5",
        b"\0\xff\x51\1\7",
        b"\0\xff\x54\5\xff\xff\xff\xff\xff",
        b"\0\xf7\2\xf3\1",
    ],
)
def test_what_mido_refuses_is_read(tmp_path, odd):
    track = odd + b"\0\x90\x3c\x40\x60\x3c\0" + odd + b"\0\xff\x2f\0\0\0"
    data = b"MThd\0\0\0\6\0\0\0\1\0\x60XFIH\0\0\0\1?MTrk" + len(track).to_bytes(4, "big") + track
    (tmp_path / "a.rmi").write_bytes(b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + data)
    assert spans(data) == spans(tmp_path / "a.rmi") == [(0, 0.5, 60)]


def test_timecode_ticks():
    data = bytearray(midi_bytes(note(1000, 500, 60)))
    data[12:14] = 256 - 25, 40
    assert spans(bytes(data)) == [(1, 0.5, 60)]


@pytest.mark.slow
@given(text=songs().filter(played))
def test_export_and_import(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "round.mid"
    save(text, path)
    assert spans(path) == [pytest.approx(each, abs=1e-3) for each in spans(text)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (etude()[:40], "no notes.*cut off"),
        (etude()[:11], "damaged"),
        (b"MThd\0\0\0\6\0\2\0\1\1\0", "type 2"),
        (midi_bytes(pedal(0, 0)), "no notes"),
        pytest.param(
            b"MThd\0\0\0\6\0\0\0\1\1\0MTrk\0\x60\0\0\0\xc0" + bytes(0x5FFFFE),
            "1,000,000 notes",
            marks=pytest.mark.slow,
        ),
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


@pytest.mark.slow
@settings(max_examples=500)
@given(st.dictionaries(st.integers(5, len(SMALL) - 1), st.integers(0, 255), max_size=4))
def test_any_damage_gives_a_song_or_a_parse_error(damage):
    try:
        assert schedule(bytes(damage.get(at, byte) for at, byte in enumerate(SMALL))).notes
    except ParseError as error:
        assert error.message
