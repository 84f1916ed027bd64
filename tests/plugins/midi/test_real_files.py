"""MIDI files as they really come. The results in midi-cases.jsonl are model-labelled."""

import io
import json
from math import log2
from pathlib import Path

import mido
import pytest

from ptttl_play import dumps, load, parse, render, save, schedule
from support.sound import rms

CASES = Path(__file__).with_name("midi-cases.jsonl").read_text().splitlines()
END = "00ff2f00"
GS_RESET, XG_RESET = "00f00a4110421240007f0041f7", "00f00843104c00007e00f7"


def chunk(events, length_error=0):
    data = bytes.fromhex(events)
    return b"MTrk" + (len(data) + length_error).to_bytes(4, "big") + data


def song_of(*chunks, count=None):
    """At 96 ticks to a beat, so that the delta time 60 is half a second."""
    header = b"MThd\0\0\0\6\0\1\0" + bytes([len(chunks) if count is None else count, 0, 96])
    return load(io.BytesIO(header + b"".join(chunks)))


def note(channel=0, key=60):
    return f"009{channel:x}{key:02x}64 608{channel:x}{key:02x}00"


def heard(song):
    return [
        [
            round(n.start, 3),
            round(n.duration, 3),
            round(69 + 12 * log2(n.frequency / 440), 2),
        ]
        for n in schedule(song).notes
    ]


def drums(song):
    return [note.instrument.drums for note in schedule(song).notes]


@pytest.mark.parametrize("case", [*map(json.loads, CASES)], ids=lambda case: case["id"])
def test_the_cases(case):
    song = load(io.BytesIO(bytes.fromhex(case["hex"])))
    assert heard(song) == case["notes"]
    assert set(drums(song)) == {case.get("drums", False)}
    assert bool(song.warnings) == case.get("warns", False)


@pytest.mark.parametrize("control", [120, 123, 124, 125, 126, 127])
@pytest.mark.parametrize("pedal", [0, 127])
def test_channel_mode_messages_end_notes(control, pedal):
    song = song_of(chunk(f"00b040{pedal:02x} 00903c64 60b0{control:02x}00 60b04000 60ff2f00"))
    pedal_holds_it = pedal and control in (123, 124, 125)
    assert heard(song) == [[0, 1 if pedal_holds_it else 0.5, 60]]


def test_a_set_up_on_the_tick_of_a_note_does_not_end_it():
    assert heard(song_of(chunk(note()), chunk("00b07d00 007f00 007800"))) == [[0, 0.5, 60]]


@pytest.mark.parametrize(
    ("tuning", "pitch"),
    [
        ("00b06500 006402 000634", 48),
        ("00b06500 006401 000660", 60.5),
        ("00b06500 006401 00063f 002600", 59.98),
        ("00b06500 006402 006301 000634", 60),  # the data goes to an NRPN
        ("00f0077f7f04040042f7", 62),
        ("00f0077f7f04030020f7", 59.5),
        ("00f00a411042124000054378f7", 63),
        ("00f00843104c0000063ff7", 59),
    ],
)
def test_tuning_moves_notes_but_not_drums(tuning, pitch):
    song = song_of(chunk(tuning + note() + tuning.replace("00b0", "00b9") + note(9, 36) + END))
    assert heard(song) == [[0, 0.5, pitch], [0.5, 0.5, 36]]
    assert heard(parse(dumps(song, extended=True, on_warning=len))) == heard(song)


def test_a_tuning_that_changes_or_leaves_the_range():
    retuned = "00b06500 006401 000660" + note() + "00b00640" + note()
    assert [pitch for *_, pitch in heard(song_of(chunk(retuned)))] == [60.5, 60]
    song = song_of(chunk("00b06500 006402 00064c" + note(key=125)))
    assert heard(song) == [[0, 0.5, 125]] and "by octaves" in song.warnings[0].message


