"""Choose the encoding of a MIDI file's track names and markers, which the file cannot state."""

from __future__ import annotations

from collections.abc import Iterable

_ENCODINGS = ("utf-8", "cp1252", "cp1251", "cp932", "gb18030")
_CONTROL_BYTES = bytes(range(32))  # they would make a name pass for binary data


def encoding_of(names: Iterable[bytes]) -> str:
    """Detect the encoding of all of a file's names together, as one name is often too short."""
    import chardet  # slow to import

    text = b"\n".join(dict.fromkeys(name.translate(None, delete=_CONTROL_BYTES) for name in names))
    # There is none if the first name begins as a binary format does, such as "GIF89a".
    return chardet.detect(text, include_encodings=_ENCODINGS)["encoding"] or "utf-8"


def encoding_for(names: list[str]) -> str:
    """Choose how to write names: in Latin-1, which most programs expect, or else in UTF-8.

    Latin-1 is used only if `encoding_of` would recognize it. A lone `ñ` could also be Cyrillic.
    """
    if all(map(str.isascii, names)):
        return "latin-1"
    in_latin_1 = [name.encode("latin-1", errors="replace") for name in names]
    detected = encoding_of(in_latin_1)
    reads_back = [name.decode(detected, errors="replace") for name in in_latin_1] == names
    return "latin-1" if reads_back else "utf-8"
