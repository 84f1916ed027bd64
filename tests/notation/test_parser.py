import codecs
import dataclasses
import io
import logging

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ptttl_play import Instrument, ParseError, load, load_all, parse, schedule
from ptttl_play.model.drums import DRUM_NAMES
from support.needs import python
from support.songs import played, songs


def notes(text, **options):
    return [(note.note, note.beats) for note in parse(text, **options).tracks[0]]


@pytest.mark.parametrize(
    ("text", "dialect", "bpm", "first"),
    [
        ("x::c", "rtttl", 63, (84, 1)),
        ("x::c|e", "ptttl", 123, (60, 0.5)),
        ("x::cv", "ptttl", 123, (60, 0.5)),
        ("// a comment: with colons: two\nx::c", "ptttl", 123, (60, 0.5)),
        ("# old: style\n! older\nx::c", "ptttl", 123, (60, 0.5)),
        ("b=90; c,e; g;", "pttl", 90, (60, 0.5)),
    ],
)
def test_each_dialect_has_its_defaults(text, dialect, bpm, first):
    song = parse(text)
    assert (song.dialect, song.bpm, notes(text)[0]) == (dialect, bpm, first)


@pytest.fixture
def logged(caplog):
    """A function that returns the lines that the parser has logged."""
    name = "ptttl_play.notation.ptttl.parser"
    caplog.set_level(logging.INFO, name)
    return lambda: [record.getMessage() for record in caplog.records if record.name == name]


@pytest.mark.parametrize(
    ("text", "dialect", "reason"),
    [
        (
            "x:d=4,o=5,b=90:c",
            "rtttl",
            "it has nothing that marks it as PTTTL;",
        ),
        ("x::c,volume=1,d", "rtttl", "it has nothing that marks it as PTTTL"),
        ("x:wave=sine:c", "rtttl", "it has nothing that marks it as PTTTL"),
        ("x::c|e", "ptttl", "it has more than one track ('|')"),
        ("x::c,wave=sine,d;e", "ptttl", "it has a block (';')"),
        ("x::CV", "ptttl", "it has a vibrato ('v')"),
        ("x:F=5:c", "ptttl", "it has a vibrato setting ('f')"),
        ("x::c~,c", "ptttl", "it has a tie ('~')"),
        ("x::c>e", "ptttl", "it has a slide ('>')"),
        ("x::c@50", "ptttl", "it has a level ('@')"),
        ("x::[c]2", "ptttl", "it has a repeat ('[')"),
        ("x::%250c", "ptttl", "it has a length in ticks ('%')"),
        ("x::c^5", "ptttl", "it has a pitch in cents ('^')"),
        ("x::c // one | two", "ptttl", "it has a comment"),
        ("//@ meter 3\nx::c", "ptttl", "it has a directive ('//@')"),
        ("b=90; c,e; g;", "pttl", "its settings end in ';'"),
    ],
)
def test_the_log_says_why_the_dialect_was_chosen(logged, text, dialect, reason):
    assert parse(text).dialect == dialect
    (line,) = logged()
    assert f"is read as {dialect}, because {reason}" in line


def test_the_log_names_the_song_and_its_defaults(logged, tmp_path):
    path = tmp_path / "tune.ptttl"
    path.write_text("y::c")
    parse("x::c", dialect="rtttl")
    load(path)
    assert logged() == [
        "song 'x' is read as rtttl, because that dialect was asked for; "
        "the defaults are d=4, o=6 and b=63",
        "song 'y' is read as ptttl, because its file's name ends in .ptttl; "
        "the defaults are d=8, o=4 and b=123",
    ]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x:d=4,o=5:c,d - by Sam", ["x"]),  # it fails as a whole, and is then found by the search
        ("# bell\nx:b=100:e,c", ["x"]),  # it is also parsed as RTTTL, to compare the defaults
        ('play("x:d=4,o=5:c,d")  # loud', ["x"]),
        ("x:d=4,o=5:c\nbad:d=4,o=5:c,8z,e\ny:d=4,o=5:c|e", ["x", "y"]),
    ],
)
def test_only_the_songs_that_are_returned_are_logged(logged, text, names):
    assert [song.name for song in load_all(io.StringIO(text))] == names
    assert [line.split("'")[1] for line in logged()] == names


@pytest.mark.parametrize("text", ["x::c,8z", "a::c\nb::d", "//@ order a\nx::c"])
def test_a_failed_parse_logs_no_song(logged, text):
    with pytest.raises(ParseError):
        parse(text)
    assert logged() == []


