"""Define what the audio file sinks have in common: their options, and rendering in blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import ptttl_play
from ptttl_play import FileSink, Option, Timeline, checked_arguments

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_BLOCK_FRAMES = 1 << 17  # about 3 s at 44,100 Hz


class AudioSink(FileSink):
    """The base class of the sinks that write audio files.

    Args:
        sample_rate: Frames per second, from 1,000 to 768,000.
        channels: 1 or 2. None means 2 if any track of the song is panned, and otherwise 1.

    Raises:
        ValueError: `sample_rate` or `channels` is out of range.
    """

    options = (
        Option("--sample-rate", "Samples a second (default 44100).", int, "HZ"),
        Option("--channels", "1 or 2 (default: 2 if a track is panned).", int, "N"),
    )

    @checked_arguments
    def __init__(self, sample_rate: int = 44100, channels: int | None = None) -> None:
        # Synth checks both values, so a bad option is refused before any writing.
        ptttl_play.Synth(sample_rate, 1 if channels is None else channels)
        self._sample_rate = sample_rate
        self._channels = channels

    def _make_synth(self, timeline: Timeline) -> ptttl_play.Synth:
        channels = self._channels
        if channels is None:
            channels = 2 if _is_panned(timeline) else 1
        return ptttl_play.Synth(self._sample_rate, channels)


def render_blocks(
    synth: ptttl_play.Synth, timeline: Timeline, progress: Callable[[float], None]
) -> Iterator[NDArray[np.float32]]:
    """Yield a whole song's samples in blocks, and report the fraction done after each."""
    frames = synth.frames(timeline)
    for first in range(0, frames, _BLOCK_FRAMES):
        yield synth.render(timeline, first, min(_BLOCK_FRAMES, frames - first))
        progress(min(1.0, (first + _BLOCK_FRAMES) / frames))


def _is_panned(timeline: Timeline) -> bool:
    """Return whether any track is panned, at its start or later."""
    return any(curves.pan for curves in timeline.curves) or any(
        instrument.pan for track in timeline.instruments_by_change for instrument in track.values()
    )
