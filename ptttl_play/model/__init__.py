"""The data types of a song, in musical time, and the tables and limits that go with them.

The readers (the parsers of notation and of MIDI files) build these types, and the rest of the
project uses them. This package imports no other part of ptttl_play. Read `song.py` first.

- `song.py`: `Song`, `Track` and `Note`, with ticks, vibrato and slides.
- `instrument.py`: `Instrument` and `Wave`, which say how a track sounds.
- `controllers.py`: `ControllerChange`, which sets or sweeps a MIDI controller.
- `programs.py`: the names of General MIDI's programs.
- `chords.py`: builds a track from overlapping notes, and splits one into lines without chords.
- `arranging.py`: makes a new song by repeating a loop, or by combining several songs.
- `splicing.py`: cuts stretches out of a song, and joins them in a new order.
- `swing.py`: swings a rhythm, and makes it straight again.
- `pitch.py`: converts between note names and MIDI note numbers.
- `drums.py`: the names and the synthesis parameters of the General MIDI drums.
- `devices.py`: what the RTTTL parser of each small device accepts.
- `errors.py`: `Diagnostic` and the exception types.
- `arguments.py`: checks the types of a public function's arguments.
- `limits.py`: the limits on the size of a song and on the caller's options.

Words used here (docs/architecture.md has more, under "Terms"):

- tick: the unit of musical time. A beat, which is a quarter note, has 1,920.
- loop: a stretch of a song that repeats. `Song.loop_spans` lists them.
- caller's settings, or overrides: what the user passes as `wave=`. They win over the song's own.
- ring: to be heard after the note's written end, as a release or a drum can be.
- sink: a destination for songs, such as a file format or the sound card.
"""
