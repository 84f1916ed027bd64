"""A mido back end for RtMidi that works with either of its Python bindings.

A *back end* is a module through which mido reaches the ports. mido imports this one by name, and
uses its `get_devices`, `Input` and `Output`. mido's own RtMidi back end needs python-rtmidi, cannot
tell two ports of the same name apart, and cannot name its client unless the port is virtual.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from mido.ports import BaseInput, BaseOutput

from .bindings import binding

_LISTING_ATTEMPTS = 10  # a listing can go wrong while other programs open and close ports

# Matches the " 1" of "minilogue 1", and nothing in "TR-808".
_TRAILING_INDEX = re.compile(r" \d+$")


def get_devices(api: str, **unused: Any) -> list[dict[str, Any]]:
    """List an API's outputs and then its inputs, in the form that mido expects."""
    devices = []
    for is_output in (True, False):
        with closing(_Client(api, output=is_output)) as client:
            devices += [
                {"name": name, "is_input": not is_output, "is_output": is_output}
                for name in client.port_names()
            ]
    if api == "UNIX_JACK" and not devices:
        # With no server, supriya-midi lists no ports, and raises an error only when one is opened.
        with closing(_Client(api, output=True)) as client:
            client.rtmidi.open_virtual_port("probe")
    return devices


def stable_name(name: str, api: str | None) -> str:
    """Return the part of a port's name that stays the same while the port exists.

    WinMM ends each name in the port's index, which shifts when any device comes or goes.
    """
    return _TRAILING_INDEX.sub("", name) if api == "WINDOWS_MM" else name


class _Client:
    """One RtMidi input or output object, which can list the ports and open one of them."""

    def __init__(self, api: str, output: bool) -> None:
        self.rtmidi = binding().client(api, output)
        self._api = api
        self._connected_to: str | None = None  # a stable name; None for a virtual port

    def port_names(self) -> list[str]:
        """List the ports, and try again if the list changes meanwhile.

        RtMidi counts the ports, and then asks for each name by its index. If another program
        closes a port in between, the last name is an error or a blank.
        """
        for _ in range(_LISTING_ATTEMPTS - 1):
            with suppress(Exception):  # each binding has errors of its own
                names = binding().port_names(self.rtmidi)
                if all(names):
                    return names
        return binding().port_names(self.rtmidi)

    def open(self, name: str, virtual: bool, duplicate_index: int, own_name: str) -> None:
        """Connect to a port, or create a virtual one. If that fails, close the client.

        `own_name` is what other programs see our end of a connection as.
        """
        try:
            if virtual:
                self.rtmidi.open_virtual_port(name)
                return
            name = stable_name(name, self._api)
            indexes = self._indexes_of(name)
            if duplicate_index >= len(indexes):
                raise OSError("it is gone")
            self.rtmidi.open_port(indexes[duplicate_index], own_name)
            self._connected_to = name
        except BaseException:
            self.close()
            raise

    def lost(self) -> bool:
        """Return whether the port that we are connected to is no longer listed.

        One listing can miss a port whose index shifts meanwhile, so it must be absent from several.
        """
        if self._connected_to is None:
            return False
        return not any(self._indexes_of(self._connected_to) for _ in range(_LISTING_ATTEMPTS))

    def close(self) -> None:
        self.rtmidi.close_port()
        self.rtmidi.delete()

    def _indexes_of(self, name: str) -> list[int]:
        """Return the index of each port that has a given `stable_name`."""
        names = (stable_name(each, self._api) for each in self.port_names())
        return [index for index, each in enumerate(names) if each == name]


class Output(BaseOutput):  # type: ignore[misc]
    """A mido output port.

    Besides mido's options it takes `duplicate_index`, which picks among ports of the same name,
    from 0. Its `lost()` returns whether the port has been unplugged.
    """

    def _open(
        self, api: str, virtual: bool = False, duplicate_index: int = 0, **unused: Any
    ) -> None:
        self.api = api
        self._client = _Client(api, output=True)
        self._client.open(self.name, virtual, duplicate_index, own_name="out")
        self.lost = self._client.lost

    def _send(self, message: Any) -> None:
        self._client.rtmidi.send_message(message.bytes())

    def _close(self) -> None:
        self._client.close()


class Input(BaseInput):  # type: ignore[misc]
    """A mido input port, with the same `duplicate_index` and `lost()` as `Output`.

    Messages arrive only through `listen`, and not through mido's `receive` or `poll`.
    """

    def _open(
        self, api: str, virtual: bool = False, duplicate_index: int = 0, **unused: Any
    ) -> None:
        self.api = api
        self._client = _Client(api, output=False)
        self._listening = False
        # RtMidi drops clock pulses unless it is told not to.
        self._client.rtmidi.ignore_types(sysex=True, timing=False, active_sense=True)
        self._client.open(self.name, virtual, duplicate_index, own_name="in")
        self.lost = self._client.lost

    def listen(self, hear: Callable[[list[int]], None]) -> None:
        """Have `hear` called with each message's bytes as it arrives, in RtMidi's thread."""
        binding().listen(self._client.rtmidi, hear)
        self._listening = True

    def _close(self) -> None:
        if self._listening:  # supriya-midi raises if there is nothing to cancel
            self._client.rtmidi.cancel_callback()
        self._client.close()
