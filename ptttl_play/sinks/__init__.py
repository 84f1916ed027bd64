"""The sink interface, the code that finds sinks, and the sinks that write text.

A sink is a destination for songs: a file format, or a device that plays them. It is given each song
as a `Timeline`. Read `base.py` first. docs/writing-a-sink.md shows how to write and register one.
The sinks for audio files, MIDI and pygame are in the plugins.
"""
