"""List the MIDI ports, choose the one that the user means, and open it.

An *API* is one of the system's MIDI services: ALSA, JACK, CoreMIDI or WinMM. A *virtual* port is
one that we create, for another program to connect to.

`survey` asks each API for its ports. The `Survey` that it returns picks a `Port`, and `open_port`
opens that. Each failure is a `DeviceError` whose message is for the user.
"""

from __future__ import annotations

import ctypes
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import mido

from ptttl_play import DeviceError

from . import backend as own_backend
from .bindings import binding

_log = logging.getLogger(__name__)

# The modules of mido back ends.
_OUR_BACKEND = own_backend.__name__
_MIDO_RTMIDI_BACKEND = "mido.backends.rtmidi"
_PORTMIDI_BACKEND = "mido.backends.pygame"

# Values of --midi-api that are not part of mido's name for the API, as "alsa" is of "LINUX_ALSA".
_API_ALIASES = {"COREMIDI": "MACOSX_CORE", "WINMM": "WINDOWS_MM"}

# The C++ function with which RtMidi begins an error.
# Matches the start of "MidiOutJack::initialize: JACK server not running?", but not of "ALSA: busy".
_RTMIDI_ERROR_PREFIX = re.compile(r"^\w+::\w+: ")
# A port that only passes messages on. Accepts "Midi Through Port-0" and "MIDI THRU", not "Thrust".
_THROUGH_PORT = re.compile(r"\bthr(?:ough|u)\b", re.IGNORECASE)
# Accepts "Microsoft GS Wavetable Synth 0". Refuses "Roland GS Wavetable".
_WINDOWS_SYNTH = re.compile(r"Microsoft (?:GS Wavetable|MIDI Mapper)", re.IGNORECASE)

# With four ports, "8" is a wrong port number, but "808" may be part of the name "TR-808".
_LONGEST_PORT_NUMBER = 2  # digits

_COINIT_MULTITHREADED = 0  # COM's other mode needs a thread with a message loop

_NO_VIRTUAL_PORTS = (
    "Windows has no virtual MIDI ports. Make a port with loopMIDI, choose it as an input in the "
    "DAW, and name it here with --port"
)


class Port(NamedTuple):
    """A port that can be opened.

    Attributes:
        name: Its name, as the API lists it.
        backend: The `mido.Backend` that has it.
        duplicate_index: How many earlier ports of that back end have the same `stable_name`.
    """

    name: str
    backend: Any
    duplicate_index: int = 0

    @property
    def identity(self) -> str:
        """A key that is the same each time this port is found, so that players can share it."""
        name = own_backend.stable_name(self.name, self.backend.api)
        return f"{_api_label(self.backend)}/{name}/{self.duplicate_index}"


@dataclass
class Survey:
    """The ports that were found, and the result of trying each API.

    Attributes:
        outputs: The output ports of all APIs.
        inputs: The input ports of all APIs.
        working_backends: The `mido.Backend` of each API that answered, with or without ports.
        reasons: For each API, what to say if no port is found, such as "LINUX_ALSA: no sequencer".
    """

    outputs: list[Port] = field(default_factory=list)
    inputs: list[Port] = field(default_factory=list)
    working_backends: list[Any] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        """Return the lines of --list-ports. Outputs and inputs are each numbered from 1."""
        return [
            f"{prefix}{number}  {port.name}  ({_api_label(port.backend)})"
            for prefix, ports in (("", self.outputs), ("input ", self.inputs))
            for number, port in enumerate(ports, 1)
        ]

    def no_output_message(self) -> str:
        """Return the message for when there is no output: why, and what the user can do."""
        for_a_daw = "loopMIDI" if sys.platform == "win32" else "--virtual NAME"
        return (
            f"no MIDI output was found ({'; '.join(self.reasons)}). Connect a synth or start a "
            f"software one, open a port for a DAW with {for_a_daw}, or write a file with "
            "-o song.mid"
        )

    def output(self, wanted: int | str | None, flag: str = "--port") -> Port:
        """Return the output that the option `flag` means, or the default for None. See `choose`."""
        if not self.outputs:
            raise DeviceError(self.no_output_message())
        return self.outputs[choose([port.name for port in self.outputs], wanted, flag=flag)]

    def input(self, wanted: int | str) -> Port:
        """Return the input that --follow means. See `choose`."""
        if not self.inputs:
            raise DeviceError("no MIDI input was found to follow: connect the leader, or start it")
        names = [port.name for port in self.inputs]
        return self.inputs[choose(names, wanted, kind="input", flag="--follow")]

    def virtual(self, name: str) -> Port:
        """Return a virtual port on the first API that works, for `open_port` to create."""
        uses_winmm = any(backend.api == "WINDOWS_MM" for backend in self.working_backends)
        if sys.platform == "win32" or uses_winmm:
            raise DeviceError(_NO_VIRTUAL_PORTS)
        if not self.working_backends:
            raise DeviceError(
                f"there is nowhere to open a virtual MIDI port ({'; '.join(self.reasons)}): "
                "load ALSA's sequencer (modprobe snd-seq) or start a JACK server"
            )
        backend = self.working_backends[0]
        _log.info(
            "chose the MIDI API %s for the virtual port %r: it is the first that works",
            _api_label(backend),
            name,
        )
        return Port(name, backend)


