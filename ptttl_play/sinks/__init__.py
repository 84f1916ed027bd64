"""The sink interface, the code that finds sinks, and the sinks that write text.

A sink is a destination for songs: a file format, or a device that plays them. It is given each
song as a `Timeline`. docs/architecture.md defines "playback" and "output", under "Terms".

To write a sink, subclass `FileSink` or `LiveSink`, and register the class in the entry-point group
`ptttl_play.sinks` (see docs/writing-a-sink.md). The built-in sinks register in the same way. Those
for audio files, MIDI and pygame are in the plugins.

Read `base.py` first.

- `base.py`: `Sink` and `Option`: the command-line options and warnings that all sinks have.
- `file.py`: `FileSink`, the base class of the sinks that write a file.
- `live.py`: `LiveSink`, the base class of the sinks that play in real time.
- `registry.py`: finds and imports a sink, by its name or by a file's suffix.
- `saving.py`: `save`, and the helpers that keep a failed write from harming an existing file.
- `text.py`: the sinks for JSON, PTTTL, RTTTL and Flipper Music Format.
"""
