"""Provide `Player` and `play`, whose controls are the same on every live sink.

The only file is `player.py`. It checks the caller's arguments, holds the lock, and remembers what
outlasts a playback, such as the loaded song and the volume. What each control does to the music is
in `transport/state.py`, and a sink's `Output` makes the sound.
"""
