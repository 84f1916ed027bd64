"""The live MIDI sink, and MIDI files in and out."""
