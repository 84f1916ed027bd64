"""The sinks that write audio files: WAV, FLAC, Ogg Vorbis and MP3.

They render a song block by block with `ptttl_play.Synth`, so a long song is never held in memory.
Use them through `ptttl_play.save`, or with `-o` on the command line.

A *frame* is one sample for each audio channel, and a *block* is the frames that are rendered in one
call. A *sink* is a destination for songs: see `ptttl_play.FileSink`.

Read `base.py` first.

- `base.py`: the options that all these sinks take, and the loop that renders the blocks.
- `wav.py`: WAV, which needs no library.
- `compressed.py`: FLAC, Ogg Vorbis and MP3, which need the optional package soundfile.
"""
