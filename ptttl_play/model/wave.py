"""Name the built-in waveforms, and define `Wave` for custom ones."""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from typing import NamedTuple

from .arguments import converted, require_iterable

WAVES = ("sine", "square", "pulse12", "pulse25", "triangle", "sawtooth", "noise", "buzzer", "drums")
_MAX_HARMONICS = 2048


class Wave(NamedTuple):
    """A custom waveform, which can be used wherever the name of a wave can.

    Make one with `Wave.from_harmonics` or `Wave.from_cycle`.

    Attributes:
        harmonics: The complex amplitude of each harmonic, from the fundamental up. The real part
            is the amplitude of a sine, and the imaginary part that of a cosine.
    """

    harmonics: tuple[complex, ...]

    @classmethod
    def from_harmonics(cls, amplitudes: Iterable[complex]) -> Wave:
        """Make a wave from the amplitudes of its harmonics.

        Args:
            amplitudes: The relative amplitudes, from the fundamental up, such as `[1, 0, 0.5]`. A
                complex number also gives a phase. Only the first 2,048 are used.

        Returns:
            The wave, scaled so that its strongest harmonic has an amplitude of 1.

        Raises:
            ValueError: The amplitudes are all zero, or one of them is not finite.
            TypeError: `amplitudes` is not a list, or another iterable, of numbers.
        """
        require_iterable("amplitudes", amplitudes, "a list of numbers, such as [1, 0, 0.5]")
        numbers = (converted("an amplitude", each, float, complex) for each in amplitudes)
        harmonics = tuple(map(complex, numbers))[:_MAX_HARMONICS]
        if not any(harmonics) or not all(map(cmath.isfinite, harmonics)):
            raise ValueError(
                "a wave's harmonics must all be finite, and at least one must not be zero"
            )
        strongest = max(map(abs, harmonics))
        return cls(tuple(harmonic / strongest for harmonic in harmonics))

    @classmethod
    def from_cycle(cls, samples: Iterable[float]) -> Wave:
        """Make a wave from the samples of one cycle.

        Args:
            samples: Two or more evenly spaced values, such as `[0, 1, 0, -1]`. Their scale and any
                constant offset do not matter.

        Returns:
            The wave with the same harmonics as that cycle, up to the 2,048th.

        Raises:
            ValueError: The samples are fewer than two, all equal, or not finite.
            TypeError: `samples` is not a list, or another iterable, of numbers.
        """
        import numpy as np  # here, so that reading a song does not import numpy

        require_iterable("samples", samples, "a list of numbers, such as [0, 1, 0, -1]")
        cycle = np.array([converted("a sample", each, float) for each in samples])
        # `ptp` is the distance from the lowest sample to the highest.
        if len(cycle) < 2 or not 0 < np.ptp(cycle) < np.inf:
            raise ValueError("a cycle needs two or more finite samples that are not all equal")
        spectrum = np.fft.rfft(cycle)
        if len(cycle) % 2 == 0:
            spectrum[-1] /= 2  # the Nyquist bin has no negative-frequency twin to share with
        # Bin 0 is the constant offset. Multiplying by 1j makes the sines the real parts.
        return cls.from_harmonics(spectrum[1:] * 1j)


def checked_wave(given: object) -> str | Wave:
    """Return a `Wave` or a built-in wave's name, or raise a TypeError or a ValueError."""
    wave: str | Wave = converted("wave", given, str, Wave)
    if wave == "nokia":  # the name that PTTTL's own C tools have for this wave
        return "buzzer"
    if isinstance(wave, str) and wave not in WAVES:
        raise ValueError(f"unknown wave {wave!r:.40}: expected {', '.join(WAVES)}")
    return wave
