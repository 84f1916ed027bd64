"""Parse RTTTL, PTTTL and PTTL.

A song is `name:settings:notes`, as in `tune:d=4,o=5,b=120:c,8e,g`, and `name:settings:` is its
*header*. `read_song` in parser.py runs the steps. The notes are split into blocks and tracks
(layout.py) and then into *tokens*, each a note or a setting between two commas (token_reader.py).
grammar.py says what a note looks like, notes.py gives it its meaning, and builder.py adds it to its
track. The `//@` comments, or *directives*, are applied last (directives.py).

A *ringtone* is a song on one line, as RTTTL usually is. A mailer may have *wrapped* it over several
lines, even in the middle of a note.
"""
