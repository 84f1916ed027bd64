"""Write a timeline back out as notation: PTTTL, RTTTL or Flipper Music Format.

Read `dumps.py` first. It turns the timeline into a score, which has one line of notes for each
track, and more for a track with chords. Then it hands the score to one of three writers:

- `plain.py`: PTTTL that other players read.
- `rtttl.py`: RTTTL and Flipper Music Format, fitted to a device if one is named.
- `extended.py`: PTTTL with this project's extensions, which keeps a song exactly.

The first two cannot express everything, and call `warn` for each kind of loss. The other files are
the steps that the writers share:

- `lines.py`: makes the score, with the caller's speed, transposition and settings written in.
- `simplifying.py`: removes what only extended PTTTL has, such as slides.
- `fitting.py`: fits the rhythm to one tempo and the few note lengths of plain notation.
- `spelling.py`: formats lengths, numbers, vibratos and names.
- `directives.py`: formats the `//@` comments and track settings.
- `blocks.py`: lays the notes out in bars and columns.
"""
