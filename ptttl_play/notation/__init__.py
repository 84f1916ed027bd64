"""Turn text into songs, whether it is one ringtone or a page that has songs somewhere in it.

Start with `reader.py`, which runs the steps in order: decode the bytes, unwrap the songs from the
code or markup around them, find and read each song, and warn of notes that are left over. Nothing
here opens a file: that is the job of the `loading` package. docs/format.md describes the formats.

Shared by all steps:
    reader.py     `parse`, the order of the steps, and the list of notations.
    base.py       The interface of a notation, and the two marker characters used in unwrapping.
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
