"""Meters and pickups: where the bars and beats are, and that they stay there."""

import json
from dataclasses import replace
from math import ceil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Meter, Plan, dumps, parse, schedule
from ptttl_play.cli.view import _place
from ptttl_play.editing.combining import together
from ptttl_play.timeline.excerpt import stretch_between
from support.needs import run
from support.songs import HARBOUR, played, whole_songs, written
from support.stepping import SteppedPlayer, events_of


def beats_of(kind, source, loops=0):
    """The quarter notes, as played, at which the events come."""
    timeline = schedule(source)
    beat_seconds = 60 / timeline.song.bpm
    return [round(time / beat_seconds, 4) for time, _ in events_of(timeline, kind, loops)]


def song(*blocks, top=""):
    lines = [f"//@ {each}" if each[0] in "mpso" else f"{each};" for each in blocks]
    return f"{top}x:d=4,o=4,b=60:\n" + "\n".join(lines)


def test_the_song_of_the_manual():
    harbour = parse(HARBOUR)
    assert harbour.warnings == () and harbour.meter == 4
    assert "//@ meter 4/4\n//@ pickup 1\nHarbour" in dumps(harbour, extended=True)
    assert beats_of("bar", harbour) == [1, 5, 8]
    assert beats_of("beat", harbour) == [0, 1, 2, 3, 4, 5, 6.5, 8, 9, 10, 11]
    assert [(e.number, e.beat) for _, e in events_of(harbour, "bar")] == [(0, 1), (1, 5), (2, 8)]
    assert [event.number for _, event in events_of(harbour, "beat")] == list(range(11))


@pytest.mark.parametrize(
    ("meter", "quarter_notes", "beats"),
    [
        ("6/8", 3, [0, 1.5, 3, 4.5]),
        ("9/8", 4.5, [0, 1.5, 3, 4.5]),
        ("12/8", 6, [0, 1.5, 3, 4.5]),
        ("7/8", 3.5, [0, 1, 2, 3, 3.5, 4.5, 5.5]),
        ("4.5", 4.5, [0, 1, 2, 3, 4, 4.5, 5.5]),
        ("2/2", 4, [0, 1, 2, 3, 4, 5]),
        ("3", 3, [0, 1, 2, 3, 4, 5]),
    ],
)
def test_beats_are_counted_from_each_bar_line(meter, quarter_notes, beats):
    text = song(f"meter {meter}", "1c.")
    assert parse(text).meter == quarter_notes and beats_of("beat", text) == beats
    assert beats_of("bar", text) == [n * quarter_notes for n in range(ceil(6 / quarter_notes))]


@pytest.mark.parametrize(
    ("blocks", "bars"),
    [
        (["1c", "meter 3", "2c.", "2c.", "meter 2", "1c"], [0, 4, 7, 10, 12]),
        (["2c.", "2c.", "meter 3"], [0, 3]),  # with no notes after it, as in stored songs
        (["meter 3", "2c", "meter 3", "1c"], [0, 3]),
        (["meter 3", "2c", "pickup 0", "1c"], [0, 2, 5]),
        (["1c", "2c.", "meter 6/8", "pickup 0.5", "8c", "1c."], [0, 4, 7.5, 10.5]),
        (["c", "1c", "pickup 1"], [1]),
        (["pickup 1", "c", "meter 3", "1c."], [1, 4]),
        (["[c", "c]2", "meter 3", "1c."], [0, 4, 7]),
    ],
)
def test_a_directive_holds_from_the_next_block(blocks, bars):
    assert beats_of("bar", song(*blocks)) == bars
    assert parse(dumps(song(*blocks), extended=True)).meters == parse(song(*blocks)).meters


@pytest.mark.parametrize("line_break", ["", "\n"])
def test_a_meter_among_the_settings_points_to_the_directive(line_break):
    checked = run("--check", line_break.join(["x:", "d=4,b=100,meter=3/4:", "c,d,e"]))
    assert checked.returncode == 1 and "//@ meter 3/4" in checked.stderr


def test_a_meter_between_the_slots_of_pttl():
    assert beats_of("bar", "d=4,o=4,b=60; 1c,e;\n//@ meter 2\n2c,e; 2c;") == [0, 4, 6]


