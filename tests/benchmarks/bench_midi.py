import json
import os
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import mido
import pytest
from measure import percentile, report

from ptttl_play import play, save, schedule
from support.jack import Rack

BACKEND = "stopwatch_backend/UNIX_JACK"
SONG = "x:d=16,b=120:" + "c,e,g,e," * 4 + "|4c4v,4e4v,4g4v,4e4v"  # 2 s; notes alone are timed


def ours(timeline):
    play(timeline, "midi").wait()


def peer(timeline):
    save(timeline, path := Path(os.environ["STOPWATCH_FILE"]).with_suffix(".mid"))
    file = mido.MidiFile(path)
    assert file.merged_track  # or it would merge after starting its clock
    backend = mido.Backend(BACKEND)
    with backend.open_output(backend.get_output_names()[0]) as port:
        for message in file.play():
            port.send(message)


def errors(player, length, busy):
    """Each note's error in ms, against the steady time that fits best, and the share of a core."""
    timeline = schedule(SONG, loops=length // 2 - 1)
    thread, before = threading.Thread(target=player, args=(timeline,)), os.times()
    thread.start()
    while busy and thread.is_alive():
        sum(range(100))
    thread.join()
    load = (sum(os.times()[:4]) - sum(before[:4])) / length
    sent = json.loads(Path(os.environ["STOPWATCH_FILE"]).read_text())
    offsets = [(at - note.start) * 1e3 for at, note in zip(sent, timeline.notes, strict=True)]
    zero = percentile(offsets, 0.05)  # a note can be late, and never early
    return [offset - zero for offset in offsets], load


def gaps_between_ports():
    """The time in ms between two notes that are due together, on two ports."""
    timeline = schedule("x:d=16,b=120:[c,e,g,e]4|[c4v,e4v,g4v,e4v]4", loops=14)
    play(timeline, "midi", port="midi-monitor", track_port={1: "second"}, clock=True).wait()
    path = os.environ["STOPWATCH_FILE"]
    first, second = (json.loads(Path(each).read_text()) for each in (path, f"{path}.second"))
    return [abs(b - a) * 1e3 for a, b in zip(first, second, strict=True)]


def main():
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        rack = Rack(Path(folder), patch)
        try:
            rack.start("jack_midi_dump")
            time.sleep(0.5)
            patch.setenv("MIDO_BACKEND", BACKEND)
            patch.setenv("STOPWATCH_FILE", f"{folder}/times.json")
            late, load = errors(ours, 300, busy=False)
            theirs = median(errors(peer, 30, busy=False)[0])
            report("median error, idle", f"{median(late):.3f} ms, mido {theirs:.3f}", "0.1 ms")
            drift = median(late[-300:]) - median(late[:300])
            report("drift over five minutes", f"{drift:+.3f} ms", "none")
            report("share of a core, player and sender", f"{load * 100:.1f}%", "10%")
            busy = {ours: [], peer: []}
            for player in [ours, peer] * 3:
                busy[player] += errors(player, 20, busy=True)[0]
            mine, theirs = (percentile(each, 0.99) for each in busy.values())
            report("99th percentile, main thread busy", f"{mine:.2f} ms, mido {theirs:.2f}", "half")
            rack.start("jack_midi_dump", "second")
            time.sleep(0.5)
            gaps = gaps_between_ports()
            figure = f"median {median(gaps):.3f} ms, 99th percentile {percentile(gaps, 0.99):.2f}"
            report("between notes that are due together on two ports", figure, "1 ms at the median")
        finally:
            rack.close()
