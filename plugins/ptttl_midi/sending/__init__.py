"""Sends a playback's MIDI messages at their times, and never leaves a note on.

The work is split between the player's process and a *sender*, which normally runs in a process
of its own. Read `output.py` first, and then `sender.py`.

    player's side                          sender's side
    output.py  ->  link.py  == pipe ==>  process.py  ->  service.py  ->  sender.py  ->  port

- `output.py` translates the plan a little ahead, and `link.py` carries the steps across.
- `requests.py` defines what the two sides say to each other.
- `process.py` is the sending process's main program, and `service.py` opens its ports.
- `sender.py` waits for each step's time, with `timing.py` and the queue in `inbox.py`.
- `follower.py` is the sender that keeps to another device's clock, which `listening.py` receives.

A *real time* here is a value of `time.perf_counter`, which is the same in both processes.
"""
