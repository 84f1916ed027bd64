"""Open pygame's mixer or adopt the game's, and convert samples to its format."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import mixer_calls
from .bursts import BurstGauge
from .channels import ChannelLayout
from .errors import NoAudioError
from .log import log_new_mixer
from .pygame_import import environment_flag, pygame

# pygame gives a sample's size in bits, and makes it negative for a signed type.
_DTYPE_BY_SIZE = {8: "u1", -8: "i1", 16: "u2", -16: "i2"}
_WHOLE_FRAMES_BYTES = 3360  # a multiple of the frame size of every format, up to 8 channels

_current_mixer: Mixer | None = None


class Mixer:
    """The state of pygame.mixer from one `init` to the next `quit`.

    Get one from `open_mixer`, and use its `layout` only under `mixer_calls.lock`.

    Attributes:
        rate: The sample rate in Hz.
        channels: The number of speakers, such as 2 for stereo.
        dtype: The numpy type of one sample.
        silent_frame: The bytes of one frame of silence.
        bursts: The measured length of a burst, which all streams share.
        layout: The game's channels and ours.
    """

    def __init__(self) -> None:
        self._format = pygame.mixer.get_init()
        self.rate, size, self.channels = self._format
        # Floats and 32-bit integers are both reported as -32, so only a Sound can tell them apart.
        example = pygame.mixer.Sound(buffer=bytes(_WHOLE_FRAMES_BYTES))
        self.dtype = np.dtype(_DTYPE_BY_SIZE.get(size) or np.asarray(example).dtype)
        self.silent_frame = self.to_pcm(np.zeros(1, np.float32)).tobytes()
        self.bursts = BurstGauge()
        mixer_calls.kept_sounds.clear()
        self.layout = mixer_calls.layout = ChannelLayout(self.silent_sound())

    @property
    def alive(self) -> bool:
        """Whether this mixer is still open. It stays False once the game has quit it."""
        return mixer_calls.layout is self.layout and pygame.mixer.get_init() == self._format

    def own_sound(self, pcm: Any) -> pygame.mixer.Sound:
        """Return a new Sound that only an output will use. Hold `mixer_calls.lock`."""
        sound = pygame.mixer.Sound(buffer=pcm)
        mixer_calls.own_sounds.add(sound)
        return sound

    def silent_sound(self, frames: int = 4096) -> pygame.mixer.Sound:
        """Return a new Sound of silence."""
        sound = self.own_sound(self.silent_frame * frames)
        sound.set_volume(0)  # so that SDL does not spend time on adding it to the mix
        return sound

    def to_pcm(self, samples: NDArray[np.float32], gain: float = 1.0) -> NDArray[Any]:
        """Convert mono or stereo samples, from -1 to 1, to the mixer's format.

        The result has one row for each frame. Speakers past the first two are silent. A mono mixer
        must be given mono samples.
        """
        samples = samples.reshape(len(samples), samples.shape[1] if samples.ndim > 1 else 1)
        if samples.shape[1] != self.channels:
            all_speakers = np.zeros((len(samples), self.channels), np.float32)
            all_speakers[:, :2] = samples
            samples = all_speakers
        if self.dtype.kind == "f":
            return samples * np.float32(gain)
        half_range = 1 << (8 * self.dtype.itemsize - 1)
        samples = samples * np.float32(gain * (half_range - 1))
        np.rint(samples, out=samples)
        if self.dtype.kind == "u":
            samples += half_range
        return samples.astype(self.dtype)

    def pan(self, sound: pygame.mixer.Sound, pan: float) -> None:
        """Move a centred Sound to the left (-1) or the right (1), by turning the far side down."""
        if self.channels == 1:
            return
        far_side = np.asarray(sound).reshape(-1, self.channels)[:, 1 if pan < 0 else 0]
        silence = np.frombuffer(self.silent_frame, self.dtype)[0]  # not 0 in an unsigned format
        quieter = (far_side.astype(np.float32) - silence) * (1 - abs(pan)) + silence
        far_side[:] = quieter if self.dtype.kind == "f" else np.rint(quieter)


def open_mixer() -> Mixer:
    """Return the mixer that is running, and start one first if there is none.

    Raises:
        NoAudioError: No audio device could be opened.
    """
    global _current_mixer
    with mixer_calls.lock:
        if _current_mixer and _current_mixer.alive:
            return _current_mixer
        started_by_us = _start_if_needed()
        mixer = _current_mixer = Mixer()
    log_new_mixer(mixer.rate, mixer.dtype, mixer.channels, started_by_us=started_by_us)
    return mixer


def _start_if_needed() -> bool:
    """Start pygame's mixer unless the game has done so. Return whether we started it."""
    try:
        if pygame.mixer.get_init():
            return False
        # SDL would otherwise catch SIGTERM, which then would not end the program.
        with environment_flag("SDL_NO_SIGNAL_HANDLERS"):
            pygame.mixer.init()
    except (pygame.error, NotImplementedError) as error:
        raise NoAudioError(
            f"no audio device could be opened ({error}). Connect one. Without one, the command "
            "can write a file (-o song.wav), and a game can run in silence: set the environment "
            "variable SDL_AUDIODRIVER=dummy, or give Music and SoundBank allow_silence=True"
        ) from error
    return True
