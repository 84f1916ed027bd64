"""What is not read is reported, and what is no music is left in peace."""

import io
import sysconfig
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ptttl_play import ParseError, load, load_all, parse, schedule
from support.songs import played, ringtones, songs, songs_in

HALL = "hall:d=8,o=5,b=132:d,f#,a,4d6,a,4f#"
OVEN = "oven:d=4,o=5,b=96:a,8g,8e,2c"


def notes_of(found):
    return [(song.bpm, song.tracks) for song in found]


def expected(*texts):
    return notes_of(map(parse, texts))


# Comments

TROUBLE = [*"\\\"'`|;:,#/\t<>[]%&", "<p>", "</b>", "<!--", "*/", "[/b]", "&amp;", "'''", " ", "c"]
TROUBLE += [OVEN, f'"{OVEN}"', "4c1 4d1 4e1", "Filetype: Flipper Music Format", "?a=b", "rtttl,5,"]
REMARKS = st.lists(
    st.sampled_from(TROUBLE) | st.text(st.characters(exclude_characters="\r\n\0\x1a"), max_size=4),
    max_size=6,
).map("".join)


@st.composite
def with_comments(draw, song):
    """Break the song into lines after some of its separators, and put comments there."""
    pieces = [draw(st.sampled_from(["// ", "/ ", "# ", "! "])) + draw(REMARKS) + "\n"]
    is_directive = False
    for character in song:
        pieces.append(character)
        is_directive = character == "/" or (is_directive and character != "\n")
        if character in ":,|;" and not is_directive and draw(st.integers(0, 3)) == 0:
            mark = draw(st.sampled_from(["// ", " /", "\n// ", "\n# ", "\n! ", "\n#x"]))
            pieces.append(mark + draw(REMARKS) + "\n")
    return "".join(pieces) + " // " + draw(REMARKS)


@settings(max_examples=400)
@given(songs() | ringtones(), st.data(), st.sampled_from([None, "a.ptttl", "a.txt"]))
@pytest.mark.slow
def test_the_content_of_a_comment_never_changes_the_notes(song, data, name):
    commented = data.draw(with_comments(song))
    assert notes_of(songs_in(commented, name)) == expected(f"// a remark\n{song}")


@pytest.mark.parametrize("remark", ["<p> means piano", "---\\", 'a 5" "speaker"', "a:b:c"])
@pytest.mark.parametrize("mark", ["// ", "# "])
def test_nor_in_a_file_of_several_songs(mark, remark):
    song = "duet:\nd=4,o=5,b=120:\nc,d | e,f ;\n{}\ng,a | b,c\n"
    found = songs_in(2 * song.format(mark + remark))
    assert notes_of(found) == 2 * expected(song.format("")) and not found.warnings


@pytest.mark.parametrize("comment", ["#", "#c", "# 5", "#, and so on", "#5"])
def test_a_comment_is_no_sharp_in_a_song_that_has_its_own_layout(comment):
    assert notes_of([parse(f"x:\nd=4,o=5,b=90:\nc,d\n{comment}\n,e")]) == expected(
        "x:d=4,o=5,b=90:c,d,e"
    )


@pytest.mark.parametrize(
    ("text", "dialect"),
    [
        ("x::c,volume=0.5,d", "rtttl"),
        ("x::c,wave=sine,d", "rtttl"),
        ("x:my_v=1:c", "rtttl"),
        ("x::c,volume=0.5,dv", "ptttl"),
        ("x::[wave=sine,c]", "ptttl"),
        ("x:o=4, v=3:c", "ptttl"),
    ],
)
def test_the_dialect_comes_from_the_tokens(text, dialect):
    assert parse(text).dialect == dialect


# The safety net


def joined(first, joint, last=""):
    return lambda pieces: first + joint.join(pieces) + last + "\n"


WRAPPERS = {
    "adjacent": joined('play("', '"\n     "', '")'),
    "+=": joined('tune = "', '"\ntune += "', '"'),
    ".=": joined("$tune = '", "';\n$tune .= '", "';"),
    "tune + ": joined('tune = "', '"\ntune = tune + "', '"'),
    "lua": joined('local t = "', '" .. -- more\n  "', '"'),
    "basic": joined('t = "', '" & _\n    "', '"'),
    "sql": joined("select '", "' || '", "';"),
    "stream": joined('out << "', '"\n    << "', '";'),
    "strcat": joined('strcpy(t, "', '");\nstrcat(t, "', '");'),
    "append": joined('t.append("', '")\nt.append("', '")'),
    "commented out": joined('// t = "', '"\n//     "', '";'),
}


