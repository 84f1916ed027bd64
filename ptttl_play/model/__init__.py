"""The data types of a song, in musical time, and the tables and limits that go with them.

Readers build these types, and everything else reads them. This package imports no other part of
ptttl_play. Read `song.py` first.

- `song.py`: `Song`, `Track` and `Note`, with ticks, vibrato and slides.
- `instrument.py`: `Instrument` and `Wave`, which say how a track sounds.
- `chords.py`: builds a track from overlapping notes, and splits one into lines without chords.
- `arranging.py`: makes a new song by repeating a loop, or by combining several songs.
- `pitch.py`: converts between note names and MIDI note numbers.
- `drums.py`: the synthesis parameters of each General MIDI drum.
- `devices.py`: what the RTTTL parser of each small device accepts.
- `errors.py`: `Diagnostic`, the exception types, and checks of arguments.
- `limits.py`: the limits on the size of a song and on the caller's options.
"""
