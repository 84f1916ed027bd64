"""Look up a General MIDI program, which is one of a synth's sounds, by its name."""

from __future__ import annotations

import re

# General MIDI's names, in order from program 1. Each family of eight begins on a new line.
_NAMES = """
    acoustic_grand_piano bright_acoustic_piano electric_grand_piano honky_tonk_piano
        electric_piano_1 electric_piano_2 harpsichord clavi
    celesta glockenspiel music_box vibraphone marimba xylophone tubular_bells dulcimer
    drawbar_organ percussive_organ rock_organ church_organ reed_organ accordion harmonica
        tango_accordion
    acoustic_guitar_nylon acoustic_guitar_steel electric_guitar_jazz electric_guitar_clean
        electric_guitar_muted overdriven_guitar distortion_guitar guitar_harmonics
    acoustic_bass electric_bass_finger electric_bass_pick fretless_bass slap_bass_1 slap_bass_2
        synth_bass_1 synth_bass_2
    violin viola cello contrabass tremolo_strings pizzicato_strings orchestral_harp timpani
    string_ensemble_1 string_ensemble_2 synth_strings_1 synth_strings_2 choir_aahs voice_oohs
        synth_voice orchestra_hit
    trumpet trombone tuba muted_trumpet french_horn brass_section synth_brass_1 synth_brass_2
    soprano_sax alto_sax tenor_sax baritone_sax oboe english_horn bassoon clarinet
    piccolo flute recorder pan_flute blown_bottle shakuhachi whistle ocarina
    lead_1_square lead_2_sawtooth lead_3_calliope lead_4_chiff lead_5_charang lead_6_voice
        lead_7_fifths lead_8_bass_lead
    pad_1_new_age pad_2_warm pad_3_polysynth pad_4_choir pad_5_bowed pad_6_metallic pad_7_halo
        pad_8_sweep
    fx_1_rain fx_2_soundtrack fx_3_crystal fx_4_atmosphere fx_5_brightness fx_6_goblins
        fx_7_echoes fx_8_sci_fi
    sitar banjo shamisen koto kalimba bag_pipe fiddle shanai
    tinkle_bell agogo steel_drums woodblock taiko_drum melodic_tom synth_drum reverse_cymbal
    guitar_fret_noise breath_noise seashore bird_tweet telephone_ring helicopter applause gunshot
""".split()  # noqa: SIM905

_MOST_HINTS = 5
_MAX_NAME_CHARS = 40  # a longer text is no name, and would be slow to compare

# Matches the " ", " (" and ")" of "acoustic guitar (nylon)", and nothing in "flute".
_PUNCTUATION = re.compile(r"[\W_]+")


def _letters_and_digits(name: str) -> str:
    return _PUNCTUATION.sub("", name).lower()


_NUMBERS = {_letters_and_digits(name): number for number, name in enumerate(_NAMES, 1)}


def program_number(name: str) -> int:
    """Return the number, from 1, of the program with this name. Case and punctuation are ignored.

    Raises:
        ValueError: No program has this name. The message lists the nearest names.
    """
    wanted = _letters_and_digits(name[:_MAX_NAME_CHARS])
    if wanted in _NUMBERS:
        return _NUMBERS[wanted]
    nearest = ", ".join(_nearest_names(name[:_MAX_NAME_CHARS]))
    hint = f"the nearest are {nearest}" if nearest else "give 1 to 128, or a name such as flute"
    raise ValueError(f"General MIDI has no program {name!r:.40}: {hint}")


def _nearest_names(wanted: str) -> list[str]:
    """Return the names that have all the words of `wanted`, or else those spelled most like it."""
    from difflib import get_close_matches  # slow to import

    words = _PUNCTUATION.split(wanted.lower())
    found = [name for name in _NUMBERS if all(word in name for word in words)]
    found = found or get_close_matches("".join(words), _NUMBERS)
    return [_NAMES[_NUMBERS[name] - 1] for name in found[:_MOST_HINTS]]
