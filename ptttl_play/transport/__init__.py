"""Work out which notes are heard and when, as songs are played, paused, looped and queued.

This package lies between the `Player`, which takes the user's calls, and an `Output`, which makes
the sound. Each control (pause, seek, queue, a fade and so on) turns one immutable `State` into the
next. Each state has a `Plan`, from which the output reads its notes. Nothing here opens a device,
and only `thread.py` starts a thread. Read `state.py` first.

What the controls do:
    state.py: The state of a playback, with a method for each control.
    clip.py: One song as it is being played: its repeats, changes of speed and fades.
    repeats.py: The order in which the repeats of its loops are played.
    cues.py: Songs that wait in the queue or as a transition, and when each comes in.
    jumps.py: A jump within the current song, which waits for a boundary.
    stingers.py: Short songs that are played over the music, and may turn it down.
    mix.py: The player's speed, transposition, low-pass, volume and track levels.
    ramp.py: A level that fades in a straight line.

What outputs and callbacks are given:
    output.py: The base classes that a live sink implements.
    plan.py: The `Plan`, which an output asks for the notes in a span of time.
    parts.py: The tracks (`Part`) and notes (`Voice`) that a plan hands out.
    echoes.py: When the echoes of a voice are heard, for the synthesizer.
    events.py: The note, beat, bar, section, loop and end events of a clip.
    metronome.py: Evenly spaced clicks, for beat events and the MIDI clock.

What keeps a playback going:
    playback.py: Applies the controls, feeds the output and calls the callbacks.
    thread.py: The background thread that drives a playback.
    flag.py: The flag on which that thread and `Player.wait` sleep.
    time_source.py: The rules for a player that keeps its own time, and for one that has a leader.
    leader.py: Turns the leader's MIDI clock messages into a clock.

Words used here ("Terms" in docs/architecture.md has more):
    playback: Everything from a `play` until the player falls silent. It may be several songs.
    loop, repeat: A loop is a stretch of the song that can be played again, and each time is a
        repeat. Most songs have one loop, which is all that follows any intro.
    run: One unbroken stretch of playing, from the song's start or from where a repeat begins.
    boundary: Where a control may take effect: now, or at the next beat, bar, section or loop.
    transition: A change of song that waits for a boundary.
    hand-over: The moment when a clip stops being the current song, though it may still be heard.
    under way: Started and not yet ended. A paused song is still under way.
    span: A stretch of time, from `start` up to but not including `end`.
    level: A factor on loudness, from 0 to 1.
    held: A note is held from its start until its release. After that it *rings* as it dies away.
    announce: To pass an event to the callbacks of `Player.on`, which are also called *listeners*.
    step: One call of `Playback.step`, which does whatever is due.
    leader: Another device whose MIDI clock the player follows. It sends 24 *pulses* to a beat,
        and the MIDI messages Start, Stop, Continue and Song Position.
    jump: A move to another place in the music, as by a seek, `Player.jump` or a leader's Start.

Four kinds of time occur, all in seconds:
    position: Into the song as it is written. It goes back at each loop.
    song time (`song_seconds`): The same, with the repeats counted one after another.
    playing time (`playing_seconds`): Since the playback began, without pauses. Speed is applied.
    clock time (`clock_seconds`): On the output's clock, which runs on through a pause.

Clips, cues, events and the mix work in playing time. Plans, voices and outputs use clock time.
*Real time* is a reading of `time.perf_counter`. A *tick* is musical time: 1/1,920 of a beat.
"""