@settings(max_examples=1000)
@given(
    ringtones(),
    st.sampled_from(sorted(WRAPPERS)),
    st.lists(st.integers(1, 100), max_size=4),
    st.sampled_from(["", f'other = "{OVEN}"\n\n']),
)
@example(HALL, "+=", [len(HALL) - 1], "")
@example(HALL, "append", [9], f'other = "{OVEN}"\n\n')
@pytest.mark.slow
def test_every_note_is_read_or_reported(song, wrapper, cuts, above):
    cuts = sorted({cut % len(song) for cut in cuts} - {0})
    pieces = [song[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    try:
        found = songs_in(above + WRAPPERS[wrapper](pieces))
    except ParseError:
        return
    said = found.warnings + found.errors + [each for song in found for each in song.warnings]
    assert expected(song)[0] in notes_of(found) or any(
        each.line > above.count("\n") for each in said
    )


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        (f't = "{OVEN},"\nt += "4d6,a,"\nt += "4f#"', 2, 7),
        (f"tune={OVEN}\nsleep 1\ntune=$tune,c,d\n", 3, 12),
        (f'",".join(["{OVEN}", "8d", "8e"])', 1, 44),
        (f't = "{OVEN}"\nif long:\n    print("long")\n    t += ",b,c"', 4, 11),
        (f"[12:01] bob: {OVEN},\n[12:02] bob: b,c", 2, 14),
        (f"8e,8e,8e\n\n{OVEN}", 1, 1),
        (f"{OVEN}\n-- page 2 --\nc,d,e", 3, 1),
        (f"// {HALL}\n{OVEN}", 1, 9),
        (f"#{HALL}\n{OVEN}", 1, 7),
        (f"{OVEN} // {HALL}", 1, 38),
        (f"// hall:\n// d=8,o=5,b=132:\n// d,f#\n{OVEN}", 2, 4),
        (f"Hall d=8,o=5,b=132:d,f#,a,\n4d6,a,4f#\n{OVEN}", 1, 6),
        (f"{OVEN}\n\nOne\nTwo\nThree\nThe chorus goes 8c,8d,4e,4g, twice.", 6, 17),
        (f"{OVEN}\n\nOne\nTwo\nThree\nOn the phone I typed in 8#c2 8d2 4g1 as well.", 6, 25),
    ],
)
def test_what_is_left_over_gets_one_located_warning(text, line, column):
    found = songs_in(text)
    assert notes_of(found) == expected(OVEN) and not found[0].warnings
    assert [(w.line, w.column, "not read" in w.message) for w in found.warnings] == [
        (line, column, True)
    ]
    assert list(parse(text).warnings) == found.warnings == [*load(io.StringIO(text)).warnings]


@pytest.mark.parametrize(
    "other",
    [
        "for a, b, c, d in rows: f(a,b,c,d,e)",
        'parts = tune.split(".")',
        'name = "b"',
        "draw(d=4, o=5, b=120)",
        "float x[] = {1.f, 2.f, 4.f, 8.f};",
        "0f,1a,2b,8c,4d,ff",
        "See figures 1a, 1b and 2a, or write it in C#, F# or D.",
        "int a,b;",
        "Languages: C, C#, F#, D, Go.",
        "Exercises 1a, 1b, 2c, 4a.",
    ],
)
def test_ordinary_prose_and_code_give_no_warning(other):
    assert parse(f'tune = "{OVEN}"\n{other}\n').warnings == ()


def test_a_remark_in_a_song_may_hold_notes():
    assert parse("x:\nd=4,o=5,b=90:\n// was: 8c,8d,8e,8f#\nc,d").warnings == ()


def test_a_text_with_no_song_shows_what_comes_near():
    with pytest.raises(ParseError, match="there is no song here") as caught:
        parse("My tune\n8c,8d,4e,4g")
    assert [each.line for each in caught.value.diagnostics if each.severity == "warning"] == [2]


@pytest.mark.slow
def test_the_standard_library_holds_no_song():
    root, said = Path(sysconfig.get_path("stdlib")), {}
    others = {"test", "tests", "idle_test", "site-packages"}
    paths = [p for p in root.rglob("*.py") if not others & set(p.relative_to(root).parts)]
    for path in paths:
        with pytest.raises(ParseError) as caught:
            said[path] = load_all(path)
        said[path] = [each.message[:21] for each in caught.value.diagnostics]
    assert len(paths) > 400
    assert {path: each for path, each in said.items() if each != ["there is no song here"]} == {}


# What is read whole


@pytest.mark.parametrize("name", ["tunes.csv", None])
@pytest.mark.parametrize(
    "table",
    [
        "title\ttune\tstars\nHall\t{}\t4\nOven\t{}\t5\n",
        "{}\t4\n{}\t5",
        "tune;button\n{};A\n{};B\n",
        "Don't;{};A\n\nRock 'n' roll;{};B\n",
        'title,tune,button\n"A ""big"" hall","{}",a\nOven,"{}",b\n',
        "title,tune,button\nHall,{},A\nOven,{},4\n",
        'title;tune;notes\nHall;{};"two\nlines"\nOven;{};\n',
    ],
)
def test_tables(table, name):
    found = songs_in(table.format(HALL, OVEN), name)
    assert notes_of(found) == expected(HALL, OVEN) and [s.name for s in found] == ["hall", "oven"]
    assert not (found.warnings or found.errors or found[0].warnings or found[1].warnings)


