"""Write WAV files.

A song's length is known before it is rendered, so the header is written first and never revisited.
That is why a pipe, which cannot seek, gets a correct header too.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import BinaryIO

from ptttl_play import Timeline, checked_arguments

from .base import AudioSink, render_blocks

_HEADER_BYTES = 44
_MAX_DATA_BYTES = 2**32 - _HEADER_BYTES  # the header holds sizes as 32-bit numbers
_PCM_FORMAT = 1  # plain integer samples
_BYTES_PER_SAMPLE = 2
_FULL_SCALE = 32767  # the 16-bit value of a sample of 1.0


class WavSink(AudioSink):
    """A 16-bit WAV file.

    `sample_rate` and `channels` are as in `AudioSink`.
    """

    suffixes = ("wav",)

    @checked_arguments
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Render `timeline` into `file` as WAV, and report the `progress`, as a FileSink does.

        Raises:
            ValueError: The song is too long for a WAV file, which holds 4 GiB.
        """
        synth = self._make_synth(timeline)
        frame_bytes = _BYTES_PER_SAMPLE * synth.channels
        data_bytes = synth.frames(timeline) * frame_bytes
        if data_bytes > _MAX_DATA_BYTES:
            max_hours = _MAX_DATA_BYTES / synth.sample_rate / frame_bytes / 3600
            raise ValueError(
                f"the song lasts {timeline.duration / 3600:,.1f} hours, past the limit of a WAV "
                f"file (4 GiB, here {max_hours:.1f} hours): write FLAC or Ogg"
            )
        file.write(_header(synth.sample_rate, synth.channels, data_bytes))
        for block in render_blocks(synth, timeline, progress):
            block *= _FULL_SCALE
            file.write(block.round(out=block).astype("<i2").data)  # little-endian, 16 bits


def _header(sample_rate: int, channels: int, data_bytes: int) -> bytes:
    """Return the header of a WAV file that has `data_bytes` bytes of samples."""
    frame_bytes = _BYTES_PER_SAMPLE * channels
    bytes_per_second = sample_rate * frame_bytes
    sample_bits = 8 * _BYTES_PER_SAMPLE
    audio_format = struct.pack(
        "<HHIIHH", _PCM_FORMAT, channels, sample_rate, bytes_per_second, frame_bytes, sample_bits
    )
    # The RIFF chunk is the whole file. It contains the format chunk, and then the data chunk.
    contents = b"WAVE" + _chunk_header(b"fmt ", len(audio_format)) + audio_format
    contents += _chunk_header(b"data", data_bytes)
    return _chunk_header(b"RIFF", len(contents) + data_bytes) + contents


def _chunk_header(name: bytes, size_bytes: int) -> bytes:
    return struct.pack("<4sI", name, size_bytes)
