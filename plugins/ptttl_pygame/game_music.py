"""Give a Player the methods of `pygame.mixer.music`, so that a game can use it in its place.

This module only adapts names, arguments and errors to pygame's. The playing is done by
`ptttl_play.Player` and the sink "pygame".
"""

from __future__ import annotations

import errno
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from ptttl_play import Event, LiveSink, Player, Source, Timeline, Waves, checked_arguments, schedule

from . import mixer_calls  # noqa: F401 (before the game can take pygame's own functions by name)
from .errors import as_pygame_errors
from .pygame_import import pygame

_LONGEST_PATH_BYTES = 4096
_SIGNS_OF_A_SONG = (b"=", b"::", b",", b"\n")  # common in a song's text, and rare in a path


class _PostedEvent(NamedTuple):
    """The pygame event type that `set_event` was given, and the function that stops the posting."""

    event_type: int
    remove_listener: Callable[[], None]


class Music(Player):
    """A player with the methods of `pygame.mixer.music`, and all the controls of `Player`.

    `ptttl_pygame.music` is a ready-made one. Make more to play several songs at once. The music
    plays in the background, so the game need not call anything in each frame:

        music.load("theme.ptttl")
        music.play(loops=-1)

    `Player` explains `sink` and `options`, and the arguments that its methods share. The default
    sink plays through the game's mixer. With `allow_silence=True`, it plays in silence if there is
    no audio device, rather than raise an error.

    Reading a large file takes time, so read it with `ptttl_play.load` before the level begins.

    A ParseError, an OSError or a DeviceError for a missing audio device is also a `pygame.error`,
    and that is what a call raises if it needs a song and none is loaded. `filename` is pygame's
    name for `source`: give one of the two. `namehint` is ignored, and is there as pygame has it.
    """

    # These two override Player's defaults, to behave as pygame.mixer.music does.
    _no_song_error = pygame.error
    _load_lets_a_fade_finish = True

    def __init__(self, sink: str | LiveSink = "pygame", **options: Any) -> None:
        super().__init__(sink, **options)
        self._posted_events: dict[str, _PostedEvent] = {}  # by kind, such as "beat"

    @checked_arguments
    def load(
        self,
        source: Source | None = None,
        namehint: str | None = "",
        *,
        filename: Source | None = None,
        wave: Waves = None,
    ) -> None:
        """Stop the current song, empty the queue, and get `source` (or `filename`) ready to play.

        `wave` is as in `Player.load`, and `namehint` is ignored. The volume, speed, transposition
        and low-pass are kept. A `fadeout` that is running is heard to its end, and the next `play`
        begins after it.
        """
        super().load(_read_song(source, filename), wave=wave)

    @checked_arguments
    def queue(
        self,
        source: Source | None = None,
        namehint: str | None = "",
        loops: int | None = None,
        *,
        filename: Source | None = None,
        replace: bool = True,
    ) -> None:
        """Play `source` (or `filename`) when the current song has ended, with no gap.

        As in pygame, it replaces any songs that are queued, unless `replace` is False. `loops` is
        as in `Player.play`, and `namehint` is ignored.
        """
        super().queue(_read_song(source, filename), loops=loops, replace=replace)

    @checked_arguments
    def transition(
        self,
        source: Source,
        at: str = "bar",
        *,
        fade_ms: float = 0,
        loops: int | None = None,
        keep_position: bool = False,
        start: float | str = 0.0,
    ) -> None:
        """Change to the song `source` in time with the music, or start it now if none plays.

        `Player.transition` explains `at`, `fade_ms`, `loops`, `keep_position` and `start`.
        """
        song = _read_song(source)
        super().transition(
            song, at, fade_ms=fade_ms, loops=loops, keep_position=keep_position, start=start
        )

    @checked_arguments
    def stinger(self, source: Source, at: str = "beat", *, duck: float = 1.0) -> None:
        """Play the short song `source` once over the music. With no music, play it now.

        `Player.stinger` explains `at` and `duck`.
        """
        super().stinger(_read_song(source), at, duck=duck)

    @checked_arguments
    def play(self, loops: int | None = None, start: float | str = 0.0, fade_ms: float = 0) -> None:
        """Start the loaded song, or start it again if it is playing, and return at once.

        `loops`, `start` and `fade_ms` are as in `Player.play`, but a `start` or a `fade_ms` below 0
        counts as 0, as in pygame.

        Raises:
            DeviceError: There is no audio device, or the program runs in a browser.
        """
        super().play(loops, start if isinstance(start, str) else max(start, 0.0), max(fade_ms, 0))

    @checked_arguments
    def fadeout(self, fade_ms: float) -> None:
        """Empty the queue, fade to silence over `fade_ms`, and stop. Below 0 counts as 0.

        The call does not wait for the fade.
        """
        super().fadeout(max(fade_ms, 0))

    @checked_arguments
    def get_metadata(
        self, filename: Source | None = None, namehint: str | None = ""
    ) -> dict[str, str]:
        """Return the tags of the song `filename`, or else of the current one, as pygame-ce does.

        The dict's "title" is the song's name. Its "album", "artist" and "copyright" are always
        empty. `namehint` is ignored.
        """
        timeline = self.timeline if filename is None else _read_song(filename)
        if timeline is None:
            raise pygame.error("no song is loaded: call load first")
        return {"title": timeline.song.name, "album": "", "artist": "", "copyright": ""}

    def unpause(self) -> None:
        """Continue after `pause`. This is pygame's name for `resume`."""
        self.resume()

    def rewind(self) -> None:
        """Move to the start of the current song. This is the same as `seek(0)`."""
        self.seek(0)

    @checked_arguments
    def set_pos(self, pos: float | str) -> None:
        """Move to `pos`, in seconds or as a section's name. This is pygame's name for `seek`."""
        self.seek(pos)

    def get_pos(self) -> int:
        """Return for how many milliseconds the song has played, or -1 if none is under way.

        As in pygame, pauses do not count, and neither does the position at which the song was
        started. For the place in the song, use `position`.
        """
        elapsed = self.elapsed
        return -1 if elapsed is None else int(elapsed * 1000)

    def get_busy(self) -> bool:
        """Return whether a song is playing. A paused song does not count."""
        return self.playing

    @checked_arguments
    def set_volume(self, volume: float, fade_ms: float = 0) -> None:
        """Set the `volume` of the whole music, from 0 to 1, over `fade_ms`.

        As in pygame, a value above 1 counts as 1, and a call with a value below 0 is ignored.
        """
        if volume < 0:
            return
        super().set_volume(min(volume, 1.0), fade_ms)

    def get_volume(self) -> float:
        """Return the level that was last set, from 0 to 1, even while a fade to it is running."""
        return self.volume

    @checked_arguments
    def set_endevent(self, event_type: int | None = pygame.NOEVENT) -> None:
        """Post a pygame event whenever a song runs out, is stopped, or is left by a transition.

        Args:
            event_type: The type of the event, such as `pygame.USEREVENT`. Leave it out, or give
                None, to stop posting.
        """
        self.set_event("end", event_type)

    def get_endevent(self) -> int:
        """Return the event type that is posted when a song ends, or `pygame.NOEVENT` if none is."""
        posted = self._posted_events.get("end")
        return posted.event_type if posted else pygame.NOEVENT

    @checked_arguments
    def set_event(self, kind: str, event_type: int | None = pygame.NOEVENT) -> None:
        """Post a pygame event whenever a note, beat, bar, section, loop or song's end is heard.

        The event has the attributes of a `ptttl_play.Event` (`kind`, `position`, `beat`, `number`,
        `track` and `name`), and `music`, which is this player.

        Args:
            kind: "note", "beat", "bar", "section", "loop" or "end".
            event_type: The type of the event, such as `pygame.USEREVENT`. It replaces any earlier
                type for this kind. Leave it out, or give None, to stop posting.

        Raises:
            ValueError: `kind` is unknown, or pygame has no such event type.
        """
        event_type = pygame.NOEVENT if event_type is None else event_type
        if not 0 <= event_type < pygame.NUMEVENTS:
            limit = pygame.NUMEVENTS - 1
            raise ValueError(f"event_type must be from 0 to {limit}, not {event_type}")

        def post(event: Event) -> None:
            attributes = {**event._asdict(), "music": self}
            with suppress(pygame.error):  # the game has no event queue yet, or has closed it
                pygame.event.post(pygame.event.Event(event_type, attributes))

        with self._lock:
            remove_listener = self.on(kind, post)  # this checks `kind`, before anything is changed
            if kind in self._posted_events:
                self._posted_events.pop(kind).remove_listener()
            if event_type == pygame.NOEVENT:
                remove_listener()
            else:
                self._posted_events[kind] = _PostedEvent(event_type, remove_listener)


def _read_song(source: Source | None, filename: Source | None = None) -> Timeline:
    """Read the song that one of the two arguments gives, and raise errors as pygame would."""
    if (source is None) == (filename is None):
        raise TypeError("give one song, as the first argument or as filename")
    source = filename if source is None else source
    assert source is not None
    if isinstance(source, bytes) and _is_path(source):
        source = os.fsdecode(source)
    with as_pygame_errors():
        if source == "":
            raise FileNotFoundError(errno.ENOENT, "No such file: the name is empty", source)
        return schedule(source)


def _is_path(data: bytes) -> bool:
    """Guess whether bytes are a path, as they always are in pygame, or the contents of a file."""
    # b"gone.ptttl" is a path even if there is no such file, and b"x:d=4:c,e" is a song.
    if b"\0" in data or len(data) > _LONGEST_PATH_BYTES:
        return False
    return os.path.exists(data) or not any(sign in data for sign in _SIGNS_OF_A_SONG)


music = Music()
