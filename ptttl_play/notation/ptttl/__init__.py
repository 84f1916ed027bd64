"""Parse RTTTL, which is Nokia's ringtone format, and its polyphonic relatives PTTTL and PTTL.

A song is `name:settings:notes`, as in `tune:d=4,o=5,b=120:c,8e,g`, and `name:settings:` is its
*header*. `read_song` in parser.py is given the header's place, and runs the steps. The notes are
split into *blocks* at each `;` and tracks at each `|` (layout.py), and then into *tokens*, each a
note or a setting between two commas (token_reader.py). grammar.py says what a note looks like, and
notes.py gives it its meaning. A note with a tie or changed settings then goes through builder.py.
The `//@` comments, or *directives*, are applied to the finished tracks (directives.py).

A *ringtone* is a song on one line, as RTTTL usually is. A mailer may have *wrapped* it over several
lines, even in the middle of a note.
"""
