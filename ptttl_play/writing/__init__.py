"""Write a timeline back out as notation: PTTTL, RTTTL or Flipper Music Format.

Read `dumps.py` first. It writes the caller's options into the song, and hands that to one of three
writers:

- `plain.py`: PTTTL that other players read.
- `rtttl.py`: RTTTL and Flipper Music Format, fitted to a device if one is named.
- `extended.py`: PTTTL with this project's extensions, which keeps a song exactly.

The first two write *plain* notation, which cannot express everything, and call `warn` for each kind
of loss. The other files do the work that the writers share:

- `lines.py`: makes the *score*, which has a line for each track, and more where notes overlap.
- `folding.py`: turns repeated sections and a swung rhythm back into their directives.
- `simplifying.py`: removes what only extended PTTTL has, such as slides.
- `fitting.py`: fits the rhythm to one tempo and the few note lengths of plain notation.
- `spelling.py`: formats lengths, numbers, vibratos and names.
- `directives.py`: formats the `//@` comments and track settings.
- `blocks.py`: lays the notes out in bars and columns.

RTTTL and Flipper Music Format hold only a melody, so they need these steps too:

- `melody_track.py`: chooses the track.
- `top_line.py`: reduces it to one note at a time.
- `played_rhythm.py`: rounds the rhythm of a MIDI file, in place of `fitting.py`.
- `cutting.py`: cuts the melody at the end of a phrase, if the device has no room for more.

Words used here (docs/format.md describes the notation itself):

- line: a sequence of notes that do not overlap, which is written as one PTTTL track. In extended
  PTTTL it may have chords such as `c+e+g`. It is not a line of text: it has one *row* of text in
  each *block*, which is normally a bar.
- length: a note's duration as notation writes it, such as the `8` of `8c` for an eighth note.
- song settings: the `d=4, o=5, b=120` after the name: the default length and octave, and the tempo.
- track settings: the fields of an `Instrument`, such as `wave=sine`.
- directive: a `//@` comment, which ptttl-play reads and other players ignore.
"""
