"""Load songs from a *source*: a path, a folder, an open file, bytes or a string.

This package does the reading from disk. It hands text to the `notation` package, and other kinds
of file, such as MIDI, to a *reader plugin*: an installed function that turns a file's bytes into a
song. Start with `sources.py`.

    sources.py       `load` and `load_all`, and the choice between a file name and notation.
    entry_points.py  Lists the installed plugins: readers, and sinks (destinations for songs).
"""