def test_blocks_and_commas_are_no_columns():
    duet = "x:d=4,o=5,b=90:c|e;d|f"
    assert notes_of(songs_in(f"{duet}\n{duet}")) == expected(duet, duet)
    assert notes_of(songs_in(f"Tunes, old, new\nHey, {OVEN}")) == expected(OVEN)
    assert notes_of(songs_in(f"a;b;c\nDuet;{duet};A", "a.csv")) == expected(duet)
    for table in (f'Duet,"{duet}",4', f"title,tune\nDuet,{duet}"):
        assert notes_of(songs_in(table, "a.csv")) == expected(duet)
    assert notes_of(songs_in(f'"{HALL}", "{OVEN}"')) == expected(HALL, OVEN)
    assert notes_of(songs_in(f'"{HALL}",A\nb:b=100:c,B')) == expected(HALL, "b:b=100:c")
    assert notes_of(songs_in(f"let a; play('{duet}');")) == expected(duet)


def test_a_cell_that_could_be_a_note_or_a_column_stays_a_note_and_warns():
    found = songs_in(f"title,tune,remark\nOven,{OVEN}\nHall,{HALL},nice\n")
    assert notes_of(found) == expected(OVEN, HALL)
    assert [(w.line, "next column" in w.message) for w in found.warnings] == [(2, True)]


@pytest.mark.parametrize("key", ["volume = 1", "PINS=a,b"])
def test_the_next_key_of_a_configuration_file_takes_no_note(key):
    assert notes_of(songs_in(f"TUNE={OVEN}\n{key}\n")) == expected(OVEN)


@pytest.mark.parametrize("comma", [",", ", "])
@pytest.mark.parametrize("notes", ["c,e,4a6", "c,e,g", "C,E,G", "c,e,8 g", "wave=drums,kick,hat"])
@pytest.mark.parametrize(
    "after", [" by Sam", " - by Sam", " (nice)", " # loud", ") now", "** now", "! Enjoy it"]
)
def test_the_words_after_a_song_take_no_note(comma, notes, after):
    song = "x:d=8,o=5,b=120:" + notes.replace(",", comma)
    (found,) = songs_in(song + after)
    assert found.tracks == parse(song).tracks
    assert len(found.warnings) == len(parse(song).warnings)


@pytest.mark.parametrize("after", ["a good tune", "B side:d=4,o=5,b=90:c,d"])
def test_a_letter_that_could_be_a_note_or_a_word_warns(after):
    found, *_ = songs_in(f"x:d=8,o=5,b=120:c, e, g, {after}")
    assert len(found.tracks[0].notes) == 3
    assert [f"'{after[0]}' that follows" in each.message for each in found.warnings] == [True]


def test_notes_that_a_notation_leaves_out_warn():
    assert "read as a comment" in parse(f"{OVEN} / 8g,8a,4b").warnings[0].message
    flipper = "Filetype: Flipper Music Format\nBPM: 9\nDuration: 8\nOctave: 5\nNotes: C\nNotes: D"
    assert [(w.line, "not read" in w.message) for w in parse(flipper).warnings] == [(6, True)]


def test_a_tab_inside_a_note_warns():
    assert "read as one note, '2c4'" in parse(f"{OVEN}\t4").warnings[0].message


@pytest.mark.parametrize(
    "text",
    [
        f'int a; /* a 5" horn */ const char *t = "{HALL}";',
        f'/* a */ "{HALL[:22]}" /* b */\n/* c */ "{HALL[22:]}"',
        "See http://bell.example/play?vol=3&tune=" + HALL.replace("#", "%23") + "&loop=1 now",
        "http://bell.example/?t=hall%3Ad%3D8%2Co%3D5%2Cb%3D132%3Ad%2Cf%23%2Ca%2C4d6%2Ca%2C4f%23",
        "http://bell.example/control?cmd=rtttl,14" + HALL[4:].replace("#", "-"),
        HALL.replace("#", "%23"),
        "rtttl " + HALL[5:],
        "rtttl,14:" + HALL[5:].replace(":", ","),
        f"[quote=Sam][b]Mine[/b]\n[CODE]\n{HALL}\n[/CODE][/quote]",
        f'build_flags = "-DTUNE=\\"{HALL}\\" -Wall"',
        f"Try {HALL}!",
        "Filetype: Flipper Music Format\nBPM: 132\nDuration: 8\nOctave: 5\n"
        "Notes: D F#, A\n4 D6, A 4F#",
    ],
)
def test_songs_in_code_links_and_posts(text):
    song = parse(text)
    assert played(song) == played(HALL) and song.warnings == ()


