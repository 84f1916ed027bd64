"""The synthesizer, which turns notes into audio samples.

It is a wavetable synthesizer with an ADSR envelope for each note. Game music, sound effects and
audio files all use it. It is the only package of the core that imports numpy when it loads, so
`ptttl_play` imports it on first use.

A *frame* is one instant of sound: one sample in mono, and two in stereo. Each sample of a note
depends only on the note and on the frame's index in it, and never on the previous block. Blocks
of any size, rendered in any order, therefore join into the same sound.

Read `engine.py` first. The other modules are listed in the order in which a note meets them:

- `engine.py`: `Synth` and `render`, which mix the notes, apply fades and pan, and limit the peaks.
- `loudness.py`: chooses one gain for a song, so that it is loud and does not clip.
- `patch.py`: fills in an instrument's defaults, and converts its times to frames.
- `note_spec.py`: gathers all that decides a note's samples into a record, which is a cache key.
- `note.py`: picks an oscillator for a note, and applies the envelope.
- `oscillator.py`: generates a wave of one pitch, with or without vibrato.
- `glide.py`: generates a wave whose pitch moves, in a slide or an arpeggio.
- `wavetable.py`: defines the waveforms, and stores one cycle of each as a table.
- `drums.py`: synthesizes drums, which have their own oscillators and envelopes.
"""
