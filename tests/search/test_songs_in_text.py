"""Songs inside code, markup and lists. The results in the .jsonl files are model-labelled."""

import html
import json
import textwrap
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import ParseError, load, load_all, parse
from support.songs import played, ringtones, songs_in

CASES = [
    line
    for name in ("text-cases.jsonl", "reading-cases.jsonl")
    for line in Path(__file__).with_name(name).read_text("utf-8").splitlines()
]
UP = "up:d=8,o=5,b=140:c,e,g,4c6"


@pytest.mark.parametrize("case", [*map(json.loads, CASES)], ids=lambda case: case["id"])
def test_the_cases_however_they_are_saved(tmp_path, case):
    path = tmp_path / case["file"]
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        for ending in ("\n", "\r\n", "\r"):
            path.write_bytes(case["text"].replace("\n", ending).encode(encoding))
            if case.get("reads_as") == []:
                with pytest.raises(ParseError, match="no song"):
                    load_all(path)
                continue
            songs = load_all(path)
            if "or_says_so" in case:
                assert len(songs.warnings) == 1 and len(songs) == 1
                continue
            assert not songs.warnings
            if "reads_as" in case:
                assert [*map(played, songs)] == [*map(played, case["reads_as"])]
            if "beats" in case:
                assert [[n.note, n.beats] for n in songs[0].tracks[0]] == case["beats"]
            assert bool(songs[0].warnings) == case.get("warns", "refused_or_warns" in case)
            assert [e.line for e in songs.errors] == [case.get("error_line")] * (
                "error_line" in case
            )


def in_pieces(song, size):
    return [song[at : at + size] for at in range(0, len(song), size)]


def joined(song, size, quote, joint):
    return joint.join(quote + piece + quote for piece in in_pieces(song, size))


def wrapped(song, width, indent=""):
    head, _, notes = song.rpartition(":")
    lines = textwrap.wrap(notes.replace(",", ", "), width)
    return f"{head}:" + f"\n{indent}".join(line.replace(" ", "") for line in lines)


def as_html(text):
    return html.escape(text).replace("#", "&#35;").replace("\n", "<br>")


HOSTS = {
    "python": lambda s, n, i: (
        f"# it's tune {i}\ndef t{i}(a: int = 1):\n    play(\n        "
        + joined(s, n, '"', "\n        ")
        + "\n    )\n"
    ),
    "backslash": lambda s, n, i: f"T{i} = '" + "\\\n".join(in_pieces(s, n)) + "'\n",
    "triple": lambda s, n, i: f'T{i} = """{wrapped(s, n, "    ")}"""\n',
    "c": lambda s, n, i: (
        f"/* {i} */\nconst char t{i}[] PROGMEM = "
        + joined(s, n, '"', " // more\n  ")
        + ";\nstd::cout << x;\n"
    ),
    "define": lambda s, n, i: f"#define T{i} " + joined(s, n, '"', " \\\n  ") + "\n",
    "javascript": lambda s, n, i: f"const t{i} = a ? b : {joined(s, n, chr(39), ' + ')};\n",
    "template": lambda s, n, i: f"const t{i} = `{wrapped(s, n, '  ')}`;\n",
    "json": lambda s, n, i: json.dumps({"at": "10:30:00", "url": "http://a/b?d=1", "tune": s}),
    "yaml": lambda s, n, i: f"- delay: 2s\n- rtttl.play:\n    rtttl: {s}  # number {i}\n",
    "folded": lambda s, n, i: f"tune{i}: >\n  {wrapped(s, n, '  ')}\nnext: a\n",
    "markdown": lambda s, n, i: f"## Tune {i}\n\nDon't miss it:\n\n```text\n{s}\n```\n\n",
    "table": lambda s, n, i: f"| Name | Tune |\n|---|---|\n| {i} | {s} |\n",
    "inline": lambda s, n, i: f"- Try `{s}`, which is a good one.\n",
    "html": lambda s, n, i: f"<h2>A</h2><p class='x'>{as_html(wrapped(s, n))}</p>\n",
    "attribute": lambda s, n, i: f"<a onclick=\"play('{s}')\">play</a>\n",
    "list": lambda s, n, i: f"{'ABC'[i]}\n{wrapped(s, n)}\n{i + 2}.\n-----\n",
    "numbered": lambda s, n, i: f"{i + 1}. {s} (my favourite)\n",
}


@pytest.mark.parametrize("host", HOSTS)
@settings(max_examples=60)
@given(st.lists(ringtones(), min_size=1, max_size=3), st.integers(7, 40))
@pytest.mark.slow
def test_hidden_songs_come_back_and_nothing_else(host, hidden, size):
    found = songs_in("".join(HOSTS[host](song, size, i) for i, song in enumerate(hidden)))
    assert not found.errors and not found.warnings
    assert [(s.name, s.bpm, s.tracks, s.warnings) for s in found] == [
        (s.name, s.bpm, s.tracks, ()) for s in map(parse, hidden)
    ]


