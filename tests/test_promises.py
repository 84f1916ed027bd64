"""What commit 9426317 released stays. Names may be added, and parameters that have a default."""

import inspect
import json
import re
from pathlib import Path

import pytest

import ptttl_play
import ptttl_pygame
from support.needs import run

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


def find(name):
    module, *attributes = name.split(".")
    found = {"ptttl_play": ptttl_play, "ptttl_pygame": ptttl_pygame}[module]
    for attribute in attributes:
        found = getattr(found, attribute)
    return found


def test_the_names():
    assert [name for name in RELEASED["names"] if find(name) is None] == []


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_the_signatures(name):
    now = inspect.signature(find(name)).parameters
    for index, (parameter, kind, default) in enumerate(RELEASED["signatures"][name]):
        assert now[parameter].kind.name == kind
        assert default is None or repr(now[parameter].default).startswith(default)
        assert kind != "POSITIONAL_OR_KEYWORD" or list(now)[index] == parameter
    known = [parameter for parameter, _, _ in RELEASED["signatures"][name]]
    assert all(each.default is not each.empty for key, each in now.items() if key not in known)


def test_the_fields_of_what_is_handed_out():
    timeline = ptttl_play.schedule("x::c")
    (voice,) = ptttl_play.Plan.once(timeline).voices(0, 1)
    for thing, fields in (
        (timeline, "song instruments duration loop_start tail speed transpose volume"),
        (timeline.notes[0], "track start duration note frequency vibrato legato"),
        (voice, "start end note frequency vibrato legato part key"),
        (voice.part, "track timeline instrument transpose level"),
    ):
        assert [field for field in fields.split() if not hasattr(thing, field)] == []


def test_the_flags_and_the_sinks():
    assert set(RELEASED["flags"]) <= set(
        re.findall(r"(?<![\w-])--?[a-z][a-z-]*", run("--help").stdout)
    )
    assert set(RELEASED["sinks"]) <= set(re.findall(r"^\w+", run("--list-sinks").stdout, re.M))


def test_a_sink_keeps_its_keyword_for_one_track(tmp_path):
    ptttl_play.save("x:d=4,o=5,b=90:c|e", tmp_path / "a.rtttl", track=1)
    assert (tmp_path / "a.rtttl").read_text() == "x:d=4,o=5,b=90:e\n"
