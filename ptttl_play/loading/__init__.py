"""Get songs from wherever the caller has them: a path, a folder, an open file, bytes or a string.

This package does the reading from disk. It hands text to the `notation` package, and other kinds
of file, such as MIDI, to a reader plugin. Start with `sources.py`.

    sources.py       `load` and `load_all`, and the choice between a file name and notation.
    entry_points.py  Lists the installed plugins, both readers and sinks.
"""
