"""Work out what is to be heard and when, given the songs and the controls that were used.

This package lies between the `Player`, which takes the user's calls, and an `Output`, which makes
the sound. Each control (pause, seek, queue, a fade and so on) turns one immutable `State` into the
next. Each state has a `Plan`, from which the output reads its notes. Nothing here knows a device,
and only `thread.py` starts a thread. Read `state.py` first.

What the controls do:
    state.py: The state of a playback, with a method for each control.
    clip.py: One song as it is being played: its repeats, changes of speed and fades.
    cues.py: Songs that wait in the queue or as a transition, and when each comes in.
    mix.py: The player's speed, transposition, volume and track levels.
    ramp.py: A level that fades in a straight line.

What outputs and callbacks are given:
    output.py: The base classes that a live sink implements.
    plan.py: The `Plan`, which an output asks for the notes in a span of time.
    parts.py: The tracks (`Part`) and notes (`Voice`) that a plan hands out.
    events.py: The note, beat, bar, loop and end events of a clip.
    metronome.py: Evenly spaced clicks, for beat events and the MIDI clock.

What keeps a playback going:
    playback.py: Applies the controls, feeds the output and calls the callbacks.
    thread.py: The background thread that drives a playback.
    time_source.py: What differs when another device (the leader) sets the tempo.
    leader.py: Turns the leader's MIDI clock messages into a clock.

Four kinds of time occur, all in seconds. "Terms" in docs/architecture.md has the other words.
    position: Into the song as it is written. It goes back at each loop.
    song time (`song_seconds`): The same, with the repeats counted one after another.
    playing time (`playing_seconds`): Since the playback began, without pauses, at the real speed.
    clock time (`clock_seconds`): On the output's clock, which runs on through a pause.

Clips, cues, events and the mix work in playing time. Plans, voices and outputs use clock time.
"""
