"""Bytes to text, and naming the files that are no text."""

from __future__ import annotations

import codecs
import re
from typing import NamedTuple

from ..model.errors import Diagnostic, ParseError
from ..model.limits import MAX_BYTES
from .report import NO_SONG

# How a file begins, its usual suffix, and what to call it. Each holds bytes that no name would.
_KINDS = (
    (rb"RIFF....WAVE", "wav", "a WAV audio file"),
    (rb"MThd\0|RIFF....RMID|\0.{127}MThd\0", "mid", "a MIDI file"),  # the last is MacBinary
    (rb"OggS\0", "ogg", "an Ogg audio file"),
    (rb"fLaC[\0\x80]", "flac", "a FLAC audio file"),
    (rb"ID3[\2-\4]|\xff[\xf2\xf3\xfa\xfb]", "mp3", "an MP3 audio file"),
    (rb"\0\0\0.ftyp", "m4a", "an MPEG-4 audio or video file"),
    (rb"\x89PNG|\xff\xd8\xff", "image", "an image"),
    (rb"PK\3\4", "zip", "a ZIP archive or an office document"),
    (rb"\x1f\x8b", "gz", "a gzip archive"),
    (rb"%PDF-", "pdf", "a PDF document"),
    (rb"\{\\rtf", "rtf", "a rich text (RTF) document"),
)
_ANY_KIND = re.compile(b"|".join(b"(%s)" % magic for magic, _, _ in _KINDS), re.DOTALL)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileKind(NamedTuple):
    suffix: str
    description: str


def foreign_kind(data: bytes) -> FileKind | None:
    """A well-known kind of file that is not text."""
    match = _ANY_KIND.match(data)
    return FileKind(*_KINDS[match.lastindex - 1][1:]) if match and match.lastindex else None


def check_size(data: str | bytes, path: str | None) -> None:
    if len(data) > MAX_BYTES:
        raise ParseError(f"the input is larger than the limit of {MAX_BYTES >> 20} MiB", path)


def decode(data: str | bytes, path: str | None) -> str:
    """The text with "\\n" line ends. Every character keeps its line and column."""
    check_size(data, path)
    if not isinstance(data, str):
        if kind := foreign_kind(data):
            raise ParseError(f"this is {kind.description}, not the text of a song", path)
        data = _to_text(bytes(data))
    text = data.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or "\x1a" in text:
        text = text.rstrip("\0\x1a\n \t")
        if "\0" in text:
            raise ParseError("this is binary data, not the text of a song", path)
    if not text or text.isspace():
        hint = "a song is like name:d=4,o=5:c,e,g"
        raise ParseError([Diagnostic(f"{NO_SONG}: the input is empty", path=path, hint=hint)])
    return text


def _to_text(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and b"\0" in (head := data[:4096].rstrip(b"\0")):
        # Notation is mostly ASCII, so in UTF-16 every other byte is zero.
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) > len(head) / 8:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding:
        if len(data) % 2 and data[-1] in b"\0\x1a":
            data = data[:-1]
        return data.decode(encoding, "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
