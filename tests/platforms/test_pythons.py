"""Every supported Python gets wheels, and the newest ones run the tests that differ there."""

import sys
from email import message_from_bytes
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement

from support.installs import call, copy_of_the_tests, install, python_of

PLATFORMS = {
    "linux": ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"],
    "windows": ["win_amd64"],
    "mac-arm": ["macosx_15_0_arm64"],
    "mac-intel": ["macosx_15_0_x86_64"],
}


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("version", ["3.10", "3.11", "3.12", "3.13", "3.14"])
def test_the_install_resolves_from_wheels(wheel, tmp_path, version, platform):
    """pip would judge the markers by the Python that runs it, so that is done here."""
    with ZipFile(wheel) as file:
        name = next(name for name in file.namelist() if name.endswith("METADATA"))
        declared = map(Requirement, message_from_bytes(file.read(name)).get_all("Requires-Dist"))
    markers = {"python_version": version, "extra": ""}
    wanted = [
        f"{r.name}{r.specifier}" for r in declared if not r.marker or r.marker.evaluate(markers)
    ]
    target = ["--python-version", version, *(f"--platform={tag}" for tag in PLATFORMS[platform])]
    call(
        sys.executable,
        "-m",
        "pip",
        "download",
        "--only-binary",
        ":all:",
        "-d",
        tmp_path,
        *target,
        *wanted,
    )
    pygame_ce = [each for each in map(Requirement, wanted) if each.name == "pygame-ce"]
    assert not any("3.0.0" in each.specifier for each in pygame_ce)  # which has no mixer yet
    bindings = [file.name.split("-")[0] for file in tmp_path.glob("*_*midi-*.whl")]
    assert bindings == ["supriya_midi" if version >= "3.13" else "python_rtmidi"]


@pytest.mark.jack
@pytest.mark.slow
def test_midi_on_python_3_13(wheel, tmp_path):
    scripts = install(python_of("3.13"), tmp_path / "env", f"{wheel}[test]")
    call(scripts / "python", "-c", "import importlib.util as u; assert not u.find_spec('rtmidi')")
    folder = copy_of_the_tests(tmp_path / "tests")
    # Only these files use the binding, and the tests that are left out do not depend on it.
    files = [f"tests/plugins/midi/test_{name}.py" for name in ("jack", "following", "ports")]
    chosen = "not (fluidsynth or whatever_the_tempo or however_the_program or mistakes)"
    options = ["-q", "-n", "0", "--slow", "-k", chosen]
    said = call(scripts / "pytest", *options, *files, cwd=folder)
    assert " passed" in said and "skipped" not in said


def test_the_readmes_tests_on_python_3_14(wheel, tmp_path):
    """A plain install brings pygame-ce there."""
    scripts = install(python_of("3.14"), tmp_path / "env", f"{wheel}[test]")
    call(scripts / "python", "-c", "import pygame; assert pygame.IS_CE")
    folder = copy_of_the_tests(tmp_path / "tests")
    said = call(scripts / "pytest", "-q", "-n", "2", cwd=folder)
    assert " passed" in said and "skipped" not in said
