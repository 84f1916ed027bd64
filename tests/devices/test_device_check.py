"""`--check --device`, against what each device's own parser does with a text."""

import io
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import ParseError, parse, schedule
from ptttl_play.devices.check import check_each
from ptttl_play.devices.limits import DEVICES
from ptttl_play.notation.text import Options
from support.esphome import build_player
from support.needs import rows, run
from support.performances import performances
from support.songs import expressive_songs, songs, whole_songs, written

X = "x:d=4,o=5,b=100:"
FMF = """Filetype: Flipper Music Format
Version: 0
BPM: 120
Duration: 8
Octave: 5
Notes: C, 4D#6.
"""


def checked(text, device, suffix=""):
    file = io.BytesIO(text if isinstance(text, bytes) else text.encode())
    file.name = f"song.{suffix}"
    (result,) = check_each(file, Options(), DEVICES[device])
    if isinstance(result, ParseError):
        raise result
    return result


def errors(text, device, suffix=""):
    """Return the messages of the check's errors as one text, which is empty if the song passes."""
    try:
        checked(text, device, suffix)
    except ParseError as error:
        return "\n".join(each.message for each in error.diagnostics if each.severity == "error")
    return ""


def of_size(size):
    notes = X + "c," * 100 + "c"
    return "x" * (size - len(notes)) + notes


@pytest.mark.parametrize(
    ("device", "text", "fault"),
    [
        ("esphome", "x:d=24,o=5,b=100:b", "1, 2, 4, 8, 16 or 32 as the default length, not 24"),
        ("esphome", "x:d=64,o=5,b=100:b", "as the default length, not 64"),
        ("esphome", "x:d=4,o=3,b=120:c5", "default octave from 4 to 7, not 3"),
        ("esphome", "x:d=4,o=8,b=120:c5", "default octave from 4 to 7, not 8"),
        ("esphome", X + "e.6", "dot after the octave"),
        ("esphome", X + "c,p3,e", "only notes from c4 to b7"),
        ("esphome", X + "c,p8,e", "only notes from c4 to b7"),
        ("esphome", X + "c,c8", "only notes from c4 to b7"),
        ("esphome", X + "b#3", "only notes from c4 to b7"),
        ("esphome", "n" * 63 + X + "c", "at most 63 bytes"),
        ("esphome", "x:d=4,d=8,b=100:c", "once each"),
        ("esphome", "x:D=4,o=5,b=100:c", "capital"),
        ("esphome", X + "c\u266f", "reads only a length, a letter"),
        ("esphome", X + "c,\xa0e", "white space"),
        ("esphome", X + "c,\ne", "white space"),
        ("esphome", X + "c,e // tune", "no comments"),
        ("esphome", X + "c,e (by Sam)", "would take the rest of this line for notes"),
        ("esphome", "d=4,o=5,b=100:c", "needs a name"),
        ("esphome-2025", X + "e6.", "dot before the octave"),
        ("esphome-2025", "x:o=5,d=4,b=100:c", "in that order"),
        ("esphome-2025", "x:d=4,o=5,b=300:c", "to 255, not 300"),
        ("esphome-2025", "\xe9" * 8 + X[1:] + "c", "at most 15 bytes"),
        ("tasmota", X + "e6.", "dot before the octave"),
        ("tasmota", X + "c,e," * 193 + "c#5", "stores 790 bytes, and this song has 791"),
        ("tasmota", X + "c3", "only notes from c4 to b7"),
        ("tasmota", X + "c8", "only notes from c4 to b7"),
        ("tasmota", X + "h", "does not know 'h'"),
        ("tasmota", X + "c,,e", "spare comma"),
        ("meshtastic", X + "e.6", "dot after the octave"),
        ("meshtastic", X + "c,,e", "spare comma"),
        ("meshtastic", X + "c, e", "white space"),
        ("meshtastic", of_size(231), "stores 230 bytes, and this song has 231"),
        ("meshtastic", "\xe9" + of_size(229), "this song has 231"),
        ("arduino", "x:d=4,o=5,b=120:c..,e", "only one dot"),
        ("arduino", X + "c.6.", "only one dot"),
        ("arduino", X + "c,,e", "spare comma"),
        ("arduino", X + "c, e", "white space"),
        ("arduino", X + "eb", "reads only a length, a letter"),
        ("arduino", X + "8.e", "reads only a length, a letter"),
        ("arduino", "x:d=4,o=05,b=100:c", "plain numbers"),
        ("adafruit", X + "e5.", "dot before the octave"),
        ("adafruit", X + "c,e,", "spare comma"),
        ("bluejay", "x:d=4,o=5,b=120:e#,c", "does not know e# and b#"),
        ("bluejay", X + "b#", "does not know e# and b#"),
        ("bluejay", "x:d=64,o=5,b=100:c", "default length, not 64"),
        ("bluejay", "x:d=6,o=5,b=100:c", "default length, not 6"),
        ("bluejay", "x:d=4, o=5,b=100:c", "white space"),
        ("bluejay", X + "c," * 40 + "c", "no room"),
        ("nokia", "x:d=64,o=5,b=100:c", "has no length 64"),
        (
            "nokia",
            "x:d=4,o=5,b=101:c",
            "only the 32 tempos in its list, from 25 to 900, not 101: try 100",
        ),
        ("flipper", "x:d=4,o=5,b=120:c,,e", "spare comma"),
        ("flipper", X + ",c,e", "spare comma"),
        ("flipper", X + "c..", "only one dot"),  # it would play 2.25 beats, and we play 1.75
        ("flipper", X + "c|e", "one track"),
    ],
)
def test_what_a_device_would_not_play_is_an_error(device, text, fault):
    assert parse(text).tracks and fault in errors(text, device)


