"""Provide `show`, which puts a song's picture and an audio player into a Jupyter notebook.

Both are stored in the notebook itself, as data URLs, so that it can be shared. The picture is an
`<img>`: Jupyter would take dollar signs in the text of an inline SVG for a formula.
"""

from __future__ import annotations

import io
import sys
from base64 import b64encode
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ..model.errors import DeviceError
from ..timeline.schedule import Source, schedule
from ..timeline.timeline import Timeline, file_seconds, format_minutes
from .file import FileSink
from .registry import sink_type

# The limit for the picture and the sound together. Encoded as base64, that is under 4 MB.
_MAX_FILE_BYTES = 2_950_000
_MAX_PICTURE_HEIGHT = "min(75vh, 640px)"  # a taller one scrolls, so that the player stays near

_RATES = (44_100, 32_000, 22_050, 16_000, 11_025)
_MP3_RATE = 32_000
_LONGEST_MP3_SECONDS = 300
_WAV_HEADER_BYTES, _WAV_SAMPLE_BYTES = 44, 2


class _Audio(NamedTuple):
    """A sound file, with its length, and a remark if it has less than the usual quality."""

    data: bytes
    media_type: str
    seconds: float
    remark: str = ""


class SongView:
    """A song's picture with a player beneath it, in the form in which notebooks display things."""

    def __init__(self, timeline: Timeline) -> None:
        from ..picture.style import escaped  # here, so that only those who draw import it

        self._timeline = timeline
        self._shown_in_cell: int | None = None
        picture = _file_of(timeline, "svg")
        audio = _audio_of(timeline, _MAX_FILE_BYTES - len(picture))
        description = escaped(f"A piano roll of {timeline.song.name or 'the song'}")
        self._html = (
            f'<div style="max-height: {_MAX_PICTURE_HEIGHT}; overflow-y: auto">'
            f'<img alt="{description}" style="max-width: 100%; height: auto" '
            f'src="{_data_url(picture, "image/svg+xml")}"></div>'
            '<audio controls style="width: 100%; max-width: 900px; margin-top: 8px" '
            f'src="{_data_url(audio.data, audio.media_type)}"></audio>'
        )
        if remark := _remark_on(audio, timeline):
            self._html += f"<p>{remark}</p>"

    def __repr__(self) -> str:
        return f"<a picture and a player of {self._timeline!r}, for a notebook>"

    def _repr_html_(self) -> str:
        return self._html

    def _ipython_display_(self) -> None:
        """Display the view, unless `show` has just done so, as when it is a cell's last line."""
        shell = _ipython_shell()
        was_just_shown = self._shown_in_cell == shell.execution_count
        self._shown_in_cell = None
        if not was_just_shown:
            shell.display_pub.publish({"text/html": self._html, "text/plain": repr(self)})


def show(source: Source) -> SongView:
    """Display a song in a Jupyter notebook, as a piano roll with an audio player beneath it.

    The output takes under 4 MB. To fit, a long song is compressed or gets a lower sample rate, and
    a very long one is cut short. A line under the player then says so.

    Args:
        source: The song, in any form that `schedule` takes.

    Returns:
        An object that displays the same again, for example in a later cell. Outside a notebook,
        nothing is displayed: `save` the song as an .svg file instead.

    Raises:
        ParseError: The source does not hold exactly one valid song.
    """
    view = SongView(schedule(source))
    shell = _ipython_shell()
    # Jupyter itself displays only the value of a cell's last line, and the call may be on any.
    if hasattr(shell, "kernel"):
        view._ipython_display_()
        view._shown_in_cell = shell.execution_count
    return view


def _ipython_shell() -> Any:
    """Return the IPython shell that is running this program, or None."""
    ipython = sys.modules.get("IPython")
    return ipython.get_ipython() if ipython else None


def _audio_of(timeline: Timeline, most_bytes: int) -> _Audio:
    """Return the best sound file of a song that is no larger than `most_bytes`."""
    seconds = file_seconds(timeline)
    most_samples = (most_bytes - _WAV_HEADER_BYTES) // _WAV_SAMPLE_BYTES - 1
    if seconds * _RATES[0] < most_samples:
        data = _file_of(timeline, "wav")
        if len(data) <= most_bytes:  # in stereo, it may not be
            return _Audio(data, "audio/wav", seconds)
    with suppress(DeviceError):  # MP3 needs the extra [codecs]
        return _mp3_of(timeline, most_bytes)
    rate = next((rate for rate in _RATES if seconds * rate < most_samples), _RATES[-1])
    truncated = replace(timeline, _most_file_seconds=most_samples / rate)
    data = _file_of(truncated, "wav", sample_rate=rate, channels=1)
    remark = (
        f"To keep the notebook small, the sound is in mono at {rate:,} Hz. "
        "For more, install ptttl-play with the extra [codecs]."
    )
    return _Audio(data, "audio/wav", file_seconds(truncated), remark)


def _mp3_of(timeline: Timeline, most_bytes: int) -> _Audio:
    """Return as much of a song as fits. The size of an MP3 file is known only afterwards."""
    seconds = min(file_seconds(timeline), _LONGEST_MP3_SECONDS)
    while True:
        data = _file_of(replace(timeline, _most_file_seconds=seconds), "mp3", sample_rate=_MP3_RATE)
        if len(data) <= most_bytes:
            return _Audio(data, "audio/mpeg", seconds)
        seconds *= 0.95 * most_bytes / len(data)


def _remark_on(audio: _Audio, timeline: Timeline) -> str:
    """Return the words that say how a sound file falls short of its song, if it does."""
    if audio.seconds >= timeline.duration:
        return audio.remark
    heard, whole = format_minutes(audio.seconds), format_minutes(timeline.duration)
    return f"The player has the first {heard} of {whole}. {audio.remark}".rstrip()


def _file_of(timeline: Timeline, sink_name: str, **options: int) -> bytes:
    sink = sink_type(sink_name)(**options)
    assert isinstance(sink, FileSink)
    file = io.BytesIO()
    sink.write(timeline, file, lambda done: None)
    return file.getvalue()


def _data_url(data: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(data).decode()}"
