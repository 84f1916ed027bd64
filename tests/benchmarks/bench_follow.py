import json
import tempfile
import threading
from pathlib import Path
from statistics import median

import pytest
from measure import percentile, report

from ptttl_play import play
from support.jack import Rack

BEATS = 160


def main():
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        rack = Rack(Path(folder), patch)
        try:
            rack.start("jack_midi_dump")
            leader = rack.leader()
            patch.setenv("MIDO_BACKEND", "stopwatch_backend/UNIX_JACK")
            patch.setenv("STOPWATCH_FILE", f"{folder}/times")
            script = ["start", f"pulses {24 * BEATS} 100 200 0.002", "stop"]
            with play("x:d=16:c,e,g,e", "midi", port="midi-monitor", follow="drums", loops=-1):
                (thread := threading.Thread(target=leader.send, args=script)).start()
                while thread.is_alive():
                    sum(range(100))
            sent, pulses = (
                json.loads(Path(folder, name).read_text()) for name in ("times", "times.pulses")
            )
        finally:
            rack.close()
    late = [(note - pulse) * 1e3 for note, pulse in zip(sent, pulses[::6], strict=True)]
    report("a note after its pulse, median, main thread busy", f"{median(late):.2f} ms", "1 ms")
    report("99th percentile", f"{percentile(late, 0.99):.2f} ms", "5 ms")
