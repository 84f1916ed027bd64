"""Provide `Player` and `play`, which play songs on a live sink, such as the loudspeaker.

The only file is `player.py`. It checks the caller's arguments, makes calls thread-safe, and
remembers what outlasts a playback, such as the loaded song and the volume. What each control does
to the music is in `transport/state.py`, and a sink's `Output` makes the sound.

Words used here (`transport/__init__.py` has more, and the kinds of time):
    control: A call that changes what is heard, such as `pause`, `seek` or `set_volume`.
    playback: Everything from a `play` until the player falls silent. It may be several songs.
    timeline: A song with each note's time in seconds and its pitch in Hz.
    clip: One song as it is being played. A seek starts a new clip.
    cue: A song that waits to be played, in the queue or as a transition.
    playhead: A moment of a playback, with the clip that is the current song then.
    idle: With no song playing or paused.
    mix: The speed, transposition, volume and track levels.
    leader: Another device whose MIDI clock the player follows.
"""
