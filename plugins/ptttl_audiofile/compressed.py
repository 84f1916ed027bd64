"""Write FLAC, Ogg Vorbis and MP3 files.

The encoding is done by the C library libsndfile, through the optional package soundfile. That
library writes by calling back into Python, and an exception raised in such a callback is lost. Much
of this module is there so that a full disk or a Ctrl-C is still noticed.
"""

from __future__ import annotations

import io
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

from ptttl_play import DeviceError, Timeline, checked_arguments

from .base import AudioSink, render_blocks

# Above this rate libsndfile crashes on Ogg. For the other formats it reports a bad rate itself.
_MAX_OGG_SAMPLE_RATE = 200_000
# The Vorbis encoder puts its input on the C stack, which one large write could overflow.
_MAX_WRITE_FRAMES = 1 << 14


class _ErrorRecordingFile:
    """A wrapper for a file, which records the first OSError instead of raising it into libsndfile.

    After an error it stops using the file. Call `raise_if_failed` once libsndfile has returned.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._error: OSError | None = None

    def write(self, data: bytes) -> int:
        """Write `data`, and report all of it as written even after an error."""
        self._try(self._file.write, data)
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move to a place in the file and return it, or return 0 after an error."""
        return self._try(self._file.seek, offset, whence)

    def tell(self) -> int:
        """Return the place in the file, or 0 after an error."""
        return self._try(self._file.tell)

    def _try(self, method: Callable[..., int], *arguments: Any) -> int:
        try:
            return 0 if self._error else method(*arguments)
        except OSError as error:
            self._error = error
            return 0

    def raise_if_failed(self) -> None:
        """Raise the recorded error, if there is one."""
        if self._error:
            raise self._error


class _CompressedSink(AudioSink):
    """The base class of the sinks that use soundfile. `suffixes[0]` also names the format."""

    @checked_arguments
    def write(self, timeline: Timeline, file: BinaryIO, progress: Callable[[float], None]) -> None:
        """Render `timeline` into `file`, and report the `progress`, as a FileSink does.

        A pipe gets nothing until the whole song is encoded.

        Raises:
            ValueError: The format does not support the sample rate.
            DeviceError: soundfile is not installed, or cannot load libsndfile.
        """
        # The encoders seek back to the start of the file to finish their headers. Where that is
        # not possible, they write to a temporary file, which is then copied.
        if file.seekable() and file.tell() == 0:
            self._encode(timeline, _ErrorRecordingFile(file), progress)
            return
        with tempfile.TemporaryFile() as temporary:
            self._encode(timeline, _ErrorRecordingFile(temporary), progress)
            temporary.seek(0)
            shutil.copyfileobj(temporary, file)

    def _encode(
        self, timeline: Timeline, file: _ErrorRecordingFile, progress: Callable[[float], None]
    ) -> None:
        file_format = self.suffixes[0].upper()
        synth = self._make_synth(timeline)
        if file_format == "OGG" and synth.sample_rate > _MAX_OGG_SAMPLE_RATE:
            raise ValueError(
                f"cannot write OGG above {_MAX_OGG_SAMPLE_RATE} Hz: choose a lower sample rate"
            )
        soundfile = _import_soundfile(file_format)
        # Python raises KeyboardInterrupt only in the main thread. So libsndfile runs in another,
        # where a Ctrl-C cannot arrive in one of its callbacks and be dropped.
        with ThreadPoolExecutor(max_workers=1) as thread:
            try:
                encoder = thread.submit(
                    soundfile.SoundFile,
                    file,
                    mode="w",
                    samplerate=synth.sample_rate,
                    channels=synth.channels,
                    format=file_format,
                ).result()
                try:
                    for block in render_blocks(synth, timeline, progress):
                        for start in range(0, len(block), _MAX_WRITE_FRAMES):
                            piece = block[start : start + _MAX_WRITE_FRAMES]
                            thread.submit(encoder.write, piece).result()
                        file.raise_if_failed()
                finally:
                    thread.submit(encoder.close).result()
            except soundfile.LibsndfileError as error:
                file.raise_if_failed()  # a recorded OSError, such as a full disk, is the real cause
                reason = error.error_string.removeprefix("Error : ")
                raise ValueError(
                    f"cannot write {file_format} at {synth.sample_rate} Hz: {reason}"
                ) from error
        file.raise_if_failed()


def _import_soundfile(file_format: str) -> Any:
    """Return the soundfile module, or raise a DeviceError that says how to install it."""
    try:
        import soundfile
    except (ImportError, OSError) as error:  # an OSError means that libsndfile is missing
        advice = "pip install 'ptttl-play[codecs]'"
        raise DeviceError(f"writing {file_format} needs soundfile ({error}): {advice}") from error
    return soundfile


class FlacSink(_CompressedSink):
    """A FLAC file (needs the extra [codecs]).

    `channels` is as in `AudioSink`. `sample_rate` goes up to 655,350, and above 65,535 it must be a
    multiple of 10.
    """

    suffixes = ("flac",)


class OggSink(_CompressedSink):
    """An Ogg Vorbis file (needs the extra [codecs]).

    `channels` is as in `AudioSink`. `sample_rate` goes up to 200,000.
    """

    suffixes = ("ogg",)


class Mp3Sink(_CompressedSink):
    """An MP3 file (needs the extra [codecs]).

    `channels` is as in `AudioSink`. `sample_rate` must be 8,000, 11,025, 12,000, 16,000, 22,050,
    24,000, 32,000, 44,100 or 48,000.
    """

    suffixes = ("mp3",)
