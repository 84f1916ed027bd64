"""The line that is written for a device: safe to paste, and fit to play there."""

import re
import shlex
import subprocess
from dataclasses import replace
from itertools import pairwise

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import parse, schedule
from ptttl_play.devices.limits import DEVICES
from support.installs import call, need
from support.needs import run
from support.songs import played, written

TUNE = parse("x:d=4,o=5,b=125:c,e")
NAMES = st.text(max_size=30) | st.text("'\"\\`$()?/!#%;:-\n a\u2019", max_size=12)
PITCHES = st.sampled_from(["c", "c.", "e6", "e6.", "p"])


def line_for(device, name):
    return written(replace(TUNE, name=name), device=device)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Don't Stop", "Dont Stop"),
        ("x'$(echo RAN)'y", "x echo RAN y"),
        ('Say "hi" \\ bye', "Say hi bye"),
        ("--port", "port"),
        ("Fu\u0308r", "Für"),
        ("Für_2 - no.1", "Für_2 - no.1"),
    ],
)
def test_a_name_keeps_only_what_is_safe(name, expected):
    text, warnings = line_for("meshtastic", name)
    assert text == f"{expected}:d=4,o=5,b=125:c,e"
    assert warnings == ([] if name == expected else [f"the name is written as {expected!r}"])


def test_a_name_that_was_typed_is_made_safe_too_but_only_for_a_device():
    song = "Don't Stop:d=4,o=5,b=120:c,e"
    assert run(song, "--device", "meshtastic").stdout == "Dont Stop:d=4,o=5,b=120:c,e\n"
    assert run(song, "--sink", "rtttl").stdout == song + "\n"


@pytest.mark.posix
@settings(max_examples=12)
@given(st.lists(NAMES, min_size=8, max_size=8))
@pytest.mark.slow
def test_a_line_survives_a_shell_yaml_and_c(tmp_path_factory, names):
    need("gcc", packages="gcc")
    lines = [line_for(device, name)[0] for name in names for device in DEVICES]
    assert all(re.match(r"(?!-)[\w .-]*:d=", line) for line in lines)

    script = "".join(f"printf '%s\\n' '{line}'\n" for line in lines)
    assert subprocess.check_output(["sh"], input=script.encode()).decode().splitlines() == lines
    assert shlex.split(" ".join(f"'{line}'" for line in lines)) == lines

    actions = yaml.safe_load("".join(f"- rtttl.play: '{line}'\n" for line in lines))
    assert [action["rtttl.play"] for action in actions] == lines

    folder = tmp_path_factory.mktemp("c")
    calls = "".join(f'puts("{line}");\n' for line in lines)
    (folder / "a.c").write_text(f"#include <stdio.h>\nint main() {{\n{calls}}}\n", "utf-8")
    call("gcc", "-trigraphs", "a.c", cwd=folder)
    assert subprocess.check_output(folder / "a.out").decode().splitlines() == lines


# Tasmota

X = "x:d=4,o=5,b=100:"
# All that its parser reads of a note. It stops at anything else, such as the dot of `e6.`.
TASMOTA_NOTE = re.compile(r"\d*[a-gp]#?\.?[4-7]?")


def test_tasmota_gets_the_dot_before_the_octave():
    assert written(X + "c,e6.,g6.,d,f", device="tasmota") == (X + "c,e.6,g.6,d,f", [])


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ("c,c,e,g", "8c.,16p,c,e,g"),
        ("c.,c,p,p,c", "c,8p,c,p,p,c"),
        ("12c,12c,e,f", "16c,48p,12c,e,f"),
        ("c4,c3,e7,g7,c,e,g", "8c.4,16p,c4,e7,g7,c,e,g"),  # they meet when c3 is moved into range
    ],
)
def test_repeated_notes_are_kept_apart_for_tasmota(notes, expected):
    text, warnings = written(X + notes, device="tasmota")
    assert played(text) == played(X + expected) and "between repeated notes" in warnings[-1]


def test_notes_that_are_too_short_for_a_rest_are_reported():
    text, (warning,) = written(X + "128c,128c,e,f", device="tasmota")
    assert text == X + "128c,128c,e,f" and "too short" in warning


def test_a_long_tune_fits_tasmotas_console_with_its_command():
    text, warnings = written(X + "[c,c,e6.,8g]200", device="tasmota")
    assert 700 < len(f"I2SRtttl {text}") <= 799 and "the tune is cut" in warnings[0]


@settings(max_examples=60)
@given(st.lists(st.tuples(st.sampled_from([1, 2, 4, 6, 8, 16, 32]), PITCHES), max_size=20))
def test_tasmota_plays_every_note_on_time(notes):
    song = X + "".join(f"{length}{pitch}," for length, pitch in notes) + "c"
    text, _ = written(song, device="tasmota")
    assert all(map(TASMOTA_NOTE.fullmatch, text.split(":")[2].split(",")))
    before, after = ([(n.note, round(n.start, 9)) for n in schedule(s).notes] for s in (song, text))
    assert after == before
    pitches = [note.note for note in parse(text).tracks[0]]
    assert not any(first and first == second for first, second in pairwise(pitches))
