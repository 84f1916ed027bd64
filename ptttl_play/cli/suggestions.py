"""Suggest what was meant, when a word on the command line is no option, file or song."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress

from ..loading.sources import similar_file
from ..model.errors import ParseError
from ..notation.report import NO_SONG
from ..sinks.registry import sink_for_file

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

_LEAST_SIMILARITY = 0.7  # "prot" is this close to "port", and "tempo" is not to "demo"


def unknown_option_message(flag: str, known_flags: Iterable[str], sink_names: Iterable[str]) -> str:
    """Say that there is no option `flag`, and which one may have been meant."""
    from difflib import get_close_matches  # only a mistake needs it

    problem = f"there is no option {flag}."
    word = flag.lstrip("-").lower()
    if word in _SYNONYMS:
        return f"{problem} {_SYNONYMS[word]}"
    if word in sink_names:
        return f"{problem} To use that sink, write --sink {word}."
    words = {known.removeprefix("--") for known in known_flags if known.startswith("--")}
    completions = sorted(each for each in words if len(word) > 2 and each.startswith(word))
    similar = completions or get_close_matches(word, words, n=1, cutoff=_LEAST_SIMILARITY)
    if not similar:
        return problem
    return f"{problem} Did you mean {' or '.join(f'--{each}' for each in similar)}?"


def missing_dash_message(words: list[str], known_flags: Iterable[str]) -> str | None:
    """Point out a long option that has only one dash, or return None if there is none.

    click would read `-loops` as `-l -o ops`, and complain of words that nobody typed.
    """
    long_flags = {flag for flag in known_flags if flag.startswith("--")}
    for word in words:
        flag = word.partition("=")[0]
        if f"-{flag}" in long_flags:
            return f"{flag} needs two dashes: write -{flag}"
    return None


def with_advice_on_source(error: Exception, word: str, is_one_of_several: bool) -> Exception:
    """Return the error of a source on the command line, or a more helpful one in its place."""
    if isinstance(error, FileNotFoundError) and is_one_of_several:
        with suppress(ValueError):  # no sink writes such a file
            sink_for_file(word)
            return OSError(error.errno, f"{error.strerror}. To write it, put -o before it.", word)
    is_stray_word = (
        isinstance(error, ParseError)
        and error.message.startswith(NO_SONG)
        and len(error.diagnostics) == 1  # any others point at notes that lack a header
        and "\n" not in word
        and not os.path.exists(word)
    )
    if not is_stray_word:
        return error
    if similar := similar_file(word):
        advice = f"Did you mean {similar!r}?"
    elif is_one_of_several:
        advice = "If it is part of a song, a name or a list, put the whole of that in quotes."
    else:
        advice = "A song looks like 'name:d=4,o=5,b=120:c,e,g', and --help lists the options."
    return ValueError(f"{word!r:.60} is neither a file nor a song. {advice}")
