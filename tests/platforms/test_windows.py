"""The default install in Windows Python 3.13, under Wine, which has no MIDI port and no keys."""

import json
import os
import subprocess
import wave

import pytest

from support.installs import RIGS, call, copy_of_the_tests, need, python_of

pytestmark = pytest.mark.xdist_group("emulators")

# Without this, Wine now and then fails to start a process. The `with-windows` rig says why.
PRELOADER = "/usr/lib/wine/wine64-preloader"


class Windows:
    def __init__(self, folder):
        self.folder = folder

    def python(self, *arguments, cwd, **options):
        command = [RIGS / "with-windows", self.folder, *arguments]
        options = {"input": "", "timeout": 120, "cwd": cwd, **options}
        return subprocess.run(command, capture_output=True, text=True, errors="replace", **options)


@pytest.fixture(scope="module")
def windows(wheel, tmp_path_factory):
    need("wine", PRELOADER, "unzip", packages="wine wine64 wine64-preloader unzip")
    folder = tmp_path_factory.mktemp("windows")
    environment = {**os.environ, "PYTHON": str(python_of("3.13"))}
    call(RIGS / "with-windows", folder, "install", f"{wheel}[test]", env=environment)
    yield Windows(folder)
    subprocess.run(["wineserver", "-k"], env={**os.environ, "WINEPREFIX": str(folder / "prefix")})


@pytest.fixture
def command(windows, tmp_path):
    for name in ("one", "two"):
        (tmp_path / f"{name}.rtttl").write_text(f"{name}:b=240:c")
    return lambda *arguments: windows.python("-m", "ptttl_play", *arguments, cwd=tmp_path)


def test_wildcards_files_and_the_mixer(command, tmp_path):
    done = command("--sink", "json", "*.rtttl")
    assert [json.loads(line)["name"] for line in done.stdout.splitlines()] == ["one", "two"]
    assert command("one.rtttl", "-o", "a.wav").returncode == 0
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert file.getnframes() == 11025
    for arguments in (["one.rtttl"], ["--check", "."], ["--list-sinks"], ["--demo", "-o", "a.mid"]):
        assert command(*arguments).returncode == 0, arguments


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--list-ports", 0, "no MIDI output was found (WINDOWS_MM: no ports)"),
        ("--sink midi one.rtttl", 1, "no MIDI output was found (WINDOWS_MM: no ports)"),
        ("--panic", 1, "no MIDI output was found"),
        ("--virtual daw one.rtttl", 1, "Make a port with loopMIDI"),
    ],
)
def test_what_needs_a_port_says_that_there_is_none(command, arguments, status, words):
    done = command(*arguments.split())
    assert done.returncode == status and words in done.stderr


@pytest.mark.parametrize(
    "choice",
    [("-n", "3", "-m", "portability"), ("-n", "0", "--slow", "-m", "real_clock")],
    ids=["portability", "real_clock"],
)
def test_the_tests_that_can_differ_there(windows, tmp_path, choice):
    choice = ["--ignore", "tests/platforms", *choice]
    folder = copy_of_the_tests(tmp_path)
    done = windows.python("-m", "pytest", "-q", *choice, cwd=folder, timeout=1500)
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout[-8000:]