def test_meter_is_that_of_the_first_full_bar_and_may_be_replaced():
    jig = parse(song("pickup 1", "c", "meter 6/8", "1c."))
    assert jig.meter == 3 and jig.meters == (Meter(0, 4, 4, 1920), Meter(1920, 6, 8))
    assert replace(jig, meter=2).meters == (Meter(0, 2),)
    assert replace(jig, name="y").meters == jig.meters
    for bad in (Meter(0, 0), Meter(0, 3, 0), Meter(0, 3, 4, 9999)):
        with pytest.raises(ValueError, match=r"no time signature|pickup_ticks"):
            jig.with_meters([bad])


def test_a_section_keeps_its_bar_lines_but_regular_bars_run_on():
    blocks = "section a", "c", "section b", "1c", "order a b a b"
    assert beats_of("bar", song("pickup 1", *blocks)) == [1, 6]
    assert beats_of("bar", song(*blocks)) == [0, 4, 8]


def test_loops_that_are_written_out_have_the_bars_of_live_ones():
    for kind in ("bar", "beat"):
        assert beats_of(kind, schedule(HARBOUR, loops=2)) == beats_of(kind, HARBOUR, loops=2)


def test_a_metronome_counts_from_bar_1():
    pulses = Plan.once(schedule(song("pickup 1.5", "1c"))).pulses(0, 3, per_beat=1)
    assert [(pulse.time, pulse.number) for pulse in pulses] == [(0.5, -1), (1.5, 0), (2.5, 1)]


def test_a_saved_version_with_a_new_pickup_goes_on_from_the_same_beat_of_the_bar():
    with SteppedPlayer() as player:
        player.load(song("c,d,e,f,g,a,b,c5"))
        player.play()
        player.advance(1)
        player.transition(song("pickup 1", "g3,c,d,e,f,g,a,b,c5"), keep_position=True)
        assert player.sink.coming()[3] == (4, 5, 67)


# Swing


def starts(text, **options):
    return [round(note.start, 4) for note in schedule(text, **options).notes]


def test_an_eighth_as_a_pickup_is_the_short_one():
    text = song("swing 75", "meter 2", "pickup 0.5", "8g", "8c,8d,8e,8f", "8c,8d,8e")
    assert starts(text) == [0, 0.25, 1, 1.25, 2, 2.25, 3, 3.25]
    assert beats_of("bar", text, loops=1) == [0.25, 2.25, 4.25, 6.25]
    assert parse(text).warnings == ()
    assert parse(text + "\n//@ loop 1").loop_tick == 1920  # the note at beat 1 of the text
    assert "//@ pickup 0.5\n" in dumps(text, extended=True)


def test_an_odd_bar_with_swing_keeps_its_length_when_it_is_repeated():
    text = song("swing 75", "meter 3.5", "section a", "[8c]7")
    twice = [bar + beat for bar in (0, 3.5) for beat in (0, 0.75, 1, 1.75, 2, 2.75, 3)]
    assert starts(text + "\n//@ order a a") == starts(text, loops=1) == twice
    assert starts(text + "[8c]7") == twice


def test_a_compound_meter_is_not_swung():
    text = song("swing 75", "meter 1", "8c,8c", "meter 6/8", "[8c]6")
    assert starts(text) == [0, 0.75, 1, 1.5, 2, 2.5, 3, 3.5]


# Warnings


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        (["meter 4", "1c", "2c.,8c", "1c"], [(4, "this block is 0.5 beats too short")]),
        (["meter 6/8", "1c", "2c."], [(3, "this block is 1 beat too long")]),
        (["meter 4", "1c|2c.", "1c|1c"], [(3, "track 2 is 1 beat too short")]),
        (["meter 4", "1c|1c", "1c|c", "1c|"], []),  # that track has ended
        (["meter 4", "pickup 0.5", "8c,1c", "2c.,8c", "1c"], [(5, "0.5 beats too short")]),
        (["meter 4", "pickup 0.5", "8c", "1c", "2c.,8c"], []),
        (["meter 4", "pickup 1", "1c", "1c", "c,1c"], []),  # each block has its own upbeat
        (["meter 4", "pickup 1", "8c", "1c"], [(4, "0.5 beats too short")]),
        (["meter 4", "2c.", "meter 3", "pickup 1", "c,2c."], []),
        (["meter 3", "[c", "2c]2"], []),
        (["meter 3", "pickup 1", "c", "2c.", "2c", "c", "2c.", "2c"], []),
        (["meter 3", "pickup 1", "c", "2c", "meter 6/8", "pickup 0.5", "8c", "2c,8c"], []),
        (["meter 3", "2c.", "2c", "section a", "c", "2c."], []),
        (["meter 4", "pickup 0.3333", "12c", "1c"], []),
        (["pickup 1", "c", "pickup 2"], [(4, "a second pickup")]),
        (["meter 3", "meter 2", "2c"], [(3, "a second meter")]),
        (["2c.", "1c"], []),
        (["pickup 1", "2c."], []),
        (
            ["meter 3", "2c.", "1c", "meter 4"],
            [(3, "1 beat too short"), (5, "replaces the others")],
        ),
        (["meter 2", "[c", "meter 3", "c]2", "2c."], [(4, "inside a block or a repeat")]),
    ],
)
def test_a_block_that_is_not_whole_bars_says_by_how_much(blocks, expected):
    warnings = parse(song(*blocks)).warnings
    assert [warning.line for warning in warnings] == [line for line, _ in expected]
    assert all(words in each.message for each, (_, words) in zip(warnings, expected, strict=True))