@contextmanager
def com_initialized() -> Iterator[None]:
    """Initialize Windows' COM on this thread during the block. Other systems need nothing.

    Windows' built-in synth can fail to open without it, and RtMidi leaves it to its caller.
    """
    with ExitStack() as cleanup:
        if sys.platform == "win32":
            ole32 = ctypes.WinDLL("ole32")
            if ole32.CoInitializeEx(None, _COINIT_MULTITHREADED) >= 0:  # errors are negative
                cleanup.callback(ole32.CoUninitialize)
        yield


def survey(api: str | None) -> Survey:
    """List the ports of the API that --midi-api names, or by default of every API.

    An API that fails is no error here. The survey records why it failed.

    Raises:
        DeviceError: If RtMidi cannot be loaded, or has no API of that name.
    """
    found = Survey()
    if not api and (variable := os.environ.get("MIDO_BACKEND")):
        found.reasons.append(f"MIDO_BACKEND limits the search to {variable}")
    for backend in _backends(api):
        label = _api_label(backend)
        try:
            if backend.api == "LINUX_ALSA" and not os.path.exists("/dev/snd/seq"):
                raise OSError("no sequencer")  # if we asked ALSA, it would print its own error
            output_names = backend.get_output_names()
            found.outputs += _ports(output_names, backend)
            input_names = backend.get_input_names()
            found.inputs += _ports(input_names, backend)
        except Exception as error:  # each back end has errors of its own
            reason = _plain_message(error)
            _log.info("the MIDI API %s cannot be used: %s", label, reason)
        else:
            found.working_backends.append(backend)
            reason = "no ports"
            _log.info(
                "the MIDI API %s has %s and %s",
                label,
                _listing("outputs", output_names),
                _listing("inputs", input_names),
            )
        found.reasons.append(f"{label}: {reason}")
    return found


def _ports(names: list[str], backend: Any) -> list[Port]:
    stable_names = [own_backend.stable_name(name, backend.api) for name in names]
    return [
        Port(name, backend, duplicate_index=stable_names[:index].count(stable_names[index]))
        for index, name in enumerate(names)
    ]


def _listing(kind: str, names: list[str]) -> str:
    return f"the {kind} {names}" if names else f"no {kind}"


def _plain_message(error: Exception) -> str:
    return _RTMIDI_ERROR_PREFIX.sub("", str(error)).rstrip(".")


def open_port(port: Port, virtual: bool, output: bool) -> Any:
    """Open a port as an output or an input, and return the mido port. A virtual one is created.

    Raises:
        DeviceError: If the port cannot be opened.
    """
    opener = port.backend.open_output if output else port.backend.open_input
    # Only our own back end knows this option, so it is passed only when it is needed.
    options = {"duplicate_index": port.duplicate_index} if port.duplicate_index else {}
    try:
        return opener(port.name, virtual=virtual, **options)
    except Exception as error:  # each back end has errors of its own
        raise DeviceError(
            f"the MIDI port {port.name!r} could not be opened ({_plain_message(error)}): "
            "check that it is connected, and that no other program is using it"
        ) from error


