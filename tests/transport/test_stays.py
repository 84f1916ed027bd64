"""Sections that repeat until the game moves on: `//@ stay`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptttl_play import ParseError, Synth, dumps, load, parse, render, save, schedule
from support.needs import run
from support.stepping import SteppedPlayer

BEAT = 1920
SECTIONS = """Level:d=4,o=5,b=120:
//@ section intro
c ;
//@ section calm
d, e~ ;
//@ section boss
e, b=240, f ;
//@ section boss2
g, a ;
//@ section outro
b=60, b
"""
LEVEL = "//@ stay calm\n//@ stay boss boss2\n" + SECTIONS


def beats(song):
    return [(start / BEAT, end / BEAT) for start, end in song.loop_spans]


def playing(song=LEVEL, **options):
    """Return a player that plays `song`, and the list to which it adds each section that begins."""
    player, begun = SteppedPlayer(), []
    player.on("section", lambda event: begun.append(event.name))
    player.load(song)
    player.play(**options)
    return player, begun


@pytest.mark.parametrize(
    ("directives", "expected"),
    [
        (["stay calm", "stay boss boss2"], [(1, 3), (3, 7)]),
        (["stay boss, boss2"], [(3, 7)]),
        (["stay boss2", "stay intro"], [(0, 1), (5, 7)]),
        (["stay calm", "loop boss2"], [(1, 3), (5, 8)]),
        (["stay 0.5 2", "stay 3 6"], [(0.5, 2), (3, 6)]),
        (["order calm boss calm boss2", "stay boss calm"], [(2, 6)]),
        (["swing 60", "stay 0.5 2"], [(0.6, 2)]),
    ],
)
def test_loops_are_read_and_survive_extended_text_and_a_midi_file(tmp_path, directives, expected):
    song = parse("".join(f"//@ {each}\n" for each in directives) + SECTIONS)
    assert beats(song) == expected
    assert beats(parse(dumps(song, extended=True))) == expected
    save(song, tmp_path / "a.mid")
    back = load(tmp_path / "a.mid")
    assert (beats(back), back.ticks, back.warnings) == (expected, song.ticks, ())


def test_extended_text_names_the_sections():
    assert "//@ stay calm\n//@ stay boss boss2\n" in dumps(LEVEL, extended=True)


def test_loops_that_were_written_out_survive_extended_text():
    timeline = schedule(LEVEL, loops=1)
    text = dumps(timeline, extended=True, on_warning=lambda message: None)
    assert beats(parse(text)) == beats(timeline.song) == [(1, 5), (5, 13)]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--start", "boss"], [(0, 4)]),
        (["--end", "boss2"], [(1, 3), (3, 5)]),
        (["--start", "outro"], [(0, 1)]),
    ],
)
def test_an_excerpt_keeps_the_loops_that_lie_in_it(options, expected):
    done = run(LEVEL, "--sink", "ptttl", "--extended", *options)
    assert beats(parse(done.stdout)) == expected


def test_a_stay_to_the_end_is_the_same_as_a_loop():
    assert parse("//@ stay boss outro\n" + SECTIONS) == parse("//@ loop boss\n" + SECTIONS)


@pytest.mark.parametrize(
    ("directive", "words"),
    [
        ("stay tuned", "no section 'tuned'"),
        ("stay boss calm", "must end after its start"),
        ("stay 3", "or two beats"),
        ("stay intro 2", "or two beats"),
        ("stay 3 99", "within the song"),
        ("stay boss2 outro", "overlaps the loop from beat 7 to beat 8"),
        ("stay", "expected a name"),
        ("stay intro calm boss", "the first and the last"),
    ],
)
def test_a_stay_that_makes_no_sense_is_a_warning_and_is_kept(directive, words):
    """Earlier releases opened such a song, as they did not know the directive."""
    song = parse(f"//@ loop outro\n//@ {directive}\n{SECTIONS}")
    assert beats(song) == [(7, 8)] and song.unknown_directives == (directive,)
    assert [(each.line, words in each.message) for each in song.warnings] == [(2, True)]


def test_it_is_an_extension():
    with pytest.raises(ParseError, match="stay is not allowed in strict mode"):
        parse("//@ stay 1 2\nx:d=4,o=4,b=60:c,d,e", strict=True)
    warnings = []
    plain = dumps("//@ stay 0 1\n//@ loop 2\nx:d=4,o=4,b=60:c,d,e", on_warning=warnings.append)
    assert beats(parse(plain, strict=True)) == [(2, 3)]
    assert ["//@ stay" in each for each in warnings] == [True]


@pytest.mark.parametrize(
    ("loops", "expected"),
    [
        (0, "intro calm boss boss2 outro"),
        (1, "intro calm calm boss boss2 boss boss2 outro"),
        (2, "intro calm calm calm boss boss2 boss boss2 boss boss2 outro"),
    ],
)
def test_each_loop_is_repeated_as_loops_says(loops, expected):
    player, begun = playing(loops=loops)
    plan = player.sink.plan
    player.advance(20)
    written_out = schedule(LEVEL, loops=loops)
    assert begun == expected.split() == [section.name for section in written_out.song.sections]
    samples = render(written_out)
    assert np.allclose(Synth().render(plan, 0, len(samples)), samples, atol=1e-6)


def test_the_music_stays_until_it_is_moved_on_and_then_has_an_outro():
    player, begun = playing(loops=-1)
    player.advance(5.2)
    assert (player.section, player.bpm, set(begun)) == ("calm", 120, {"intro", "calm"})
    player.jump("boss", at="section")
    player.advance(6.1)
    assert begun == ["intro", *["calm"] * 5, *["boss", "boss2"] * 5]
    assert (player.section, player.bpm) == ("boss2", 240)
    player.jump("outro", at="loop")
    player.advance(3)
    assert not player.playing and (player.section, player.bpm) == ("outro", 60)


def test_a_saved_position_stays_in_its_own_loop():
    player, begun = playing(loops=-1, start=2.3)
    player.advance(10)
    assert set(begun) == {"boss", "boss2"}


@given(
    offset=st.sampled_from([0.0, 1e-12, -1e-12, 1e-9, -1e-9, 1e-6, -1e-6]) | st.floats(-0.05, 0.05),
    at=st.sampled_from(["now", "beat", "bar", "section", "loop"]),
    lead_seconds=st.sampled_from([0, 0.03]),
    repeat=st.integers(0, 2),
)
def test_a_jump_near_a_repeat_is_never_lost(offset, at, lead_seconds, repeat):
    player, begun = playing(loops=-1)
    output = player._playback.output
    output.earliest = lambda: output.now() + lead_seconds
    player.advance(1.5 + repeat + offset)
    player.jump("boss2", at=at)
    player.advance(1.1)
    assert "boss2" in begun
    player.advance(5)
    assert set(begun[begun.index("boss2") :]) == {"boss", "boss2"}


@pytest.mark.parametrize("seconds", [0.1, 0.48, 0.49, 0.5, 0.6])
def test_a_jump_finds_the_song_of_a_transition_at_any_moment(seconds):
    player, begun = playing("Town:d=4,b=120:\n//@ section market\nc,d,e,f", loops=-1)
    output = player._playback.output
    output.earliest = lambda: output.now() + 0.03
    player.transition(LEVEL, at="beat")
    player.advance(seconds)
    if player.timeline.song.name == "Town":
        player.jump("market")  # it comes too late, which is no error
    player.jump("boss", at="beat")
    player.advance(4)
    assert player.timeline.song.name == "Level" and "calm" not in begun
    assert set(begun[-3:]) == {"boss", "boss2"}


def test_the_tempo_that_is_heard():
    player = SteppedPlayer()
    assert (player.bpm, player.section) == (None, None)
    player.load(schedule("x:b=100:1c", speed=1.5))
    player.set_speed(2)
    assert (player.bpm, player.section) == (300, None)
