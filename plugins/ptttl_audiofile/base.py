"""What the audio files share: their options, and rendering in blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import ptttl_play
from ptttl_play import FileSink, Option, Timeline

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_BLOCK = 1 << 17  # frames


class AudioSink(FileSink):
    options = (
        Option("--sample-rate", "Samples a second (default 44100).", int, "HZ"),
        Option("--channels", "1 or 2 (default: 2 if a track is panned).", int, "N"),
    )

    def __init__(self, sample_rate: int = 44100, channels: int | None = None) -> None:
        ptttl_play.Synth(sample_rate, 1 if channels is None else channels)  # for its errors
        self._sample_rate, self._channels = sample_rate, channels

    def _synth(self, timeline: Timeline) -> ptttl_play.Synth:
        panned = any(
            each.pan for track in timeline.instruments_by_change for each in track.values()
        )
        channels = 1 + panned if self._channels is None else self._channels
        return ptttl_play.Synth(self._sample_rate, channels)


def blocks(
    synth: ptttl_play.Synth, timeline: Timeline, progress: Callable[[float], None]
) -> Iterator[NDArray[np.float32]]:
    frames = synth.frames(timeline)
    for first in range(0, frames, _BLOCK):
        yield synth.render(timeline, first, min(_BLOCK, frames - first))
        progress(min(1.0, (first + _BLOCK) / frames))
