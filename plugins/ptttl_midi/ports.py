"""Finding and opening a MIDI output through mido."""

from __future__ import annotations

import os
import re
from importlib.util import find_spec
from typing import Any, NamedTuple

import mido

from ptttl_play import DeviceError

_RTMIDI, _PORTMIDI = "mido.backends.rtmidi", "mido.backends.pygame"
_NICKNAMES = {"COREMIDI": "MACOSX_CORE", "WINMM": "WINDOWS_MM"}
_NO_OUTPUT = (
    "no MIDI output was found ({}). Connect a synth or start a software one, open a port for a "
    "DAW with --virtual NAME, or write a file with -o song.mid"
)
_SOURCE = re.compile(r"^\w+::\w+: ")  # rtmidi begins an error with the name of its function
_THROUGH = re.compile(r"\bthr(?:ough|u)\b", re.IGNORECASE)


class Wanted(NamedTuple):
    port: int | str | None = None
    virtual: str | None = None
    api: str | None = None


def list_outputs(api: str | None) -> tuple[list[str], str]:
    """A line for each output, and what to say if there is none."""
    outputs, _, tried = _survey(api)
    lines = [f"{number}  {name}  ({_label(by)})" for number, (name, by) in enumerate(outputs, 1)]
    return lines, _NO_OUTPUT.format(tried)


def open_output(wanted: Wanted) -> Any:
    outputs, working, tried = _survey(wanted.api)
    if wanted.virtual is None:
        if not outputs:
            raise DeviceError(_NO_OUTPUT.format(tried))
        name, backend = outputs[choose([name for name, _ in outputs], wanted.port)]
    elif not working:
        advice = "load ALSA's sequencer (modprobe snd-seq) or start a JACK server"
        raise DeviceError(f"there is nowhere to open a virtual MIDI port ({tried}): {advice}")
    else:
        name, backend = wanted.virtual, working[0]
    try:
        return backend.open_output(name, virtual=wanted.virtual is not None)
    except Exception as error:  # each back end has errors of its own
        raise DeviceError(f"the MIDI port {name!r} could not be opened: {error}") from error


def choose(names: list[str], port: int | str | None) -> int:
    """The index of the port with this name, number (from 1) or part of a name."""
    text = str(port).casefold()
    if port is None:
        found = [index for index, name in enumerate(names) if not _THROUGH.search(name)]
        problem = "there are several MIDI outputs" if found else "there are only through ports"
    else:
        found = [index for index, name in enumerate(names) if name.casefold() == text][:1]
        if not found and text.isdecimal() and 1 <= int(text) <= len(names):
            found = [int(text) - 1]
        if not found and not (text.isdecimal() and len(text) < 3):
            found = [index for index, name in enumerate(names) if text in name.casefold()]
        problem = f"{'several MIDI outputs match' if found else 'no MIDI output matches'} {port!r}"
    if len(found) != 1:
        listed = "".join(f"\n  {number}  {name}" for number, name in enumerate(names, 1))
        raise DeviceError(f"{problem}. Choose with --port, by number or by name:{listed}")
    return found[0]


def _label(backend: Any) -> str:
    return "PortMidi" if backend.name == _PORTMIDI else str(backend.api or backend.name)


def _survey(api: str | None) -> tuple[list[tuple[str, Any]], list[Any], str]:
    """Each output with its back end, the back ends that work, and why none might have a port."""
    outputs, working, tried = [], [], []
    for backend in _backends(api):
        try:
            if backend.api == "LINUX_ALSA" and not os.path.exists("/dev/snd/seq"):
                raise OSError("no sequencer")  # ALSA would print this itself
            outputs += [(name, backend) for name in backend.get_output_names()]
            working.append(backend)
            tried.append(f"{_label(backend)}: no ports")
        except Exception as error:  # each back end has errors of its own
            tried.append(f"{_label(backend)}: {_SOURCE.sub('', str(error)).rstrip('.')}")
    return outputs, working, "; ".join(tried)


def _backends(api: str | None) -> list[Any]:
    chosen = os.environ.get("MIDO_BACKEND") or None
    if not api and chosen not in (None, _RTMIDI):
        return [mido.Backend(chosen)]
    if (api or "").lower() in ("portmidi", "pygame") or not (api or find_spec("rtmidi")):
        return [mido.Backend(_PORTMIDI)]
    try:
        built_in = mido.Backend(_RTMIDI).module.get_api_names()
    except ImportError as error:
        advice = "install it and its system libraries (pip install 'ptttl-play[rtmidi]')"
        raise DeviceError(f"python-rtmidi could not be loaded ({error}): {advice}") from error
    names = [name for name in built_in if name != "RTMIDI_DUMMY"]
    word = _NICKNAMES.get((api or "").upper(), (api or "").upper())
    if not (matching := [name for name in names if word in name]):
        raise DeviceError(
            f"no MIDI API is named {api!r}: there are {', '.join(names)} and portmidi"
        )
    return [mido.Backend(_RTMIDI, api=name) for name in matching]
