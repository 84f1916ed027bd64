"""Give one interface to RtMidi, through whichever of its two Python bindings is installed.

Both are needed: python-rtmidi has no wheels from Python 3.13, and supriya-midi none before 3.11.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from typing import Any

CLIENT_NAME = "ptttl-play"  # what other programs see us as

# RtMidi's numbers for its APIs, by mido's names.
_API_NUMBERS = {"MACOSX_CORE": 1, "LINUX_ALSA": 2, "UNIX_JACK": 3, "WINDOWS_MM": 4}


class _PythonRtmidi:
    """The binding python-rtmidi."""

    def __init__(self) -> None:
        import rtmidi

        self._module = rtmidi

    def apis(self) -> list[str]:
        """Return mido's names for the APIs that this build of RtMidi has."""
        return _api_names(self._module.get_compiled_api())

    def client(self, api: str, output: bool) -> Any:
        """Make an RtMidi output or input object, with no port open yet."""
        kind = self._module.MidiOut if output else self._module.MidiIn
        return kind(rtapi=_API_NUMBERS[api], name=CLIENT_NAME)

    def port_names(self, client: Any) -> list[str]:
        """List the ports that a client can open. A name that could not be read is blank."""
        # RtMidi gives UTF-8 everywhere, which this binding would read as Latin-1 or Mac Roman.
        return [name or "" for name in client.get_ports(encoding="utf-8")]

    def listen(self, client: Any, hear: Callable[[list[int]], None]) -> None:
        """Have an input client call `hear` with the bytes of each message."""
        client.set_callback(lambda event, data: hear(event[0]))


class _SupriyaMidi:
    """The binding supriya-midi, with the same methods as `_PythonRtmidi`."""

    def __init__(self) -> None:
        if sys.platform == "linux":
            # Its wheel has a libjack of its own, which cannot talk to the system's server.
            # Loading the system's library first makes it use that one.
            with suppress(OSError):
                ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)
        import supriya_midi

        self._module = supriya_midi

    def apis(self) -> list[str]:
        return _api_names(self._module.get_compiled_apis())

    def client(self, api: str, output: bool) -> Any:
        kind = self._module.MidiOut if output else self._module.MidiIn
        return kind(api=self._module.RtMidiAPI(_API_NUMBERS[api]), client_name=CLIENT_NAME)

    def port_names(self, client: Any) -> list[str]:
        return list(client.get_ports())

    def listen(self, client: Any, hear: Callable[[list[int]], None]) -> None:
        client.set_callback(lambda message, delta, data: hear(message))


@cache
def binding() -> _PythonRtmidi | _SupriyaMidi:
    """Return the installed binding, preferring python-rtmidi.

    It covers only what differs between the two. Their clients have the same methods for opening a
    port, sending and closing.

    Raises:
        ImportError: If neither is installed, or the one chosen cannot be loaded.
    """
    if find_spec("rtmidi") or not find_spec("supriya_midi"):
        return _PythonRtmidi()
    return _SupriyaMidi()


def _api_names(compiled: list[int]) -> list[str]:
    return [name for name, number in _API_NUMBERS.items() if number in compiled]
