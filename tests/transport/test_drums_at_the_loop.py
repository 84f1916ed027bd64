"""A drum that was struck before the loop point is not struck again, in a file or live."""

import numpy as np
import pytest

from ptttl_play import Instrument, Synth, render, schedule
from support.midi import notes, translated
from support.stepping import SteppedPlayer

HELD_ACROSS_THE_LOOP = "//@ loop 1\n{}x:d=4,b=240{}:2c2,d2"
DRUMS = {
    "the song's wave": (HELD_ACROSS_THE_LOOP.format("", ",wave=drums"), None),
    "the drum channel": (HELD_ACROSS_THE_LOOP.format("//@ track 1 channel=10\n", ""), None),
    "the caller's wave": (HELD_ACROSS_THE_LOOP.format("", ""), Instrument("drums")),
    "a change between notes": ("//@ loop 1\nx:d=4,b=240:wave=drums,2c2,d2", None),
}
HITS = [(0, 36), (0.5, 38), (1, 38)]


@pytest.mark.parametrize(("song", "wave"), DRUMS.values(), ids=DRUMS)
def test_files_and_live_playback_agree(song, wave):
    written_out = schedule(song, wave=wave, loops=1)
    assert [(note.start, note.note) for note in written_out.notes] == HITS

    player, events = SteppedPlayer(), []
    player.load(song, wave=wave)
    player.on("note", lambda event: events.append(event.number))
    player.play(1)
    plan = player.sink.plan
    assert [(voice.start, voice.note) for voice in plan.voices(0, 2)] == HITS
    in_a_file = render(written_out)
    assert np.array_equal(Synth().render(plan, 0, len(in_a_file)), in_a_file)
    player.advance(2)
    assert events == [36, 38, 38]


def test_a_pitched_note_is_taken_up_again():
    timeline = schedule(HELD_ACROSS_THE_LOOP.format("", ""), loops=1)
    assert [note.start for note in timeline.notes] == [0, 0.5, 0.75, 1]


def test_a_midi_file_has_the_same_hits():
    messages, _ = translated(schedule(DRUMS["the song's wave"][0], loops=1))
    hits = notes(messages)
    assert [(round(hit[0] - hits[0][0], 3), hit[3]) for hit in hits] == HITS
