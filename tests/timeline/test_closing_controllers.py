"""A controller after a section's last note goes wherever that section goes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptttl_play import parse, schedule
from ptttl_play.timeline.excerpt import stretch_between, trimmed
from support.midi import translated
from support.songs import written

SONG = """x:d=4,o=5,b=120:
//@ section a
cc64=127, cc1=90, c, e, cc64=0, cc1=10 ;
//@ section b
cc74=20, g, g ;
//@ section c
cc64=127, c, c, cc64=0
"""


def values(song, controller):
    """Return the beat and the value of each change that sets the controller."""
    changes = (each for each in song.tracks[0].controllers if each.controller == controller)
    return [(each.tick / 1920, each.value) for each in changes if each.value is not None]


def test_in_an_order():
    song = parse("//@ order a a b a\n" + SONG)
    assert values(song, 64) == [(0, 127), (2, 0), (2, 127), (4, 0), (6, 127), (8, 0)]
    assert values(song, 1) == [(0, 90), (2, 10), (2, 90), (4, 10), (6, 90), (8, 10)]
    assert values(song, 74) == [(4, 20)]  # it opens b, and is no part of a


def test_the_end_of_the_text_may_come_in_the_middle():
    assert values(parse("//@ order c c\n" + SONG), 64) == [(0, 127), (2, 0), (2, 127), (4, 0)]


@pytest.mark.parametrize("order", ["", "//@ order a a b c\n"])
def test_in_an_excerpt(order):
    cut = stretch_between(schedule(order + SONG), "a", "1" if order else "b").song
    assert (values(cut, 64), values(cut, 1)) == ([(0, 127), (2, 0)], [(0, 90), (2, 10)])
    assert values(cut, 74) == []


def test_a_pedal_that_is_lifted_on_a_bar_line_is_lifted_in_the_excerpt():
    whole = schedule("x:d=1,b=120:cc64=127,c,cc64=0,cc64=127,cc1=5,e")
    cut = stretch_between(whole, None, "bar2").song
    assert (values(cut, 64), values(cut, 1)) == ([(0, 127), (4, 0)], [])


@given(st.lists(st.sampled_from("abc"), min_size=1, max_size=6))
def test_extended_text_keeps_the_order_and_the_controllers(order):
    song = parse(f"//@ order {' '.join(order)}\n{SONG}")
    text, warnings = written(song, extended=True)
    back = parse(text)
    assert not warnings and back.sections == song.sections
    assert all(values(back, each) == values(song, each) for each in (1, 64, 74))
    assert parse(written(SONG, extended=True)[0]) == parse(SONG)


@pytest.mark.parametrize(("order", "loops"), [("a a", 0), ("a", 1)])
def test_the_pedal_is_lifted_on_midi_before_it_is_pressed_again(order, loops):
    messages, _ = translated(schedule(f"//@ order {order}\n{SONG}", loops=loops))
    pedal = [(message.time, message.value) for message in messages if message.is_cc(64)]
    assert pedal == [(0, 127), (1, 0), (1, 127), (2, 0)]


def test_an_excerpt_lifts_a_pedal_that_the_song_lifts_later():
    whole = schedule("x:d=4,o=5,b=120:p,cc64=127,c,e,2p,cc64=0")
    assert values(trimmed(whole).song, 64) == [(0, 127), (2, 0)]
    assert values(stretch_between(whole, "0.5", "1").song, 64) == [(0, 127), (1, 0)]
    assert values(trimmed(schedule("x:d=4,o=5,b=120:p,cc64=127,c")).song, 64) == [(0, 127)]


def test_plain_text_has_no_pedal_rather_than_one_that_stays_down():
    text, warnings = written(SONG)
    assert values(parse(text), 64) == [] and values(parse(text), 1) == [(0, 90)]
    assert any("controller changes" in warning for warning in warnings)
