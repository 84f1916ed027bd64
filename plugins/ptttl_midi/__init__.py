"""Plays songs on a MIDI port, and reads and writes MIDI files.

This plugin has no names to import. It is used through its entry points: the sinks `midi` and
`mid` in `sinks.py`, which is the file to read first, and the reader in `reader.py`. Each of its
four jobs has a folder:

- `translating/` turns a plan into timed steps, and steps into MIDI messages.
- `sending/` sends the steps at their times, from a process of its own.
- `ports/` finds and opens ports.
- `files/` reads and writes MIDI files.

`sending/` and `files/` build on the other two, and all of them on the numbers in `protocol.py`.
"""