@pytest.mark.parametrize(
    ("device", "text"),
    [
        ("esphome", X + "e6.,p4,p7,24c,h, e#,,c,"),
        ("esphome", "x:d=4,o=5,b=300:c"),
        ("esphome", "n" * 62 + X + "c"),
        ("esphome", "x:b=100, o=5, d=4:c"),
        ("esphome", "x::c"),
        ("esphome", f'on_press:\n  - rtttl.play: "{X}c,e"  # the bell\n'),
        ("esphome-2025", "x:d=24,o=5,b=255:e.6"),
        ("tasmota", "x:D=4, O=5, B=100:E.6, c4,b7,"),
        ("tasmota", X + "c,e," * 193 + "c#"),
        ("meshtastic", X + "e6.,c,"),
        ("meshtastic", of_size(230) + "\n"),
        ("arduino", X + "e.6,e6.,e."),
        ("arduino", f'const char *song = "{X}c,"\n    "e";'),
        ("bluejay", X + "e.6,e6., 64h"),
        ("flipper", "x:d=4, o=5, b=063:c, e ,g.,"),
    ],
)
def test_what_a_device_is_known_to_take_passes(device, text):
    assert errors(text, device) == ""


def test_a_flipper_reads_an_underscore_as_a_sharp():
    song = checked(X + "c_,e", "flipper")
    assert song.tracks[0].notes[0].note == 73 and not song.warnings
    assert "does not know '_'" in errors(X + "c_,e", "esphome")


def test_one_arduino_library_has_no_64th_notes():
    (warning,) = checked(X + "c,64e,64e", "arduino").warnings
    assert "AnyRtttl 2.6 gives them the default length" in warning.message
    assert written(X + "c,64e", device="arduino") == (X + "c,64e", [warning.message])
    assert not checked(X + "c,32e", "arduino").warnings


def test_tasmota_would_join_repeated_notes():
    (warning,) = checked(X + "c,p,p,e,e5,e", "tasmota").warnings
    assert "sounds as one long note" in warning.message and warning.column == len(X + "c,p,p,e,e")
    assert not checked(X + "c,c", "esphome").warnings


