"""Finding and opening MIDI ports through mido."""

from __future__ import annotations

import os
import re
import sys
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import mido

from ptttl_play import DeviceError

from . import backend as own_backend
from .bindings import binding

_OURS, _MIDOS_RTMIDI = own_backend.__name__, "mido.backends.rtmidi"
_PORTMIDI = "mido.backends.pygame"
_NICKNAMES = {"COREMIDI": "MACOSX_CORE", "WINMM": "WINDOWS_MM"}
_FUNCTION_NAME = re.compile(r"^\w+::\w+: ")  # with which RtMidi begins an error
_THROUGH = re.compile(r"\bthr(?:ough|u)\b", re.IGNORECASE)
_BUILT_IN = re.compile(r"Microsoft (?:GS Wavetable|MIDI Mapper)", re.IGNORECASE)
_NO_VIRTUAL_PORTS = (
    "Windows has no virtual MIDI ports. Make a port with loopMIDI, choose it as an input in the "
    "DAW, and name it here with --port"
)


class Port(NamedTuple):
    name: str
    backend: Any  # a mido.Backend
    twin: int = 0  # how many earlier ports have the same name

    @property
    def identity(self) -> str:
        """The same for this port whoever asks, and whenever."""
        name = own_backend.lasting_name(self.name, self.backend.api)
        return f"{_label(self.backend)}/{name}/{self.twin}"


@dataclass
class Survey:
    """What the back ends have."""

    outputs: list[Port] = field(default_factory=list)
    inputs: list[Port] = field(default_factory=list)
    working: list[Any] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)  # why each might have no port

    def lines(self) -> list[str]:
        """The inputs are numbered apart, and set off by a word."""
        return [
            f"{word}{number}  {port.name}  ({_label(port.backend)})"
            for word, ports in (("", self.outputs), ("input ", self.inputs))
            for number, port in enumerate(ports, 1)
        ]

    def no_output(self) -> str:
        for_a_daw = "loopMIDI" if sys.platform == "win32" else "--virtual NAME"
        return (
            f"no MIDI output was found ({'; '.join(self.findings)}). Connect a synth or start a "
            f"software one, open a port for a DAW with {for_a_daw}, or write a file with "
            "-o song.mid"
        )

    def output(self, wanted: int | str | None) -> Port:
        if not self.outputs:
            raise DeviceError(self.no_output())
        return self.outputs[choose([port.name for port in self.outputs], wanted)]

    def input(self, wanted: int | str) -> Port:
        if not self.inputs:
            raise DeviceError("no MIDI input was found to follow: connect the leader, or start it")
        return self.inputs[choose([port.name for port in self.inputs], wanted, "input", "--follow")]

    def virtual(self, name: str) -> Port:
        if sys.platform == "win32" or any(each.api == "WINDOWS_MM" for each in self.working):
            raise DeviceError(_NO_VIRTUAL_PORTS)
        if not self.working:
            raise DeviceError(
                f"there is nowhere to open a virtual MIDI port ({'; '.join(self.findings)}): "
                "load ALSA's sequencer (modprobe snd-seq) or start a JACK server"
            )
        return Port(name, self.working[0])


def survey(api: str | None) -> Survey:
    found = Survey()
    for backend in _backends(api):
        try:
            if backend.api == "LINUX_ALSA" and not os.path.exists("/dev/snd/seq"):
                raise OSError("no sequencer")  # ALSA would print this itself
            found.outputs += _ports(backend.get_output_names(), backend)
            found.inputs += _ports(backend.get_input_names(), backend)
            found.working.append(backend)
            finding = "no ports"
        except Exception as error:  # each back end has errors of its own
            finding = _FUNCTION_NAME.sub("", str(error)).rstrip(".")
        found.findings.append(f"{_label(backend)}: {finding}")
    return found


def _ports(names: list[str], backend: Any) -> list[Port]:
    return [Port(name, backend, names[:index].count(name)) for index, name in enumerate(names)]


def open_port(port: Port, virtual: bool, output: bool) -> Any:
    opener = port.backend.open_output if output else port.backend.open_input
    twin = {"twin": port.twin} if port.twin else {}
    try:
        return opener(port.name, virtual=virtual, **twin)
    except Exception as error:  # each back end has errors of its own
        raise DeviceError(f"the MIDI port {port.name!r} could not be opened: {error}") from error


def choose(
    names: list[str], port: int | str | None, kind: str = "output", flag: str = "--port"
) -> int:
    """The index of the port with this number (from 1), name or part of a name."""
    if port is None:
        found = _defaults(names)
        problem = "there are several MIDI outputs" if found else "there are only through ports"
    else:
        found = _matches([name.casefold() for name in names], str(port).casefold())
        problem = f"several MIDI {kind}s match" if found else f"no MIDI {kind} matches"
        problem += f" {port!r}"
    if len(found) != 1:
        listed = "".join(f"\n  {number}  {name}" for number, name in enumerate(names, 1))
        raise DeviceError(f"{problem}. Choose with {flag}, by number or by name:{listed}")
    return found[0]


def _defaults(names: list[str]) -> list[int]:
    """Windows always has a synth of its own, which counts only when there is no other."""
    real = [index for index, name in enumerate(names) if not _THROUGH.search(name)]
    return [index for index in real if not _BUILT_IN.match(names[index])] or real[-1:]


def _matches(names: list[str], text: str) -> list[int]:
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return [int(text) - 1]
    if text in names:
        return [names.index(text)]
    if text.isdecimal() and len(text) < 3:  # a wrong number, not part of a name like TR-808
        return []
    return [index for index, name in enumerate(names) if text in name]


def _label(backend: Any) -> str:
    return "PortMidi" if backend.name == _PORTMIDI else str(backend.api or backend.name)


def _backends(api: str | None) -> list[Any]:
    if not api:
        module, _, api = os.environ.get("MIDO_BACKEND", "").partition("/")
        if module not in ("", _OURS, _MIDOS_RTMIDI):
            return [mido.Backend(module, api=api or None)]
    if api.lower() in ("portmidi", "pygame"):
        return [mido.Backend(_PORTMIDI)]
    try:
        names = binding().apis()
    except ImportError as error:
        advice = "install ptttl-play again, and on Linux the system's ALSA library (libasound2)"
        raise DeviceError(f"RtMidi could not be loaded ({error}): {advice}") from error
    word = _NICKNAMES.get(api.upper(), api.upper())
    if not (matching := [name for name in names if word in name]):
        known = ", ".join(names)
        raise DeviceError(f"no MIDI API is named {api!r}: there are {known} and portmidi")
    return [mido.Backend(_OURS, api=name) for name in matching]
