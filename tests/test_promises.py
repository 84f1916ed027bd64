"""What a released manual shows stays, and nothing else looks public.

released.json has the names, flags and samples of the manuals of commits 9426317, f3b7fdb and
7e1a43c. test_docs.py runs the samples. Names may be added, and so may parameters with a default.
"""

import inspect
import json
import re

import pytest

import ptttl_play
from support import manual, public_api
from support.needs import ROOT

pytestmark = pytest.mark.portability

RELEASED = json.loads(public_api.RELEASED.read_text())


@pytest.fixture(scope="module")
def today():
    return public_api.surface()


@pytest.mark.parametrize("kind", ["names", "flags"])
def test_nothing_released_is_gone(today, kind):
    assert set(RELEASED[kind]) - set(today[kind]) == set()


def test_whatever_looks_public_is_in_the_manual(today):
    words = manual.words_in_code(*manual.pages(ROOT).values())
    words |= {word.lstrip("-").replace("-", "_") for word in words}  # `list_ports` is an action
    assert [name for name in today["names"] if not public_api.is_shown(name, words)] == []


def broken_promises(released, now):
    """The ways in which a call that fits the `released` parameters would not fit those of `now`."""
    by_name = {name: (index, kind, default) for index, (name, kind, default) in enumerate(now)}
    for index, (name, kind, default) in enumerate(released):
        index_now, kind_now, default_now = by_name.pop(name, (None, None, None))
        if kind_now != kind or (kind == "POSITIONAL_OR_KEYWORD" and index_now != index):
            yield f"{name} is gone or has moved"
        elif default not in (None, default_now):
            yield f"{name} has another default"
    for name, (_, kind, default) in by_name.items():
        if default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def test_every_released_call_still_fits(today):
    assert not [
        f"{name}: {problem}"
        for name, released in RELEASED["signatures"].items()
        for problem in broken_promises(released, today["signatures"][name])
    ]


def test_a_broken_signature_would_be_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    for now in ([b, a], [a], [a, ["b", b[1], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert list(broken_promises([a, b], now))
    assert not list(broken_promises([a, b], [a, b, ["c", "KEYWORD_ONLY", "0"]]))


def test_help_names_every_argument():
    unexplained = {}
    for name, thing in public_api.everything().items():
        words = re.findall(r"\w+", inspect.getdoc(thing) or "")
        if missing := [p.name for p in public_api.parameters(thing) or () if p.name not in words]:
            unexplained[name] = missing
    assert unexplained == {}


def test_a_track_is_an_index_or_a_name_and_nothing_else(tmp_path):
    song, path = "//@ track 1 name=2\nx:d=4,o=5,b=90:c|e", tmp_path / "a.rtttl"
    for track, note in ((1, "e"), ("2", "c")):
        ptttl_play.save(song, path, track=track)
        assert path.read_text() == f"x:d=4,o=5,b=90:{note}\n"
    with pytest.raises(ValueError, match="no track '1'"):
        ptttl_play.save(song, path, track="1")
