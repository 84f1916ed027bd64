"""Translation of a plan's voices into MIDI messages, for live ports and for files alike.

There are two stages. A `Translator` turns a span of the plan into timed *steps*, such as "start
this note", ahead of time. When a step is due, a `SynthState` turns it into messages. Steps that
have not been sent can be replaced at any moment, because only the second stage knows which notes
are on. Nothing here opens a port or waits. Times are clock time, and channels count from 0.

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
