"""Every supported Python gets wheels, and the newest runs the tests that differ there."""

import sys
from email import message_from_bytes
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement

from support.installs import NEWEST, call, copy_of_the_tests, install, python_of

PLATFORMS = {
    "linux": ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"],
    "windows": ["win_amd64"],
    "mac-arm": ["macosx_15_0_arm64"],
    "mac-intel": ["macosx_15_0_x86_64"],
}


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("version", ["3.10", "3.11", "3.12", "3.13", "3.14", NEWEST])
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


@pytest.fixture(scope="module")
def pytest_on_the_newest(wheel, tmp_path_factory):
    """A plain install there brings pygame-ce and supriya-midi."""
    scripts = install(python_of(NEWEST), tmp_path_factory.mktemp("env"), f"{wheel}[test]")
    call(scripts / "python", "-c", "import pygame; assert pygame.IS_CE")
    call(scripts / "python", "-c", "import importlib.util as u; assert not u.find_spec('rtmidi')")
    folder = copy_of_the_tests(tmp_path_factory.mktemp("tests"))

    def run(*options):
        said = call(scripts / "pytest", "-q", "--ignore", "tests/platforms", *options, cwd=folder)
        assert " passed" in said and "skipped" not in said

    return run


@pytest.mark.jack
def test_the_other_midi_binding(pytest_on_the_newest):
    pytest_on_the_newest("--slow", "-n", "0", "-m", "binding")


def test_the_tests_that_can_differ_on_the_newest_python(pytest_on_the_newest):
    pytest_on_the_newest("-n", "2", "-m", "portability")
