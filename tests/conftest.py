import os

import pytest
from hypothesis import HealthCheck, settings

from support.jack import Rack
from support.mixer import Capture
from support.sound_systems import Pulse

os.environ.update(SDL_VIDEODRIVER="dummy", PYGAME_HIDE_SUPPORT_PROMPT="1")
os.environ.pop("MIDO_BACKEND", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that we start compiles us anew

# The markers that a test gets from its fixtures.
MARKERS_OF_FIXTURES = {
    "rack": ("jack", "posix"),
    "pulse": ("game_clock", "posix"),
    "terminal": ("posix",),
}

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
        for fixture in item.fixturenames:
            for marker in MARKERS_OF_FIXTURES.get(fixture, ()):
                item.add_marker(marker)
        has = item.get_closest_marker
        if has("jack"):
            item.add_marker("real_clock")
            # JACK's clients of one name get in each other's way, even on different servers.
            item.add_marker(pytest.mark.xdist_group("jack"))
        # Four workers would starve whatever records on a real clock.
        if has("real_clock") or has("game_clock") or item.path.parent.name == "platforms":
            item.add_marker("slow")

    def wanted(item):
        is_too_slow = item.get_closest_marker("slow") and not config.getoption("--slow")
        return not is_too_slow and (os.name == "posix" or not item.get_closest_marker("posix"))

    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)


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
