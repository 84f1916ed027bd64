"""Chords, drum names, sections, order and swing, on the timeline and in each notation."""

from dataclasses import replace

import pytest
from hypothesis import given, settings

from ptttl_play import ParseError, Plan, Section, dumps, parse, render, save, schedule
from support.needs import run
from support.songs import (
    WALK,
    in_the_ptttl_package,
    played,
    songs_in,
    whole_songs,
    without_comment_lines,
)

HEAD = "x:d=4,o=4,b=60:\n"
BEAT = 1920


def heard(text, track=0):
    """The start, the length and the number of each note. A beat is a second."""
    return [(start, length, note) for t, start, length, note, _ in played(text) if t == track]


def keys(text, track=0):
    return [note for _, _, note in heard(text, track)]


def error_of(text):
    with pytest.raises(ParseError) as caught:
        parse(text)
    return caught.value.diagnostics[-1]


def test_the_song_of_the_manual():
    song = parse(WALK)
    names, bars = ("intro", "verse", "verse", "chorus"), range(0, 16 * BEAT, 4 * BEAT)
    assert song.sections == tuple(map(Section, names, bars))
    assert (song.loop_tick, len(song.tracks), song.warnings) == (4 * BEAT, 2, ())
    assert keys(WALK)[3:9] == [67, 64, 60, 64, 60, 57]
    assert keys(WALK, 1)[-5:] == [49, 38, 36, 38, 38]


# Chords


def test_a_chords_length_dot_level_and_vibrato_hold_for_all_of_it():
    notes = schedule(HEAD + "2c+e+g5.v@50,eb3+b").notes
    assert [(n.track, n.start, n.duration, n.note, n.level, bool(n.vibrato)) for n in notes] == [
        *((0, 0, 3, note, 0.5, True) for note in (79, 64, 60)),
        *((0, 3, 1, note, 1, False) for note in (71, 51)),
    ]


def test_a_chord_is_tied_and_slides_as_a_whole():
    assert heard(HEAD + "c+e~,2e+c") == [(0, 3, 64), (0, 3, 60)]
    for slide in ("c+e+g>a", "c+e+g>d+f#+a", "e+g+c>d"):
        assert [note.slide[-1].semitones for note in schedule(HEAD + slide).notes] == [2] * 3
    assert keys(HEAD + "c+e>f#~,d+f#") == [64, 60]


def test_a_plus_means_what_it_did_in_cents_and_arpeggios():
    first, second = schedule(HEAD + "a^+25,arpeggio=0+4+7,c").notes
    assert (first.slide[0].semitones, second.instrument.arpeggio) == (0.25, (0, 4, 7))
    assert [note.slide[0].semitones for note in schedule(HEAD + "c+e^+25").notes] == [0.25] * 2


@pytest.mark.parametrize(
    ("body", "column", "words"),
    [
        ("c.+e", 1, "expected a pitch"),
        ("c+2e", 3, "expected a pitch"),
        ("c+", 3, "both sides"),
        ("c+p", 3, "rest"),
        ("8c+e+c", 2, "c4 twice"),
        ("c+e+g9", 6, "octave"),
        ("c+e@200", 5, "level"),
        ("999c+e", 1, "length"),
        ("c+e~,c+f", 6, "same chord"),
        ("c+e~,e", 6, "same chord"),
        ("c+e>d+f", 4, "keep its shape"),
        ("wave=drums,8hat@200", 17, "level"),
        ("wave=drums,hat5", 12, "a drum's name"),
    ],
)
def test_a_mistake_in_a_chord_is_located(body, column, words):
    error = error_of(HEAD + body)
    assert (error.line, error.column) == (2, column) and words in error.message


# Drums


def test_drum_names_are_general_midis_notes():
    names = "kick,snare,rim,clap,hat,openhat,lowtom,midtom,hightom,crash,ride"
    assert keys(f"{HEAD}wave=drums,{names}") == [36, 38, 37, 39, 42, 46, 45, 47, 50, 49, 51]
    assert played(HEAD + "wave=drums,8SNARE.@50,kick+hat+c5") == played(
        HEAD + "wave=drums,8d2.@50,c2+f#2+c5"
    )


@pytest.mark.parametrize(
    "text",
    [
        "x:wave=drums:kick",
        "//@ track 2 wave=drums\nx::c|kick",
        "//@ track 1 channel=10\n//@ track 2 joins=1\nx::hat|kick",
    ],
)
def test_a_drum_track_can_be_declared_anywhere(text):
    assert schedule(text).notes[-1].note == 36 and parse(text).dialect == "ptttl"


