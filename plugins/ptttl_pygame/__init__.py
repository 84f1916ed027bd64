"""Play songs through pygame.mixer, as a game's music or as its sound effects.

    from ptttl_pygame import load_sound, music

    music.load("theme.ptttl")
    music.play(loops=-1)
    load_sound("coin:d=16,o=6,b=200:b5,4e").play()

`music` stands in for `pygame.mixer.music`, and `Music()` makes more players like it. `load_sound`,
`load_stems` and `SoundBank` turn songs into ordinary `pygame.mixer.Sound` objects. The package
also supplies the sinks "pygame" and "sfx". The manual page is docs/games.md.

To see how music reaches the mixer, read `streaming_output.py` first, and then `stream.py`.

"Terms" in docs/architecture.md defines plan, part, output and clock time. This package adds:
    channel: one of the mixer's slots, each of which plays one Sound. A count named `channels` in
        an audio format is the number of speakers instead.
    frame: one sample for each speaker.
    burst: the frames that the mixer takes in one go, whenever the device asks for more.
    position: the frame that the mixer has reached. Only in `Music` is it seconds into a song.
    round: one pass through the ring buffer, usually 60 seconds.
    hand-over: the moment when a round ends, and SDL starts the next, which is queued behind it.
    heartbeat: a silent Sound that shows each burst. Its "beats" are not musical ones.
    probe: a silent Sound of a chosen length, whose end shows how far the mixer has played.
    marker: a frame that we can see the mixer pass: a hand-over, or the end of a probe.
    stall: a time when the game holds the GIL, so that the player's thread cannot run.
    change: a switch to a new plan, as after a control such as `pause` or `set_volume`.
    late write: samples that are ready only when the mixer is too near their frame, or past it.

What a game calls:
    game_music.py: `Music`, a Player with the methods of `pygame.mixer.music`.
    effects.py: songs as sound effects, and the cache of their samples.
    bank.py: `SoundBank`, with `recordings.py` for WAV files and `sounds.py` for its Sounds.
    sinks.py: the two sinks, which open the mixer and make an output for each playback.
    errors.py: error types that are also `pygame.error`.

From a plan to the mixer:
    outputs.py: the outputs for effects and for silence, and what all outputs share.
    streaming_output.py: the output for music, which decides what to render, and when.
    render_buffer.py: holds the rendered samples, before the player's volume is applied.
    stream.py: writes samples ahead of the mixer, and handles late writes.
    ring.py: the ring buffer, which is the Sound that the mixer plays.

How far the mixer has played (see "The mixer's clock" in docs/architecture.md):
    clock.py: estimates the mixer's position.
    markers.py: schedules the probes, and tells which known frames the mixer has passed.
    clock_sensors.py: the heartbeat and the probes themselves.
    bursts.py: measures the length of a burst.

Sharing pygame with the game:
    mixer.py: opens the mixer, and converts samples to its format.
    channels.py: adds our channels above the game's own.
    mixer_calls.py: wraps `mixer.stop`, `pause` and the like, so that they leave those alone.
    pygame_import.py: imports pygame without its banner.
    log.py: the log messages, for finding out why music stutters or is silent.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Music", "SoundBank", "load_sound", "load_stems", "music"]

if TYPE_CHECKING:
    from .bank import SoundBank
    from .effects import load_sound, load_stems
    from .game_music import Music, music
else:
    # The names are imported on first use, so that listing the sinks does not import pygame.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = {"Music": ".game_music", "music": ".game_music", "SoundBank": ".bank"}
        module = modules.get(name, ".effects")
        return getattr(import_module(module, __name__), name)

    def __dir__() -> list[str]:
        return __all__
