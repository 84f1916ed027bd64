"""Provide `show`, which puts a song's picture and an audio player into a Jupyter notebook.

Both are stored in the notebook itself, as data URLs, so that it can be shared. The picture is an
`<img>`: Jupyter would take dollar signs in the text of an inline SVG for a formula.
"""

from __future__ import annotations

import io
import sys
from base64 import b64encode
from contextlib import suppress
from typing import Any, NamedTuple

from ..model.errors import DeviceError
from ..timeline.excerpt import stretch_between
from ..timeline.schedule import Source, schedule
from ..timeline.timeline import Timeline, format_minutes
from .file import FileSink
from .registry import sink_type

_MAX_FILE_BYTES = (
    2_950_000  # of the picture and the sound. As base64 in a page, that is under 4 MB.
)
_MAX_PICTURE_HEIGHT = "min(75vh, 640px)"  # a taller one scrolls, so that the player stays near

_FULL_RATE = 44_100
_LOWER_RATES = (32_000, 22_050, 16_000, 11_025)
_MP3_RATE = 32_000
_LONGEST_MP3_SECONDS = 300
_WAV_SAMPLE_BYTES = 2


class _Audio(NamedTuple):
    """A sound file, and a sentence on how it falls short of the song, if it does."""

    data: bytes
    media_type: str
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
        ) + (f"<p>{audio.remark}</p>" if audio.remark else "")

    def __repr__(self) -> str:
        return f"<a picture and a player of {self._timeline!r}, for a notebook>"

    def _repr_html_(self) -> str:
        return self._html

    def _ipython_display_(self) -> None:
        """Display the view, unless `show` has just done so, as when it is a cell's last line."""
        shell = _ipython_shell()
        was_just_shown, self._shown_in_cell = self._shown_in_cell == shell.execution_count, None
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
        ValueError: The song has no notes or rests.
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
    seconds = timeline.duration + timeline.tail
    if seconds * _FULL_RATE * _WAV_SAMPLE_BYTES * 2 < most_bytes:  # even if it is in stereo
        return _Audio(_file_of(timeline, "wav"), "audio/wav")
    with suppress(DeviceError):  # MP3 needs the extra [codecs]
        data, remark = _fitted(timeline, _LONGEST_MP3_SECONDS, most_bytes, "mp3", _MP3_RATE)
        return _Audio(data, "audio/mpeg", remark)
    most_frames = most_bytes / _WAV_SAMPLE_BYTES
    rates = (rate for rate in (_FULL_RATE, *_LOWER_RATES) if seconds * rate < most_frames)
    rate = next(rates, _LOWER_RATES[-1])
    data, remark = _fitted(timeline, most_frames / rate, most_bytes, "wav", rate, channels=1)
    advice = (
        f"It is in mono at {rate:,} Hz, to keep the notebook small. The extra [codecs] fits more."
    )
    return _Audio(data, "audio/wav", f"{remark} {advice}".strip())


def _fitted(
    timeline: Timeline, seconds: float, most_bytes: int, sink: str, rate: int, **options: int
) -> tuple[bytes, str]:
    """Write up to `seconds` of a song, or less if that is too large. Return it with a remark."""
    while True:
        is_whole = seconds >= timeline.duration + timeline.tail
        part = timeline if is_whole else stretch_between(timeline, None, seconds * timeline.speed)
        data = _file_of(part, sink, sample_rate=rate, **options)
        if len(data) <= most_bytes:
            break
        seconds = 0.95 * part.duration * most_bytes / len(data)
    heard, whole = format_minutes(part.duration), format_minutes(timeline.duration)
    return data, "" if is_whole else f"The player has the first {heard} of {whole}."


def _file_of(timeline: Timeline, sink_name: str, **options: int) -> bytes:
    sink = sink_type(sink_name)(**options)
    assert isinstance(sink, FileSink)
    file = io.BytesIO()
    sink.write(timeline, file, lambda done: None)
    return file.getvalue()


def _data_url(data: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(data).decode()}"
