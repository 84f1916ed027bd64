"""Define the sound of each drum in the General MIDI kit.

These are only the parameters. `synth/drums.py` turns them into samples. They are in the model
because a timeline needs to know how long a drum rings. To change one drum, edit its row in `_KEYS`.
To change a family, such as all toms, edit the function that makes it.
"""

from __future__ import annotations

from typing import NamedTuple

DRUM_CHANNEL = 10  # General MIDI's percussion channel, counted from 1

# The names that a song can use on a drum track, and their General MIDI notes.
DRUM_NAMES = {
    "kick": 36,
    "snare": 38,
    "rim": 37,
    "clap": 39,
    "hat": 42,
    "openhat": 46,
    "lowtom": 45,
    "midtom": 47,
    "hightom": 50,
    "crash": 49,
    "ride": 51,
}
DRUM_NAMES_BY_NOTE = {note: name for name, note in DRUM_NAMES.items()}
DRUM_PATTERN = "|".join(DRUM_NAMES)  # a regular expression for any of those names

KICKS = (35, 36)
OPEN_HI_HAT = 46
CLOSED_HI_HATS = (42, 44)  # struck with a stick, and closed with the pedal

_C2 = 36  # the MIDI note number at which octave 2 begins
_KEYS_IN_TEXT = range(35, 83)  # stored songs rely on `c6` being a kick


class Drum(NamedTuple):
    """The parameters of one drum: a mix of a tone, noise and metal, which all die away.

    The tone is a sine wave whose pitch falls at first, as that of a drum skin does. The metal is a
    cluster of inharmonic partials, as in a cymbal.

    Attributes:
        seconds: How long the drum rings.
        gain: Its loudness at the start, relative to an ordinary note.
        tone_hz: The frequency at which the tone settles.
        tone: The weight of the tone in the mix.
        noise: The weight of the noise.
        metal: The weight of the metal.
        band_hz: The lower and upper edge of the frequency band of the noise and the metal.
        start_ratio: The tone's starting frequency, as a multiple of `tone_hz`.
        noise_fraction: The fraction of `seconds` for which the noise and the metal last.
        strikes: The number of hits in quick succession. A clap, for example, has several.
    """

    seconds: float
    gain: float
    tone_hz: float = 0
    tone: float = 0
    noise: float = 0
    metal: float = 0
    band_hz: tuple[float, float] = (1000, 8000)
    start_ratio: float = 1
    noise_fraction: float = 1
    strikes: int = 1


def _kick(tone_hz: float) -> Drum:
    return Drum(
        seconds=0.34,
        gain=2.2,
        tone_hz=tone_hz,
        tone=1,
        noise=0.12,
        band_hz=(800, 4000),
        start_ratio=3,
        noise_fraction=0.06,
    )


def _snare(tone_hz: float, band_hz: tuple[float, float]) -> Drum:
    return Drum(
        seconds=0.24, gain=1.6, tone_hz=tone_hz, tone=0.8, noise=1, band_hz=band_hz, start_ratio=1.5
    )


def _tom(seconds: float, tone_hz: float) -> Drum:
    return Drum(
        seconds=seconds,
        gain=1.6,
        tone_hz=tone_hz,
        tone=1,
        noise=0.2,
        band_hz=(400, 3000),
        start_ratio=1.6,
        noise_fraction=0.15,
    )


def _hi_hat(seconds: float, gain: float) -> Drum:
    return Drum(seconds=seconds, gain=gain, noise=0.7, metal=1, band_hz=(7000, 16000))


def _cymbal(seconds: float, lowest_hz: float) -> Drum:
    return Drum(seconds=seconds, gain=0.9, noise=1, metal=0.6, band_hz=(lowest_hz, 13000))


def _ride(seconds: float, tone_hz: float, tone: float) -> Drum:
    """Make a metallic sound with a clear ping in it."""
    return Drum(
        seconds=seconds,
        gain=0.55,
        tone_hz=tone_hz,
        tone=tone,
        noise=0.25,
        metal=1,
        band_hz=(4000, 11000),
    )


def _knock(seconds: float, tone_hz: float) -> Drum:
    """Make a nearly steady tone with a click at its start, like a wood block or a bongo."""
    return Drum(
        seconds=seconds,
        gain=1.0,
        tone_hz=tone_hz,
        tone=1,
        noise=0.2,
        band_hz=(1500, 6000),
        start_ratio=1.1,
        noise_fraction=0.15,
    )


def _shaker(seconds: float, lowest_hz: float, strikes: int = 1) -> Drum:
    band_hz = (lowest_hz, 3 * lowest_hz)
    return Drum(seconds=seconds, gain=0.55, noise=1, band_hz=band_hz, strikes=strikes)


def _bells(seconds: float, strikes: int) -> Drum:
    band_hz = (4000, 10000)
    return Drum(seconds=seconds, gain=0.45, noise=0.1, metal=1, band_hz=band_hz, strikes=strikes)


_CLAP = Drum(seconds=0.2, gain=1.4, noise=1, band_hz=(900, 3200), strikes=4)
_TAMBOURINE = Drum(seconds=0.2, gain=0.7, noise=0.4, metal=1, band_hz=(5000, 12000), strikes=2)
_COWBELL = Drum(seconds=0.25, gain=0.9, tone_hz=560, tone=1, metal=0.6, band_hz=(700, 2600))

