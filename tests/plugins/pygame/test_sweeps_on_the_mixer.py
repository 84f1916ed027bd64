"""Sweeps as they come out of the real SDL mixer."""

import numpy as np
import pytest

from ptttl_play import render, schedule
from support.sound import assert_is, rms, trimmed

HEAD = "x:d=4,o=4,b=240,sustain=1:"
ROWS = [
    "volume=0.2>1,1c+e+g",
    "volume=0.2>1(3),c,d,e,f",
    "pan=-1>1,1c",
    "cutoff=4000>200,1c",
    "b=240>120(3),c,d,e,f",
]


@pytest.mark.parametrize("notes", ROWS)
def test_each_row_is_its_rendering_in_every_repeat(mixer, notes):
    music = mixer.music(HEAD + notes)
    music.play(1)
    music.wait()
    expected = render(schedule(HEAD + notes, loops=1), channels=2)
    for side in (0, 1):
        assert_is(mixer.samples()[:, side], expected[:, side])


@pytest.mark.parametrize("sweep", ["volume=0.1>1(8)", "cutoff=200>4000(8)", "b=240>120(8)"])
@pytest.mark.parametrize("control", ["seek", "jump"])
def test_a_sweep_is_right_after_a_seek_or_a_jump(mixer, sweep, control):
    text = f"{HEAD}\n{sweep},1a,c,c;\n//@ section end\n2e5"
    music = mixer.music(text)
    music.play()
    mixer.run(0.2)
    music.seek("end") if control == "seek" else music.jump("end", "beat")
    music.wait()
    heard, expected = (
        trimmed(each, 1e-4)[-20_000:] for each in (mixer.samples()[:, 0], render(text))
    )
    for ours, wanted in zip(np.split(heard, 10), np.split(expected, 10), strict=True):
        assert rms(ours) == pytest.approx(rms(wanted), rel=0.01)
