"""Find, open and watch the system's MIDI ports.

Ports are opened through mido, by default with a back end of our own on top of the RtMidi library.
This code usually runs in the sending process, where `sending/service.py` calls it. Read
`finding.py` first.
"""