@pytest.mark.parametrize(
    ("set_up", "channel", "is_drum", "warns"),
    [
        ("00f00a411042124011150119f7", 0, True, False),
        ("00f00a41104212401015001bf7", 9, False, False),
        ("00f00a411042124011150119f7" + GS_RESET, 0, False, False),
        ("00f00843104c08030701f7", 3, True, False),
        (XG_RESET + "00b3007e 00c300", 3, True, False),
        (XG_RESET + "00b3007f 00c300 00b30000 00c300", 3, False, False),
        (XG_RESET + "00b9007f 00c900 00b90000 00c900", 9, True, False),
        (GS_RESET + "00b3007f 00c300", 3, False, False),
        ("00b3007f 00c300", 3, False, True),
        ("00ba0078 00ca00", 10, True, False),
        ("00ba0078", 10, False, False),  # a bank waits for a program change
        ("00b90079 00c900", 9, False, False),
    ],
)
def test_any_channel_can_be_a_drum_part(tmp_path, set_up, channel, is_drum, warns):
    song = song_of(chunk(set_up + note(channel, 38) + END))
    assert drums(song) == [is_drum] and bool(song.warnings) == warns
    save(song, tmp_path / "again.mid")
    (struck,) = (m for m in mido.MidiFile(tmp_path / "again.mid") if m.type == "note_on")
    assert (struck.channel == channel) == (is_drum or channel != 9)
    assert drums(load(tmp_path / "again.mid")) == [is_drum]
    save(dumps(song, extended=True, on_warning=len), tmp_path / "from_text.mid")
    (struck,) = (m for m in mido.MidiFile(tmp_path / "from_text.mid") if m.type == "note_on")
    assert (struck.channel == 9) == is_drum


def test_a_channel_that_turns_to_drums_is_two_tracks():
    song = song_of(chunk(note() + "00b00078 00c000" + note(key=38) + END))
    assert drums(song) == [False, True] and [t.name for t in song.tracks] == ["piano", "drums"]


FIRST, SECOND = note() + END, note(1, 64) + END


@pytest.mark.parametrize(
    ("chunks", "count"),
    [
        ([chunk(FIRST), chunk(SECOND)], 1),
        ([chunk(FIRST, -5), chunk(SECOND)], 2),
        ([chunk(FIRST, 5), chunk(SECOND, 500)], 2),
        ([chunk(FIRST) + b"\0\x1a\x1a", chunk(SECOND) + b"\x1a" * 99], 2),
        ([chunk(note()), chunk(note(1, 64))], 2),
        ([chunk("00ff01044d54726b" + FIRST), b"XFKM\0\0\0\4MTrk", chunk(SECOND)], 2),
    ],
)
def test_a_wrong_count_or_length_loses_nothing(chunks, count):
    song = song_of(*chunks, count=count)
    assert heard(song) == [[0, 0.5, 60], [0, 0.5, 64]] and not song.warnings


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (chunk("00903c64 60b00764 60", 20), "is cut off"),
        (chunk("00903c64 60b00764 00f4" + FIRST), "0xF4"),
        (chunk("00903c64 60b00764 ffffffffff00" + FIRST), "impossibly large time or length"),
        (chunk("00903cc8 60803c00" + END), "above 127"),
        (chunk(FIRST + FIRST), "after its end"),
        (chunk(FIRST) + b"MThd\0\0\0\6\0\0\0\1\0\x60" + chunk(FIRST), "second MIDI file"),
    ],
)
def test_damage_gives_what_is_there_and_a_warning(damaged, cause):
    song = song_of(chunk("009140648300814000" + END), damaged)
    assert heard(song) == [[0, 2, 64], [0, 0.5, 60]]
    assert [cause in warning.message for warning in song.warnings] == [True]


def test_warnings_have_a_limit():
    song = song_of(chunk(FIRST), *[chunk("00f4")] * 50)
    assert len(song.warnings) == 11 and "40 more" in song.warnings[-1].message


@pytest.mark.parametrize("velocity", [1, 8, 30])
def test_a_quiet_file_is_as_loud_as_any(velocity):
    quiet, loud = (song_of(chunk(f"00903c{each:02x} 60803c00")) for each in (velocity, 127))
    assert rms(render(quiet)) == pytest.approx(rms(render(loud)), rel=0.01)
