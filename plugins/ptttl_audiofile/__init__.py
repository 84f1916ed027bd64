"""The sinks that write audio files: WAV, FLAC, Ogg Vorbis and MP3.

They render a song block by block with `ptttl_play.Synth`, so a long song is never held in memory.
Use them through `ptttl_play.save`, or with `-o` on the command line. Read `base.py` first.
"""
