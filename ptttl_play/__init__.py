"""Play RTTTL and PTTTL ringtones and chiptunes. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import DeviceError, Diagnostic, ParseError
from .instrument import DRUM_CHANNEL, Instrument, Wave
from .notation.parser import parse
from .sinks.base import FileSink, LiveSink, Option, Output
from .song import MAX_SECONDS_IN_MEMORY, TICKS_PER_BEAT, Note, Song, Track, Vibrato
from .sources import Source, load, load_all
from .timeline import Timeline, Waves, schedule

__version__ = "0.1.0"

__all__ = [
    "DRUM_CHANNEL",
    "MAX_SECONDS_IN_MEMORY",
    "TICKS_PER_BEAT",
    "DeviceError",
    "Diagnostic",
    "Event",
    "FileSink",
    "Instrument",
    "LiveSink",
    "Note",
    "Option",
    "Output",
    "ParseError",
    "Part",
    "Plan",
    "Player",
    "Song",
    "Source",
    "Synth",
    "Timeline",
    "Track",
    "Vibrato",
    "Voice",
    "Wave",
    "Waves",
    "dumps",
    "load",
    "load_all",
    "parse",
    "play",
    "render",
    "save",
    "schedule",
]

if TYPE_CHECKING:
    from .notation.writer import dumps
    from .sinks.saving import save
    from .synth.engine import Synth, render
    from .transport.plan import Plan
    from .transport.player import Player, play
    from .transport.run import Event, Part, Voice
else:
    # Loaded on first use, so that checking a song pays for neither numpy nor threads.
    _LAZY = {
        "dumps": ".notation.writer",
        "save": ".sinks.saving",
        "Synth": ".synth.engine",
        "render": ".synth.engine",
        "Plan": ".transport.plan",
        "Player": ".transport.player",
        "play": ".transport.player",
        "Event": ".transport.run",
        "Part": ".transport.run",
        "Voice": ".transport.run",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LAZY[name], __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
