"""Find the songs in other text, such as a list of ringtones, a program or a web page.

The search decides where each song begins and ends, by rules of thumb, and hands that piece to a
parser in `notation`. Read `reader.py` first. docs/search.md describes what is found.

*Unwrapping* overwrites the code or markup around a song with the two marker characters of
`notation/text.py`, and never changes the length of the text. So an offset in the unwrapped text is
also an offset in the file, and a message can point to the right column:

    as written    play("x::c," + "d")
    unwrapped     play(|x::c,_____d|)      (| is a BOUNDARY, and _ a FILLER)

A *damaged* song or note is recognizable as one, but has a mistake in it.
"""
