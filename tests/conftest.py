import os

import pytest
from hypothesis import HealthCheck, settings

from support.jack import Rack
from support.mixer import Capture
from support.pulse import Pulse

os.environ.update(SDL_VIDEODRIVER="dummy", PYGAME_HIDE_SUPPORT_PROMPT="1")
os.environ.pop("MIDO_BACKEND", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that we start compiles us anew

# A machine that stalls for seconds can spoil what these record, so their tests get a second try.
REAL_CLOCKS = {"rack", "pulse", "capture", "terminal"}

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
        if "rack" in item.fixturenames:  # five workers would starve a JACK server
            item.add_marker(pytest.mark.slow)
        if REAL_CLOCKS.intersection(item.fixturenames):
            item.add_marker(pytest.mark.flaky(reruns=1))

    def wanted(item):
        if item.get_closest_marker("slow") or item.path.parent.name == "platforms":
            return config.getoption("--slow")
        unix_tools = {"terminal", "pulse"}.intersection(item.fixturenames)
        return os.name == "posix" or not (unix_tools or item.get_closest_marker("posix"))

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
def pulse(tmp_path):
    """A PulseAudio server for each game that the test runs."""
    return Pulse(tmp_path)


@pytest.fixture
def rack(tmp_path, monkeypatch):
    """A JACK server of the test's own."""
    rack = Rack(tmp_path, monkeypatch)
    yield rack
    rack.close()
