"""Provide `Player` and `play`, which play songs on a live sink, such as the loudspeaker.

`player.py` checks the caller's arguments, makes calls thread-safe, and remembers what outlasts a
playback, such as the loaded song and the volume. What each control does to the music is in
`transport/state.py`, and a sink's `Output` makes the sound.
"""
