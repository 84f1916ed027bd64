"""A song is counted before it is written out. The benchmark `limits` has the times."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptttl_play import ParseError, parse
from ptttl_play.editing import splicing
from ptttl_play.notation.ptttl import form
from ptttl_play.notation.ptttl.builder import TrackBuilder

HEAD = "x:d=4,o=5,b=120:"


def ordered(times, notes):
    return f"//@ order{' a' * times}\n{HEAD}\n//@ section a\n{notes}"


def forbid(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_: pytest.fail(f"{name} was called"))


def test_a_repeat_of_chords_is_refused_before_any_is_read(monkeypatch):
    forbid(monkeypatch, TrackBuilder, "add")
    with pytest.raises(ParseError, match="1,000,000 notes"):
        parse(HEAD + "[c+e+g]400000")


def test_only_the_pitches_of_a_chord_count():
    song = parse(HEAD + "[c+e>d+f#,a^+25,arpeggio=0+4+7]250000")
    assert len(song.tracks[0]) == 750_000


def test_an_order_is_refused_before_it_is_swung_or_written_out(monkeypatch):
    forbid(monkeypatch, splicing, "_entries_between")
    forbid(monkeypatch, form, "swung")
    with pytest.raises(ParseError, match="1,000,000 notes"):
        parse("//@ swing 67\n" + ordered(1000, "[c]1001"))


def test_rests_in_an_order_cost_nothing():
    song = parse(ordered(1000, "c,[p]400000"))
    assert len(song.tracks[0]) == 2000 and song.ticks == 1000 * 400_001 * 1920


TOKENS = [
    "c",
    "8e+g",
    "p",
    "c~,c",
    "o=6",
    "d=8",
    "pan=1",
    "pan=default",
    "cc1=5",
    "cc2=0>9",
    "b=90",
    "s=s",
]


@given(st.lists(st.sampled_from(TOKENS), max_size=5), st.integers(1, 4), st.booleans())
def test_a_repeat_is_the_same_as_its_passes_written_out(tokens, count, is_tied):
    one_pass = ",".join(["a3", *tokens, "a3~" if is_tied else "a3"])
    written_out = ",".join([one_pass] * count * 2)
    assert parse(f"{HEAD}[[{one_pass}]{count}]2,a3|c") == parse(f"{HEAD}{written_out},a3|c")
