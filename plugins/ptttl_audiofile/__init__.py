"""Sinks that write audio files: WAV, and through soundfile FLAC, Ogg and MP3."""