# Each drum's MIDI note, title and sound. Those below 35 and above 81 were added by General MIDI 2.
_KEYS = (
    (27, "high Q", Drum(seconds=0.08, gain=1.0, tone_hz=260, tone=1, start_ratio=12)),
    (28, "slap", Drum(seconds=0.09, gain=1.0, noise=1, band_hz=(1200, 6000))),
    (29, "scratch push", _shaker(seconds=0.14, lowest_hz=700, strikes=6)),
    (30, "scratch pull", _shaker(seconds=0.16, lowest_hz=450, strikes=8)),
    (31, "sticks", _knock(seconds=0.04, tone_hz=2100)),
    (32, "square click", _knock(seconds=0.02, tone_hz=1300)),
    (33, "metronome click", _knock(seconds=0.04, tone_hz=1500)),
    (34, "metronome bell", _ride(seconds=0.45, tone_hz=2050, tone=3)),
    (35, "acoustic bass drum", _kick(tone_hz=46)),
    (36, "bass drum", _kick(tone_hz=54)),
    (37, "side stick", _knock(seconds=0.05, tone_hz=1650)),
    (38, "acoustic snare", _snare(tone_hz=185, band_hz=(1200, 9000))),
    (39, "hand clap", _CLAP),
    (40, "electric snare", _snare(tone_hz=225, band_hz=(2000, 11000))),
    (41, "low floor tom", _tom(seconds=0.55, tone_hz=82)),
    (42, "closed hi-hat", _hi_hat(seconds=0.07, gain=0.75)),
    (43, "high floor tom", _tom(seconds=0.5, tone_hz=98)),
    (44, "pedal hi-hat", _hi_hat(seconds=0.11, gain=0.55)),
    (45, "low tom", _tom(seconds=0.46, tone_hz=117)),
    (46, "open hi-hat", _hi_hat(seconds=0.5, gain=0.65)),
    (47, "low-mid tom", _tom(seconds=0.42, tone_hz=139)),
    (48, "high-mid tom", _tom(seconds=0.38, tone_hz=165)),
    (49, "crash cymbal 1", _cymbal(seconds=1.9, lowest_hz=2600)),
    (50, "high tom", _tom(seconds=0.34, tone_hz=196)),
    (51, "ride cymbal 1", _ride(seconds=1.3, tone_hz=3100, tone=0.35)),
    (52, "china cymbal", _cymbal(seconds=1.2, lowest_hz=1600)),
    (53, "ride bell", _ride(seconds=1.1, tone_hz=2400, tone=1.2)),
    (54, "tambourine", _TAMBOURINE),
    (55, "splash cymbal", _cymbal(seconds=0.8, lowest_hz=4200)),
    (56, "cowbell", _COWBELL),
    (57, "crash cymbal 2", _cymbal(seconds=1.7, lowest_hz=3300)),
    (58, "vibraslap", _shaker(seconds=0.7, lowest_hz=1700, strikes=8)),
    (59, "ride cymbal 2", _ride(seconds=1.4, tone_hz=2800, tone=0.3)),
    (60, "high bongo", _knock(seconds=0.14, tone_hz=400)),
    (61, "low bongo", _knock(seconds=0.17, tone_hz=300)),
    (62, "muted high conga", _knock(seconds=0.08, tone_hz=340)),
    (63, "open high conga", _knock(seconds=0.24, tone_hz=320)),
    (64, "low conga", _knock(seconds=0.28, tone_hz=215)),
    (65, "high timbale", _snare(tone_hz=420, band_hz=(2500, 7000))),
    (66, "low timbale", _snare(tone_hz=290, band_hz=(1800, 6000))),
    (67, "high agogo", _knock(seconds=0.25, tone_hz=900)),
    (68, "low agogo", _knock(seconds=0.28, tone_hz=660)),
    (69, "cabasa", _shaker(seconds=0.12, lowest_hz=4500)),
    (70, "maracas", _shaker(seconds=0.07, lowest_hz=5500)),
    (71, "short whistle", _knock(seconds=0.15, tone_hz=2500)),
    (72, "long whistle", _knock(seconds=0.5, tone_hz=2100)),
    (73, "short guiro", _shaker(seconds=0.1, lowest_hz=2200, strikes=4)),
    (74, "long guiro", _shaker(seconds=0.3, lowest_hz=2000, strikes=12)),
    (75, "claves", _knock(seconds=0.07, tone_hz=2450)),
    (76, "high wood block", _knock(seconds=0.07, tone_hz=1100)),
    (77, "low wood block", _knock(seconds=0.08, tone_hz=820)),
    (78, "muted cuica", _tom(seconds=0.16, tone_hz=520)),
    (79, "open cuica", _tom(seconds=0.3, tone_hz=260)),
    (80, "muted triangle", _ride(seconds=0.15, tone_hz=4700, tone=2)),
    (81, "open triangle", _ride(seconds=1.1, tone_hz=4700, tone=2)),
    (82, "shaker", _shaker(seconds=0.1, lowest_hz=4000)),
    (83, "jingle bell", _bells(seconds=0.5, strikes=5)),
    (84, "bell tree", _bells(seconds=1.5, strikes=16)),
    (85, "castanets", _knock(seconds=0.08, tone_hz=2200)._replace(strikes=2, noise_fraction=1)),
    (86, "muted surdo", _tom(seconds=0.16, tone_hz=76)),
    (87, "open surdo", _tom(seconds=0.7, tone_hz=64)),
)
KIT = {key: drum for key, _, drum in _KEYS}
KIT_TITLES = {key: title for key, title, _ in _KEYS}
LONGEST_DRUM_SECONDS = max(drum.seconds for drum in KIT.values())


def kit_key(note: int, midi_mix: bool) -> int:
    """Return the key of `KIT` that a MIDI note number plays.

    A note outside the kit counts as the note of the same name in octave 2, so `c7` is a kick.
    Only a song with `midi_mix` has the keys at the two ends of the kit.
    """
    return note if note in (KIT if midi_mix else _KEYS_IN_TEXT) else _C2 + note % 12
