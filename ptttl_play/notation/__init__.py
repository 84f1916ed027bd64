"""Find and parse the songs in a text, such as a ringtone, a program or a web page.

Start with `reader.py`, which runs the steps in order: decode the bytes, unwrap the songs from the
code or markup around them, find and read each song, and warn of notes that are left over. Nothing
here opens a file: that is the job of the `loading` package. docs/format.md describes the formats.

Terms:
    notation      A family of formats with one parser. Its *dialects* are the formats, such as PTTL.
    offset        An index into a text, in characters.
    unwrap        To overwrite the code or markup around a song, without moving any character.
    BOUNDARY      The character that unwrapping writes where a song must end, as at a closing quote.
    FILLER        The character that it writes over syntax inside a song. It counts as white space.
    blank         To overwrite text, usually with spaces, so that no offset changes.
    damaged       Recognizable as a song or a note, but with a mistake in it.

Shared by all steps:
    reader.py     `parse`, the order of the steps, and the list of notations.
    base.py       The interface of a notation, and an example of unwrapping.
    report.py     Collects errors and warnings, and gives each its line and column.

Before the search for songs:
    decoding.py   Decodes bytes, and recognizes files that are not text.
    tables.py     Separates the cells of CSV and TSV tables.
    literals.py   Unwraps the string literals of source code, JSON and YAML.
    markup.py     Removes HTML, XML, Markdown and forum markup.
    links.py      Unwraps URLs, and ESPEasy's `rtttl` command.

The notations, each of which finds and reads its own songs:
    ptttl/        RTTTL, PTTTL and PTTL.
    flipper.py    Flipper Music Format.
    composer.py   Nokia Composer.
    melody.py     The code that Flipper and Composer have in common.

After the search:
    leftovers.py  Warns of notes that ended up in no song.
"""
