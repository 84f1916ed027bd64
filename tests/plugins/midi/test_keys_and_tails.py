"""Legato, release tails and small bend ranges, read from an exported file."""

import io
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptttl_play import Plan, load, play, schedule
from support.midi import Port, assert_silent, exported, notes, pitch_at, translated
from support.needs import until
from support.songs import name_of


def keys(messages):
    """The note-ons as numbers, and the note-offs as negative numbers."""
    return [m.note if m.type == "note_on" else -m.note for m in messages if hasattr(m, "note")]


def test_a_tail_keeps_its_pitch_until_the_next_note_or_for_two_seconds():
    messages, _ = translated("x:d=4,o=4,b=60:a4>a5,2p,c>d")
    assert [pitch_at(messages, 12, time) for time in (1, 2.999, 3, 4, 5.99, 6.01)] == pytest.approx(
        [81, 81, 60, 62, 62, 60], abs=0.002
    )


def test_only_a_channels_last_note_is_waited_for():
    assert translated("x:d=4,b=120:c>e,c")[0][-1].time == 1


def test_a_vibratos_tail_is_in_tune_and_adds_no_time():
    messages, _ = translated("x:d=4,o=4,b=60:av6.25-20")
    assert (pitch_at(messages, 2, 1), messages[-1].time) == (69, 1)


@pytest.mark.real_clock
def test_live_the_wheel_waits_for_the_last_tail():
    player = play("x:b=600:4a4>a5", "midi", port=(port := Port()), bend_range="auto")
    player.wait()
    (note,) = notes(port.sent)
    bends = [m for m in port.sent if m.type == "pitchwheel" and m.time > note[1]]
    centred = next(m for m in bends if m.pitch == 0)
    assert bends[0].pitch == 8191 and centred.time > note[0] + 1.5
    assert_silent(port.sent)


@pytest.mark.parametrize("control", ["stop", "pause"])
def test_a_stop_in_a_tail_leaves_nothing_bent(control):
    with play("x:b=4:%2a4>a5,1p", "midi", port=(port := Port()), bend_range="auto") as player:
        until(lambda: keys(port.sent) == [69, -69])
        getattr(player, control)()
        until(lambda: any(m.is_cc(123) for m in port.sent))
        assert_silent(port.sent)


def test_continuous_notes_overlap_unless_they_have_the_same_key():
    messages, _ = translated("x:d=4,o=4,b=60,s=c:c,d,d,p,e,s=n,f,g")
    assert keys(messages) == [60, 62, -60, -62, 62, -62, 64, 65, -64, -65, 67, -67]
    assert notes(messages)[0][1] > notes(messages)[1][0]


def test_legato_holds_where_a_batch_ends_and_comes_back_from_a_file():
    song = "x:d=4,o=4,b=60,s=c:[c,d]6"
    assert keys(translated(song)[0])[:-1] == [60, *[62, -60, 60, -62] * 5, 62, -60]
    exported(song)[0].save(file=(file := io.BytesIO()))
    (track,) = load(io.BytesIO(file.getvalue())).tracks
    assert [(note.ticks, note.style) for note in track][:-1] == [(1920, "c")] * 11


@pytest.mark.parametrize("setting", ["gate=0.9", "wave=drums"])
def test_gated_notes_and_drums_do_not_overlap(setting):
    assert keys(translated(f"x:o=4,s=c,{setting}:c,d")[0]) == [60, -60, 62, -62]


def test_a_slide_strikes_a_new_key_where_the_wheel_runs_out():
    messages, warnings = translated("x:d=4,o=4,b=60:a~,a>a5~,a5", bend_range=2)
    assert keys(messages) == [71, 75, -71, 79, -75, -79]
    assert [pitch_at(messages, 2, t) for t in (0.5, 2.5)] == pytest.approx([69, 81], abs=0.001)
    assert warnings == [
        "a slide that is wider than the bend range of 2 semitones is played on several keys"
    ]


def test_a_wide_arpeggio_is_sent_as_notes():
    messages, warnings = translated("x:d=4,o=4,b=300:arpeggio=0+4+7,c", bend_range=2)
    assert [note[3] for note in notes(messages)] == [60, 64, 67] * 2
    assert [note[0] for note in notes(messages)] == pytest.approx(
        [n / 30 for n in range(6)], abs=0.001
    )
    assert not any(m.pitch for m in messages if m.type == "pitchwheel")
    assert len(warnings) == 1 and "sent as notes" in warnings[0]


def test_a_held_vibrato_has_room_on_its_key():
    messages, _ = translated("x:d=4,o=4,b=60:av5-20~,a>a5~,a5", bend_range=2)
    held = [pitch_at(messages, 2, time / 100) for time in range(90)]
    assert (min(held), max(held)) == pytest.approx((68.195, 69.77), abs=0.03)


def test_what_the_wheel_cannot_do_is_named():
    messages, warnings = translated("x:o=4:c>d", bend_range=0)
    assert "whole semitone" in warnings[0] and [note[3] for note in notes(messages)] == [60, 61, 62]
    assert not any(m.pitch for m in messages if m.type == "pitchwheel")
    overlapping = "//@ track 2 joins=1\nx:o=4:2c>c5|4p,2e>e5"
    assert any("out of tune" in warning for warning in translated(overlapping, bend_range=2)[1])


@settings(max_examples=25)
@given(
    st.lists(st.integers(50, 80), min_size=2, max_size=4),
    st.sampled_from([1, 2, 5, 12]),
    st.sampled_from(["", "detune=30,", "arpeggio=0+3+12,arpeggio_rate=5,", "arpeggio=7,"]),
)
def test_every_pitch_that_is_sent_is_the_written_one(corners, bend_range, setting):
    names = [name_of(note) for note in corners]
    slides = [f"{a}~,{a}>{b}~," for a, b in pairwise(names)]
    song = f"x:d=8,b=60:{setting}{''.join(slides)}{names[-1]}"
    messages, _ = translated(song, bend_range=bend_range)
    (voice,) = Plan.once(schedule(song)).voices(0, 1)
    for held in (each + 0.25 for each in range(len(names))):
        wanted = voice.note + voice.semitones(held) + (voice.instrument.detune or 0) / 100
        assert pitch_at(messages, bend_range, held) == pytest.approx(wanted, abs=0.01)
