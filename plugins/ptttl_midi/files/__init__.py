"""Read and write standard MIDI files.

To read a file, its bytes are parsed into events, the events are played to a recorder for each
channel, and each recorder's notes become a track of the song. Writing uses the same translation as
a live port. Channels count from 0, except where a docstring says so. Read `reader.py` first, or
`writer.py` for the other direction.
"""
