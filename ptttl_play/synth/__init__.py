"""Turn notes into audio samples.

This is a wavetable synthesizer with an ADSR envelope (see `note.py`) for each note. Game music,
sound effects and audio files all use it. It is the only package of `ptttl_play` that imports numpy
when it loads, so it is imported on first use.

Words used here (`transport/__init__.py` has plan, part, voice, ramp and the kinds of time):

- *frame*: one instant of sound, which is one sample in mono and two in stereo.
- *block*: the consecutive frames that one call of `Synth.render` returns.
- *phase*: a place in a wave's cycle, as an integer from 0 up to `PHASE_PER_CYCLE`.
- *gain*: a factor by which samples are multiplied.
- *RMS*: root mean square, the measure of loudness. The *crest factor* is the peak divided by it.
- *key*, of a drum: the MIDI note number that picks it from the General MIDI kit.
- *slide*: a smooth change of pitch within a note. An *arpeggio* cycles quickly through pitches.

Each sample of a note depends only on the note and on the frame's index in it, and never on the
previous block. Blocks of any size, rendered in any order, therefore join into the same sound.

Read `engine.py` first. The other modules are listed in the order in which a note meets them:

- `engine.py`: `Synth` and `render`, which mix the notes, apply fades and pan, and limit the peaks.
- `seamless.py`: makes the end of a loop join up with its start.
- `placing.py`: finds the notes and echoes that are heard in a block.
- `loudness.py`: chooses one gain for a song, so that it is loud and does not clip.
- `patch.py`: fills in an instrument's defaults, and converts its times to frames.
- `note_spec.py`: gathers everything that decides a note's samples into a *spec*, its cache key.
- `played_slide.py`: fits a note's slide to the player's speed, and adds a ramp of its pitch.
- `note.py`: picks an oscillator for a note, and applies the envelope.
- `oscillator.py`: generates a wave of one pitch, with or without vibrato.
- `glide.py`: generates a wave whose pitch moves, in a slide or an arpeggio.
- `drift.py`: the same, but faster, for the small move that a ramp of the pitch gives most notes.
- `wavetable.py`: defines the waveforms, and stores one cycle of each as a table.
- `lowpass.py`: the low-pass filter, for a track's `cutoff` and for the whole music.
- `drums.py`: synthesizes drums, which have their own oscillators and envelopes.
"""