@pytest.mark.parametrize(
    "body", ["c,kick", "wave=drums,hat,wave=default,kick", "wave=drums,hat|kick"]
)
def test_on_another_track_the_error_says_to_add_wave_drums(body):
    error = error_of(HEAD + body)
    assert "add wave=drums" in error.message and error.column == body.index("kick") + 1


@pytest.mark.parametrize(
    ("body", "hint"),
    [
        ("wave=drums,kick+hihat", "kick, snare"),
        ("wave=drums,8.kick", "8snare."),
        ("c,Am,c", "a+c5+e5"),
    ],
)
def test_a_likely_mistake_gets_its_hint(body, hint):
    assert hint in error_of(HEAD + body).hint


def test_they_are_found_in_other_text_but_a_title_is_no_drum():
    text = "a:d=4,b=90:c+e,\n2d+f,g+b\nb:d=4,b=90,wave=drums:kick,\nhat\n"
    text += "c:d=4,b=90:c,\nCrash\nd:d=4,b=90:c"
    assert [len(schedule(song).notes) for song in songs_in(text)] == [6, 2, 1, 1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x:d=4,b=60,wave=drums:\nkick,hat;\n\nChorus\nkick,hat,snare,hat\n", "these notes"),
        (f"//@ swing 67\nMy title\n{HEAD}8c,8d", "this directive"),
    ],
)
def test_what_the_search_leaves_over_gets_a_warning(text, words):
    assert [words in warning.message for warning in parse(text).warnings] == [True]


def test_the_brackets_of_a_repeat_may_have_lines_of_their_own():
    first, second = songs_in(f"Title\n\n{HEAD}c;\n\n[\ne+g,d\n]2\n\nTwo:d=4,o=4,b=60:c\n")
    assert (len(keys(first)), len(keys(second))) == (7, 1)


# Sections and their order

ABC = HEAD + "//@ section a\nc;\n//@ section b\nd;\n//@ section c\ne"


def test_sections_alone_change_no_note():
    assert parse(ABC).sections == (("a", 0), ("b", BEAT), ("c", 2 * BEAT))
    assert played(ABC) == played(HEAD + "c,d,e")


def test_the_order_may_take_several_lines_and_the_loop_starts_where_a_section_first_comes():
    song = parse("//@ loop a\n//@ order c, a\n//@ order b a\n" + ABC)
    assert keys(song) == [64, 60, 62, 60] and song.loop_tick == BEAT
    assert [name for name, _ in schedule(song, loops=1).song.sections] == list("cabaaba")


def test_a_section_keeps_its_octave_tempo_settings_and_controllers():
    body = "//@ section a\nc,o=6,b=120,pan=1,cc1=9,s=s,c;\n//@ section b\nd"
    timeline = schedule("//@ order b a b\n" + HEAD + body)
    assert [(n.start, n.duration, n.note, n.instrument.pan) for n in timeline.notes] == [
        (0, 0.25, 86, 1),
        (0.5, 1, 60, None),
        (1.5, 0.25, 84, 1),
        (2, 0.25, 86, 1),
    ]
    assert [change.value for change in timeline.song.tracks[0].controllers] == [9, None, 9, 9]


def test_a_tie_into_the_next_section_holds_where_that_section_follows():
    text = "//@ order a a b\n" + HEAD + "//@ section a\nc~;\n//@ section b\nc"
    assert heard(text) == [(0, 1, 60), (1, 2, 60)]


def test_what_comes_before_the_first_section_is_played_first():
    assert keys("//@ order a a\n" + HEAD + "g;\n//@ section a\nc") == [67, 60, 60]


def test_names_may_have_spaces_and_pttl_has_sections_too():
    text = '//@ order "Part 2" 1\nd=4,o=4,b=60;\n//@ section 1\nc,e;\n//@ section Part 2\ng;'
    assert keys(text) == [67, 60] and parse(text).sections[0].name == "Part 2"


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        ("//@ order a x b c\n" + ABC, 1, 13),
        (ABC + ";\n//@ section b\nc", 8, 13),
    ],
)
def test_an_unknown_or_doubled_name_is_a_located_error_that_lists_the_names(text, line, column):
    error = error_of(text)
    assert (error.line, error.column) == (line, column) and "sections are a, b, c" in error.hint


