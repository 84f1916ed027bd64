"""Lists the public surface of the installed ptttl-play: names, arguments, flags and sinks.

Run as a program in a release's environment, it prints the contents of released.json.
"""

import inspect
import json
import os
import re
import subprocess
import sys
from importlib.metadata import entry_points
from unittest import mock

import ptttl_play
import ptttl_pygame

SONG = "x::c"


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
    found = exported()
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
    usage = subprocess.check_output([sys.executable, "-m", "ptttl_play", "--help"], text=True)
    rows = re.findall(r"^  (-[-\w]+(?:, -[-\w]+)*)", usage, re.M)
    flags = sorted({flag for row in rows for flag in row.split(", ")})
    for name, sink in exported().items():
        if name.startswith("sink "):  # each of its flags is also a keyword in Python
            flags += [f"{name} {option.flag}" for option in sink.options]
    return {"names": sorted(names), "flags": flags, "signatures": signatures}


if __name__ == "__main__":
    # One entry to a line, so that a diff can be read.
    print(
        re.sub(
            r'(?<=[{\[ ])(?="(?:ptttl_|sink |-|Plan|Timeline|load_all))',
            "\n",
            json.dumps(surface()),
        )
    )