def test_pitches():
    found = notes("x:o=4:a,h,BB,cb5,b#4,e#,c0,b8,p")
    assert [note for note, _ in found] == [69, 71, 70, 71, 72, 65, 12, 119, None]


def test_blocks_are_not_barriers_and_slots_are():
    blocks = played("x:d=4,b=60:c,d|e;f|g;|a;b")
    assert [(n[0], n[1]) for n in blocks] == [
        (0, 0),
        (1, 0),
        (0, 1),
        (1, 1),
        (0, 2),
        (1, 2),
        (0, 3),
    ]
    assert [n[1] for n in played("d=4,b=60;c,2e;g,8a;c;")] == [0, 0, 2, 2, 3]


def test_vibrato():
    track = parse("x:f=5,v=3:cv,cv10,cv6.5-0.5,cv0,cv4-0,c").tracks[0]
    assert [note.vibrato for note in track] == [(5, 3), (10, 3), (6.5, 0.5), None, None, None]


@pytest.mark.parametrize(
    ("odd", "clean", "warnings"),
    [
        ("x::8c.5,8.c5", "x::8c5.,8c5.", 0),
        ("x::8#c5,c5#", "x::8c#5,c#5", 0),
        ("x::c,d,", "x::c,d", 0),
        ("x::c,,d", "x::c,d", 1),
        ("x: d = 8 ,\to=5:1 6 c#\n 5, d\n", "x:d=8,o=5:16c#5,d", 0),
        ("x:B=100BPM,O=5:c", "x:o=5,b=100:c", 0),
        ("x:b100,d8:c", "x:d=8,b=100:c", 0),
        ("x:q=3,b=90:c", "x:b=90:c", 1),
        ("x:track=5,b=90:c", "x:b=90:c", 1),
        ("x::c,d,16", "x::c,d", 1),
        ("x:o=5:c,o=6,c,d=8,c", "x::c5,c6,8c6", 0),
        ("x:b=60:c,b=120,c", "x:b=60:c,8c", 0),
        ("x:b=60:64c,128c", "x:b=240:16c,32c", 0),
        ("x:b=60:3c,6c", "x:b=90:2c,4c", 2),
        ("x:b=60,s=s:c,SN,c", "x:b=60:8c,8p,c", 0),
        ('"x::c,d"', "x::c,d", 0),
        ("x::c♯,\xa0e♭", "x::c#,eb", 0),
        ("d=4,o=5,b=90:c,d", "x:d=4,o=5,b=90:c,d", 0),
        ("x:d=0:8c,4d", "x::8c,4d", 1),
        ("x:b=60:5c,10d", "x:b=75:4c,8d", 2),
        ("x:s=4:c,d", "x::c,d", 1),
        ("x::c,a b", "x::c,ab", 1),
        ("x:volume=15:c", "x::c", 1),
    ],
)
def test_what_people_write(odd, clean, warnings):
    assert played(parse(odd)) == played(parse(clean))
    assert len(parse(odd).warnings) == warnings
    assert parse(clean, strict=True).warnings == ()
    with pytest.raises(ParseError):
        parse(odd, strict=True)


@pytest.mark.parametrize(
    ("written", "name"),
    [("#1 Hit", "#1 Hit"), ("Left/Right", "Left/Right"), ("Title: ", "Title:"), ("", "")],
)
def test_names(written, name):
    song = parse(f"{written}:d=4,o=5,b=90:c,d")
    assert (song.name, song.dialect, len(song.tracks[0])) == (name, "rtttl", 2)


def test_odd_lengths_and_two_dots_are_exact():
    assert notes("x:d=4:c..,8.d") == [(84, 1.75), (86, 0.75)]
    assert parse("x::" + "7c," * 6 + "7c").ticks == 4 * 1920


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("# bell\nx:b=100:e,c", True),
        ("x:d=4,o=5:e // fast", True),
        ("# bell\nx:b=100:4e5,4c5", False),
        ("# bell\nx:b=100:e|c", False),
        ("//@ meter 0.5\nx:b=100:e", True),
        ("x:d=4,b=120:c@90,e", True),
        ("x:o=5,b=120:4cv,e", True),
        ("x:d=4,o=5:c;e", True),
        ("x:b=120:4c5@90,8e#.6,o=5,2g", False),
        ("x:d=8,b=120,wave=drums:kick,hat", False),
    ],
)
def test_whatever_changes_a_default_in_use_warns(text, warns):
    assert ["makes the ringtone PTTTL" in w.message for w in parse(text).warnings] == [True] * warns


