"""Translate a plan's voices into MIDI messages, for live ports and for files alike.

There are two stages. A `Translator` turns a span of the plan into timed *steps*, such as "start
this note", ahead of time. When a step is due, a `SynthState` turns it into messages. Steps that
have not been sent can be replaced at any moment, because only the second stage knows which notes
are on. Nothing here opens a port or waits. Times are clock time, and channels count from 0.

- A *span* is the time from a start up to, but not including, an end. Its steps are a *batch*.
- A *patch* is one of a synth's sounds, which is chosen with a bank and a program.
- A channel's *set-up* is its patch, volume, pan and bend range, which are sent before its notes.
- A note's *tail* is what the synth still sounds of it after its note-off.
- A *route* is the channel, set-up and velocity of a track, or of some of its notes.
- The *bend range* is the semitones by which a full pitch bend moves every note of a channel.
- A *slot* is a tenth of a second, the unit in which the cable's capacity is shared out.
- A *run* is a series of clock pulses that are numbered in a row, until a seek or a new `play`.

Read `translator.py` first.

- `translator.py` makes one port's steps for a span of time.
- `port_translators.py` merges the steps of several ports.
- `steps.py` defines the kinds of step.
- `routing.py` gives each track a channel and a set-up, and `song_routes.py` caches the result.
- `route_log.py` describes those choices in the log.
- `channel_use.py` keeps two players that use one port off each other's channels.
- `setups.py` times the set-ups, so that a patch has loaded before its first note.
- `controllers.py` makes the steps for controller changes and sweeps.
- `pitch_range.py` measures how far notes move from their pitch, which decides the bend range.
- `strikes.py` spreads a slide or an arpeggio over several keys if the bend range is too small.
- `bends.py` works out a note's key and pitch bend at any moment.
- `pitch_ramps.py` splits a ramp of the player's pitch between the keys and the pitch bend.
- `levels.py` splits the player's volume and fades between velocity and expression.
- `hand_overs.py` finds the notes that go on from one voice to the next.
- `budget.py` thins the bends, sweeps and fades out to what a cable can carry.
- `synth_state.py` turns steps into messages, and remembers which notes have to be turned off.
- `channel_state.py` remembers each channel's patch, controllers and bend.
- `clock_state.py` starts and stops the devices that follow our clock.
"""