def test_a_dash_outside_a_command_is_a_sharp_with_a_warning():
    song = parse(HALL.replace("#", "-"))
    assert played(song) == played(HALL) and ["sharp" in w.message for w in song.warnings] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "tempo 96\n{}",
        "BPM: 96\n{} // nice",
        "Tempo=96\n{} // was tempo 80",
        "Nokia 3310 BPM: 96\n{}",
        "The original is 140 BPM\nTempo=96\n{}",
        "{} (96 bpm)",
        "{}\n\nPlay it at 96BPM.",
        "Oven, ♩ = 96\n{}",
        "Tempo: 96\nBy: Sam\nYear: 2001\nKeys: {}",
        '{{"song": "{}", "tempo": "96"}}',
        'int tempo = 96;\n\nconst char *tune = "{}";',
        "<tr><td>96 bpm</td><td>{}</td></tr>",
    ],
)
def test_a_composer_tune_finds_its_tempo(text):
    song = parse(text.format("4a1 8g 8e1 2c"))
    assert played(song) == played(OVEN) and song.warnings == ()


def test_each_composer_tune_keeps_its_own_tempo():
    found = songs_in(
        '[{"t": "4g1 4a1", "bpm": 90}, {"t": "4g1 4b1"}, {"bpm": 70, "t": "4g1 4c1"},\n'
        ' {"t": "4g1 4d1", "bpm": 50}]'
    )
    assert [(s.bpm, len(s.warnings)) for s in found] == [(90, 0), (120, 1), (70, 0), (50, 0)]
    for record in ("- notes: 4g1 4a1\n  tempo: {}\n", "One: 4g1 4a1 ({} bpm)\n"):
        assert [s.bpm for s in songs_in(record.format(90) + record.format(70))] == [90, 70]


def test_a_composer_tune_that_is_commented_out_counts_only_if_there_is_no_other():
    old = "Tempo=96\n# old: 4g1 8a1 8b1\n"
    found = songs_in(old + "4a1 8g1 8e1 2c1")
    assert [*map(played, found)] == [played(OVEN)] and [w.line for w in found.warnings] == [2]
    assert len(parse(old).tracks[0]) == 3


def test_a_composer_tune_is_no_file_name():
    assert [note.note for note in schedule("8e2 8d2 4.c2").notes] == [88, 86, 84]
    with pytest.raises(FileNotFoundError):
        schedule("my 4.c2")


# Limits


def test_errors_stop_after_a_stated_number():
    with pytest.raises(ParseError) as caught:
        parse("x:d=4,o=5,b=90:" + "c,8x," * 100)
    assert len(caught.value.diagnostics) == 11
    assert "stopped after 10 errors" in caught.value.diagnostics[-1].message

    damaged = "x:d=4,o=5,b=90:c,8x\n"
    for text, count in ((f"{OVEN}\n" + damaged * 200, 100), (f"{OVEN}\n{damaged}" * 1200, 1000)):
        errors = songs_in(text).errors
        assert len(errors) == count + 1 and f"stopped after {count:,}" in errors[-1].message


def test_so_do_the_warnings_of_what_is_left_over():
    warnings = songs_in(f"// {HALL}\n" * 200 + OVEN).warnings
    assert len(warnings) == 101 and "stopped after 100" in warnings[-1].message


def test_so_do_the_warnings_of_one_song():
    warnings = parse("x:d=4,o=5,b=90:" + "c,," * 1100 + "c").warnings
    assert len(warnings) == 1001 and "stopped after 1,000 warnings" in warnings[-1].message


@pytest.mark.parametrize("name", ["Yes; No", "a; b; c", "Don`t Stop", "Yes, No"])
@pytest.mark.parametrize("below", ["", "\n", "\nStop; Go:d=4,o=5,b=90:g\n"])
def test_punctuation_in_a_name_is_part_of_it(name, below):
    assert load_all(io.StringIO(f"{name}:d=4,o=5,b=90:c,e{below}"))[0].name == name


@pytest.mark.parametrize("name", ["B52", "D12", "o2"])
def test_a_name_may_look_like_a_setting(name):
    found = load_all(io.StringIO(f"{HALL}\n{name}:d=8,o=6,b=200:c,e,g\n"))
    assert [song.name for song in found] == ["hall", name] and not found.errors


def test_a_column_before_the_songs_makes_a_table_only_of_several():
    assert parse("Yes;No:d=4,o=5,b=90:c").name == "Yes;No"
    songs = load_all(io.StringIO("1;one:d=4,o=5,b=90:c\n2;two:d=4,o=5,b=90:e\n"))
    assert [song.name for song in songs] == ["one", "two"]
