"""Make songs from songs: splice, loop, swing, transpose, join and combine them.

Each function takes the immutable types of `model` and returns new ones. The parser uses them for
directives such as `//@ order`, and the command for options such as `--start`. Read `splicing.py`
first.
"""
