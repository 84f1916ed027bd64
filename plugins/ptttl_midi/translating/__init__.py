"""Translate a plan's voices into MIDI messages, for live ports and for files alike.

There are two stages. A `Translator` turns a span of the plan into timed steps, such as "start this
note", ahead of time. When a step is due, a `SynthState` turns it into messages. Steps that have not
been sent can be replaced at any moment, because only the second stage knows which notes are on.
Nothing here opens a port or waits. Times are clock time, and channels count from 0. Read
`translator.py` first.
"""