def test_style_and_repeats():
    assert [n.legato for n in schedule("x:s=c:c,s=n,c").notes] == [True, False]
    assert [parse(f"x:l={n}:c").loops for n in (0, 3, 15)] == [0, 3, -1]


@pytest.mark.parametrize(
    ("body", "options", "note", "warned"),
    [
        ("a_,c,c,c,c,c,c,c", {}, 94, "sharp"),
        ("a_,c", {}, 92, "flat"),
        ("a_,c#,c,c,c,c,c,c", {}, 92, "flat"),
        ("a_,e_,c,c,c,c,c,c", {}, 92, "flat"),
        ("a_,c", {"underscore": "sharp"}, 94, None),
        ("a_,c,c,c,c,c,c,c", {"underscore": "flat"}, 92, None),
        ("a_,c,c,c,c,c,c,c", {"strict": True}, 92, None),
    ],
)
def test_the_underscore(body, options, note, warned):
    song = parse(f"x::{body}", **options)
    assert song.tracks[0].notes[0].note == note
    said = [f"read as {warned}" in w.message and "--underscore" in w.message for w in song.warnings]
    assert said == [True] * bool(warned)


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        ("x::c,8g28e6", 1, 9, "','"),
        ("x::c,181p", 1, 6, "length"),
        ("x:b=Slow:c", 1, 5, "tempo"),
        ("x:b=10001:c", 1, 5, "10,000"),
        ("x:d=0:8c,d", 1, 5, "length"),
        ("x:\r\nb=90:\r\n c,\tz", 3, 5, "note letter"),
        ("x::c9", 1, 5, "octave"),
        ("x::cv70000", 1, 6, "65,535"),
        ("x::c|d;e;f|g", 1, 9, "1 track"),
        ("x:d=4,o=5 c,d", 1, 10, "expected ':'"),
        ("x::c,d',e,f", 1, 7, "','"),
        ("x::c,a g", 1, 8, "','"),
        ("x:\nd=4:\nc,d |\nfoo bar ;\ne|f", 4, 2, "','"),
        ("x::", 1, 4, "no notes"),
        ("a::c\nb::d", 2, 1, "2 songs"),
        ("n" * 257 + "::c", 1, 1, "256 characters"),
        ("x::" + "c|" * 256 + "c", 1, 515, "256 tracks"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_have_a_place_and_a_cause(text, line, column, cause):
    with pytest.raises(ParseError) as caught:
        parse(text)
    assert (caught.value.line, caught.value.column) == (line, column)
    assert cause in caught.value.message


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x:d=4,d=8:c", "a second 'd': the last one is used"),
        ("x:pan=default,wave=default:c", "'default' among the song's settings: ignored"),
        ("x:d=4,o=5,b=90:c@50~,c@20", "one level and one vibrato: the first is used"),
        ("//@ track 3 pan=1\nx::c|e", "the song has no track 3: ignored"),
        ("//@ track 1 joins=1\nx::c|e", "joins must be the number of an earlier track, not 1"),
    ],
)
def test_a_warning_says_what_was_done(text, said):
    (warning,) = parse(text).warnings
    assert said in warning.message


def test_a_length_without_a_letter_gets_a_hint():
    with pytest.raises(ParseError, match="add the letter, or remove the comma after it"):
        parse("x::c,8,d")


def test_strict_mode_names_what_it_refuses():
    with pytest.raises(ParseError, match="a pitch in cents is not allowed in strict mode"):
        parse("x::c^5", strict=True)


def test_a_diagnostic_points_into_a_long_line():
    with pytest.raises(ParseError) as caught:
        parse("x::" + "8c," * 100 + "8g8e," + "8c," * 100 + "z")
    head, excerpt, caret, hint = str(caught.value).split("\n")
    assert head.startswith("<song>:1:307: error: expected ','")
    assert len(excerpt) < 90 and excerpt[caret.index("^")] == "e"
    assert "comma" in hint and len(caught.value.diagnostics) == 2