def choose(
    names: list[str], port: int | str | None, kind: str = "output", flag: str = "--port"
) -> int:
    """Return the index in `names` of the port that the user means.

    Args:
        names: The names of the ports to choose from.
        port: A number from 1, a name or part of a name, in any case. None means the only output
            that is not a through port, and Windows' own synth only if there is no other.
        kind: "output" or "input", for messages.
        flag: The option with which the user chooses such a port, for messages.

    Raises:
        DeviceError: If no port fits, or several do. The message lists them all.
    """
    if port is None:
        found = _default_candidates(names)
        problem = "there are several MIDI outputs" if found else "there are only through ports"
    else:
        found = _matches([name.casefold() for name in names], str(port).casefold())
        problem = f"several MIDI {kind}s match" if found else f"no MIDI {kind} matches"
        problem += f" {port!r}"
    if len(found) != 1:
        listed = "".join(f"\n  {number}  {name}" for number, name in enumerate(names, 1))
        raise DeviceError(f"{problem}. Choose with {flag}, by number or by name:{listed}")
    (index,) = found
    _log.info("chose the MIDI %s %r: %s", kind, names[index], _why_chosen(names, index, port))
    return index


def _why_chosen(names: list[str], index: int, port: int | str | None) -> str:
    if port is not None:
        return f"it was asked for as {port!r}"
    if len(names) == 1:
        return "it is the only one"
    if _WINDOWS_SYNTH.match(names[index]):
        return "there is no synth but Windows' own"
    if any(_WINDOWS_SYNTH.match(name) for name in names):
        return "it is the only synth besides Windows' own"
    return "it is the only one that is not a through port"


def _default_candidates(names: list[str]) -> list[int]:
    """Return the indexes of the outputs that could be meant when the user names none.

    Windows always has a synth of its own, which counts only when there is no other.
    """
    synths = [index for index, name in enumerate(names) if not _THROUGH_PORT.search(name)]
    users_synths = [index for index in synths if not _WINDOWS_SYNTH.match(names[index])]
    return users_synths or synths[-1:]


def _matches(names: list[str], text: str) -> list[int]:
    """Return the indexes of the ports that `text` fits: by number, whole name, or else part."""
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return [int(text) - 1]
    if text in names:
        return [names.index(text)]
    if text.isdecimal() and len(text) <= _LONGEST_PORT_NUMBER:
        return []
    return [index for index, name in enumerate(names) if text in name]


def _api_label(backend: Any) -> str:
    """Return what to call a back end in messages, such as "UNIX_JACK"."""
    return "PortMidi" if backend.name == _PORTMIDI_BACKEND else str(backend.api or backend.name)


def _backends(api: str | None) -> list[Any]:
    """Return a `mido.Backend` for each API to try: by `api`, by MIDO_BACKEND, or all RtMidi's."""
    if not api:
        # MIDO_BACKEND is "module" or "module/API". Our back end stands in for mido's RtMidi one.
        module, _, api = os.environ.get("MIDO_BACKEND", "").partition("/")
        if module not in ("", _OUR_BACKEND, _MIDO_RTMIDI_BACKEND):
            return [mido.Backend(module, api=api or None)]
    if api.lower() in ("portmidi", "pygame"):
        return [mido.Backend(_PORTMIDI_BACKEND)]
    try:
        names = binding().apis()
    except ImportError as error:
        advice = "install ptttl-play again, and on Linux the system's ALSA library (libasound2)"
        raise DeviceError(f"RtMidi could not be loaded ({error}): {advice}") from error
    wanted = _API_ALIASES.get(api.upper(), api.upper())
    matching = [name for name in names if wanted in name]  # all of them, if `wanted` is empty
    if not matching:
        known = ", ".join(names)
        raise DeviceError(f"the MIDI API {api!r} is not available here: use {known} or portmidi")
    return [mido.Backend(_OUR_BACKEND, api=name) for name in matching]