def test_a_short_first_block_may_be_a_pickup_and_check_says_each_thing_once():
    (warning,) = parse(song("meter 4", "8c", "1c")).warnings
    assert "write //@ pickup 0.5" in warning.hint
    assert run("--check", song("meter 4", "1c|2c.", "1c|1c")).stderr.count("warning:") == 1


# Excerpts, the display and written songs


def test_bar_1_begins_after_the_pickup():
    done = run("--sink", "json", HARBOUR, "--start", "bar1", "--end", "bar3")
    assert [n["note"] for n in json.loads(done.stdout)["notes"]] == [69, 71, 73, 69, 71, 73, 76]


def test_an_excerpt_keeps_its_bar_lines_and_their_numbers():
    whole = schedule(HARBOUR)
    part = stretch_between(whole, "1.25", None)
    assert beats_of("bar", part) == [2.5, 5.5]
    places = ["bar 0 beat 4", "bar 1 beat 2", "bar 2 beat 1", "bar 2 beat 2", "bar 3 beat 1"]
    assert [_place(whole, seconds)[:12] for seconds in (0, 1.25, 3.2, 3.25, 4)] == places
    assert [_place(part, seconds)[:12] for seconds in (0, 1.95, 2, 2.75)] == places[1:]
    assert beats_of("bar", stretch_between(schedule(song("1c,1c")), "1", None)) == [3]


def test_songs_that_play_together_have_the_bars_of_the_first():
    first, second = parse(song("meter 3", "2c.,b=120,2c.,2c.")), parse("y:b=90:[c]9")
    both = together([first, second])
    assert [time for time, _ in events_of(both, "bar")] == [0, 3, 4.5]
    assert [note[1:] for note in played(both) if note[0]] == [note[1:] for note in played(second)]


def test_plain_text_keeps_the_meters_or_says_that_it_cannot():
    text, _ = written(HARBOUR)
    assert parse(text, strict=True).meters == parse(HARBOUR).meters
    text, warnings = written(song("meter 2", "c,c~", "meter 3", "c,2c"))
    assert parse(text).meters == (Meter(0, 2),) and "changes of meter are left out" in warnings[0]
    text, _ = written(
        stretch_between(schedule(song("meter 3", "c,d,e", "meter 6/8", "c.,d.")), "0.6", None)
    )
    assert parse(text).meters == (Meter(0, 3, 4, 4560), Meter(4560, 6, 8))
    faster = song("meter 1", "pickup 0.5", "[64c]8", "c", "meter 3/8", "c.", "c.")
    times = [[time for time, _ in events_of(each, "bar")] for each in (faster, dumps(faster))]
    assert times[0] == times[1] == [0.5, 1.5, 3] and "b=120" in dumps(faster)


@pytest.mark.slow
@settings(max_examples=60)
@given(whole_songs(), st.floats(0, 0.9))
def test_any_excerpt_has_the_bars_of_the_whole_and_keeps_them_in_extended_text(text, share):
    whole = schedule(text)
    start = round(whole.duration * share, 2) + 0.0013
    part = stretch_between(whole, f"{start:.4f}", None)
    for kind in ("bar", "beat"):
        expected = [time - start for time, _ in events_of(whole, kind) if time > start]
        for each in (part, written(part, extended=True)[0]):
            assert [time for time, _ in events_of(each, kind)] == pytest.approx(expected, abs=1e-4)


def test_a_bar_is_awaited_past_the_end_of_a_loop_that_leaves_room_for_its_pickup():
    with SteppedPlayer() as player:
        player.load(song("meter 3", "pickup 1", "g", "c,d,e", "c,d"))
        player.play(-1)
        player.advance(4.4)
        player.stinger("f:b=60:4c7", at="bar")
        assert (7, 8, 96) in player.sink.coming(9)
