import os

import pytest
from hypothesis import HealthCheck, settings

from support.jack import Rack
from support.mixer import Capture
from support.sound_systems import Pulse

os.environ.update(SDL_VIDEODRIVER="dummy", PYGAME_HIDE_SUPPORT_PROMPT="1")
os.environ.pop("MIDO_BACKEND", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that we start compiles us anew

# These record on a real clock, and four workers would starve their servers.
REAL_CLOCKS = {"rack", "pulse"}
UNIX_FIXTURES = {*REAL_CLOCKS, "terminal"}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slow platform tests")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if REAL_CLOCKS.intersection(item.fixturenames) or item.get_closest_marker("real_clock"):
            item.add_marker(pytest.mark.slow)

    def wanted(item):
        is_slow = item.get_closest_marker("slow") or item.path.parent.name == "platforms"
        needs_unix = UNIX_FIXTURES.intersection(item.fixturenames) or item.get_closest_marker(
            "posix"
        )
        return (config.getoption("--slow") or not is_slow) and (
            os.name == "posix" or not needs_unix
        )

    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)
    for item in items:
        # JACK's clients of one name get in each other's way, even on different servers.
        if "rack" in item.fixturenames or item.get_closest_marker("jack"):
            item.add_marker(pytest.mark.xdist_group("jack"))


@pytest.fixture(autouse=True)
def no_speakers(monkeypatch):
    """No test reaches the sound card or the JACK server of whoever runs it."""
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "ptttl-none")


@pytest.fixture
def capture(tmp_path, monkeypatch):
    """The real SDL mixer, writing to a file."""
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(tmp_path / "mixer.raw"))
    capture = Capture(tmp_path / "mixer.raw")
    yield capture
    capture.close()


@pytest.fixture
def mixer(monkeypatch, tmp_path):
    """The real SDL mixer, on a clock that the test moves."""
    from support.stepped_mixer import SteppedMixer  # which imports pygame, after the settings above

    mixer = SteppedMixer(monkeypatch, tmp_path)
    yield mixer
    mixer.close()


@pytest.fixture
def pulse(tmp_path):
    """A PulseAudio server for each game that the test runs."""
    return Pulse(tmp_path)


@pytest.fixture
def rack(tmp_path, monkeypatch):
    """A JACK server of the test's own."""
    rack = Rack(tmp_path, monkeypatch)
    yield rack
    rack.close()
