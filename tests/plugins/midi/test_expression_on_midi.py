"""Ties, slides, levels, repeats and settings between notes, in a file and through JACK."""

import time

import mido
import pytest

from ptttl_play import play, save
from support.midi import Port, assert_silent, busiest_second, controls, notes, states, translated
from support.needs import run, until
from support.songs import name_of

SONG = "x:d=4,o=4,b=240:2c~,8c,a5>a4,d@25,[e,[8f]2]2,program=34,volume=0.5,pan=-1,g,b=120,b"


def check(messages, slack):
    assert_silent(messages)
    heard = notes(messages)
    assert [note[3] for note in heard] == [60, 81, 62, 64, 65, 65, 64, 65, 65, 67, 71]
    lengths = [end - start for start, end, _, _ in heard]
    assert [lengths[0], *lengths[-2:]] == pytest.approx([0.625, 0.25, 0.5], abs=slack)
    assert [m.velocity for m in messages if m.type == "note_on"][:4] == [100, 100, 50, 100]
    assert (states(messages)[65], states(messages)[67]) == ((None, None, None), (33, 71, 0))
    assert (6, 12) in controls(messages, 0)
    bends = [m for m in messages if m.type == "pitchwheel" and m.pitch]
    assert [m.pitch for m in bends] == sorted((m.pitch for m in bends), reverse=True)
    assert bends[-1].pitch < -6000
    return heard, bends


def test_in_a_file(tmp_path):
    heard, bends = check(translated(SONG)[0], 0.001)
    for bend in bends:
        assert bend.pitch / -8192 == pytest.approx((bend.time - heard[1][0]) / 0.25, abs=0.002)
    save(SONG, tmp_path / "a.mid")
    tempos = [m.tempo for m in mido.MidiFile(tmp_path / "a.mid") if m.type == "set_tempo"]
    assert tempos == [250_000, 500_000]


def test_through_jack(rack):
    recorder = rack.recorder()
    assert run("--clock", "--bend-range", "auto", SONG).returncode == 0
    check(recorder.messages(), 0.2)  # JACK's time runs slow on a busy machine
    assert len(recorder.heard("clock")) == 24 * 10.5


def test_a_wide_slide_is_struck_in_its_middle():
    messages, warnings = translated("x:d=4:c2>c5")
    first = next(index for index, m in enumerate(messages) if m.type == "note_on")
    assert (messages[first].note, messages[first - 1].pitch, warnings) == (54, -6144, [])
    assert (6, 24) in controls(messages, 0)


def test_arpeggio_detune_and_drums():
    messages, _ = translated("x:d=4,b=60:arpeggio=0+4+8,c|detune=50,c|wave=drums,c2")
    wheels = [
        {m.pitch for m in messages if m.type == "pitchwheel" and m.channel == c} for c in (0, 1)
    ]
    assert wheels == [{0, 4096, 8191}, {0, 2048}] and notes(messages)[2][2:] == (9, 36)


def test_slides_keep_to_the_cable():
    lines = (f"[8{name_of(50 + n)}>{name_of(55 + n)}]16" for n in range(15))
    messages, _ = translated("x:b=120:" + "|".join(lines))
    assert 0.4 < busiest_second([m for m in messages if 0 < m.time < 4]) < 0.7


@pytest.mark.real_clock
def test_a_slide_through_a_pause_a_seek_a_change_of_speed_and_a_loop():
    def semitones_at_note(number):
        until(lambda: sum(m.type == "note_on" for m in port.sent) > number)
        index = [i for i, m in enumerate(port.sent) if m.type == "note_on"][number]
        return [m.pitch for m in port.sent[:index] if m.type == "pitchwheel"][-1] / 8192 * 12

    with play("x:b=2:1c4>c5", "midi", port=(port := Port()), loops=1, bend_range="auto") as player:
        assert semitones_at_note(0) == 0
        player.seek(60)
        assert semitones_at_note(1) == pytest.approx(6, abs=0.01)
        player.pause()
        until(lambda: sum(m.type == "note_off" for m in port.sent) == 2)
        time.sleep(0.05)
        assert_silent(port.sent)
        position = player.position
        player.resume()
        assert semitones_at_note(2) == pytest.approx(position / 10, abs=0.01)
        player.set_speed(100)
        assert semitones_at_note(3) == 0
        player.wait()
    assert_silent(port.sent)
