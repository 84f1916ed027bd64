"""Play RTTTL and PTTTL ringtones and chiptunes.

    import ptttl_play

    ptttl_play.play("hello:d=8,o=5,b=160:c,e,g,4c6").wait()

`parse`, `load` and `load_all` read a `Song`, and `from_notes` builds one. `schedule` turns it into
a `Timeline`, which has each note's time in seconds. `play` plays a song, `render` makes its
samples, `show` displays it in a notebook, and `save` and `dumps` write it.

The names in `__all__` are the public API, and the subpackages are private. docs/architecture.md is
a guide to them.
"""

from typing import TYPE_CHECKING

from .editing.chords import track_of
from .loading.sources import load, load_all, parse
from .model.arguments import checked_arguments
from .model.bars import Meter
from .model.controllers import ControllerChange
from .model.drums import DRUM_CHANNEL
from .model.errors import DeviceError, Diagnostic, ParseError
from .model.instrument import Instrument
from .model.keys import KeySignature
from .model.limits import MAX_NOTES, MAX_SECONDS_IN_MEMORY, METERS
from .model.messages import MidiMessage
from .model.note import Note, SlidePoint, Vibrato
from .model.sections import Section
from .model.song import Song, Track
from .model.sweeps import Curves
from .model.ticks import TICKS_PER_BEAT
from .model.wave import Wave
from .notation.effects import effect
from .notation.rows import from_notes
from .player.player import Player, play
from .sinks.base import Option
from .sinks.dumps import dumps
from .sinks.file import FileSink
from .sinks.live import LiveSink
from .sinks.notebook import show
from .sinks.saving import save
from .timeline.arranging import excerpt, join, together, transposed
from .timeline.schedule import Source, Waves, schedule
from .timeline.timeline import Timeline
from .transport.events import Event
from .transport.leader import Jump, Leader, LeaderClock
from .transport.output import LedOutput, Output
from .transport.parts import Part, Passage, Voice
from .transport.plan import Plan

__version__ = "0.3.0"

__all__ = [
    "DRUM_CHANNEL",
    "MAX_NOTES",
    "MAX_SECONDS_IN_MEMORY",
    "METERS",
    "TICKS_PER_BEAT",
    "ControllerChange",
    "Curves",
    "DeviceError",
    "Diagnostic",
    "Event",
    "FileSink",
    "Instrument",
    "Jump",
    "KeySignature",
    "Leader",
    "LeaderClock",
    "LedOutput",
    "LiveSink",
    "Meter",
    "MidiMessage",
    "Note",
    "Option",
    "Output",
    "ParseError",
    "Part",
    "Passage",
    "Plan",
    "Player",
    "Section",
    "SlidePoint",
    "Song",
    "Source",
    "Synth",
    "Timeline",
    "Track",
    "Vibrato",
    "Voice",
    "Wave",
    "Waves",
    "checked_arguments",
    "dumps",
    "effect",
    "excerpt",
    "from_notes",
    "join",
    "load",
    "load_all",
    "parse",
    "play",
    "render",
    "save",
    "schedule",
    "show",
    "together",
    "track_of",
    "transposed",
]

if TYPE_CHECKING:
    from .synth.engine import Synth, render
else:

    def __getattr__(name: str) -> object:
        """Import the synthesizer on first use, so that reading a song does not import numpy."""
        if name not in ("Synth", "render"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .synth import engine

        return getattr(engine, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
