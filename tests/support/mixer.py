"""Record what the real SDL mixer plays, through its disk driver."""

import re

import numpy as np

_TYPES = {8: "u1", -8: "i1", 16: "u2", -16: "i2", -32: "f4"}
# On Windows SDL keeps the handle that stderr first had. pytest closes it, and its number can go to
# the recording, which then begins with SDL's notice about the disk driver.
_SDL_NOTICE = re.compile(rb"\A(?:(?:CRITICAL|WARN\w*): [^\r\n]*\r\n)+")


def as_floats(raw, size, channels):
    """Convert bytes in one of the mixer's formats to frames of samples from -1 to 1."""
    whole_frames = len(raw) // (channels * abs(size) // 8)
    raw = np.frombuffer(raw, _TYPES[size], whole_frames * channels)
    raw = raw.reshape(-1, channels).astype(float)
    if size == -32:
        return raw
    half = 2 ** (abs(size) - 1)
    return (raw - half * (size > 0)) / (half - 1)


class Capture:
    """A mixer that writes to the file `path` in real time. It is the fixture `capture`."""

    def __init__(self, path):
        self.path, self._players = path, []

    def start(self, rate=44100, size=-16, channels=2, **more):
        """Open the mixer in exactly this format."""
        import pygame

        pygame.mixer.init(rate, size, channels, allowedchanges=0, **more)
        self.format = pygame.mixer.get_init()

    def music(self, song=None, **options):
        """Return a new Music with `song` loaded, and open the mixer first if need be."""
        import pygame

        from ptttl_pygame import Music

        if not pygame.mixer.get_init():
            self.start()
        self._players.append(player := Music())
        if song:
            player.load(song, **options)
        return player

    def samples(self):
        """Close the mixer, and return all that it put out, from -1 to 1."""
        self.close()
        return self.read(*self.format[1:])

    def read(self, size=-16, channels=2):
        """Return all that is in the file so far, from -1 to 1."""
        return as_floats(_SDL_NOTICE.sub(b"", self.path.read_bytes()), size, channels)

    def close(self):
        """Close every player, and quit pygame."""
        import pygame

        try:
            while self._players:
                self._players.pop().close()
        finally:
            pygame.quit()
