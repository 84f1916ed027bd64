"""Turn a song, which is in ticks, into a timeline, which is in seconds and Hz.

Every sink (a file format, or a device that plays) is given a timeline. The caller's options, which
are the arguments of `schedule` such as speed and transposition, are applied here, so that they mean
the same on every sink. Read `timeline.py` first.
"""
