import pytest

from support.stepping import Bench, SteppedPlayer


@pytest.fixture
def bench():
    return Bench()


@pytest.fixture
def player(bench, request):
    """A player that is stepped by hand, and has loaded the SONG of the test's module."""
    with SteppedPlayer(bench) as player:
        player.load(request.module.SONG)
        yield player
