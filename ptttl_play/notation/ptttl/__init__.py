"""Parse RTTTL, PTTTL and PTTL, and find such songs in other text.

A song is `name:settings:notes`, as in `tune:d=4,o=5,b=120:c,8e,g`, and `name:settings:` is its
header. docs/format.md defines the notation. Read parser.py first: it turns the text of one song
into a `Song`, and offers this package to ../reader.py as `NOTATION`.

Every place is an offset in characters. Text that must not be read, such as a comment, is blanked
(overwritten with spaces) rather than removed, so that messages can point into the file as written.

Terms (../__init__.py has BOUNDARY, FILLER, "unwrap" and "damaged"):
    ringtone: A song written as RTTTL usually is, on one line.
    block, slot: The notes between two ";", in PTTTL and in PTTL. layout.py has examples.
    separator: A ",", "|" or ";" among the notes.
    token: One note or one setting, as it is written between separators.
    directive: A comment that begins with `//@` and changes the song, such as `//@ loop 4`.
    wrapped: Broken over lines by an editor or a mailer, perhaps in the middle of a note.
    span: The offsets at which something starts and ends.

Above a pattern, "accepts" gives an example in which it finds a match, and "refuses" one without.

Finding songs, by rules of thumb:
    single_song.py: Tries the whole text as one song, which makes a search unnecessary.
    search.py: Finds each song in a list, a program or a web page.
    header.py: Recognizes where a song begins.
    song_end.py: Recognizes where a song ends.
    heuristics.py: Guesses whether a piece of text is notes or a comment.

Parsing one song, from the largest unit to the smallest:
    parser.py: Chooses the dialect, and runs the steps below.
    song_text.py: Separates the name, the settings, the notes and the comments.
    layout.py: Splits the notes into blocks and tracks, or into PTTL's slots.
    alignment.py: Checks that the tracks stay in step, and lines them up at each section.
    token_reader.py: Reads the tokens between the commas, and reports their problems.
    repeats.py: Collects and counts repeats such as `[c,d]2`.
    notes.py: Parses one note.
    chords.py: Parses a chord, or a drum's name.
    settings.py: Parses one setting, such as `d=4`.
    track_settings.py: Parses the value of a track setting, such as `wave=sine`.
    controllers.py: Parses a controller setting, such as `cc74=20`, and gives a sweep its length.
    tokens.py: Defines tokens, and parses the numbers that notes and settings share.
    builder.py: Collects one track's notes, and joins ties.
    directives.py: Applies the `//@` comments.
    form.py: Applies those for sections, their order, swing and the loops.
    device_check.py: Reports what a device could not play, here or in a Flipper file.
"""
