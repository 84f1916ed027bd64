"""Read and write standard MIDI files.

To read a file, its bytes are parsed into events, the events are played to a recorder for each
channel, and each recorder's notes become a track of the song. Writing uses the same translation as
a live port, which is in `translating/`. Channels count from 0, except where a docstring says so.

A *tick* is a file's unit of time, whose length is set by the *division* in its header. The reader
converts it to the song's ticks. A *meta event* holds what is not sent to a synth, such as a tempo
or a name. A *drum part* is a channel on which each note number picks a drum. GM, GS and XG are
General MIDI, and Roland's and Yamaha's extensions of it.

Read `reader.py` first, or `writer.py` for the other direction.

- `reader.py` turns a file's bytes into a Song, with the help of the next six.
- `smf.py` parses the bytes into events, and recovers what it can from a damaged file.
- `performance.py` records one channel's notes, following its pedal, controllers and tuning.
- `sysex.py` applies the System Exclusive messages that choose drum parts or change the tuning.
- `markers.py` finds the sections and the loop.
- `transcribe.py` turns a channel's recorded notes into a Track.
- `general_midi.py` has the wave and envelope with which we play each General MIDI program.
- `writer.py` turns a timeline into a MIDI file.
"""
