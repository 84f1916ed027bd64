"""Make our errors instances of `pygame.error` too, as that is what a game already catches."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ptttl_play import DeviceError, ParseError

from .pygame_import import pygame


class NoAudioError(DeviceError, pygame.error):
    """The error for a mixer that cannot be started, usually for lack of an audio device."""


class SongError(ParseError, pygame.error):
    """The error for a song that cannot be parsed."""


@contextmanager
def as_pygame_errors() -> Iterator[None]:
    """Re-raise a ParseError or an OSError from reading a song, so that it is a `pygame.error` too.

    The new error is of a subclass of the old one's type, so `except FileNotFoundError` still works.
    An OSError without an `errno` is re-raised unchanged.
    """
    try:
        yield
    except ParseError as error:
        raise SongError(error.diagnostics) from None
    except OSError as error:
        if error.errno is None:  # it cannot be rebuilt from the usual three arguments
            raise
        error_type = type(type(error).__name__, (type(error), pygame.error), {})
        raise error_type(error.errno, error.strerror, error.filename) from None
