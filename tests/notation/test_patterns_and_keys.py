"""Patterns, keys, octaves and transpositions, and the warnings of the traps beside them."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptttl_play import KeySignature, ParseError, dumps, load, parse, schedule
from support.midi import exported
from support.midi_files import copy_of, song_of
from support.needs import ROOT, run
from support.songs import (
    in_the_ptttl_package,
    name_of,
    played,
    songs_in,
    without_comment_lines,
    written,
)

BEAT = 1920
HEAD = "x:d=4,o=4,b=120:"
HARBOUR = """//@ pattern beat = kick+hat, hat@50, snare+hat, hat@50
//@ pattern fill = 16snare, 16snare, hightom, midtom, lowtom
//@ track 2 octave=2
//@ track 3 wave=drums
//@ order verse*2 verse+2
Harbour:
d=8, o=4, b=112, key=A:

//@ section verse
4a, b, c5, 4e5, 4gn | 2a, 2e | $beat, $fill
"""
DRUMS = "kick+hat, hat@50, snare+hat, hat@50, 16snare, 16snare, hightom, midtom, lowtom"
BY_HAND = f"""//@ track 3 wave=drums
Harbour:d=8, o=4, b=112:
4a, b,   c#5, 4e5,  4g | 2a2, 2e2  | {DRUMS};
4a, b,   c#5, 4e5,  4g | 2a2, 2e2  | {DRUMS};
4b, c#5, d#5, 4f#5, 4a | 2b2, 2f#2 | {DRUMS}
"""


def names(text):
    """The notes of each track, as in "c4 e4|g2". It must get no warning but of keys."""
    song = parse(text)
    assert all("another track sets key" in each.message for each in song.warnings)
    tracks = (
        " ".join(name_of(n.note) for n in track if n.note is not None) for track in song.tracks
    )
    return "|".join(tracks)


def error_of(text):
    with pytest.raises(ParseError) as caught:
        parse(text)
    (error,) = (each for each in caught.value.diagnostics if each.severity == "error")
    return error


def test_the_song_is_the_one_written_out_by_hand():
    song = parse(HARBOUR)
    assert song.tracks == parse(BY_HAND).tracks and not song.warnings
    assert song.key_signatures == (KeySignature(0, 3), KeySignature(8 * BEAT, 5))
    text, warnings = written(song, extended=True)
    assert parse(text) == song and not warnings and "order verse verse verse+2" in text


def test_plain_output_has_the_same_notes_in_the_ptttl_package():
    text, _ = written(HARBOUR)
    theirs = [
        (round(start, 4), round(duration, 4), int(frequency + 0.5))
        for _, start, duration, frequency in in_the_ptttl_package(without_comment_lines(text))
    ]
    ours = [
        (round(n.start, 4), round(n.duration, 4), int(n.frequency + 0.5))
        for n in schedule(HARBOUR).notes
    ]
    assert sorted(theirs) == sorted(ours)


@pytest.mark.parametrize(
    "wrap", ["{}", "Try this:\n\n```\n{}```\nThanks.", "{0}\n{0}", 'A = """{}"""']
)
@pytest.mark.parametrize("key", ["A", "f#m"])
def test_it_is_found_in_other_text(wrap, key):
    found = songs_in(wrap.format(HARBOUR.replace("key=A", f"key={key}").replace("| $", "|\n$")))
    assert found and all(s.tracks == parse(BY_HAND).tracks and not s.warnings for s in found)


@pytest.mark.parametrize(
    ("key", "scale", "sharps", "is_minor"),
    [
        ("A", "c#4 d4 e4 f#4 g#4 a4 b4", 3, False),
        ("f#m", "c#4 d4 e4 f#4 g#4 a4 b4", 3, True),
        ("Bb", "c4 d4 d#4 f4 g4 a4 a#4", -2, False),
        ("b", "c#4 d#4 e4 f#4 g#4 a#4 b4", 5, False),
        ("bbm", "c4 c#4 d#4 f4 f#4 g#4 a#4", -5, True),
        ("D minor", "c4 d4 e4 f4 g4 a4 a#4", -1, True),
        ("C♯", "c#4 d#4 f4 f#4 g#4 a#4 c5", 7, False),
        ("Cb", "b3 c#4 d#4 e4 f#4 g#4 a#4", -7, False),
    ],
)
def test_a_key_gives_its_scale_and_reaches_a_midi_file(tmp_path, key, scale, sharps, is_minor):
    text = f"x:d=4,o=4,b=120,key={key}:c,d,e,f;g,a,b"
    assert names(text) == scale
    assert song_of(copy_of(text, tmp_path)).key_signatures == ((0, sharps, is_minor),)
    assert parse(dumps(text, extended=True)) == parse(text)


def test_a_midi_file_has_each_key_as_it_sounds():
    file, _ = exported(schedule(HARBOUR, transpose=1))
    assert [m.key for m in file.tracks[0] if m.type == "key_signature"] == ["Bb", "C"]
    assert parse("x:key=A,transpose=-2:c").key_signatures == ((0, 1, False),)


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ("key=A,c,cn,c,cb,c#,c♮", "c#4 c4 c#4 b3 c#4 c4"),
        ("key=D,d+f+a,dn+fn,c>f~,f", "a4 f#4 d4 f4 d4 c#4"),
        ("f,f|f,key=G,f", "f4 f#4|f4 f#4"),
        ("f,f|f,f;key=G,f|f", "f4 f4 f#4|f4 f4 f#4"),
        ("[f]4|2f,key=G,2f", "f4 f4 f#4 f#4|f4 f#4"),
        ("[f,key=G,f,key=C]2", "f4 f#4 f4 f#4"),
        ("f~,key=G,f,f", "f4 f#4"),
        ("f~,f,f+f#|key=G,f,f,key=C,f", "f#4 f#4 f4|f#4 f#4 f4"),
        ("key=G,f|wave=drums,f2,wave=default,f|channel=10,f2", "f#4|f2 f#4|f2"),
        ("c,transpose=2,c,transpose=-1,c,transpose=default,c|c", "c4 d4 b3 c4|c4"),
        ("transpose=2,c+e,c>e|transpose=2,wave=drums,kick,c2", "f#4 d4 d4|c2 c2"),
        ("[c,transpose=7]2,c", "c4 g4 g4"),
        ("c|octave=2,c,c3;c|c,octave=default,c", "c4 c4|c2 c3 c2 c4"),
        ("octave=2,c,o=3,c", "c2 c3"),
        ("o=5,c|octave=2,c;c|c", "c5 c5|c2 c2"),
    ],
)
def test_between_notes(notes, expected):
    assert names(HEAD + notes) == expected


def test_a_directive_wins_over_the_songs_settings_and_holds_for_a_joined_track():
    top = "//@ track 2 octave=2 transpose=1\n//@ track 3 joins=2\n//@ track 4 wave=drums\n"
    assert names(
        top + "x:d=4,b=9,octave=6,transpose=2:c|c,transpose=5,c,transpose=default,c|e|c2"
    ) == ("d6|f2 c#2 f2 c#2|c2")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("key=x", "a key such as"),
        ("key=d#", "write Eb"),
        ("octave=9", "from 0 to 8"),
        ("transpose=0.5", "a whole number"),
    ],
)
def test_a_bad_value_is_ignored_with_a_warning(setting, words):
    for text in (f"x:d=4,o=4,b=120,{setting}:c", f"{HEAD}{setting},c"):
        song = parse(text)
        assert played(song) == played(HEAD + "c") and words in song.warnings[0].message


def test_pttl_has_them_only_among_its_settings():
    assert names("d=4,o=4,b=120,key=G;f,c;f") == "f#4 f#4|c4"
    for text in ("d=4,o=4,b=120;f;key=G,f", "//@ track 1 octave=2\nd=4,o=4,b=120;f;f"):
        assert "only among the song's settings" in parse(text).warnings[0].message
        assert played(text) == played(HEAD + "f,f")


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "cn",
        "x:d=4,o=4,b=9,key=A:c",
        f"//@ pattern a = c\n{HEAD}$a",
        f"//@ track 1 octave=2\n{HEAD}c",
    ],
)
def test_strict_refuses_them(text):
    with pytest.raises(ParseError, match="strict"):
        parse(text, strict=True)


def test_a_pattern_is_read_as_if_it_stood_there():
    top = "//@ pattern up_1 = c, [f]2 // rising\n//@ PATTERN Low=o=2,volume=0>1,$Up_1,g~\n"
    notes = "{up},key=G,[8e,{up}]2,d=8,{low},g"
    by_hand = notes.format(up="c,[f]2", low="o=2,volume=0>1,c,[f]2,g~")
    song = parse(top + HEAD + notes.format(up="$up_1", low="$low"))
    assert song == parse(HEAD + by_hand) and not song.warnings


def test_a_pattern_may_change_the_key_for_an_earlier_track_and_stand_below_its_use():
    assert names(HEAD + "f,f|f,$sharp\n//@ pattern sharp = key=G, f") == "f4 f#4|f4 f#4"


@pytest.mark.parametrize(
    ("body", "notes", "place", "words"),
    [
        ("c", "$baet", (2, 17), "did you mean $beat?"),
        ("c", "[$xyz]2", (2, 18), "the patterns are $beat"),
        ("c, 8x", "$beat,$beat", (1, 24), "expected a note letter"),
        ("c, [d", "$beat", (1, 23), "never closed"),
        ("c | e", "$beat", (1, 22), "for one track"),
        ("c, $beat", "$beat", (1, 23), "only those above it"),
        ("c", "$beat*2", (2, 22), "[$beat]2"),
        ("kick", "$beat", (1, 20), "needs a drum track"),
        ("c", "transpose=48,c8", (2, 30), "out of the range"),
    ],
)
def test_a_mistake_is_shown_where_it_stands(body, notes, place, words):
    error = error_of(f"//@ pattern beat = {body}\n{HEAD}{notes}")
    assert (error.line, error.column) == place and words in error.message + error.hint


def test_of_two_patterns_with_one_name_the_first_counts():
    song = parse(f"//@ pattern a = c\n//@ pattern a = d\n{HEAD}$a")
    assert played(song) == played(HEAD + "c") and "a second pattern" in song.warnings[0].message


@pytest.mark.parametrize(
    ("body", "count", "words"),
    [("$p{0},$p{0}", 60, "1,000,000 notes"), ("$p{0}", 2000, "nested deeper")],
)
def test_limits_are_checked_before_patterns_are_expanded(body, count, words):
    top = "".join(f"//@ pattern p{n + 1} = {body.format(n)}\n" for n in range(count))
    assert words in error_of(f"//@ pattern p0 = c\n{top}{HEAD}$p{count}").message


def ordered(order, second="b"):
    sections = f"//@ section a\nc~|wave=drums,kick;\n//@ section {second}\nc|hat"
    return f"//@ order {order}\n{HEAD}\n{sections}"


@pytest.mark.parametrize(
    ("order", "second", "expected"),
    [
        ("a*2 b", "b", "c4 c4|c2 c2 f#2"),
        ("a+2 b+2", "b", "d4|c2 f#2"),
        ("a b-3,", "b", "c4 a3|c2 f#2"),
        ("b+2*2 a*2-1", "b", "d4 d4 b3 b3|f#2 f#2 c2 c2"),
        ("a a+2*2", "a+2", "c4 c4|c2 f#2 f#2"),
        ("a+2 a+02 a", "a+2", "c4 d4 c4|f#2 c2 c2"),
        ('a "Part 2"+1*2', "Part 2", "c4 c#4 c#4|c2 f#2 f#2"),
    ],
)
def test_an_order_moves_and_repeats_sections(order, second, expected):
    text = ordered(order, second)
    assert names(text) == expected
    untied = text.replace("~", "")
    assert parse(dumps(untied, extended=True)) == parse(untied)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("a b*0", "count of 1"),
        ("a b*999999999", "limit of 1,000 sections"),
        ("a b+49", "at most 48"),
        ("a c*2", "no section 'c'"),
        ("a b *2", "verse*2"),
    ],
)
def test_a_bad_order(order, words):
    error = error_of(ordered(order))
    assert words in error.message + error.hint and error.line == 1


_KEYS = {"C": {}, "A": dict.fromkeys("fcg", 1), "Gm": dict.fromkeys("be", -1)}
_LETTERS = dict(zip("cdefgab", (0, 2, 4, 5, 7, 9, 11), strict=True))


@given(st.data())
def test_any_mixture_has_the_pitches_that_a_musician_would_read(data):
    draw = data.draw
    note = st.tuples(
        st.sampled_from("cdefgab"),
        st.sampled_from(["", "", "#", "b", "n"]),
        st.sampled_from(["", "3"]),
    )
    setting = st.tuples(st.just("key"), st.sampled_from(list(_KEYS)))
    setting |= st.tuples(st.sampled_from(["octave", "transpose"]), st.integers(2, 6))
    phrase = st.builds(
        lambda items, last: [*items, last], st.lists(note | setting, max_size=3), note
    )

    def text_of(items):
        return ",".join(
            "".join(each) if len(each) == 3 else "{}={}".format(*each) for each in items
        )

    pattern = draw(phrase)
    tracks = [(draw(phrase), draw(st.integers(1, 3)), draw(phrase)) for _ in range(2)]
    lines = [f"{text_of(first)},[$riff,{text_of(last)}]{count}" for first, count, last in tracks]
    played_items = [first + (pattern + last) * count for first, count, last in tracks]
    keys = {}
    for items in played_items:
        for index, item in enumerate(items):
            if item[0] == "key":
                keys[sum(len(each) == 3 for each in items[:index])] = item[1]
    expected = []
    for items in played_items:
        values, pitches = {"octave": 4, "transpose": 0}, []
        for item in items:
            if len(item) == 2:
                values[item[0]] = item[1]
                continue
            letter, sign, octave = item
            key = keys.get(max((beat for beat in keys if beat <= len(pitches)), default=-1), "C")
            accidental = {"#": 1, "b": -1, "n": 0, "": _KEYS[key].get(letter, 0)}[sign]
            natural = 12 * (int(octave or values["octave"]) + 1) + _LETTERS[letter]
            pitches.append(name_of(natural + accidental + values["transpose"]))
        expected.append(" ".join(pitches))
    text = f"//@ pattern riff = {text_of(pattern)}\n{HEAD}{'|'.join(lines)}"
    assert names(text) == "|".join(expected)
    assert parse(dumps(text, extended=True)) == parse(text)


@pytest.mark.parametrize(
    ("notes", "setting", "hint"),
    [
        ("c|o=2,c;c|c", "o=2", "octave=2"),
        ("c|d=8,c,c;c|c,c", "d=8", "d=4"),
        ("c|s=s,c;c|c", "s=s", "s=n"),
        ("o=5,c|o=2,c;c5|c;c+e|c", "o=2", "octave=2"),
        ("c|c|o=2,c;p|c|c", "o=2", "octave=2"),
    ],
)
def test_a_default_that_reaches_an_earlier_track_gets_a_warning(notes, setting, hint):
    (warning,) = parse(HEAD + notes).warnings
    assert warning.column == (HEAD + notes).index(setting) + 1 and hint in warning.hint
    assert "changes the next notes of track" in warning.message


@pytest.mark.parametrize(
    "notes",
    [
        "o=5,c|o=2,c;o=5,c|o=2,c",
        "c|o=2,c,o=4;c|c",
        "c|o=2,c;c5|c",
        "o=5,c|c;c|c",
        "octave=5,c|o=2,c;c|c",
    ],
)
def test_but_not_if_no_note_is_changed(notes):
    assert not parse(HEAD + notes).warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"//@ pattern a = e,f,\n{HEAD}$a", "ends with its line"),
        (f"key=Eb\n{HEAD}e", "belongs to no song"),
        (f"@ track 1 octave=2\n{HEAD}e", "belongs to no song"),
        (f"//@ key Eb\n{HEAD}e", "key=Eb"),
        (HEAD + "key=EbM,g", "a minor key"),
        (HEAD + "c,key=E b,g", "white space inside a key: read as Eb"),
        (HEAD + "e,f/2,g", "read as a comment"),
        (HEAD + "e/g/b,c", "read as a comment"),
        (HEAD + "e,octave=+1,e", "not a step up"),
        (HEAD + "key=Eb,e|key=F,e", "another track sets key=Eb"),
    ],
)
def test_a_musicians_guess_is_not_passed_over(text, words):
    assert any(words in each.message + each.hint for each in parse(text).warnings)


@pytest.mark.parametrize("line", ["8g,a", "key=Eb"])
def test_nor_is_a_line_between_the_directives_and_the_name(line):
    (song,) = songs_in(f"//@ pattern a = e,f\n{line}\n{HEAD}$a", "x.ptttl")
    assert [each.line for each in song.warnings] == [2]


@pytest.mark.parametrize(("notes", "hint"), [("key=Eb,an~,a", "an~,an"), ("[e,g]*3", "[c,d]3")])
def test_a_wrong_guess_gets_its_cure(notes, hint):
    assert hint in error_of(HEAD + notes).hint


def test_a_directive_may_have_spaces_and_commas_between_its_settings():
    assert names(f"//@ track 1 octave = 2, transpose= 1 pan =1\n{HEAD}c") == "c#2"


def test_one_accent_gets_a_warning_at_its_place():
    (warning,) = parse("x:d=4,b=120:c@90,e").warnings
    assert warning.column == 14 and warning.message.startswith("a level makes the ringtone PTTTL")
    assert not songs_in("x:d=4,b=120:c@90,e", "x.ptttl")[0].warnings


def test_the_command_says_in_one_line_that_a_track_is_short(tmp_path):
    arguments = HEAD + "c,d|c;c,d|c;c|c", "-o", tmp_path / "a.mid"
    line = "in this block, track 2 is 1 beat shorter than track 1 (--check shows 1 more)"
    assert run(*arguments).stderr == f"<song>:1:21: warning: {line}\n"
    assert run("-q", *arguments).stderr == ""


def test_a_track_that_is_empty_for_a_whole_section_rests():
    text = HEAD + "c|;\n//@ section a\nd|d;\n//@ section b\ne|;e|;\n//@ section c\nf|f"
    assert parse(text).tracks[1].starts == tuple(beats * BEAT for beats in (0, 1, 2, 4, 5))
    assert "0 warnings" in run("--check", text).stderr
    assert "1 beat short at" in parse(text.replace("e|;e|", "e|e;e|")).warnings[0].message


def test_triplets_are_written_with_their_lengths():
    text, _ = written(HEAD + "12f#5,12g,12a,c,c,c,c,6e,3g", extended=True)
    assert "12f#5" in text and "%" not in text and not parse(text).warnings


def test_the_second_example_has_all_that_it_promises():
    path = Path(ROOT, "examples", "songs", "kites.ptttl")
    song = load(path)
    assert len(path.read_text().splitlines()) < 50 and not song.warnings
    assert [key.sharps for key in song.key_signatures] == [3, 5]
    assert song.meters[0].pickup_ticks and {meter.denominator for meter in song.meters} == {4, 8}
    assert song.tracks[1].curves.volume and song.tempos[-1].bpm < 70
    assert parse(dumps(song, extended=True)) == replace(song, warnings=())
