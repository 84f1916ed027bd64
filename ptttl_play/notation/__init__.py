"""Parse the text of one song into a `Song`.

RTTTL, PTTTL and PTTL share the parser in `ptttl/`, which is the place to start. `flipper.py` and
`composer.py` read two simpler notations. docs/format.md describes them all. `rows.py` reads notes
that are Python values.

A place in a song is an *offset*: an index into its text. Text that must not be read, such as a
comment, is *blanked* (overwritten with spaces) rather than removed, so that a `Report` can turn any
offset into a line and a column of the file as it was written.
"""
