"""A mistake on the command line gets its exit status, and a message that says what to do."""

import re

import pytest

SONG = "tune:d=4,o=4,b=240:av,p"
MANY = "one::c\ntwo::z\nThree Blind::e\nthree more::g\n"


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--sink", "speaker", SONG], 2, "no sink is named"),
        (["-o", "a.xyz", SONG], 2, ".wav"),
        (["--speed", "nan", SONG], 2, "speed must be"),
        (["-w", "organ", SONG], 2, "sawtooth"),
        (["--channel", "17", SONG], 2, "1 to 16"),
        (["--sample-rate", "8000", SONG], 2, "option of the sink"),
        (["--sample-rate", "8", "-o", "a.wav", SONG], 2, "sample"),
        (["--sink", "midi", "-o", "a.wav", SONG], 2, "no file"),
        (["-o", "a.wav", SONG, SONG], 2, "--song"),
        (["-o", "a.wav", "--loops", "-1", SONG], 2, "live"),
        (["--watch", SONG], 2, "a file"),
        (["--sink", "wav", "-o", "y.mp3", SONG], 2, "y.mp3 is not"),
        (["--sink", "pygame", "--follow", "1", SONG], 2, "option of the sink midi"),
        (["--device", "esphome", "-o", "a.wav", SONG], 2, "option of the sink"),
        (["--device", "toaster", SONG], 2, "esphome"),
        (["--check", "--device", "toaster", SONG], 2, "esphome"),
        (["--nonsense"], 2, "there is no option --nonsense.\n"),
        (["--tempo", "140", SONG], 2, "use --speed"),
        (["--midi", SONG], 2, "write --sink midi"),
        (["-loops", "2", SONG], 2, "-loops needs two dashes: write --loops"),
        (["8c,d,e,4g"], 1, "these notes belong to no song"),
        (["help"], 1, "'help' is neither a file nor a song. A song looks like"),
        (
            ["--sink", "json", "--wave", "sine,", "square", SONG],
            1,
            "'square' is neither a file nor a",
        ),
        (["--check", SONG, "new.wav"], 1, "To write it, put -o before it"),
        (["--prot", "1", SONG], 2, "Did you mean --port?"),
        (["--list"], 2, "Did you mean --list-ports or --list-sinks?"),
        (["--program", "1.5", SONG], 2, "or a name, or one for each track as in flute,34"),
        (["--pan", "0,left", SONG], 2, "from -1 (left) to 1 (right)"),
        (["--speed", "fast", SONG], 2, "expected a number, such as 1 or 0.5, not 'fast'"),
        (["--latency", "5ms", SONG], 2, "expected a number"),
        (["--sample-rate", "high", SONG, "-o", "a.wav"], 2, "expected a whole number"),
        (["--bend-range", "wide", SONG], 2, "whole semitones, or auto"),
        (["--loops", "forever", SONG], 2, "-1 for forever"),
        (["--loops", "-2", SONG], 2, "-1 for forever"),
        (["--track", "2", SONG], 1, "'tune': there is no track '2': choose from its tracks 1"),
        (["gone.rtttl"], 1, "gone.rtttl: No such file (check the name and the folder)"),
        ([], 1, "empty"),
        (["--song", "three", MANY], 1, "several songs match"),
        (["-o", "no/a.wav", SONG], 1, "no/a.wav: No such file"),
        (["-o", "a.rtttl", "x:wave=drums:kick|hat"], 1, "--track"),
    ],
)
def test_mistakes(run, tmp_path, arguments, status, words):
    done = run(*arguments)
    assert done.returncode == status and words in done.stderr
    assert not re.search("Traceback|invalid literal|could not convert|--demo", done.stderr)
    assert not list(tmp_path.iterdir())
