"""Find, open and watch the system's MIDI ports.

Ports are opened through mido, by default with a mido back end of our own on top of the RtMidi
library. An *API* is one of the system's MIDI services: ALSA, JACK, CoreMIDI or WinMM. This code
usually runs in the sending process, where `sending/service.py` calls it.

A *back end* is a module through which mido reaches the ports, and a *binding* is a Python package
that wraps RtMidi. A *virtual* port is one that we create, for another program to connect to.

Read `finding.py` first.

- `finding.py` lists the ports of every API, chooses the one that the user means, and opens it.
- `backend.py` is our mido back end.
- `bindings.py` hides the differences between RtMidi's two Python bindings.
- `unplugging.py` notices that an open port has gone.
"""
