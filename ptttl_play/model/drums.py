"""The General MIDI drum kit: what each key's sound is made of."""

from __future__ import annotations

from typing import NamedTuple

DRUM_CHANNEL = 10


class Drum(NamedTuple):
    """A tone whose pitch drops as a skin's does, noise, and metal, each dying away by itself."""

    seconds: float
    gain: float
    tone_hz: float = 0  # where the pitch settles
    tone: float = 0  # this and the next two: the weight of each ingredient
    noise: float = 0
    metal: float = 0
    band_hz: tuple[float, float] = (1000, 8000)  # of the noise and the metal
    drop: float = 1  # how many times as high the tone begins
    noise_share: float = 1  # of the drum's length, for which the noise lasts
    strikes: int = 1  # a clap is several, in quick succession


def _kick(hz: float) -> Drum:
    return Drum(0.34, 2.2, hz, 1, 0.12, band_hz=(800, 4000), drop=3, noise_share=0.06)


def _snare(hz: float, band_hz: tuple[float, float]) -> Drum:
    return Drum(0.24, 1.6, hz, 0.8, 1, band_hz=band_hz, drop=1.5)


def _tom(hz: float, seconds: float) -> Drum:
    return Drum(seconds, 1.6, hz, 1, 0.2, band_hz=(400, 3000), drop=1.6, noise_share=0.15)


def _hat(seconds: float, gain: float) -> Drum:
    return Drum(seconds, gain, noise=0.7, metal=1, band_hz=(7000, 16000))


def _cymbal(seconds: float, lowest_hz: float) -> Drum:
    return Drum(seconds, 0.9, noise=1, metal=0.6, band_hz=(lowest_hz, 13000))


def _ride(seconds: float, ping_hz: float, ping: float) -> Drum:
    return Drum(seconds, 0.55, ping_hz, ping, 0.25, 1, band_hz=(4000, 11000))


def _knock(hz: float, seconds: float) -> Drum:
    return Drum(seconds, 1.0, hz, 1, 0.2, band_hz=(1500, 6000), drop=1.1, noise_share=0.15)


def _shaker(seconds: float, lowest_hz: float, strikes: int = 1) -> Drum:
    return Drum(seconds, 0.55, noise=1, band_hz=(lowest_hz, 3 * lowest_hz), strikes=strikes)


_KIT = {
    35: _kick(46),
    36: _kick(54),
    37: _knock(1650, 0.05),  # side stick
    38: _snare(185, (1200, 9000)),
    39: Drum(0.2, 1.4, noise=1, band_hz=(900, 3200), strikes=4),  # clap
    40: _snare(225, (2000, 11000)),
    41: _tom(82, 0.55),
    42: _hat(0.07, 0.75),  # closed
    43: _tom(98, 0.5),
    44: _hat(0.11, 0.55),  # pedal
    45: _tom(117, 0.46),
    46: _hat(0.5, 0.65),  # open
    47: _tom(139, 0.42),
    48: _tom(165, 0.38),
    49: _cymbal(1.9, 2600),  # crash
    50: _tom(196, 0.34),
    51: _ride(1.3, 3100, 0.35),
    52: _cymbal(1.2, 1600),  # china
    53: _ride(1.1, 2400, 1.2),  # its bell
    54: Drum(0.2, 0.7, noise=0.4, metal=1, band_hz=(5000, 12000), strikes=2),  # tambourine
    55: _cymbal(0.8, 4200),  # splash
    56: Drum(0.25, 0.9, 560, 1, 0, 0.6, band_hz=(700, 2600)),  # cowbell
    57: _cymbal(1.7, 3300),  # crash
    58: _shaker(0.7, 1700, 8),  # vibraslap
    59: _ride(1.4, 2800, 0.3),
    60: _knock(400, 0.14),  # bongos
    61: _knock(300, 0.17),
    62: _knock(340, 0.08),  # congas
    63: _knock(320, 0.24),
    64: _knock(215, 0.28),
    65: _snare(420, (2500, 7000)),  # timbales
    66: _snare(290, (1800, 6000)),
    67: _knock(900, 0.25),  # agogos
    68: _knock(660, 0.28),
    69: _shaker(0.12, 4500),  # cabasa
    70: _shaker(0.07, 5500),  # maracas
    71: _knock(2500, 0.15),  # whistles
    72: _knock(2100, 0.5),
    73: _shaker(0.1, 2200, 4),  # guiros
    74: _shaker(0.3, 2000, 12),
    75: _knock(2450, 0.07),  # claves
    76: _knock(1100, 0.07),  # wood blocks
    77: _knock(820, 0.08),
    78: _tom(520, 0.16),  # cuicas
    79: _tom(260, 0.3),
    80: _ride(0.15, 4700, 2),  # triangles
    81: _ride(1.1, 4700, 2),
    82: _shaker(0.1, 4000),
}
LONGEST_DRUM_SECONDS = max(drum.seconds for drum in _KIT.values())


def drum_for_key(note: int) -> Drum:
    """A key that the kit lacks gets the drum of the same name in octave 2."""
    return _KIT.get(note) or _KIT[36 + note % 12]
