"""What `--help` shows, and what it leaves out."""

import re
from collections import Counter

import pytest

from ptttl_play import FileSink, Option, parse
from ptttl_play.cli import options
from ptttl_play.cli.command import run

FLAGS_OF_PTTTLS_TOOLS = {"-f", "--output-file", "--output-filename", "--wave-type"}


@pytest.fixture
def show_help(capfd, monkeypatch):
    """Gives a function that returns the help, as a wide terminal would get it."""
    monkeypatch.setenv("COLUMNS", "200")

    def show_help():
        assert run(["--help"]) == 0
        return capfd.readouterr().out

    return show_help


def sections(text):
    """Map each heading to the lines below it."""
    return dict(re.findall(r"^(\S.*):\n((?:  .*\n)+)", text, re.M))


def listed_flags(text):
    rows = re.findall(r"^  (-[-\w]+(?:, -[-\w]+)*)", text, re.M)
    return [flag for row in rows for flag in row.split(", ")]


def test_the_help_fits_in_80_columns(show_help):
    assert max(map(len, show_help().splitlines())) <= 80


def test_each_option_is_listed_once(show_help):
    text = show_help()
    expected = set(options.all_flags()) - FLAGS_OF_PTTTLS_TOOLS
    assert Counter(listed_flags(text)) == dict.fromkeys(expected, 1)
    assert "--channel" in listed_flags(sections(text)["Sinks mid, midi"])
    assert "--port" in listed_flags(sections(text)["Sink midi"])


def test_the_options_of_other_packages_are_grouped_too(show_help, monkeypatch):
    sinks = options.all_sinks()

    class Csv(FileSink):
        options = (
            Option("--separator", "Between columns.", str, "TEXT"),
            Option("--header", "Name the columns."),
            *sinks["ptttl"].options,
        )

    class Tsv(FileSink):
        options = (
            Option("--separator", "Between columns.", lambda text: text[0], "TEXT"),
            Option("--header", "A first line.", str, "TEXT"),  # the same flag, for another purpose
        )

    monkeypatch.setattr(options, "all_sinks", lambda: sinks | {"csv": Csv, "tsv": Tsv})
    found = sections(show_help())
    assert listed_flags(found["Sinks csv, tsv"]) == ["--separator"]
    assert listed_flags(found["Sinks ptttl, csv"]) == ["--extended"]
    assert "Sink ptttl" not in found
    assert found["Sink csv"].split() == ["--header", "Name", "the", "columns."]
    assert found["Sink tsv"].split() == ["--header", "TEXT", "A", "first", "line."]


@pytest.mark.parametrize("output_flag", ["-f", "--output-file", "--output-filename"])
def test_the_flags_of_ptttls_tools_work_but_are_not_shown(show_help, tmp_path, output_flag):
    assert FLAGS_OF_PTTTLS_TOOLS.isdisjoint(re.findall(r"[-\w]+", show_help()))
    ours, theirs = tmp_path / "ours.wav", tmp_path / "theirs.wav"
    assert run(["x:b=600:c", "--wave", "sine", "--output", str(ours)]) == 0
    assert run(["x:b=600:c", "--wave-type", "sine", output_flag, str(theirs)]) == 0
    assert theirs.read_bytes() == ours.read_bytes()


@pytest.mark.parametrize(
    ("heading", "strict"), [("Notation", True), ("Notation that only ptttl-play reads", False)]
)
def test_the_examples_of_the_notation_parse(show_help, heading, strict):
    examples = re.findall(r"^  (\S.*?)  ", sections(show_help())[heading], re.M)
    assert len(examples) >= 5
    for example in examples:
        if example.startswith("//@"):
            song = f"{example}\nx:d=4,o=5,b=120:c"
        else:
            song = example if ":" in example else f"x:d=4,o=5,b=120:{example}"
        assert not parse(song, strict=strict).warnings, example
