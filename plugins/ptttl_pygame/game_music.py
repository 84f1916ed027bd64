"""A player that answers to the verbs of pygame.mixer.music."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ptttl_play import Event, LiveSink, Player, Source, Timeline, Waves, schedule

from .errors import as_pygame_errors
from .pygame_import import pygame


class Music(Player):
    """pygame.mixer.music for songs, with the controls of Player. Several can play at once."""

    _no_song = pygame.error
    _load_lets_a_fade_finish = True

    def __init__(self, sink: str | LiveSink = "pygame", **options: Any) -> None:
        super().__init__(sink, **options)
        self._posted: dict[str, tuple[int, Callable[[], None]]] = {}

    def load(
        self,
        source: Source | None = None,
        namehint: str = "",
        *,
        filename: Source | None = None,
        wave: Waves = None,
    ) -> None:
        """`filename` is pygame's word for `source`. `namehint` is not needed to tell a song."""
        super().load(_read(source, filename), wave=wave)

    def queue(
        self,
        source: Source | None = None,
        namehint: str = "",
        loops: int | None = None,
        *,
        filename: Source | None = None,
        replace: bool = True,
    ) -> None:
        """As in pygame there is one place in the queue, unless `replace` is False."""
        super().queue(_read(source, filename), loops=loops, replace=replace)

    def transition(
        self,
        source: Source,
        at: str = "bar",
        *,
        fade_ms: float = 0,
        loops: int | None = None,
        keep_position: bool = False,
    ) -> None:
        song = _read(source, None)
        super().transition(song, at, fade_ms=fade_ms, loops=loops, keep_position=keep_position)

    def play(self, loops: int | None = None, start: float = 0.0, fade_ms: float = 0) -> None:
        """As in pygame, a time below 0 counts as 0."""
        super().play(loops, max(start, 0.0), max(fade_ms, 0))

    def fadeout(self, fade_ms: float) -> None:
        super().fadeout(max(fade_ms, 0))

    def get_metadata(self, filename: Source | None = None, namehint: str = "") -> dict[str, str]:
        """Of that song, or of the loaded one. A song has a title, and none of the other tags."""
        timeline = self.timeline if filename is None else _read(None, filename)
        if timeline is None:
            raise pygame.error("no song is loaded: call load first")
        return {"title": timeline.song.name, "album": "", "artist": "", "copyright": ""}

    def unpause(self) -> None:
        self.resume()

    def rewind(self) -> None:
        self.seek(0)

    def set_pos(self, pos: float) -> None:
        self.seek(pos)

    def get_pos(self) -> int:
        """Milliseconds that the song has played, wherever it began; -1 if none is under way."""
        elapsed = self.elapsed
        return -1 if elapsed is None else int(elapsed * 1000)

    def get_busy(self) -> bool:
        return self.playing

    def set_volume(self, volume: float, fade_ms: float = 0) -> None:
        """As in pygame, a volume below 0 is ignored and one above 1 counts as 1."""
        if not volume < 0:
            super().set_volume(min(volume, 1.0), fade_ms)

    def get_volume(self) -> float:
        return self.volume

    def set_endevent(self, event_type: int = pygame.NOEVENT) -> None:
        self.set_event("end", event_type)

    def get_endevent(self) -> int:
        return self._posted["end"][0] if "end" in self._posted else pygame.NOEVENT

    def set_event(self, kind: str, event_type: int = pygame.NOEVENT) -> None:
        """Post a pygame event when a "note", "beat", "bar", "loop" or "end" is heard.

        It has the fields of ptttl_play.Event, and `music`. With no type, posting stops.
        """

        def post(event: Event) -> None:
            with suppress(pygame.error):  # the game has no event queue yet, or has closed it
                pygame.event.post(pygame.event.Event(event_type, event._asdict(), music=self))

        if kind in self._posted:
            self._posted.pop(kind)[1]()
        if event_type != pygame.NOEVENT:
            self._posted[kind] = event_type, self.on(kind, post)


def _read(source: Source | None, filename: Source | None) -> Timeline:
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
    """To pygame bytes are a path. To us they may also be the contents of a song's file."""
    if b"\0" in data or len(data) > 4096:
        return False
    return os.path.exists(data) or not any(sign in data for sign in (b"=", b"::", b",", b"\n"))


music = Music()
