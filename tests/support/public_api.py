"""Lists the public surface of the installed ptttl-play: names, arguments, flags and sinks.

At a release, run `python -m support.public_api` in tests/. That adds what the manual shows to
released.json. A folder may be given, to use the manual of another checkout.
"""

import inspect
import json
import os
import re
import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import ptttl_play
import ptttl_pygame
from ptttl_play.cli.options import all_flags
from support import manual

SONG = "x::c"
# Users are given these, and the manual never shows how to make one.
MADE_BY_US = {f"ptttl_play.{name}" for name in ("Part", "Passage", "Plan", "Timeline", "Voice")}
RELEASED = Path(__file__).parents[1] / "released.json"


@cache
def exported():
    """Each name in an `__all__` and each built-in sink, with what it stands for."""
    found = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (ptttl_play, ptttl_pygame)
        for name in package.__all__
    }
    for entry in entry_points(group="ptttl_play.sinks"):
        if entry.dist.name == "ptttl-play":
            found[f"sink {entry.name}"] = entry.load()
    return found


def instances():
    """Objects whose attributes their classes do not show, or whose classes are not exported."""
    timeline = ptttl_play.schedule(SONG)
    plan = ptttl_play.Plan.once(timeline)
    with open(ptttl_play.__path__[0] + "/demo.ptttl") as file:
        songs = ptttl_play.load_all(file)
    with mock.patch.dict(os.environ, SDL_AUDIODRIVER="no-device"):  # so that it starts no mixer
        bank = ptttl_pygame.SoundBank({"x": SONG}, allow_silence=True)
    return {
        "load_all()": songs,
        "Timeline.notes[0]": timeline.notes[0],
        "Plan.volume": plan.volume,
        "Plan.pulses()[0]": plan.pulses(0, 1, 1)[0],
        "ptttl_play.ParseError": ptttl_play.ParseError("x"),
        "ptttl_play.Player": ptttl_play.Player(),
        "ptttl_pygame.SoundBank": bank,
    }


def members(kind):
    """The public members that our own code gives a class."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("ptttl_"):
            found |= dict.fromkeys(vars(base).get("__annotations__", ())) | vars(base)
    return {name: value for name, value in found.items() if not name.startswith("_")}


def everything():
    """Each public name, with what it stands for. That is None for a plain field."""
    found = dict(exported())
    for name, thing in list(found.items()):
        if inspect.isclass(thing):
            found |= {f"{name}.{key}": value for key, value in members(thing).items()}
    for name, thing in instances().items():
        attributes = [key for key in getattr(thing, "__dict__", ()) if not key.startswith("_")]
        own = dict.fromkeys(attributes) | members(type(thing))
        found |= {f"{name}.{key}": value for key, value in own.items()}
    return {name: getattr(thing, "__func__", thing) for name, thing in found.items()}


def parameters(thing):
    """The public parameters of one of our functions or classes, or None for anything else."""
    is_ours = getattr(thing, "__module__", "").startswith("ptttl_")
    if not (is_ours and (inspect.isfunction(thing) or inspect.isclass(thing))):
        return None
    try:
        found = inspect.signature(thing).parameters
    except ValueError:  # an exception class with no constructor of its own
        return None
    return [each for name, each in found.items() if name not in ("self", "cls") and name[0] != "_"]


def describe(parameter):
    """Its name, its kind, and its default. A record such as `Instrument()` goes by its class."""
    default = repr(parameter.default).partition("(")[0] or repr(parameter.default)
    return [
        parameter.name,
        parameter.kind.name,
        None if parameter.default is parameter.empty else default,
    ]


def surface():
    names, signatures = everything(), {}
    for name, thing in names.items():
        if (found := parameters(thing)) is not None:
            signatures[name] = [describe(each) for each in found]
    flags = sorted(set(all_flags()))
    for name, sink in exported().items():
        if name.startswith("sink "):  # each of its flags is also a keyword in Python
            flags += [f"{name} {option.flag}" for option in sink.options]
    return {"names": sorted(names), "flags": flags, "signatures": signatures}


def is_shown(name, words):
    """Whether a name or a flag of `surface` is among the words of a manual."""
    last = re.split(r"[. ]", name)[-1]
    return last in words or name == f"sink {last}"


def with_promises_of(root, released):
    """Add the names, flags and samples of the manual in the folder `root` to `released`."""
    words, today = manual.words_in_code(*manual.pages(root).values()), surface()
    for kind in ("names", "flags"):
        shown = [name for name in today[kind] if is_shown(name, words)]
        released[kind] = sorted({*released.get(kind, ()), *shown})
    for name in sorted(today["signatures"].keys() & set(released["names"]) - MADE_BY_US):
        released.setdefault("signatures", {}).setdefault(name, today["signatures"][name])
    for language in manual.LANGUAGES:
        codes = [*released.get(language, ()), *manual.samples(root, language).values()]
        released[language] = list(dict.fromkeys(codes))
    return released


def one_entry_to_a_line(released):
    def entries(group):
        if isinstance(group, dict):
            rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in group.items())
            return "{\n" + ",\n".join(rows) + "\n}"
        return json.dumps(group, indent=0)

    return "{" + ",\n".join(f'"{kind}": {entries(each)}' for kind, each in released.items()) + "}\n"


if __name__ == "__main__":
    root = sys.argv[1] if sys.argv[1:] else RELEASED.parents[1]
    RELEASED.write_text(
        one_entry_to_a_line(with_promises_of(root, json.loads(RELEASED.read_text())))
    )
