"""Our errors as `pygame.error` too, as that is what a game already catches."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ptttl_play import DeviceError, ParseError

from .pygame_import import pygame


class NoAudioError(DeviceError, pygame.error):
    pass


class SongError(ParseError, pygame.error):
    pass


@contextmanager
def as_pygame_errors() -> Iterator[None]:
    """For reading a song. Each error keeps the type that it had."""
    try:
        yield
    except ParseError as error:
        raise SongError(error.diagnostics) from None
    except OSError as error:
        if error.errno is None:
            raise
        raise _also_pygames(type(error))(error.errno, error.strerror, error.filename) from None


def _also_pygames(kind: type[OSError]) -> type[OSError]:
    return type(kind.__name__, (kind, pygame.error), {})
