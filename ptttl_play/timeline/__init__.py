"""Turn a song, which is in ticks, into a timeline, which is in seconds and Hz.

Every sink (a file format, or a device that plays) is given a timeline. The caller's options, which
are the arguments of `schedule` such as speed and transposition, are applied here, so that they mean
the same on every sink. Read `timeline.py` first. `model/__init__.py` defines "tick" and "loop".

- `timeline.py`: `Timeline`, and the `TimedNote`s that it hands out.
- `schedule.py`: `schedule`, which makes a timeline from any source and the caller's options.
- `excerpt.py`: finds places such as `bar9`, and cuts out the stretch between two.
- `tempo.py`: `TempoMap`, which converts between ticks and seconds across tempo changes.
"""
