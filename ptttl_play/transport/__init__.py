"""What playback means. Only `thread` has a thread, and nothing here knows a device.

Three kinds of time occur, all in seconds:

- the *clock* is an output's, and runs on through a pause;
- *playing time*, a plain `time` or `..._seconds`, is the clock less the pauses so far;
- `song_seconds` are counted in the song as written, with its repeats one after another.
"""
