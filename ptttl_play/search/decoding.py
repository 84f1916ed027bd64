"""Decode the bytes of a file to text, and recognize the files that are not text.

Ringtone files never say which encoding they have, so it is guessed. A file of another kind, such as
MIDI or MP3, is recognized by its first bytes, so that it can go to a plugin or get a clear error.
"""

from __future__ import annotations

import codecs
import logging
import re
from typing import NamedTuple

from ..model.errors import Diagnostic, ParseError, printable
from ..model.limits import MAX_BYTES
from ..notation.report import NO_SONG

_log = logging.getLogger(__name__)


class FileKind(NamedTuple):
    """A kind of file that is not plain text.

    Attributes:
        suffix: Its usual suffix, by which a reader plugin for it is looked up.
        description: What messages call it, such as "a MIDI file".
    """

    suffix: str
    description: str


# Patterns for a file's first bytes. Each has bytes that a song's name would not have: `OggS\0` is
# an Ogg file, but `OggSong::c` is a song. The last form of MIDI has a 128-byte MacBinary header.
_KINDS = (
    (rb"RIFF....WAVE", FileKind("wav", "a WAV audio file")),
    (rb"MThd\0|RIFF....RMID|\0.{127}MThd\0", FileKind("mid", "a MIDI file")),
    (rb"OggS\0", FileKind("ogg", "an Ogg audio file")),
    (rb"fLaC[\0\x80]", FileKind("flac", "a FLAC audio file")),
    (rb"ID3[\2-\4]|\xff[\xf2\xf3\xfa\xfb]", FileKind("mp3", "an MP3 audio file")),
    (rb"\0\0\0.ftyp", FileKind("m4a", "an MPEG-4 audio or video file")),
    (rb"\x89PNG|\xff\xd8\xff", FileKind("image", "an image")),
    (rb"PK\3\4", FileKind("zip", "a ZIP archive or an office document")),
    (rb"\x1f\x8b", FileKind("gz", "a gzip archive")),
    (rb"%PDF-", FileKind("pdf", "a PDF document")),
    (rb"\{\\rtf", FileKind("rtf", "a rich text (RTF) document")),
)
# One group for each kind, so the number of the group that matched says which it is.
_ANY_KIND = re.compile(b"|".join(b"(%s)" % pattern for pattern, _ in _KINDS), re.DOTALL)

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096  # how much is looked at to recognize UTF-16 that has no byte order mark
_MEBIBYTE = 1 << 20


def binary_kind(data: bytes) -> FileKind | None:
    """Recognize a well-known file format by its first bytes, or return None."""
    match = _ANY_KIND.match(data)
    if not match or not match.lastindex:
        return None
    _, kind = _KINDS[match.lastindex - 1]
    return kind


def check_size(data: str | bytes, path: str | None) -> None:
    """Raise ParseError if `data` is longer than MAX_BYTES."""
    if len(data) > MAX_BYTES:
        limit = MAX_BYTES // _MEBIBYTE
        raise ParseError(f"the input is larger than the limit of {limit} MiB", path)


def decode(data: str | bytes, path: str | None) -> str:
    r"""Return `data` as text whose lines end in "\n", with the same lines and columns.

    Raises ParseError if it is too large, empty or not text. `path` is used only in messages.
    """
    check_size(data, path)
    if not isinstance(data, str):
        if kind := binary_kind(data):
            raise ParseError(f"this is {kind.description}, not the text of a song", path)
        data, encoding = _decode_bytes(bytes(data))
        _log.info("%s is decoded as %s", printable(path or "the input"), encoding)
    text = data.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or "\x1a" in text:
        # Old files may end in zeros, or in Ctrl-Z, which is the end-of-file mark of DOS.
        text = text.rstrip("\0\x1a\n \t")
        if "\0" in text:
            raise ParseError("this is binary data, not the text of a song", path)
    if not text or text.isspace():
        hint = "a song is like name:d=4,o=5:c,e,g"
        raise ParseError([Diagnostic(f"{NO_SONG}: the input is empty", path=path, hint=hint)])
    return text


def _decode_bytes(data: bytes) -> tuple[str, str]:
    """Return the text, and the name of the encoding that was guessed for it."""
    if encoding := _wide_encoding(data):
        if len(data) % 2 == 1 and data[-1] in b"\0\x1a":  # an end-of-file mark of a single byte
            data = data[:-1]
        return data.decode(encoding, errors="replace"), encoding
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        return data.decode("windows-1252", errors="replace"), "windows-1252"


def _wide_encoding(data: bytes) -> str | None:
    """Return the name of the encoding if it is a form of UTF-16 or UTF-32, and otherwise None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES].rstrip(b"\0")
    if b"\0" not in sample:
        return None
    # Notation is mostly ASCII, so in UTF-16 every other byte is zero, as in `x\0:\0:\0c\0`. A stray
    # zero, as in `tune::c,d\0,e,f`, is too few to reach the threshold of one byte in eight.
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if abs(even_zeros - odd_zeros) <= len(sample) / 8:
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