def test_the_next_definition_is_no_remark():
    text = '#define A "one:d=4,o=5,b=90:c"\n#define B "tw" "o:d=4,o=5,b=90:d"\n'
    assert [song.name for song in songs_in(text)] == ["one", "two"]


@given(ringtones(), st.integers(24, 80))
def test_a_song_may_be_wrapped_anywhere(song, width):
    assert parse("\n".join(in_pieces(song, width))).tracks == parse(song).tracks


def test_a_damaged_song_is_an_error_at_its_own_place():
    found = songs_in(
        f'x = ["{UP}",\n     "bad:d=4,o=5,b=90:c,"\n     "8x,e", "{UP}"]\nworse:d=4,o=5 c,d\n{UP}'
    )
    assert len(found) == 3 and [(e.line, e.column) for e in found.errors] == [(3, 8), (4, 14)]


@pytest.mark.parametrize(
    "text",
    [
        "10:30:00",
        "see http://example.org:8080/a?b=1:c",
        "name: a\nkey: b,c\n",
        "def f(a: int, b=1):\n    return {a: b}\n",
        "using std::e;\nswitch (a) { case 1: b=2; default: c; }",
        "address: fe80::a",
        "package Net::FTP;\n$A::b = 1;",
        "Colours\n\n.. attribute:: a\n\nIts alpha.",
        "import os\nif a:\n    s = s[1:]\n",
        "1B1\t1B3\tLu\n",
    ],
)
def test_what_is_no_song(text):
    with pytest.raises(ParseError, match="no song"):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "{0}\n\nThanks for listening, a, b and c!\n{0}",
        "#1\n{0}\n#2\n{0}",
        "{0}\nB\n{0}\nA\n",
        "{0} {0}",
        "1. {0}\n2. {0}",
        "- {0}\n- {0}",
        "/* {0} */\nint a;\n// {0}",
        "<p>{0}<p>{0}",
    ],
)
def test_the_text_around_a_song_is_never_its_notes(text):
    song = UP + ",f"
    found = songs_in(text.format(song))
    assert [(s.name, s.tracks) for s in found] == [
        ("up", parse(song).tracks)
    ] * 2 and not found.errors


def test_a_song_that_is_not_all_there():
    found = songs_in(f"a:d=4,o=5,b=90\n{UP}\nplay('{UP},' + more)")
    assert [e.line for e in found.errors] == [1] and [len(song.warnings) for song in found] == [
        0,
        1,
    ]


def test_songs_in_comments_count_only_where_there_is_no_other():
    old = '// char *song = "old:d=4,o=5,b=90:c";\n'
    assert [song.name for song in songs_in(f'{old}char *song = "{UP}";')] == ["up"]
    assert parse(old).name == "old"


def test_a_folder_is_searched_for_song_files_only(tmp_path):
    (tmp_path / "a.py").write_text(f"x = '{UP}'")
    (tmp_path / "b.txt").write_text("b::c")
    assert [song.name for song in load_all(tmp_path)] == ["b"] and load(
        tmp_path / "a.py"
    ).name == "up"


FLIPPER = "Filetype: Flipper Music Format\nVersion: 0\n# a remark\n"
FLIPPER += "BPM: 90\nDuration: 8\nOctave: 5\nNotes: {}\n"


def test_flipper_in_any_file():
    first, second = songs_in(f"Two tunes\n{FLIPPER.format('C, 7D#4, 2P...')}\nand\n{UP}")
    assert (first.dialect, first.bpm, second.name) == ("flipper", 90, "up")
    assert [(n.note, n.beats) for n in first.tracks[0]] == [(72, 0.5), (63, 4 / 7), (None, 6.75)]
    assert parse(json.dumps(FLIPPER.format("C"))).tracks[0].notes[0].note == 72


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        (FLIPPER.format("C, 200D"), 7, 11, "1 to 128"),
        (FLIPPER.format("C, H"), 7, 11, "expected a note"),
        (FLIPPER.replace("BPM: 90\n", "").format("C"), 1, 1, "BPM"),
        (FLIPPER.replace("90", "0").format("C"), 4, 6, "tempo"),
        ("Tempo=90\n4c1 4d1 4x1 4e1", 2, 9, "expected a note"),
        ("Tempo=fast\n4c1 4d1", 1, 7, "tempo"),
    ],
)
def test_errors_in_the_other_notations(text, line, column, cause):
    with pytest.raises(ParseError, match=cause) as caught:
        parse(text)
    assert (caught.value.line, caught.value.column) == (line, column)


def test_several_composer_tunes():
    found = songs_in(
        "One\nTempo: 90\n4c1 8-\n8.#a3 4g1\n\nTwo (Tempo=200)\n4c2 4d2\n\nThree: 4e1 4f1"
    )
    assert [(s.name, s.bpm, len(s.tracks[0]), len(s.warnings)) for s in found] == [
        ("One", 90, 4, 0),
        ("Two", 200, 2, 0),
        ("Three", 120, 2, 1),
    ]
    assert found[2].warnings[0].message == "no tempo is given, so 120 beats a minute is used"
    assert parse("4c1", dialect="composer").tracks[0].notes[0].note == 72
