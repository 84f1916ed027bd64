"""Suggests which option was meant, when the command is given one that does not exist."""

from __future__ import annotations

from collections.abc import Iterable

_SPEED = "To change the tempo, use --speed: 2 is twice as fast."
_TRANSPOSE = "To change the pitch, use --transpose: 12 is an octave up."
_LOOPS = "To repeat the song, use --loops: -1 is forever."
_INSTRUMENT = "To change the sound, use --wave, or on a MIDI synth --program."

# Words that people try for a thing that we call something else. Spelling would not find these.
_SYNONYMS = {
    **dict.fromkeys(("tempo", "bpm"), _SPEED),
    **dict.fromkeys(("pitch", "octave", "key"), _TRANSPOSE),
    **dict.fromkeys(("loop", "repeat"), _LOOPS),
    **dict.fromkeys(("instrument", "patch"), _INSTRUMENT),
    "debug": "To see what the command does, use --verbose.",
}

_LEAST_SIMILARITY = 0.7  # "prot" is this close to "port", and "memo" is not to "mono"


def unknown_option_message(flag: str, known_flags: Iterable[str]) -> str:
    """Say that there is no option `flag`, and which one may have been meant."""
    from difflib import get_close_matches  # only a mistake needs it

    problem = f"there is no option {flag}."
    word = flag.lstrip("-").lower()
    if word in _SYNONYMS:
        return f"{problem} {_SYNONYMS[word]}"
    words = {known.removeprefix("--") for known in known_flags if known.startswith("--")}
    completions = sorted(each for each in words if len(word) > 2 and each.startswith(word))
    similar = completions or get_close_matches(word, words, n=1, cutoff=_LEAST_SIMILARITY)
    if not similar:
        return problem
    return f"{problem} Did you mean {' or '.join(f'--{each}' for each in similar)}?"
