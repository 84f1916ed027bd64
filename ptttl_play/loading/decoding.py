"""Decode the bytes of a file to text. Ringtone files never say which encoding they have."""

from __future__ import annotations

import logging

from ..model.errors import ParseError, printable
from ..model.limits import MAX_BYTES

_log = logging.getLogger(__name__)

_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)
# Old files may end in zeros, or in Ctrl-Z, which is the end-of-file mark of DOS.
_END_MARKS = "\0\x1a"
_MEBIBYTE = 1 << 20

UNKNOWN_BINARY = "application/octet-stream"


class NotTextError(ParseError):
    """The error for binary data. `mime_type` names its kind, such as "audio/midi", if known."""

    mime_type = UNKNOWN_BINARY


def check_size(data: str | bytes, path: str | None) -> None:
    """Raise ParseError if `data` is longer than MAX_BYTES."""
    if len(data) > MAX_BYTES:
        limit = MAX_BYTES // _MEBIBYTE
        raise ParseError(f"the input is larger than the limit of {limit} MiB", path)


def decode(data: str | bytes, path: str | None) -> str:
    r"""Return `data` as text whose lines end in "\n", with the same lines and columns.

    Raises ParseError if it is too large or is not text. `path` is used only in messages.
    """
    check_size(data, path)
    text = data if isinstance(data, str) else _decode_bytes(bytes(data), path)
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if any(mark in text for mark in _END_MARKS):
        text = text.rstrip(f"{_END_MARKS}\n \t")
    if "\0" in text:  # the search gives this character a meaning of its own
        raise NotTextError("this is binary data, not the text of a song", path)
    if text.startswith("{\\rtf"):  # TextEdit saves this unless it is told otherwise
        raise ParseError("this is a rich text (RTF) document: save the song as plain text", path)
    return text


def _decode_bytes(data: bytes, path: str | None) -> str:
    import chardet  # slow to import, and not needed for a string

    # chardet is not shown the end marks, which would make a short song count as binary data.
    length = len(data.rstrip(f"{_END_MARKS}\r\n".encode())) or 1
    found = chardet.detect(data, max_bytes=length, include_encodings=_ENCODINGS, compat_names=False)
    encoding, mime_type = found["encoding"], found["mime_type"] or UNKNOWN_BINARY
    if encoding is None:
        kind = "binary" if mime_type == UNKNOWN_BINARY else mime_type
        error = NotTextError(f"this is {kind} data, not the text of a song", path)
        error.mime_type = mime_type
        raise error
    _log.info("%s is decoded as %s", printable(path or "the input"), encoding)
    # In UTF-16, an end mark of one byte is half a character.
    return data.decode(encoding, errors="replace").removesuffix("\ufffd")
