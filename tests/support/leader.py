"""A drum machine: python leader.py NAME API. It opens a virtual port, and obeys stdin.

start, stop, continue, songpos SIXTEENTHS, or pulses COUNT FIRST_BPM LAST_BPM JITTER_SECONDS
"""

import random
import sys
import time

import mido

rng = random.Random(1)
with mido.Backend("ptttl_midi.ports.backend", api=sys.argv[2]).open_output(
    sys.argv[1], virtual=True
) as port:
    due = 0.0
    print("ready", flush=True)
    for line in sys.stdin:
        kind, *numbers = line.split()
        if kind == "pulses":
            count, first, last, jitter = map(float, numbers)
            due = max(due, time.perf_counter())
            for number in range(int(count)):
                time.sleep(max(0, due + rng.uniform(-jitter, jitter) - time.perf_counter()))
                port.send(mido.Message("clock"))
                due += 2.5 / (first + (last - first) * number / count)
        elif kind == "done":
            print("done", flush=True)
        else:
            port.send(mido.Message(kind, **dict(zip(["pos"], map(int, numbers), strict=False))))
    time.sleep(0.1)
