"""The data types of a song, in musical time, and the tables and limits that go with them.

The parsers build these types, and the rest of the project uses them. Read `song.py` first.
docs/architecture.md defines the project's terms.
"""
