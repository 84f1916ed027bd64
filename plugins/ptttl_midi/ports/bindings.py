"""RtMidi, through whichever of its two Python bindings is installed.

python-rtmidi has no wheels from Python 3.13, and supriya-midi none before 3.11.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from typing import Any

CLIENT_NAME = "ptttl-play"

# RtMidi's numbers for its APIs, by mido's names.
_APIS = {"MACOSX_CORE": 1, "LINUX_ALSA": 2, "UNIX_JACK": 3, "WINDOWS_MM": 4}


class _PythonRtmidi:
    def __init__(self) -> None:
        import rtmidi

        self._module = rtmidi

    def apis(self) -> list[str]:
        return _named(self._module.get_compiled_api())

    def client(self, api: str, output: bool) -> Any:
        kind = self._module.MidiOut if output else self._module.MidiIn
        return kind(rtapi=_APIS[api], name=CLIENT_NAME)

    def port_names(self, client: Any) -> list[str]:
        # RtMidi gives UTF-8 everywhere, which this binding would read as Latin-1 or Mac Roman.
        return [name or "" for name in client.get_ports(encoding="utf-8")]

    def listen(self, client: Any, hear: Callable[[list[int]], None]) -> None:
        client.set_callback(lambda event, data: hear(event[0]))


class _SupriyaMidi:
    def __init__(self) -> None:
        if sys.platform == "linux":
            # Its wheel has a libjack of its own, which cannot talk to the system's server.
            with suppress(OSError):
                ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)
        import supriya_midi

        self._module = supriya_midi

    def apis(self) -> list[str]:
        return _named(self._module.get_compiled_apis())

    def client(self, api: str, output: bool) -> Any:
        kind = self._module.MidiOut if output else self._module.MidiIn
        return kind(api=self._module.RtMidiAPI(_APIS[api]), client_name=CLIENT_NAME)

    def port_names(self, client: Any) -> list[str]:
        return list(client.get_ports())

    def listen(self, client: Any, hear: Callable[[list[int]], None]) -> None:
        client.set_callback(lambda message, delta, data: hear(message))


@cache
def binding() -> _PythonRtmidi | _SupriyaMidi:
    """Raises ImportError if there is none. The clients of both have RtMidi's own methods."""
    if find_spec("rtmidi") or not find_spec("supriya_midi"):
        return _PythonRtmidi()
    return _SupriyaMidi()


def _named(compiled: list[int]) -> list[str]:
    return [name for name, number in _APIS.items() if number in compiled]
