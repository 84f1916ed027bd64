"""A player that answers to the verbs of pygame.mixer.music."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ptttl_play import Event, LiveSink, Player, Source, Waves

from .mixer import pygame


class Music(Player):
    """pygame.mixer.music for songs, with the controls of Player. Several can play at once."""

    _no_song = pygame.error

    def __init__(self, sink: str | LiveSink = "pygame", **options: Any) -> None:
        super().__init__(sink, **options)
        self._posted: dict[str, tuple[int, Callable[[], None]]] = {}

    def load(self, source: Source, namehint: str = "", *, wave: Waves = None) -> None:
        """`namehint` is accepted as pygame takes it: the kind of song is told from its content."""
        super().load(source, wave=wave)

    def queue(
        self, source: Source, namehint: str = "", loops: int | None = None, *, replace: bool = True
    ) -> None:
        """As in pygame there is one place in the queue, unless `replace` is False."""
        super().queue(source, loops=loops, replace=replace)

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


music = Music()
