"""The entry point that reads MIDI files. The work is done in `files/reader.py`."""

from .files.reader import read

__all__ = ["read"]
