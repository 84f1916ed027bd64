"""Load songs from a *source*: a path, a folder, an open file, bytes or a string.

This package reads from disk and decodes bytes. It hands text to `search`, and other kinds of file,
such as MIDI, to a *reader plugin*: an installed function that turns a file's bytes into a song.
Read `sources.py` first.
"""
