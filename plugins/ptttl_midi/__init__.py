"""Play songs on a MIDI port, and read and write MIDI files.

This plugin has no names to import, and is used through its entry points. Read `sinks.py` first,
which has the sinks `midi` and `mid`. Timeline, playback, output, plan, part, voice, step, leader
and the kinds of time are defined under "Terms" in docs/architecture.md. A *control* is a call such
as `Player.pause`, and not a MIDI controller.
"""
