"""Stands in for python-rtmidi on systems that cannot be had here, with RtMidi's ways there.

The folder FAKE_RTMIDI has `setup.json`, read at each call, and gets a line in `sent` for each
message. With a `tick`, every sleep of the sender lasts until the next one, as on Windows. With a
`race`, two listings in three go as when another program opens or closes a port meanwhile.
"""

import ctypes
import json
import os
import sys
import time
from itertools import cycle
from pathlib import Path

FOLDER = Path(os.environ["FAKE_RTMIDI"])
COREMIDI, WINMM = 1, 4


def setup():
    return json.loads((FOLDER / "setup.json").read_text())


def get_compiled_api():
    return [setup()["api"]]


def has_com():
    """Return whether COM is initialized, which Windows' own synth needs in order to open."""
    kind, qualifier = ctypes.c_int(), ctypes.c_int()
    return ctypes.windll.ole32.CoGetApartmentType(ctypes.byref(kind), ctypes.byref(qualifier)) == 0


class MidiOut:
    def __init__(self, rtapi=0, name=None):
        self._index = None
        self._spoilt = cycle([True, True, False])

    def get_ports(self, encoding="auto"):
        windows, names = setup()["api"] == WINMM, setup()["ports"]
        match next(self._spoilt) and setup().get("race"):
            case "error":
                raise ValueError("getPortName: error looking for port name!")
            case "blank":
                names = [*names[:-1], ""]
            case "passed over":
                names = names[:-1]
        if encoding == "auto":
            encoding = "latin-1" if windows else "mac-roman"
        names = [f"{name} {index}" if windows else name for index, name in enumerate(names)]
        return [name.encode().decode(encoding) for name in names]

    def open_port(self, port=0, name=None):
        if sys.platform == "win32" and not has_com():
            raise OSError("MidiOutWinMM::openPort: error creating Windows MM MIDI output port.")
        self._index = port

    def send_message(self, message):
        with open(FOLDER / "sent", "a") as file:
            print(json.dumps([self._index, time.perf_counter(), list(message)]), file=file)

    def close_port(self):
        self._index = None

    def delete(self):
        pass


class MidiIn(MidiOut):
    def get_ports(self, encoding="auto"):
        return []


if tick := setup().get("tick"):
    from ptttl_midi.sending import sender

    def coarse(seconds):
        return seconds and seconds + tick - (time.perf_counter() + seconds) % tick

    sender.sleep = lambda seconds: time.sleep(coarse(seconds))
