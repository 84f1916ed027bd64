"""Draw a song as a piano roll, in SVG.

Time runs from left to right, in seconds, and wraps into *rows* as the lines of a score do. In each
row, every semitone and every drum has a horizontal *lane*. `layout.py` decides what goes where,
and `svg.py`, which is the place to start, draws it.
"""
