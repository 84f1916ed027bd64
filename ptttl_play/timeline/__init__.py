"""Turn a song, which is in ticks, into a timeline, which is in seconds and Hz.

Every sink is given a timeline. The caller's options, such as speed, transposition and waves, are
applied here, so that they mean the same on every sink. Read `timeline.py` first.

- `timeline.py`: `Timeline`, and the `TimedNote`s that it hands out.
- `schedule.py`: `schedule`, which makes a timeline from any source and the caller's options.
- `tempo.py`: `TempoMap`, which converts between ticks and seconds across tempo changes.
"""
