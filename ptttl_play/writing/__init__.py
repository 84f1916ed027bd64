"""Write a timeline back out as PTTTL.

`plain.py` writes what other players read. That cannot express everything, so it calls `warn` for
each kind of loss. `extended.py` uses this project's extensions, which keep a song exactly. Read
either first. The `devices` package uses the same steps to write RTTTL.

A *line* is a sequence of notes that do not overlap, which is written as one PTTTL track. It is not
a line of text: it has one *row* of text in each *block*, which is normally a bar. A *length* is a
note's duration as notation writes it, such as the `8` of `8c`.
"""
