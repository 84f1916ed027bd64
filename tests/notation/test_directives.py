"""One rule for a bad value, and the manual's agreement with the tables of the code."""

from dataclasses import replace

import pytest

from ptttl_play import ParseError, dumps, parse, schedule
from ptttl_play.model.instrument import SETTINGS
from ptttl_play.notation.ptttl.directives import DIRECTIVES
from support.needs import ROOT

SONG = "x:d=4,o=5,b=90:\n//@ section a\nc,d;\n//@ section b\ne,f"
FORMAT = (ROOT / "docs" / "format.md").read_text("utf-8")
NUMERIC = {name: setting for name, setting in SETTINGS.items() if name != "wave"}

BAD = [
    ("loop 9", 10, "before the end at beat 4"),
    ("loop x", 10, "sections are a, b"),
    ("loop 1 2", 12, "//@ stay"),
    ("loop", 5, "expected a number or a section's name"),
    ("meter 0", 11, "from 0.25 to 256"),
    ("meter x", 11, "expected a number"),
    ("meter 6/7", 11, "expected a time signature"),
    ("meter 0/4", 11, "expected a time signature"),
    ("pickup 1/8", 12, "expected a number"),
    ("pickup 4", 12, "shorter than a bar of 4/4"),
    ("meter 3 4", 13, "nothing more"),
    ("mix loud", 5, "expected midi"),
    ("pattern beat", 5, "expected a name, an '=' and notes"),
    ("play twice", 5, "expected once"),
    ("order", 5, "expected a name"),
    ("section", 5, "expected a name"),
    ("stay a b a", 5, "the first and the last"),
    ("swing 5", 11, "from 10 to 90"),
    ("track x pan=1", 11, "a whole number"),
    ("track 2 pan=1", 11, "no track 2"),
    ("track 1 wave=organ", 13, "unknown wave"),
    ("track 1 name=", 13, "1 to 256 characters"),
    ("track 1 joins=1", 13, "an earlier track"),
    ("track 1 cc74=128", 13, "from 0 to 127"),
    *((f"track 1 {name}={each.range[1] + 1:.0f}", 13, name) for name, each in NUMERIC.items()),
]


def test_every_directive_has_a_bad_case():
    assert {text.split()[0] for text, _, _ in BAD} == set(DIRECTIVES)


@pytest.mark.parametrize(("directive", "column", "words"), BAD)
def test_a_bad_value_is_a_located_warning_and_in_strict_mode_an_error(directive, column, words):
    text = f"//@ {directive}\n{SONG}"
    song = parse(text)
    (warning,) = song.warnings
    assert (warning.line, warning.column) == (1, column)
    assert warning.message.endswith(": ignored") and words in warning.message + warning.hint
    assert replace(song, unknown_directives=()) == parse(SONG)
    assert f"//@ {directive}\n" in dumps(song, extended=True)
    with pytest.raises(ParseError) as caught:
        parse(text, strict=True)
    assert (1, column, warning.message.removesuffix(": ignored")) in [
        (each.line, each.column, each.message) for each in caught.value.diagnostics
    ]


@pytest.mark.parametrize(("good", "bad"), [("loop 1", "loop 9"), ("meter 3", "meter 0")])
def test_a_bad_directive_leaves_a_good_one_in_force(good, bad):
    expected = parse(f"//@ {good}\n{SONG}")
    for first, second in ((good, bad), (bad, good)):
        song = parse(f"//@ {first}\n//@ {second}\n{SONG}")
        assert replace(song, unknown_directives=()) == expected != parse(SONG)
        assert parse(dumps(song, extended=True)) == song


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("directive", ["loop 6", "stay 4 8"])
def test_an_ignored_directive_does_not_take_effect_in_a_longer_song(directive, extended):
    problems = []
    longer = schedule(parse(f"//@ {directive}\n//@ new 1\nx:d=4,o=5,b=90:c,d,e,f"), loops=2)
    text = dumps(longer, extended=extended, on_warning=problems.append)
    assert text.startswith(f"//@ new 1\n// {directive}\n")
    assert parse(text).loop_spans == parse("x:d=4,o=5,b=90:1c,1c,1c").loop_spans
    assert len(problems) == 1 and directive in problems[0]


@pytest.mark.parametrize("name", NUMERIC)
def test_a_setting_takes_both_ends_of_its_range_and_is_written_back(name):
    for value in NUMERIC[name].range:
        song = parse(f"//@ track 1 {name}={value}\nx:d=4,o=5,b=90:c,{name}={value},d")
        assert not song.warnings and getattr(song.tracks[0].instrument, name) in (value, (value,))
        assert parse(dumps(song, extended=True)) == song


def test_the_manual_has_every_directive_and_every_settings_range():
    assert [name for name in DIRECTIVES if f"`//@ {name}" not in FORMAT] == []
    rows = [line.split("|") for line in FORMAT.splitlines() if line.startswith("| `")]
    for name, setting in NUMERIC.items():
        (values,) = (row[2] for row in rows if f"`{name}`" in row[1])
        assert all(f"{limit:,}" in values for limit in setting.range), name
