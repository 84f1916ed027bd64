"""Turn notes into audio samples.

This is the wavetable synthesizer that game music, sound effects and audio files all use. It is the
only package of `ptttl_play` that imports numpy when it loads, so it is imported on first use. Each
sample of a note depends only on the note and on the sample's index in it, so blocks of any size,
rendered in any order, join into the same sound. Read `engine.py` first.
"""