def test_a_short_track_is_named_and_waits_for_the_section():
    song = parse(HEAD + "1c|2e,8e;\n//@ section b\nc|g")
    (warning,) = song.warnings
    assert (warning.line, warning.message) == (3, "track 2 is 1.5 beats short at the section 'b'")
    assert heard(song, 1)[-1] == (4, 1, 67)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("//@ order a b\n" + ABC, "'c' is not in the order"),
        (ABC + "\n//@ section d", "'d' has no block"),
        ("//@ swing 60\n//@ swing 50\n" + ABC, "a second swing"),
        ("//@ loop a\n//@ loop b\n" + ABC, "a second loop"),
        ("//@ loop 2\n" + ABC.replace("section b", "section 2"), "read as beat 2"),
        ("//@ track 2 joins=1 pan=1\n" + HEAD + "c|e", "has that track's name and settings"),
        (HEAD + "c,b=120,d|e,b=90,f", "another track sets b=120"),
        ("//@ section z\n" + ABC, "'z' has no block"),
        (HEAD + "c,\n//@ section a\nd;e", "inside a block"),
        *(
            (f"//@ {text}\n{HEAD}c", "ignored")
            for text in ("section", "order", "swing", "swing 99")
        ),
    ],
)
def test_nothing_is_left_out_in_silence(text, words):
    assert [words in warning.message for warning in parse(text).warnings] == [True]


def test_a_repeat_cannot_cross_into_a_section():
    assert "repeat is still open" in error_of(HEAD + "[c;\n//@ section a\nd]2").message


def test_the_limit_counts_the_song_as_it_is_played(monkeypatch):
    for module in ("editing.splicing", "notation.ptttl.token_reader"):
        monkeypatch.setattr(f"ptttl_play.{module}.MAX_NOTES", 100)
    text = HEAD + "//@ section a\n[c+e]10"
    assert len(played("//@ order" + " a" * 5 + "\n" + text)) == 100
    for too_long in ("//@ order" + " a" * 6 + "\n" + text, HEAD + "[c+e+g]40"):
        assert "limit of" in error_of(too_long).message


# Swing


@pytest.mark.parametrize(
    ("swing", "body", "starts"),
    [
        (67, "8c,8d,8e,8f,g", [0, 0.67, 1, 1.67, 2]),
        (50, "8c,8d", [0, 0.5]),
        (60, "[16c]4,c.,8d", [0, 0.3, 0.6, 0.8, 1, 2.6]),
        (75, "[12c]3,8c,8d", [0, 1 / 3, 2 / 3, 1, 1.75]),  # triplets stay even
    ],
)
def test_swing_moves_the_second_eighth(swing, body, starts):
    timeline = schedule(f"//@ swing {swing}\n{HEAD}{body}")
    assert [note.start for note in timeline.notes] == pytest.approx(starts)
    assert timeline.notes[0].duration == pytest.approx(starts[1])


def test_the_clock_stays_even():
    pulses = Plan.once(schedule(f"//@ swing 67\n{HEAD}[8c]4")).clock(0, 2, 24)
    assert [pulse.time for pulse in pulses] == pytest.approx([n / 24 for n in range(48)])


# Warnings


@pytest.mark.parametrize(
    ("body", "warns"),
    [
        ("[c,d|e,f;]2", True),
        ("c|c;c|[e;d|f]2;c|c", True),
        ("[c,d|[e,f;]2|]2", False),
        ("[c|e,e;]2", False),
    ],
)
def test_a_repeat_that_makes_tracks_drift_apart(body, warns):
    warnings = parse(HEAD + body).warnings
    assert [(w.column, "[c,d]2|[e,f]2" in w.hint) for w in warnings] == [
        (body.index("[") + 1, True)
    ] * warns
    assert run("--check", HEAD + body).stderr.count("warning:") == warns


def test_triplets_warn_only_in_a_ringtone():
    assert parse("x:d=4,o=5,b=90:6c").warnings and not parse("x:d=6,o=5,b=90:12c|c").warnings


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "c+e",
        "//@ track 1 wave=drums\n" + HEAD + "hat",
        "//@ swing 60\n" + ABC,
        "//@ order a b c\n" + ABC,
    ],
)
def test_strict_refuses_what_other_players_would_not_play(text):
    with pytest.raises(ParseError, match="strict mode"):
        parse(text, strict=True)