def test_directives():
    song = parse(
        "//@ loop 1.5\n//@ meter 3\n//@ swing 2\n"
        '//@ track 2 name="low end" wave=pulse25 pan=-0.3 attack=5 program=81\nx:d=4:c,d|e'
    )
    assert (song.loop_tick, song.meter, song.tracks[1].name) == (2880, 3, "low end")
    assert song.tracks[1].instrument == Instrument("pulse25", pan=-0.3, attack=5, program=81)
    assert [(w.line, "swing" in w.message) for w in song.warnings] == [(3, True), (5, False)]
    assert schedule(song, wave={"low end": "sine"}).instruments[1].wave == "sine"
    with pytest.raises(dataclasses.FrozenInstanceError):
        song.bpm = 1


@pytest.mark.parametrize(
    "text",
    ["Café:d=4,o=5,b=90:c,8e\n", "// é\nCafé:\nb=90:\nc, dv |\ne, f\n", "# é\nb=90;\nc,e;\ng;\n"],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("last", ["", "\x1a", "\0"])
@pytest.mark.portability
def test_however_it_was_saved(text, ending, encoding, last):
    assert parse(codecs.encode(text.replace("\n", ending) + last, encoding)) == parse(text)


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b" \n", "empty"),
        (b"RIFF\x24\0\0\0WAVEfmt ", "audio/wav"),
        (rb"{\rtf1\ansi\cf0 x::c,e}", "RTF"),
        (b"\n<!DOCTYPE html><p>Not found</p>", "HTML"),
        (b"\x7fELF\2\1\1\0\0\0\0\0\0\0\0\0\3", "x-elf"),
        (b"\1\2\3\4x::c\5", "binary"),
        (b"tune:d=4,o=5,b=90:" + b"c,d," * 200 + b"\0e", "binary"),
    ],
)
def test_a_wrong_kind_of_file_is_named(data, kind):
    with pytest.raises(ParseError, match=kind):
        parse(data)


@pytest.mark.slow
def test_limits():
    with pytest.raises(ParseError, match="16 MiB"):
        parse(b"x::c" + b" " * (16 << 20))
    with pytest.raises(ParseError, match="1,000,000 notes"):
        parse("x::" + "c," * 1_000_000 + "c")
    assert len(parse("x::" + "c," * 999_999 + "c").tracks[0]) == 1_000_000


PIECES = [
    *':,|;=#_./!\n\r -\0"abcdhpvosl01489',
    "//@ loop ",
    "//@ track 1 ",
    "wave=",
    *"[]~>@%^'`<",
    "♯",
    "²",
    "İ",
]


@settings(max_examples=1500)
@given(
    st.binary(max_size=80) | st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    st.booleans(),
)
@example("#:", False)
@example("a,b\nc,d,e,x:d=4", False)
def test_anything_gives_a_song_or_a_parse_error(data, strict):
    try:
        assert schedule(parse(data, strict=strict)).duration > 0
    except ParseError as error:
        assert error.line >= 1 and error.column >= 1 and error.message
        assert str(error).replace("\n", "").isprintable()


@given(songs(), st.data())
def test_a_damaged_song_gives_a_song_or_a_parse_error(text, data):
    at = data.draw(st.integers(0, len(text)))
    damaged = text[:at] + data.draw(st.sampled_from(PIECES)) + text[at + 1 :]
    try:
        assert parse(damaged).tracks
    except ParseError as error:
        assert error.line <= damaged.count("\n") + damaged.count("\r") + 1


def test_importing_and_parsing_are_silent_and_light():
    done = python(
        "import sys, ptttl_play, ptttl_pygame, ptttl_midi; ptttl_play.schedule('x::a_,,c').notes\n"
        "assert not {'numpy', 'pygame', 'mido', 'rich'} & set(sys.modules)"
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("text", "hint"),
    [("x:d=4:c16", "as in 16c"), ("x:d=4:\n8c\n8e|g", "a track ends in '|'")],
)
def test_a_common_mistake_has_its_own_hint(text, hint):
    with pytest.raises(ParseError) as caught:
        parse(text)
    assert hint in caught.value.diagnostics[0].hint


def test_a_tempo_by_another_name_has_a_hint():
    assert "b=120" in parse("x:d=4,bpm=140:c").warnings[0].hint


@pytest.mark.parametrize("name", DRUM_NAMES)
def test_any_drums_name_makes_a_song_ptttl(name):
    assert parse(f"x:wave=drums:{name}").dialect == "ptttl"


@pytest.mark.parametrize(
    ("note", "words"), [("c~.,c", "follows the octave"), ("c.~.,c", "one dot")]
)
def test_a_dot_after_a_modifier_is_explained(note, words):
    with pytest.raises(ParseError, match=words):
        parse(f"x::{note}")
