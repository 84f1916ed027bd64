"""FLAC, Ogg Vorbis and MP3, through soundfile."""

from __future__ import annotations

import io
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

from ptttl_play import DeviceError, Timeline

from .base import AudioSink, blocks

_FASTEST_OGG = 200_000  # past this libsndfile crashes, where other formats give an error
_PIECE = 1 << 14  # frames: the Vorbis encoder puts what it is given on the stack


class _Guarded:
    """A file that keeps its first error, which would be lost on the way through libsndfile."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.error: OSError | None = None

    def write(self, data: bytes) -> int:
        self._try(self._file.write, data)
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._try(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._try(self._file.tell)

    def _try(self, method: Callable[..., int], *arguments: Any) -> int:
        try:
            return 0 if self.error else method(*arguments)
        except OSError as error:
            self.error = error
            return 0

    def check(self) -> None:
        if self.error:
            raise self.error


class _CompressedSink(AudioSink):
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        if file.seekable() and file.tell() == 0:
            self._encode(timeline, _Guarded(file), progress)
            return
        with tempfile.TemporaryFile() as spool:  # the encoders go back to finish their headers
            self._encode(timeline, _Guarded(spool), progress)
            spool.seek(0)
            shutil.copyfileobj(spool, file)

    def _encode(
        self, timeline: Timeline, file: _Guarded, progress: Callable[[float], None]
    ) -> None:
        kind, synth = self.suffixes[0].upper(), self._synth(timeline)
        if kind == "OGG" and synth.sample_rate > _FASTEST_OGG:
            raise ValueError(f"cannot write OGG above {_FASTEST_OGG} Hz")
        try:
            import soundfile
        except (ImportError, OSError) as error:
            advice = "pip install 'ptttl-play[codecs]'"
            raise DeviceError(f"writing {kind} needs soundfile ({error}): {advice}") from error
        # In a thread, as a Ctrl-C that arrived in one of libsndfile's callbacks would be dropped.
        with ThreadPoolExecutor(1) as thread:
            try:
                layout = synth.sample_rate, synth.channels
                out = thread.submit(soundfile.SoundFile, file, "w", *layout, format=kind).result()
                try:
                    for block in blocks(synth, timeline, progress):
                        for at in range(0, len(block), _PIECE):
                            thread.submit(out.write, block[at : at + _PIECE]).result()
                        file.check()
                finally:
                    thread.submit(out.close).result()
            except soundfile.LibsndfileError as error:
                file.check()
                what = f"{kind} at {synth.sample_rate} Hz"
                raise ValueError(f"cannot write {what}: {error.error_string}") from error
        file.check()


class FlacSink(_CompressedSink):
    """A FLAC file (needs the extra [codecs])."""

    suffixes = ("flac",)


class OggSink(_CompressedSink):
    """An Ogg Vorbis file (needs the extra [codecs])."""

    suffixes = ("ogg",)


class Mp3Sink(_CompressedSink):
    """An MP3 file (needs the extra [codecs])."""

    suffixes = ("mp3",)
