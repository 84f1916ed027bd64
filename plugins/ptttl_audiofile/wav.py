"""WAV files, streamed. The length is known beforehand, so a pipe gets a true header too."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import BinaryIO

from ptttl_play import Timeline

from .base import AudioSink, blocks

_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_MOST_BYTES = 2**32 - _HEADER.size


class WavSink(AudioSink):
    """A 16-bit WAV file."""

    suffixes = ("wav",)

    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        synth = self._synth(timeline)
        rate, width = synth.sample_rate, 2 * synth.channels
        size = synth.frames(timeline) * width
        if size > _MOST_BYTES:
            raise ValueError(
                f"the song lasts {timeline.duration / 3600:,.1f} hours, past the limit of a WAV "
                f"file (4 GiB, here {_MOST_BYTES / rate / width / 3600:.1f} hours): "
                "write FLAC or Ogg"
            )
        layout = b"fmt ", 16, 1, synth.channels, rate, rate * width, width, 16
        file.write(_HEADER.pack(b"RIFF", size + _HEADER.size - 8, b"WAVE", *layout, b"data", size))
        for block in blocks(synth, timeline, progress):
            block *= 32767
            file.write(block.round(out=block).astype("<i2").data)
