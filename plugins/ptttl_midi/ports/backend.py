"""A mido back end for RtMidi, with either binding.

mido's own needs python-rtmidi, takes two ports of one name for one, and cannot name its client
unless the port is virtual.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from mido.ports import BaseInput, BaseOutput

from .bindings import binding

_LISTINGS = 10  # tries, while other programs open and close ports


def get_devices(api: str, **unused: Any) -> list[dict[str, Any]]:
    devices = []
    for output in (True, False):
        with closing(_Client(api, output)) as client:
            kind = {"is_input": not output, "is_output": output}
            devices += [{"name": name, **kind} for name in client.names()]
    return devices


def lasting_name(name: str, api: str | None) -> str:
    """WinMM ends each name in the port's index, which shifts when any device comes or goes."""
    return re.sub(r" \d+$", "", name) if api == "WINDOWS_MM" else name


class _Client:
    """One RtMidi object: it lists the ports, and opens one."""

    def __init__(self, api: str, output: bool) -> None:
        self.rtmidi = binding().client(api, output)
        self._api = api
        self._connected_to: str | None = None

    def names(self) -> list[str]:
        """RtMidi counts the ports, and then asks for each name by its index.

        If another program closes a port meanwhile, the last name is an error or a blank.
        """
        for _ in range(_LISTINGS - 1):
            with suppress(Exception):  # each binding has errors of its own
                if all(names := binding().port_names(self.rtmidi)):
                    return names
        return binding().port_names(self.rtmidi)

    def open(self, name: str, virtual: bool, twin: int, own_name: str) -> None:
        try:
            if virtual:
                self.rtmidi.open_virtual_port(name)
                return
            indexes = [index for index, each in enumerate(self.names()) if each == name]
            if twin >= len(indexes):
                raise OSError("it is gone")
            self.rtmidi.open_port(indexes[twin], own_name)
            self._connected_to = lasting_name(name, self._api)
        except BaseException:
            self.close()
            raise

    def lost(self) -> bool:
        """It looks again, as a listing can pass over a port whose index shifts under it."""
        if self._connected_to is None:
            return False
        seen = (lasting_name(name, self._api) for _ in range(_LISTINGS) for name in self.names())
        return self._connected_to not in seen

    def close(self) -> None:
        self.rtmidi.close_port()
        self.rtmidi.delete()


class Output(BaseOutput):  # type: ignore[misc]
    """`twin` picks among ports of the same name. `lost()` tells that the port was unplugged."""

    def _open(self, api: str, virtual: bool = False, twin: int = 0, **unused: Any) -> None:
        self.api, self._client = api, _Client(api, output=True)
        self._client.open(self.name, virtual, twin, "out")
        self.lost = self._client.lost

    def _send(self, message: Any) -> None:
        self._client.rtmidi.send_message(message.bytes())

    def _close(self) -> None:
        self._client.close()


class Input(BaseInput):  # type: ignore[misc]
    """As Output. `listen` hands over each message's bytes as it arrives, in RtMidi's thread."""

    def _open(self, api: str, virtual: bool = False, twin: int = 0, **unused: Any) -> None:
        self.api, self._client = api, _Client(api, output=False)
        self._listening = False
        self._client.rtmidi.ignore_types(sysex=True, timing=False, active_sense=True)
        self._client.open(self.name, virtual, twin, "in")
        self.lost = self._client.lost

    def listen(self, hear: Callable[[list[int]], None]) -> None:
        binding().listen(self._client.rtmidi, hear)
        self._listening = True

    def _close(self) -> None:
        if self._listening:  # supriya-midi raises if there is nothing to cancel
            self._client.rtmidi.cancel_callback()
        self._client.close()