# Writing


def test_extended_writes_each_of_them_as_it_was_written():
    text = dumps(WALK, extended=True)
    for words in (
        "order intro verse verse chorus",
        "loop verse",
        "swing 67",
        "2f+a+c5.",
        "kick+hat",
    ):
        assert words in text
    assert text.count("//@ section") == 3


@settings(max_examples=150)
@given(whole_songs())
@pytest.mark.slow
def test_extended_keeps_any_whole_song_exactly(text):
    before, warnings = parse(text), []
    after = parse(dumps(before, extended=True, on_warning=warnings.append))
    # A swing is written out in ticks if the order puts a section at another place in its beat.
    if "order" in text and ("pickup" in text or "meter" in text):
        after = replace(after, swing=before.swing)
    assert replace(after, dialect=before.dialect) == before and not warnings
    assert all("whole bars" in each.message for each in after.warnings)


@settings(max_examples=40)
@given(whole_songs())
def test_extended_keeps_the_notes_with_the_loops_written_out(text):
    timeline = schedule(text, loops=1)
    assert played(dumps(timeline, extended=True, on_warning=len)) == played(timeline)


def test_a_controller_in_a_section_that_is_not_played_changes_nothing():
    text = "//@ order a a\n" + HEAD + "//@ section a\nc;\n//@ section b\ncc74=20,d"
    assert not parse(text).tracks[0].controllers
    assert dumps(text, extended=True).startswith("//@ order a a\n")


def test_sections_that_only_share_a_name_are_numbered():
    sections = Section("a", 0), Section("a", BEAT // 2), Section("a 2", 2 * BEAT)
    song, warnings = replace(parse(ABC), sections=sections), []
    again = parse(dumps(song, extended=True, on_warning=warnings.append))
    assert [name for name, _ in again.sections] == ["a", "a 3", "a 2"] and len(warnings) == 1


@pytest.mark.parametrize("sweep", ["b=120>80", "pan=-1>1", "cc74=0>100"])
def test_a_sweep_over_a_rest_that_crosses_a_bar_line_keeps_its_length(sweep):
    song = parse(f"//@ order a b a\n{HEAD}//@ section a\n2c.,{sweep},2p,2d.;\n//@ section b\n1e")
    text = dumps(song, extended=True)
    assert parse(text) == song and "//@ order a b a" in text


def test_plain_output_keeps_a_setting_that_holds_for_a_whole_track():
    warnings = []
    text = dumps(HEAD + "c|wave=drums,kick,pan=1,hat", on_warning=warnings.append)
    assert text.startswith("//@ track 2 wave=drums\n") and len(warnings) == 1


def test_the_ptttl_package_reads_plain_output_as_the_same_notes():
    for swing, moved in (("50", False), ("67", True)):
        song, warnings = WALK.replace("swing 67", f"swing {swing}"), []
        text = without_comment_lines(dumps(song, on_warning=warnings.append))
        theirs = sorted((round(at, 2), round(hz)) for _, at, _, hz in in_the_ptttl_package(text))
        ours = sorted((round(n.start, 2), round(n.frequency)) for n in schedule(song).notes)
        assert [start for start, _ in theirs] == pytest.approx([s for s, _ in ours], abs=0.011)
        assert [pitch for _, pitch in theirs] == pytest.approx([p for _, p in ours], abs=1)
        assert any("moved" in each for each in warnings) == moved
        assert "sections are left out" in warnings[0]


@pytest.mark.parametrize(
    "suffix", ["wav", "flac", "ogg", "mp3", "mid", "ptttl", "json", "rtttl", "fmf"]
)
def test_it_is_written_to_every_kind_of_file(tmp_path, suffix):
    path = tmp_path / f"walk.{suffix}"
    if suffix in ("rtttl", "fmf"):
        assert any("chords" in warning for warning in save(WALK, path, track=0))
        assert keys(path) == [67, 67, 64, 67, 64, 72, 74]
    elif suffix in ("mid", "ptttl"):
        save(WALK, path)
        assert (keys(path), keys(path, 1)) == (keys(WALK), keys(WALK, 1))
    elif suffix == "json":
        save(WALK, path)
        assert path.read_text().count('"start"') == len(played(WALK))
    else:
        import soundfile

        save(WALK, path)
        assert soundfile.info(path).frames == pytest.approx(len(render(WALK)), abs=3000)
