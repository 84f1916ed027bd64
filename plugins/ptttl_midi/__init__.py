"""Play songs on a MIDI port, and read and write MIDI files.

This plugin has no names to import. It is used through its entry points: the sinks `midi` and
`mid` in `sinks.py`, which is the file to read first, and the reader in `reader.py`. Each of its
four jobs has a folder:

- `translating/` turns a plan into timed steps, and steps into MIDI messages.
- `sending/` sends the steps at their times, from a process of its own.
- `ports/` finds and opens ports.
- `files/` reads and writes MIDI files.

`sending/` and `files/` build on the other two, and all of them on the numbers in `protocol.py`.

Timeline, playback, output, plan, part, voice, step, leader and clock time are defined under
"Terms" in docs/architecture.md. A *control* is a call such as `Player.pause`, and not a MIDI
controller. A *pulse* is one MIDI clock message, of which 24 make a beat. The *cable* is the 5-pin
DIN cable of MIDI hardware: pitch bends are thinned to fit its speed, on any port and in files.
"""
