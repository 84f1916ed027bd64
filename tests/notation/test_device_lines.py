"""The line that is written for a device: safe to paste, and fit to play there."""

import re
import shlex
import subprocess
from dataclasses import replace

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import parse
from ptttl_play.model.devices import DEVICES
from support.installs import call, need
from support.needs import run
from support.songs import written

TUNE = parse("x:d=4,o=5,b=125:c,e")
NAMES = st.text(max_size=30) | st.text("'\"\\`$()?/!#%;:-\n a\u2019", max_size=12)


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
