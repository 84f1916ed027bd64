"""Translate a plan's voices into MIDI messages, for live ports and for files alike.

There are two stages. A `Translator` turns a span of the plan into timed *steps*, such as "start
this note", ahead of time. When a step is due, a `SynthState` turns it into messages. Steps that
have not been sent can be replaced at any moment, because only the second stage knows which notes
are on. Nothing here opens a port or waits. Times are clock time, and channels count from 0.

- A *span* is the time from a start up to, but not including, an end. Its steps are a *batch*.
- A channel's *set-up* is its program, volume, pan and bend range, which are sent before its notes.
- A *route* is the channel, set-up and velocity of a track, or of some of its notes.
- The *bend range* is the semitones by which a full pitch bend moves every note of a channel.
- A *slot* is a tenth of a second, the unit in which the cable's capacity is shared out.
- A *run* is a series of clock pulses that are numbered in a row, until a seek or a new `play`.

Read `translator.py` first.

- `translator.py` makes the steps for a span of time.
- `steps.py` defines the kinds of step.
- `routing.py` gives each track a channel, and that channel's program, volume, pan and bend range.
- `route_log.py` describes those choices in the log.
- `channel_use.py` keeps two players that use one port off each other's channels.
- `pitch_range.py` measures how far notes move from their pitch, which decides the bend range.
- `bends.py` turns vibrato, slides and arpeggios into as many pitch bends as a cable can carry.
- `synth_state.py` turns steps into messages, and remembers what has to be turned off again.
"""