def test_the_text_is_checked_with_the_devices_defaults_and_not_with_ours():
    """In a .ptttl file we take c to be c4, but a Nokia takes it to be c6."""
    assert errors("x:b=100:c", "nokia", suffix="ptttl") == ""


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("", "", ""),
        ("\n", "\r\n", ""),
        ("BPM", "# by Sam\n\nBPM", ""),
        ("C, 4D#6.", "c 4d_6..", ""),
        ("BPM", "Title: Bell\nBPM", ""),
        ("Version: 0\n", "Title: Bell\n", "'Version: 0'"),
        ("Version: 0\n", "", "'Version: 0'"),
        ("Version: 0", "Version: 1", "'Version: 0'"),
        ("Filetype: Flipper Music Format\n", "", "'Filetype: Flipper Music Format'"),
        ("BPM: 120\nDuration: 8", "Duration: 8\nBPM: 120", "'BPM: 120'"),
        ("BPM: ", "bpm: ", "'BPM: 120'"),
        ("BPM: ", "BPM:", "'BPM: 120'"),
        ("C, ", "C,\n", "from one line"),
        ("C, ", "C\n", "from one line"),
        ("C, ", "C,, ", "spare comma"),
        ("C, ", ",C, ", "spare comma"),
        ("C, ", "C E, ", "white space"),
        ("4D", "4 D", "reads only a length, a letter"),
    ],
)
def test_a_flipper_file(old, new, fault):
    text = FMF.replace(old, new)
    assert len(parse(text, "flipper").tracks[0]) >= 2
    found = errors(text, "flipper", suffix="fmf")
    assert fault in found and bool(found) == bool(fault)


def test_a_flipper_file_is_checked_as_the_bytes_that_are_copied():
    assert errors(FMF.encode(), "flipper", suffix="fmf") == ""
    for encoding in ("utf-8-sig", "utf-16"):
        assert "byte order mark" in errors(FMF.encode(encoding), "flipper", suffix="fmf")
    assert "no RTTTL from an .fmf file" in errors(X + "c", "flipper", suffix="fmf")


def test_the_command_points_to_the_fault():
    done = run("--check", "--device", "esphome", X + "c, e.5")
    assert done.returncode == 1 and "1:20: error: esphome needs the dot after" in done.stderr
    assert run("--check", "--device", "esphome-2025", X + "c, e.5").returncode == 0


@pytest.mark.parametrize("device", DEVICES)
@settings(max_examples=40)
@given(
    song=songs(lengths=(2, 4, 8, 16, 32, 64, 6, 5), tempos=(90, 900))
    | expressive_songs()
    | whole_songs()
    | performances(),
    trim=st.booleans(),
)
@pytest.mark.slow
def test_whatever_is_written_for_a_device_passes_its_check(device, song, trim):
    try:
        text, _ = written(song, device=device, trim=trim)
    except ValueError as error:
        reasons = ("only drums", "only rests", "has no notes", "the first note")
        assert any(reason in str(error) for reason in reasons)
        return
    assert errors(text, device) == ""
    if device == "flipper":
        assert errors(written(song, "flipper", trim=trim)[0], device) == ""


def with_slips(count):
    """Return variants of two small songs, each with up to three slips of the finger."""
    rng, found = random.Random(1), []
    for _ in range(count):
        text = list(rng.choice([X + "c,8e6,p,16g#.,2b4", "A b:d=8,o=6,b=63:4c.5,e,d#,p.,f5."]))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 1)] = rng.choice(["", *" ,,..##_0123468bcehpC"])
        found.append("".join(text).strip())
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "version", "is_checked_for"),
    [
        ("esphome", "2026.10.0", True),
        ("esphome", "2026.2.0", False),
        ("esphome-2025", "2026.1.5", True),
    ],
)
def test_esphomes_own_player_plays_what_we_write_and_pass(
    tmp_path, device, version, is_checked_for
):
    sources = [row["source"] for row in rows("ringtones")[::3] if "tracks" in row]
    decoded = (each if isinstance(each, str) else each.decode("latin-1") for each in sources)
    ringtones = [text.strip() for text in decoded if len(text.strip().splitlines()) == 1]
    texts = [written(text, device=device)[0] for text in ringtones]
    if is_checked_for:
        passed = [text for text in ringtones + with_slips(3000) if not errors(text, device)]
        assert len(passed) > 300
        texts += passed
    for text, (notes, seconds) in zip(texts, build_player(version, tmp_path)(texts), strict=True):
        ours = schedule(text)
        # The player rounds each length down to a millisecond, and delays a repeated note by ten.
        leeway = 0.015 + 0.003 * len(ours.song.tracks[0])
        assert [hz for _, hz in notes] == pytest.approx([n.frequency for n in ours.notes], abs=1), (
            text
        )
        times = [*(note.start for note in ours.notes), ours.duration]
        assert [*(start for start, _ in notes), seconds] == pytest.approx(times, abs=leeway), text
