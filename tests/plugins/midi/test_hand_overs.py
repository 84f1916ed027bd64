"""Notes that go on from one voice to the next, and are not struck again."""

import pytest

from support.midi import notes
from support.scripted_midi import Rig, chords_heard


def saved_while_playing(before, after, at="bar"):
    """Do what --watch does at a save, in the first bar of a song of two seconds a bar."""
    rig = Rig(f"x:d=1,o=4,b=120:{before}", loops=-1)
    rig.run(0.7)
    rig.player.transition(f"x:d=1,o=4,b=120:{after}", at, loops=-1, keep_position=True)
    rig.run(4.3)
    return rig.finish()


def strikes(messages):
    return [(start, key) for start, _, _, key in notes(messages)]


@pytest.mark.parametrize("at", ["bar", "now"])
@pytest.mark.parametrize("held", ["c~,c", "c+g~,c+g", "cv~,c", "cc64=127,c~,c"])
def test_a_save_does_not_strike_an_unchanged_note_again(held, at):
    messages = saved_while_playing(f"{held},e", f"{held},f", at)
    assert {start for start, _ in strikes(messages)} == {0, 4} and strikes(messages)[-1] == (4, 65)
    assert not [m for m in messages if m.is_cc(64) and 0 < m.time < 4]


def test_a_slide_goes_on_through_a_save():
    messages = saved_while_playing("c>d~,d,e", "c>d~,d,f")
    assert strikes(messages) == [(0, 60), (4, 65)]
    assert chords_heard(messages, [2, 3]) == [pytest.approx([62], abs=0.01)] * 2


@pytest.mark.parametrize("after", ["d~,d,e", "c,c,e", "c@25~,c,e", "program=5,c~,c,e"])
def test_a_note_that_a_save_has_changed_is_struck(after):
    assert [start for start, _ in strikes(saved_while_playing("c~,c,e", after))] == [0, 2, 4]


@pytest.mark.parametrize(
    ("song", "keys", "last_pitch"),
    [
        ("c>a,a", [62, 66, 69], 69),
        ("c>d,c", [60], 60),
        ("c>e,d", [62], 62),
        ("d,c>e", [62], 64),
        ("c>d,d", [60, 62], 62),
        ("c>d,c@25", [60, 60], 60),
        ("cv,c", [60, 60], 60),
        ("s=n,c>d,c", [60, 60], 60),
    ],
)
def test_a_legato_note_keeps_the_key_of_a_slide(song, keys, last_pitch):
    rig = Rig(f"x:d=4,o=4,b=60,s=c:{song}")
    rig.run(2.5)
    messages = rig.finish()
    assert [key for _, key in strikes(messages)] == keys
    assert chords_heard(messages, [1.999]) == [pytest.approx([last_pitch], abs=0.02)]
